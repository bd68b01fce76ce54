from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_statevector

from qfid.errors import InputError, RefusedError
from qfid.statistics.readout import Readout
from qfid.tomography.direct import (
    Outcomes,
    Selection,
    Size,
    Stabilisers,
    bases_of,
    estimate,
    first_size,
    forecast,
    next_size,
    recorded,
    recorded_stabilisers,
    scores_for_circuit,
    scores_for_vector,
)
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.line import line_of_vector
from tests.tomography.direct import truth

VECTOR = random_statevector(8, seed=2).data
DENSITY = truth.noisy(VECTOR, 0.3)
FIDELITY = truth.fidelity(VECTOR, DENSITY)
ERRORS = np.array([[0.02, 0.06], [0.05, 0.01], [0.01, 0.03]])
BASES = truth.pauli_bases(3)
NO_TURNS = [np.eye(2)] * 3
EXACT = Readout.exact(3)


def calibrated(shots, rng, errors=ERRORS):
    return Readout(rng.binomial(shots, errors) / shots, (shots, shots))


def measured(scores, size, rng, density=DENSITY, shots=None):
    selection = Selection.of_size(scores, size, rng.bytes(8))
    chances = truth.chances_of(density, scores.turns, selection.bases, ERRORS)
    return selection, truth.sampled(chances, size.shots if shots is None else shots, rng)


@pytest.mark.parametrize("drawn", [True, False])
@pytest.mark.parametrize("kind", ["table", "chain", "stabilisers"])
def test_half_of_the_intervals_hold_at_half_confidence_with_few_shots_kept(kind, drawn):
    vector = truth.ghz_vector(3) if kind == "stabilisers" else VECTOR
    density = truth.noisy(vector, 0.3)
    scores = scores_for_vector(vector, epsilon=0.05)
    if kind == "chain":
        scores = Chain.along(line_of_vector(vector, 0))
    rng = np.random.default_rng(0)
    found = []
    for _ in range(16):
        bases = scores.draw(300, np.random.RandomState(rng.integers(2**31)))
        if not drawn:
            bases = np.repeat(np.unique(bases, axis=0), 12, axis=0)
        chances = truth.chances_of(density, scores.turns, bases, ERRORS)
        outcomes = truth.sampled(chances, rng.poisson(2, len(bases)), rng)
        found.append(estimate(Selection(scores, bases, drawn), outcomes, Readout(ERRORS), risk=0.5))
    expected = truth.fidelity(vector, density)
    values = [each.value for each in found]
    error = np.mean([each.standard_error for each in found])
    assert sum(truth.contains(each, expected) for each in found) >= 12
    assert np.mean([np.diff(each.interval) for each in found]) < 7 * error
    assert abs(np.mean(values) - expected) < error
    assert 0.5 < np.std(values) / error < 1.6


def test_the_shots_of_one_drawn_basis_do_not_count_as_independent():
    scores = scores_for_vector(truth.ghz_vector(3), epsilon=0.05)
    density = np.diag([0.5, 0, 0, 0, 0, 0, 0, 0.5])
    rng = np.random.default_rng(0)
    for _ in range(5):
        selection, outcomes = measured(scores, Size(40, 10**6, 1, drawn=True), rng, density)
        assert truth.contains(estimate(selection, outcomes, Readout(ERRORS), risk=0.01), 0.5**0.5)


def test_the_interval_covers_the_calibration_even_at_half_confidence():
    chances = truth.chances_of(DENSITY, NO_TURNS, BASES, ERRORS)
    outcomes = truth.outcomes_of(1e9 * chances)
    rng = np.random.default_rng(0)
    readouts = [calibrated(2000, rng) for _ in range(25)]
    found = [recorded(VECTOR, BASES, outcomes, each, risk=0.5) for each in readouts]
    spread = np.std([each.value for each in found])
    assert sum(truth.contains(each, FIDELITY) for each in found) >= 22
    assert 0.6 < spread / found[0].standard_error < 1.5
    trusted = recorded(VECTOR, BASES, outcomes, replace(readouts[0], shots=None), risk=0.5)
    assert not truth.contains(trusted, FIDELITY)


