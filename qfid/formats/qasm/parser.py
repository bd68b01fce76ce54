"""The grammar of statements, for both versions of OpenQASM.

The tree is that of the reference package, `openqasm3`. Its parser is not used, because it rejects
what SDKs write (a pragma in a box, a reset in a gate, OpenQASM 2) and is many times slower.
"""

import re
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from typing import Any

from openqasm3 import ast

from qfid.errors import InputError
from qfid.formats.qasm.expression_parser import TYPES, ExpressionParser

_VERSION_2 = {"include", "qreg", "creg", "gate", "opaque", "measure", "reset", "barrier", "if"}
_JUMPS = {"break": ast.BreakStatement, "continue": ast.ContinueStatement, "end": ast.EndStatement}
_QISKIT_PARAMETER = re.compile(r"\b(?:param|_gate_p_)\d")


@dataclass
class LabelledGate(ast.QuantumGate):
    """A call of a gate that Qiskit defined with its arguments already filled in.

    It writes them in the call too, but as Python prints them, such as `0.8j` or `+`.
    """

    labels: str = ""


@dataclass
class Opaque(ast.Statement):
    name: ast.Identifier


class Parser(ExpressionParser):
    def __init__(self, text: str, version: int) -> None:
        super().__init__(text, version)
        self._labelled: set[str] = set()
        self._phases = {"gphase"}  # Gates on no qubits, whose calls look like a function's.
        # Each rule starts after its keyword.
        rules: dict[str, Callable[[], Any]] = {
            "include": lambda: self._ended(ast.Include(self.take().strip("\"'"))),
            "qreg": lambda: self._ended(ast.QubitDeclaration(self.identifier(), self.size())),
            "qubit": self._qubits,
            "creg": self._old_bits,
            "const": self._constant,
            "input": self._input,
            "output": self._declaration,
            "let": self._alias,
            "gate": self._gate_definition,
            "opaque": lambda: Opaque(self._declared_name()),
            "def": self._subroutine,
            "extern": lambda: ast.ExternDeclaration(self._declared_name(), []),
            "measure": self._measurement,
            "reset": lambda: self._ended(ast.QuantumReset(self.operand())),
            "barrier": self._idle,
            "nop": self._idle,
            "delay": lambda: ast.DelayInstruction(self.size(), self.listed(self.operand, ";")),
            "box": lambda: ast.Box(self.size(), self._block()),
            "if": self._if,
            "for": self._for,
            "while": lambda: ast.WhileLoop(self.enclosed("()"), self._body()),
            "switch": self._switch,
            "return": self._return,
        }
        self._rules = {word: rules[word] for word in (rules if version == 3 else _VERSION_2)}

    def program(self) -> Iterator[Any]:
        """The statements, each parsed only when the one before it has been dealt with."""
        if self.accept("OPENQASM"):
            self.take()
            self.expect(";")
        while self.token:
            start = self.count
            statement = self._statement()
            if not isinstance(statement, ast.QuantumGateDefinition | ast.SubroutineDefinition):
                self.released += self.count - start
            yield statement

    def _statement(self) -> Any:
        line, word = self.line, self.token
        if word in self._rules:
            node = self._rules[self.take()]()
        elif word in ("#", "@", "pragma"):  # An annotation is a pragma about one statement.
            node = ast.Pragma(self.rest_of_line().removeprefix("pragma").strip())
        elif self.version == 2:
            node = self._call_or_assignment()
        elif word in TYPES:
            node = self._declaration()
        elif word in _JUMPS:
            node = self._ended(_JUMPS[self.take()]())
        elif word == "{":
            node = ast.CompoundStatement(self._block())
        elif word in ("cal", "defcal", "defcalgrammar"):
            raise InputError("qfid cannot tell what pulses do to the state; write gates instead")
        else:
            node = self._call_or_assignment()
        node.span = ast.Span(line, 0, line, 0)
        return node

    def _ended(self, node: Any) -> Any:
        self.expect(";")
        return node

    def _block(self) -> list[Any]:
        self.expect("{")
        statements = []
        while not self.accept("}"):
            statements.append(self._statement())
        return statements

    def _until_block(self, item: Callable[[], Any]) -> list[Any]:
        items = []
        while self.token != "{":
            items.append(item())
            if not self.accept(","):
                break
        return items

    def _body(self) -> list[Any]:
        return self._block() if self.token == "{" else [self._statement()]

    def _call_or_assignment(self) -> Any:
        modifiers = []
        while self.version == 3 and self.token in ("ctrl", "negctrl", "inv", "pow"):
            kind = ast.GateModifierName[self.take()]
            given = self.token == "(" or kind.name == "pow"
            modifiers.append(ast.QuantumGateModifier(kind, self.enclosed("()") if given else None))
            self.expect("@")
        name = self.operand()
        if not modifiers and self.token in ast.AssignmentOperator.__members__:
            operator, value = ast.AssignmentOperator[self.take()], self.value()
            if isinstance(value, ast.QuantumMeasurement) and operator.name == "=":
                return self._ended(ast.QuantumMeasurementStatement(value, name))
            return self._ended(ast.ClassicalAssignment(name, operator, value))
        if isinstance(name, ast.IndexedIdentifier):  # A gate may be given a duration.
            if self.version == 2 or self.token == ";":
                self.fail("'='")
            name = name.name
        if name.name in self._labelled and self.token == "(":
            labels = self.skip_brackets()
            return LabelledGate(modifiers, name, [], self.listed(self.operand, ";"), None, labels)
        self.in_angle = self.version == 2
        arguments = self.listed(self.expression, ")") if self.accept("(") else []
        self.in_angle = False
        if self.token == ";" and not modifiers and name.name not in self._phases:
            return self._ended(ast.ExpressionStatement(ast.FunctionCall(name, arguments)))
        return ast.QuantumGate(modifiers, name, arguments, self.listed(self.operand, ";"))

    def _qubits(self) -> Any:
        size, name = self.size(), self.identifier()
        return self._ended(ast.QubitDeclaration(name, size or self.size()))

    def _old_bits(self) -> Any:
        name = self.identifier()
        return self._ended(ast.ClassicalDeclaration(ast.BitType(self.size()), name))

    def _declaration(self) -> Any:
        kind, name = self.type(), self.identifier()
        if isinstance(kind, ast.BitType):  # Early drafts put the size after the name.
            kind.size = kind.size or self.size()
        value = self.value() if self.accept("=") else None
        return self._ended(ast.ClassicalDeclaration(kind, name, value))

    def _constant(self) -> Any:
        kind, name = self.type(), self.identifier()
        self.expect("=")
        return self._ended(ast.ConstantDeclaration(kind, name, self.value()))

    def _input(self) -> Any:
        return self._ended(ast.IODeclaration(ast.IOKeyword.input, self.type(), self.identifier()))

    def _alias(self) -> Any:
        name = self.identifier()
        self.expect("=")
        return self._ended(ast.AliasStatement(name, self.value()))

    def _declared_name(self) -> ast.Identifier:
        name = self.identifier()
        while self.token and self.token != ";":
            self.take()
        return self._ended(name)

    def _gate_definition(self) -> Any:
        name = self.identifier()
        parameters = self.listed(self.identifier, ")") if self.accept("(") else []
        if not (qubits := self._until_block(self.identifier)):
            self._phases.add(name.name)
        start, body = self.start, self._block()
        qiskits = parameters and all(_QISKIT_PARAMETER.match(each.name) for each in parameters)
        if qiskits and not _QISKIT_PARAMETER.search(self.text, start, self.start):
            self._labelled.add(name.name)
            parameters = []
        return ast.QuantumGateDefinition(name, parameters, qubits, body)

    def _subroutine(self) -> Any:
        name = self.identifier()
        self.expect("(")
        arguments = self.listed(self._argument, ")")
        result = self.type() if self.accept("->") else None
        return ast.SubroutineDefinition(name, arguments, self._block(), result)

    def _argument(self) -> Any:
        if self.accept("qubit") or self.accept("qreg"):
            size, name = self.size(), self.identifier()
            return ast.QuantumArgument(name, size or self.size())
        if self.accept("creg"):
            name = self.identifier()
            return ast.ClassicalArgument(ast.BitType(self.size()), name)
        access = ast.AccessControl[self.take()] if self.token in ("readonly", "mutable") else None
        return ast.ClassicalArgument(self.type(), self.identifier(), access)

    def _return(self) -> Any:
        return self._ended(ast.ReturnStatement(None if self.token == ";" else self.value()))

    def _measurement(self) -> Any:
        measurement = ast.QuantumMeasurement(self.operand())
        target = self.operand() if self.accept("->") else None
        return self._ended(ast.QuantumMeasurementStatement(measurement, target))

    def _idle(self) -> Any:
        return ast.QuantumBarrier(self.listed(self.operand, ";"))

    def _if(self) -> Any:
        condition, body = self.enclosed("()"), self._body()
        return ast.BranchingStatement(condition, body, self._body() if self.accept("else") else [])

    def _for(self) -> Any:
        kind = self.type() if self.token in TYPES else None  # Early drafts give no type.
        name = self.identifier()
        if re.fullmatch(r"_+loop_i_\d+", name.name):  # Qiskit's: it writes i/4 for a real quotient.
            kind = ast.FloatType()
        self.expect("in")
        if self.accept("{"):
            values = ast.DiscreteSet(self.listed(self.expression, "}"))
        elif self.accept("["):
            values = self.range()
            self.expect("]")
        else:
            values = self.expression()
        return ast.ForInLoop(kind, name, values, self._body())  # type: ignore[arg-type]

    def _switch(self) -> Any:
        target, cases = self.enclosed("()"), []
        self.expect("{")
        while self.accept("case"):
            values = self._until_block(self.expression)
            cases.append((values, ast.CompoundStatement(self._block())))
        default = ast.CompoundStatement(self._block()) if self.accept("default") else None
        self.expect("}")
        return ast.SwitchStatement(target, cases, default)
