"""The grammar of expressions, types and operands."""

import re
from typing import Any

from openqasm3 import ast

from qfid.formats.qasm.tokens import Tokens

# An operator with a higher precedence binds more tightly.
_PRECEDENCE = {
    "||": 0,
    "&&": 1,
    "|": 2,
    "^": 3,
    "&": 4,
    "==": 5,
    "!=": 5,
    "<": 6,
    "<=": 6,
    ">": 6,
    ">=": 6,
    "<<": 7,
    ">>": 7,
    "+": 8,
    "-": 8,
    "*": 9,
    "/": 9,
    "%": 9,
    "**": 11,
}
_UNARY_PRECEDENCE = 10

_SIZED_TYPES = {
    "bit": ast.BitType,
    "int": ast.IntType,
    "uint": ast.UintType,
    "float": ast.FloatType,
    "angle": ast.AngleType,
}
_UNSIZED_TYPES = {"bool": ast.BoolType, "duration": ast.DurationType, "stretch": ast.StretchType}
TYPES = {*_SIZED_TYPES, *_UNSIZED_TYPES, "complex", "array"}

_TIME_UNITS = {
    **{unit.name: unit for unit in ast.TimeUnit},
    "µs": ast.TimeUnit.us,  # With the micro sign,
    "μs": ast.TimeUnit.us,  # and with the Greek letter.
}
_BASE_LETTERS = ("x", "X", "o", "b", "B")

# Such as `q[0]`.
_SIMPLE_OPERAND = re.compile(r"(?P<register>\w++)\[(?P<index>[0-9]{1,5})\](?=[,;])")
_SIMPLE_OPERAND_TOKENS = 4


