"""The values of expressions, and the places that operands name."""

import operator
from collections.abc import Callable
from typing import Any

from openqasm3 import ast

from qfid.compiler.size import check_width
from qfid.errors import InputError
from qfid.formats.qasm.builder import CircuitBuilder
from qfid.formats.qasm.formulas import Formula, JoinedBits, join, lift, select, unknown
from qfid.formats.qasm.memory import BitRegister, Memory, Variable, Wire
from qfid.formats.qasm.values import Angle, ScalarType, Word, binary, cast, unary

DEVICE_TIME = unknown("the state depends on a duration that only a device knows; give a number")

_SECONDS_PER_UNIT = {"s": 1.0, "ms": 1e-3, "us": 1e-6, "ns": 1e-9}
_FORMULA_STEPS = 8
_INTEGER_BITS_PER_STEP = 64


class Evaluator:
    """Evaluates the nodes of expressions. `call` evaluates a call of a function or a subroutine."""

    def __init__(
        self, memory: Memory, builder: CircuitBuilder, *, version: int, call: Callable[[Any], Any]
    ) -> None:
        self.dropped_remainder = False  # Whether a division of integers has been inexact.
        self._memory = memory
        self._builder = builder
        self._version = version
        self._call = call
        self._flow = builder.flow
        self._budget = builder.flow.budget

    def value(self, node: Any) -> Any:
        """The value of an expression, which is a formula if it depends on a measurement."""
        self._budget.spend(1)
        match node:
            case ast.FloatLiteral() | ast.IntegerLiteral() | ast.BooleanLiteral():
                return node.value
            case ast.Identifier() | ast.IndexExpression() | ast.IndexedIdentifier():
                return self._memory.read(self.place(node))
            case ast.BinaryExpression():
                return self._binary_expression(node)
            case ast.UnaryExpression():
                argument = self._widened(self.value(node.expression))
                return self._lift(unary, node.op.name, argument)
            case ast.FunctionCall():
                return self._call(node)
            case ast.Cast():
                return self._cast(node)
            case ast.QuantumMeasurement():
                return self._measure(node)
            case ast.BitstringLiteral():
                check_width(node.width, "classical bits")
                return Word(node.value, node.width)
            case ast.ImaginaryLiteral():
                return node.value * 1j
            case ast.ArrayLiteral():
                return [self.value(item) for item in node.values]
            case ast.Concatenation():
                return self._memory.read(self.place(node))
            case ast.DurationLiteral() if node.unit.name in _SECONDS_PER_UNIT:
                return node.value * _SECONDS_PER_UNIT[node.unit.name]
            case ast.DurationLiteral() | ast.DurationOf():
                return DEVICE_TIME
        raise InputError("a range is not allowed here")

    def integer(self, node: Any, what: str) -> int:
        """The value of an expression that must be one integer in every run. `what` names it."""
        value = self._flow.known(self.value(node), what)
        if not isinstance(value, int):
            raise InputError(f"{what} must be an integer")
        return int(value)

    def size(self, node: Any, *, of: str = "classical bits") -> int:
        """The value of an expression that gives a size. `of` names the things counted."""
        size = self.integer(node, "a size")
        if size < 1:
            raise InputError("a size must be at least 1")
        check_width(size, of)
        return size

    def step(self, node: ast.RangeDefinition) -> int:
        """The step of a range."""
        if node.step is None:
            return 1
        step = self.integer(node.step, "a step")
        if step == 0:
            raise InputError("the step of a range cannot be zero")
        return step

    def type(self, node: Any) -> ScalarType:
        """The type that a node such as `ast.UintType` stands for."""
        name = type(node).__name__.removesuffix("Type").lower()
        if name == "array":
            raise InputError("an array is not allowed here")
        size = getattr(node, "size", None)
        width = None if size is None else self.size(size)
        return ScalarType(name, width)

    def place(self, node: Any) -> Any:
        """The qubits or variables that an expression names."""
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
                return self._concatenated(self.place(node.lhs), self.place(node.rhs))
        value = self._flow.known(self.value(node), "an indexed expression")
        return _temporary(value)

    def wires(self, node: Any) -> list[Wire]:
        """The qubits that an operand names."""
        place = self.place(node)
        wires = place if type(place) is list else [place]
        if not isinstance(wires[0], Wire):
            raise InputError("expected qubits, but found a classical value")
        return wires

    def operate(self, symbol: str, left: Any, right: Any) -> Any:
        """The result of a binary operator on two values, either of which may be a formula."""
        if symbol in ("==", "!="):
            if isinstance(right, JoinedBits):
                return self._compare_bits(symbol, bits=right, other=left)
            if isinstance(left, JoinedBits):
                return self._compare_bits(symbol, bits=left, other=right)
        if isinstance(left, int):
            if symbol == "/" and isinstance(right, int) and right != 0 and left % right != 0:
                self.dropped_remainder = True
            self._budget.spend(left.bit_length() // _INTEGER_BITS_PER_STEP)
        return self._lift(binary, symbol, self._widened(left), right)

    def _compare_bits(self, symbol: str, *, bits: JoinedBits, other: Any) -> Any:
        """The result of `==` or `!=` on measured bits. With an integer, it makes few cases."""
        if not isinstance(other, int):
            return self._lift(binary, symbol, self._widened(bits), other)
        wants_equal = symbol == "=="
        return self._lift(operator.eq, bits.equals(other), wants_equal)

    def _cast(self, node: ast.Cast) -> Any:
        kind = self.type(node.type)
        value = self.value(node.argument)
        is_plain_integer = kind.name in ("int", "uint") and kind.width is None
        if is_plain_integer and isinstance(value, JoinedBits) and len(value.bits) < kind.bits:
            return value  # The cast changes nothing, and joined bits are quick to compare.
        return self._lift(cast, kind, value)

    def _measure(self, node: ast.QuantumMeasurement) -> Any:
        if self._memory.in_gate:
            raise InputError("a gate cannot measure; define a subroutine with def")
        outcomes = [self._builder.measure(wire) for wire in self.wires(node.qubit)]
        return join(outcomes)

    def _concatenated(self, left_place: Any, right_place: Any) -> list[Any]:
        left = _as_list(left_place)
        right = _as_list(right_place)
        mixes_qubits_and_values = isinstance(left[0], Wire) != isinstance(right[0], Wire)
        if type(left) is not type(right) or mixes_qubits_and_values:
            raise InputError("only registers or arrays of one type can be concatenated")
        size = len(left) + len(right)
        check_width(size, "items in a concatenation")
        self._budget.spend(size)
        return type(left)(left + right)

    def _indexed(self, place: Any, index: Any) -> Any:
        """The part of a place that one pair of square brackets selects."""
        if isinstance(index, ast.DiscreteSet):
            positions = [self.integer(node, "an index") for node in index.values]
            return self._memory.indexed(place, [positions])
        first = index[0]
        is_literal = len(index) == 1 and type(first) is ast.IntegerLiteral
        if is_literal and isinstance(place, list) and first.value < len(place):
            return place[first.value]  # By far the most common, as in `q[0]`.
        return self._memory.indexed(place, [self._index(node) for node in index])

    def _index(self, node: Any) -> int | slice:
        if not isinstance(node, ast.RangeDefinition):
            return self.integer(node, "an index")
        start = None if node.start is None else self.integer(node.start, "an index")
        end = None if node.end is None else self.integer(node.end, "an index")
        return slice(start, end, self.step(node))

    def _binary_expression(self, node: Any) -> Any:
        """The value of a chain of binary operators.

        The tree of a long sum is deep on its left side, so that side is followed without recursion.
        """
        chain = []
        while isinstance(node, ast.BinaryExpression):
            chain.append(node)
            node = node.lhs
        value = self.value(node)
        for link in reversed(chain):
            symbol = link.op.name
            if symbol in ("&&", "||"):
                value = self._short_circuit(symbol, value, link.rhs)
                continue
            right = self.value(link.rhs)
            self._check_sign(link, right)
            self._check_arithmetic(link, value, right)
            value = self.operate(symbol, value, right)
        return value

    def _short_circuit(self, symbol: str, left: Any, right_node: Any) -> Any:
        """The value of `&&` or `||`.

        The right side may call a subroutine, so it takes effect only in the runs that need it.
        """
        deciding_value = symbol == "||"  # A left side of this value is the result.
        needs_right = lift(lambda value: bool(value) != deciding_value, left)
        if needs_right is False:
            return deciding_value

        outer_guard = self._flow.guard
        inner_guard = outer_guard
        if needs_right is not True:
            inner_guard = select(outer_guard, if_true=needs_right, if_false=False)
        self._flow.guard = inner_guard
        right = self._lift(bool, self.value(right_node))
        if self._flow.guard is not inner_guard:
            raise InputError("a subroutine in a logical expression cannot end the program")
        self._flow.guard = outer_guard
        return select(needs_right, if_true=right, if_false=deciding_value)

    def _check_sign(self, node: Any, right: Any) -> None:
        """Warn of a comparison such as `int[2](c) == 3`, which the sign bit makes false."""
        if node.op.name != "==" or not isinstance(right, int):
            return
        if not isinstance(node.lhs, ast.Cast) or not isinstance(node.lhs.type, ast.IntType):
            return
        width = self.type(node.lhs.type).width
        if right > 0 and right.bit_length() == width:
            self._budget.notice(f"an int[{width}] is signed and never this large; use uint")

    def _check_arithmetic(self, node: Any, left: Any, right: Any) -> None:
        """Refuse integer arithmetic on a register of bits, in OpenQASM 3.

        Qiskit writes `c + 1` for a sum that wraps around, and people for one that does not.
        """
        if self._version != 3 or node.op.name not in ("+", "-", "*"):
            return
        if isinstance(left, float | complex) or isinstance(right, float | complex):
            return
        if self._is_register(node.lhs) or self._is_register(node.rhs):
            raise InputError(
                "OpenQASM 3 has no arithmetic on a register of bits; write uint(c) + 1, or "
                "uint[n](uint(c) + 1) to wrap around at n bits"
            )

    def _is_register(self, node: Any) -> bool:
        """Whether an expression is a register of bits, or a bitwise operation on one."""
        match node:
            case ast.UnaryExpression() if node.op.name == "~":
                return self._is_register(node.expression)
            case ast.BinaryExpression() if node.op.name in ("&", "|", "^", "<<", ">>"):
                return self._is_register(node.lhs) or self._is_register(node.rhs)
        return isinstance(node, ast.Identifier) and isinstance(self.place(node), BitRegister)

    def _widened(self, value: Any) -> Any:
        """An operand without its width, in OpenQASM 2: in pytket's, only storing a value wraps."""
        if self._version == 2 and isinstance(value, Word | Formula):
            return lift(int, value)
        return value

    def _lift(self, function: Callable[..., Any], *arguments: Any) -> Any:
        """`lift`, with a charge for the memory that a new formula keeps."""
        result = lift(function, *arguments)
        if isinstance(result, Formula):
            self._budget.spend(_FORMULA_STEPS)
        return result


def _temporary(value: Any) -> Variable:
    """A constant that holds an expression's value, so that its bits can be indexed."""
    if isinstance(value, Angle):
        kind = ScalarType("angle", value.word.width)
    elif isinstance(value, Word):
        kind = ScalarType("uint", value.width)
    else:
        kind = ScalarType("uint")
    return Variable(kind, value, constant=True)


def _as_list(place: Any) -> list[Any]:
    """A place as a register or an array. A single qubit or variable makes one of size 1."""
    if isinstance(place, list):
        return place
    if not isinstance(place, Wire) and place.type.name == "bit":
        return BitRegister([place])
    return [place]
