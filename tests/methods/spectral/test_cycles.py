from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid.methods.spectral.cycles import closing_cycles, with_phase
from tests.reference import fidelity, random_density


@given(seed=st.integers(0, 10**6), density=st.floats(0, 1))
def test_moduli_and_cycles_fix_the_fidelity_on_any_graph(seed, density):
    rng = np.random.default_rng(seed)
    edges = np.triu(rng.random((8, 8)) < density, 1)
    sigma = random_density(3, 2, seed) * (edges | edges.T)
    sigma = (np.eye(8) + sigma / max(np.linalg.norm(sigma, 2), 1e-9) * 0.99) / 8
    rebuilt, moduli = np.abs(sigma).astype(complex), np.array([np.abs(sigma)] * 2)
    cycles = closing_cycles(moduli + 1e-15, [True] * 8)
    assert len(cycles) == 28 - 7
    for cycle in cycles:
        assert cycle.stops[0] == cycle.stops[-1] == max(cycle.stops)
        product = np.prod([sigma[end, start] for start, end in pairwise(cycle.stops)])
        i, j = cycle.entry
        rebuilt[i, j] = with_phase(moduli[:, i, j], product, 0)[0]
        rebuilt[j, i] = rebuilt[i, j].conj()
    rho = np.diag(rng.dirichlet(np.ones(8)))
    assert fidelity(rho, rebuilt) == pytest.approx(fidelity(rho, sigma))


@given(st.floats(0.1, 0.2), st.floats(0, 7), st.floats(0, 7), st.floats(0, 2))
def test_the_disc_holds_the_entry(modulus, phase, direction, error):
    measured = np.exp(1j * phase) + error * np.exp(1j * direction)
    centre, radius = with_phase(np.array([0.1, 0.2]), measured, error)
    assert abs(centre - modulus * np.exp(1j * phase)) <= radius + 1e-12
