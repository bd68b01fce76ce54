"""The interval for F that the data of two states proves: the best of several bounds."""

import math
from collections.abc import Callable

import numpy as np

from qfid.statistics.binomial import Interval
from qfid.statistics.ledger import Ledger
from qfid.tomography import bounds, pauli
from qfid.tomography.algebra import Matrix
from qfid.tomography.evidence import Evidence, ExactEvidence, RiskShares
from qfid.tomography.samples import Data, Reference, Sample

AnyEvidence = Evidence | ExactEvidence
Ceiling = Callable[[Matrix], float]
"""Gives the most of an operator's mean in one state."""

# All these are tuned for narrow intervals. The bounds hold for any values.
_AGAINST_PURE = RiskShares(means=2, region=0.02)  # only a calibration needs the region
_WITH_GUESSES = RiskShares(means=3, region=0.4)
_WITHOUT_GUESSES = RiskShares(means=1, region=0.15, parities=0.4)
# Floors for the balance, in multiples of the noise.
_UPPER_FLOORS = (1e-4, 1e-3, 1e-2, 0.1, 1, 10)
_LOWER_FLOORS = (0.2, 3, 30)
_GUESSED_FLOOR = 4
_LEAST_FLOOR = 1e-14
_PAULIS_TRIED = 8


def interval(
    rho: Data,
    sigma: Data,
    ledger: Ledger,
    *,
    guessed: bool = False,
    independent: bool = True,
    rough: bool = False,
) -> Interval:
    """An interval that misses F with at most the ledger's risk.

    Counts that fit no state can make it empty: its lower end then exceeds its upper one.

    Args:
        guessed: The samples' guesses come from earlier counts, and so are worth aiming at.
        independent: No shot serves both states.
        rough: It is for a forecast, and need not hold.
    """
    if isinstance(rho, Sample) and isinstance(sigma, Reference) and sigma.pure:
        return _against_pure(rho, sigma, ledger.allot("rho", ledger.total))
    if isinstance(sigma, Sample) and isinstance(rho, Reference) and rho.pure:
        return _against_pure(sigma, rho, ledger.allot("sigma", ledger.total))

    samples = [data for data in (rho, sigma) if isinstance(data, Sample)]
    shares = _WITH_GUESSES if guessed else _WITHOUT_GUESSES

    def evidence(name: str, data: Data) -> AnyEvidence:
        if isinstance(data, Reference):
            return ExactEvidence(data.matrix)
        return Evidence(data, ledger.allot(name, ledger.total / len(samples)), shares)

    first = evidence("rho", rho)
    second = evidence("sigma", sigma)
    noise = max(_noise(sample) for sample in samples)
    low = _root(max(least_overlap(first, second), 0)) if independent else 0.0
    high = 1.0 if guessed else _most_by_one_pauli(first, second)
    guess = bounds.balance(rho.guess, sigma.guess, _GUESSED_FLOOR * noise) if guessed else None
    balanced = _BalancedBounds(first, second, noise, guess)
    return balanced.least(above=low, rough=rough), min(high, balanced.most())


def _against_pure(sample: Sample, reference: Reference, ledger: Ledger) -> Interval:
    """The interval against a pure state, for which F² is one mean."""
    evidence = Evidence(sample, ledger, _AGAINST_PURE)
    least = -evidence.ceiling(-reference.matrix)
    most = evidence.ceiling(reference.matrix)
    return _root(max(least, 0)), _root(min(most, 1))


