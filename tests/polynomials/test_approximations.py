import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev

from qfid import InputError, RefusedError
from qfid.polynomials import (
    forecasts,
    inverse_square_root,
    series,
    sign,
    soft_threshold_root,
    square_root,
)
from qfid.polynomials.approximations import TAPER, tapered_square_root

# Points that share nothing with the grids on which the errors were bounded.
X = np.sort(np.random.default_rng(0).uniform(size=100_000) ** 3)
SIGNALS = {"linear": X, "sine": np.sin(np.pi / 2 * X)}
odd_degrees = st.integers(0, 60).map(lambda half: 2 * half + 1)


@given(odd_degrees)
def test_sign_error_is_a_tight_one_sided_bound(degree):
    p = sign(degree)
    assert p(X).min() >= 0
    assert p(X).max() < 1
    assert 0.99 * p.error < (X * (1 - p(X))).max() <= p.error


def test_sign_error_is_bernsteins_optimum():
    # The best even approximation of |x| errs by 0.2802/n on each side.
    assert sign(201).error * 202 == pytest.approx(2 * 0.2802, rel=0.01)


@given(odd_degrees, st.sampled_from([0, 0.01, 0.2, 1]), st.sampled_from(list(SIGNALS)))
def test_square_root_stays_just_under_the_root(degree, floor, signal):
    h = square_root(degree, min_eigenvalue=floor, signal=signal)
    values = h(SIGNALS[signal])
    promised = min(floor, 0.99) <= X
    assert h(0) == 0
    assert np.abs(values).max() < 1
    assert (np.abs(values) <= np.sqrt(X))[promised].all()
    assert (np.sqrt(X) - values)[promised].max() <= h.error
    assert h.error <= 1.03 * square_root(degree, signal=signal).error


@given(odd_degrees)
def test_a_tapered_root_stays_within_its_envelope_and_touches_it(degree):
    h = tapered_square_root(degree)
    values = h(X)
    assert np.abs(values).max() < 1
    assert (np.abs(values) <= np.sqrt(X)).all()
    assert 0.99 * h.error < ((np.sqrt(X) - values) / np.sqrt(1 - TAPER * X)).max() <= h.error


def test_the_cache_tells_a_tapered_root_from_a_flat_one():
    assert square_root(9).error < tapered_square_root(9).error


@pytest.mark.parametrize("signal", SIGNALS)
@pytest.mark.parametrize(("degree", "threshold"), [(5, 0.3), (61, 0.3), (201, 0.1), (301, 0.4)])
def test_soft_threshold_keeps_removes_and_never_overshoots(degree, threshold, signal):
    h = soft_threshold_root(degree, threshold=threshold, softness=0.5, signal=signal)
    values = h(SIGNALS[signal])
    assert (np.abs(values) <= np.sqrt(X) + 1e-15).all()
    assert (np.sqrt(X) - values)[threshold <= X].max() <= h.error
    assert (np.abs(values) <= h.leak * X + 1e-15)[threshold / 2 >= X].all()
    assert degree < 60 or max(h.error, h.leak) < 0.01


@pytest.mark.parametrize("signal", SIGNALS)
def test_inverse_square_root_is_the_root_over_x_at_full_scale(signal):
    h, x = square_root(21, signal=signal), X[X > 1e-6]
    g, y = inverse_square_root(h, degree=60), SIGNALS[signal][X > 1e-6]
    assert np.abs(g(y) / g.scale - h(y) / x).max() <= g.error + 1e-8
    assert g.error < 0.01
    assert 0.99 < np.abs(g(y)).max() < 1


@pytest.mark.parametrize("degree", [15, 101, 401])
def test_forecasts_follow_the_designs(degree):
    assert forecasts.sign(degree).error == pytest.approx(sign(degree).error, rel=0.01)
    for signal in SIGNALS:
        real, guess = (
            square_root(degree, signal=signal),
            forecasts.square_root(degree, signal=signal),
        )
        assert guess.error == pytest.approx(real.error, rel=0.03)


@pytest.mark.parametrize("degree", [7, 15, 101, 401])
def test_forecasts_follow_the_tapered_roots(degree):
    real, forecast = tapered_square_root(degree), forecasts.tapered_square_root(degree)
    assert forecast.error == pytest.approx(real.error, rel=0.01)
    assert forecast.scale == pytest.approx(inverse_square_root(real).scale, rel=0.02)


@given(st.lists(st.floats(-1, 1), min_size=1, max_size=40))
def test_supremum_bounds_any_series(coefficients):
    seen = np.abs(chebyshev.chebval(np.append(X[::10], [0, 1]), coefficients)).max()
    assert seen <= series.supremum(np.array(coefficients)) <= 1.01 * seen + 1e-4


def test_bad_degrees_are_named():
    with pytest.raises(InputError, match="odd"):
        sign(4)
    with pytest.raises(RefusedError, match="limit"):
        square_root(10**6 + 1)
