"""From a provider's histogram to counts, and whether those can be the raw shots."""

import math
from collections import Counter

from qfid.backends.providers.provider import Histogram
from qfid.statistics.counts import Counts, checked_counts, pooled

_ROUND_OFF = 0.01  # of a shot, in a frequency that was printed to a few digits


def is_raw(histogram: Histogram, shots: int) -> bool:
    """Whether it is a tally of just that many single shots."""
    values = histogram.values()
    whole = all(abs(value - round(value)) <= _ROUND_OFF for value in values)
    return whole and min(values) >= 0 and sum(round(value) for value in values) == shots


def rounded(histogram: Histogram, *, bits: int) -> Counts:
    """The nearest whole counts with the same total. A negative weight counts as none."""
    positive = {outcome: weight for outcome, weight in histogram.items() if weight > 0}
    weights = checked_counts(positive, bits)
    counts = Counter({outcome: math.floor(weight) for outcome, weight in weights.items()})
    missing = round(sum(weights.values())) - counts.total()
    by_remainder = sorted(weights, key=lambda outcome: counts[outcome] - weights[outcome])
    counts.update(by_remainder[:missing])
    return pooled([+counts])
