"""Twirled shots come in randomisations, and those of one share its errors.

So they are not independent: a mean over them varies more than one over as many separate shots, by
a factor called the inflation. It is estimated from how the randomisations differ.
"""

from collections.abc import Mapping, Sequence
from statistics import NormalDist
from typing import Any, NamedTuple

import numpy as np
from scipy.special import stdtrit

from qfid.statistics.counts import Counts, pooled

MOST_ON_A_DEVICE = 1024
"""The most randomisations of one circuit."""

MOST_IN_SIMULATION = 64
"""The same where each randomisation is a simulation of its own."""

_FEWEST_RANDOMISATIONS = 32
_PREFERRED_SHOTS = 64  # of each randomisation, as in IBM's client
_QUANTILE = 0.975
_NO_VARIANCE = 1e-15


class Split(NamedTuple):
    """How a twirled circuit's shots are shared out."""

    randomisations: int
    shots_each: int


def is_on(options: Any) -> bool:
    """Whether these options of IBM's sampler, if there are any, twirl gates or measurements."""
    if options is None:
        return False
    return bool(options.twirling.enable_gates or options.twirling.enable_measure)


def split(shots: int, options: Any, most: int) -> Split:
    """The number of randomisations and the shots of each, for at least `shots` in all.

    A user's number of randomisations is kept, or else their shots for each. Both together would
    override `shots`. Otherwise there are at most `most` randomisations.
    """
    step = shot_step(shots, options, most)
    if options.twirling.num_randomizations == "auto":
        return Split(randomisations=steps_in(shots, step), shots_each=step)
    return Split(randomisations=step, shots_each=steps_in(shots, step))


def shot_step(shots: int, options: Any, most: int) -> int:
    """The number of which a job's shots must be a multiple.

    qfid's own choice is a power of two, so that shots which are rounded to it stay as they are.
    """
    if not is_on(options):
        return 1
    for given in (options.twirling.num_randomizations, options.twirling.shots_per_randomization):
        if given != "auto":
            return int(given)
    step = 1
    while step * most < shots:
        step *= 2
    while step < _PREFERRED_SHOTS and 2 * step * _FEWEST_RANDOMISATIONS <= shots:
        step *= 2
    return step


def steps_in(shots: int, step: int) -> int:
    """The quotient, rounded up."""
    return (shots + step - 1) // step


def inflation(randomisations: Sequence[Counts], scores: Mapping[str, float]) -> float:
    """The inflation of a mean of scores, which are given by outcome. It is 1 without twirling."""
    total = pooled(randomisations)
    if not total:
        return 1.0

    def mean(counts: Counts, power: int = 1) -> float:
        weighted = sum(scores[outcome] ** power * shots for outcome, shots in counts.items())
        return weighted / sum(counts.values())

    between = float(np.var([mean(counts) for counts in randomisations]))
    of_a_shot = mean(total, power=2) - mean(total) ** 2
    return _variance_ratio(randomisations, between=between, of_a_shot=of_a_shot)


def inflation_of_counts(randomisations: Sequence[Counts]) -> float:
    """The inflation of the chance of all zeros, or of all frequencies together if it is larger."""
    if not randomisations:
        return 1.0
    total = pooled(randomisations)
    is_zeros = {outcome: float("1" not in outcome) for outcome in total}
    of_zeros = inflation(randomisations, is_zeros)

    overall = _sum_of_squared_frequencies(total)
    separate = [_sum_of_squared_frequencies(counts) for counts in randomisations]
    between = float(np.mean(separate)) - overall
    of_all = _variance_ratio(randomisations, between=between, of_a_shot=1 - overall)
    return max(of_zeros, of_all)


def thinned(counts: Counts, factor: float) -> Counts:
    """The same frequencies, in as many whole shots as independent ones would be worth."""
    if factor == 1:
        return counts
    # Rounding the running total, and not each count, keeps the sum right.
    kept = {}
    shots_so_far = 0
    kept_so_far = 0
    for outcome, shots in counts.items():
        shots_so_far += shots
        share = round(shots_so_far / factor) - kept_so_far
        if share > 0:
            kept[outcome] = share
            kept_so_far += share
    return kept


def _sum_of_squared_frequencies(counts: Counts) -> float:
    return sum(shots * shots for shots in counts.values()) / sum(counts.values()) ** 2


def _variance_ratio(randomisations: Sequence[Counts], *, between: float, of_a_shot: float) -> float:
    """The inflation, from the variance between the randomisations' means and that of one shot.

    At worst, each randomisation is worth a single shot.
    """
    number = len(randomisations)
    shots_each = sum(sum(counts.values()) for counts in randomisations) / number
    if number == 1:
        return shots_each
    if of_a_shot < _NO_VARIANCE:
        return 1.0
    # The variance is itself an estimate, which Student's quantile allows for.
    student = float(stdtrit(number - 1, _QUANTILE)) / NormalDist().inv_cdf(_QUANTILE)
    ratio = student**2 * between * number / (number - 1) * shots_each / of_a_shot
    return min(max(ratio, 1.0), shots_each)
