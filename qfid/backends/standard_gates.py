"""A user's circuit in Qiskit's standard gates, which a job file can hold, one for one."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Instruction
from qiskit.quantum_info import Kraus

from qfid.compiler.lowering import lower
from qfid.compiler.wires import dropped_phases
from qfid.errors import InputError
from qfid.gates.composite import Part
from qfid.gates.gate_lists import STANDARD
from qfid.hardware.instructions import steps
from qfid.messages import plain

# Qiskit's own definitions of these can be wrong.
_SYNTHESISED = ("state_preparation", "state_preparation_dg", "initialize", "isometry", "unitary")


def in_standard_gates(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
    """The circuit in standard gates and without its final measurements, and notices of that.

    Up to its last instruction that has no definition to trust, it is synthesised anew.
    """
    notices = []
    if "measure" in circuit.count_ops():
        notices = ["took the state before the final measurements", *dropped_phases(circuit)]
    bare = circuit.remove_final_measurements(inplace=False)
    bare._layout = None
    lowered = _lowered(bare)  # this also finds what is wrong with it

    kept: list[Part] = []
    synthesised = 0  # the number of instructions, from the first, that are not kept
    for index, (step, qubits) in enumerate(steps(bare)):
        parts = _expansion(step, qubits)
        if parts is None:
            kept.clear()
            synthesised = index + 1
        else:
            kept += parts

    body = QuantumCircuit(bare.num_qubits)
    if synthesised:
        beginning = _beginning(bare, synthesised)
        body.compose(_lowered(beginning) if kept else lowered, inplace=True)
        notices.append(
            f"rewrote the circuit in u and cx gates, up to its {plain(beginning[-1].name)}"
        )
    for operation, qubits in kept:
        body.append(operation, qubits)
    return body, notices


def _lowered(circuit: QuantumCircuit) -> QuantumCircuit:
    """The same state, from u and cx gates on the same qubits."""
    lowered = lower(circuit, None, unitary=False)[0]
    if lowered.num_qubits > circuit.num_qubits or "measure" in circuit.count_ops():
        raise InputError(
            "a Prepared circuit cannot measure before its end; measure the state yourself, and "
            "give the counts as qfid.Measured"
        )
    return lowered


def _beginning(circuit: QuantumCircuit, length: int) -> QuantumCircuit:
    """The circuit's first instructions, if synthesising them anew would lose no delay."""
    beginning = circuit.copy_empty_like()
    for step in circuit.data[:length]:
        beginning._append(step)
    if _holds_delay(beginning):
        raise InputError(
            f"qfid must synthesise the circuit up to its {plain(beginning[-1].name)}, and would "
            "lose the delays in that part; write it in standard gates, or transpile it first"
        )
    return beginning


def _holds_delay(circuit: QuantumCircuit) -> bool:
    for step in circuit.data:
        if step.name == "delay":
            return True
        if step.is_control_flow():
            inner = step.operation.blocks
        else:
            definition = _trusted_definition(step)
            inner = [] if definition is None else [definition]
        if any(_holds_delay(block) for block in inner):
            return True
    return False


def _expansion(step: CircuitInstruction, qubits: Sequence[int]) -> list[Part] | None:
    """The standard gates of one instruction. None if it has no definition that can be trusted."""
    operation = step.operation
    if _is_standard(step):
        return [(operation, tuple(qubits))] if qubits else []
    if step.name in ("quantum_channel", "kraus"):
        channel = Instruction("kraus", len(qubits), 0, Kraus(operation).data)
        return [(channel, tuple(qubits))]
    if step.name.startswith("save_"):
        return []
    definition = _trusted_definition(step)
    if definition is None:
        return None
    parts: list[Part] = []
    for inner, own in steps(definition):
        expansion = _expansion(inner, [qubits[each] for each in own])
        if expansion is None:
            return None
        parts += expansion
    return parts


def _is_standard(step: CircuitInstruction) -> bool:
    """Whether it is a barrier or one of Qiskit's own gates, and not merely named like one."""
    if isinstance(step.operation, Barrier):
        return True
    return step.name in STANDARD and isinstance(step.operation, STANDARD[step.name].base_class)


def _trusted_definition(step: CircuitInstruction) -> QuantumCircuit | None:
    if _is_standard(step) or step.name in _SYNTHESISED:
        return None
    return getattr(step.operation, "definition", None)
