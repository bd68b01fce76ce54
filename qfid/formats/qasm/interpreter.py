"""The interpreter, which executes a program's statements and so builds its circuit."""

import math
from typing import Any

from openqasm3 import ast
from qiskit.circuit import Delay, Reset

from qfid.errors import InputError
from qfid.formats.qasm.budget import StepBudget
from qfid.formats.qasm.builder import CircuitBuilder
from qfid.formats.qasm.builtin_gates import INCLUDES, GateLibrary
from qfid.formats.qasm.control_flow import ControlFlow, Subroutines
from qfid.formats.qasm.evaluator import DEVICE_TIME, Evaluator
from qfid.formats.qasm.formulas import Flow, unknown
from qfid.formats.qasm.gate_calls import GateCalls
from qfid.formats.qasm.memory import Memory, Variable, Wire
from qfid.formats.qasm.parser import OpaqueDeclaration
from qfid.formats.qasm.pragmas import follow_pragma
from qfid.formats.qasm.shortcut import Shortcut
from qfid.messages import counted, plain

_GLOBAL_DECLARATIONS = (
    ast.Include,
    ast.QubitDeclaration,
    ast.QuantumGateDefinition,
    ast.SubroutineDefinition,
    ast.ExternDeclaration,
    OpaqueDeclaration,
)
_LOST_DELAY = (
    "left out a delay, which matters only on a device; to keep it, write it outside any gate, "
    "with its length, unit and qubits, as in OpenQASM 3's delay[20us] q"
)


