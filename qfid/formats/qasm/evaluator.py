"""The values of expressions, and the places that operands name."""

import math
import operator
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qfid.compiler.size import check_width
from qfid.errors import InputError
from qfid.formats.qasm.builder import Builder
from qfid.formats.qasm.memory import Bits, Cell, Memory, Wire
from qfid.formats.qasm.pending import Joined, Pending, join, lift, select, unknown
from qfid.formats.qasm.values import Angle, Type, Word, binary, cast, unary

_SECONDS = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FORMULA_STEPS = 8
DEVICE_TIME = unknown("the state depends on a duration that only a device knows; give a number")


class Evaluator:
    """`call` evaluates a call of a function or subroutine."""

    def __init__(
        self, memory: Memory, builder: Builder, version: int, call: Callable[[Any], Any]
    ) -> None:
        self.truncated = False  # Whether a division of integers has left a remainder.
        self._memory, self._builder, self._version, self._call = memory, builder, version, call
        self._flow, self._budget = builder.flow, builder.flow.budget

    def value(self, node: Any) -> Any:
        self._budget.spend(1)
        match node:
            case ast.FloatLiteral() | ast.IntegerLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.Identifier() | ast.IndexExpression() | ast.IndexedIdentifier():
                return self._memory.read(self.place(node))
            case ast.BinaryExpression():
                return self._chain(node)
            case ast.UnaryExpression():
                return self._lift(unary, node.op.name, self._wide(self.value(node.expression)))
            case ast.FunctionCall():
                return self._call(node)
            case ast.Cast():
                kind, value = self.type(node.type), self.value(node.argument)
                fits = isinstance(value, Joined) and len(value.bits) < kind.bits
                if fits and kind.name in ("int", "uint") and kind.width is None:
                    return value  # Still quick to compare.
                return self._lift(cast, kind, value)
            case ast.QuantumMeasurement():
                if self._memory.in_gate:
                    raise InputError("a gate cannot measure; define a subroutine with def")
                return join([self._builder.measure(wire) for wire in self.wires(node.qubit)])
            case ast.BitstringLiteral():
                check_width(node.width, "classical bits")
                return Word(node.value, node.width)
            case ast.ImaginaryLiteral():
                return node.value * 1j
            case ast.ArrayLiteral():
                return [self.value(each) for each in node.values]
            case ast.Concatenation():
                return self._memory.read(self.place(node))
            case ast.DurationLiteral() if node.unit.name in _SECONDS:
                return node.value * _SECONDS[node.unit.name]
            case ast.DurationLiteral() | ast.DurationOf():
                return DEVICE_TIME
        raise InputError("a range is not allowed here")

    def integer(self, node: Any, what: str) -> int:
        value = self._flow.known(self.value(node), what)
        if not isinstance(value, int):
            raise InputError(f"{what} must be an integer")
        return int(value)

    def size(self, node: Any, kind: str = "classical bits") -> int:
        if (size := self.integer(node, "a size")) < 1:
            raise InputError("a size must be at least 1")
        check_width(size, kind)
        return size

    def type(self, node: Any) -> Type:
        name = type(node).__name__.removesuffix("Type").lower()
        if name == "array":
            raise InputError("an array is not allowed here")
        size = getattr(node, "size", None)
        return Type(name, None if size is None else self.size(size))

    def place(self, node: Any) -> Any:
        match node:
            case ast.IndexedIdentifier():
                place = self._memory.find(node.name.name)
                for index in node.indices:
                    place = self._indexed(place, index)
                return place
            case ast.Identifier() if node.name[0] == "$" and not self._memory.in_gate:
                return self._builder.physical(int(node.name[1:]))
            case ast.Identifier():
                return self._memory.find(node.name)
            case ast.IndexExpression():
                return self._indexed(self.place(node.collection), node.index)
            case ast.Concatenation():
                left, right = (_listed(self.place(side)) for side in (node.lhs, node.rhs))
                if type(left) is not type(right) or isinstance(left[0], Wire) != isinstance(
                    right[0], Wire
                ):
                    raise InputError("only registers or arrays of one type can be concatenated")
                check_width(len(left) + len(right), "items in a concatenation")
                self._budget.spend(len(left) + len(right))
                return type(left)(left + right)
        value = self._flow.known(self.value(node), "an indexed expression")
        kind = Type("angle", value.word.width) if isinstance(value, Angle) else None
        return Cell(kind or Type("uint", getattr(value, "width", None)), value, constant=True)

    def wires(self, node: Any) -> list[Wire]:
        place = self.place(node)
        wires = place if type(place) is list else [place]
        if not isinstance(wires[0], Wire):
            raise InputError("expected qubits, but found a classical value")
        return wires

    def step(self, node: ast.RangeDefinition) -> int:
        if (step := 1 if node.step is None else self.integer(node.step, "a step")) == 0:
            raise InputError("the step of a range cannot be zero")
        return step

    def operate(self, symbol: str, left: Any, right: Any) -> Any:
        if isinstance(right, Joined) and symbol in ("==", "!="):
            left, right = right, left
        if isinstance(left, Joined) and isinstance(right, int) and symbol in ("==", "!="):
            return self._lift(operator.eq, left.equals(right), symbol == "==")
        if symbol == "/" and isinstance(left, int) and isinstance(right, int) and right:
            self.truncated |= left % right != 0
        if isinstance(left, int):
            self._budget.spend(left.bit_length() // 64)
        return self._lift(binary, symbol, self._wide(left), right)

    def _indexed(self, place: Any, index: Any) -> Any:
        if isinstance(index, ast.DiscreteSet):
            return self._memory.indexed(
                place, [[self.integer(i, "an index") for i in index.values]]
            )
        first = index[0]
        plain = type(first) is ast.IntegerLiteral and len(index) == 1 and isinstance(place, list)
        if plain and first.value < len(place):  # By far the most common.
            return place[first.value]
        return self._memory.indexed(place, [self._index(each) for each in index])

    def _index(self, node: Any) -> int | slice:
        if not isinstance(node, ast.RangeDefinition):
            return self.integer(node, "an index")
        start, end = (x and self.integer(x, "an index") for x in (node.start, node.end))
        return slice(start, end, self.step(node))

    def _chain(self, node: Any) -> Any:
        """A long sum leans to the left, and is followed without recursion."""
        chain = []
        while isinstance(node, ast.BinaryExpression):
            chain.append(node)
            node = node.lhs
        value = self.value(node)
        for link in reversed(chain):
            if link.op.name in ("&&", "||"):
                value = self._logic(link.op.name == "&&", value, link.rhs)
                continue
            right = self.value(link.rhs)
            self._check_sign(link, right)
            self._check_arithmetic(link, value, right)
            value = self.operate(link.op.name, value, right)
        return value

    def _logic(self, both: bool, left: Any, node: Any) -> Any:
        """The right side may call a subroutine, so it counts only where it is needed."""
        needed = lift(lambda value: bool(value) == both, left)
        if needed is False:
            return not both
        start = self._flow.guard
        self._flow.guard = inside = start if needed is True else select(start, needed, False)
        right = self._lift(bool, self.value(node))
        if self._flow.guard is not inside:
            raise InputError("a subroutine in a logical expression cannot end the program")
        self._flow.guard = start
        return select(needed, right, not both)

    def _check_sign(self, node: Any, right: Any) -> None:
        kind = node.lhs.type if isinstance(node.lhs, ast.Cast) else None
        if node.op.name == "==" and isinstance(kind, ast.IntType) and isinstance(right, int):
            width = self.type(kind).width or math.inf
            if right > 0 and right.bit_length() == width:
                self._budget.notice(f"an int[{width}] is signed and never this large; use uint")

    def _check_arithmetic(self, node: Any, *values: Any) -> None:
        """Qiskit writes `c + 1` for a sum that wraps around, and people for one that does not."""
        real = any(isinstance(value, float | complex) for value in values)
        ambiguous = self._version == 3 and node.op.name in ("+", "-", "*") and not real
        if ambiguous and (self._is_register(node.lhs) or self._is_register(node.rhs)):
            raise InputError(
                "OpenQASM 3 has no arithmetic on a register of bits; write uint(c) + 1, or "
                "uint[n](uint(c) + 1) to wrap around at n bits"
            )

    def _is_register(self, node: Any) -> bool:
        match node:
            case ast.UnaryExpression() if node.op.name == "~":
                return self._is_register(node.expression)
            case ast.BinaryExpression() if node.op.name in ("&", "|", "^", "<<", ">>"):
                return self._is_register(node.lhs) or self._is_register(node.rhs)
        return isinstance(node, ast.Identifier) and isinstance(self.place(node), Bits)

    def _wide(self, value: Any) -> Any:
        """In pytket's OpenQASM 2, a register has no width until it is stored."""
        if self._version == 2 and isinstance(value, Word | Pending):
            return lift(int, value)
        return value

    def _lift(self, function: Callable[..., Any], *arguments: Any) -> Any:
        if isinstance(result := lift(function, *arguments), Pending):
            self._budget.spend(_FORMULA_STEPS)
        return result


def _listed(place: Any) -> list[Any]:
    if isinstance(place, list):
        return place
    return Bits([place]) if not isinstance(place, Wire) and place.type.name == "bit" else [place]
