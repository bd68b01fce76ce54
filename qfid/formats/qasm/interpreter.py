"""Execute a program's statements, and so build its circuit."""

from typing import Any

from openqasm3 import ast
from qiskit.circuit import Reset

from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.builder import Builder
from qfid.formats.qasm.control import Control
from qfid.formats.qasm.evaluator import DEVICE_TIME, Evaluator
from qfid.formats.qasm.flow import Flow
from qfid.formats.qasm.gates import Gates
from qfid.formats.qasm.library import INCLUDES, Library
from qfid.formats.qasm.memory import Cell, Memory
from qfid.formats.qasm.parser import Opaque
from qfid.formats.qasm.pending import unknown
from qfid.formats.qasm.pragmas import follow_pragma
from qfid.formats.qasm.shortcut import Shortcut
from qfid.formats.qasm.subroutines import Subroutines
from qfid.messages import counted, plain

_GLOBAL = (
    ast.Include,
    ast.QubitDeclaration,
    ast.QuantumGateDefinition,
    ast.SubroutineDefinition,
    ast.ExternDeclaration,
    Opaque,
)


class Interpreter:
    def __init__(self, library: Library, version: int, budget: Budget) -> None:
        self._budget = budget
        self._flow = Flow(budget)
        self.builder = Builder(self._flow)
        self.memory = memory = Memory(self._flow)
        self._evaluator = evaluator = Evaluator(memory, self.builder, version, self._call)
        self._control = Control(memory, evaluator, self._flow, self.run)
        self._gates = Gates(library, memory, evaluator, self.builder, self._control.gate_body)
        self.shortcut = Shortcut(self._gates, evaluator, budget)
        self._subroutines = Subroutines(memory, evaluator, self._control)

    def run(self, statements: list[Any]) -> None:
        for node in statements:
            # After `end`, later declarations still say how many qubits there are.
            if self._flow.guard is False and not self.memory.is_global:
                return
            self._budget.line = node.span.start_line
            self._budget.spend(1)
            if isinstance(node, _GLOBAL) or (self.memory.is_global and _declares_constant(node)):
                self._declare_globally(node)
            elif self._flow.guard is not False:
                self._execute(node)

    def _call(self, node: ast.FunctionCall) -> Any:
        return self._subroutines.call(node)

    def _execute(self, node: Any) -> None:
        evaluator, control, memory = self._evaluator, self._control, self.memory
        match node:
            case ast.QuantumGate():
                self._gates.call(node)
            case ast.QuantumMeasurementStatement(target=None):
                evaluator.value(node.measure)
            case ast.QuantumMeasurementStatement():
                self._assign(evaluator.place(node.target), node.measure)
            case ast.QuantumReset():
                self._gates.apply(Reset(), [evaluator.wires(node.qubits)])
            case ast.QuantumBarrier() | ast.DelayInstruction():
                self._budget.spend(len(node.qubits))
                for operand in node.qubits:
                    evaluator.wires(operand)
            case ast.ClassicalAssignment() if node.op.name == "=":
                self._assign(evaluator.place(node.lvalue), node.rvalue)
            case ast.ClassicalAssignment():
                place, value = evaluator.place(node.lvalue), evaluator.value(node.rvalue)
                memory.write(place, evaluator.operate(node.op.name[:-1], memory.read(place), value))
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                memory.declare(node.identifier.name, self._variable(node))
            case ast.AliasStatement():
                memory.declare(node.target.name, evaluator.place(node.value))
            case ast.ExpressionStatement():
                evaluator.value(node.expression)
            case ast.BranchingStatement():
                control.branch(node)
            case ast.SwitchStatement():
                control.switch(node)
            case ast.ForInLoop():
                control.for_loop(node)
            case ast.WhileLoop():
                control.while_loop(node)
            case ast.Box():
                control.block(node.body)
            case ast.CompoundStatement():
                control.block(node.statements)
            case ast.BreakStatement():
                control.jump("break")
            case ast.ContinueStatement():
                control.jump("continue")
            case ast.ReturnStatement():
                control.jump("return", node.expression and evaluator.value(node.expression))
            case ast.EndStatement() if not memory.in_gate:
                self._flow.guard = False
            case ast.Pragma() if not memory.in_gate:
                follow_pragma(node.command, evaluator, self._gates, self._budget)
            case _:
                raise InputError("this statement is not allowed in a gate")

    def _declare_globally(self, node: Any) -> None:
        if not self.memory.is_global:
            raise InputError("qubits, gates, subroutines and includes cannot be inside a block")
        match node:
            case ast.Include():
                if node.filename not in INCLUDES:
                    raise InputError(
                        "qfid opens no file that a circuit includes "
                        f"('{plain(node.filename)}'), and has only {', '.join(INCLUDES)} built "
                        "in; paste the definitions in"
                    )
                self._gates.library |= INCLUDES[node.filename]
            case ast.QubitDeclaration():
                size = node.size and self._evaluator.size(node.size, "qubits")
                wires = self.builder.declare(size or 1)
                self.memory.declare(node.qubit.name, wires if size else wires[0])
            case ast.QuantumGateDefinition():
                self._gates.define(node)
            case Opaque():
                self._gates.opaque.add(node.name.name)
            case ast.ConstantDeclaration():
                self._execute(node)
            case _:
                self._subroutines.define(node)

    def _variable(self, node: Any) -> Any:
        evaluator, declared, shape = self._evaluator, node.type, []
        if isinstance(declared, ast.ArrayType):
            shape = [evaluator.size(each, "items of an array") for each in declared.dimensions]
            declared = declared.base_type
        kind = evaluator.type(declared)
        if isinstance(node, ast.IODeclaration):
            value: Any = unknown(
                f"the circuit has unbound parameters ({plain(node.identifier.name)}); give each "
                "input a value, by declaring it const"
            )
            for size in reversed(shape):
                value = [value] * size
            return self.memory.allocate(kind, shape, value, constant=True)
        if node.init_expression is None:
            return self.memory.allocate(
                kind, shape, DEVICE_TIME if kind.name == "stretch" else None
            )
        if kind.name == "bit" and not shape:
            self._check_width(kind.bits, node.init_expression)
        if (value := evaluator.value(node.init_expression)) is None:
            raise InputError("the subroutine returns no value")
        return self.memory.allocate(kind, shape, value, _declares_constant(node))

    def _assign(self, place: Any, node: Any) -> None:
        self._check_width(len(place) if isinstance(place, list) else _scalar_bits(place), node)
        self.memory.write(place, self._evaluator.value(node))

    def _check_width(self, width: int, node: Any) -> None:
        if isinstance(node, ast.QuantumMeasurement):
            given = len(self._evaluator.wires(node.qubit))
        else:
            given = node.width if isinstance(node, ast.BitstringLiteral) else width
        if given != width:
            raise InputError(f"{counted(given, 'bit')} cannot be stored in {width}")


def _scalar_bits(place: Any) -> int:
    return place.type.bits if isinstance(place, Cell) else 1


def _declares_constant(node: Any) -> bool:
    return isinstance(node, ast.ConstantDeclaration)
