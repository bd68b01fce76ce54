"""Refuse a circuit that is too large, without expanding it."""

from collections.abc import Hashable

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
    CircuitInstruction,
    ControlFlowOp,
    ControlledGate,
    ControlModifier,
    ForLoopOp,
    Operation,
    PowerModifier,
)
from qiskit.circuit.library import Isometry, QFTGate, StatePreparation, UnitaryGate

from qfid import limits
from qfid.compiler.conditions import Conditional
from qfid.messages import check_limit

GATES_PER_CONTROL = 16
"""About how many gates one gate becomes for each control put on it."""


def check_width(bits: float, kind: str = "qubits") -> None:
    """Refuse a circuit with too many qubits, or too many bits of another `kind`."""
    check_limit(bits, limits.MAX_QUBITS, f"{kind} in the circuit", "use a smaller circuit")


def check_gates(gates: float) -> None:
    """Refuse a circuit with too many gates."""
    what = "gates once definitions and loops are expanded"
    check_limit(gates, limits.MAX_GATES, what, "use a shorter circuit")


def check_nesting(depth: int) -> None:
    """Refuse definitions or control flow that are nested too deeply."""
    check_limit(depth, limits.MAX_NESTING, "levels of nesting", "flatten the circuit")


def check_channel(qubits: int) -> None:
    """Refuse a noise channel on too many qubits."""
    remedy = "split it into channels on fewer qubits"
    check_limit(qubits, limits.MAX_CHANNEL_QUBITS, "qubits in one noise channel", remedy)


def check_size(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that is past a limit, or will be once it is lowered."""
    check_width(circuit.num_qubits)
    check_width(circuit.num_clbits, kind="classical bits")
    _GateCounter().in_circuit(circuit, depth=0)


class _GateCounter:
    """Counts about how many gates lowering will make, and refuses as soon as they are too many."""

    def __init__(self) -> None:
        self._known: dict[Hashable, int] = {}

    def in_circuit(self, circuit: QuantumCircuit, *, depth: int) -> int:
        check_nesting(depth)
        check_gates(len(circuit))
        total = 0
        for instruction in circuit.data:
            if instruction.is_standard_gate():
                total += self._in_standard_gate(instruction)
            else:
                total += self._in_operation(instruction.operation, depth=depth)
            check_gates(total)
        return max(total, 1)

    def _in_standard_gate(self, instruction: CircuitInstruction) -> int:
        name = instruction.name
        if name not in self._known:
            if name == "cx" or len(instruction.qubits) < 2:
                self._known[name] = 1
            else:
                self._known[name] = self._in_operation(instruction.operation, depth=0)
        return self._known[name]

    def _in_operation(self, operation: Operation, *, depth: int) -> int:
        if isinstance(operation, ControlFlowOp):
            body = sum(self.in_circuit(block, depth=depth + 1) for block in operation.blocks)
            return body * _passes(operation)
        if isinstance(operation, Conditional):
            return self.in_circuit(operation.body, depth=depth + 1)
        if isinstance(operation, AnnotatedOperation):
            return self._in_annotated(operation, depth=depth)

        synthesised = _synthesised_gates(operation)
        if synthesised is not None:
            return synthesised
        if operation.name in ("kraus", "quantum_channel"):
            check_channel(operation.num_qubits)
        if hasattr(operation, "_quantum_error"):
            return 1
        if isinstance(operation, ControlledGate):  # Lowering may look inside the base gate too.
            check_gates(self._in_operation(operation.base_gate, depth=depth + 1))
        return self._in_definition(operation, depth=depth)

    def _in_annotated(self, operation: AnnotatedOperation, *, depth: int) -> int:
        check_nesting(depth)
        gates = self._in_operation(operation.base_op, depth=depth + 1)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                gates *= GATES_PER_CONTROL * modifier.num_ctrl_qubits
            elif isinstance(modifier, PowerModifier):
                if modifier.power % 1:  # A fractional power is synthesised from its matrix.
                    gates += 4**operation.num_qubits
                gates *= max(int(abs(modifier.power)), 1)
        return gates

    def _in_definition(self, operation: Operation, *, depth: int) -> int:
        definition = getattr(operation, "definition", None)
        if definition is None:
            return 1
        # Each use of a gate may be a new object, so recognise it by its name and contents. This
        # is only a count: lowering expands every use by itself, and counts again.
        signature = (operation.name, operation.num_qubits, *definition.count_ops().items())
        if signature not in self._known:
            self._known[signature] = self.in_circuit(definition, depth=depth + 1)
        return self._known[signature]


def _passes(operation: ControlFlowOp) -> int:
    """How often lowering expands the blocks of a control-flow operation."""
    if not isinstance(operation, ForLoopOp):
        return 1
    values = operation.params[0]
    if isinstance(values, range):
        # `len` overflows on a long range, so divide, rounding up.
        length = -((values.start - values.stop) // values.step)
        return max(length, 1)
    if isinstance(values, tuple):
        return len(values)
    return 1


def _synthesised_gates(operation: Operation) -> int | None:
    """About how many gates it becomes, if building its definition is the very cost to avoid."""
    if isinstance(operation, UnitaryGate):
        return 4**operation.num_qubits
    if isinstance(operation, Isometry):
        return 2 * operation.params[0].size
    if isinstance(operation, StatePreparation):
        return 2 * len(operation.params)
    if isinstance(operation, QFTGate):
        return 3 * operation.num_qubits**2
    return None
