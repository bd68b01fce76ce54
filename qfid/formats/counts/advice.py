"""What to tell a user whose data qfid cannot read: the form that is nearest to it."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np

from qfid.errors import InputError

ROWS = 'Measured(rows, bases=["XX", "XY", …]), with shots= if they are frequencies'
SHOTS = "Measured.from_shots(outcomes, bases)"
EFFECTS = "Measured(rows, effects=povms)"
PROJECTORS = "Measured.from_projectors(counts, kets)"
EXPECTATIONS = "Measured.from_expectations({'XZ': 0.198, …}, shots=5000)"

FORMS = (
    "Give the counts of each Pauli basis, as in {'XZ': {'01': 12, '10': 9}, …}, or load the data "
    f"into arrays for one of: {ROWS}; {EFFECTS}; {SHOTS}; {PROJECTORS}; {EXPECTATIONS}"
)

_MOST_ROUNDING = 0.02
_LEAST_COUNT = 10  # No entry of a state is anywhere near this.
_LARGEST = 2**53
_HEAD = 20_000  # characters that tell what a text is like
_NUMBER = re.compile(r"(?<![\w.])[0-9]++(?:\.[0-9]*+)?(?P<exponent>[eEdD*]\^?[+-]?[0-9]++)?")
_EXPECTATION = re.compile(r"(?i)expectation|expval")
_LARGE_SHARE = 0.2  # of a text's non-zero numbers; fewer large ones may be a date


@contextmanager
def advising(nearest: Callable[[], str | None]) -> Iterator[None]:
    """Add the `nearest` form to an error about a state, if the input looks like measurements."""
    try:
        yield
    except InputError as error:
        form = nearest()
        if form:
            # Any other remedy, such as a repair, would make a state of counts.
            error.remedy = f"if these are measurements, load them and give {form}"
        raise


def form_of_text(text: str) -> str | None:
    """The call that takes measurements like those in the text, or None if it holds none."""
    head = text[:_HEAD]
    if _EXPECTATION.search(head):
        return EXPECTATIONS
    sizes = [0 if number["exponent"] else float(number[0]) for number in _NUMBER.finditer(head)]
    large = sum(size > _LEAST_COUNT for size in sizes)
    return f"{PROJECTORS}, or {ROWS}" if large > _LARGE_SHARE * np.count_nonzero(sizes) else None


def form_of_array(value: Any) -> str | None:
    """The call that takes measurements like these numbers, or None if they look like none."""
    if not isinstance(value, np.ndarray | list | tuple):
        return None
    try:
        array = np.asarray(value, dtype=complex).squeeze()
    except (TypeError, ValueError, OverflowError):
        return None
    if array.size < 2 or array.imag.any() or not (abs(array) < _LARGEST).all():
        return None
    array = array.real
    if array.ndim == 2 and len(array) == array.shape[1] and _is_positive(array):
        return None
    is_tall = array.ndim == 2 and len(array) > array.shape[1]
    if is_tall and np.isin(array, (-1, 0, 1)).all():
        return SHOTS
    if (array < 0).any():
        return None
    are_whole = not (array % 1).any()
    are_counts = array.max() > (1 if are_whole else _LEAST_COUNT)
    if array.ndim == 1:
        return f"{PROJECTORS}, or {EFFECTS}" if are_counts else None
    are_frequencies = not are_whole and (abs(array.sum(axis=-1) - 1) < _MOST_ROUNDING).all()
    return ROWS if are_counts or are_frequencies else None


def _is_positive(matrix: np.ndarray) -> bool:
    """Whether a matrix is a state but for its trace."""
    return np.allclose(matrix, matrix.T) and np.linalg.eigvalsh(matrix)[0] > -_MOST_ROUNDING
