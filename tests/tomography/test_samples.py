"""Any effects make a sample, and Pauli bases are only its fast case."""

import numpy as np
import pytest
from scipy.stats import unitary_group

from qfid.statistics.ledger import Ledger
from qfid.tomography import likelihood
from qfid.tomography.intervals import interval
from qfid.tomography.samples import Reference, Sample, Setting
from tests.reference import fidelity, random_density
from tests.tomography.helpers import pauli_counts, turn_of

RHO = random_density(2, 4, seed=1)
SIGMA = random_density(2, 2, seed=2)
MIXED = np.eye(4, dtype=complex) / 4


def effects_of(isometry):
    return np.array([np.outer(row.conj(), row) for row in isometry])


def measured(state, effects, shots, rng):
    chances = np.einsum("kij,ji->k", effects, state).real
    return Setting(effects, rng.multinomial(shots, chances / chances.sum()))


def test_pauli_bases_as_effects_give_what_their_fast_case_gives():
    counts = pauli_counts(RHO, 3000)
    settings = [
        Setting(effects_of(turn_of(basis)), [row.get(f"{index:02b}", 0) for index in range(4)])
        for basis, row in counts.items()
    ]
    general = Sample.of_settings(settings, guess=MIXED)
    fast = Sample.in_pauli_bases(counts, guess=MIXED)
    assert np.allclose(general.matrix, fast.matrix)
    assert np.allclose(likelihood.most_likely(general), likelihood.most_likely(fast), atol=1e-4)
    ends = [
        interval(each, Reference(SIGMA), Ledger(0.05), guessed=True) for each in (general, fast)
    ]
    assert ends[0] == pytest.approx(ends[1])


def test_settings_of_any_sizes_give_an_interval_and_an_estimate():
    rng = np.random.default_rng(0)
    povms = [effects_of(unitary_group.rvs(size, random_state=size)[:, :4]) for size in (4, 9, 20)]
    rho, sigma = (
        Sample.of_settings([measured(state, povm, 10**7, rng) for povm in povms], guess=MIXED)
        for state in (RHO, SIGMA)
    )
    low, high = interval(rho, sigma, Ledger(0.05))
    assert low <= fidelity(RHO, SIGMA) <= high < low + 0.15
    fitted = [likelihood.most_likely(rho), likelihood.most_likely(sigma)]
    assert np.allclose(fitted, [RHO, SIGMA], atol=0.003)
    assessment = likelihood.assess(rho, sigma, fitted)
    assert assessment.misfits == (None, None)
    assert abs(fidelity(*fitted) - fidelity(RHO, SIGMA)) < 4 * assessment.standard_error


def test_one_basis_proves_only_what_it_sees():
    basis = unitary_group.rvs(4, random_state=1)
    seen = effects_of(basis)
    sample = Sample.of_settings([measured(RHO, seen, 10**6, np.random.default_rng(0))], guess=MIXED)
    assert not sample.frame.complete
    low, high = interval(sample, Reference(seen[0]), Ledger(0.05))
    assert low <= fidelity(RHO, seen[0]) <= high < low + 0.01
    unseen = effects_of([(basis[0] + 1j * basis[1]) / 2**0.5])[0]
    low, high = interval(sample, Reference(unseen), Ledger(0.05))
    assert low < 0.2 < fidelity(RHO, unseen) <= high
