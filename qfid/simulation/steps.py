"""A circuit as a flat list of steps, which is easy to check, prune and simulate."""

import cmath
import math
from collections.abc import Iterable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate, Instruction, Reset
from qiskit.circuit.library import CXGate, UGate

X = np.array([[0, 1], [1, 0]], dtype=complex)
_NEGLIGIBLE = 1e-15


class Step(NamedTuple):
    """`u` with its matrix, `cx`, `phase` with its angle, `reset`, or `kraus` with its operators."""

    name: str
    qubits: tuple[int, ...]
    data: Any = None


def gate_steps(gate: Gate, qubits: Sequence[int]) -> Iterator[Step]:
    """The steps of one of Qiskit's own gates."""
    if gate.base_class is CXGate and gate.ctrl_state == 1:
        yield Step("cx", tuple(qubits))
    elif len(qubits) == 1 and hasattr(gate, "__array__"):
        yield Step("u", tuple(qubits), gate.to_matrix())
    else:
        yield from circuit_steps(gate.definition, qubits)


def circuit_steps(circuit: QuantumCircuit, qubits: Sequence[int]) -> Iterator[Step]:
    """The steps of a circuit that Qiskit or qfid built. Users' circuits go through `lower`."""
    wires = dict(zip(circuit.qubits, qubits, strict=True))
    if circuit.global_phase:
        yield Step("phase", (), float(circuit.global_phase))
    for instruction in circuit.data:
        name, targets = instruction.name, tuple([wires[qubit] for qubit in instruction.qubits])
        if name in ("cx", "reset", "kraus"):
            yield Step(name, targets, instruction.params)
        elif len(targets) == 1 and instruction.is_standard_gate():
            yield Step("u", targets, instruction.matrix)
        else:
            yield from gate_steps(instruction.operation, targets)


def moved(steps: Iterable[Step], qubits: Sequence[int] | dict[int, int]) -> list[Step]:
    """The same steps with qubit i replaced by `qubits[i]`."""
    return [Step(name, tuple([qubits[q] for q in old]), data) for name, old, data in steps]


def inverted(steps: Sequence[Step]) -> list[Step]:
    """The inverse of unitary steps."""

    def invert(step: Step) -> Step:
        if step.name == "u":
            return step._replace(data=step.data.conj().T)
        return step._replace(data=-step.data) if step.name == "phase" else step

    return [invert(step) for step in reversed(steps)]


def cx_count(steps: Iterable[Step]) -> int:
    return sum(step.name == "cx" for step in steps)


def merged(steps: Iterable[Step]) -> Iterator[Step]:
    """The same operation, with each run of one-qubit gates multiplied out."""
    waiting: dict[int, np.ndarray] = {}
    for step in steps:
        if step.name == "u":
            (qubit,) = step.qubits
            waiting[qubit] = step.data @ waiting[qubit] if qubit in waiting else step.data
            continue
        for qubit in step.qubits:
            if qubit in waiting:
                yield Step("u", (qubit,), waiting.pop(qubit))
        yield step
    for qubit, matrix in waiting.items():
        yield Step("u", (qubit,), matrix)


def assemble(steps: Iterable[Step], width: int) -> QuantumCircuit:
    """The circuit of `u`, `cx`, `reset` and `kraus` instructions that the steps describe."""
    circuit = QuantumCircuit(width, name="qfid_state")
    wires, phases, cx = circuit.qubits, [], CXGate()
    for name, qubits, data in merged(steps):
        if name == "phase":
            phases.append(data)
            continue
        if name == "u":
            theta, phi, lam, phase = euler_angles(data)
            phases.append(phase)
            if abs(theta) + abs(phi + lam) < _NEGLIGIBLE:
                continue
            operation = UGate(theta, phi, lam)
        elif name == "kraus":
            operation = Instruction("kraus", len(qubits), 0, list(data))
        else:
            operation = cx if name == "cx" else Reset()
        # Qiskit's documented fast path: `append` would check the arguments all over again.
        circuit._append(CircuitInstruction(operation, [wires[qubit] for qubit in qubits]))
    circuit.global_phase = math.fsum(phases)
    return circuit


def euler_angles(matrix: np.ndarray) -> tuple[float, float, float, float]:
    """θ, φ, λ and γ such that the matrix is exp(iγ) U(θ, φ, λ)."""
    (a, b), (c, d) = matrix.tolist()
    half = cmath.phase(a * d - b * c) / 2
    top, bottom = cmath.phase(a), cmath.phase(c)
    return 2 * math.atan2(abs(c), abs(a)), bottom - top, 2 * half - top - bottom, top
