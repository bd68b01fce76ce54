"""An interval for the mean of bounded values, by betting against each candidate for it.

After Waudby-Smith and Ramdas (arXiv:2010.09686). It is about as narrow as the values' own
variance allows, and holds for any number of them. The proof is in docs/proofs/direct.md.
"""

import math

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import logsumexp

from qfid.statistics.binomial import Floats, Interval

_LARGEST_STAKE = 0.95
_STAKE_RATIO = 0.6
_HALVINGS = 45
_GRID_STEPS = 2**14

# Fitted to the widths that `bounded_mean` gives for the scores of pure targets.
_COST_OF_MIXING_STAKES = 0.9
_LARGEST_USEFUL_STAKE = 0.85


def bounded_mean(values: Floats, repeats: Floats, reach: float, risk: float) -> Interval:
    """An interval for the average of the means of independent values within ±`reach`.

    `repeats` says how often each value came. Each end misses with at most half of the `risk`.
    """
    low = _lower_end(values, repeats, reach, risk / 2)
    high = -_lower_end(-values, repeats, reach, risk / 2)
    return low, high


def values_needed(error: float, variance: ArrayLike, *, reach: float, risk: float) -> Floats:
    """About how many values put each end of `bounded_mean` within `error` of their average.

    Here `reach` is the furthest that a value can lie from the mean.
    """
    level = math.log(2 / risk) + _COST_OF_MIXING_STAKES
    square = np.asarray(variance) + error**2
    rate = np.minimum(error / square, _LARGEST_USEFUL_STAKE / reach)
    return np.asarray(level / (rate * error - rate**2 * square / 2))


def _lower_end(values: Floats, repeats: Floats, reach: float, risk: float) -> float:
    values, repeats = _on_grid(values, repeats)
    stakes = _stakes(float(repeats.sum()), risk)[:, None]
    beaten = -reach
    standing = float(np.average(values, weights=repeats))
    for _ in range(_HALVINGS):
        mean = (beaten + standing) / 2
        if mean + reach <= 0:
            break
        log_capitals = np.log1p(stakes * (values - mean) / (mean + reach)) @ repeats
        if logsumexp(log_capitals) >= math.log(len(stakes) / risk):
            beaten = mean
        else:
            standing = mean
    return beaten


def _stakes(count: float, risk: float) -> Floats:
    """Shares of the capital, from nearly all down to what suits values of the widest spread."""
    least = math.sqrt(-2 * math.log(risk) / count)
    steps = math.ceil(math.log(least / _LARGEST_STAKE, _STAKE_RATIO))
    return np.array([_LARGEST_STAKE * _STAKE_RATIO**step for step in range(max(steps, 0) + 1)])


def _on_grid(values: Floats, repeats: Floats) -> tuple[Floats, Floats]:
    """Many values as fewer, each split between its two neighbours on a grid to keep its mean.

    The logarithm is concave, so this can only lessen every capital.
    """
    if len(values) <= _GRID_STEPS:
        return values, repeats
    least = values.min()
    step = (values.max() - least) / _GRID_STEPS
    if step == 0:
        return values[:1], repeats.sum(keepdims=True)
    places = (values - least) / step
    below = np.minimum(places.astype(np.intp), _GRID_STEPS - 1)
    upper_shares = repeats * (places - below)
    size = _GRID_STEPS + 1
    totals = np.bincount(below, repeats - upper_shares, size)
    totals += np.bincount(below + 1, upper_shares, size)
    return least + step * np.arange(size), totals.astype(float)
