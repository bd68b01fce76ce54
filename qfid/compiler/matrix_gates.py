"""The steps of gates that are given by a matrix, or by its first columns."""

import numpy as np
from qiskit.circuit import ControlledGate, Gate, Instruction, Operation
from qiskit.circuit.library import Isometry, StatePreparation

from qfid.compiler.synthesis import implements, isometry, nearest_isometry
from qfid.errors import InputError
from qfid.messages import plain
from qfid.simulation.steps import Step, circuit_steps, inverted

_UNITARY_TOLERANCE = 1e-6


def unitary_steps(gate: Gate) -> list[Step]:
    """The steps of a gate that has a matrix."""
    matrix = np.asarray(gate, dtype=complex)
    identity = np.eye(2**gate.num_qubits)
    if not np.allclose(matrix.conj().T @ matrix, identity, atol=_UNITARY_TOLERANCE):
        raise InputError(f"the matrix of gate '{plain(gate.name)}' is not unitary; correct it")
    return isometry(nearest_isometry(matrix))


def first_columns(operation: Operation) -> np.ndarray | None:
    """The first columns of a gate's unitary, if it is specified by those alone."""
    if isinstance(operation, StatePreparation) and len(operation.params) == 2**operation.num_qubits:
        vector = np.array(operation.params, dtype=complex)[:, None]
        return vector / np.linalg.norm(vector)
    if isinstance(operation, Isometry) and len(operation.params[0]) == 2**operation.num_qubits:
        return nearest_isometry(operation.params[0])
    return None


def isometry_steps(operation: Instruction, columns: np.ndarray, *, on_zeros: bool) -> list[Step]:
    """The steps of a gate that is specified by its first columns, or of such a gate's inverse.

    Where the other columns can matter, these are Qiskit's own gates, provided that they get the
    first ones right. `on_zeros` says that the gate acts on |0…0⟩.
    """
    is_inverse = operation.name.endswith("_dg")
    if is_inverse or not on_zeros:
        steps = list(circuit_steps(operation.definition, range(operation.num_qubits)))
        forwards = inverted(steps) if is_inverse else steps
        if implements(forwards, columns):
            return steps
    forwards = isometry(columns)
    return inverted(forwards) if is_inverse else forwards


def contains_isometry(gate: Gate) -> bool:
    """Whether a gate is or contains one that is specified by its first columns."""
    if isinstance(gate, StatePreparation | Isometry):
        return True
    if isinstance(gate, ControlledGate):
        return contains_isometry(gate.base_gate)
    if type(gate) is not Gate or gate.definition is None:
        return False
    custom = (each.operation for each in gate.definition.data if not each.is_standard_gate())
    return any(contains_isometry(operation) for operation in custom)
