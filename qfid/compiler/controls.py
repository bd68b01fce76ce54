"""Qiskit's gates under any number of controls, exact in their phases."""

import cmath
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np
from qiskit.circuit import AnnotatedOperation, ControlledGate, ControlModifier, Gate, Operation
from qiskit.circuit import library as gates

from qfid.simulation.steps import euler_angles

Controls = Sequence[tuple[int, bool]]
"""Each control qubit, with the value for which the gate acts."""

PlacedGates = Iterator[tuple[Operation, Sequence[int]]]
"""Gates in order, each with its qubits."""

_NEGLIGIBLE = 1e-14


class Eigenbasis(NamedTuple):
    """The eigenvectors of a one-qubit unitary, as columns, and its two eigenvalues."""

    basis: np.ndarray
    first: complex
    second: complex

    @property
    def is_half_turn(self) -> bool:
        """Whether the unitary is Z in this basis, up to a phase."""
        return abs(self.first + self.second) < _NEGLIGIBLE


def eigenbasis(matrix: np.ndarray) -> Eigenbasis:
    """The basis in which a one-qubit unitary is diagonal. A change to it needs no control."""
    eigenvectors = np.linalg.eig(matrix).eigenvectors
    basis, _ = np.linalg.qr(eigenvectors)  # orthonormal even if the eigenvalues nearly agree
    first, second = (basis.conj().T @ matrix @ basis).diagonal()
    return Eigenbasis(basis, first, second)


def controlled(gate: Gate, qubits: Sequence[int], controls: Controls) -> PlacedGates:
    """Gates that apply `gate` to `qubits` where the controls have their values."""
    yield from _flip_open_controls(controls)
    yield from _controlled(gate, qubits, [qubit for qubit, _ in controls])
    yield from _flip_open_controls(controls)


def controlled_phase(angle: float, controls: Controls) -> PlacedGates:
    """Gates that multiply by exp(i·angle) where the controls have their values."""
    yield from _flip_open_controls(controls)
    yield from _phase(angle, [qubit for qubit, _ in controls])
    yield from _flip_open_controls(controls)


def _flip_open_controls(controls: Controls) -> PlacedGates:
    for qubit, value in controls:
        if not value:
            yield gates.XGate(), [qubit]


def _controlled(gate: Gate, qubits: Sequence[int], controls: list[int]) -> PlacedGates:
    """Gates that apply `gate` where all the controls are 1."""
    if isinstance(gate, gates.StatePreparation):  # Lowering checks its definition.
        yield AnnotatedOperation(gate, ControlModifier(len(controls))), [*controls, *qubits]
    elif isinstance(gate, gates.XGate):
        yield gate.control(len(controls), annotated=False), [*controls, *qubits]
    elif isinstance(gate, gates.SwapGate):
        yield gates.CXGate(), qubits[::-1]
        yield from _controlled(gates.CXGate(), qubits, controls)
        yield gates.CXGate(), qubits[::-1]
    elif len(qubits) == 1:
        yield from _controlled_matrix(gate.to_matrix(), qubits[0], controls)
    elif isinstance(gate, gates.CUGate):  # Its base gate lacks the phase γ.
        own_control, target = qubits
        on_target = gate.to_matrix()[1::2, 1::2]
        yield from _controlled_matrix(on_target, target, [*controls, own_control])
    elif isinstance(gate, ControlledGate) and gate.ctrl_state == 2**gate.num_ctrl_qubits - 1:
        own_controls = qubits[: gate.num_ctrl_qubits]
        targets = qubits[gate.num_ctrl_qubits :]
        yield from _controlled(gate.base_gate, targets, [*controls, *own_controls])
    else:
        definition = gate.definition
        for instruction in definition.data:
            targets = [qubits[definition.find_bit(qubit).index] for qubit in instruction.qubits]
            yield from _controlled(instruction.operation, targets, controls)
        yield from _phase(float(definition.global_phase), controls)


def _controlled_matrix(matrix: np.ndarray, target: int, controls: list[int]) -> PlacedGates:
    """Gates that apply a one-qubit unitary where all the controls are 1, in its eigenbasis."""
    eigen = eigenbasis(matrix)
    if abs(eigen.second - 1) < abs(eigen.first - 1):
        eigen = Eigenbasis(eigen.basis[:, ::-1], first=eigen.second, second=eigen.first)
    basis = eigen.basis
    first_phase = cmath.phase(eigen.first)
    second_phase = cmath.phase(eigen.second)
    common_phase = first_phase
    qubits = [*controls, target]

    if eigen.is_half_turn:
        basis = basis @ gates.HGate().to_matrix()
        middle = list(_controlled(gates.XGate(), [target], controls))
    elif abs(first_phase) < _NEGLIGIBLE:
        middle = list(_phase(cmath.phase(eigen.second / eigen.first), qubits))
    else:
        common_phase = (first_phase + second_phase) / 2
        rotation = gates.RZGate(second_phase - first_phase)
        middle = [(rotation.control(len(controls), annotated=False), qubits)]

    angles = euler_angles(basis)
    change_of_basis = gates.UGate(angles.theta, angles.phi, angles.lam)
    yield change_of_basis.inverse(), [target]
    yield from middle
    yield change_of_basis, [target]
    yield from _phase(common_phase, controls)


def _phase(angle: float, qubits: list[int]) -> PlacedGates:
    """A phase on the part of the state in which all the qubits are 1."""
    if abs(cmath.exp(1j * angle) - 1) > _NEGLIGIBLE:
        gate = gates.PhaseGate(angle)
        if len(qubits) > 1:
            gate = gate.control(len(qubits) - 1, annotated=False)
        yield gate, qubits