def test_the_interval_covers_the_truncation():
    chain = Chain.along(line_of_vector(VECTOR, 1.8))
    outcomes = truth.outcomes_of(1e9 * truth.chances_of(DENSITY, chain.turns, BASES))
    charged = estimate(Selection(chain, BASES, drawn=False), outcomes, EXACT, risk=0.05)
    uncharged = Selection(replace(chain, angle=0.0), BASES, drawn=False)
    assert truth.contains(charged, FIDELITY)
    assert not truth.contains(estimate(uncharged, outcomes, EXACT, risk=0.05), FIDELITY)


def test_the_interval_covers_a_basis_that_kept_no_shot():
    density = truth.noisy(VECTOR, 0.9)
    table = 1e9 * truth.chances_of(density, NO_TURNS, BASES)
    table[5] = 0
    found = recorded(VECTOR, BASES, truth.outcomes_of(table), EXACT, risk=0.05)
    expected = truth.fidelity(VECTOR, density)
    assert abs(found.value - expected) > 0.005
    assert truth.contains(found, expected)


@pytest.mark.parametrize("seed", range(4))
def test_the_interval_covers_rounding(seed):
    vector = random_statevector(8, seed=seed).data
    density = truth.noisy(vector, 0.3)
    outcomes = truth.outcomes_of(1e18 * truth.chances_of(density, NO_TURNS, BASES))
    found = recorded(vector, BASES, outcomes, EXACT, risk=0.05)
    assert truth.contains(found, truth.fidelity(vector, density))
    assert np.diff(found.interval) < 1e-4


def test_one_shot_in_a_basis_is_not_taken_for_certain():
    chances = truth.chances_of(DENSITY, NO_TURNS, BASES)
    shots = np.where(np.arange(27) < 4, 1, 10**6)
    rng = np.random.default_rng(0)
    for _ in range(10):
        found = recorded(VECTOR, BASES, truth.sampled(chances, shots, rng), EXACT, risk=0.05)
        assert truth.contains(found, FIDELITY)


def test_one_qubit_is_read():
    vector = random_statevector(2, seed=0).data
    density = truth.noisy(vector, 0.5)
    bases = truth.pauli_bases(1)
    outcomes = truth.outcomes_of(1e9 * truth.chances_of(density, [np.eye(2)], bases))
    found = recorded(vector, bases, outcomes, Readout.exact(1), risk=0.05)
    assert found.value == pytest.approx(truth.fidelity(vector, density), abs=1e-6)
    assert len(scores_for_vector(vector, epsilon=0.05).all_bases()) == 1


@pytest.mark.parametrize("bases", [BASES + 1, BASES[:, :2]])
def test_recorded_bases_must_measure_every_qubit(bases):
    with pytest.raises(InputError, match="X, Y or Z for each"):
        recorded(VECTOR, bases, truth.outcomes_of(np.ones((27, 8))), EXACT, risk=0.05)


def test_no_shots_show_nothing():
    selection = Selection(scores_for_vector(VECTOR, epsilon=0.05), BASES[:2], drawn=True)
    nothing = Outcomes.of_counts([{}, {}])
    assert estimate(selection, nothing, EXACT, risk=0.05).interval == (0, 1)
    with pytest.raises(RefusedError, match="no shot was kept"):
        next_size(selection, nothing, EXACT, epsilon=0.05, risk=0.05)


def test_twenty_recorded_shots_in_each_basis_give_a_useful_interval():
    density = 0.7 * np.outer(VECTOR, VECTOR.conj()) + 0.3 * np.eye(8) / 8
    chances = truth.chances_of(density, NO_TURNS, BASES)
    rng = np.random.default_rng(0)
    found = [
        recorded(VECTOR, BASES, truth.sampled(chances, 20, rng), EXACT, risk=0.05)
        for _ in range(20)
    ]
    assert all(truth.contains(each, truth.fidelity(VECTOR, density)) for each in found)
    assert np.mean([np.diff(each.interval) for each in found]) < 0.24


