"""Qiskit's gates under any number of controls, exact in their phases."""

import cmath
from collections.abc import Iterator, Sequence

import numpy as np
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Gate, Operation
from qiskit.circuit import library as gates

from qfid.simulation.steps import euler_angles

Controls = Sequence[tuple[int, bool]]
"""Each control qubit, with the value for which the gate acts."""

Placed = Iterator[tuple[Operation, Sequence[int]]]

_NEGLIGIBLE = 1e-14


def controlled(gate: Gate, qubits: Sequence[int], controls: Controls) -> Placed:
    flips = _flips(controls)
    yield from flips
    yield from _controlled(gate, qubits, [qubit for qubit, _ in controls])
    yield from flips


def controlled_phase(angle: float, controls: Controls) -> Placed:
    flips = _flips(controls)
    yield from flips
    yield from _phase(angle, [qubit for qubit, _ in controls])
    yield from flips


def _flips(controls: Controls) -> list[tuple[Operation, Sequence[int]]]:
    return [(gates.XGate(), [qubit]) for qubit, value in controls if not value]


def _controlled(gate: Gate, qubits: Sequence[int], controls: list[int]) -> Placed:
    if isinstance(gate, gates.StatePreparation):  # Lowering checks its definition.
        yield AnnotatedOperation(gate, ControlModifier(len(controls))), [*controls, *qubits]
    elif isinstance(gate, gates.XGate):
        yield gate.control(len(controls), annotated=False), [*controls, *qubits]
    elif isinstance(gate, gates.SwapGate):
        yield gates.CXGate(), qubits[::-1]
        yield from _controlled(gates.CXGate(), qubits, controls)
        yield gates.CXGate(), qubits[::-1]
    elif len(qubits) == 1:
        yield from _one_qubit(gate.to_matrix(), qubits[0], controls)
    elif isinstance(gate, gates.CUGate):  # Its base gate lacks the phase γ.
        yield from _one_qubit(gate.to_matrix()[1::2, 1::2], qubits[1], [*controls, qubits[0]])
    elif isinstance(gate, ControlledGate) and gate.ctrl_state == 2**gate.num_ctrl_qubits - 1:
        own = gate.num_ctrl_qubits
        yield from _controlled(gate.base_gate, qubits[own:], [*controls, *qubits[:own]])
    else:
        definition = gate.definition
        for instruction in definition.data:
            inner = [qubits[definition.find_bit(qubit).index] for qubit in instruction.qubits]
            yield from _controlled(instruction.operation, inner, controls)
        yield from _phase(float(definition.global_phase), controls)


def _one_qubit(matrix: np.ndarray, target: int, controls: list[int]) -> Placed:
    """In its eigenbasis the gate is diagonal, and the change of basis needs no control."""
    basis, _ = np.linalg.qr(np.linalg.eig(matrix).eigenvectors)
    first, second = (basis.conj().T @ matrix @ basis).diagonal()
    if abs(second - 1) < abs(first - 1):
        basis, first, second = basis[:, ::-1], second, first
    phase, turn, qubits = cmath.phase(first), cmath.phase(second / first), [*controls, target]
    middle: list[tuple[Operation, Sequence[int]]]
    if abs(first + second) < _NEGLIGIBLE:
        basis = basis @ gates.HGate().to_matrix()
        middle = list(_controlled(gates.XGate(), [target], controls))
    elif abs(phase) < _NEGLIGIBLE:
        middle = list(_phase(turn, qubits))
    else:
        phase, turn = (phase + cmath.phase(second)) / 2, cmath.phase(second) - phase
        middle = [(gates.RZGate(turn).control(len(controls), annotated=False), qubits)]
    change = gates.UGate(*euler_angles(basis)[:3])
    yield from [(change.inverse(), [target]), *middle, (change, [target])]
    yield from _phase(phase, controls)


def _phase(angle: float, qubits: list[int]) -> Placed:
    """A phase on the part of the state in which all the qubits are 1."""
    if abs(cmath.exp(1j * angle) - 1) > _NEGLIGIBLE:
        gate = gates.PhaseGate(angle)
        yield gate.control(len(qubits) - 1, annotated=False) if qubits[1:] else gate, qubits
