"""A circuit's instructions, and whether a device takes them as they are."""

import math
from collections.abc import Iterator
from numbers import Real

from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Delay
from qiskit.transpiler import Target
from qiskit.utils import apply_prefix

from qfid.errors import InputError
from qfid.messages import plain

Qubits = tuple[int, ...]


def steps(circuit: QuantumCircuit) -> Iterator[tuple[CircuitInstruction, Qubits]]:
    """Each instruction, with the indices of its qubits."""
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    for step in circuit.data:
        yield step, tuple(index[qubit] for qubit in step.qubits)


def nested_steps(circuit: QuantumCircuit) -> Iterator[tuple[CircuitInstruction, Qubits]]:
    """As `steps`, but each instruction of control flow is followed by those of its blocks."""
    for step, qubits in steps(circuit):
        yield step, qubits
        if step.is_control_flow():
            for block in step.operation.blocks:
                for inner, own in nested_steps(block):
                    yield inner, tuple(qubits[qubit] for qubit in own)


def qubits_used(circuit: QuantumCircuit) -> frozenset[int]:
    used: set[int] = set()
    for _, qubits in steps(circuit):
        used.update(qubits)
    return frozenset(used)


def unsupported(step: CircuitInstruction, qubits: Qubits, target: Target) -> str | None:
    """What the device lacks to run this instruction as it is, or None if it lacks nothing."""
    name = step.name
    if name == "barrier":
        return None
    if not target.instruction_supported(name, qubits):
        return f"no {plain(name)} gate on qubits {qubits}"
    if target.gate_has_angle_bounds(name) and not step.is_parameterized():
        angles = [float(angle) for angle in step.params]
        if not target.supported_angle_bound(name, angles):
            return f"no {name} gate with the angle {plain(', '.join(map(str, angles)))}"
    return None


def first_unsupported(circuit: QuantumCircuit, target: Target) -> str | None:
    """The first thing that the device lacks to run this circuit as it is, or None."""
    supported = set()  # long circuits repeat a few gates
    for step, qubits in nested_steps(circuit):
        if (step.name, qubits) in supported:
            continue
        lack = unsupported(step, qubits, target)
        if lack:
            return lack
        if not target.gate_has_angle_bounds(step.name):
            supported.add((step.name, qubits))
    return None


def with_aligned_delays(circuit: QuantumCircuit, target: Target | None) -> QuantumCircuit:
    """A copy in which each delay has the nearest length that the device's clock allows."""
    aligned = circuit.copy_empty_like()
    for step in circuit.data:
        if step.name == "delay":
            aligned._append(step.replace(operation=aligned_delay(step.operation, target)))
        elif step.is_control_flow():
            blocks = [with_aligned_delays(block, target) for block in step.operation.blocks]
            aligned._append(step.replace(operation=step.operation.replace_blocks(blocks)))
        else:
            aligned._append(step)
    return aligned


def aligned_delay(delay: Delay, target: Target | None) -> Delay:
    """The nearest delay that the device allows, in its own time step dt.

    IBM's client drops a delay's unit on the way to the service, which then takes it for dt.
    """
    if not isinstance(delay.duration, Real):
        raise InputError(f"a delay needs a fixed length, and not {plain(delay.duration)}")
    if target is None or target.dt is None:
        return delay
    length = float(delay.duration)
    if delay.unit != "dt":
        length = apply_prefix(length, delay.unit) / target.dt
    grid = math.lcm(target.pulse_alignment, target.acquire_alignment)
    return Delay(grid * round(length / grid), unit="dt")
