from functools import reduce

import numpy as np
import pytest

from qfid.backends.noise.mitigation import mitigate, overhead

READOUT = reduce(np.kron, [[[0.98, 0.06], [0.02, 0.94]], [[0.95, 0.03], [0.05, 0.97]]])


def counts(probability, signal, shots, rng=None):
    """Two bits under depolarising noise, then read out with errors."""
    basis = np.eye(4)
    ideal = np.array([probability, *np.array([0.5, 0.3, 0.2]) * (1 - probability)])
    circuits = {"test": (ideal, 1), "folded": (ideal, 3), "echo": (basis[0], 2)}
    circuits |= {"zeros": (basis[0], 0), "ones": (basis[3], 0)}
    outcomes = {}
    for role, (weights, length) in circuits.items():
        noisy = READOUT @ (0.25 + signal**length * (weights - 0.25))
        tallies = shots * noisy if rng is None else rng.multinomial(shots, noisy)
        outcomes[role] = {f"{index:02b}": tally for index, tally in enumerate(tallies)}
    return outcomes


@pytest.mark.parametrize("probability", [0, 0.25, 0.7, 1])
@pytest.mark.parametrize("signal", [0.3, 0.9])
def test_it_undoes_depolarising_and_readout_noise(probability, signal):
    mitigated = mitigate(counts(probability, signal, 10**6), None)
    assert mitigated.tally.frequency == pytest.approx(probability, abs=1e-9)
    assert mitigated.signal == pytest.approx(signal)


@pytest.mark.parametrize(("probability", "signal"), [(0.03, 0.9), (0.6, 0.5), (0.98, 0.8)])
def test_the_interval_carries_the_added_variance(probability, signal):
    rng = np.random.default_rng(1)
    tallies = [mitigate(counts(probability, signal, 4000, rng), None).tally for _ in range(150)]
    intervals = np.array([tally.interval(0.05) for tally in tallies])
    assert np.mean((intervals[:, 0] <= probability) & (probability <= intervals[:, 1])) >= 0.92
    assert np.mean(np.diff(intervals)) < 7 * np.std([tally.frequency for tally in tallies])


def test_the_overhead_buys_back_most_of_the_shots():
    tally = mitigate(counts(0.5, 0.8, 1000 * overhead(0.8)), None).tally
    assert 700 < tally.shots < 1100


def test_nothing_is_made_of_pure_noise():
    assert mitigate(counts(0.7, 0.01, 4000), None) is None
    stuck = counts(0.7, 0.9, 4000) | {"ones": {"01": 4000}}
    assert mitigate(stuck, None) is None
