"""What a user is told when a run stops short, for want of money or time or by Ctrl-C."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace

from qfid.backends import progress
from qfid.jobs import job_file
from qfid.jobs.job_file import FilePath
from qfid.jobs.sites import Notify
from qfid.methods.design import ShortageError
from qfid.result import Result

Keep = Callable[[], FilePath | None]
"""Makes sure that a stopped run is in a job file, and gives its path. None if it has no counts."""


def resumable_result(result: Result, path: FilePath | None) -> Result:
    """The result so far, with a notice of how its run can go on."""
    if path is None:
        return result
    return replace(result, notices=(*result.notices, _how_to_go_on(path)))


@contextmanager
def resumable(keep: Keep, notify: Notify | None) -> Iterator[None]:
    """If Ctrl-C or a shortage ends the run, keep it, and say what it has proved. Both pass on."""
    try:
        yield
    except KeyboardInterrupt as interrupt:
        message = _stopped_at(keep())
        if notify:
            notify(message)
        else:
            interrupt.add_note(f"qfid: {message}")
        raise
    except ShortageError as shortage:
        path = keep()
        if path:
            shortage.args = (f"{shortage}; {_stopped_at(path)}",)
        raise


def _stopped_at(path: FilePath | None) -> str:
    where = f"it stopped at {progress.status()}"
    return f"{where}; {_how_to_go_on(path)}" if path else where


def collect_command(path: FilePath) -> str:
    """What a user types to go on with a job file."""
    backends = job_file.read(path)["backends"]
    if all(address["by_name"] for address in backends):
        return f"qfid collect {path}"
    return f"qfid.collect({str(path)!r}, backend=..., wait=True)"


def _how_to_go_on(path: FilePath) -> str:
    return f"the run is kept, and can go on with: {collect_command(path)}"
