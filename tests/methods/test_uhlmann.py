import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from qiskit.quantum_info import random_hermitian, random_unitary
from scipy.linalg import expm

import qfid
from tests.reference import apply_to_eigenvalues, fidelity, random_density
from tests.support import bare, measured_value, pair

seeds = st.integers(0, 10**6)
TAILED = random_density(3, 8, seed=1, spectrum=[0.6, 0.3994, *[1e-4] * 6])
FULL = random_density(3, 8, seed=2)


def plan(*states, **options):
    return qfid.plan(*states, **{"method": "uhlmann", "epsilon": 0.1} | options)


@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
@pytest.mark.parametrize(("qubits", "ranks"), [(1, (2, 2)), (2, (2, 4)), (3, (4, 1)), (2, (1, 1))])
def test_estimates_hold(qubits, ranks, estimator):
    rho, sigma = (random_density(qubits, rank, seed) for seed, rank in enumerate(ranks))
    result = plan(bare(rho), bare(sigma), estimator=estimator, confidence=0.999).run(seed=1)
    low, high = result.interval
    assert low <= fidelity(rho, sigma) <= high <= low + 0.2


def test_calls_per_circuit():
    assert plan(*pair()).resources.oracle_calls_per_circuit <= 40
    assert plan(*pair(), max_degree=7).resources.oracle_calls_per_circuit <= 16
    assert plan(*pair(), max_degree=8).polynomials["p"].degree == 7


@pytest.mark.parametrize("promise", [{}, {"rank": 2, "tail_weight": 6e-4}])
def test_a_light_tail_costs_less_than_the_full_rank(promise):
    made = plan(*((bare(TAILED), bare(FULL)) if promise else (TAILED, FULL)), **promise)
    assert "tail of weight 0.0006" in made.assumptions[0]
    assert made.resources.oracle_calls < plan(bare(TAILED), bare(FULL)).resources.oracle_calls / 2
    low, high = made.run(seed=1).interval
    assert low <= fidelity(TAILED, FULL) <= high


def test_a_threshold_gives_both_fidelities():
    result = plan(TAILED, FULL, threshold=0.1).run(seed=1)
    truncated = fidelity(apply_to_eigenvalues(lambda x: x * (x > 0.1), TAILED), FULL)
    assert result.interval[0] <= truncated <= result.interval[1]
    assert (
        result.untruncated_interval[0] <= fidelity(TAILED, FULL) <= result.untruncated_interval[1]
    )


@given(seeds)
def test_symmetry_within_the_bias(seed):
    rho, sigma = random_density(2, 2, seed), random_density(2, 3, seed + 1)
    for made in (plan(rho, sigma), plan(sigma, rho)):
        assert -1e-9 <= fidelity(rho, sigma) - measured_value(made) <= 2 * made.budget["sign"]


@pytest.mark.parametrize("method", ["uhlmann", "block-encoding"])
@given(seed=seeds)
def test_a_shared_unitary_and_another_purification_change_nothing(method, seed):
    states = [bare(matrix) for matrix in pair(qubits=1, seed=seed)]
    changed = []
    for index, state in enumerate(states):
        circuit = state.circuit
        circuit.unitary(random_unitary(2, seed=seed), state.system)
        circuit.unitary(random_unitary(2, seed=seed + 1 + index), state.purifier)
        changed.append(qfid.Oracle(circuit, state.system))
    before, after = (plan(*each, method=method, epsilon=0.3) for each in (states, changed))
    np.testing.assert_allclose(measured_value(before), measured_value(after), atol=1e-8)


def test_the_estimate_leans_neither_way_and_does_not_stick_at_one():
    errors = []
    for seed in range(30):
        rho = random_density(1, 2, seed)
        turn = expm(0.02j * seed * random_hermitian(2, seed=seed).data)
        sigma = turn @ rho @ turn.conj().T
        value = qfid.estimate(rho, sigma, seed=seed).fidelity
        assert value < 1 or fidelity(rho, sigma) > 0.998
        errors.append(value - fidelity(rho, sigma))
    assert abs(np.mean(errors)) <= 0.1 * 0.05
