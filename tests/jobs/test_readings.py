"""Noise that no calibration data foretold is seen by the echo, and reported."""

from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qfid
from tests.reference import random_density
from tests.service import overlap_plan


def depolarising(rate):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(rate, 2), ["cx"])
    return AerSimulator(noise_model=model)


def test_an_erased_signal_gives_the_whole_range():
    result = overlap_plan().run(depolarising(1), seed=1)
    assert result.interval == (0, 1)
    assert "says nothing" in result.notices[-1]


def test_amplitude_estimation_stops_at_the_first_erased_round():
    states = random_density(2, 1, 0), random_density(2, 2, 1)
    plan = qfid.plan(*states, estimator="amplitude", epsilon=0.01)
    result = plan.run(depolarising(0.05), seed=1)
    *earlier, last = (task["erased"] for task in result.execution["tasks"])
    assert last
    assert earlier
    assert not any(earlier)
    assert "first round alone" in result.notices[-1]
    assert result.interval != (0, 1)


def test_without_mitigation_the_value_is_the_raw_one():
    result = overlap_plan().run(depolarising(0.1), seed=1, mitigation=False)
    assert (result.fidelity, result.interval) == (result.raw_fidelity, result.raw_interval)
    assert "before mitigation" not in str(result)
