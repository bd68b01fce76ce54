"""The grammar of expressions, types and operands."""

import re
from typing import Any

from openqasm3 import ast

from qfid.formats.qasm.tokens import Tokens

_LEVELS = ["||", "&&", "|", "^", "&", "== !=", "< <= > >=", "<< >>", "+ -", "* / %", "", "**"]
_PRECEDENCE = {symbol: level for level, row in enumerate(_LEVELS) for symbol in row.split()}
_UNARY = _LEVELS.index("")
_SIZED = {
    "bit": ast.BitType,
    "int": ast.IntType,
    "uint": ast.UintType,
    "float": ast.FloatType,
    "angle": ast.AngleType,
}
_UNSIZED = {"bool": ast.BoolType, "duration": ast.DurationType, "stretch": ast.StretchType}
TYPES = {*_SIZED, *_UNSIZED, "complex", "array"}
_UNITS = {unit.name: unit for unit in ast.TimeUnit} | dict.fromkeys(["µs", "μs"], ast.TimeUnit.us)
_PLAIN_OPERAND = re.compile(r"(\w++)\[([0-9]{1,5})\](?=[,;])")


class ExpressionParser(Tokens):
    def __init__(self, text: str, version: int) -> None:
        super().__init__(text)
        self.version = version
        self.in_angle = False  # In OpenQASM 2 an angle has only real numbers, and ^ is a power.
        self._operands: dict[str, ast.IndexedIdentifier] = {}

    def identifier(self) -> ast.Identifier:
        return ast.Identifier(self.name())

    def expression(self, level: int = 0) -> Any:
        if self.token in ("-", "!", "~"):
            left: Any = ast.UnaryExpression(ast.UnaryOperator[self.take()], self.expression(_UNARY))
        elif self.accept("+"):
            left = self.expression(_UNARY)
        else:
            left = self._atom()
            while self.token == "[":
                left = ast.IndexExpression(left, self.index())
        while True:
            symbol = "**" if self.token == "^" and self.in_angle else self.token
            if (precedence := _PRECEDENCE.get(symbol, -1)) < level:
                return left
            self.take()
            right = self.expression(precedence + (symbol != "**"))
            left = ast.BinaryExpression(ast.BinaryOperator[symbol], left, right)

    def value(self) -> Any:
        """What may be assigned: also a measurement, a list in braces or a concatenation."""
        if self.accept("measure"):
            return ast.QuantumMeasurement(self.operand())
        if self.accept("{"):
            return ast.ArrayLiteral(self.listed(self.value, "}"))
        value = self.expression()
        while self.accept("++"):
            value = ast.Concatenation(value, self.expression())
        return value

    def operand(self) -> Any:
        # Most of a long file is operands such as `q[0]`, so each is parsed only once.
        if plain := _PLAIN_OPERAND.match(self.text, self.start):
            if plain[0] not in self._operands:
                self.released -= 4  # It stays in memory.
                index: Any = [ast.IntegerLiteral(int(plain[2]))]
                self._operands[plain[0]] = ast.IndexedIdentifier(ast.Identifier(plain[1]), [index])
            self.skip_to(plain.end())
            return self._operands[plain[0]]
        name, indices = self.identifier(), []
        while self.token == "[":
            indices.append(self.index())
        return ast.IndexedIdentifier(name, indices) if indices else name

    def index(self) -> Any:
        self.expect("[")
        if self.accept("{"):
            chosen = ast.DiscreteSet(self.listed(self.expression, "}"))
            self.expect("]")
            return chosen
        if self.token == "]":
            self.fail("an index")
        return self.listed(self.range, "]")

    def range(self) -> Any:
        """A range, `start:end` or `start:step:end`, or else an expression."""
        parts = [None if self.token == ":" else self.expression()]
        while len(parts) < 3 and self.accept(":"):
            parts.append(None if self.token in (":", ",", "]") else self.expression())
        if len(parts) == 1:
            return parts[0]
        return ast.RangeDefinition(parts[0], parts[-1], parts[1] if len(parts) == 3 else None)

    def enclosed(self, brackets: str) -> Any:
        self.expect(brackets[0])
        inside = self.expression()
        self.expect(brackets[1])
        return inside

    def size(self) -> Any:
        return self.enclosed("[]") if self.token == "[" else None

    def type(self) -> Any:
        if self.token not in TYPES:
            self.fail("a type")
        name = self.take()
        if name in _SIZED:
            return _SIZED[name](self.size())
        if name in _UNSIZED:
            return _UNSIZED[name]()
        if name == "complex" and self.token != "[":
            return ast.ComplexType(None)
        self.expect("[")
        base = self.type()
        if name == "complex":
            self.expect("]")
            return ast.ComplexType(base)
        self.expect(",")
        if self.accept("#"):
            self.expect("dim")
            self.expect("=")
        return ast.ArrayType(base, self.listed(self.expression, "]"))

    def skip_brackets(self) -> str:
        """The text inside a pair of round brackets, unparsed."""
        start, depth = self.end, 1
        self.expect("(")
        while depth := depth + (self.token == "(") - (self.token == ")"):
            if not self.take():
                self.fail("')'")
        inside = self.text[start : self.start]
        self.take()
        return inside

    def _atom(self) -> Any:
        token = self.token
        if token == "(":
            return self.enclosed("()")
        if token.lstrip(".")[:1].isdecimal():
            return self._number()
        if self.version == 3:
            if token in TYPES:
                return ast.Cast(self.type(), self.enclosed("()"))
            if token in ("true", "false"):
                return ast.BooleanLiteral(self.take() == "true")
            if re.fullmatch(r'"[01][01_]*"', token):
                digits = self.take()[1:-1].replace("_", "")
                return ast.BitstringLiteral(int(digits, 2), len(digits))
            if self.accept("durationof"):
                self.skip_brackets()
                return ast.DurationOf([])
        name = self.identifier()
        if self.accept("("):
            return ast.FunctionCall(name, self.listed(self.expression, ")"))
        return name

    def _number(self) -> Any:
        text = self.take()
        if text[1:2] in ("x", "X", "o", "b", "B"):
            return ast.IntegerLiteral(int(text, 0))
        if self.accept("im"):
            return ast.ImaginaryLiteral(float(text))
        if self.token in _UNITS:
            return ast.DurationLiteral(float(text), _UNITS[self.take()])
        if self.in_angle or not text.replace("_", "").isdecimal():
            return ast.FloatLiteral(float(text))
        return ast.IntegerLiteral(int(text))
