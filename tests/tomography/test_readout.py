import numpy as np
import pytest

from qfid.statistics.counts import pooled
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import intervals
from qfid.tomography.evidence import Evidence, RiskShares
from qfid.tomography.pauli import all_bases, readout_drift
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
    low, high = intervals.interval(shown, Reference(reference), Ledger(0.05), guessed=True)
    assert low <= fidelity(state, reference) <= high < low + 0.05


@pytest.mark.parametrize("signs", [[1, 1], [1, -1], [-1, 1], [-1, -1]])
def test_the_drift_bounds_its_higher_orders(signs):
    """Along the correlation alone, the first order of two qubits falls short."""
    state, errors = ghz_matrix(2), np.full((2, 2), 0.1)
    readout = Readout(errors, (1000, 1000))
    true = errors + readout.margins(0.05) * signs
    frame, seeming = all_paulis(2), misread(state, true, readout).matrix
    columns, rest = readout_drift(readout, frame.coordinates(seeming), 0, 0.05)
    gap = frame.coordinates(state - seeming)[:, 0]
    assert (abs(gap) <= abs(columns).sum(axis=1) + rest + 1e-9).all()
    beyond = gap - columns @ np.linalg.lstsq(columns, gap)[0]
    assert np.linalg.norm(beyond) <= rest
    wider = readout_drift(readout, frame.coordinates(seeming), 0.5, 0.05)[1]
    assert wider > rest + 0.5 * 4 * readout.margins(0.05).min()


def test_the_region_takes_in_the_drifts_rest():
    """In the maximally mixed state, the first order leaves every correlation at 0."""
    errors, frame = np.full((2, 2), 0.1), all_paulis(2)
    readout = Readout(errors, (1000, 1000))
    shown = misread(np.eye(4) / 4, errors, readout)
    region = Evidence(shown, Ledger(0.3), RiskShares(means=1, region=0.1)).region
    assert region.spans(frame.matrices(np.eye(16, 1, -15)))[0] > readout.margins(0.05).min() ** 2
