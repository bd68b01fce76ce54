"""Intervals in closed form, which hold for any number of shots, however large."""

import math

import numpy as np

from qfid.statistics.binomial import Floats, Interval, Tally


def sign_shots(error: float, risk: float) -> int:
    """Hoeffding: the shots that fix the mean of a swap or Hadamard test's ±1 outcome to ±error."""
    return math.ceil(2 * math.log(2 / risk) / error**2)


def sign_mean(tally: Tally, risk: float) -> tuple[float, float]:
    """That mean, counting a hit as +1, and the error that it exceeds with at most `risk`."""
    if not tally.shots:
        return 0.0, 1.0
    return 2 * tally.frequency - 1, math.sqrt(2 * math.log(2 / risk) / tally.shots)


def amplitude_interval(tally: Tally, risk: float, *, bias: float = 0.0) -> Interval:
    """Okamoto's interval for the root of the probability of a hit, widened by `bias`."""
    root, radius = math.sqrt(tally.frequency), math.sqrt(math.log(2 / risk) / tally.shots) + bias
    return max(root - radius, 0.0), min(root + radius, 1.0)


def chance_ceiling(hits: Floats, shots: Floats, risk: float) -> Floats:
    """For each tally, a bound on its chance, by Chernoff's bound on a binomial's lower tail.

    The mean μ obeys μ − h − h·ln(μ/h) ≤ ln(1/risk). That is convex in μ, so Newton's method
    approaches its root from above, and every step is a bound.
    """
    level = -math.log(risk)
    # Written for the excess e = μ − h, which keeps its precision at any number of shots.
    excess = level + np.sqrt(level**2 + 2 * level * hits)
    for _ in range(3):
        gap = excess - hits * np.log1p(excess / np.maximum(hits, 1e-300)) - level
        excess = np.where(hits < 1e6, excess - gap * (hits + excess) / excess, excess)
    return np.minimum((hits + excess) / shots, 1)
