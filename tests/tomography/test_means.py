"""Each statement about a mean, near enough to its risk that a lost term shows."""

import numpy as np
import pytest
from scipy.stats import binom

from qfid.statistics.concentration import chance_ceiling
from qfid.tomography import algebra, means
from qfid.tomography.frames import adapted_frame
from qfid.tomography.means import Evidence, Margin
from qfid.tomography.pauli import all_bases, pauli_frame
from qfid.tomography.samples import Reference, Sample
from tests.reference import random_density
from tests.tomography.helpers import all_paulis, chances, ghz_matrix, sample

RHO = random_density(2, 4, seed=1)
OPERATOR = random_density(2, 1, seed=5)
TRUTH = np.vdot(OPERATOR, RHO).real
FRAMES = {"pauli": all_paulis(2), "adapted": adapted_frame(np.linalg.eigh(RHO)[1])}
UP, DOWN = np.diag([1.0, 0]), np.diag([0, 1.0])


def drawn(frame, count, shots=10**5, state=RHO):
    rng = np.random.default_rng(0)
    return [Evidence(sample(frame, state, shots, rng)) for _ in range(count)]


def in_z(up, down):
    return Evidence(Sample(pauli_frame(("Z",)), np.array([[up, down]], float), UP))


def test_pauli_bases_are_in_qiskits_order():
    frame = all_paulis(2)
    assert np.allclose(frame.distributions(RHO), [chances(RHO, each) for each in all_bases(2)])


@pytest.mark.parametrize("kind", FRAMES)
def test_a_known_mean_is_bounded_at_about_its_risk(kind):
    ceilings = np.array(
        [means.ceiling([(each, OPERATOR)], 0.2) for each in drawn(FRAMES[kind], 200)]
    )
    assert 1 <= (ceilings < TRUTH).sum() <= 16
    assert 1.65 < (ceilings.mean() - TRUTH) / ceilings.std() < 2.2  # √(2 ln 5) is 1.79


def test_the_errors_of_two_states_add_as_squares():
    first, second = drawn(FRAMES["pauli"], 2)

    def margin(*known):
        fitted = sum(means.mean(OPERATOR, each.matrix) for each in known)
        return means.ceiling([(each, OPERATOR) for each in known], 0.05) - fitted

    assert margin(first, second) == pytest.approx(2**0.5 * margin(first), rel=0.02)
    assert margin(first, Reference(RHO)) == pytest.approx(margin(first))


@pytest.mark.parametrize("chance", [0.002, 0.01, 0.3])
def test_a_known_mean_holds_exactly_where_the_guess_is_wrong(chance):
    hits = np.arange(int(binom.ppf(0.2, 1000, chance)) + 1)[-40:]
    missed = [hit for hit in hits if means.ceiling([(in_z(1000 - hit, hit), DOWN)], 0.05) < chance]
    assert binom.cdf(max(missed, default=-1), 1000, chance) <= 0.05


@pytest.mark.parametrize("kind", FRAMES)
def test_an_unknown_mean_is_bounded_at_about_its_risk(kind):
    evidence = drawn(FRAMES[kind], 200)
    errors = np.array([means.mean(OPERATOR, each.matrix) - TRUTH for each in evidence])
    margin = Margin.of_one_mean(evidence[0], variances_risk=0.01, risk=0.2)(OPERATOR)
    assert 1.6 < margin / errors.std() < 2.1


def test_an_outcome_that_never_came_still_has_a_variance():
    """A chance of 3 in 1,000 is not seen at all in one run of 20."""
    margin = Margin.of_one_mean(in_z(1000, 0), variances_risk=0.05, risk=0.05)
    assert 0.004 < margin(UP) < 0.008


def test_the_margin_allows_for_the_skew_of_a_rare_outcome():
    """With about 1 hit expected, the normal tail is far too thin."""
    margin = Margin.of_one_mean(in_z(1000, 0), variances_risk=0.7, risk=1e-9)
    assert binom.sf(1 + 1000 * margin(DOWN), 1000, 0.001) < 1e-9
    assert binom.sf(1 + (2 * np.log(1e9)) ** 0.5, 1000, 0.001) > 1e-6


def test_the_margin_of_all_means_pays_for_its_net_and_for_what_lies_between_its_points():
    (evidence,) = drawn(all_paulis(2), 1, shots=10**10)
    on_net = Margin.of_one_mean(evidence, variances_risk=0.01, risk=0.05 / 5**16)(OPERATOR)
    everywhere = Margin.of_all_means(evidence, variances_risk=0.01, risk=0.05)(OPERATOR)
    assert everywhere == pytest.approx(on_net / np.cos(2 * np.arcsin(0.25)))


def test_only_the_margin_of_all_means_holds_for_an_operator_that_follows_the_error():
    risks = {"variances_risk": 0.01, "risk": 0.05}
    for evidence in drawn(all_paulis(3), 5, state=np.eye(8) / 8):
        error = evidence.matrix - np.eye(8) / 8
        assert means.mean(error, error) > Margin.of_one_mean(evidence, **risks)(error)
        assert 0.3 < means.mean(error, error) / Margin.of_all_means(evidence, **risks)(error) < 1


@pytest.mark.parametrize("shots", [5, 200, 10**6])
def test_the_ceiling_on_a_chance_holds(shots):
    hits = np.unique(np.minimum([0, 1, 3, 50, shots // 2], shots - 1)).astype(float)
    ceilings = chance_ceiling(hits, np.full_like(hits, shots), 0.01)
    assert (binom.cdf(hits, shots, ceilings) <= 0.01).all()


def test_missing_bases_leave_open_only_what_they_must():
    bell = ghz_matrix(2)
    (one,) = drawn(pauli_frame(("ZZ",)), 1, 10**6, bell)
    assert means.floor(one, bell, 0.01) < 0.001 < 0.999 < means.ceiling([(one, bell)], 0.01)
    margin = Margin.of_one_mean(one, variances_risk=0.01, risk=0.01)
    assert means.mean(bell, one.matrix) + margin(bell) >= 1
    (two,) = drawn(pauli_frame(("ZZ", "XX")), 1, 10**6, bell)
    assert 0.999 < means.floor(two, bell, 0.01) <= 1


def test_lanczos_bounds_the_largest_eigenvalue_of_a_crowded_spectrum():
    values = np.linspace(0, 1, 3000)[:, None]
    assert 1 <= algebra.largest_eigenvalue(values.__mul__, 3000) <= 1.08
