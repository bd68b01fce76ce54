"""OpenQASM 3. Qiskit's importer expands as it reads, so the syntax tree is measured first."""

import contextlib
import io
import re
from collections.abc import Iterable
from typing import Any

import openqasm3
import qiskit_qasm3_import
from openqasm3 import ast
from qiskit import QuantumCircuit

from qfid import limits
from qfid.compiler.size import GATES_PER_CONTROL, check_gates, check_nesting, check_width
from qfid.errors import InputError
from qfid.messages import check_limit, plain


def parse_qasm3(text: str) -> QuantumCircuit:
    check_limit(len(text), limits.MAX_QASM3_BYTES, "bytes of OpenQASM 3", "save it as QPY")
    tokens = len(re.findall(r"[\w.]+|\S", text))
    check_limit(tokens, limits.MAX_QASM3_TOKENS, "tokens of OpenQASM 3", "save it as QPY")
    check_width(max((float(index) + 1 for index in re.findall(r"\$(\d+)", text)), default=0))
    program = _syntax_tree(text)
    _Gauge().block(program.statements, 0)
    return qiskit_qasm3_import.convert(program)


def _syntax_tree(text: str) -> ast.Program:
    # ANTLR's usual two stages: its simple prediction mode is over ten times faster on `q[0]`, and
    # either gives the same tree or fails. Only then is the full parser needed.
    with contextlib.suppress(Exception):
        return _quick_syntax_tree(text)
    try:
        with contextlib.redirect_stderr(io.StringIO()):  # ANTLR prints the file's text raw.
            return openqasm3.parse(text)
    except openqasm3.parser.QASM3ParsingError as error:
        causes = getattr(error.__cause__, "args", ())
        if not causes or (token := getattr(causes[0], "offendingToken", None)) is None:
            raise
        raise InputError(
            f"line {token.line}: '{plain(token.text)}' is not valid OpenQASM 3 here"
        ) from error


def _quick_syntax_tree(text: str) -> ast.Program:
    from antlr4 import BailErrorStrategy, CommonTokenStream, InputStream, PredictionMode
    from openqasm3.parser import QASMNodeVisitor, qasm3Lexer, qasm3Parser

    complaints = io.StringIO()
    with contextlib.redirect_stderr(complaints):
        parser = qasm3Parser(CommonTokenStream(qasm3Lexer(InputStream(text))))
        parser._interp.predictionMode = PredictionMode.SLL
        parser._errHandler = BailErrorStrategy()
        tree = parser.program()
    if complaints.getvalue():  # The lexer only reports a character that it skips.
        raise SyntaxError
    return QASMNodeVisitor().visitProgram(tree)


class _Gauge:
    """Estimates, statement by statement, what the importer would build, and refuses too much."""

    def __init__(self) -> None:
        self._gates: dict[str, tuple[float, int]] = {}  # Size and nesting depth.
        self._registers: dict[str, float] = {}
        self._bits = {"qubits": 0.0, "classical bits": 0.0}
        self._built = 0.0

    def block(self, statements: Iterable[Any], depth: int) -> tuple[float, int]:
        """The gates in a block, and the depth that they reach."""
        check_nesting(depth)
        total, deepest = 0.0, depth
        for statement in statements:
            gates, reached = self._statement(statement, depth)
            total, deepest = total + gates, max(deepest, reached)
        check_nesting(deepest)
        return total, deepest

    def _statement(self, node: Any, depth: int) -> tuple[float, int]:
        if isinstance(node, ast.QubitDeclaration):
            self._declare(node.qubit.name, node.size, "qubits")
        elif isinstance(node, ast.ClassicalDeclaration) and isinstance(node.type, ast.BitType):
            self._declare(node.identifier.name, node.type.size, "classical bits")
        elif isinstance(node, ast.AliasStatement):
            self._registers[node.target.name] = self._width(node.value)
            check_width(self._registers[node.target.name])
            self._build(self._registers[node.target.name])
        elif isinstance(node, ast.QuantumGateDefinition):
            self._gates[node.name.name] = self.block(node.body, 1)
        elif isinstance(node, ast.QuantumGate | ast.QuantumPhase):
            name = node.name.name if isinstance(node, ast.QuantumGate) else "gphase"
            gates, nesting = self._gates.get(name, (1, 0))
            for modifier in reversed(node.modifiers):
                gates = _modified(max(gates, 1), modifier, len(node.qubits))
            repeats = max(map(self._width, node.qubits), default=1)
            return self._build(max(gates, 1) * repeats), depth + nesting
        elif isinstance(node, ast.QuantumMeasurementStatement):
            return self._build(self._width(getattr(node.measure, "qubit", None))), depth
        elif isinstance(node, ast.QuantumReset | ast.QuantumBarrier | ast.DelayInstruction):
            operands = node.qubits if isinstance(node.qubits, list) else [node.qubits]
            return self._build(sum(map(self._width, operands)) or self._bits["qubits"]), depth
        else:  # Loops are built once, and counted in full with the circuit.
            condition = getattr(node, "condition", None) or getattr(node, "while_condition", None)
            self._build(self._width(getattr(condition, "lhs", condition)) * (depth + 1) / 8)
            fields = ("if_block", "else_block", "block", "body")
            if inner := [each for field in fields for each in getattr(node, field, ())]:
                return self.block(inner, depth + 1)
        return 0, depth

    def _declare(self, name: str, size: Any, kind: str) -> None:
        self._registers[name] = 1 if size is None else _whole_number(size)
        self._bits[kind] += self._registers[name]
        check_width(self._bits[kind], kind)

    def _width(self, node: Any) -> float:
        """At most how many bits an operand stands for."""
        if isinstance(node, ast.Concatenation):
            return self._width(node.lhs) + self._width(node.rhs)
        if isinstance(node, ast.IndexedIdentifier):
            return self._slice_width(node.name, node.indices[-1])
        if isinstance(node, ast.IndexExpression):
            return self._slice_width(node.collection, node.index)
        return self._registers.get(getattr(node, "name", ""), 1)

    def _slice_width(self, base: Any, index: Any) -> float:
        if isinstance(index, ast.DiscreteSet):
            return len(index.values)
        return self._width(base) if isinstance(index[0], ast.RangeDefinition) else 1

    def _build(self, gates: float) -> float:
        self._built += gates
        check_gates(self._built)
        return gates


def _modified(gates: float, modifier: ast.QuantumGateModifier, qubits: int) -> float:
    if modifier.modifier is ast.GateModifierName.pow:  # The importer raises a dense matrix.
        return gates + 4.0 ** min(qubits, 100)
    if modifier.modifier is not ast.GateModifierName.inv:
        controls = 1 if modifier.argument is None else _whole_number(modifier.argument)
        check_width(controls)
        return gates * GATES_PER_CONTROL * controls
    return gates


def _whole_number(node: Any) -> int:
    if not isinstance(node, ast.IntegerLiteral):
        raise InputError(f"line {node.span.start_line}: write this size as a plain whole number")
    return min(node.value, 10**18)