@pytest.mark.parametrize(("uniform", "shots"), [("shots", 1), ("circuits", 5)])
def test_uniform_bases_need_not_be_complete(uniform, shots):
    vector = random_statevector(32, seed=0).data
    density = truth.noisy(vector, 0.5)
    every = truth.pauli_bases(5)
    chances = truth.chances_of(density, [np.eye(2)] * 5, every)
    rng = np.random.default_rng(0)
    found = []
    for _ in range(12):
        drawn = rng.integers(len(every), size=600)
        outcomes = truth.sampled(chances[drawn], shots, rng)
        readout = Readout.exact(5)
        found.append(recorded(vector, every[drawn], outcomes, readout, risk=0.5, uniform=uniform))
    as_fixed = recorded(vector, every[drawn], outcomes, readout, risk=0.5)
    assert sum(truth.contains(each, truth.fidelity(vector, density)) for each in found) >= 9
    assert np.diff(found[-1].interval) < 0.6 * np.diff(as_fixed.interval)


@pytest.mark.parametrize("epsilon", [0.1, 0.02])
@pytest.mark.parametrize("vector", [VECTOR, truth.ghz_vector(3)])
def test_the_second_round_reaches_the_accuracy_with_little_to_spare(vector, epsilon):
    scores = scores_for_vector(vector, epsilon=epsilon)
    density = truth.noisy(vector, 0.3)
    rng = np.random.default_rng(0)
    first = first_size(scores)
    selection, outcomes = measured(scores, first, rng, density)
    readout = calibrated(first.calibration_shots, rng)
    size = next_size(selection, outcomes, readout, epsilon=epsilon, risk=0.04)

    selection, outcomes = measured(scores.adapted(readout), size, rng, density)
    found = estimate(selection, outcomes, calibrated(size.calibration_shots, rng), risk=0.04)
    usual = forecast(scores, epsilon=epsilon, risk=0.04, fidelity=0.86, readout_error=0.03)
    assert len(selection.bases) == size.circuits
    assert truth.contains(found, truth.fidelity(vector, density))
    assert 0.7 * epsilon < abs(np.array(found.interval) - found.value).max() <= epsilon
    assert 0.5 < usual.total_shots / size.total_shots < 2


def test_a_round_with_too_many_bases_is_refused_with_its_cost():
    scores = Chain.along(line_of_vector(truth.vector_of(truth.brickwork(range(13))), 0))
    with pytest.raises(RefusedError, match=r"about \S+ shots in \S+ bases"):
        forecast(scores, epsilon=0.001, risk=0.04)
    with pytest.raises(RefusedError, match="no round can prove"):
        forecast(scores, epsilon=1e-6, risk=0.04)


def test_a_stuck_qubit_proves_nothing():
    stuck = Readout.calibrated({"000": 100}, {"110": 100})
    selection, outcomes = measured(
        scores_for_vector(VECTOR, epsilon=0.05),
        Size(50, 10, 0, drawn=True),
        np.random.default_rng(0),
    )
    assert estimate(selection, outcomes, stuck, risk=0.05).interval == (0, 1)


def test_a_chain_whose_chances_could_underflow_is_refused():
    circuit = QuantumCircuit(401)
    circuit.u(0.7, 0, 0, range(401))
    with pytest.raises(RefusedError, match="at most 400 qubits"):
        scores_for_circuit(circuit, range(401), epsilon=0.05)


def test_a_short_calibration_of_a_bad_readout_cannot_narrow_the_layers():
    target = Stabilisers.of_vector(np.eye(4)[0])
    readout = Readout.calibrated({"11": 3, "00": 1}, {"11": 4})
    outcomes = Outcomes.of_counts([{"00": 625, "01": 1875, "10": 1875, "11": 5625}])
    found = recorded_stabilisers(target, bases_of(["ZZ"]), outcomes, readout, risk=0.05)
    assert found.interval[1] == 1
