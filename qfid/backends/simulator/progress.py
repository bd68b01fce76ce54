"""A progress bar on standard error, which appears only once work has lasted a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE_SECONDS = 1.5
_FORMAT = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"


class Progress:
    """One bar, reused for one piece of work after another."""

    def __init__(self, description: str, *, enabled: bool) -> None:
        self._description = description
        self._enabled = enabled
        self._bar: Any = None

    @contextmanager
    def towards(self, total: float) -> Iterator[None]:
        """Show the bar while work of this size is done."""
        if not self._enabled:
            yield
            return
        from tqdm import tqdm

        self._bar = tqdm(
            total=total,
            desc=self._description,
            delay=_PATIENCE_SECONDS,
            leave=False,
            bar_format=_FORMAT,
        )
        with self._bar:
            yield
        self._bar = None

    def advance(self, amount: float) -> None:
        """Move the bar on, though never past its end."""
        if self._bar is not None:
            remaining = self._bar.total - self._bar.n
            self._bar.update(min(amount, remaining))
