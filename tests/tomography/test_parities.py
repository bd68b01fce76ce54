"""The bounds for few shots in Pauli bases."""

import numpy as np

from qfid.tomography.parities import Parities, least_overlap, most_by_one_pauli
from qfid.tomography.samples import Reference
from tests.reference import random_density
from tests.tomography.helpers import all_paulis, sample

RHO = random_density(2, 4, seed=1)


def parities(sample):
    return Parities(sample.frame, sample.counts, sample.readout)


def test_the_overlap_of_two_records_is_bounded_at_about_its_risk():
    rng, frame = np.random.default_rng(0), all_paulis(1)
    plus, zero = np.full((2, 2), 0.5), np.diag([1.0, 0])
    pairs = ([parities(sample(frame, e, 2000, rng)) for e in (plus, zero)] for _ in range(400))
    floors = np.array([least_overlap(*each, 0.05) for each in pairs])
    assert (floors > 0.5).sum() <= 10
    assert 0.035 < 0.5 - floors.mean() < 0.06


def test_the_ranges_of_all_paulis_hold_together():
    rng, frame = np.random.default_rng(0), all_paulis(2)
    truth, missed = 2 * frame.coordinates(RHO)[:, 0], 0
    for _ in range(40):
        own = parities(sample(frame, RHO, 500, rng))
        ranges = np.array([own.range(index, 0.2) for index in range(1, 16)])
        missed += not ((ranges[:, 0] <= truth[1:]) & (truth[1:] <= ranges[:, 1])).all()
    assert missed <= 12


def test_one_pauli_operator_tells_orthogonal_states_apart():
    rng, up, down = np.random.default_rng(0), np.diag([1.0, 0]), np.diag([0, 1.0])
    first, second = (parities(sample(all_paulis(1), state, 200, rng)) for state in (up, down))
    assert 0.1 < most_by_one_pauli(first, Reference(down), 0.05) < 0.2
    assert 0.2 < most_by_one_pauli(first, second, 0.05) < 0.4
