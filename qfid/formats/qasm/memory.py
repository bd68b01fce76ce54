"""Where qubits and variables live, and how they are indexed.

A place is a `Wire`, a `Variable` or a list of places. Slices and aliases are lists that share the
items of the original.
"""

import math
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from qfid.compiler.size import check_nesting
from qfid.errors import InputError
from qfid.formats.qasm.formulas import Flow, JoinedBits, join, lift, select
from qfid.formats.qasm.values import CONSTANTS, ScalarType, Word, as_integer, bit_of, cast
from qfid.messages import counted, plain

_BIT = ScalarType("bit")
_VARIABLE_STEPS = 8


class Wire(int):
    """A qubit, by its index."""


class BitRegister(list[Any]):
    """A register of bits. Unlike an array, it is read as one number."""


class Variable:
    """A scalar variable. `guard` is that of its declaration."""

    __slots__ = ("constant", "guard", "type", "value")

    def __init__(
        self, kind: ScalarType, value: Any, *, guard: Any = True, constant: bool = False
    ) -> None:
        self.type = kind
        self.value = value
        self.guard = guard
        self.constant = constant


class VariableBit:
    """One bit of an integer or an angle, which is read and written like a variable."""

    type = _BIT

    def __init__(self, variable: Variable, position: int) -> None:
        self._variable = variable
        self._position = position
        self.guard = variable.guard
        self.constant = variable.constant

    @property
    def value(self) -> Any:
        return lift(bit_of, self._variable.value, self._position)

    @value.setter
    def value(self, bit: Any) -> None:
        self._variable.value = lift(self._with_bit, self._variable.value, bit)

    def _with_bit(self, old: Any, bit: int) -> Any:
        """The whole variable's value, with this bit replaced."""
        other_bits = as_integer(old) & ~(1 << self._position)
        new = other_bits | (bit << self._position)
        kind = self._variable.type
        return cast(kind, Word(new, kind.bits, signed=kind.name == "int"))


class Memory:
    """The names that a program has declared, by scope, and the places that they stand for."""

    def __init__(self, flow: Flow) -> None:
        self.in_gate = False
        self._flow = flow
        self._budget = flow.budget
        self._globals: dict[str, Any] = {}
        self._scopes = [self._globals]  # The innermost comes first.
        self._depth = 0
        self._builtins = {name: real_constant(value) for name, value in CONSTANTS.items()}

    @property
    def is_global(self) -> bool:
        """Whether the statement at hand is outside every block."""
        return self._depth == 0

    @contextmanager
    def scope(self, names: dict[str, Any], *, call: bool = False) -> Iterator[None]:
        """Enter a block that has these names. That of a call does not see its caller's."""
        outer = self._scopes
        self._scopes = [names, self._globals] if call else [names, *outer]
        self._depth += 1
        check_nesting(self._depth)
        yield
        self._depth -= 1
        self._scopes = outer

    def declare(self, name: str, place: Any) -> None:
        """Give a place a name, in the innermost scope."""
        innermost = self._scopes[0]
        if name in innermost or name.startswith("$"):
            raise InputError(f"the name '{plain(name)}' is already in use")
        innermost[name] = place

    def find(self, name: str) -> Any:
        """The place that a name stands for."""
        for scope in self._scopes:
            if name not in scope:
                continue
            if self.in_gate and scope is self._globals and not _is_constant(scope[name]):
                raise InputError(
                    f"a gate sees only its arguments and constants, and '{plain(name)}' is "
                    "neither; pass it as an argument"
                )
            return scope[name]
        if name not in self._builtins:
            raise InputError(f"'{plain(name)}' is not defined")
        return self._builtins[name]

    def allocate(
        self, kind: ScalarType, value: Any, *, shape: Sequence[int] = (), constant: bool = False
    ) -> Any:
        """A new variable, or an array of them. If the value is None, it holds zeros."""
        if shape:
            self._budget.check_room(math.prod(shape) * _VARIABLE_STEPS)
            items = [None] * shape[0] if value is None else _as_items(value, shape[0])
            return [self.allocate(kind, item, shape=shape[1:], constant=constant) for item in items]
        if value is None:
            value = 0
        if kind.name == "bit" and kind.width:
            bits = _as_bits(value, kind.width)
            return BitRegister(self.allocate(_BIT, bits, shape=[kind.width], constant=constant))
        self._budget.spend(_VARIABLE_STEPS)
        return Variable(kind, lift(cast, kind, value), guard=self._flow.guard, constant=constant)

    def read(self, place: Any) -> Any:
        """The value that a place holds."""
        if isinstance(place, Wire):
            raise InputError("a qubit has no classical value; measure it")
        if not isinstance(place, list):
            return place.value
        self._budget.spend(len(place))
        values = [self.read(item) for item in place]
        return join(values) if isinstance(place, BitRegister) else values

    def write(self, place: Any, value: Any) -> None:
        """Store a value in a place, in the runs that get here."""
        if isinstance(place, list):
            split = _as_bits if isinstance(place, BitRegister) else _as_items
            for item, item_value in zip(place, split(value, len(place)), strict=True):
                self.write(item, item_value)
            return
        if isinstance(place, Wire) or place.constant:
            raise InputError("only a variable can be assigned to, not a qubit or a constant")
        self._budget.spend(_VARIABLE_STEPS)
        value = lift(cast, place.type, value)
        guard = self._flow.guard
        if guard is place.guard:  # Every run that has the variable gets here.
            place.value = value
        else:
            place.value = select(guard, if_true=value, if_false=place.value)

    def indexed(self, place: Any, indices: list[Any]) -> Any:
        """A part of a place. Each index, one for a dimension, is an integer, a list or a slice."""
        if isinstance(place, Variable) and place.type.name in ("int", "uint", "angle", "bit"):
            width = place.type.bits
            self._budget.spend(width)
            place = BitRegister(VariableBit(place, position) for position in range(width))
        if not isinstance(place, list):
            raise InputError("only a register, an array, an integer or an angle can be indexed")

        index, *inner_indices = indices
        chosen = [place[position] for position in _positions(index, len(place))]
        self._budget.spend(len(chosen))
        if inner_indices:
            chosen = [self.indexed(item, inner_indices) for item in chosen]
        if isinstance(index, int):
            return chosen[0]
        return type(place)(chosen)


