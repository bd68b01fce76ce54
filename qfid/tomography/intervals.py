"""The interval for F that the data of two states proves: the best of several bounds.

docs/proofs/measurement.md proves them, under "From means to F".
"""

import math
from dataclasses import replace
from typing import NamedTuple, TypeGuard

import numpy as np

from qfid.statistics.binomial import Interval
from qfid.statistics.ledger import Ledger
from qfid.tomography import bounds, means, parities, pilots
from qfid.tomography.algebra import Matrix, largest_of_form
from qfid.tomography.calibration import Miscalibration
from qfid.tomography.means import Evidence, Known, Margin
from qfid.tomography.parities import Parities
from qfid.tomography.pauli import PauliFrame
from qfid.tomography.pilots import Guess
from qfid.tomography.samples import Data, Reference

# All these are tuned for narrow intervals. The bounds hold for any values.
# Shares of the whole risk, for each state that needs the statement:
_CALIBRATION_SHARE = 0.1
_TRACE_SHARE = 0.05  # for each end
# Shares of what those leave:
_PAULI_RANGES_SHARE = 0.25
_PAULI_OVERLAP_SHARE = 0.3
_OVERLAP_SHARE = 0.2
# Shares of what is left then. The rest is for the lower end.
_UPPER_SHARE = 0.45
_VARIANCES_SHARE = 0.1
_DISTANCE_SHARE = 0.1  # of the overlap's, for each state
_FEW_SHOTS = 150  # in a Pauli basis, for each of its outcomes
# Floors for the eigenvalues of the guesses that are balanced, in multiples of their noise:
_UPPER_FLOOR = 1.5
_LOWER_FLOOR = 2.0  # times √d
_REFERENCE_NOISE = 0.01  # against the other state's


def interval(
    rho: Data, sigma: Data, ledger: Ledger, *, independent: bool = True, rough: bool = False
) -> Interval:
    """An interval that misses F with at most the ledger's risk.

    Counts that fit no state can make it empty: its lower end then exceeds its upper one.

    Args:
        independent: No shot serves both states.
        rough: It is for a forecast, and need not hold.
    """
    first = _known(rho, ledger)
    second = _known(sigma, ledger)
    if first is None or second is None:
        return 0.0, 1.0
    if isinstance(first, Reference):
        first, second = second, first
    assert isinstance(first, Evidence), "at least one state has counts"
    least_traces, most_traces = np.prod([_trace(first, ledger), _trace(second, ledger)], axis=0)

    rest = ledger.allot("fidelity", ledger.left)
    if isinstance(second, Reference) and second.pure:
        low, high = _against_pure(first, second, rest)
    else:
        low, high = _against_mixed(first, second, rest, independent=independent, rough=rough)
    low /= math.sqrt(most_traces)
    high /= math.sqrt(least_traces)
    return max(float(low), 0.0), min(float(high), 1.0)


def _known(data: Data, ledger: Ledger) -> Known | None:
    """What is known of a state. None if its calibration is too rough for anything to be."""
    if isinstance(data, Reference):
        return data
    if data.readout is None or data.readout.shots is None:
        return Evidence(data)
    risk = ledger.spend("calibration", share=_CALIBRATION_SHARE)
    miscalibration = Miscalibration.of(data.readout, risk)
    return None if miscalibration is None else Evidence(data, miscalibration)


def _trace(known: Known, ledger: Ledger) -> Interval:
    """The range of the trace of the matrix that the counts show. It is 1, but for projectors."""
    if isinstance(known, Reference) or known.sample.frame.total is None:
        return 1.0, 1.0
    frame = known.sample.frame
    identity = np.eye(frame.dimension, dtype=complex)
    least = means.floor(known, identity, ledger.spend("trace", share=_TRACE_SHARE))
    most = means.ceiling([(known, identity)], ledger.spend("trace", share=_TRACE_SHARE))
    least, most = np.clip([least, most], *frame.traces)
    return least, most


def _against_pure(rho: Evidence, sigma: Reference, ledger: Ledger) -> Interval:
    """The interval against a pure state, for which F² is one mean."""
    least = means.floor(rho, sigma.matrix, ledger.spend("lower end", share=0.5))
    most = means.ceiling([(rho, sigma.matrix)], ledger.spend("upper end", share=0.5))
    return _root(least), _root(most)


