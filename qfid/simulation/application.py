"""How a gate is applied to an array in NumPy. Every simulation in qfid does it here.

The axes that the gate acts on are brought to the front, which makes the rest one matrix product.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Protocol

import numpy as np

Axes = tuple[int, ...]

# With up to this many entries for each value of a qubit, a stack of tiny matrix products is slower
# than reordering the array for one large product.
_TINY_PRODUCT = 16


class SquareMap(Protocol):
    """A square matrix, or anything else that multiplies like one."""

    def __len__(self) -> int: ...

    def __matmul__(self, rows: np.ndarray, /) -> np.ndarray: ...


def apply_to_front(gate: SquareMap, tensor: np.ndarray) -> np.ndarray:
    """The tensor after the gate acts on its most significant indices."""
    rows = tensor.reshape(len(gate), -1)
    return (gate @ rows).reshape(tensor.shape)


def apply_to_axes(gate: SquareMap, tensor: np.ndarray, axes: Axes) -> np.ndarray:
    """The tensor after the gate acts on those axes, of which the first is the most significant."""
    order, undo = _orders(axes, tensor.ndim)
    return apply_to_front(gate, tensor.transpose(order)).transpose(undo)


def apply_to_qubits(gate: np.ndarray, columns: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """The state vectors in `columns` after the gate. Its first qubit is the least significant."""
    if len(qubits) > 1:
        tensor, axes = by_qubit(columns, qubits)
        return apply_to_axes(gate, tensor, axes).reshape(columns.shape)
    below = columns.shape[1] << qubits[0]
    pairs = columns.reshape(-1, 2, below)
    if below > _TINY_PRODUCT:
        return (gate @ pairs).reshape(columns.shape)
    return apply_to_axes(gate, pairs, (1,)).reshape(columns.shape)


def apply_cx_in_place(columns: np.ndarray, control: int, target: int) -> None:
    """Apply CX to the state vectors in a C-ordered array. It needs no product, only an exchange."""
    low, high = sorted((control, target))
    between = 1 << (high - low - 1)
    below = columns.shape[1] << low
    view = columns.reshape(-1, 2, between, 2, below)
    if control == high:
        view[:, 1] = view[:, 1, :, ::-1]
    else:
        view[:, :, :, 1] = view[:, ::-1, :, 1]


def by_qubit(columns: np.ndarray, qubits: Sequence[int]) -> tuple[np.ndarray, Axes]:
    """State vectors with an axis for each qubit, and the axes of `qubits`, last qubit first."""
    width = len(columns).bit_length() - 1
    tensor = columns.reshape((2,) * width + (-1,))
    return tensor, tuple([width - 1 - qubit for qubit in reversed(qubits)])


def to_front(tensor: np.ndarray, axes: Axes) -> np.ndarray:
    """A view of the tensor with those axes first, and the others in their old order."""
    order, _ = _orders(axes, tensor.ndim)
    return tensor.transpose(order)


@lru_cache(maxsize=4096)
def _orders(axes: Axes, total: int) -> tuple[Axes, Axes]:
    """The order of `total` axes that puts these first, and the order that undoes it."""
    others = [axis for axis in range(total) if axis not in axes]
    order = (*axes, *others)
    undo = tuple([order.index(axis) for axis in range(total)])
    return order, undo
