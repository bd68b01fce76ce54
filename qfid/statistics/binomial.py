"""Exact binomial intervals, and how many shots make them narrow enough."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import lru_cache
from statistics import NormalDist

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy.special import betainc, betaincc, betainccinv, betaincinv

Interval = tuple[float, float]
Floats = NDArray[np.float64]

_MANY_SHOTS = 10**7  # from here on, an interval's width falls as 1/√shots
_MAX_EXACT_SHOTS = 10**11  # beyond, SciPy's beta function loses its accuracy
_TAIL_TOLERANCE = 1e-6  # relative
_SHOTS_RESOLUTION = 1000  # shots are chosen to one part in this many
_SPARE_SHOTS = 1.001  # covers the error of extrapolating by 1/√shots
_HITS_PAST_PEAK = 16  # room beyond the estimate of where an interval is widest
_BISECTIONS = 100


@dataclass(frozen=True)
class Tally:
    """How many of some shots were hits. Mitigated tallies need not be whole numbers."""

    hits: float
    shots: float

    @classmethod
    def of_zeros(cls, counts: Mapping[str, float]) -> "Tally":
        """The tally whose hits are the outcomes whose bits are all 0."""
        hits = sum(count for outcome, count in counts.items() if "1" not in outcome)
        return cls(hits, sum(counts.values()))

    @property
    def frequency(self) -> float:
        return self.hits / self.shots

    def interval(self, risk: float) -> Interval:
        """The Clopper–Pearson interval, which misses with probability at most `risk`.

        For very many shots it is from Chernoff's bound, which is wider but in closed form.
        """
        if self.shots > _MAX_EXACT_SHOTS:
            angle = angle_of(self.frequency)
            reach = _chernoff_width(self.shots, risk) / 2
            start = max(angle - reach, 0)
            end = min(angle + reach, math.pi / 2)
            return math.sin(start) ** 2, math.sin(end) ** 2
        low, high = _clopper_pearson(self.hits, self.shots, risk)
        return float(low), float(high)


def angle_of(probability: float) -> float:
    """The θ in [0, π/2] with sin²θ = probability."""
    return math.asin(math.sqrt(min(max(probability, 0), 1)))


def normal_shots(width: float, risk: float) -> float:
    """The large-sample value of `shots_for`: quick and smooth, for comparing designs."""
    return (NormalDist().inv_cdf(risk / 2) / width) ** 2


@lru_cache(maxsize=4096)
def shots_for(width: float, risk: float, *, balanced: bool = False) -> int:
    """The fewest shots whose interval spans at most `width` in angle, whatever the outcome.

    With `balanced`, outcomes of under a tenth hits or misses are left out of account.
    """
    enough = max(1, math.ceil(normal_shots(width, risk)))
    if enough > _MANY_SHOTS:
        return _extrapolated_shots(width, risk, balanced=balanced)
    too_few = 0
    while _widest(enough, risk, balanced=balanced) > width:
        too_few = enough
        enough *= 2
    while enough - too_few > 1 + enough // _SHOTS_RESOLUTION:
        middle = (too_few + enough) // 2
        if _widest(middle, risk, balanced=balanced) > width:
            too_few = middle
        else:
            enough = middle
    return enough


def _extrapolated_shots(width: float, risk: float, *, balanced: bool) -> int:
    """The value of `shots_for` where that is more than `_MANY_SHOTS`."""
    narrowing = _widest(_MANY_SHOTS, risk, balanced=balanced) / width
    exact = math.ceil(_MANY_SHOTS * narrowing**2 * _SPARE_SHOTS)
    if exact <= _MAX_EXACT_SHOTS:
        return exact
    chernoff = math.ceil((_chernoff_width(1, risk) / width) ** 2 * _SPARE_SHOTS)
    return max(chernoff, exact)


def _chernoff_width(shots: float, risk: float) -> float:
    """The width in angle of Chernoff's interval. Two coins diverge by at least their angle²."""
    return 2 * math.sqrt(math.log(2 / risk) / shots)


def _widest(shots: int, risk: float, *, balanced: bool) -> float:
    """The widest interval in angle. It is symmetric in the hits, and has one peak in each half."""
    first = shots // 10 if balanced else 0
    past_peak = first + _HITS_PAST_PEAK + int(normal_shots(1, risk) ** 2 / 2)
    half = shots // 2
    hits = np.array([*range(first, min(past_peak, half)), half])
    low, high = np.arcsin(np.sqrt(_clopper_pearson(hits, shots, risk)))
    return float((high - low).max())


def _clopper_pearson(hits: ArrayLike, shots: float, risk: float) -> Floats:
    """The lower and the upper end of the interval, for each number of hits."""
    k = np.asarray(hits, dtype=float)
    tail = risk / 2
    low = _checked_quantile(betainc, betaincinv, k, shots - k + 1, tail, outermost=0)
    high = _checked_quantile(betaincc, betainccinv, k + 1, shots - k, tail, outermost=1)
    return np.array([low, high])


def _checked_quantile(
    function: Callable[..., Floats],
    inverse: Callable[..., Floats],
    a: Floats,
    b: Floats,
    tail: float,
    *,
    outermost: float,
) -> Floats:
    """Where a tail of the beta distribution weighs `tail`, or `outermost` if a shape is 0.

    SciPy's inverse can be far off without a word, as when a shape is exactly 1000. So the
    function itself checks it, and is bisected where they disagree.
    """
    exists = (a > 0) & (b > 0)
    guess = np.where(exists, inverse(a, b, tail), outermost)
    confirmed = abs(function(a, b, guess) / tail - 1) <= _TAIL_TOLERANCE
    wrong = exists & ~confirmed
    if not wrong.any():
        return guess
    outer = np.full_like(guess, outermost)
    inner = np.full_like(guess, 1 - outermost)
    for _ in range(_BISECTIONS):
        middle = (outer + inner) / 2
        beyond = function(a, b, middle) <= tail
        outer = np.where(beyond, middle, outer)
        inner = np.where(beyond, inner, middle)
    return np.where(wrong, outer, guess)
