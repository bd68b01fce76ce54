"""Finishing a run from its job file."""

from collections.abc import Container, Mapping
from contextlib import suppress
from dataclasses import replace
from functools import partial
from pathlib import Path
from typing import Any

from qfid.backends import progress as progress_line
from qfid.backends.opening import reopen
from qfid.backends.protocol import Backend
from qfid.errors import RefusedError
from qfid.jobs import billing, job_file, quote, stopping, stored_request, survey, waiting
from qfid.jobs.conclusion import conclude
from qfid.jobs.job_file import FilePath
from qfid.jobs.run import Run
from qfid.jobs.sites import Notify
from qfid.jobs.waiting import Pending
from qfid.methods.request import Request
from qfid.result import Result
from qfid.states.apparatus import any_real


def collect(
    path: FilePath,
    *,
    wait: bool = False,
    retry: bool = False,
    force: bool = False,
    backend: Any = None,
    notify: Notify | None = None,
    max_qpu_seconds: float | None = None,
    time_limit: float | None = None,
    progress: bool | None = None,
) -> Result | Pending:
    """Store the counts of finished jobs, submit what is due, and return the result if there is one.

    It is safe to call at any time, any number of times, from any process. A run that lacks
    money or time gives its result so far, and goes on when it is collected with more of them.

    Args:
        path: A job file, written by `submit`.
        wait: Return only with the result. It outlasts an hour without the service.
        retry: Submit failed jobs again, once.
        force: Run a later round even if noise would erase it.
        backend: The backend or sampler that was submitted to, if its name does not reopen it
            from the default saved account. Or a device to take the place of a retired one.
        notify: Is given each later round's preview.
        max_qpu_seconds: A new cap on the whole run, with what it has spent. The file keeps it.
        time_limit: A new limit on the seconds that each call simulates. The file keeps it.
        progress: Whether to show progress. By default, on a terminal and in a notebook.

    Raises:
        BackendError: The service is out of reach, or a job failed. Nothing is lost.

    Example:
        >>> pending = qfid.plan([1, 0], [0.6, 0.8]).submit("job.json", seed=1)
        >>> round(qfid.collect(pending.path, wait=True).fidelity, 1)
        0.6
    """
    data = job_file.read(path)
    if data.get("result"):  # a finished file needs no lock, so it opens from any folder
        return job_file.result_in(data, path)
    with job_file.reading(path):
        request = stored_request.read(data["plan"])
        to_retry = {job["tag"] for job in data["jobs"]} if retry else set()
    given = backend if isinstance(backend, tuple | list) else [backend]
    backends = dict(enumerate(given))
    notify = survey.beside_progress(notify)
    limits = {"max_qpu_seconds": max_qpu_seconds, "time_limit": time_limit}
    changes: dict[str, Any] = {name: value for name, value in limits.items() if value is not None}
    if force:
        changes["force"] = True

    def next_step() -> Result | Pending:
        outcome = step(request, path, backends, notify, retry=to_retry, changes=changes)
        to_retry.clear()
        changes.clear()  # the file has them now, and another process may change them again
        return outcome

    with progress_line.shown(progress), stopping.resumable(lambda: path, notify):
        return waiting.wait(next_step, notify) if wait else next_step()


def step(
    request: Request,
    path: FilePath,
    backends: dict[int, Any],
    notify: Notify | None,
    *,
    retry: Container[str | None] = (),
    changes: Mapping[str, Any] | None = None,
) -> Result | Pending:
    """Take a job file as far as it goes. It is read afresh: another process may have moved it on.

    `backends` holds, by site, those that are open or that the user gave. Others are added.
    `changes` are to the run's settings.
    """
    movable = not any_real(request.rho, request.sigma)  # a real state is that of its own device

    def connect(site: int) -> Backend:
        backend = reopen(run.addresses[site], backends.get(site), run.settings, movable=movable)
        backends[site] = backend
        run.addresses[site] = backend.address  # a version-1 file learns its instance
        return backend

    with job_file.locked(path):
        data = job_file.read(path)
        if data.get("result"):
            return job_file.result_in(data, path)
        with job_file.reading(path):
            run = job_file.restore(data, request.design, connect)
        run.save = partial(job_file.write, path, data["plan"], run)
        if changes:
            _change_settings(run, changes)
        run.approve = partial(survey.approve, request, run, notify)
        awaited = run.advance(retry=retry)
        if awaited:
            return Pending(str(Path(path)), run.backend_name, awaited)
        result = conclude(request, run)
        if run.shortage:
            return stopping.resumable_result(result, path)
        job_file.write(path, data["plan"], run, result)
        return result


def _change_settings(run: Run, changes: Mapping[str, Any]) -> None:
    """Change a run's settings in its file, unless a new cap is one that cannot be kept to."""
    run.settings = replace(run.settings, **changes)
    if "max_qpu_seconds" in changes:
        with suppress(RefusedError):  # the run itself will meet that refusal
            charges = quote.charges_of(run, run.replay.pending)
            billing.check_priced(charges, run.settings.max_qpu_seconds)
    run.save()
