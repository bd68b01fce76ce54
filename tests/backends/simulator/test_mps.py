from dataclasses import replace
from functools import reduce

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate
from qiskit.quantum_info import random_unitary
from scipy.linalg import fractional_matrix_power

import qfid
from qfid.backends.simulator import Simulator, line, mps
from qfid.gates.experiment import amplifier
from qfid.states import dephased_ghz
from tests.reference import gate_by_gate, ghz_fidelity
from tests.support import first_experiment, pair


def brickwork(qubits, layers, seed):
    circuit, rng = QuantumCircuit(qubits), np.random.default_rng(seed)
    for layer in range(layers):
        for left in range(layer % 2, qubits - 1, 2):
            circuit.unitary(random_unitary(4, seed=rng), [left, left + 1])
    return circuit


@pytest.mark.parametrize("power", [1, 2, 3])
def test_samples_follow_the_gates_one_by_one(power, monkeypatch):
    monkeypatch.setattr(line, "_STRETCH", 7)  # so that gates are routed in several goes
    # Purifiers in different places and a system out of order make the router work.
    rho = qfid.Oracle(brickwork(4, 3, seed=1), system=[3, 0, 2])
    plan = qfid.plan(rho, pair(qubits=3, rank=3)[0], epsilon=0.2, max_degree=5)
    test = replace(first_experiment(plan), measured=(2, 0, 3))
    experiment = replace(amplifier(test, has_work=True)(power), measured=(2, 7, 0, 3))
    state = mps.MpsEngine(lambda _: None).evolve(experiment.operation, time_limit=600)
    counts = state.sample(experiment.measured, 10**14, np.random.default_rng(0))
    frequencies = [counts.get(f"{outcome:04b}", 0) / 1e14 for outcome in range(16)]
    np.testing.assert_allclose(frequencies, gate_by_gate(experiment), atol=1e-6)
    assert 0 < state.dropped < 1e-6


def test_what_a_state_says_it_dropped_bounds_its_error(monkeypatch):
    monkeypatch.setattr(mps, "_FAINT", 0.02)
    rng, state, exact = np.random.default_rng(5), mps.MatrixProductState(7), np.eye(1, 128)[0]
    for first in rng.integers(5, size=12).tolist():
        last = first + int(rng.integers(1, 3))
        unitary = fractional_matrix_power(random_unitary(2 << last - first, seed=rng).data, 0.15)
        state.apply(unitary, first, last)
        exact = (unitary @ exact.reshape(1 << first, len(unitary), -1)).ravel()
    held = reduce(lambda left, right: np.tensordot(left, right, 1), state.tensors).ravel()
    assert 0.01 < np.linalg.norm(held - exact) <= state.dropped < 0.5


def test_closed_form_for_ghz_states_is_right():
    rotation = UGate(0.3, 0.2, 0.5)
    exact = qfid.exact_fidelity(dephased_ghz(5, 0.8), dephased_ghz(5, 0.3, rotation=rotation))
    assert ghz_fidelity(5, 0.8, 0.3, rotation.to_matrix()) == pytest.approx(exact)


@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
def test_states_too_wide_for_a_vector(estimator):
    rotation = UGate(0.25, 0.1, -0.05)
    rho, sigma = dephased_ghz(34, 0.9), dephased_ghz(34, 0.2, rotation=rotation)
    result = qfid.estimate(rho, sigma, epsilon=0.15, estimator=estimator, seed=1)
    assert result.resources.qubits == 71
    assert (
        result.interval[0] <= ghz_fidelity(34, 0.9, 0.2, rotation.to_matrix()) <= result.interval[1]
    )
    assert 0 < result.budget["simulator truncation"] < 1e-5


def test_runaway_entanglement_stops_cleanly(monkeypatch):
    monkeypatch.setattr(mps, "_MAX_BOND", 8)
    rho, sigma = (qfid.Oracle(brickwork(30, 12, seed), range(1, 30)) for seed in (1, 2))
    with pytest.raises(qfid.RefusedError, match=r"too entangled.*bond dimension"):
        qfid.estimate(rho, sigma, epsilon=0.2, rank=2)


def test_the_swaps_of_far_gates_are_counted_before_the_run(monkeypatch):
    monkeypatch.setattr(mps.MatrixProductState, "apply", lambda *_: pytest.fail("it started"))
    far = QuantumCircuit(200)
    far.h(range(200))
    for qubit in range(100):
        far.cz(qubit, 199 - qubit)
    experiment = first_experiment(qfid.plan(*[qfid.Oracle(far, range(1, 200))] * 2))
    with pytest.raises(qfid.RefusedError, match=r"would take about .* or more"):
        Simulator(time_limit=20).run([experiment])


def test_a_run_stops_once_its_bonds_show_that_it_would_be_too_slow():
    rho, sigma = (qfid.Oracle(brickwork(30, 6, seed), range(1, 30)) for seed in (1, 2))
    with pytest.raises(qfid.RefusedError, match=r"bond dimension .* would take about"):
        qfid.estimate(rho, sigma, time_limit=3)