class Interpreter:
    """Executes declarations and assignments, and hands other statements to the part for them."""

    def __init__(self, library: GateLibrary, version: int, budget: StepBudget) -> None:
        self._budget = budget
        self._flow = Flow(budget)
        self.builder = CircuitBuilder(self._flow)
        self._memory = Memory(self._flow)
        self._evaluator = Evaluator(self._memory, self.builder, version=version, call=self._call)
        self._control = ControlFlow(self._memory, self._evaluator, self._flow, run=self.run)
        self._subroutines = Subroutines(self._memory, self._evaluator, self._control)
        self._gates = GateCalls(
            library, self._memory, self._evaluator, self.builder, run=self._control.gate_body
        )
        self.shortcut = Shortcut(self._gates, self._evaluator, budget)

    def run(self, statements: list[Any]) -> None:
        """Execute statements in order."""
        for node in statements:
            is_reached = self._flow.guard is not False
            # After `end`, later declarations still say how many qubits there are.
            if not is_reached and not self._memory.is_global:
                return
            self._budget.line = node.span.start_line
            self._budget.spend(1)
            if isinstance(node, _GLOBAL_DECLARATIONS):
                self._declare_globally(node)
            elif is_reached or isinstance(node, ast.ConstantDeclaration):
                self._execute(node)

    def _call(self, node: ast.FunctionCall) -> Any:
        """The result of a call, for the evaluator, which is made before the subroutines are."""
        return self._subroutines.call(node)

    def _execute(self, node: Any) -> None:
        match node:
            case ast.QuantumGate():
                self._gates.call(node)
            case ast.QuantumMeasurementStatement(target=None):
                self._evaluator.value(node.measure)
            case ast.QuantumMeasurementStatement():
                self._assign(node.target, node.measure)
            case ast.QuantumReset():
                self._gates.apply(Reset(), [self._evaluator.wires(node.qubits)])
            case ast.QuantumBarrier():
                self._wires(node.qubits)  # It is left out, but its qubits must exist.
            case ast.DelayInstruction():
                self._delay(node)
            case ast.ClassicalAssignment() if node.op.name == "=":
                self._assign(node.lvalue, node.rvalue)
            case ast.ClassicalAssignment():
                self._update(node)
            case ast.ClassicalDeclaration() | ast.ConstantDeclaration() | ast.IODeclaration():
                self._memory.declare(node.identifier.name, self._new_variable(node))
            case ast.AliasStatement():
                self._memory.declare(node.target.name, self._evaluator.place(node.value))
            case ast.ExpressionStatement():
                self._evaluator.value(node.expression)
            case ast.BranchingStatement():
                self._control.branch(node)
            case ast.SwitchStatement():
                self._control.switch(node)
            case ast.ForInLoop():
                self._control.for_loop(node)
            case ast.WhileLoop():
                self._control.while_loop(node)
            case ast.Box():
                self._control.block(node.body)
            case ast.CompoundStatement():
                self._control.block(node.statements)
            case ast.BreakStatement():
                self._control.jump("break")
            case ast.ContinueStatement():
                self._control.jump("continue")
            case ast.ReturnStatement(expression=None):
                self._control.jump("return")
            case ast.ReturnStatement():
                self._control.jump("return", self._evaluator.value(node.expression))
            case ast.EndStatement() if not self._memory.in_gate:
                self._flow.guard = False
            case ast.Pragma() if not self._memory.in_gate:
                follow_pragma(node.command, self._evaluator, self._gates, self._budget)
            case _:
                raise InputError("this statement is not allowed in a gate")

    def _declare_globally(self, node: Any) -> None:
        if not self._memory.is_global:
            raise InputError("qubits, gates, subroutines and includes cannot be inside a block")
        match node:
            case ast.Include():
                self._include(node.filename)
            case ast.QubitDeclaration():
                self._declare_qubits(node)
            case ast.QuantumGateDefinition():
                self._gates.define(node)
            case OpaqueDeclaration():
                self._declare_opaque(node.name.name)
            case ast.SubroutineDefinition() | ast.ExternDeclaration():
                self._subroutines.define(node)

    def _include(self, filename: str) -> None:
        if filename not in INCLUDES:
            raise InputError(
                f"qfid opens no file that a circuit includes ('{plain(filename)}'), and has only "
                f"{', '.join(INCLUDES)} built in; paste the definitions in"
            )
        self._gates.library |= INCLUDES[filename]

    def _declare_qubits(self, node: ast.QubitDeclaration) -> None:
        if node.size is None:
            (wire,) = self.builder.declare(size=1)
            self._memory.declare(node.qubit.name, wire)
        else:
            size = self._evaluator.size(node.size, of="qubits")
            self._memory.declare(node.qubit.name, self.builder.declare(size))

    def _declare_opaque(self, name: str) -> None:
        self._gates.opaque.add(name)
        if name == "delay":  # Qiskit's OpenQASM 2, which gives its length without the unit.
            self._budget.notice(_LOST_DELAY)

    def _wires(self, operands: list[Any]) -> list[list[Wire]]:
        """The qubits of each operand."""
        self._budget.spend(len(operands))
        return [self._evaluator.wires(operand) for operand in operands]

    def _delay(self, node: ast.DelayInstruction) -> None:
        """Let qubits wait, for the sake of a device that runs the circuit."""
        operands = self._wires(node.qubits)
        delay = _literal_delay(node.duration)
        if delay is None or not operands or self._memory.in_gate:
            self._budget.notice(_LOST_DELAY)
            return
        for wires in operands:
            self._budget.spend(len(wires))
            # Schedules pad qubits after their measurements, which must still count as final.
            waiting = [wire for wire in wires if wire not in self.builder.measured_wires]
            if waiting:
                self._gates.apply(delay, [waiting])

    def _new_variable(self, node: Any) -> Any:
        """The variable or the array that a declaration makes."""
        item_type = node.type
        shape = []
        if isinstance(node.type, ast.ArrayType):
            item_type = node.type.base_type
            for dimension in node.type.dimensions:
                shape.append(self._evaluator.size(dimension, of="items of an array"))
        kind = self._evaluator.type(item_type)

        if isinstance(node, ast.IODeclaration):
            value = _unbound_input(node.identifier.name, shape)
        elif node.init_expression is None:
            value = DEVICE_TIME if kind.name == "stretch" else None
        else:
            if kind.name == "bit" and not shape:
                self._check_width(node.init_expression, width=kind.bits)
            value = self._evaluator.value(node.init_expression)
            if value is None:
                raise InputError("the subroutine returns no value")
        is_constant = isinstance(node, ast.ConstantDeclaration | ast.IODeclaration)
        return self._memory.allocate(kind, value, shape=shape, constant=is_constant)

    def _assign(self, target: Any, expression: Any) -> None:
        place = self._evaluator.place(target)
        self._check_width(expression, width=_width_of(place))
        self._memory.write(place, self._evaluator.value(expression))

    def _update(self, node: ast.ClassicalAssignment) -> None:
        """Execute an assignment with an operator, such as `n += 1`."""
        place = self._evaluator.place(node.lvalue)
        right = self._evaluator.value(node.rvalue)
        left = self._memory.read(place)
        symbol = node.op.name.removesuffix("=")
        self._memory.write(place, self._evaluator.operate(symbol, left, right))

    def _check_width(self, expression: Any, *, width: int) -> None:
        """Refuse to store a measurement or a string of bits in a place of another width."""
        if isinstance(expression, ast.QuantumMeasurement):
            given = len(self._evaluator.wires(expression.qubit))
        elif isinstance(expression, ast.BitstringLiteral):
            given = expression.width
        else:
            return
        if given != width:
            raise InputError(f"{counted(given, 'bit')} cannot be stored in {width}")


def _literal_delay(duration: Any) -> Delay | None:
    """The delay for a duration such as `20us`, or None if the duration is not of that form."""
    if not isinstance(duration, ast.DurationLiteral) or not math.isfinite(duration.value):
        return None
    if duration.unit.name == "dt":  # A device waits for a whole number of its time steps.
        return Delay(round(duration.value), unit="dt")
    return Delay(duration.value, unit=duration.unit.name)


def _unbound_input(name: str, shape: list[int]) -> Any:
    """The value of an `input`, which is an error only if the state depends on it."""
    value: Any = unknown(
        f"the circuit has unbound parameters ({plain(name)}); give each input a value, by "
        "declaring it const"
    )
    for size in reversed(shape):
        value = [value] * size
    return value


def _width_of(place: Any) -> int:
    if isinstance(place, list):
        return len(place)
    if isinstance(place, Variable):
        return place.type.bits
    return 1
