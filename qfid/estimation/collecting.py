"""Finishing a run from its job file."""

from typing import Any

from qfid.errors import InputError
from qfid.estimation import running, stored
from qfid.estimation.options import Notify
from qfid.estimation.plan import Plan
from qfid.jobs import job_file
from qfid.jobs.job_file import FilePath
from qfid.jobs.run import MISMATCH
from qfid.jobs.waiting import Pending
from qfid.jobs.waiting import wait as wait_for
from qfid.result import Result


def collect(
    path: FilePath,
    *,
    wait: bool = False,
    retry: bool = False,
    force: bool = False,
    backend: Any = None,
    notify: Notify | None = None,
) -> Result | Pending:
    """Store the counts of finished jobs, submit what is due, and return the result if there is one.

    It is safe to call at any time, any number of times, from any process.

    Args:
        path: A job file, written by `submit`.
        wait: Return only with the result. It outlasts an hour without the service.
        retry: Submit failed jobs again, once.
        force: Run a later round even if noise would erase it.
        backend: The backend or sampler that was submitted to, if its name does not reopen it
            from the default saved account. Or a device to take the place of a retired one.
        notify: Is given each later round's preview.

    Raises:
        BackendError: The service is out of reach, or a job failed. Nothing is lost.

    Example:
        >>> pending = qfid.plan([1, 0], [0.6, 0.8]).submit("job.json", seed=1)
        >>> round(qfid.collect(pending.path, wait=True).fidelity, 1)
        0.6
    """
    data = job_file.read(path)
    if data.get("result"):  # a finished file needs no lock, so it opens from any folder
        return Result.from_dict(data["result"])
    with job_file.reading(path):
        plan = Plan(*stored.read(data["plan"]))
        degrees = {name: each.degree for name, each in plan.polynomials.items()}
        if degrees != data["plan"]["degrees"]:
            raise InputError(MISMATCH)
        again = {job["tag"] for job in data["jobs"] if retry}
    given = dict(enumerate(backend if isinstance(backend, tuple | list) else [backend]))

    def step() -> Result | Pending:
        outcome = running.step(plan, path, given, notify, retry=again, force=force)
        again.clear()
        return outcome

    return wait_for(step, notify) if wait else step()
