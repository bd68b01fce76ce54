"""The bounds on F, from errors that reach their margins, and the account of their risks."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import bounds, intervals, means, parities, pilots
from qfid.tomography.calibration import Miscalibration
from qfid.tomography.samples import Reference, Sample
from tests.reference import fidelity, random_density
from tests.tomography.helpers import all_paulis, ghz_matrix, sample

IDENTITY = bounds.Balance(np.eye(2, dtype=complex), np.eye(2, dtype=complex))


def form_of(error):
    """The form whose root is just the error of each mean."""
    return lambda operators: np.einsum("ij,kji->k", error, operators).real[:, None, None] * error


def lower(first, second, chosen, independent=False):
    return bounds.lower_bound(first, second, chosen, independent=independent, above=-9, rough=False)


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(0.001, 0.5))
def test_any_balance_bounds_the_fidelity(seed, rank, share):
    rho, sigma, *others = (random_density(2, rank, seed + side) for side in range(4))
    errors = [share * (other - state) for state, other in zip((rho, sigma), others, strict=True)]
    fits = [bounds.Fit(s + e, [form_of(e)]) for s, e in zip((rho, sigma), errors, strict=True)]
    chosen = bounds.balance(*(fit.matrix + 0.01 * np.eye(4) for fit in fits))
    traces = [np.vdot(m, e).real for m, e in zip(chosen.operators, (rho, sigma), strict=True)]
    assert lower(*fits, chosen) - 1e-7 <= fidelity(rho, sigma) <= np.prod(traces) ** 0.5 + 1e-7


def test_the_bounds_meet_for_known_states():
    rho, sigma = (random_density(2, 4, seed) for seed in (1, 2))
    chosen = bounds.balance(rho, sigma)
    assert lower(bounds.Fit(rho), bounds.Fit(sigma), chosen) == pytest.approx(fidelity(rho, sigma))
    assert np.vdot(chosen.operators[0], rho).real == pytest.approx(fidelity(rho, sigma))


@pytest.mark.parametrize(
    ("rho", "sigma", "rho_error", "sigma_error"),
    [
        pytest.param([0.8, 0.2], [0.3, 0.7], [0, 0], [0, 0], id="the gap"),
        pytest.param([0.5, 0.5], [0.5, 0.5], [0.05, 0.05], [0, 0], id="the margin at H = 0"),
        pytest.param([0.5, 0.5], [0.5, 0.5], [0.2, -0.2], [0, 0], id="the margin's growth"),
        pytest.param([1, 0.1], [1, 0.5], [0, 0.1], [0, 0], id="the tilt"),
        pytest.param([1, 0.3], [1, 0.05], [0, 0], [0, 0.05], id="the other tilt"),
        pytest.param([1, 0.1], [1, 0.1], [0, 0.1], [0, 0], id="the powers of H"),
        pytest.param([1, -0.1], [1, 0.05], [0, 0], [0, 0], id="a negative eigenvalue"),
        pytest.param([0.6, 0.4], [0.4, 0.6], [0.1, 0], [0, 0.1], id="two margins"),
    ],
)
@pytest.mark.parametrize("independent", [False, True])
def test_the_lower_bound_is_just_below_the_least_over_all_h(
    rho, sigma, rho_error, sigma_error, independent
):
    steps = np.linspace(-1, 1, 81)
    h = np.stack(np.meshgrid(steps, steps), axis=-1)
    first, second = (1 - h) ** 2 / 2, (1 + h) ** 2 / 2
    margins = abs(first @ rho_error), abs(second @ sigma_error)
    margin = np.hypot(*margins) if independent else np.add(*margins)
    least = (first @ rho + second @ sigma - margin).min()
    fits = [
        bounds.Fit(np.diag(state).astype(complex), [form_of(np.diag(error).astype(complex))])
        for state, error in ((rho, rho_error), (sigma, sigma_error))
    ]
    assert least - 0.2 < lower(*fits, IDENTITY, independent) <= least + 1e-9


def test_the_overlap_allows_for_the_product_of_the_errors_of_the_guesses():
    rng = np.random.default_rng(0)
    rho, sigma = np.diag([0.9, 0.1]), np.diag([0.1, 0.9])
    middle = pilots.Guess(np.full(2, 0.5), np.eye(2), np.zeros(2))
    rests = [means.Evidence(sample(all_paulis(1), each, 10**9, rng)) for each in (rho, sigma)]
    least = intervals.least_overlap(
        *(intervals.Piloted(middle, each) for each in rests), Ledger(0.05)
    )
    assert np.trace(rho @ sigma) - 1e-3 < least <= np.trace(rho @ sigma)


def test_the_overlap_allows_for_distances_that_the_fits_do_not_show():
    even = means.Evidence(Sample(all_paulis(1), np.full((3, 2), 50.0), np.eye(2) / 2))
    middle = intervals.Piloted(pilots.Guess(np.full(2, 0.5), np.eye(2), np.zeros(2)), even)
    # Opposite Bloch vectors of length 0.15 give such counts often enough.
    assert intervals.least_overlap(middle, middle, Ledger(0.05)) < (1 - 0.15**2) / 2


@pytest.mark.parametrize("shots", [30, 10**13])
def test_the_pilot_is_independent_of_the_rest(shots):
    rng, state = np.random.default_rng(0), np.diag([0.6, 0.4])
    frequencies = []
    for _ in range(150):
        whole = sample(all_paulis(1), state, shots, rng)
        rest = pilots.split(whole)[1].counts
        parts = np.array([whole.counts[2] - rest[2], rest[2]])
        frequencies.append(parts[:, 0] / parts.sum(axis=1).clip(1))
    assert abs(np.corrcoef(np.transpose(frequencies))[0, 1]) < 0.2


def test_no_bound_is_tested_on_the_shots_that_chose_it(monkeypatch):
    tested = []
    original = means.ceiling

    def noted(terms, risk):
        tested.extend(known.sample.counts for known, _ in terms)
        return original(terms, risk)

    monkeypatch.setattr(means, "ceiling", noted)
    whole = sample(all_paulis(1), np.eye(2) / 2, 10**4, np.random.default_rng(0))
    intervals.interval(whole, whole, Ledger(0.05))
    assert all(counts.sum() < 0.8 * whole.counts.sum() for counts in tested)
    assert not np.array_equal(tested[0], tested[1])  # equal counts get different pilots


def test_shared_shots_give_a_wider_interval_that_still_narrows():
    rho, sigma = ghz_matrix(2, 0.3), ghz_matrix(2, 0.4, phase=1)
    rng = np.random.default_rng(0)
    pair = [sample(all_paulis(2), state, 10**7, rng) for state in (rho, sigma)]
    low, high = intervals.interval(*pair, Ledger(0.05), independent=False)
    assert low <= fidelity(rho, sigma) <= high < low + 0.01
    assert high - low > 2 * np.ptp(intervals.interval(*pair, Ledger(0.05)))


def test_a_pure_reference_needs_few_shots():
    rng, pure = np.random.default_rng(0), random_density(3, 1, seed=1)
    state = 0.7 * pure + 0.3 * np.eye(8) / 8
    low, high = intervals.interval(
        sample(all_paulis(3), state, 20, rng), Reference(pure), Ledger(0.05)
    )
    assert low <= fidelity(state, pure) <= high < low + 0.22


@pytest.mark.parametrize("kind", ["few", "many", "calibrated", "shared"])
@pytest.mark.parametrize("rank", [0, 1, 4])
def test_every_statement_takes_its_risk_from_the_ledger(monkeypatch, kind, rank):
    used = []

    def spy(owner, name):
        original = getattr(owner, name)

        def noted(*arguments, **risks):
            used.append(sum(risks.values()) if risks else arguments[-1])
            return original(*arguments, **risks)

        monkeypatch.setattr(owner, name, noted)

    spy(means, "ceiling")
    spy(means.Margin, "of_one_mean")
    spy(means.Margin, "of_all_means")
    spy(parities, "most_by_one_pauli")
    spy(parities, "least_overlap")
    spy(Miscalibration, "of")
    rng = np.random.default_rng(0)
    state = random_density(2, rank or 3, 1)
    rho, sigma = (sample(all_paulis(2), state, 10**4 if kind == "many" else 100, rng) for _ in "ab")
    if kind == "calibrated":
        rho = replace(rho, readout=Readout(np.zeros((2, 2)), (1000, 1000)))
    ledger = Ledger(0.05)
    intervals.interval(
        rho, Reference(state) if rank else sigma, ledger, independent=kind != "shared"
    )
    booked = {purpose.rpartition("/")[2]: risk for purpose, risk in ledger.entries()}
    # The two states' margins for the lower end are one statement.
    twice = booked.get("lower end", 0) if rank == 0 else 0
    assert 0.045 < sum(used) - twice <= sum(risk for _, risk in ledger.entries()) + 1e-12 < 0.050001
