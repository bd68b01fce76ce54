"""A user's circuit in Qiskit's standard gates, which a job file can hold, one for one."""

from collections.abc import Sequence

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, ForLoopOp, Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Kraus

from qfid.compiler.lowering import lower
from qfid.compiler.matrix_gates import unitary_steps
from qfid.compiler.size import check_size
from qfid.compiler.wires import dropped_phases
from qfid.errors import InputError
from qfid.gates.composite import Part
from qfid.gates.gate_lists import STANDARD
from qfid.hardware.dynamic import (
    Postselect,
    is_dynamic,
    parts_of,
    rewrite,
    without_final_measurements,
)
from qfid.hardware.instructions import nested_steps, steps
from qfid.messages import counted, plain
from qfid.simulation.steps import assemble

# Qiskit's own definitions of these can be wrong.
_SYNTHESISED = ("state_preparation", "state_preparation_dg", "initialize", "isometry", "unitary")


def in_standard_gates(
    circuit: QuantumCircuit, postselect: Postselect, system: Sequence[int]
) -> tuple[QuantumCircuit, list[str]]:
    """The circuit in standard gates, and notices of that.

    Of its final measurements, only those that are post-selected on are left.
    """
    check_size(circuit)
    bare = without_final_measurements(circuit, postselect, system)
    bare._layout = None
    notices = []
    if _measurements(bare) < _measurements(circuit):
        notices = ["took the state before the final measurements", *dropped_phases(circuit)]
    if is_dynamic(bare):
        body, own_notices = _of_dynamic(bare)
    else:
        body, own_notices = _of_static(bare.remove_final_measurements(inplace=False))
    return body, [*notices, *own_notices]


def _measurements(circuit: QuantumCircuit) -> int:
    return sum(step.name == "measure" for step, _ in nested_steps(circuit))


def _of_dynamic(bare: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
    """A dynamic circuit in standard gates, measurements and `if` blocks, and notices of that."""
    first = next(place for place, step in enumerate(bare.data) if step.clbits)
    static, notices = _of_static(_part(bare, slice(first)))
    body = QuantumCircuit(bare.num_qubits, bare.num_clbits)
    body.compose(static, inplace=True)

    def add(step: CircuitInstruction, qubits: Sequence[int], bits: Sequence[int]) -> None:
        if step.name == "measure":
            body.measure(qubits, bits)
            return
        for operation, own in _later_expansion(step, qubits):
            body.append(operation, own)

    rewrite(_part(bare, slice(first, None)), body, add)
    kept = counted(_measurements(body), "measurement")
    return body, [*notices, f"kept {kept} as part of the preparation"]


def _later_expansion(step: CircuitInstruction, qubits: Sequence[int]) -> list[Part]:
    """The standard gates of an instruction after a measurement, where the state is not known."""
    if step.is_parameterized():
        raise InputError("the circuit has unbound parameters; give them values")
    if isinstance(step.operation, UnitaryGate):
        gates = assemble(unitary_steps(step.operation), len(qubits))
        return [(inner.operation, tuple(qubits[i] for i in own)) for inner, own in steps(gates)]
    parts = _expansion(step, qubits)
    if parts is None:
        raise InputError(
            f"after a measurement, qfid cannot rewrite the instruction '{plain(step.name)}'; "
            "write it in standard gates, or transpile the circuit first"
        )
    return parts


def _part(circuit: QuantumCircuit, places: slice) -> QuantumCircuit:
    part = circuit.copy_empty_like()
    for step in circuit.data[places]:
        part._append(step)
    return part


def _of_static(bare: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
    """A circuit that measures nothing in standard gates, and notices of that.

    Up to its last instruction that has no definition to trust, it is synthesised anew.
    """
    notices = []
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
    return lower(circuit, None, unitary=False).circuit


def _beginning(circuit: QuantumCircuit, length: int) -> QuantumCircuit:
    """The circuit's first instructions, if synthesising them anew would lose no delay."""
    beginning = _part(circuit, slice(length))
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
    parts: list[Part] = []
    bodies = _trusted_bodies(step)
    if bodies is None:
        return None
    for body in bodies:
        for inner, own in steps(body):
            expansion = _expansion(inner, [qubits[each] for each in own])
            if expansion is None:
                return None
            parts += expansion
    return parts


def _trusted_bodies(step: CircuitInstruction) -> list[QuantumCircuit] | None:
    """The circuits that an instruction runs in turn: a loop's rounds, or its definition."""
    if isinstance(step.operation, ForLoopOp):
        return parts_of(step)
    definition = _trusted_definition(step)
    return None if definition is None else [definition]


def _is_standard(step: CircuitInstruction) -> bool:
    """Whether it is a barrier or one of Qiskit's own gates, and not merely named like one."""
    if isinstance(step.operation, Barrier):
        return True
    return step.name in STANDARD and isinstance(step.operation, STANDARD[step.name].base_class)


def _trusted_definition(step: CircuitInstruction) -> QuantumCircuit | None:
    if _is_standard(step) or step.name in _SYNTHESISED:
        return None
    return getattr(step.operation, "definition", None)
