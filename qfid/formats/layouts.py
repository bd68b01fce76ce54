"""Decide which state a table of numbers stands for, and refuse to guess."""

from collections.abc import Iterable, Iterator
from typing import NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.shapes import ROUND_OFF, ROUNDING


class Reading(NamedTuple):
    """A square matrix or a vector, and the assumptions under which the file means it.

    `dims` are the dimensions of its subsystems, most significant first, if the file states them.
    """

    array: np.ndarray
    notices: list[str]
    dims: tuple[int, ...] = ()


def readings(table: np.ndarray, notices: Iterable[str] = ()) -> Iterator[Reading]:
    """Every state that the table's shape allows."""
    rows, columns = table.shape
    if table.size < 2:
        return
    if rows == columns or 1 in table.shape:
        yield Reading(table.squeeze(), [*notices])
        return
    if table.imag.any():
        return
    parts = {}
    if columns == 2 * rows:
        parts["in alternating columns"] = table[:, 0::2], table[:, 1::2]
        parts["side by side"] = table[:, :rows], table[:, rows:]
    if rows == 2 * columns:
        parts["one above the other"] = table[:columns], table[columns:]
    if columns == 2:
        parts["as the two columns of a vector"] = table[:, 0], table[:, 1]
    for layout, (real, imaginary) in parts.items():
        yield Reading(real + 1j * imaginary, [*notices, f"read real and imaginary parts {layout}"])


def choose(candidates: Iterable[Reading], shape: tuple[int, ...]) -> Reading:
    """The one reading that is a state, or failing that is Hermitian, or is the only one."""
    candidates = list(candidates)
    if len(candidates) == 1:
        return candidates[0]
    for fits in (is_normalised, _is_hermitian):
        fitting = [each for each in candidates if fits(each.array)]
        if not fitting:
            continue
        first = fitting[0]
        for other in fitting[1:]:
            if first.array.shape != other.array.shape or not np.allclose(
                first.array, other.array, atol=ROUND_OFF, rtol=0
            ):
                one, two = (", ".join(each.notices) or "read as it is" for each in (first, other))
                raise InputError(
                    f"the table is ambiguous: it fits two readings ({one}; or {two}); write "
                    "the entries alone, as complex numbers such as 0.2-0.1j, or save it as .npy"
                )
        return first
    raise InputError(
        f"the {'×'.join(map(str, shape))} table is neither a square Hermitian matrix nor a unit "
        "vector, however its columns are paired into real and imaginary parts; check for a "
        "missing row or an extra column"
    )


def _is_hermitian(array: np.ndarray) -> bool:
    return array.ndim == 2 and bool(abs(array - array.conj().T).max() <= ROUNDING)


def is_normalised(array: np.ndarray) -> bool:
    if not abs(array).max() < 2:
        return False
    if array.ndim == 1:
        return bool(abs(np.linalg.norm(array) - 1) <= ROUNDING)
    return _is_hermitian(array) and bool(abs(array.trace() - 1) <= ROUNDING)
