import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_clifford

from qfid.statistics.readout import Readout
from qfid.tomography.direct import (
    Outcomes,
    bases_of,
    recorded_stabilisers,
    scores_for_circuit,
    scores_for_vector,
)
from tests.tomography.direct import truth

GHZ = truth.ghz_vector(4)


def read(vector, density, bases, *, errors=None, readout=None, shots=1e9):
    width = bases.shape[1]
    chances = truth.chances_of(density, [np.eye(2)] * width, bases, errors)
    target = scores_for_vector(vector, epsilon=0.05)
    outcomes = truth.outcomes_of(shots * chances)
    readout = readout or Readout.exact(width)
    return recorded_stabilisers(target, bases, outcomes, readout, risk=0.05)


@pytest.mark.parametrize("seed", range(8))
def test_the_bounds_hold_for_any_stabiliser_state_and_bases(seed):
    vector = truth.vector_of(random_clifford(4, seed=seed).to_circuit())
    density = truth.noisy(vector, 0.1, seed)
    bases = np.random.default_rng(seed).permutation(truth.pauli_bases(4))[:50]
    found = read(vector, density, bases)
    expected = truth.fidelity(vector, density)
    assert truth.contains(found, expected)
    assert np.diff(found.interval) < 0.09
    assert found.value == pytest.approx(expected, abs=0.025)


def test_two_bases_suffice_for_ghz_and_one_gives_only_an_upper_end():
    density = 0.9 * np.outer(GHZ, GHZ) + 0.1 * np.eye(16) / 16
    both = read(GHZ, density, bases_of(["ZZZZ", "XXXX"]))
    one = read(GHZ, density, bases_of(["ZZZZ"]))
    assert np.square(both.interval) == pytest.approx([1 - 0.0875 - 0.05, 1 - 0.0875], abs=1e-3)
    assert np.square(one.interval) == pytest.approx([0, 1 - 0.0875], abs=1e-3)
    assert read(GHZ, density, bases_of(["XXXY"])).interval == (0, 1)


def test_bases_of_one_layer_pool_their_shots():
    pure = np.outer(GHZ, GHZ)
    apart = read(GHZ, pure, bases_of(["ZZZZ"] * 3 + ["XXXX", "XXYY", "YXYX"]), shots=100)
    together = read(GHZ, pure, bases_of(["ZZZZ", "XXXX"]), shots=300)
    assert apart.interval == pytest.approx(together.interval)
    assert 0.97 < apart.interval[0] < 0.995


def test_readout_errors_are_charged():
    errors = np.tile([0.01, 0.03], (4, 1))
    pure = np.outer(GHZ, GHZ)
    bases = bases_of(["ZZZZ", "XXXX"])
    assert not truth.contains(read(GHZ, pure, bases, errors=errors), 1)
    assert truth.contains(read(GHZ, pure, bases, errors=errors, readout=Readout(errors)), 1)
    underrated = Readout(errors / 4, (100, 100))
    assert truth.contains(read(GHZ, pure, bases, errors=errors, readout=underrated), 1)

    # Decay towards 0 lets a wrong state pass.
    zero = np.array([1.0, 0])
    decay = np.array([[0, 0.2]])
    found = read(zero, np.eye(2) / 2, bases_of(["Z"]), errors=decay, readout=Readout(decay))
    assert truth.contains(found, 0.5**0.5)


def test_the_interval_covers_sampling_at_half_confidence():
    density = np.diag([0.5, *[0] * 14, 0.5]) * 0.4 + 0.6 * np.outer(GHZ, GHZ)
    bases = bases_of(["ZZZZ", "XXXX"])
    chances = truth.chances_of(density, [np.eye(2)] * 4, bases)
    target = scores_for_vector(GHZ, epsilon=0.05)
    rng = np.random.default_rng(0)
    hits = 0
    for _ in range(20):
        outcomes = truth.sampled(chances, 500, rng)
        found = recorded_stabilisers(target, bases, outcomes, Readout.exact(4), risk=0.5)
        hits += truth.contains(found, 0.8**0.5)
    assert hits >= 16


def test_any_width_is_read():
    circuit = QuantumCircuit(80)
    circuit.h(0)
    circuit.cx(range(79), range(1, 80))
    target = scores_for_circuit(truth.lowered(circuit), range(80), epsilon=0.05)
    counts = [{"0" * 80: 4500, "1" * 80: 4500, "01" * 40: 1000}, {"01" * 40: 10_000}]
    bases = bases_of(["Z" * 80, "X" * 80])
    outcomes = Outcomes.of_counts(counts)
    found = recorded_stabilisers(target, bases, outcomes, Readout.exact(80), risk=0.05)
    assert found.square == pytest.approx(0.9)
    assert np.square(found.interval) == pytest.approx([0.89, 0.91], abs=0.005)
