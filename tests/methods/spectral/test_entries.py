import numpy as np
from hypothesis import given
from hypothesis import strategies as st

from qfid.methods.spectral.refinement import Entries
from tests.reference import fidelity, random_density


@given(
    seed=st.integers(0, 10**6),
    rank=st.integers(1, 4),
    found=st.integers(0, 4),
    noise=st.sampled_from([0, 1e-4, 1e-2, 0.3]),
)
def test_the_interval_holds_with_every_entry_on_the_edge_of_its_disc(seed, rank, found, noise):
    rng = np.random.default_rng(seed)
    values, sigma = rng.dirichlet(np.ones(4)), random_density(2, rank, seed)
    errors = noise * np.triu(rng.normal(size=(found, found, 2)) @ [1, 1j])
    errors += errors.conj().T
    roots = np.sqrt(values[:found]) + noise * rng.random((2, found)) * [[-1], [1]]
    centres = sigma[:found, :found] + errors
    entries = Entries(roots.clip(0), centres, np.abs(errors), values[found:].sum())
    estimate = entries.estimate(rank, 0.01)
    low, high = estimate.interval
    assert low - 1e-7 <= fidelity(np.diag(values), sigma) <= high + 1e-7
    assert low <= estimate.fidelity <= high
    assert noise or found < 4 or high - low < 1e-7
