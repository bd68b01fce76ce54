"""Twirled shots come in randomisations, and those of one share its errors.

So they are not independent: a mean over them varies more than one over as many separate shots, by
a factor called the inflation. It is estimated from how the randomisations differ.
"""

from collections.abc import Mapping, Sequence
from itertools import accumulate, pairwise
from statistics import NormalDist
from typing import Any

import numpy as np
from scipy.special import stdtrit

from qfid.statistics.counts import Counts, pooled

MOST_ON_A_DEVICE = 1024
MOST_IN_SIMULATION = 64  # where each randomisation is a simulation of its own

_FEWEST = 32
_USUAL_SHOTS = 64
_QUANTILE = 0.975


def is_on(options: Any) -> bool:
    """Whether these options of IBM's sampler, if there are any, twirl gates or measurements."""
    return bool(options and (options.twirling.enable_gates or options.twirling.enable_measure))


def layout(shots: int, options: Any, most: int) -> tuple[int, int]:
    """The number of randomisations and the shots of each, for at least `shots` in all.

    A user's number of randomisations is kept, or else their shots for each. Both together would
    override `shots`.
    """
    step = step_of(shots, options, most)
    other = -(-shots // step)
    return (other, step) if options.twirling.num_randomizations == "auto" else (step, other)


def step_of(shots: int, options: Any, most: int) -> int:
    """What a job's shots must be a multiple of. A power of two keeps rounded shots as they are."""
    if not is_on(options):
        return 1
    for given in (options.twirling.num_randomizations, options.twirling.shots_per_randomization):
        if given != "auto":
            return int(given)
    step = 1
    while step * most < shots or (step < _USUAL_SHOTS and 2 * step * _FEWEST <= shots):
        step *= 2
    return step


def inflation(randomisations: Sequence[Counts], scores: Mapping[str, float]) -> float:
    """Of the variance of a mean of scores, which are given by outcome. It is 1 without twirling."""
    if not (total := pooled(randomisations)):
        return 1.0

    def mean(counts: Counts, power: int = 1) -> float:
        return sum(scores[key] ** power * n for key, n in counts.items()) / sum(counts.values())

    between = float(np.var([mean(each) for each in randomisations]))
    return _ratio(between, mean(total, 2) - mean(total) ** 2, randomisations)


def inflation_of_counts(randomisations: Sequence[Counts]) -> float:
    """That of the chance of all zeros, or of all the frequencies together if that is larger."""
    if not randomisations:
        return 1.0

    def purity(counts: Counts) -> float:
        return sum(n * n for n in counts.values()) / sum(counts.values()) ** 2

    whole = purity(total := pooled(randomisations))
    between = float(np.mean([purity(each) for each in randomisations])) - whole
    of_zeros = inflation(randomisations, {outcome: float("1" not in outcome) for outcome in total})
    return max(of_zeros, _ratio(between, 1 - whole, randomisations))


def thinned(counts: Counts, factor: float) -> Counts:
    """The same frequencies, in as many whole shots as independent ones would be worth."""
    if factor == 1:
        return counts
    marks = [round(total / factor) for total in accumulate(counts.values(), initial=0)]
    kept = zip(counts, pairwise(marks), strict=True)
    return {outcome: end - start for outcome, (start, end) in kept if end > start}


def _ratio(between: float, of_a_shot: float, randomisations: Sequence[Counts]) -> float:
    """From the variance of the randomisations' means. At worst each is worth a single shot."""
    count = len(randomisations)
    shots = sum(sum(each.values()) for each in randomisations) / count
    if count == 1:
        return shots
    if of_a_shot < 1e-15:
        return 1.0
    # The variance is itself an estimate, which Student's quantile allows for.
    student = float(stdtrit(count - 1, _QUANTILE)) / NormalDist().inv_cdf(_QUANTILE)
    return min(max(student**2 * between * count / (count - 1) * shots / of_a_shot, 1.0), shots)
