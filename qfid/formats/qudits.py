"""States that name their type and their subsystems: QuTiP's `Qobj`, and printouts of one."""

import json
import math
import re
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.layouts import Reading
from qfid.formats.shapes import check_shape
from qfid.messages import plain

_QUTIP = re.compile(
    r"Quantum object: dims ?= ?(?P<dims>[\[\]0-9, ]{1,500}), shape ?= ?[(\[](?P<rows>[0-9]{1,9}), ?"
    r"(?P<columns>[0-9]{1,9})[)\]],\s+type ?= ?'?(?P<kind>[\w-]+)(?P<rest>.*)"
)
_NUMPY_INTEGER = re.compile(r"np\.u?int[0-9]{1,2}\(([0-9]++)\)")  # QuTiP 5 prints some dims so.
_QISKIT = re.compile(r"\bdims=\(([0-9]{1,9}(?:, ?[0-9]{1,9})+)\)")


@dataclass(frozen=True, eq=False)
class Qudits:
    """A matrix or vector, and the dimensions of its subsystems, most significant first."""

    array: np.ndarray
    dims: tuple[int, ...]

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> np.ndarray:
        return np.array(self.array, dtype=dtype, copy=copy)


class Form(NamedTuple):
    """A `Qobj`'s type, and the shape and subsystems of the state that it stands for."""

    kind: str
    shape: tuple[int, ...]
    dims: tuple[int, ...]

    def state(self, data: np.ndarray) -> np.ndarray:
        data = data.conj() if self.kind.endswith("bra") else data
        return data.reshape(self.shape, order="F")  # QuTiP stacks an operator's columns.


def is_qobj(value: Any) -> bool:
    return callable(getattr(value, "full", None)) and hasattr(value, "shape")


def describe_qobj(value: Any) -> Form:
    kind = getattr(value, "type", "bra" if getattr(value, "isbra", False) else None)
    dims = getattr(value, "dims", [[], []])
    return _form(kind, tuple(value.shape), dims, getattr(value, "superrep", None) == "choi")


def from_qobj(value: Any) -> np.ndarray:
    """The density matrix or state vector that a `Qobj` stands for."""
    return describe_qobj(value).state(np.asarray(value.full()))


def qiskit_dims(dims: Iterable[int]) -> tuple[int, ...]:
    """Qiskit lists subsystems from the other end, and fills in qubits when it is told none."""
    factors = _factors([*dims])[::-1]
    return factors if len(factors) > 1 and set(factors) != {2} else ()


def as_described(text: str, reading: Reading) -> Reading:
    """The numbers of a printout, as the state that its header or its `dims` describe."""
    if "Quantum object" not in text:
        stated = _QISKIT.search(text[-500:])
        dims = qiskit_dims(map(int, stated[1].split(","))) if stated else ()
        return reading._replace(dims=dims) if math.prod(dims) == len(reading.array) else reading
    header = _QUTIP.search(_NUMPY_INTEGER.sub(r"\1", text))
    try:
        if not header:
            raise ValueError
        shape = int(header["rows"]), int(header["columns"])
        form = _form(header["kind"], shape, json.loads(header["dims"]), "choi" in header["rest"])
    except InputError:
        raise
    except (ValueError, TypeError):
        raise InputError("the line 'Quantum object: …' is damaged; paste it whole") from None
    if [side for side in shape if side != 1] != list(reading.array.shape):
        raise InputError(
            f"the header gives the shape {shape}, but the data has {reading.array.shape}; paste "
            "one whole printout"
        )
    notices = [*reading.notices, f"read QuTiP's printout of type '{plain(form.kind)}'"]
    return Reading(form.state(reading.array), notices, form.dims)


def _form(kind: str | None, shape: tuple[int, ...], dims: Any, choi: bool) -> Form:
    left, right = dims
    if kind == "super" and not choi:
        raise InputError(
            "this Qobj is a superoperator, not a state; apply it to a state, or give its Choi "
            "matrix (qutip.to_choi) divided by its trace"
        )
    if kind in ("operator-ket", "operator-bra"):
        left, right = left if kind == "operator-ket" else right
        side = math.isqrt(math.prod(shape))
        shape = (side, side) if side**2 == math.prod(shape) else (0,)
    elif kind in ("ket", "bra"):
        left = right = left if kind == "ket" else right
    if _factors(left) != _factors(right):
        raise InputError(
            f"this Qobj maps one space to another (dims {plain(dims)}), so it is not a state; "
            "give a ket, or a density matrix with the same dims on both sides"
        )
    check_shape(shape)  # Before a sparse matrix is made dense.
    return Form(kind or "oper", shape, _factors(left))


def _factors(dims: Any) -> tuple[int, ...]:
    if isinstance(dims, list | tuple):
        return tuple(factor for each in dims for factor in _factors(each))
    return (int(dims),) if dims > 1 else ()
