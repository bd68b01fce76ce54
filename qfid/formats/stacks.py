"""An array in a file, which may be one state or a stack of them."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any, Self

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.layouts import Reading, choose, is_normalised, readings
from qfid.formats.shapes import check_shape, is_state_shape

Index = tuple[int | slice, ...]

ALL = slice(None)
_NEAR = 0.1


@dataclass(frozen=True)
class Stored:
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
    def of(cls, array: np.ndarray, **known: Any) -> Self:
        return cls(array.shape, lambda index: np.asarray(array[index]), **known)


class StackError(InputError):
    """An array holds several states, of which these are the first and the last index."""

    def __init__(self, first: Index, last: Index) -> None:
        super().__init__("the array is a stack of states")
        self.first, self.last = first, last


def written(index: Index) -> str:
    return f"[{','.join(':' if item == ALL else str(item) for item in index)}]" if index else ""


def complete(stored: Stored, index: Index) -> Index:
    """The index, checked, and moved to the last axis where that is the one a stack runs along."""
    shape = stored.shape
    if len(index) == 1 and len(shape) == 3 and _runs_along_last_axis(stored):
        index = (ALL, ALL, *index)
    if len(index) > len(shape) or any(
        isinstance(item, int) and not -side <= item < side
        for item, side in zip(index, shape, strict=False)
    ):
        raise InputError(
            f"the index {written(index)} is outside an array of shape {shape}; indices count from 0"
        )
    one_matrix = len(shape) == 2 and 1 < shape[0] == shape[1] <= limits.MAX_DIMENSION
    if (
        one_matrix
        and any(item != ALL for item in index)
        and is_normalised(stored.fetch((ALL, ALL)))
    ):
        raise InputError(f"the array is one density matrix; leave out the index {written(index)}")
    return index


def state_at(stored: Stored, index: Index) -> Reading:
    """The one state at a `complete` index."""
    whole = (*index, *[ALL] * (len(stored.shape) - len(index)))
    shape = tuple(side for item, side in zip(whole, stored.shape, strict=True) if item == ALL)
    notices = list(stored.notices)
    if is_state_shape(shape) or math.prod(shape) < 2:
        check_shape(shape)
        return Reading(stored.fetch(whole), notices, () if index else stored.dims)

    axes = _stack_axes(stored, shape)
    if len(shape) < 4 and math.prod(shape) <= 2 * limits.MAX_DIMENSION**2:
        array = stored.fetch(whole)
        tried = axes or range(len(shape))
        if stacked := [axis for axis in tried if _begins_with_states(np.moveaxis(array, axis, 0))]:
            axes = stacked[:1]
        elif np.all(abs(array) < 1e100):
            ways = [way for way in _ways(array, notices) if stored.real_only or _fits(way)]
            if ways or (stored.real_only and array.ndim == 2):
                return choose(ways, shape)
    if not axes:
        check_shape(shape)  # Refuses it.
    places = [place for place, item in enumerate(whole) if item == ALL]
    first, last = list(whole), list(whole)
    for axis in axes:
        first[places[axis]], last[places[axis]] = 0, shape[axis] - 1
    stop = max(len(index), places[axes[-1]] + 1)
    raise StackError(tuple(first[:stop]), tuple(last[:stop]))


def resembles_state(array: np.ndarray) -> bool:
    """Whether the norm of a vector, or the trace of a matrix, is roughly 1."""
    array = array.squeeze()
    if not is_state_shape(array.shape):
        return False
    with np.errstate(all="ignore"):
        return bool(abs((np.linalg.norm(array) if array.ndim == 1 else array.trace()) - 1) < _NEAR)


def _begins_with_states(array: np.ndarray) -> bool:
    return all(map(resembles_state, array[:2]))


def _fits(way: Reading) -> bool:
    return is_normalised(way.array)


def _stack_axes(stored: Stored, shape: tuple[int, ...]) -> list[int]:
    """The axes that number the matrices, if part of an array has the shape of a stack of them."""
    axes = list(range(len(shape)))
    if len(shape) < 3:
        return []
    if shape[0] == shape[1] and (
        _runs_along_last_axis(stored) if len(stored.shape) == 3 else stored.paged
    ):
        return axes[2:]
    if shape[-2] == shape[-1]:
        return axes[:-2]
    if shape[-1] == 2 and len(shape) > 3 and shape[-3] == shape[-2]:  # [real, imaginary] pairs
        return axes[:-3]
    return []


def _runs_along_last_axis(stored: Stored) -> bool:
    first, second, third = stored.shape
    if not 1 < first == second <= limits.MAX_DIMENSION:
        return False
    if second != third or not stored.paged:
        return second != third
    # A cube in a MATLAB file may still have been written from NumPy.
    page, slab = stored.fetch((ALL, ALL, 0)), stored.fetch((0, ALL, ALL))
    return is_normalised(page) or not is_normalised(slab)


def _ways(array: np.ndarray, notices: list[str]) -> Iterator[Reading]:
    """The readings of a real array as real and imaginary parts."""
    if array.ndim == 2:
        yield from readings(array, notices)
    if array.ndim != 3 or array.imag.any():
        return
    if array.shape[2] == 2 and is_state_shape(array.shape[:2]):
        pairs = (array @ [1, 1j]).squeeze()
        yield Reading(pairs, [*notices, "read entries as [real, imaginary] pairs"])
    if array.shape[0] == 2 and array.shape[1] == array.shape[2]:
        yield Reading(array[0] + 1j * array[1], [*notices, "read a real and an imaginary matrix"])
