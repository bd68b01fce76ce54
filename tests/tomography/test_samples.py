"""Any effects make a sample, and Pauli bases are only its fast case."""

from functools import reduce
from itertools import product

import numpy as np
import pytest
from qiskit.quantum_info import Pauli
from scipy.stats import unitary_group

from qfid.errors import InputError
from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import likelihood, resampling
from qfid.tomography.intervals import interval
from qfid.tomography.samples import Reference, Sample, Setting
from tests.reference import fidelity, random_density
from tests.tomography.helpers import pauli_counts, turn_of

RHO = random_density(2, 4, seed=1)
SIGMA = random_density(2, 2, seed=2)
MIXED = np.eye(4, dtype=complex) / 4
FULL = (SIGMA + MIXED) / 2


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
    pure = Reference(random_density(2, 1, seed=3))
    ends = [interval(each, pure, Ledger(0.05)) for each in (general, fast)]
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
    assessment = resampling.assess(rho, sigma, fitted)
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


ERRORS = np.array([[0.02, 0.11], [0.07, 0.04]])
KETS = np.array([[1, 0], [0, 1], [0.5**0.5, 0.5**0.5], [0.5**0.5, 0.5**0.5 * 1j]])


def in_local_bases(state, shots, rng, order=1, settings=20, readout=Readout(ERRORS)):  # noqa: B008
    gates = unitary_group.rvs(2, size=2 * settings, random_state=1).reshape(settings, 2, 2, 2)
    confusion = reduce(np.kron, [[[1 - up, down], [up, 1 - down]] for up, down in ERRORS[::-1]])
    counts = []
    for first, second in gates:
        turn = np.kron(second, first)
        counts.append(
            rng.multinomial(shots, confusion @ np.diag(turn @ state @ turn.conj().T).real)
        )
    return Sample.in_local_bases(gates[::order], counts[::order], guess=MIXED, readout=readout)


def of_expectations(state, shots, rng, order=1):
    means = {}
    for label in map("".join, product("IXYZ", repeat=2)):
        chance = (1 + np.trace(Pauli(label).to_matrix() @ state).real) / 2
        means[label] = 2 * rng.binomial(shots, min(chance, 1)) / shots - 1
    means = dict(list(means.items())[::order])
    return Sample.of_expectations(means, dict.fromkeys(means, shots), guess=MIXED)


def of_projectors(state, shots, rng, order=1):
    effects = effects_of(np.kron(KETS, KETS).conj()) * np.linspace(1, 2, 16)[:, None, None]
    counts = rng.poisson(shots * np.einsum("kij,ji->k", effects, state).real) + 0.25
    return Sample.of_projectors(effects[::order], counts[::order], guess=MIXED)


FORMS = [in_local_bases, of_expectations, of_projectors]


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shots", [10**6, 10**13])
def test_each_form_gives_an_estimate_its_error_and_a_test_of_fit(form, shots):
    rng = np.random.default_rng(0)
    rho, sigma = (form(state, shots, rng) for state in (RHO, FULL))
    fitted = [likelihood.most_likely(rho), likelihood.most_likely(sigma)]
    assert np.allclose(fitted, [RHO, FULL], atol=5 / shots**0.5 + 1e-5)
    assessment = resampling.assess(rho, sigma, fitted)
    assert assessment.misfits == (None, None)
    assert abs(fidelity(*fitted) - fidelity(RHO, FULL)) < 4 * assessment.standard_error < 0.1


@pytest.mark.parametrize("form", FORMS)
@pytest.mark.parametrize("shots", [10**6, 10**13])
def test_each_form_gives_an_interval(form, shots):
    rng = np.random.default_rng(0)
    rho = form(RHO, shots, rng)
    pure = random_density(2, 1, seed=3)
    others = [(form(FULL, shots, rng), FULL), (Reference(FULL), FULL), (Reference(pure), pure)]
    for other, state in others:
        low, high = interval(rho, other, Ledger(0.05))
        assert low <= fidelity(RHO, state) <= high < low + 150 / shots**0.5


@pytest.mark.parametrize("form", FORMS)
def test_the_order_of_the_settings_does_not_matter(form):
    samples = [form(RHO, 5000, np.random.default_rng(0), order) for order in (1, -1)]
    assert len({interval(each, Reference(SIGMA), Ledger(0.05)) for each in samples}) == 1


def test_a_few_local_bases_see_only_part_of_the_state():
    sample = in_local_bases(RHO, 10**10, np.random.default_rng(0), settings=2)
    assert len(sample.frame.seen) == 7
    assert np.allclose(
        sample.frame.distributions(sample.matrix), sample.frame.distributions(RHO), atol=1e-4
    )


def test_projectors_that_are_blind_to_a_state_are_refused():
    with pytest.raises(InputError, match="no count"):
        Sample.of_projectors(effects_of(np.eye(4)[:3]), [5, 6, 7], guess=MIXED)


@pytest.mark.parametrize("sign", [1, -1])
def test_a_calibration_enters_the_interval_in_any_local_bases(sign):
    shift = sign * 0.9 * Readout(ERRORS, (10**6, 10**6)).margins(0.01)
    ends = {}
    for shots in (None, (10**6, 10**6)):
        readout = Readout(ERRORS + shift, shots)
        sample = in_local_bases(RHO, 10**11, np.random.default_rng(0), readout=readout)
        ends[shots] = interval(sample, Reference(FULL), Ledger(0.05))
    (low, high), (wide_low, wide_high) = ends.values()
    assert not low <= fidelity(RHO, FULL) <= high
    assert wide_low <= fidelity(RHO, FULL) <= wide_high < wide_low + 0.02
