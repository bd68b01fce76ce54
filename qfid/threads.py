"""Keeping NumPy's linear algebra on one thread."""

from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache

from threadpoolctl import ThreadpoolController


@cache
def _controller() -> ThreadpoolController:
    """The controller of the loaded libraries. Finding them is slow, so it is made only once."""
    return ThreadpoolController()


@contextmanager
def single_threaded() -> Iterator[None]:
    """Limit BLAS to one thread inside the block.

    This is for thousands of small products, which threads make 20 times slower on a busy machine.
    """
    with _controller().limit(limits=1, user_api="blas"):
        yield
