"""Decide which state a table of numbers stands for, and refuse to guess."""

from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.shapes import ROUND_OFF, ROUNDING


class StateArray(NamedTuple):
    """A square matrix or a vector that was read from a file.

    Attributes:
        notices: The assumptions under which the file means it.
        dims: The dimensions of its subsystems, most significant first, if the file states them.
    """

    array: np.ndarray
    notices: list[str]
    dims: tuple[int, ...] = ()


def candidates_in(table: np.ndarray, notices: Sequence[str] = ()) -> Iterator[StateArray]:
    """Every state that the table's shape allows."""
    height, width = table.shape
    if table.size < 2:
        return
    if height == width or 1 in table.shape:
        yield StateArray(table.squeeze(), list(notices))
        return
    if table.imag.any():
        return

    def from_parts(real: np.ndarray, imaginary: np.ndarray, layout: str) -> StateArray:
        notice = f"read real and imaginary parts {layout}"
        return StateArray(real + 1j * imaginary, [*notices, notice])

    if width == 2 * height:
        yield from_parts(table[:, 0::2], table[:, 1::2], "in alternating columns")
        yield from_parts(table[:, :height], table[:, height:], "side by side")
    if height == 2 * width:
        yield from_parts(table[:width], table[width:], "one above the other")
    if width == 2:
        yield from_parts(table[:, 0], table[:, 1], "as the two columns of a vector")


def choose(candidates: Iterable[StateArray], shape: tuple[int, ...]) -> StateArray:
    """The one candidate that is a state, or failing that is Hermitian, or is the only one."""
    candidates = list(candidates)
    if len(candidates) == 1:
        return candidates[0]
    for fits in (is_normalised, _is_hermitian):
        fitting = [candidate for candidate in candidates if fits(candidate.array)]
        for other in fitting[1:]:
            _check_same(fitting[0], other)
        if fitting:
            return fitting[0]
    size = "×".join(str(side) for side in shape)
    raise InputError(
        f"the {size} table is neither a square Hermitian matrix nor a unit vector, however its "
        "columns are paired into real and imaginary parts; check for a missing row or an extra "
        "column"
    )


def _check_same(first: StateArray, second: StateArray) -> None:
    same_shape = first.array.shape == second.array.shape
    if same_shape and np.allclose(first.array, second.array, atol=ROUND_OFF, rtol=0):
        return
    one = ", ".join(first.notices) or "read as it is"
    other = ", ".join(second.notices) or "read as it is"
    raise InputError(
        f"the table is ambiguous: it fits two readings ({one}; or {other}); write the entries "
        "alone, as complex numbers such as 0.2-0.1j, or save it as .npy"
    )


def _is_hermitian(array: np.ndarray) -> bool:
    return array.ndim == 2 and bool(abs(array - array.conj().T).max() <= ROUNDING)


def is_normalised(array: np.ndarray) -> bool:
    """Whether this is a unit vector, or a Hermitian matrix of trace 1, up to rounding."""
    if not abs(array).max() < 2:  # Also keeps NaN and huge entries from the arithmetic below.
        return False
    if array.ndim == 1:
        return bool(abs(np.linalg.norm(array) - 1) <= ROUNDING)
    return _is_hermitian(array) and bool(abs(array.trace() - 1) <= ROUNDING)
