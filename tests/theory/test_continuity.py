import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid import theory
from tests.reference import fidelity, random_density, root

seeds = st.integers(0, 10**6)


def hermitian(size, seed):
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size, size))
    return real + real.T + 1j * (imaginary - imaginary.T)


@given(seed=seeds, noise=st.floats(0, 0.3))
def test_continuity_bound(seed, noise):
    rho = random_density(2, 4, seed)
    sigma = random_density(2, 4, seed + 1)
    error = noise * hermitian(4, seed)
    estimate = np.trace(root(theory.positive_part(root(rho) @ sigma @ root(rho) + error))).real
    bound = theory.continuity_bound(4, np.linalg.norm(error, "nuc"))
    assert abs(estimate - fidelity(rho, sigma)) <= bound + 1e-9


@given(seed=seeds, norm=st.sampled_from(["nuc", "fro", 2]))
def test_positive_part_is_nearest(seed, norm):
    matrix = hermitian(4, seed)
    nearest = theory.positive_part(matrix)
    other = theory.positive_part(nearest + 0.1 * hermitian(4, seed + 1))
    assert np.linalg.eigvalsh(nearest).min() >= -1e-12
    assert np.linalg.norm(matrix - nearest, norm) <= np.linalg.norm(matrix - other, norm) + 1e-12


@given(seed=seeds, gamma=st.floats(0, 0.2), zeta=st.floats(0, 0.2))
def test_entry_errors(seed, gamma, zeta):
    rng = np.random.default_rng(seed)
    values = rng.dirichlet(np.ones(4))
    sigma = random_density(2, 2, seed)
    estimates = np.clip(values + gamma * rng.choice([-1, 1], 4), 0, 1)
    measured = sigma + zeta * np.exp(2j * np.pi * rng.random((4, 4)))
    errors = np.abs(
        np.sqrt(np.outer(values, values)) * sigma
        - np.sqrt(np.outer(estimates, estimates)) * measured
    )
    assert errors.diagonal().max() <= theory.entry_error(gamma, zeta) + 1e-12
    assert errors.max() <= theory.entry_error(gamma, zeta, values.min()) + 1e-12


def test_the_off_diagonal_error_is_first_order():
    gamma = 1e-3
    kappa = 0.5
    error = ((kappa + gamma) - kappa) * 0.5  # both eigenvalues are off by γ, and σ_ij = ½
    assert gamma**2 / (2 * kappa**2) < error <= theory.entry_error(gamma, 0, kappa)


@pytest.mark.parametrize("function", [theory.continuity_bound, theory.entry_error])
def test_bad_input(function):
    with pytest.raises(ValueError, match="at least 0"):
        function(1, -1)
