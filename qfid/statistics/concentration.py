"""Intervals in closed form, which hold for any number of shots, however large."""

import math

import numpy as np

from qfid.statistics.binomial import Floats, Interval, Tally

_NEWTON_STEPS = 3
_MAX_HITS_TO_REFINE = 1e6  # with more, the first bound is already tight
_TINY = 1e-300  # keeps 0 hits from dividing by zero


def sign_shots(error: float, risk: float) -> int:
    """The shots that fix the mean of an outcome of ±1 to ±error, by Hoeffding's bound."""
    return math.ceil(2 * math.log(2 / risk) / error**2)


def sign_mean(tally: Tally, risk: float) -> tuple[float, float]:
    """The mean of an outcome that is +1 for a hit and else −1, and its error but for `risk`."""
    if not tally.shots:
        return 0.0, 1.0
    mean = 2 * tally.frequency - 1
    error = math.sqrt(2 * math.log(2 / risk) / tally.shots)
    return mean, error


def amplitude_interval(tally: Tally, risk: float, *, bias: float = 0.0) -> Interval:
    """Okamoto's interval for the root of the probability of a hit, widened by `bias`."""
    root = math.sqrt(tally.frequency)
    radius = math.sqrt(math.log(2 / risk) / tally.shots) + bias
    return max(root - radius, 0.0), min(root + radius, 1.0)


def chance_ceiling(hits: Floats, shots: Floats, risk: float) -> Floats:
    """For each tally, a bound on its chance, by Chernoff's bound on a binomial's lower tail.

    The mean μ obeys μ − h − h·ln(μ/h) ≤ ln(1/risk). That is convex in μ, so Newton's method
    approaches its root from above, and every step is a bound.
    """
    level = -math.log(risk)
    # Written for the excess e = μ − h, which keeps its precision at any number of shots.
    excess = level + np.sqrt(level**2 + 2 * level * hits)
    for _ in range(_NEWTON_STEPS):
        gap = excess - hits * np.log1p(excess / np.maximum(hits, _TINY)) - level
        refined = excess - gap * (hits + excess) / excess
        excess = np.where(hits < _MAX_HITS_TO_REFINE, refined, excess)
    return np.minimum((hits + excess) / shots, 1)
