"""The estimate's bias and standard error, and the test of fit."""

import numpy as np
import pytest

import qfid
from qfid.tomography import likelihood, resampling
from qfid.tomography.samples import Reference, Sample
from tests.reference import fidelity, random_density
from tests.tomography.helpers import all_paulis, ghz_matrix, pauli_counts, sample


def assessed(rho, sigma, **options):
    fitted = [likelihood.most_likely(rho), likelihood.most_likely(sigma)]
    return fidelity(*fitted), resampling.assess(rho, sigma, fitted, **options)


def test_a_bias_far_beyond_the_spread_is_corrected_and_shown():
    state = (random_density(3, 8, 1) + np.eye(8) / 8) / 2
    pair = [pauli_counts(state, 60, seed) for seed in (1, 2)]
    result = qfid.estimate(*pair)
    assert fidelity(*map(np.array, result.fitted_states)) < 0.88
    assert result.fidelity > 0.95
    assert any("too low, by about 0.1" in notice for notice in result.notices)


def test_shared_shots_are_not_corrected():
    rng = np.random.default_rng(0)
    pair = [sample(all_paulis(3), np.eye(8) / 8, 60, rng) for _ in range(2)]
    assert assessed(*pair, independent=False)[1].correction == 0


def test_a_small_bias_is_shown_and_leaves_the_most_likely_value():
    result = qfid.estimate(*(pauli_counts(ghz_matrix(2, 0.05), 300, seed) for seed in (1, 2)))
    assert result.fidelity == pytest.approx(fidelity(*map(np.array, result.fitted_states)))
    assert any("too low" in notice and "not corrected" in notice for notice in result.notices)


def test_the_error_allows_for_noise_that_no_count_shows():
    known = ghz_matrix(2, 0.3)
    counts = sample(all_paulis(2), ghz_matrix(2), 1000, np.random.default_rng(0))
    estimate, found = assessed(counts, Reference(known))
    assert 0.005 < fidelity(ghz_matrix(2, 0.0005), known) - estimate < 2 * found.standard_error


def test_the_error_allows_for_orthogonal_states():
    rng, state = np.random.default_rng(1), random_density(1, 1, 3)
    for _ in range(5):
        pair = [sample(all_paulis(1), each, 1000, rng) for each in (state, np.eye(2) - state)]
        estimate, found = assessed(*pair)
        assert estimate < 2.2 * found.standard_error
        assert found.bias > 0


def test_counts_that_fit_no_state_get_an_error_as_wide_as_their_scatter():
    state, pure = random_density(2, 4, 1), Reference(random_density(2, 1, 2))
    rng = np.random.default_rng(0)
    honest = sample(all_paulis(2), state, 10**4, rng)
    scattered = Sample(honest.frame, 100 * honest.counts, honest.guess)
    assert resampling.misfit_of(honest, likelihood.most_likely(honest)) is None
    assert resampling.misfit_of(scattered, likelihood.most_likely(scattered))
    (first, plain), (second, widened) = assessed(honest, pure), assessed(scattered, pure)
    assert first == pytest.approx(second, abs=1e-4)
    assert widened.standard_error == pytest.approx(plain.standard_error, rel=0.4)
