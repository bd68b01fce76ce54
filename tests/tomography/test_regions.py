"""Each statement about one state, near enough to its risk that a lost term shows."""

import numpy as np
import pytest
from scipy.stats import binom

from qfid.statistics.concentration import chance_ceiling
from qfid.tomography import algebra, regions
from qfid.tomography.frames import adapted_frame
from qfid.tomography.pauli import Parities, all_bases, least_overlap, pauli_frame
from qfid.tomography.samples import Sample
from tests.reference import random_density
from tests.tomography.helpers import all_paulis, chances, ghz_matrix, sample

RHO = random_density(2, 4, seed=1)
FRAMES = {"pauli": all_paulis(2), "adapted": adapted_frame(np.linalg.eigh(RHO)[1])}


class Statements:
    """The bounds on one sample, each at a risk of its own."""

    def __init__(self, sample, risk):
        self.sample = sample
        self.variances = regions.variance_ceilings(sample, risk)

    def region(self, risk):
        return regions.confidence_region(self.sample, self.variances, risk)

    def ceiling(self, operator, risk):
        return regions.mean_ceiling(self.sample, self.variances, operator, risk)


def parities(sample):
    return Parities(sample.frame, sample.counts, sample.readout)


def holds(region, state):
    error = region.frame.coordinates(state - region.centre)[:, 0]
    shape = region.shapes[0](np.eye(len(error)))
    return error @ np.linalg.pinv(shape, 1e-9, hermitian=True) @ error <= 1


def test_pauli_bases_are_in_qiskits_order():
    frame = all_paulis(2)
    assert np.allclose(frame.distributions(RHO), [chances(RHO, each) for each in all_bases(2)])


@pytest.mark.parametrize("kind", FRAMES)
def test_the_region_holds_the_state_and_is_not_much_too_wide(kind):
    rng, frame = np.random.default_rng(0), FRAMES[kind]
    found = [Statements(sample(frame, RHO, 3000, rng), 0.01).region(0.2) for _ in range(60)]
    assert sum(holds(each, RHO) for each in found) >= 54
    assert not any(holds(each, RHO + 6 * (RHO - each.centre)) for each in found)
    assert all(each.centre.trace() == pytest.approx(1) for each in found)


def test_the_regions_radius_grows_as_its_risk_falls():
    evidence = Statements(sample(FRAMES["pauli"], RHO, 10**8, np.random.default_rng(0)), 0.01)
    assert evidence.region(1e-40).radius > 2 * evidence.region(0.1).radius


@pytest.mark.parametrize("kind", FRAMES)
def test_a_mean_is_bounded_at_about_its_risk(kind):
    rng, operator = np.random.default_rng(0), random_density(2, 1, seed=5)
    truth = np.vdot(operator, RHO).real
    drawn = [Statements(sample(FRAMES[kind], RHO, 10**5, rng), 0.01) for _ in range(200)]
    assert 1 <= sum(each.ceiling(operator, 0.2) < truth for each in drawn) <= 16


def test_an_outcome_that_never_came_still_has_a_variance():
    """The guess gives it a huge weight, and a chance of 2 in 1,000 is often not seen at all."""
    up, down = np.diag([1.0, 0]), np.diag([0, 1.0])
    counts = np.array([[500.0, 500], [500, 500], [1000, 0]])
    unseen = Statements(Sample(all_paulis(1), counts, np.eye(2) / 2), 0.01)
    assert unseen.variances[-1, -1] > 0
    assert Statements(Sample(all_paulis(1), counts, up), 0.01).ceiling(down, 0.05) > 0.004


@pytest.mark.parametrize("shots", [5, 200, 10**6])
def test_the_ceiling_on_a_chance_holds(shots):
    hits = np.unique(np.minimum([0, 1, 3, 50, shots // 2], shots - 1)).astype(float)
    ceilings = chance_ceiling(hits, np.full_like(hits, shots), 0.01)
    assert (binom.cdf(hits, shots, ceilings) <= 0.01).all()


def test_missing_bases_leave_open_only_what_they_must():
    bell = ghz_matrix(2)
    rng = np.random.default_rng(0)
    one = Statements(sample(pauli_frame(("ZZ",)), bell, 10**6, rng), 0.01)
    assert -one.ceiling(-bell, 0.01) < 0.001 < 0.999 < one.ceiling(bell, 0.01)
    assert one.region(0.01).ceiling(bell) >= 1
    two = Statements(sample(pauli_frame(("ZZ", "XX")), bell, 10**6, rng), 0.01)
    assert 0.999 < -two.ceiling(-bell, 0.01) <= 1


def test_lanczos_bounds_the_largest_eigenvalue_of_a_crowded_spectrum():
    values = np.linspace(0, 1, 3000)[:, None]
    assert 1 <= algebra.largest_eigenvalue(values.__mul__, 3000) <= 1.08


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
