"""The bounds on F hold for every pair of states in the regions, at their edges too."""

from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qfid.statistics.ledger import Ledger
from qfid.statistics.readout import Readout
from qfid.tomography import bounds, evidence, intervals, pauli
from qfid.tomography.regions import Region
from qfid.tomography.samples import Reference
from tests.reference import fidelity, random_density
from tests.tomography.helpers import all_paulis, sample

IDENTITY = bounds.Balance(np.eye(2, dtype=complex), np.eye(2, dtype=complex))


def around(centre, state):
    """The segment from the centre to the state, and as far the other way."""
    frame = all_paulis(len(state).bit_length() - 1)
    step = frame.coordinates(state - centre)
    return Region(centre.astype(complex), frame, (lambda x: step @ (step.T @ x),))


def bures(rho, sigma):
    return np.sqrt(2 - 2 * fidelity(rho, sigma))


@given(st.integers(0, 10**6), st.integers(1, 4), st.floats(0.01, 0.9))
def test_any_balance_bounds_the_fidelity(seed, rank, share):
    rho, sigma, *others = (random_density(2, rank, seed + side) for side in range(4))
    regions = [around(e + share * (o - e), e) for e, o in zip((rho, sigma), others, strict=True)]
    chosen = bounds.balance(*(each.centre for each in regions), 0.01)
    traces = [np.vdot(m, e).real for m, e in zip(chosen.operators, (rho, sigma), strict=True)]
    lower = bounds.lower_bound(*traces, bounds.distance(*regions, chosen, rough=False))
    assert lower - 1e-7 <= fidelity(rho, sigma) <= bounds.upper_bound(*traces) + 1e-7


def test_the_bounds_meet_for_known_states():
    rho, sigma = (random_density(2, 4, seed) for seed in (1, 2))
    chosen = bounds.balance(rho, sigma, 0)
    traces = [np.vdot(m, e).real for m, e in zip(chosen.operators, (rho, sigma), strict=True)]
    apart = bounds.distance(Region(rho), Region(sigma), chosen, rough=False)
    assert bounds.lower_bound(*traces, apart) == pytest.approx(fidelity(rho, sigma))
    assert bounds.upper_bound(*traces) == pytest.approx(fidelity(rho, sigma))


@pytest.mark.parametrize(
    ("centre", "state", "other"),
    [
        pytest.param([0.5, 0.5], [0.51, 0.49], [0.5, 0.5], id="chi"),
        pytest.param([0.99, 0.01], [0.999, 0.001], [0.99, 0.01], id="falling eigenvalue"),
        pytest.param([1, 0], [0.99, 0.01], [1, 0], id="tail"),
        pytest.param([0.7, 0.3], [0.7001, 0.2999], [0.3, 0.7], id="between the anchors"),
    ],
)
@pytest.mark.parametrize("order", [1, -1])
def test_each_term_of_the_distance_is_needed(centre, state, other, order):
    centre, state, other = map(np.diag, np.array([centre, state, other], dtype=float))
    regions = [around(centre, state), Region(other)][::order]
    found = bounds.distance(*regions, IDENTITY, rough=False)
    assert bures(state, other) - 1e-9 <= found <= 1.2 * bures(state, other)


class Exact:
    """Evidence whose means are exact, but whose region is wide."""

    parities = None

    def __init__(self, centre, state):
        self.region, self.ceiling = around(centre, state), Region(state).ceiling


def test_the_overlap_allows_for_the_product_of_the_errors():
    middle, rho, sigma = np.eye(2) / 2, np.diag([0.9, 0.1]), np.diag([0.1, 0.9])
    least = intervals.least_overlap(Exact(middle, rho), Exact(middle, sigma))
    assert least == pytest.approx(np.trace(rho @ sigma))


def test_a_guessed_mean_helps_only_as_far_as_it_goes():
    state, guessed, other = np.diag([0.9, 0.1]), np.diag([1.0, 0]), np.diag([1.1, 0])
    ceiling = intervals.ceiling_near(Exact(np.eye(2) / 2, state), guessed)
    assert ceiling(other) == pytest.approx(0.99)
    assert ceiling(-other) == pytest.approx(-0.9 - 0.01)  # the region alone would give −0.11


@pytest.mark.parametrize("guessed", [False, True])
@pytest.mark.parametrize("rank", [0, 1, 4])
def test_every_statement_takes_its_risk_from_the_ledger(monkeypatch, guessed, rank):
    used = {}

    def spy(owner, name):
        original = getattr(owner, name)

        def noted(*arguments):
            # All the ranges of one state's Pauli operators share one risk.
            used[id(arguments[0]) if name == "range" else len(used)] = arguments[-1]
            return original(*arguments)

        monkeypatch.setattr(owner, name, noted)

    for name in ("variance_ceilings", "confidence_region", "mean_ceiling"):
        spy(evidence.regions, name)
    spy(pauli.Parities, "range")
    spy(pauli, "least_overlap")
    spy(evidence, "readout_drift")
    rng = np.random.default_rng(0)
    state = random_density(2, rank or 3, 1)
    rho, sigma = (sample(all_paulis(2), state, 100, rng) for _ in range(2))
    if guessed:
        rho = replace(rho, readout=Readout(np.zeros((2, 2)), (1000, 1000)))
    ledger = Ledger(0.05)
    intervals.interval(rho, Reference(state) if rank else sigma, ledger, guessed=guessed)
    booked = sum(risk for _, risk in ledger.entries())
    assert 0.045 < sum(used.values()) <= booked + 1e-12 <= 0.05 + 2e-12
    assert {purpose.partition("/")[0] for purpose, _ in ledger.entries()} <= {"rho", "sigma"}