class _BalancedBounds:
    """The bounds of `bounds.py`, over balances that are fitted to the regions or guessed."""

    def __init__(
        self, rho: AnyEvidence, sigma: AnyEvidence, noise: float, guess: bounds.Balance | None
    ) -> None:
        self._rho = rho.region
        self._sigma = sigma.region
        self._noise = noise
        self._guess = guess
        self._rho_ceiling: Ceiling = rho.region.ceiling
        self._sigma_ceiling: Ceiling = sigma.region.ceiling
        if guess is not None:
            forward, backward = guess.operators
            self._rho_ceiling = ceiling_near(rho, forward)
            self._sigma_ceiling = ceiling_near(sigma, backward)

    def most(self) -> float:
        """The best of the upper bounds."""
        highs = []
        for balance in self._balances(_UPPER_FLOORS):
            forward, backward = balance.operators
            highs.append(
                bounds.upper_bound(self._rho_ceiling(forward), self._sigma_ceiling(backward))
            )
        return min(highs)

    def least(self, *, above: float, rough: bool) -> float:
        """The best of the lower bounds and `above`. Only the most promising is made exact."""
        balances = self._balances(_LOWER_FLOORS)
        rough_lows = [self._lower_bound(balance, rough=True) for balance in balances]
        best = int(np.argmax(rough_lows))
        if rough or rough_lows[best] <= above:
            return max(rough_lows[best], above)
        return max(self._lower_bound(balances[best], rough=False), above)

    def _lower_bound(self, balance: bounds.Balance, *, rough: bool) -> float:
        forward, backward = balance.operators
        distance = bounds.distance(self._rho, self._sigma, balance, rough=rough)
        return bounds.lower_bound(
            -self._rho_ceiling(-forward), -self._sigma_ceiling(-backward), distance
        )

    def _balances(self, floors: tuple[float, ...]) -> list[bounds.Balance]:
        balances = []
        for multiple in floors:
            floor = max(self._noise * multiple, _LEAST_FLOOR)
            balances.append(bounds.balance(self._rho.centre, self._sigma.centre, floor))
        if self._guess is not None:
            balances.append(self._guess)
        return balances


def ceiling_near(evidence: AnyEvidence, guess: Matrix) -> Ceiling:
    """A ceiling for any mean, which is tight for operators near one that was guessed beforehand.

    The region need then bound only the mean of their difference.
    """
    bounded = [
        (np.zeros_like(guess), 0.0),
        (guess, evidence.ceiling(guess)),
        (-guess, evidence.ceiling(-guess)),
    ]

    def ceiling(operator: Matrix) -> float:
        return min(most + evidence.region.ceiling(operator - known) for known, most in bounded)

    return ceiling


def least_overlap(rho: AnyEvidence, sigma: AnyEvidence) -> float:
    """A floor for Tr ρσ, which is at most F². The two states' counts must be independent."""
    if rho.parities and sigma.parities and rho.parities.shots.all() and sigma.parities.shots.all():
        risk = rho.spend_on_mean() + sigma.spend_on_mean()
        return pauli.least_overlap(rho.parities, sigma.parities, risk)
    first = rho.region
    second = sigma.region
    linear = -rho.ceiling(-second.centre) - sigma.ceiling(-first.centre)
    return linear - float(np.vdot(first.centre, second.centre).real) - first.radius * second.radius


def _most_by_one_pauli(rho: AnyEvidence, sigma: AnyEvidence) -> float:
    """F is at most the fidelity of the two coins that one Pauli operator makes of the states."""
    gaps = abs(pauli.pauli_means(rho.region.centre - sigma.region.centre))
    widest_angle = 0.0
    for index in np.argsort(-gaps)[:_PAULIS_TRIED].tolist():
        rho_low, rho_high = np.arcsin(np.clip(rho.pauli_range(index), -1, 1))
        sigma_low, sigma_high = np.arcsin(np.clip(sigma.pauli_range(index), -1, 1))
        widest_angle = max(widest_angle, rho_low - sigma_high, sigma_low - rho_high)
    return math.cos(widest_angle / 2)


def _noise(sample: Sample) -> float:
    """About the squared Bures radius of a sample's region."""
    small_state_excess = 12  # the risk's own part of the radius, which rules for one qubit
    return min((sample.frame.dimension**2 + small_state_excess) / float(sample.shots.mean()), 1)


def _root(square: float) -> float:
    """The square root, with its sign: a bound outside [0, 1] must still show as impossible."""
    return math.copysign(math.sqrt(abs(square)), square)
