"""How far a run has come: a line on standard error once it has lasted a while, and its deadline.

Any code may report here. Outside `shown` and `until`, that has no effect.
"""

import math
import sys
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass

from qfid.errors import RefusedError

_PATIENCE_SECONDS = 1.5
_REDRAW_SECONDS = 0.25
_WITH_BAR = "{desc} |{bar}| {percentage:3.0f}% {elapsed}"
_WITHOUT_BAR = "{desc} {elapsed}"


class DeadlineError(RefusedError):
    """Work was given up at its deadline."""


@dataclass
class _Progress:
    """Where the run stands in words, and how much is done of the work in hand, if that is known."""

    status: str = "planning"
    done: float = 0.0
    total: float | None = None
    visible: bool = False


_PROGRESS: ContextVar[_Progress] = ContextVar("progress")
_DEADLINE: ContextVar[float] = ContextVar("deadline", default=math.inf)


@contextmanager
def shown(wanted: bool | None) -> Iterator[None]:
    """Follow a run, and draw its progress if that is wanted. None means: if someone can see it."""
    progress = _Progress()
    finished = threading.Event()
    # A thread draws, so that the clock goes on during a wait or a long call to Aer.
    drawer = threading.Thread(target=_draw, args=(progress, finished), daemon=True)
    if wanted or (wanted is None and _has_audience()):
        drawer.start()
    token = _PROGRESS.set(progress)
    try:
        yield
    finally:
        _PROGRESS.reset(token)
        finished.set()
        if drawer.is_alive():
            drawer.join()


def describe(status: str) -> None:
    """Say where the run stands."""
    _current().status = status


def status() -> str:
    """What `describe` was last told."""
    return _current().status


@contextmanager
def towards(total: float) -> Iterator[None]:
    """Show a bar while work of this size is done."""
    progress = _current()
    progress.done = 0.0
    progress.total = total
    try:
        yield
    finally:
        progress.total = None


def advance(amount: float) -> None:
    """Move the bar on. Past the deadline, this raises `DeadlineError`."""
    if time.monotonic() > _DEADLINE.get():
        raise DeadlineError("the time is up")
    _current().done += amount


@contextmanager
def until(deadline: float) -> Iterator[None]:
    """End any work that calls `advance` after this moment of `time.monotonic`."""
    token = _DEADLINE.set(deadline)
    try:
        yield
    finally:
        _DEADLINE.reset(token)


@contextmanager
def hidden() -> Iterator[None]:
    """Take the line away while a message is printed."""
    if not _current().visible:
        yield
        return
    from tqdm import tqdm

    with tqdm.external_write_mode(file=sys.stderr):
        yield


def _current() -> _Progress:
    return _PROGRESS.get(_Progress())


def _has_audience() -> bool:
    """Whether standard error is a terminal or a notebook's cell, which can redraw a line."""
    in_notebook = type(sys.stderr).__module__.startswith("ipykernel")
    return in_notebook or (hasattr(sys.stderr, "isatty") and sys.stderr.isatty())


def _draw(progress: _Progress, finished: threading.Event) -> None:
    if finished.wait(_PATIENCE_SECONDS):
        return
    from tqdm import tqdm

    with tqdm(desc=progress.status, bar_format=_WITHOUT_BAR, leave=False) as line:
        line.start_t -= _PATIENCE_SECONDS
        progress.visible = True
        while not finished.wait(_REDRAW_SECONDS):
            total = progress.total
            with line.get_lock():
                line.total = total
                line.n = min(progress.done, total or 0)
                line.bar_format = _WITH_BAR if total else _WITHOUT_BAR
                line.set_description_str(progress.status)
