import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit_aer.noise import depolarizing_error

import qfid
from qfid.methods.promises import rank_bound
from tests.support import bare, pair

RHO, SIGMA = pair(rank=3, spectrum=[0.6, 0.3, 0.1])


@pytest.mark.parametrize(
    ("promise", "cause"),
    [
        ({"rank": 2}, "rank is 2, but both states have more"),
        ({"rank": 2, "tail_weight": 0.01}, "weighing at least 0.1"),
        ({"min_eigenvalue": (0.1, 0.2)}, "sigma has an eigenvalue 0.1"),
        ({"threshold": 0.2, "rank": 1}, "eigenvalues of rho are kept"),
        ({"threshold": 0.2, "tail_weight": 0.01}, "tail weighs 0.1"),
    ],
)
def test_a_false_promise_about_a_matrix_is_named(promise, cause):
    with pytest.raises(qfid.InputError, match=cause):
        qfid.plan(RHO, SIGMA, method="block-encoding", **promise)


def test_what_is_read_from_a_matrix_is_listed():
    assumptions = qfid.plan(RHO, SIGMA, method="block-encoding", epsilon=0.2).assumptions
    assert "rho has rank at most 3 (read from the matrix)" in assumptions
    assert (
        "the non-zero eigenvalues of sigma are at least 0.1 (read from the matrix)" in assumptions
    )


def test_a_circuit_is_never_simulated_to_plan(monkeypatch):
    states = bare(RHO), bare(SIGMA)
    monkeypatch.setattr(qfid.states.State, "_classical_factor", pytest.fail)
    assert qfid.plan(*states).assumptions == (
        "rho has rank at most 4 (from the size of the purifier)",
    )


def test_an_eigenvalue_floor_bounds_the_rank():
    states = [bare(np.eye(8) / 8)] * 2
    assert qfid.plan(*states, min_eigenvalue=0.4).resources == qfid.plan(*states, rank=2).resources


def test_a_noisy_copy_has_no_purifier_to_bound_its_rank():
    circuit = QuantumCircuit(2)
    circuit.append(depolarizing_error(0.1, 2), [0, 1])
    assert rank_bound(qfid.Copies(circuit))[0] == 4


def test_each_floor_is_checked_against_its_own_state():
    rho, sigma = np.diag([0.9, 0.1]), [[0.5, 0.05j], [-0.05j, 0.5]]
    made = qfid.plan(rho, sigma, method="spectral", min_eigenvalue=(0.1, 0.4))
    assert "the non-zero eigenvalues of rho are at least 0.1 (promised)" in made.assumptions


def test_vectors_given_as_eigenstates_must_be_orthogonal():
    with pytest.raises(qfid.InputError, match="orthogonal"):
        qfid.plan(np.eye(2) / 2, np.eye(2) / 2, method="spectral", eigenstates=[[1, 0], [0.6, 0.8]])


def test_eigenvalues_just_above_the_round_off_are_kept():
    weights = np.array([0, -0.99e-6, *[1.9e-6] * 62])
    weights[0] = 1 - weights.sum()
    assert len(qfid.Oracle.from_matrix(np.diag(weights)).spectrum) == 63
