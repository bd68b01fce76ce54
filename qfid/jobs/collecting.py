"""Finishing a run from its job file."""

import sys
import time
from collections.abc import Mapping
from dataclasses import asdict, dataclass, replace
from pathlib import Path
from typing import Any

from qfid.backends import backends
from qfid.backends.backends import Device
from qfid.backends.ibm import Remote
from qfid.errors import InputError
from qfid.jobs.job_file import FilePath, JobFile, locked
from qfid.jobs.rounds import Notify, Run
from qfid.result import Result

_FIRST_POLL, _LONGEST_POLL = 2.0, 60.0


@dataclass(frozen=True)
class Pending:
    """A run that `collect` has yet to finish.

    Attributes:
        path: Its job file.
        jobs: The status of each job awaited, by id. Empty if the backend has no queue.
    """

    path: str
    backend: str
    jobs: Mapping[str, str]

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        return asdict(self)

    def __str__(self) -> str:
        if not self.jobs:
            return f"{self.path} is ready to collect: {self.backend} has no queue"
        jobs = "".join(f"\n  {name}  {status}" for name, status in self.jobs.items())
        return f"{self.path} has {len(self.jobs)} job(s) pending on {self.backend}:{jobs}"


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
        wait: Return only with the result.
        retry: Submit failed jobs again, once.
        force: Run a later round even if noise would erase it.
        backend: The backend or sampler that was submitted to, if its name does not reopen it.
        notify: Is given each later round's preview.

    Raises:
        BackendError: The service is out of reach, or a job failed. Nothing is lost.
    """
    collector = Collector(path, backend, notify)
    outcome = collector.step(retry=retry, force=force)
    return collector.wait() if wait and isinstance(outcome, Pending) else outcome


class Collector:
    """Reads the file afresh for each step, as another collector may have moved it on."""

    def __init__(
        self, path: FilePath, backend: Any, notify: Notify | None, device: Device | None = None
    ) -> None:
        self._path, self._backend, self._notify, self._device = path, backend, notify, device

    def step(self, *, retry: bool = False, force: bool = False) -> Result | Pending:
        # A finished file needs no lock, so it opens from a folder that cannot be written.
        if result := JobFile.load(self._path).result:
            return result
        with locked(self._path):
            file = JobFile.load(self._path)
            if result := file.result:
                return result
            run: Run = file.restore(lambda: self._connect(run, file))
            run.settings = replace(run.settings, force=force or run.settings.force)
            run.save, run.notify = lambda: file.save(run), self._notify
            outcome = run.advance(retry=retry)
            if isinstance(outcome, Result):
                file.save(run, outcome)
                return outcome
        return Pending(str(Path(self._path)), run.backend, outcome)

    def wait(self) -> Result:
        pause = _FIRST_POLL
        while True:
            time.sleep(pause)
            if isinstance(outcome := self.step(), Result):
                return outcome
            pause = min(1.5 * pause, _LONGEST_POLL)

    def _connect(self, run: Run, file: JobFile) -> Device:
        if self._device is None:
            if self._backend is None and not file.data.get("by_name"):
                raise InputError(
                    f"the job ran on {run.backend}, which cannot be opened by name; "
                    "pass it again, as qfid.collect(path, backend=...)"
                )
            wanted = run.backend if self._backend is None else self._backend
            device = (
                None if backends.is_default(wanted) else backends.open_device(wanted, run.settings)
            )
            if device is None or (device.name, device.noisy) != (run.backend, run.noisy):
                raise InputError(f"the job ran on {run.backend}, and must be finished there")
            self._device = device
        run.notify = notifier(self._notify, self._device)
        return self._device


def notifier(notify: Notify | None, device: Device) -> Notify | None:
    """What costs money is always announced."""
    return notify or (_to_standard_error if isinstance(device, Remote) else None)


def _to_standard_error(message: str) -> None:
    print(f"qfid: {message}", file=sys.stderr)
