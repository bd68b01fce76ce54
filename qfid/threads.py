"""Keeping NumPy's linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController

_controller = cache(ThreadpoolController)


@contextmanager
def single_threaded() -> Iterator[None]:
    """For thousands of small products. On a busy machine, threads make those 20 times slower."""
    with _controller().limit(limits=1, user_api="blas"):
        yield
