import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit import QuantumCircuit

from qfid.states import Oracle, exact_fidelity
from tests.reference import fidelity, random_density
from tests.states.helpers import unitary

seeds, ranks = st.integers(0, 10**6), st.integers(1, 4)


@pytest.mark.parametrize(
    ("rho", "sigma", "expected"),
    [
        ([0.9, 0.1], [0.5, 0.5], 0.894427191),
        ([0.7, 0.3], [0.7, 0.3], 1),
        ([1, 0], [0, 1], 0),
    ],
)
def test_diagonal_states(rho, sigma, expected):
    assert exact_fidelity(np.diag(rho), np.diag(sigma)) == pytest.approx(expected, abs=1e-9)


@given(seeds, ranks)
def test_a_state_with_itself_gives_one_and_never_more(seed, rank):
    matrix = random_density(3, rank, seed)
    assert 1 - 1e-13 < exact_fidelity(matrix, matrix) <= 1


def test_orthogonal_supports_give_zero_to_full_precision():
    basis = unitary(3, seed=1)
    rho, sigma = (part @ part.conj().T / 2 for part in (basis[:, :2], basis[:, 2:4]))
    assert exact_fidelity(rho, sigma) < 1e-14


@given(seeds, ranks, ranks)
def test_agreement_symmetry_and_unitary_invariance(seed, first, second):
    rho, sigma = random_density(2, first, seed), random_density(2, second, seed + 1)
    turn = unitary(2, seed)
    expected = pytest.approx(fidelity(rho, sigma), abs=1e-9)
    assert exact_fidelity(rho, sigma) == expected
    assert exact_fidelity(sigma, rho) == expected
    assert exact_fidelity(turn @ rho @ turn.conj().T, turn @ sigma @ turn.conj().T) == expected


@given(seeds, ranks, st.permutations(range(5)))
def test_independence_of_the_purification(seed, rank, order):
    rho, sigma = random_density(2, rank, seed), random_density(2, 2, seed + 1)
    minimal = Oracle.from_matrix(rho).circuit
    circuit = QuantumCircuit(5, global_phase=seed)
    circuit.compose(minimal, order[: minimal.num_qubits], inplace=True)
    circuit.unitary(unitary(3, seed), order[2:])
    found = exact_fidelity(circuit, sigma, system=order[:2])
    assert found == pytest.approx(fidelity(rho, sigma), abs=1e-8)
