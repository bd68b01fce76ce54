import numpy as np
import pytest
from qiskit.quantum_info import Operator, Statevector
from scipy.linalg import expm

from qfid.compiler import synthesis
from qfid.compiler.cascade import cascade
from qfid.errors import RefusedError
from qfid.simulation.steps import assemble, cx_count
from qfid.states import Oracle
from tests.reference import random_density
from tests.states.helpers import prepared, unitary


@pytest.mark.parametrize(
    ("qubits", "rank", "most_cx"),
    [(1, 1, 0), (1, 2, 1), (2, 1, 1), (2, 2, 3), (2, 3, 5), (3, 1, 3), (3, 4, 22), (7, 2, 250)],
)
def test_purifications_are_right_and_short(qubits, rank, most_cx):
    matrix = random_density(qubits, rank, seed=qubits + rank)
    state = Oracle.from_matrix(matrix)
    assert np.allclose(prepared(state), matrix, atol=1e-10)
    assert state.circuit.count_ops().keys() <= {"u", "cx"}
    assert state.circuit.count_ops().get("cx", 0) <= most_cx


@pytest.mark.parametrize(
    ("value", "cx"),
    [
        (np.eye(8) / 8, 3),
        (np.diag([0.7, 0.3, 0, 0]), 1),
        (np.array([1, *[0] * 30, 1j]) / np.sqrt(2), 4),
        (np.full(16, 0.25), 0),
    ],
)
def test_structure_saves_gates(value, cx):
    state = Oracle.from_matrix(value)
    assert np.allclose(prepared(state), state.density_matrix())
    assert state.circuit.count_ops().get("cx", 0) == cx


@pytest.mark.parametrize("seed", range(12))
@pytest.mark.parametrize("prepare", [cascade, synthesis.preparation])
def test_tiny_and_zero_amplitudes_are_prepared_with_their_phase(prepare, seed):
    rng = np.random.default_rng(seed)
    qubits = 2 + seed % 4
    vector = rng.normal(size=(2**qubits, 2)) @ [1, 1j * (seed % 3)]
    vector[1:] *= rng.choice([0, 1e-13, 1e-7, 1e-7, 1e-4, 1], size=2**qubits - 1)
    vector /= np.linalg.norm(vector)
    assert np.allclose(Statevector(assemble(prepare(vector), qubits)), vector, atol=1e-8, rtol=0)


def test_a_real_vector_needs_only_y_rotations():
    vector = np.random.default_rng(0).normal(size=16)
    assert cx_count(cascade(vector / np.linalg.norm(vector))) == 2**4 - 4 - 1


@pytest.mark.parametrize("qubits", [2, 3])
@pytest.mark.parametrize("angle", [1e-4, 1e-6, 1e-8])
def test_nearly_trivial_unitaries_are_not_rounded(qubits, angle):
    matrix = expm(1j * angle * 4 * random_density(qubits, 4, seed=5))
    circuit = assemble(synthesis.isometry(matrix), qubits)
    assert np.allclose(Operator(circuit).data, matrix, atol=3e-9, rtol=0)


def test_a_wrong_decomposition_is_never_used(monkeypatch):
    right = synthesis.qs_decomposition
    monkeypatch.setattr(synthesis, "qs_decomposition", lambda matrix: right(matrix.T))
    with pytest.raises(RefusedError, match="accurately"):
        synthesis.isometry(unitary(2, seed=1))
