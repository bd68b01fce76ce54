"""An interval for the mean of bounded values, by betting against each candidate for it.

After Waudby-Smith and Ramdas (arXiv:2010.09686). It is about as narrow as the values' own
variance allows, and holds for any number of them.
"""

import math

import numpy as np
from scipy.special import logsumexp

from qfid.statistics.binomial import Floats, Interval


def bounded_mean(values: Floats, repeats: Floats, reach: float, risk: float) -> Interval:
    """For the average of the means of independent values within ±`reach`. `repeats` counts each."""
    return _floor(values, repeats, reach, risk / 2), -_floor(-values, repeats, reach, risk / 2)


def _floor(values: Floats, repeats: Floats, reach: float, risk: float) -> float:
    # Shares of the capital, from nearly all down to what suits values of the widest spread.
    stakes = 0.95 * 0.6 ** np.arange(math.ceil(math.log(repeats.sum())) + 1)[:, None]
    beaten, standing = -reach, float(np.average(values, weights=repeats))
    for _ in range(50):
        mean = (beaten + standing) / 2
        if mean + reach <= 0:
            break
        capitals = np.log1p(stakes * (values - mean) / (mean + reach)) @ repeats
        if logsumexp(capitals) >= math.log(len(stakes) / risk):
            beaten = mean
        else:
            standing = mean
    return beaten
