"""States that name their type and their subsystems, such as QuTiP's `Qobj`."""

import math
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.shapes import check_shape
from qfid.messages import plain


@dataclass(frozen=True, eq=False)
class Qudits:
    """A matrix or vector, and the dimensions of its subsystems, most significant first."""

    array: np.ndarray
    dims: tuple[int, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype=dtype, copy=copy)


class QobjForm(NamedTuple):
    """A `Qobj`'s type, and the shape and subsystems of the state that it stands for."""

    kind: str
    shape: tuple[int, ...]
    dims: tuple[int, ...]

    def state(self, data: np.ndarray) -> np.ndarray:
        """The density matrix or state vector, from the `Qobj`'s own array."""
        if self.kind.endswith("bra"):
            data = data.conj()
        return data.reshape(self.shape, order="F")  # QuTiP stacks an operator's columns.


def is_qobj(value: Any) -> bool:
    return callable(getattr(value, "full", None)) and hasattr(value, "shape")


def describe_qobj(value: Any) -> QobjForm:
    """The form of a `Qobj`, found without making it dense."""
    default_kind = "bra" if getattr(value, "isbra", False) else None
    return qobj_form(
        kind=getattr(value, "type", default_kind),
        shape=tuple(value.shape),
        dims=getattr(value, "dims", [[], []]),
        is_choi=getattr(value, "superrep", None) == "choi",
    )


def from_qobj(value: Any) -> np.ndarray:
    """The density matrix or state vector that a `Qobj` stands for."""
    form = describe_qobj(value)
    return form.state(np.asarray(value.full()))


def qiskit_dims(dims: Iterable[int]) -> tuple[int, ...]:
    """Qiskit's `dims`, most significant first, or () if they say nothing.

    Qiskit lists subsystems from the other end, and fills in qubits when it is told none.
    """
    factors = _factors(list(dims))[::-1]
    if len(factors) < 2 or set(factors) == {2}:
        return ()
    return factors


def qobj_form(*, kind: str | None, shape: tuple[int, ...], dims: Any, is_choi: bool) -> QobjForm:
    """The form of a `Qobj` with these attributes. One that is no state is refused."""
    left, right = dims
    if kind == "super" and not is_choi:
        raise InputError(
            "this Qobj is a superoperator, not a state; apply it to a state, or give its Choi "
            "matrix (qutip.to_choi) divided by its trace"
        )
    if kind in ("operator-ket", "operator-bra"):
        operator_dims = left if kind == "operator-ket" else right
        left, right = operator_dims
        size = math.prod(shape)
        side = math.isqrt(size)
        shape = (side, side) if side**2 == size else (0,)
    elif kind == "ket":
        right = left
    elif kind == "bra":
        left = right
    if _factors(left) != _factors(right):
        raise InputError(
            f"this Qobj maps one space to another (dims {plain(dims)}), so it is not a state; "
            "give a ket, or a density matrix with the same dims on both sides"
        )
    check_shape(shape)  # Before a sparse matrix is made dense.
    return QobjForm(kind=kind or "oper", shape=shape, dims=_factors(left))


def _factors(dims: Any) -> tuple[int, ...]:
    """The dimensions above 1, from lists of any depth."""
    if isinstance(dims, list | tuple):
        return tuple(factor for each in dims for factor in _factors(each))
    return (int(dims),) if dims > 1 else ()
