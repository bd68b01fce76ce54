"""A run on a device, as steps that can stop anywhere and go on from their record."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from qfid.backends import ledger
from qfid.backends.backends import Device
from qfid.backends.ibm import Remote
from qfid.backends.workload import Workload
from qfid.errors import BackendError, InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs import designs, readings
from qfid.jobs.preview import Preview, survey
from qfid.jobs.readings import Record, Task
from qfid.methods.design import Estimate
from qfid.methods.single_test import SingleTest
from qfid.result import Result

Notify = Callable[[str], None]

# About a second on a device. With fewer, shot noise would hide what mitigation gains.
_MIN_SHOTS = 2500


@dataclass(kw_only=True)
class Run(Record):
    """The record of a run, and the steps that extend it.

    Attributes:
        connect: Gives the device. It is not called if the record holds all the counts.
        save: Is called after every change to the record.
        notify: Is shown each round's preview before that round is submitted.
    """

    connect: Callable[[], Device]
    save: Callable[[], None] = lambda: None
    notify: Notify | None = None
    _workloads: dict[Experiment, Workload] = field(default_factory=dict)

    def preview(self, experiments: Sequence[Experiment] = (), *, advise: bool = True) -> Preview:
        """Of these experiments, or else of the first round."""

        def chosen() -> Sequence[Experiment]:
            return experiments or next(self.recipe.design.rounds())

        device = self.connect()
        return survey(self.recipe, chosen, self._workload, device, self.settings, advise=advise)

    def start(self) -> dict[str, str]:
        """Submit the first round. Returns the status of its jobs, by id."""
        self._approve(())
        experiments = next(self.recipe.design.rounds())
        self._open(experiments)
        self._send(experiments)
        return {job.id: "submitted" for job in self._open_jobs() if job.id}

    def advance(self, *, retry: bool = False) -> Result | dict[str, str]:
        """Go as far as the device allows: to the result, or to the status of the jobs awaited."""
        while True:
            read = [task.read for task in self.tasks if task.read is not None]
            done, rest = self.recipe.replay(read)
            self._check([each for each, _ in done] + ([] if isinstance(rest, Estimate) else rest))
            if isinstance(rest, Estimate) or readings.is_hopeless(self.recipe, self.tasks):
                return readings.result_of(self, done, rest)
            if len(self.tasks) == len(read):
                self._approve(rest)
                self._open(rest)
            if waiting := self._finish_round(rest, retry):
                return waiting
            for task in self.tasks[len(read) :]:
                task.settle()
            self.save()

    def _approve(self, experiments: Sequence[Experiment]) -> None:
        preview = self.preview(experiments, advise=bool(self.notify) and not self.tasks)
        if preview.refusal:
            raise RefusedError(f"The {self.recipe.method} plan is refused.\n{preview}")
        if self.notify:
            self.notify(f"submitting:\n{preview}")

    def _open(self, experiments: Sequence[Experiment]) -> None:
        for experiment in experiments:
            jobs = [ledger.Job(shots=shots) for shots in self._workload(experiment).split()]
            self.tasks.append(Task(designs.fingerprint(self.recipe, experiment), jobs))
        self.save()

    def _finish_round(self, experiments: Sequence[Experiment], retry: bool) -> dict[str, str]:
        jobs = list(self._open_jobs())
        if all(job.counts is not None for job in jobs):
            return {}
        device = self.connect()
        waiting = ledger.update(jobs, device, self.save) if isinstance(device, Remote) else {}
        failed = [job for job in jobs if job.failure]
        if failed and not retry:
            reasons = "".join(f"\n  {job.id}: {job.failure}" for job in failed)
            raise BackendError(
                f"{len(failed)} of {len(jobs)} job(s) failed:{reasons}\nFinished counts are kept. "
                "Collect with retry (--retry) to submit just the failed jobs again"
            )
        for job in failed:
            ledger.renew(job)
        fresh = [job for job in jobs if job.unsent]
        self._send(experiments)
        return waiting | {job.id: "submitted" for job in fresh if job.id}

    def _send(self, experiments: Sequence[Experiment]) -> None:
        first = len(self.tasks) - len(experiments)
        unsent = [
            (job, self._workload(experiment), (self.seed, index, place))
            for index, experiment in enumerate(experiments, first)
            for place, job in enumerate(self.tasks[index].jobs)
            if job.unsent
        ]
        ledger.send(unsent, self.connect(), self.save)

    def _open_jobs(self) -> Iterator[ledger.Job]:
        return (job for task in self.tasks if task.read is None for job in task.jobs)

    def _workload(self, experiment: Experiment) -> Workload:
        if experiment not in self._workloads:
            design = self.recipe.design
            self._workloads[experiment] = Workload.of(
                experiment,
                self.connect(),
                self.settings,
                mitigate=self.settings.mitigation and isinstance(design, SingleTest),
                min_shots=1 if design.adaptive else _MIN_SHOTS,
            )
        return self._workloads[experiment]

    def _check(self, experiments: Sequence[Experiment]) -> None:
        """Counts must never be read as those of other circuits than the ones that were run."""
        stored: list[Any] = [task.fingerprint for task in self.tasks]
        current = [designs.fingerprint(self.recipe, each) for each in experiments[: len(stored)]]
        unread = any(task.read is None for task in self.tasks)
        if stored != current or (unread and len(stored) != len(experiments)):
            raise InputError(designs.MISMATCH)
