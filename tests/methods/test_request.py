"""A result says what its value is, and allows for what reading the inputs did."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qfid
from tests.support import pair

FAINT = 2.0**-24
SINGLE = (np.array([[1, 1 - 2 * FAINT], [1 - 2 * FAINT, 1]]) / 2).astype(np.float32)


@pytest.mark.parametrize("order", [1, -1], ids=["rho", "sigma"])
@pytest.mark.parametrize("epsilon", [1e-3, 1e-5])
def test_eigenvalues_counted_as_zero_are_charged(epsilon, order):
    states = [SINGLE, np.array([1, -1]) / 2**0.5][::order]
    result = qfid.estimate(*states, epsilon=epsilon, seed=1)
    low, high = result.interval
    assert low <= FAINT**0.5 <= high
    assert result.budget["round-off of the matrices"] == pytest.approx(FAINT**0.5)
    assert (high - low > 2 * epsilon) == ("wider than 2ε" in result.notices[-1]) == (epsilon < 1e-4)


def test_the_planned_shots_leave_room_for_the_round_off():
    low, high = qfid.estimate(SINGLE, [0.6, -0.8], epsilon=1e-3, seed=1).interval
    assert high - low <= 2e-3


def test_a_threshold_is_not_taken_for_a_test_of_the_fidelity():
    rho = np.diag([0.6, 0.4])
    plan = qfid.plan(rho, rho, threshold=0.9, softness=0.2, epsilon=0.2)
    result = plan.run(seed=1)
    assert result.fidelity < 0.3
    assert result.untruncated_interval[1] == 1
    assert "truncated fidelity" in plan.notices[-1] == result.notices[-1]
    assert "truncated root fidelity" in str(plan)
    assert "as in Qiskit" not in str(result)
    assert result.to_dict()["truncated"]
    assert not qfid.plan(np.diag([0.9999, 0.0001]), rho, threshold=0.1).notices


def test_a_noisy_result_says_that_it_is_of_the_ideal_states():
    circuit = QuantumCircuit(2)
    circuit.h(0)
    circuit.cx(0, 1)
    result = qfid.estimate(circuit, circuit, backend="fake_manila", seed=1)
    assert result.states == "ideal"
    assert "the ideal states" in str(result)
    assert any("no check of the states that a device" in each for each in result.notices)


def test_counts_from_elsewhere_are_assumed_exact_unless_marked():
    plan = qfid.plan(*pair(1))
    counts = plan.run(seed=1).counts
    assumed, marked = plan.result_from_counts(counts), plan.result_from_counts(counts, noisy=True)
    assert assumed.guaranteed
    assert "without noise" in assumed.assumptions[-1]
    assert not marked.guaranteed
    assert "NOT GUARANTEED" in str(marked)
    assert "no guarantee" in marked.notices[-1]
