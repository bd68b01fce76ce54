import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy.signal.windows import chebwin

from qfid import InputError, RefusedError
from qfid.polynomials import eigenvalue_filter
from qfid.polynomials.filters import filter_degree, main_lobe, window


@pytest.mark.parametrize("size", [8, 33, 256])
def test_window_is_dolph_chebyshev(size):
    expected = chebwin(size, at=80)
    actual = window(size, main_lobe(size, 1e4))
    np.testing.assert_allclose(actual, expected / np.linalg.norm(expected), atol=1e-10)


@given(
    low=st.floats(0, 1),
    width=st.floats(0, 0.45),
    gap=st.floats(0.03, 1),
    error=st.sampled_from([5e-3, 1e-5, 1e-9]),
)
def test_filter_keeps_its_error(low, width, gap, error):
    high = min(low + width * gap, 1)
    p = eigenvalue_filter((low, high), gap=gap, error=error)
    x = np.append(np.linspace(0, 1, 4001), np.clip([low, high, high - gap, low + gap], 0, 1))
    values = p(x) / p.scale
    assert np.abs(values[(low <= x) & (x <= high)] - 1).max() <= error
    assert np.abs(values[(x <= high - gap) | (x >= low + gap)]).max(initial=0) <= error
    assert np.abs(p(x)).max() < 1
    assert p.degree <= filter_degree(gap - (high - low), error)


def test_bad_filters():
    with pytest.raises(InputError, match="narrower than the gap"):
        eigenvalue_filter((0.2, 0.4), gap=0.1, error=1e-3)
    with pytest.raises(InputError, match="error must"):
        eigenvalue_filter((0.2, 0.2), gap=0.1, error=0)
    with pytest.raises(RefusedError, match="degree"):
        eigenvalue_filter((0.2, 0.2), gap=1e-6, error=1e-3)
