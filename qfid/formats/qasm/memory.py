"""Where qubits and variables live, and how they are indexed.

A place is a `Wire`, a `Cell` or a list of places. Slices and aliases are lists that share the
items of the original.
"""

import math
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from qfid.compiler.size import check_nesting
from qfid.errors import InputError
from qfid.formats.qasm.flow import Flow
from qfid.formats.qasm.pending import Joined, join, lift, select
from qfid.formats.qasm.values import CONSTANTS, Angle, Type, Word, bit_of, cast
from qfid.messages import counted, plain

BIT = Type("bit")
_CELL_STEPS = 8


class Wire(int):
    """A qubit, by its index."""


class Bits(list[Any]):
    """A register of bits. Unlike an array, it is read as one number."""


class Cell:
    """A scalar variable. `guard` is that of its declaration."""

    __slots__ = ("constant", "guard", "type", "value")

    def __init__(self, kind: Type, value: Any, guard: Any = True, constant: bool = False) -> None:
        self.type, self.value, self.guard, self.constant = kind, value, guard, constant


class BitOf:
    """One bit of an integer or angle, as a variable."""

    type = BIT

    def __init__(self, cell: Cell, place: int) -> None:
        self._cell, self._place = cell, place
        self.guard, self.constant = cell.guard, cell.constant

    @property
    def value(self) -> Any:
        return lift(bit_of, self._cell.value, self._place)

    @value.setter
    def value(self, bit: Any) -> None:
        self._cell.value = lift(self._replaced, self._cell.value, bit)

    def _replaced(self, old: Any, bit: int) -> Any:
        word = old.word if isinstance(old, Angle) else old
        kind = self._cell.type
        new = word & ~(1 << self._place) | bit << self._place
        return cast(kind, Word(new, kind.bits, kind.name == "int"))


class Memory:
    def __init__(self, flow: Flow) -> None:
        self.in_gate = False
        self._flow, self._budget = flow, flow.budget
        self._globals: dict[str, Any] = {}
        self._scopes = [self._globals]
        self._depth = 0
        self._builtins = {
            name: Cell(Type("float"), value, constant=True) for name, value in CONSTANTS.items()
        }

    @property
    def is_global(self) -> bool:
        return self._depth == 0

    @contextmanager
    def scope(self, names: dict[str, Any], *, call: bool = False) -> Iterator[None]:
        """A block with these names. That of a call does not see its caller's."""
        outer = self._scopes
        self._scopes = [names, self._globals] if call else [names, *outer]
        self._depth += 1
        check_nesting(self._depth)
        yield
        self._depth -= 1
        self._scopes = outer

    def declare(self, name: str, place: Any) -> None:
        if name in self._scopes[0] or name.startswith("$"):
            raise InputError(f"the name '{plain(name)}' is already in use")
        self._scopes[0][name] = place

    def find(self, name: str) -> Any:
        for scope in self._scopes:
            if name in scope:
                if self.in_gate and scope is self._globals and not _is_constant(scope[name]):
                    raise InputError(
                        f"a gate sees only its arguments and constants, and '{plain(name)}' is "
                        "neither; pass it as an argument"
                    )
                return scope[name]
        if name not in self._builtins:
            raise InputError(f"'{plain(name)}' is not defined")
        return self._builtins[name]

    def allocate(self, kind: Type, shape: list[int], value: Any, constant: bool = False) -> Any:
        """A new variable, or an array of them. Without a value, it holds zeros."""
        if shape:
            self._budget.foresee(math.prod(shape) * _CELL_STEPS)
            items = [None] * shape[0] if value is None else _items(value, shape[0])
            return [self.allocate(kind, shape[1:], item, constant) for item in items]
        value = 0 if value is None else value
        if kind.name == "bit" and kind.width:
            return Bits(self.allocate(BIT, [kind.width], _bits(value, kind.width), constant))
        self._budget.spend(_CELL_STEPS)
        return Cell(kind, lift(cast, kind, value), self._flow.guard, constant)

    def read(self, place: Any) -> Any:
        if isinstance(place, Wire):
            raise InputError("a qubit has no classical value; measure it")
        if not isinstance(place, list):
            return place.value
        self._budget.spend(len(place))
        values = [self.read(item) for item in place]
        return join(values) if isinstance(place, Bits) else values

    def write(self, place: Any, value: Any) -> None:
        if isinstance(place, list):
            items = (_bits if isinstance(place, Bits) else _items)(value, len(place))
            for each, item in zip(place, items, strict=True):
                self.write(each, item)
            return
        if isinstance(place, Wire) or place.constant:
            raise InputError("only a variable can be assigned to, not a qubit or a constant")
        self._budget.spend(_CELL_STEPS)
        value, guard = lift(cast, place.type, value), self._flow.guard
        place.value = value if guard is place.guard else select(guard, value, place.value)

    def indexed(self, place: Any, indices: list[Any]) -> Any:
        """A part of a place. Each index, one for a dimension, is an integer, a list or a slice."""
        if isinstance(place, Cell) and place.type.name in ("int", "uint", "angle", "bit"):
            self._budget.spend(place.type.bits)
            place = Bits(BitOf(place, index) for index in range(place.type.bits))
        if not isinstance(place, list):
            raise InputError("only a register, an array, an integer or an angle can be indexed")
        first, *rest = indices
        single = isinstance(first, int)
        chosen = [place[i] for i in _positions([first] if single else first, len(place))]
        self._budget.spend(len(chosen))
        items = [self.indexed(item, rest) for item in chosen] if rest else chosen
        return items[0] if single else type(place)(items)


def _positions(index: list[int] | slice, size: int) -> list[int] | range:
    """A slice includes its end. A negative index counts from the end of the register."""
    if isinstance(index, list):
        for position in index:
            if not -size <= position < size:
                shown = plain(position, 20)
                raise InputError(f"the index {shown} is out of range for {counted(size, 'item')}")
        positions: list[int] | range = [position % size for position in index]
    else:
        first, last = (0, -1) if index.step > 0 else (-1, 0)
        start = first if index.start is None else index.start
        # The specification's own examples end a slice one past the register.
        end = last if index.stop is None else size - 1 if index.stop == size else index.stop
        positions = inclusive(*_positions([start, end], size), index.step)
    if not positions:
        raise InputError("the index selects nothing; a range is start:end or start:step:end")
    return positions


def inclusive(*bounds: int) -> range:
    start, end, step = bounds
    return range(start, end + (1 if step > 0 else -1), step)


def _is_constant(place: Any) -> bool:
    return _is_constant(place[0]) if isinstance(place, list) else getattr(place, "constant", False)


def _items(value: Any, size: int) -> list[Any]:
    if not isinstance(value, list) or len(value) != size:
        raise InputError(f"the array needs a list of {counted(size, 'value')}")
    return value


def _bits(value: Any, size: int) -> list[Any]:
    if isinstance(value, Joined):
        return [*value.bits, *[0] * size][:size]
    return [lift(bit_of, value, place) for place in range(size)]
