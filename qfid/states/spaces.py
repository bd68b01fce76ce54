"""The subsystems that a matrix or vector is on, and how two states come to share them."""

import math
import operator
from dataclasses import dataclass
from itertools import accumulate
from typing import Any

import numpy as np
from qiskit.quantum_info import DensityMatrix, Statevector

from qfid import limits
from qfid.compiler.synthesis import qubits_for
from qfid.errors import InputError
from qfid.formats.qudits import Qudits, describe_qobj, is_qobj, qiskit_dims
from qfid.messages import check_limit, plain


@dataclass(frozen=True)
class Space:
    """A dimension, and those of its subsystems, most significant first, if they were stated."""

    size: int
    dims: tuple[int, ...] = ()

    @property
    def is_restricted(self) -> bool:
        """Whether it is only part of its subsystems' product, as QuTiP's ENR spaces are."""
        return bool(self.dims) and math.prod(self.dims) != self.size

    def __str__(self) -> str:
        dims = self.dims or (self.size,)
        product = plain("×".join(str(dimension) for dimension in dims))
        return f"{product} restricted to {self.size} states" if self.is_restricted else product


def space_of(value: Any) -> Space:
    """The space of a value that is known to be a matrix or a vector."""
    if is_qobj(value):
        form = describe_qobj(value)
        return Space(max(form.shape), form.dims)
    if isinstance(value, DensityMatrix | Statevector):
        return Space(int(value.dim), qiskit_dims(value.dims()))
    size = max(np.shape(value))
    return Space(size, value.dims) if isinstance(value, Qudits) else Space(size)


def common_space(first: Space, second: Space) -> Space | None:
    """The space to embed both states in, or None if they are compared as they are."""
    if first.size == second.size and (_regroups(first, second) or _regroups(second, first)):
        return None
    restricted = first.is_restricted or second.is_restricted
    if first.dims and len(first.dims) == len(second.dims) and not restricted:
        dims = tuple(max(pair) for pair in zip(first.dims, second.dims, strict=True))
        return Space(math.prod(dims), dims)
    if len(first.dims) < 2 and len(second.dims) < 2:
        return None  # Zeros after the last entry suit a single subsystem.
    if _is_qubits(first) and _is_qubits(second):
        return None  # Unequal numbers of qubits have their own message.
    raise InputError(
        f"rho has dimensions {first} and sigma has {second}, so their subsystems do not "
        "correspond; give both as matrices or vectors with the same number of subsystems in "
        "their dims, or take a partial trace of one"
    )


def embed(factor: np.ndarray, space: Space, larger: Space) -> np.ndarray:
    """The factor A of a state A A†, with zeros for the new levels of each subsystem."""
    rank = factor.shape[1]
    remedy = "give both states the same, smaller dimensions"
    check_limit(larger.size, limits.MAX_AMPLITUDES, "levels once embedded", remedy)
    check_limit(larger.size * rank, limits.MAX_EXACT_AMPLITUDES, "amplitudes once embedded", remedy)
    levels = np.unravel_index(np.arange(space.size), space.dims)
    rows = np.ravel_multi_index(levels, larger.dims)
    result = np.zeros((2 ** qubits_for(larger.size), rank), dtype=factor.dtype)
    result[rows] = factor[: space.size]
    return result


def _regroups(coarse: Space, fine: Space) -> bool:
    """Whether `coarse` only merges neighbouring subsystems of `fine`, as 4×2 does of 2×2×2."""
    return _cuts(coarse) <= _cuts(fine)


def _cuts(space: Space) -> set[int]:
    """The dimension that lies before each boundary between subsystems, and before the end."""
    return set(accumulate(space.dims, operator.mul))


def _is_qubits(space: Space) -> bool:
    """Whether the space is, or can be read as, a register of qubits."""
    is_power_of_two = space.size.bit_count() == 1
    return is_power_of_two and (len(space.dims) < 2 or set(space.dims) == {2})