def _against_mixed(
    rho: Evidence, sigma: Known, ledger: Ledger, *, independent: bool, rough: bool
) -> Interval:
    """The interval against a mixed reference, or against other counts."""
    sparse = _is_sparse(rho) or _is_sparse(sigma)
    rho_parities = _parities(rho) if sparse else None
    sigma_parities = _parities(sigma) if sparse else None
    high = math.inf
    if rho_parities and sigma_parities:
        risk = ledger.spend("Pauli ranges", share=_PAULI_RANGES_SHARE)
        high = parities.most_by_one_pauli(rho_parities, sigma_parities, risk)
    if isinstance(sigma, Evidence) and not independent:
        low, balanced_high = _from_shared_shots(rho, sigma, ledger.allot("all means", ledger.left))
        return low, min(high, balanced_high)

    first, second = _with_pilots(rho, sigma)
    if isinstance(sigma, Reference):
        overlap = means.floor(rho, sigma.matrix, ledger.spend("overlap", share=_OVERLAP_SHARE))
    elif _has_all_paulis(rho_parities) and _has_all_paulis(sigma_parities):
        risk = ledger.spend("overlap", share=_PAULI_OVERLAP_SHARE)
        overlap = parities.least_overlap(rho_parities, sigma_parities, risk)
    else:
        account = ledger.allot("overlap", _OVERLAP_SHARE * ledger.total)
        overlap = least_overlap(first, second, account, rough=rough)

    balanced = ledger.allot("balanced", ledger.left)
    high = min(high, _upper_end(first, second, balanced.spend("upper end", share=_UPPER_SHARE)))
    return _lower_end(first, second, balanced, above=_root(overlap), rough=rough), high


class Piloted(NamedTuple):
    """A guess at a state, and what is known of that state apart from the guess."""

    guess: Guess
    rest: Known


def _with_pilots(rho: Evidence, sigma: Known) -> tuple[Piloted, Piloted]:
    def piloted(evidence: Evidence, salt: bytes) -> Piloted:
        guess, rest = pilots.split(evidence.sample, salt=salt)
        return Piloted(guess, replace(evidence, sample=rest))

    first = piloted(rho, b"")
    if isinstance(sigma, Evidence):
        # Counts that happen to be equal must still get independent pilots.
        equal = np.array_equal(rho.sample.counts.astype(int), sigma.sample.counts.astype(int))
        return first, piloted(sigma, b"second" if equal else b"")
    values, vectors = np.linalg.eigh(sigma.matrix)
    noise = np.full(len(values), _REFERENCE_NOISE * first.guess.noise.min())
    return first, Piloted(Guess(values.clip(0), vectors, noise), sigma)


def _upper_balance(rho: Guess, sigma: Guess) -> bounds.Balance:
    return bounds.balance(rho.floored(_UPPER_FLOOR), sigma.floored(_UPPER_FLOOR))


def _lower_balance(rho: Guess, sigma: Guess) -> bounds.Balance:
    multiple = _LOWER_FLOOR * math.sqrt(len(rho.values))
    return bounds.balance(rho.floored(multiple), sigma.floored(multiple))


def _upper_end(rho: Piloted, sigma: Piloted, risk: float) -> float:
    """The most of F, from the traces of the balanced states: F ≤ √(Tr A·Tr B) ≤ (Tr A + Tr B)/2."""
    forward, backward = _upper_balance(rho.guess, sigma.guess).operators
    if isinstance(sigma.rest, Reference):
        exact = means.mean(backward, sigma.rest.matrix)
        return _root(means.ceiling([(rho.rest, forward)], risk) * exact)
    return means.ceiling([(rho.rest, forward), (sigma.rest, backward)], risk) / 2


