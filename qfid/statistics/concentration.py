"""Intervals in closed form, which hold for any number of shots, however large."""

import math

from qfid.statistics.binomial import Interval, Tally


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
