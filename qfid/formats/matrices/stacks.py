"""An array in a file, which may be one state or a stack of them."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.matrices.layouts import StateArray, candidates_in, choose, is_normalised
from qfid.formats.numbers import LARGEST_ENTRY
from qfid.formats.shapes import check_shape, is_state_shape

Index = tuple[int | slice, ...]

ALL = slice(None)
_ROUGHLY = 0.1  # A norm or a trace this near to 1 is meant to be 1.


@dataclass(frozen=True)
class StoredArray:
    """An array whose shape is known before any of it is unpacked.

    Attributes:
        fetch: Unpacks the part at an index that has an item for every axis.
        dims: The dimensions of the state's subsystems, most significant first, if stated.
        paged: MATLAB wrote it, so a stack is expected to run along the last axis.
        real_only: The format has no complex numbers, so any shape may hold two parts.
    """

    shape: tuple[int, ...]
    fetch: Callable[[Index], np.ndarray]
    notices: tuple[str, ...] = ()
    dims: tuple[int, ...] = ()
    paged: bool = False
    real_only: bool = False

    @classmethod
    def of(cls, array: np.ndarray, **attributes: Any) -> Self:
        """An array that is unpacked already."""
        return cls(array.shape, lambda index: np.asarray(array[index]), **attributes)


class StackError(InputError):
    """An array holds several states, of which these are the first and the last index."""

    def __init__(self, first: Index, last: Index) -> None:
        super().__init__("the array is a stack of states")
        self.first = first
        self.last = last


def index_text(index: Index) -> str:
    """An index as a user types it, such as [:,2]."""
    if not index:
        return ""
    items = [":" if item == ALL else str(item) for item in index]
    return f"[{','.join(items)}]"


def checked_index(stored: StoredArray, index: Index) -> Index:
    """The index, checked, and moved to the last axis where that is the one a stack runs along."""
    shape = stored.shape
    if len(index) == 1 and len(shape) == 3 and _runs_along_last_axis(stored):
        index = (ALL, ALL, *index)
    is_outside = any(
        isinstance(item, int) and not -side <= item < side
        for item, side in zip(index, shape, strict=False)
    )
    if is_outside or len(index) > len(shape):
        raise InputError(
            f"the index {index_text(index)} is outside an array of shape {shape}; indices count "
            "from 0"
        )
    is_square = len(shape) == 2 and 1 < shape[0] == shape[1] <= limits.MAX_DIMENSION
    picks_a_part = any(item != ALL for item in index)
    if is_square and picks_a_part and is_normalised(stored.fetch((ALL, ALL))):
        raise InputError(
            f"the array is one density matrix; leave out the index {index_text(index)}"
        )
    return index


def state_at(stored: StoredArray, index: Index) -> StateArray:
    """The one state at a checked index. A `StackError` says that there are several."""
    padding = [ALL] * (len(stored.shape) - len(index))
    full_index = (*index, *padding)
    shape = tuple(side for item, side in zip(full_index, stored.shape, strict=True) if item == ALL)
    notices = list(stored.notices)
    if is_state_shape(shape) or math.prod(shape) < 2:
        check_shape(shape)
        dims = () if index else stored.dims
        return StateArray(stored.fetch(full_index), notices, dims)

    axes = _stack_axes(stored, shape)
    if len(shape) < 4 and math.prod(shape) <= 2 * limits.MAX_DIMENSION**2:
        array = stored.fetch(full_index)
        axis = _axis_of_states(array, axes or range(len(shape)))
        if axis is not None:
            axes = [axis]
        elif np.all(abs(array) < LARGEST_ENTRY):
            candidates = list(_as_two_parts(array, notices))
            if not stored.real_only:
                candidates = [each for each in candidates if is_normalised(each.array)]
            if candidates or (stored.real_only and array.ndim == 2):
                return choose(candidates, shape)
    if not axes:
        check_shape(shape)  # Refuses it.
    raise _stack_error(stored, full_index, axes, least_items=len(index))


def _stack_error(
    stored: StoredArray, full_index: Index, axes: list[int], *, least_items: int
) -> StackError:
    """The error for a stack along these `axes` of the part at `full_index`."""
    open_places = [place for place, item in enumerate(full_index) if item == ALL]
    places = [open_places[axis] for axis in axes]
    first = list(full_index)
    last = list(full_index)
    for place in places:
        first[place] = 0
        last[place] = stored.shape[place] - 1
    items = max(least_items, places[-1] + 1)
    return StackError(tuple(first[:items]), tuple(last[:items]))


def resembles_state(array: np.ndarray) -> bool:
    """Whether the norm of a vector, or the trace of a matrix, is roughly 1."""
    array = array.squeeze()
    if not is_state_shape(array.shape):
        return False
    with np.errstate(all="ignore"):
        weight = np.linalg.norm(array) if array.ndim == 1 else array.trace()
        return bool(abs(weight - 1) < _ROUGHLY)


def _axis_of_states(array: np.ndarray, axes: Sequence[int]) -> int | None:
    """The first of the axes along which the array begins with states, if any."""
    for axis in axes:
        first_two = np.moveaxis(array, axis, 0)[:2]
        if all(resembles_state(part) for part in first_two):
            return axis
    return None


def _stack_axes(stored: StoredArray, shape: tuple[int, ...]) -> list[int]:
    """The axes that number the matrices, if part of an array has the shape of a stack of them."""
    axes = list(range(len(shape)))
    if len(shape) < 3:
        return []
    if shape[0] == shape[1]:
        matrices_first = _runs_along_last_axis(stored) if len(stored.shape) == 3 else stored.paged
        if matrices_first:
            return axes[2:]
    if shape[-2] == shape[-1]:
        return axes[:-2]
    if shape[-1] == 2 and len(shape) > 3 and shape[-3] == shape[-2]:  # [real, imaginary] pairs
        return axes[:-3]
    return []


def _runs_along_last_axis(stored: StoredArray) -> bool:
    """Whether an array of three axes is a stack of matrices along its last."""
    first, second, third = stored.shape
    if not 1 < first == second <= limits.MAX_DIMENSION:
        return False
    if second != third:
        return True
    if not stored.paged:
        return False
    # A cube in a MATLAB file may still have been written from NumPy.
    along_last = stored.fetch((ALL, ALL, 0))
    along_first = stored.fetch((0, ALL, ALL))
    return is_normalised(along_last) or not is_normalised(along_first)


def _as_two_parts(array: np.ndarray, notices: list[str]) -> Iterator[StateArray]:
    """The states whose real and imaginary parts a real array may be."""
    if array.ndim == 2:
        yield from candidates_in(array, notices)
    if array.ndim != 3 or array.imag.any():
        return
    if array.shape[2] == 2 and is_state_shape(array.shape[:2]):
        pairs = (array @ [1, 1j]).squeeze()
        yield StateArray(pairs, [*notices, "read entries as [real, imaginary] pairs"])
    if array.shape[0] == 2 and array.shape[1] == array.shape[2]:
        matrix = array[0] + 1j * array[1]
        yield StateArray(matrix, [*notices, "read a real and an imaginary matrix"])