def _lower_end(rho: Piloted, sigma: Piloted, ledger: Ledger, *, above: float, rough: bool) -> float:
    """The bound of `bounds.py`, with all the risk that is left."""
    variances_risk = ledger.spend("variances", share=_VARIANCES_SHARE) / 2
    risk = ledger.allot("lower end", ledger.left).total

    def fit(known: Known) -> bounds.Fit:
        if isinstance(known, Reference):
            return bounds.Fit(known.matrix)
        margin = Margin.of_one_mean(known, variances_risk=variances_risk, risk=risk)
        return bounds.Fit(known.matrix, margin.forms)

    chosen = _lower_balance(rho.guess, sigma.guess)
    return bounds.lower_bound(
        fit(rho.rest), fit(sigma.rest), chosen, independent=True, above=above, rough=rough
    )


def _from_shared_shots(rho: Evidence, sigma: Evidence, ledger: Ledger) -> Interval:
    """The interval from bounds on all the means of each state, which need no pilot."""
    guesses = []
    margins = []
    for evidence in (rho, sigma):
        guesses.append(pilots.guess_from(evidence.sample, evidence.sample.counts))
        variances_risk = ledger.spend("variances", share=0.25)
        risk = ledger.spend("means", share=0.25)
        margins.append(Margin.of_all_means(evidence, variances_risk=variances_risk, risk=risk))
    rho_margin, sigma_margin = margins

    # These margins grow with the dimension, so both ends need the balance with the higher floor.
    chosen = _lower_balance(*guesses)
    forward, backward = chosen.operators
    most_forward = means.mean(forward, rho.matrix) + rho_margin(forward)
    most_backward = means.mean(backward, sigma.matrix) + sigma_margin(backward)
    low = bounds.lower_bound(
        bounds.Fit(rho.matrix, rho_margin.forms),
        bounds.Fit(sigma.matrix, sigma_margin.forms),
        chosen,
        independent=False,
        above=0.0,
        rough=False,
    )
    return low, math.sqrt(max(most_forward, 0) * max(most_backward, 0))


def least_overlap(rho: Piloted, sigma: Piloted, ledger: Ledger, *, rough: bool = False) -> float:
    """A floor for Tr ρσ. About the guesses, it is a known mean plus a product of two distances."""
    rho_guess = rho.guess.floored(0)
    sigma_guess = sigma.guess.floored(0)
    product = 1.0
    for rest, guess in ((rho.rest, rho_guess), (sigma.rest, sigma_guess)):
        assert isinstance(rest, Evidence)
        variances_risk = ledger.spend("variances", share=_DISTANCE_SHARE / 2)
        risk = ledger.spend("distance", share=_DISTANCE_SHARE)
        margin = Margin.of_one_mean(rest, variances_risk=variances_risk, risk=risk)
        product *= float(np.linalg.norm(rest.matrix - guess)) + _largest_margin(margin, rough=rough)
    terms = [(rho.rest, -sigma_guess), (sigma.rest, -rho_guess)]
    linear = -means.ceiling(terms, ledger.allot("mean", ledger.left).total)
    return float(linear - means.mean(rho_guess, sigma_guess) - product)


def _largest_margin(margin: Margin, *, rough: bool) -> float:
    """A ceiling on the margin of any operator of Frobenius norm 1."""
    dimension = margin.evidence.sample.frame.dimension
    identity: Matrix = np.eye(dimension, dtype=complex)
    squares = [largest_of_form(f, np.ones(dimension), identity, rough=rough) for f in margin.forms]
    return float(np.sqrt(squares).sum())


def _is_sparse(known: Known) -> bool:
    """Whether a state has few shots for each outcome, or lacks settings."""
    if isinstance(known, Reference):
        return False
    frame = known.sample.frame
    return not frame.complete or bool(known.sample.shots.mean() <= _FEW_SHOTS * frame.outcomes)


def _parities(known: Known) -> Parities | Reference | None:
    """A state's counts by Pauli operator, if they can be read so, or else a reference."""
    if isinstance(known, Reference):
        return known
    sample = known.sample
    if known.miscalibration or not isinstance(sample.frame, PauliFrame):
        return None
    return Parities(sample.frame, sample.counts, sample.readout)


def _has_all_paulis(counts: Parities | Reference | None) -> TypeGuard[Parities]:
    return isinstance(counts, Parities) and bool(counts.shots.all())


def _root(square: float) -> float:
    """The square root, with its sign: a bound outside [0, 1] must still show as impossible."""
    return math.copysign(math.sqrt(abs(square)), square)
