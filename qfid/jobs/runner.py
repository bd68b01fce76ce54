"""A request on its open backends: tried out, previewed, run to the end, or submitted."""

import os
import warnings
from functools import cached_property, partial
from pathlib import Path

from qfid.backends import names
from qfid.backends.protocol import OutOfReachError
from qfid.errors import InputError, QfidWarning, RefusedError
from qfid.jobs import collecting, job_file, quote, stopping, stored_request, survey, waiting
from qfid.jobs.conclusion import conclude
from qfid.jobs.job_file import FilePath
from qfid.jobs.preview import Preview
from qfid.jobs.run import Run
from qfid.jobs.sites import Sites
from qfid.jobs.waiting import Pending
from qfid.methods.design import Simulable
from qfid.methods.request import Request
from qfid.result import Result


class Runner:
    """One run of a request, before it has begun."""

    def __init__(self, request: Request, sites: Sites) -> None:
        if sites.noisy:
            request = request.under_noise()
        if sites.settings.shots:
            request = request.with_fixed_shots()
        self.request = request
        self.sites = sites

    def can_start(self, *, time_limit: float) -> bool:
        """Whether the first round would be accepted. Nothing is sent, and no shot is drawn.

        On qfid's own simulator, that round must also take at most `time_limit` seconds.
        """
        try:
            if self._hopeless:
                return False
            experiments = self._run.replay.pending
            if self.sites.simulator:
                self.sites.simulator.try_out(experiments, time_limit=time_limit)
                return True
            return survey.of_round(self.request, self._run, experiments).preview.refusal is None
        except RefusedError:
            return False

    def preview(self) -> Preview:
        if not self.sites.devices:
            raise InputError("a preview needs a device; for the default backend, print the plan")
        found = self._hopeless or survey.of_round(self.request, self._run, self._run.replay.pending)
        return found.with_advice()

    def finish(self) -> Result:
        """Run to the end. Paid jobs get a job file even here, and so does a run that stops."""
        if self.sites.paid:
            return self._finish_paid()
        run = self._run
        with stopping.resumable(self._keep, survey.notifier(run, self.sites.notify)):
            run.advance()
            slack = sum(backend.slack for backend in self.sites.backends)
            result = conclude(self.request, run, slack=slack)
        if run.shortage:
            return stopping.resumable_result(result, self._keep())
        return result

    def submit(self, path: FilePath) -> Pending:
        """Begin the run, and keep it in a new job file."""
        if self.sites.devices:
            return self._start(path)
        result = self.finish()  # there is no queue to wait in
        run = self._new_run()
        with job_file.locked(path):
            check_new(path)
            job_file.write(path, stored_request.write(self.request), run, result)
        return Pending(str(Path(path)), run.backend_name or names.DEFAULT, {})

    def _finish_paid(self) -> Result:
        path = waiting.spare_path()
        notify = survey.notifier(self._run, self.sites.notify)
        backends = dict(enumerate(self.sites.backends))
        step = partial(collecting.step, self.request, path, backends, notify)
        with stopping.resumable(lambda: path if path.exists() else None, notify):
            try:
                self._start(path)
            except OutOfReachError:
                if not path.exists():  # nothing was paid, so there is nothing to wait for
                    raise
            return waiting.wait(step, notify)

    def _keep(self) -> Path | None:
        """A new job file for an unpaid run that has stopped, if it has counts to go on from."""
        run = self._run
        if not run.on_record or all(job.counts is None for job in run.jobs):
            return None
        try:
            path = waiting.spare_path()
            job_file.write(path, stored_request.write(self.request), run)
        except (InputError, OSError) as error:  # the result must not be lost over this
            warnings.warn(f"the run cannot be continued: {error}", QfidWarning, stacklevel=2)
            return None
        return path

    @cached_property
    def _hopeless(self) -> survey.Survey | None:
        """The survey of a request that a device is bound to refuse, if it is one."""
        if not self.sites.devices:
            return None
        return survey.of_hopeless(self.request, self.sites.devices[0])

    @cached_property
    def _run(self) -> Run:
        """The run. What is bound to be refused is refused first, before a slow design is made."""
        forecast = self.request.forecast
        uncertain = self.request.slow_to_design or forecast.adaptive
        if self.sites.simulator and uncertain and isinstance(forecast, Simulable):
            self.sites.simulator.check(forecast.hardest_experiment())
        if self._hopeless:
            raise self._hopeless.refusal()
        return self._new_run()

    def _new_run(self) -> Run:
        sites = self.sites
        run = Run(
            design=self.request.design,
            settings=sites.settings,
            seed=sites.seed,
            addresses=[backend.address for backend in sites.backends],
            connect=sites.backends.__getitem__,
            on_record=bool(sites.devices),
        )
        if sites.devices:
            run.approve = partial(survey.approve, self.request, run, sites.notify)
            quote.thin_to_cap(run)
        return run

    def _start(self, path: FilePath) -> Pending:
        """Submit the first round, with the run kept in a new job file."""
        run = self._run
        stored = stored_request.write(self.request)
        notify = survey.notifier(run, self.sites.notify)

        def save() -> None:
            new = not os.path.exists(path)
            job_file.write(path, stored, run)
            if new and notify and self.sites.paid:
                command = stopping.collect_command(path)
                notify(f"whatever happens from here on, finish it with: {command}")

        run.save = save
        with job_file.locked(path):
            check_new(path)
            awaited = run.advance(one_round=True)
        return Pending(str(Path(path)), run.backend_name, awaited)


def check_new(path: FilePath) -> None:
    """Refuse to write a job file over another."""
    if os.path.exists(path):
        raise InputError(
            f"{path} exists, and may hold paid jobs; finish it with collect, or give another name"
        )
