"""Runs that outlast a call: where their job file goes, and the wait for their jobs."""

import os
import secrets
import time
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import platformdirs

from qfid.backends.protocol import OutOfReachError
from qfid.errors import InputError
from qfid.result import Result

# In seconds.
_FIRST_POLL = 2.0
_LONGEST_POLL = 60.0
_LONGEST_OUTAGE = 3600.0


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
            return f"{self.path} is ready to collect: there is no queue on {self.backend}"
        jobs = "".join(f"\n  {name}  {status}" for name, status in self.jobs.items())
        return f"{self.path} has {len(self.jobs)} job(s) pending on {self.backend}:{jobs}"


def wait(step: Callable[[], Result | Pending], notify: Callable[[str], None] | None) -> Result:
    """Take the step at growing intervals, until it gives the result or the service stays away."""
    pause = _FIRST_POLL
    outage = 0.0
    while True:
        try:
            outcome = step()
            if isinstance(outcome, Result):
                return outcome
            outage = 0.0
        except OutOfReachError as error:
            if outage >= _LONGEST_OUTAGE:
                raise
            if notify and not outage:
                notify(f"{error}; trying again for up to an hour")
            outage += pause
        time.sleep(pause)
        pause = min(1.5 * pause, _LONGEST_POLL)


def spare_path() -> Path:
    """A new path for the job file of paid jobs that are waited for, in case the wait is cut."""
    folder = Path(os.environ.get("QFID_JOBS") or platformdirs.user_state_path("qfid") / "jobs")
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise InputError(f"cannot keep a job file in {folder}; set QFID_JOBS") from error
    return folder / f"{time.strftime('%Y%m%d-%H%M%S')}-{secrets.token_hex(3)}.json"
