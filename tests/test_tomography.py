"""The baseline of the benchmark must be a sound tomography, or the comparison would flatter."""

import numpy as np
import pytest

from benchmarks.families import fidelity_of_factors
from benchmarks.pauli_tomography import Tomography
from benchmarks.tomography import ERROR, calls_to_reach, factors


@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_both_fits_find_the_state_and_the_likeliest_forgets_its_start(qubits):
    tomography, (state, other) = Tomography(qubits, 2), factors(qubits, 0.3, 0)
    assert fidelity_of_factors(state, other) == pytest.approx(0.3)
    counts = tomography.counts(state, 10**6 + 1, np.random.default_rng(0))
    assert counts.sum() == 10**6 + 1
    for fit in (tomography.inverted(counts), tomography.likeliest(counts, other)):
        assert fidelity_of_factors(fit, state) == pytest.approx(1, abs=3e-4)


def test_the_likeliest_finds_a_faint_eigenvalue():
    tomography, state = Tomography(1, 2), np.array([[0.6, 0.008], [0.8j, -0.006j]]) / 1.0001**0.5
    counts = tomography.counts(state, 10**12, np.random.default_rng(0))
    fit = tomography.likeliest(counts, tomography.inverted(counts))
    assert np.linalg.svd(fit, compute_uv=False)[1] == pytest.approx(0.01, rel=0.05)


def test_the_calls_are_interpolated():
    ladder = ((calls, ERROR * (300 / calls) ** 0.5) for calls in (10, 100, 1000, 10_000))
    assert calls_to_reach(ladder) == pytest.approx(300)
