"""Refuse a circuit that is too large, without expanding it."""

from collections.abc import Hashable

from qiskit import QuantumCircuit
from qiskit.circuit import (
    AnnotatedOperation,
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
    check_limit(bits, limits.MAX_QUBITS, f"{kind} in the circuit", "use a smaller circuit")


def check_gates(gates: float) -> None:
    what = "gates once definitions and loops are expanded"
    check_limit(gates, limits.MAX_GATES, what, "use a shorter circuit")


def check_nesting(depth: int) -> None:
    check_limit(depth, limits.MAX_NESTING, "levels of nesting", "flatten the circuit")


def check_channel(qubits: int) -> None:
    remedy = "split it into channels on fewer qubits"
    check_limit(qubits, limits.MAX_CHANNEL_QUBITS, "qubits in one noise channel", remedy)


def check_size(circuit: QuantumCircuit) -> None:
    """Refuse a circuit that is past a limit, or will be once it is lowered."""
    check_width(circuit.num_qubits)
    check_width(circuit.num_clbits, "classical bits")
    _count_circuit(circuit, 0, {})


def _count_circuit(circuit: QuantumCircuit, depth: int, known: dict[Hashable, int]) -> int:
    check_nesting(depth)
    check_gates(len(circuit))
    total = 0
    for instruction in circuit.data:
        if not instruction.is_standard_gate():
            total += _count_operation(instruction.operation, depth, known)
        else:
            name = instruction.name
            if name not in known:
                basic = name == "cx" or len(instruction.qubits) < 2
                known[name] = 1 if basic else _count_operation(instruction.operation, 0, known)
            total += known[name]
        check_gates(total)
    return max(total, 1)


def _count_operation(operation: Operation, depth: int, known: dict[Hashable, int]) -> int:
    if isinstance(operation, ControlFlowOp):
        body = sum(_count_circuit(block, depth + 1, known) for block in operation.blocks)
        if not isinstance(operation, ForLoopOp):
            return body
        values = operation.params[0]
        if isinstance(values, range):  # `len` overflows on a long range.
            return body * max(-((values.start - values.stop) // values.step), 1)
        return body * len(values) if isinstance(values, tuple) else body
    if isinstance(operation, Conditional):
        return _count_circuit(operation.body, depth + 1, known)
    if isinstance(operation, AnnotatedOperation):
        check_nesting(depth)
        gates = _count_operation(operation.base_op, depth + 1, known)
        for modifier in operation.modifiers:
            if isinstance(modifier, ControlModifier):
                gates *= GATES_PER_CONTROL * modifier.num_ctrl_qubits
            elif isinstance(modifier, PowerModifier):
                gates += 4**operation.num_qubits if modifier.power % 1 else 0
                gates *= max(int(abs(modifier.power)), 1)
        return gates

    # Building the definition of one of these is the very cost to avoid.
    if isinstance(operation, UnitaryGate):
        return 4**operation.num_qubits
    if isinstance(operation, Isometry):
        return 2 * operation.params[0].size
    if isinstance(operation, StatePreparation):
        return 2 * len(operation.params)
    if isinstance(operation, QFTGate):
        return 3 * operation.num_qubits**2
    if operation.name in ("kraus", "quantum_channel"):
        check_channel(operation.num_qubits)
    if hasattr(operation, "_quantum_error"):
        return 1

    if isinstance(operation, ControlledGate):  # Lowering may look inside the base gate too.
        check_gates(_count_operation(operation.base_gate, depth + 1, known))

    definition = getattr(operation, "definition", None)
    if definition is None:
        return 1
    # Each use of a gate may be a new object, so recognise it by its outline. This is only a
    # count: lowering expands every use by itself, and counts again.
    outline = (operation.name, operation.num_qubits, *definition.count_ops().items())
    if outline not in known:
        known[outline] = _count_circuit(definition, depth + 1, known)
    return known[outline]
