"""The bound on what the two square roots lose, against the trace norm that it bounds."""

import numpy as np
import pytest

from qfid.methods.root_bias import root_shortfalls
from qfid.polynomials.approximations import TAPER, tapered_square_root
from tests.reference import apply_to_eigenvalues, random_density, root

ERROR = 1e-3
SMALL = ERROR**2  # an eigenvalue at which a root can err by all of ERROR


def worst_root(spectrum, error):
    """The lowest values that a tapered root of this error may take."""
    x = np.array(spectrum)
    return np.maximum(np.sqrt(x) - error * np.sqrt(1 - TAPER * x), 0)


@pytest.mark.parametrize("exchanged", [False, True], ids=["rho is low", "sigma is low"])
@pytest.mark.parametrize(
    ("low", "other", "errors", "rank"),
    [
        pytest.param([SMALL, 1 - SMALL], [1 - SMALL, SMALL], (1, 1), 2, id="both roots"),
        pytest.param([0.5, 0.5, 0], [0.2, 0.2, 0.6], (1, 2), 2, id="a weight under 1"),
        pytest.param([1, 0], [0.01, 0.99], (1, 1), 1, id="a pure state"),
        pytest.param([0.25] * 4, [0.25] * 4, (1, 2), 4, id="a higher rank"),
        pytest.param([0.8, 0.2], [0.2, 0.8], (1, 1), 1, id="a tail"),
    ],
)
def test_each_term_is_needed(low, other, errors, rank, exchanged):
    """Each case comes so near to the bound that it would pass one without its term."""
    low_error, other_error = ERROR * np.array(errors)
    products = worst_root(low, low_error) * worst_root(other, other_error)
    loss = (np.sqrt(np.multiply(low, other)) - products)[:rank].sum()
    in_order = (other_error, low_error) if exchanged else (low_error, other_error)
    bound = sum(root_shortfalls(*in_order, taper=TAPER, rank=rank))
    assert 0.99 * bound < loss <= bound


@pytest.mark.parametrize("rank", [1, 2, 3])
@pytest.mark.parametrize("degrees", [(3, 3), (5, 21), (21, 5)])
def test_it_holds_for_states_that_do_not_commute(rank, degrees):
    h, s = (tapered_square_root(degree) for degree in degrees)
    bound = sum(root_shortfalls(h.error, s.error, taper=TAPER, rank=rank))
    rng = np.random.default_rng(rank)
    for seed in range(40):
        low = random_density(2, rank, seed, spectrum=rng.dirichlet([0.5] * rank))
        full = random_density(2, 4, seed + 100, spectrum=rng.dirichlet([0.5] * 4))
        for rho, sigma in ((low, full), (full, low)):
            q = apply_to_eigenvalues(h, rho) @ apply_to_eigenvalues(s, sigma)
            assert np.linalg.norm(root(rho) @ root(sigma) - q, "nuc") <= bound


@pytest.mark.parametrize("rank", [1, 2, 3, 10])
@pytest.mark.parametrize("ratio", [0.05, 0.6, 1, 1.5, 20])
def test_it_is_the_maximum_over_both_weights(rank, ratio):
    w, t = np.meshgrid(*[np.linspace(0, 1, 301) ** 2] * 2)
    lemma = np.sqrt((rank - TAPER * w) * t) + ratio * np.sqrt(w * (rank - TAPER * t))
    bound = sum(root_shortfalls(1, ratio, taper=TAPER, rank=rank))
    assert 0.999 * bound < lemma.max() <= bound + 1e-12


def test_flat_roots_are_charged_for_every_eigenvalue():
    assert root_shortfalls(0.1, 0.3, taper=0, rank=4) == pytest.approx((0.2, 0.6))