class ExpressionParser(Tokens):
    """A parser whose methods each read one construct, and return its node of `openqasm3.ast`."""

    def __init__(self, text: str, version: int) -> None:
        super().__init__(text)
        self.version = version
        self.in_angle = False  # In OpenQASM 2 an angle has only real numbers, and ^ is a power.
        self._simple_operands: dict[str, ast.IndexedIdentifier] = {}

    def identifier(self) -> ast.Identifier:
        """A name."""
        return ast.Identifier(self.name())

    def expression(self, min_precedence: int = 0) -> Any:
        """An expression, up to the first operator whose precedence is below the minimum."""
        left = self._term()
        while True:
            symbol = self.token
            if symbol == "^" and self.in_angle:
                symbol = "**"
            if symbol not in _PRECEDENCE or _PRECEDENCE[symbol] < min_precedence:
                return left
            self.take()
            if symbol == "**":  # Only powers group from the right.
                right = self.expression(min_precedence=_PRECEDENCE[symbol])
            else:
                right = self.expression(min_precedence=_PRECEDENCE[symbol] + 1)
            left = ast.BinaryExpression(ast.BinaryOperator[symbol], left, right)

    def value(self) -> Any:
        """What may be assigned: an expression, a measurement, a list or a concatenation."""
        if self.accept("measure"):
            return ast.QuantumMeasurement(self.operand())
        if self.accept("{"):
            return ast.ArrayLiteral(self.items(self.value, end="}"))
        value = self.expression()
        while self.accept("++"):
            value = ast.Concatenation(value, self.expression())
        return value

    def operand(self) -> Any:
        """A name with any number of indices."""
        # Most of a long file is operands such as `q[0]`, so each is parsed only once.
        simple = _SIMPLE_OPERAND.match(self.text, self.start)
        if simple:
            if simple[0] not in self._simple_operands:
                self._remember_operand(simple)
            self.skip_to(simple.end())
            return self._simple_operands[simple[0]]

        name = self.identifier()
        indices = []
        while self.token == "[":
            indices.append(self.index())
        return ast.IndexedIdentifier(name, indices) if indices else name

    def index(self) -> Any:
        """An index in square brackets: a set, or an expression or a range for each dimension."""
        self.expect("[")
        if self.accept("{"):
            chosen = ast.DiscreteSet(self.items(self.expression, end="}"))
            self.expect("]")
            return chosen
        if self.token == "]":
            self.fail(expected="an index")
        return self.items(self.range, end="]")

    def range(self) -> Any:
        """A range, `start:end` or `start:step:end`, or else an expression."""
        start = None if self.token == ":" else self.expression()
        if not self.accept(":"):
            return start
        second = self._optional_bound()
        if not self.accept(":"):
            return ast.RangeDefinition(start=start, end=second, step=None)
        return ast.RangeDefinition(start=start, end=self._optional_bound(), step=second)

    def parenthesised(self) -> Any:
        """An expression in round brackets."""
        self.expect("(")
        inside = self.expression()
        self.expect(")")
        return inside

    def size(self) -> Any:
        """An expression in square brackets, or None if no bracket follows."""
        if not self.accept("["):
            return None
        size = self.expression()
        self.expect("]")
        return size

    def type(self) -> Any:
        """A classical type."""
        if self.token not in TYPES:
            self.fail(expected="a type")
        name = self.take()
        if name in _SIZED_TYPES:
            return _SIZED_TYPES[name](self.size())
        if name in _UNSIZED_TYPES:
            return _UNSIZED_TYPES[name]()
        if name == "complex":
            return self._complex_type()
        return self._array_type()

    def skip_brackets(self) -> str:
        """Take a pair of round brackets, and return the text inside them unparsed."""
        start = self.end
        self.expect("(")
        depth = 0
        while self.token != ")" or depth > 0:
            token = self.take()
            if not token:
                self.fail(expected="')'")
            if token == "(":
                depth += 1
            elif token == ")":
                depth -= 1
        inside = self.text[start : self.start]
        self.take()
        return inside

    def _remember_operand(self, match: re.Match[str]) -> None:
        self.released -= _SIMPLE_OPERAND_TOKENS  # They stay in memory.
        register = ast.Identifier(match["register"])
        index: Any = [ast.IntegerLiteral(int(match["index"]))]
        self._simple_operands[match[0]] = ast.IndexedIdentifier(register, [index])

    def _optional_bound(self) -> Any:
        if self.token in (":", ",", "]"):
            return None
        return self.expression()

    def _complex_type(self) -> ast.ComplexType:
        if not self.accept("["):
            return ast.ComplexType(None)
        base = self.type()
        self.expect("]")
        return ast.ComplexType(base)

    def _array_type(self) -> ast.ArrayType:
        self.expect("[")
        base = self.type()
        self.expect(",")
        if self.accept("#"):
            self.expect("dim")
            self.expect("=")
        dimensions = self.items(self.expression, end="]")
        return ast.ArrayType(base, dimensions)

    def _term(self) -> Any:
        """One side of a binary operator."""
        if self.token in ("-", "!", "~"):
            operator = ast.UnaryOperator[self.take()]
            argument = self.expression(min_precedence=_UNARY_PRECEDENCE)
            return ast.UnaryExpression(operator, argument)
        if self.accept("+"):
            return self.expression(min_precedence=_UNARY_PRECEDENCE)
        term = self.parenthesised() if self.token == "(" else self._atom()
        while self.token == "[":
            term = ast.IndexExpression(term, self.index())
        return term

    def _atom(self) -> Any:
        """A literal, a cast, a name or a call of a function."""
        token = self.token
        first_digit = token.lstrip(".")[:1]
        if first_digit.isdecimal():
            return self._number()
        if self.version == 3:
            if token in TYPES:
                kind = self.type()
                return ast.Cast(kind, self.parenthesised())
            if token in ("true", "false"):
                return ast.BooleanLiteral(self.take() == "true")
            if re.fullmatch(r'"[01][01_]*"', token):
                digits = self.take().strip('"').replace("_", "")
                return ast.BitstringLiteral(value=int(digits, base=2), width=len(digits))
            if self.accept("durationof"):
                self.skip_brackets()
                return ast.DurationOf([])
        name = self.identifier()
        if self.accept("("):
            return ast.FunctionCall(name, self.items(self.expression, end=")"))
        return name

    def _number(self) -> Any:
        text = self.take()
        if text[1:2] in _BASE_LETTERS:
            return ast.IntegerLiteral(int(text, base=0))
        if self.accept("im"):
            return ast.ImaginaryLiteral(float(text))
        if self.token in _TIME_UNITS:
            return ast.DurationLiteral(value=float(text), unit=_TIME_UNITS[self.take()])
        is_whole = text.replace("_", "").isdecimal()
        if is_whole and not self.in_angle:
            return ast.IntegerLiteral(int(text))
        return ast.FloatLiteral(float(text))