def real_constant(value: float) -> Variable:
    """A constant of type `float`."""
    return Variable(ScalarType("float"), value, constant=True)


def inclusive_range(start: int, end: int, step: int) -> range:
    """A range that includes its end, as OpenQASM's do."""
    past_end = end + 1 if step > 0 else end - 1
    return range(start, past_end, step)


def _positions(index: int | list[int] | slice, size: int) -> Sequence[int]:
    """The positions that an index selects among `size` items."""
    if isinstance(index, int):
        return [_position(index, size)]
    positions: Sequence[int]
    if isinstance(index, list):
        positions = [_position(each, size) for each in index]
    else:
        positions = _slice_positions(index, size)
    if not positions:
        raise InputError("the index selects nothing; a range is start:end or start:step:end")
    return positions


def _slice_positions(index: slice, size: int) -> range:
    """The positions of a slice, which includes its end."""
    is_forward = index.step > 0
    start = index.start
    if start is None:
        start = 0 if is_forward else size - 1
    end = index.stop
    if end is None:
        end = size - 1 if is_forward else 0
    elif end == size:  # The specification's own examples end a slice one past the register.
        end = size - 1
    return inclusive_range(_position(start, size), _position(end, size), index.step)


def _position(index: int, size: int) -> int:
    """The position of an index. A negative one counts from the end."""
    if not -size <= index < size:
        shown = plain(index, length=20)
        raise InputError(f"the index {shown} is out of range for {counted(size, 'item')}")
    return index % size


def _is_constant(place: Any) -> bool:
    if isinstance(place, list):
        return _is_constant(place[0])
    return not isinstance(place, Wire) and place.constant


def _as_items(value: Any, size: int) -> list[Any]:
    """The values for an array of this size."""
    if not isinstance(value, list) or len(value) != size:
        raise InputError(f"the array needs a list of {counted(size, 'value')}")
    return value


def _as_bits(value: Any, size: int) -> list[Any]:
    """The lowest `size` bits of a value, least significant first."""
    if isinstance(value, JoinedBits):
        bits = list(value.bits[:size])
        padding = [0] * (size - len(bits))
        return bits + padding
    return [lift(bit_of, value, position) for position in range(size)]
