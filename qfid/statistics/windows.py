"""Estimating an angle θ from one phase estimation whose register starts in a Slepian window.

docs/proofs/guarantees.md proves the bounds, under "Phase estimation".
"""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np
from scipy.linalg import eigh_tridiagonal

from qfid.statistics.binomial import Floats, Tally
from qfid.statistics.estimators import TUNING, AngleEstimate, EstimatorTuning

MIN_SIZE = 4
MAX_SIZE = 2**16
"""Of a window that is certified and prepared. Preparing it takes about one CX for each point."""

_OFFSETS = 256  # the places between two outcomes at which the chance of a miss is computed
_TYPICAL_BITS = 12  # with the next, a window whose density stands for all in a forecast
_TYPICAL_SPAN = 24
_REACH_ROUNDING = 1e-9  # relative
_ROUNDING = 1e-7  # of the register's state, from its preparation and from the sums here


@dataclass(frozen=True)
class Window:
    """A reading is one of the `span` outcomes nearest to the truth, except with chance `miss`.

    Attributes:
        size: The points of the window, an even number. The test is used once less than this.
        bits: Of an outcome. Those beyond the window's make the readings finer, for no calls.
    """

    size: int
    bits: int
    span: int

    @classmethod
    def forecast(cls, width: float, risk: float, *, tuning: EstimatorTuning = TUNING) -> "Window":
        """Nearly the window of `reaching`, in closed form: for comparing designs of any size."""
        bits = math.ceil(math.log2(tuning.least_span * math.pi / width))
        span = int(width * 2**bits / math.pi)
        points = _density(risk) * 2**bits / span
        size = max(2 * math.ceil(points / 2), MIN_SIZE)
        return cls(size=size, bits=bits, span=span)

    @classmethod
    def reaching(cls, width: float, risk: float, *, tuning: EstimatorTuning = TUNING) -> "Window":
        """The smallest window for which one shot gives an interval this wide, except with `risk`.

        Past `MAX_SIZE` it is only the forecast.
        """
        forecast = cls.forecast(width, risk, tuning=tuning)
        if forecast.size > MAX_SIZE:
            return forecast
        return _smallest(forecast.bits, forecast.span, risk)

    @property
    def reach(self) -> float:
        """How far from θ a reading can be without missing."""
        return self.span * math.pi / 2 ** (self.bits + 1)

    @cached_property
    def amplitudes(self) -> Floats:
        """Slepian's sequence, whose Fourier transform has the most weight within reach."""
        points = np.arange(self.size, dtype=float)
        diagonal = (points - (self.size - 1) / 2) ** 2 * math.cos(2 * self.reach)
        beside = points[1:] * (self.size - points[1:]) / 2
        last = self.size - 1
        _, vectors = eigh_tridiagonal(diagonal, beside, select="i", select_range=(last, last))
        return np.asarray(np.abs(vectors[:, 0]))

    @cached_property
    def miss(self) -> float:
        """A bound on the chance of a reading out of reach, wherever θ lies between two outcomes."""
        step = 2 * math.pi / 2**self.bits
        lags = np.arange(1, self.size)
        spectrum = np.abs(np.fft.rfft(self.amplitudes, 2 * self.size)) ** 2
        correlation = np.fft.irfft(spectrum)[1 : self.size]
        terms = 2 * correlation * np.sin(lags * self.span * step / 2) / np.sin(lags * step / 2)
        offsets, spacing = np.linspace(0, step / 2, _OFFSETS + 1, retstep=True)
        least_sum = min(terms @ np.cos(lags * offset) for offset in offsets)
        least_hit = (least_sum + self.span) / 2**self.bits
        miss_amplitude = math.sqrt(max(1 - least_hit, 0))
        between_offsets = (spacing * self.size / 2) ** 2 / 8
        return float(miss_amplitude + between_offsets + _ROUNDING) ** 2

    def angle(self, outcome: str) -> float:
        """What an outcome reads. Grover's operator has the eigenphases π ± 2θ."""
        return math.pi * abs(int(outcome, 2) / 2**self.bits - 0.5)

    def read(self, counts: Mapping[str, float], risk: float) -> AngleEstimate:
        """The angles that have enough of the readings within reach, for any number of shots."""
        seen = sorted((self.angle(outcome), shots) for outcome, shots in counts.items() if shots)
        angles, shots = np.array(seen, dtype=float).T
        needed = self._fewest_near(round(sum(counts.values())), risk)
        # That count changes only where a reading comes within reach, or leaves it.
        totals = np.append(0, np.cumsum(shots))
        across = 2 * self.reach * (1 + _REACH_ROUNDING)
        upwards = totals[np.searchsorted(angles, angles + across)] - totals[:-1]
        downwards = totals[1:] - totals[np.searchsorted(angles, angles - across)]
        if upwards.max() < needed:  # no angle fits, as under noise: keep those that fit best
            needed = upwards.max() / 2
        low = angles[downwards >= needed].min() - self.reach
        high = angles[upwards >= needed].max() + self.reach
        near = np.abs(angles - (low + high) / 2) <= (high - low + across) / 2
        low, high = sorted(np.clip([low, high], 0, math.pi / 2).tolist())
        mean = float(np.average(angles[near], weights=shots[near]))
        return AngleEstimate(min(max(mean, low), high), (low, high))

    def _fewest_near(self, shots: int, risk: float) -> int:
        """The fewest readings that are within reach of θ, except with `risk`."""

        def unlikely(misses: int) -> bool:
            return Tally(misses, shots).interval(2 * risk)[0] >= self.miss

        return shots + 1 - _first(unlikely, above=0, last=shots)


@lru_cache(maxsize=256)
def _smallest(bits: int, span: int, risk: float) -> Window:
    """The smallest window with these bits and this span that misses with at most `risk`."""

    def holds(half: int) -> bool:
        return Window(size=2 * half, bits=bits, span=span).miss <= risk

    enough = MIN_SIZE // 2
    while not holds(enough):
        enough *= 2
    half = _first(holds, above=enough // 2, last=enough)
    return Window(size=2 * half, bits=bits, span=span)


def _density(risk: float) -> float:
    """The density size·span/2^bits of the smallest window, which depends on little but the risk."""
    typical = _smallest(_TYPICAL_BITS, _TYPICAL_SPAN, risk)
    return (typical.size - 1) * typical.span / 2**typical.bits


def _first(holds: Callable[[int], bool], *, above: int, last: int) -> int:
    """The first number past `above` for which it holds, by bisection; `last` if no other does."""
    while last - above > 1:
        middle = (above + last) // 2
        if holds(middle):
            last = middle
        else:
            above = middle
    return last
