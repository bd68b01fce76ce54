"""A progress bar on standard error, which appears only once work has lasted a while."""

from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

_PATIENCE_SECONDS = 1.5


class Progress:
    """One bar, reused for one piece of work after another."""

    def __init__(self, description: str, *, enabled: bool) -> None:
        self._description, self._enabled = description, enabled
        self._bar: Any = None

    @contextmanager
    def towards(self, total: float) -> Iterator[None]:
        """Show the bar while work of this size is done."""
        if not self._enabled:
            yield
            return
        from tqdm import tqdm

        layout = "{desc} {percentage:3.0f}%|{bar}| {elapsed}<{remaining}"
        with tqdm(
            total=total,
            desc=self._description,
            delay=_PATIENCE_SECONDS,
            leave=False,
            bar_format=layout,
        ) as self._bar:
            yield
        self._bar = None

    def advance(self, amount: float) -> None:
        if self._bar is not None:
            self._bar.update(min(amount, self._bar.total - self._bar.n))
