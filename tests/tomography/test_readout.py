from itertools import product

import numpy as np
import pytest

from qfid.statistics.counts import pooled
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import intervals, means
from qfid.tomography.calibration import Miscalibration
from qfid.tomography.pauli import all_bases
from qfid.tomography.samples import Reference, Sample
from tests.reference import fidelity, random_density
from tests.tomography.helpers import all_paulis, chances, ghz_matrix

ERRORS = np.array([[0.02, 0.11], [0.07, 0.04]])


def misread(state, errors, readout):
    """Next to no shot noise, so only the calibration's error is left."""
    frame = all_paulis(len(errors))
    counts = 1e13 * np.array([chances(state, basis, errors) for basis in all_bases(len(errors))])
    return Sample(frame, counts, state, readout)


def test_calibration_reads_each_qubits_own_errors():
    zeros, ones = {"00": 90, "01": 3, "10": 7}, {"11": 170, "10": 22, "01": 8}
    found = Readout.calibrated(pooled([zeros, zeros]), pooled([ones, ones]))
    assert np.allclose(found.errors, [[0.03, 0.11], [0.07, 0.04]])
    assert found.shots == (200, 400)


def test_exact_errors_are_undone():
    state = random_density(2, 3, 1)
    assert np.allclose(misread(state, ERRORS, Readout(ERRORS)).matrix, state)


@pytest.mark.parametrize("reference", [ghz_matrix(2), random_density(2, 4, 2)])
@pytest.mark.parametrize("sign", [1, -1])
def test_the_interval_allows_for_the_calibration(reference, sign):
    state, readout = ghz_matrix(2, 0.2), Readout(ERRORS, (10**5, 10**5))
    shown = misread(state, ERRORS + sign * 0.9 * readout.margins(0.01), readout)
    low, high = intervals.interval(shown, Reference(reference), Ledger(0.05))
    assert low <= fidelity(state, reference) <= high < low + 0.05


def miscalibrated(signs):
    """Bounds from a rough calibration, and the matrix K of errors at a corner of its margins."""
    readout = Readout(np.array([[0.1, 0.2], [0.15, 0.05]]), (1000, 1000))
    true = Readout(readout.errors + readout.margins(0.05) * np.reshape(signs, (2, 2)))
    return Miscalibration.of(readout, 0.05), readout.confusion @ np.linalg.inv(true.confusion)


CORNERS = list(product([1, -1], repeat=4))


@pytest.mark.parametrize("signs", CORNERS)
def test_the_counts_change_by_the_first_order_and_the_higher_ones(signs):
    bounds, change = miscalibrated(signs)
    counts = np.array([[700.0, 10, 40, 250]])
    exact = counts @ change.T - counts
    first_order = bounds.first_order(counts)
    for scores in np.array([[1, -1, -1, 1], [1, -1, 1, -1], [1, 0, 0, 0], [0, 0, 1, 0]]):
        most = abs(first_order @ scores).sum() + bounds.higher_orders(counts) @ abs(scores)
        assert abs(exact @ scores) <= most


def test_the_higher_orders_are_needed():
    counts, parity = np.array([[700.0, 10, 40, 250]]), np.array([1, -1, -1, 1])
    bounds = Miscalibration(np.full((2, 2), 0.05))
    one_qubit = np.array([[1.05, -0.05], [-0.05, 1.05]])
    change = np.kron(one_qubit, one_qubit)
    beyond = (counts @ change.T - counts) @ parity - abs(bounds.first_order(counts) @ parity).sum()
    assert 5 < beyond <= bounds.higher_orders(counts).sum()


@pytest.mark.parametrize("signs", CORNERS)
def test_the_unbiased_scores_are_bounded(signs):
    bounds, change = miscalibrated(signs)
    scores, weights = np.array([[1.0, -3, 0, 2]]), np.array([[50.0, 1, 900, 7]])
    unbiased = scores @ change
    assert (abs(unbiased - scores) <= bounds.slack(scores)).all()
    assert (weights * unbiased**2).sum() <= (bounds.inflated(weights) * scores**2).sum()


@pytest.mark.parametrize("signs", [[1, 1, 1, 1], [-1, -1, -1, -1], [1, -1, 1, -1]])
@pytest.mark.parametrize("operator", [ghz_matrix(2), -ghz_matrix(2), np.diag([1, -1, -1, 1])])
@pytest.mark.parametrize("state", [ghz_matrix(2), np.eye(4) / 4])
def test_both_kinds_of_mean_allow_for_the_calibration(signs, operator, state):
    readout = Readout(np.full((2, 2), 0.1), (1000, 1000))
    true = readout.errors + readout.margins(0.05) * np.reshape(signs, (2, 2))
    evidence = means.Evidence(misread(state, true, readout), Miscalibration.of(readout, 0.05))
    truth = means.mean(operator, state)
    assert means.floor(evidence, operator, 0.05) <= truth
    margin = means.Margin.of_one_mean(evidence, variances_risk=0.05, risk=0.05)
    assert means.mean(operator, evidence.matrix) - margin(operator) <= truth


def test_the_sampling_error_is_that_of_the_unbiased_scores():
    """With e = f = 1/4, these are 1.5 times as large, and the fit of even counts is unchanged."""
    even = Sample(all_paulis(1), np.full((3, 2), 1e6), np.eye(2) / 2)
    plain = means.Evidence(even)
    rough = means.Evidence(even, Miscalibration(np.full((1, 2), 0.25)))
    sign = np.diag([1.0, -1])
    first_order = 0.5

    def variance(evidence):
        sampling, *_ = means.Margin.of_one_mean(evidence, variances_risk=0.05, risk=0.05).forms
        return means.mean(sign, sampling(sign[None])[0])

    assert variance(rough) >= 1.49**2 * variance(plain)
    ceilings = [means.ceiling([(evidence, sign)], 0.05) for evidence in (plain, rough)]
    assert ceilings[1] - first_order >= 1.49 * ceilings[0]


def test_two_qubits_that_lean_one_way_fake_a_correlation_in_the_second_order():
    even = Sample(all_paulis(2), np.full((9, 4), 1e12), np.eye(4) / 4)
    evidence = means.Evidence(even, Miscalibration(np.full((2, 2), 0.05)))
    parity = np.diag([1.0, -1, -1, 1])
    margin = means.Margin.of_one_mean(evidence, variances_risk=0.05, risk=0.05)
    assert min(means.ceiling([(evidence, parity)], 0.05), margin(parity)) >= 0.1**2


def test_a_calibration_that_allows_no_contrast_proves_nothing():
    shown = misread(ghz_matrix(2), ERRORS, Readout(ERRORS, (5, 5)))
    assert intervals.interval(shown, Reference(ghz_matrix(2)), Ledger(0.05)) == (0, 1)
