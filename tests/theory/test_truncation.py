import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid import InputError, theory
from tests.reference import apply_to_eigenvalues, fidelity, random_density

seeds = st.integers(0, 10**6)


@given(seed=seeds, kept=st.lists(st.booleans(), min_size=4, max_size=4))
def test_hard_truncation(seed, kept):
    rho = random_density(2, 4, seed)
    sigma = random_density(2, 3, seed + 1)
    projector = apply_to_eigenvalues(lambda _: np.array(kept, dtype=float), rho)
    rest = np.eye(4) - projector
    bound = theory.truncation_bound(abs(np.trace(rest @ rho)), abs(np.trace(rest @ sigma)))
    assert -1e-9 <= fidelity(rho, sigma) - fidelity(projector @ rho, sigma) <= bound + 1e-9


@given(seed=seeds, threshold=st.floats(0.01, 1), softness=st.floats(0, 1))
def test_soft_truncation_and_monotonicity(seed, threshold, softness):
    rho = random_density(3, 5, seed)
    sigma = random_density(3, 4, seed + 1)
    anything = np.random.default_rng(seed).random(8)

    def truncate(x):
        return x * np.where(x >= threshold, 1, anything * (x >= (1 - softness) * threshold))

    soft = fidelity(apply_to_eigenvalues(truncate, rho), sigma)
    low, high, loss = theory.soft_truncation_bounds(
        rho, sigma, threshold=threshold, softness=softness
    )
    chain = [low, soft, high, fidelity(rho, sigma), low + loss]
    assert np.diff(chain).min() >= -1e-7


def test_eigenvalue_one_is_kept():
    rho = random_density(2, 1, 1)
    sigma = random_density(2, 3, 2)
    exact = fidelity(rho, sigma)
    bounds = theory.soft_truncation_bounds(rho, sigma, threshold=0.5)
    assert bounds == pytest.approx((exact, exact, 0), abs=1e-7)


def test_bad_input():
    with pytest.raises(InputError, match="weights"):
        theory.truncation_bound(-1)
    with pytest.raises(InputError, match="square"):
        theory.soft_truncation_bounds(np.eye(2), np.eye(4), threshold=0.5)
