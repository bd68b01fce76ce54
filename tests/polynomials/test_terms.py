"""Each term by which a certified error exceeds what its grid shows, on a grid that needs it."""

import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebval

from qfid.polynomials import Phases, certificates, phases, series

X = np.linspace(0, 1, 2001)[1:]
ARCH = np.array([0, 0.25, 0, -0.25])  # x − x³


@pytest.fixture
def cells(monkeypatch):
    def coarsen(count):
        monkeypatch.setattr(series, "grid", lambda *_: np.linspace(0, np.pi / 2, count + 1))

    return coarsen


def test_a_peak_between_two_points(cells):
    cells(4)
    values = chebval(X, ARCH)
    assert values.max() <= series.supremum(ARCH)
    assert (values / X**0.5).max() <= certificates.ratio_to_root(ARCH, start=0.4, signal="linear")
    shortfall = certificates.root_shortfall(-100 * ARCH, start=0, signal="linear")
    assert (X**0.5 + 100 * values).max() <= shortfall


def test_a_ratio_that_peaks_in_the_first_cell(cells):
    cells(4)
    seventh = np.eye(8)[7]
    ratios = np.abs(chebval(np.sin(np.pi / 2 * X), seventh)) / X**0.5
    assert ratios.max() <= certificates.ratio_to_root(seventh, start=0, signal="sine")


def test_the_root_bulges_above_its_chord(cells):
    cells(2)
    assert (X**0.5 - X).max() <= certificates.root_shortfall(np.eye(2)[1], start=0, signal="linear")


def test_the_envelope_falls_within_a_cell(cells):
    cells(4)
    bound = certificates.root_shortfall(ARCH, start=0, signal="linear", taper=0.99)
    assert (X**0.5 - chebval(X, ARCH) <= bound * np.sqrt(1 - 0.99 * X)).all()


def test_a_product_that_is_exact_only_on_the_grid(cells):
    cells(2)
    product, error = certificates.times_sinc(np.ones(1), degree=4)
    signal = np.sin(np.pi / 2 * X)
    assert np.abs(chebval(signal, product) - signal / X).max() <= error


def test_phases_that_miss_by_most_between_the_nodes():
    given, nodes = Phases.blank(3), np.array([1, 0.5, -0.5, -1])
    target = series.interpolate(given.response(nodes).real + 0.01 * np.sign(nodes))
    assert np.abs(given.response(X).real - chebval(X, target)).max() <= phases.response_error(
        given, target
    )
