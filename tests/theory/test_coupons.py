import math
from itertools import combinations

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid import InputError, theory

distributions = st.lists(st.floats(1e-3, 1), min_size=1, max_size=7).map(
    lambda weights: np.array(weights) / sum(weights)
)


def inclusion_exclusion(p, term):
    subsets = (each for size in range(1, len(p) + 1) for each in combinations(p, size))
    return sum((-1) ** (len(each) + 1) * term(sum(each)) for each in subsets)


@given(distributions)
def test_expectation_and_its_bounds(p):
    mean = theory.coupon_expectation(p)
    assert mean == pytest.approx(inclusion_exclusion(p, lambda total: 1 / total), rel=1e-9)
    assert mean <= theory.coupon_harmonic_bound(p) * (1 + 1e-12)
    assert mean <= theory.coupon_coupling_bound(p.min())


@given(distributions, st.floats(0.01, 1), st.floats(1e-6, 0.5))
def test_with_a_threshold(p, share, risk):
    threshold = share * p.max()
    sought = p[p >= threshold]
    draws = theory.coupon_draws(threshold, risk)
    assert theory.coupon_expectation(sought) <= theory.coupon_coupling_bound(threshold)
    assert inclusion_exclusion(sought, lambda total: (1 - total) ** draws) <= risk


def test_the_printed_coupling_is_no_bound():
    printed = math.ceil(1 / (2 * 0.5))
    assert theory.coupon_expectation([1 / printed] * printed) == pytest.approx(1)
    assert theory.coupon_expectation([0.5, 0.5]) == pytest.approx(3)
    assert theory.coupon_coupling_bound(0.5) == pytest.approx(4 * (1 + 1 / 2 + 1 / 3 + 1 / 4))


@pytest.mark.parametrize("p", [[], [0.5, 0], [0.8, 0.8], [math.nan]])
def test_bad_input(p):
    with pytest.raises(InputError, match="probabilities"):
        theory.coupon_expectation(p)
