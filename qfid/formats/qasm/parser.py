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

_JUMPS = {"break": ast.BreakStatement, "continue": ast.ContinueStatement, "end": ast.EndStatement}
_DEFINITIONS = (ast.QuantumGateDefinition, ast.SubroutineDefinition)
_ASSIGNMENTS = set(ast.AssignmentOperator.__members__)
_QISKIT_PARAMETER = re.compile(r"\b(?:param|_gate_p_)\d")
_QISKIT_LOOP_VARIABLE = re.compile(r"_+loop_i_\d+")


@dataclass
class LabelledGate(ast.QuantumGate):
    """A call of a gate that Qiskit defined with its arguments already filled in.

    Qiskit writes them in the call too, but as Python prints them, such as `0.8j` or `+`. `labels`
    holds that text.
    """

    labels: str = ""


@dataclass
class OpaqueDeclaration(ast.Statement):
    """OpenQASM 2's declaration of a gate without a definition."""

    name: ast.Identifier


class Parser(ExpressionParser):
    """A parser of whole programs. The method for a statement starts after its keyword."""

    def __init__(self, text: str, version: int) -> None:
        super().__init__(text, version)
        self._labelled_gates: set[str] = set()
        self._gates_without_qubits = {"gphase"}  # Their calls look like a function's.
        self._keywords: dict[str, Callable[[], Any]] = {
            "include": self._include,
            "qreg": self._qreg,
            "creg": self._creg,
            "gate": self._gate_definition,
            "opaque": self._opaque,
            "measure": self._measurement,
            "reset": self._reset,
            "barrier": self._barrier,
            "if": self._if,
        }
        if version == 3:
            self._keywords |= {
                "qubit": self._qubits,
                "const": self._constant,
                "input": self._input,
                "output": self._declaration,
                "let": self._alias,
                "def": self._subroutine,
                "extern": self._extern,
                "nop": self._barrier,
                "delay": self._delay,
                "box": self._box,
                "for": self._for,
                "while": self._while,
                "switch": self._switch,
                "return": self._return,
            }

    def program(self) -> Iterator[Any]:
        """The statements, each parsed only when the one before it has been dealt with."""
        if self.accept("OPENQASM"):
            self.take()
            self.expect(";")
        while self.token:
            count_before = self.count
            statement = self._statement()
            if not isinstance(statement, _DEFINITIONS):
                self.released += self.count - count_before
            yield statement

    def _statement(self) -> Any:
        line = self.line
        word = self.token
        if word in self._keywords:
            self.take()
            node = self._keywords[word]()
        elif word in ("#", "@", "pragma"):  # An annotation is a pragma about one statement.
            command = self.rest_of_line().removeprefix("pragma")
            node = ast.Pragma(command.strip())
        elif self.version == 2:
            node = self._call_or_assignment()
        elif word in TYPES:
            node = self._declaration()
        elif word in _JUMPS:
            self.take()
            self.expect(";")
            node = _JUMPS[word]()
        elif word == "{":
            node = ast.CompoundStatement(self._block())
        elif word in ("cal", "defcal", "defcalgrammar"):
            raise InputError("qfid cannot tell what pulses do to the state; write gates instead")
        else:
            node = self._call_or_assignment()
        node.span = ast.Span(start_line=line, start_column=0, end_line=line, end_column=0)
        return node

    def _block(self) -> list[Any]:
        """The statements in a pair of braces."""
        self.expect("{")
        statements = []
        while not self.accept("}"):
            statements.append(self._statement())
        return statements

    def _body(self) -> list[Any]:
        """The statements of a branch or a loop: a block, or a single one."""
        if self.token == "{":
            return self._block()
        return [self._statement()]

    # Calls and assignments, which start with no keyword.

    def _call_or_assignment(self) -> Any:
        modifiers = []
        while self.version == 3 and self.token in ("ctrl", "negctrl", "inv", "pow"):
            modifiers.append(self._modifier())
        name = self.operand()
        if not modifiers and self.token in _ASSIGNMENTS:
            return self._assignment(name)
        if isinstance(name, ast.IndexedIdentifier):  # A gate may be given a duration.
            if self.version == 2 or self.token == ";":
                self.fail(expected="'='")
            name = name.name
        return self._call(name, modifiers)

    def _modifier(self) -> ast.QuantumGateModifier:
        word = self.take()
        argument = None
        if word == "pow" or self.token == "(":
            argument = self.parenthesised()
        self.expect("@")
        return ast.QuantumGateModifier(ast.GateModifierName[word], argument)

    def _assignment(self, target: Any) -> Any:
        symbol = self.take()
        value = self.value()
        self.expect(";")
        if symbol == "=" and isinstance(value, ast.QuantumMeasurement):
            return ast.QuantumMeasurementStatement(value, target)
        return ast.ClassicalAssignment(target, ast.AssignmentOperator[symbol], value)

    def _call(self, name: ast.Identifier, modifiers: list[Any]) -> Any:
        """A call of a gate or a subroutine, from after its name."""
        if name.name in self._labelled_gates and self.token == "(":
            labels = self.skip_brackets()
            qubits = self.items(self.operand, end=";")
            return LabelledGate(modifiers, name, arguments=[], qubits=qubits, labels=labels)

        arguments = []
        if self.accept("("):
            self.in_angle = self.version == 2
            arguments = self.items(self.expression, end=")")
            self.in_angle = False
        qubits = self.items(self.operand, end=";")
        if qubits or modifiers or name.name in self._gates_without_qubits:
            return ast.QuantumGate(modifiers, name, arguments, qubits)
        return ast.ExpressionStatement(ast.FunctionCall(name, arguments))

    # Declarations.

    def _include(self) -> ast.Include:
        filename = self.take().strip("\"'")
        self.expect(";")
        return ast.Include(filename)

    def _qreg(self) -> ast.QubitDeclaration:
        name = self.identifier()
        size = self.size()
        self.expect(";")
        return ast.QubitDeclaration(name, size)

    def _creg(self) -> ast.ClassicalDeclaration:
        name = self.identifier()
        size = self.size()
        self.expect(";")
        return ast.ClassicalDeclaration(ast.BitType(size), name)

    def _qubits(self) -> ast.QubitDeclaration:
        name, size = self._name_and_size()
        self.expect(";")
        return ast.QubitDeclaration(name, size)

    def _name_and_size(self) -> tuple[ast.Identifier, Any]:
        """A name, and the size that stands before or after it."""
        size = self.size()
        name = self.identifier()
        if size is None:
            size = self.size()
        return name, size

    def _declaration(self) -> ast.ClassicalDeclaration:
        kind = self.type()
        name = self.identifier()
        if isinstance(kind, ast.BitType) and kind.size is None:
            kind.size = self.size()  # Early drafts put the size after the name.
        value = self.value() if self.accept("=") else None
        self.expect(";")
        return ast.ClassicalDeclaration(kind, name, value)

    def _constant(self) -> ast.ConstantDeclaration:
        kind = self.type()
        name = self.identifier()
        self.expect("=")
        value = self.value()
        self.expect(";")
        return ast.ConstantDeclaration(kind, name, value)

    def _input(self) -> ast.IODeclaration:
        kind = self.type()
        name = self.identifier()
        self.expect(";")
        return ast.IODeclaration(ast.IOKeyword.input, kind, name)

    def _alias(self) -> ast.AliasStatement:
        name = self.identifier()
        self.expect("=")
        value = self.value()
        self.expect(";")
        return ast.AliasStatement(name, value)

    # Definitions of gates and subroutines.

    def _opaque(self) -> OpaqueDeclaration:
        return OpaqueDeclaration(self._name_of_signature())

    def _extern(self) -> ast.ExternDeclaration:
        return ast.ExternDeclaration(self._name_of_signature(), arguments=[])

    def _name_of_signature(self) -> ast.Identifier:
        """The name that starts a signature, whose other tokens are skipped."""
        name = self.identifier()
        while self.token and self.token != ";":
            self.take()
        self.expect(";")
        return name

    def _gate_definition(self) -> ast.QuantumGateDefinition:
        name = self.identifier()
        parameters = self.items(self.identifier, end=")") if self.accept("(") else []
        qubits = self.items_before(self.identifier, end="{")
        if not qubits:
            self._gates_without_qubits.add(name.name)
        body_start = self.start
        body = self._block()
        if self._are_filled_in(parameters, body_start):
            self._labelled_gates.add(name.name)
            parameters = []
        return ast.QuantumGateDefinition(name, parameters, qubits, body)

    def _are_filled_in(self, parameters: list[ast.Identifier], body_start: int) -> bool:
        """Whether Qiskit named these parameters, and the body that was just read uses none."""
        if not parameters:
            return False
        if not all(_QISKIT_PARAMETER.match(parameter.name) for parameter in parameters):
            return False
        return not _QISKIT_PARAMETER.search(self.text, body_start, self.start)

    def _subroutine(self) -> ast.SubroutineDefinition:
        name = self.identifier()
        self.expect("(")
        parameters = self.items(self._subroutine_parameter, end=")")
        return_type = self.type() if self.accept("->") else None
        body = self._block()
        return ast.SubroutineDefinition(name, parameters, body, return_type)

    def _subroutine_parameter(self) -> Any:
        if self.accept("qubit") or self.accept("qreg"):
            name, size = self._name_and_size()
            return ast.QuantumArgument(name, size)
        if self.accept("creg"):
            name = self.identifier()
            return ast.ClassicalArgument(ast.BitType(self.size()), name)
        access = None
        if self.token in ("readonly", "mutable"):
            access = ast.AccessControl[self.take()]
        kind = self.type()
        name = self.identifier()
        return ast.ClassicalArgument(kind, name, access)

    # Quantum operations that are not gates.

    def _measurement(self) -> ast.QuantumMeasurementStatement:
        measurement = ast.QuantumMeasurement(self.operand())
        target = self.operand() if self.accept("->") else None
        self.expect(";")
        return ast.QuantumMeasurementStatement(measurement, target)

    def _reset(self) -> ast.QuantumReset:
        qubits = self.operand()
        self.expect(";")
        return ast.QuantumReset(qubits)

    def _barrier(self) -> ast.QuantumBarrier:
        return ast.QuantumBarrier(self.items(self.operand, end=";"))

    def _delay(self) -> ast.DelayInstruction:
        duration = self.size()
        qubits = self.items(self.operand, end=";")
        return ast.DelayInstruction(duration, qubits)

    def _box(self) -> ast.Box:
        duration = self.size()
        return ast.Box(duration, self._block())

    # Control flow.

    def _if(self) -> ast.BranchingStatement:
        condition = self.parenthesised()
        if_block = self._body()
        else_block = self._body() if self.accept("else") else []
        return ast.BranchingStatement(condition, if_block, else_block)

    def _for(self) -> ast.ForInLoop:
        kind: Any = self.type() if self.token in TYPES else None  # Early drafts give no type.
        name = self.identifier()
        if _QISKIT_LOOP_VARIABLE.fullmatch(name.name):
            kind = ast.FloatType()  # Qiskit writes i/4 for a real quotient.
        self.expect("in")
        values = self._loop_values()
        return ast.ForInLoop(kind, name, values, self._body())

    def _loop_values(self) -> Any:
        if self.accept("{"):
            return ast.DiscreteSet(self.items(self.expression, end="}"))
        if self.accept("["):
            values = self.range()
            self.expect("]")
            return values
        return self.expression()

    def _while(self) -> ast.WhileLoop:
        condition = self.parenthesised()
        return ast.WhileLoop(condition, self._body())

    def _switch(self) -> ast.SwitchStatement:
        target = self.parenthesised()
        self.expect("{")
        cases = []
        while self.accept("case"):
            values = self.items_before(self.expression, end="{")
            body = ast.CompoundStatement(self._block())
            cases.append((values, body))
        default = ast.CompoundStatement(self._block()) if self.accept("default") else None
        self.expect("}")
        return ast.SwitchStatement(target, cases, default)

    def _return(self) -> ast.ReturnStatement:
        value = None if self.token == ";" else self.value()
        self.expect(";")
        return ast.ReturnStatement(value)
