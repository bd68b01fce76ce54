from collections import Counter

import pytest

from qfid import Copies, InputError, Oracle, RefusedError, Resources
from qfid.backends.simulator import Simulator
from qfid.gates.phase_estimation import PhaseEstimation
from tests.reference import random_density

EVOLUTIONS = ["walk", "exponentiation"]


@pytest.mark.parametrize("evolution", EVOLUTIONS)
@pytest.mark.parametrize("spectrum", [[0.71, 0.29], [0.98, 0.02], [1.0]])
def test_each_eigenvalue_is_read_with_its_own_probability(evolution, spectrum):
    """That includes 1, which a full turn e^(−2πiρ) would read as 0."""
    state = Oracle.from_matrix(random_density(1, len(spectrum), 1, spectrum))
    estimation = PhaseEstimation.reaching(evolution, 0.1, 1e-3)
    experiment = estimation.experiment(state)
    chances = Simulator().probabilities(experiment)
    assert estimation.precision <= 0.1
    for value in spectrum:
        near = [k for k in chances if abs(estimation.eigenvalue(k) - value) <= estimation.precision]
        assert sum(map(chances.get, near)) == pytest.approx(value, abs=1e-3)
        readings = Counter()
        for outcome in near:
            readings[estimation.eigenvalue(outcome)] += chances[outcome]
        assert sum(dict(readings.most_common(estimation.readings)).values()) >= value - 1e-3
    cost = Resources.of([experiment])
    assert (cost.oracle_calls, cost.qubits) == (estimation.uses, estimation.num_qubits(state))


def test_refusals():
    rho = random_density(1, 2, 1)
    with pytest.raises(InputError, match="Oracle"):
        PhaseEstimation("walk", 5, 0.01).experiment(Copies.from_matrix(rho))
    with pytest.raises(RefusedError, match="bits"):
        PhaseEstimation.reaching("walk", 1e-7, 0.01).experiment(Oracle.from_matrix(rho))
    with pytest.raises(RefusedError, match="rounding"):
        PhaseEstimation("exponentiation", 8, 1e-8).experiment(Copies.from_matrix(rho))
