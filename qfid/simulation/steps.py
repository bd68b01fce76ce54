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

_CX = np.array([[1.0, 0, 0, 0], [0, 0, 0, 1], [0, 0, 1, 0], [0, 1, 0, 0]])
_RESET_OPERATORS = np.array([[[1, 0], [0, 0]], [[0, 1], [0, 0]]])
_NEGLIGIBLE_ANGLE = 1e-15


class Step(NamedTuple):
    """One elementary operation.

    Attributes:
        name: "u", "cx", "phase", "reset" or "kraus".
        qubits: The qubits that it acts on. A global phase has none.
        data: The matrix of a "u", the angle of a "phase", or the operators of a "kraus".
    """

    name: str
    qubits: tuple[int, ...]
    data: Any = None


class EulerAngles(NamedTuple):
    """The angles of the one-qubit gate exp(i·phase) U(theta, phi, lam)."""

    theta: float
    phi: float
    lam: float
    phase: float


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
        name = instruction.name
        targets = tuple([wires[qubit] for qubit in instruction.qubits])
        if name in ("cx", "reset", "kraus"):
            yield Step(name, targets, instruction.params)
        elif len(targets) == 1 and instruction.is_standard_gate():
            yield Step("u", targets, instruction.matrix)
        else:
            yield from gate_steps(instruction.operation, targets)


def kraus_operators(step: Step) -> np.ndarray:
    """The Kraus operators of any step but a phase. A gate has just one."""
    if step.name == "u":
        return np.asarray(step.data[None])
    if step.name == "cx":
        return _CX[None]
    if step.name == "reset":
        return _RESET_OPERATORS
    return np.asarray(step.data)


def moved(steps: Iterable[Step], qubits: Sequence[int] | dict[int, int]) -> list[Step]:
    """The same steps with qubit i replaced by `qubits[i]`."""
    result = []
    for name, old_qubits, data in steps:
        new_qubits = tuple([qubits[qubit] for qubit in old_qubits])
        result.append(Step(name, new_qubits, data))
    return result


def inverted(steps: Sequence[Step]) -> list[Step]:
    """The inverse of unitary steps."""
    return [_inverse(step) for step in reversed(steps)]


def _inverse(step: Step) -> Step:
    if step.name == "u":
        return step._replace(data=step.data.conj().T)
    if step.name == "phase":
        return step._replace(data=-step.data)
    return step


def cx_count(steps: Iterable[Step]) -> int:
    return sum(step.name == "cx" for step in steps)


def merged(steps: Iterable[Step]) -> Iterator[Step]:
    """The same operation, with each run of one-qubit gates multiplied out."""
    waiting: dict[int, np.ndarray] = {}
    for step in steps:
        if step.name == "u":
            (qubit,) = step.qubits
            if qubit in waiting:
                waiting[qubit] = step.data @ waiting[qubit]
            else:
                waiting[qubit] = step.data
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
    wires = circuit.qubits
    cx = CXGate()
    phases = []
    for name, qubits, data in merged(steps):
        if name == "phase":
            phases.append(data)
            continue
        if name == "u":
            theta, phi, lam, phase = euler_angles(data)
            phases.append(phase)
            if abs(theta) + abs(phi + lam) < _NEGLIGIBLE_ANGLE:
                continue
            operation = UGate(theta, phi, lam)
        elif name == "cx":
            operation = cx
        elif name == "reset":
            operation = Reset()
        else:
            operation = Instruction("kraus", len(qubits), num_clbits=0, params=list(data))
        # Qiskit's documented fast path: `append` would check the arguments all over again.
        circuit._append(CircuitInstruction(operation, [wires[qubit] for qubit in qubits]))
    circuit.global_phase = math.fsum(phases)
    return circuit


def euler_angles(matrix: np.ndarray) -> EulerAngles:
    """The angles of a one-qubit unitary."""
    (top_left, top_right), (bottom_left, bottom_right) = matrix.tolist()
    determinant = top_left * bottom_right - top_right * bottom_left
    top_phase = cmath.phase(top_left)
    bottom_phase = cmath.phase(bottom_left)
    theta = 2 * math.atan2(abs(bottom_left), abs(top_left))
    phi = bottom_phase - top_phase
    lam = cmath.phase(determinant) - top_phase - bottom_phase
    return EulerAngles(theta, phi, lam, top_phase)
