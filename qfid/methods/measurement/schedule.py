"""The rounds of the measurement method: when they end, and what risk each may take."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from itertools import count
from typing import Any, Protocol, Self

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods.design import Estimate, Rounds
from qfid.methods.options import Options
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts

PILOT, FINAL = 0.04, 0.8
"""The shares of the remaining risk for a round that only scouts, and one that should suffice.

Tomography sizes such a round by `FINAL` too, but spreads its risk over its top-ups.
"""

ROUNDING = 2e-7
"""Added on both sides, for the synthesis of gates and for floating point."""

_MAX_ROUNDS = 16
_MAX_GROWTH, _PILOT_LEAD = 40, 10
MAX_FINAL_GROWTH = 20
"""From a round that is smaller than this against it, too little is known for a last round."""
_FEWER_SHOTS = "the circuits had fewer shots than the plan asked for"
_NO_STATE = (
    "the counts contradict each other beyond chance, so the interval is no guarantee; the state "
    "may have drifted"
)


@dataclass(frozen=True)
class Finding:
    """What one round shows. `value` is its best estimate of F."""

    value: float
    interval: Interval

    def accuracy(self, lean: float) -> float:
        """The least ε that it meets, if the estimate may be moved `lean`·ε from the value."""
        low, high = self.interval
        return max((high - low) / 2, max(self.value - low, high - self.value) / (1 + lean))


class Round(Protocol):
    """A round whose circuits are fixed."""

    @property
    def share(self) -> float:
        """Its part of the risk that is left."""

    @property
    def lean(self) -> float:
        """How far, over ε, a lopsided interval may drag the estimate from the best value."""

    def experiments(self) -> list[Experiment]: ...

    def read(self, counts: list[Counts], risk: float) -> Finding: ...

    def following(self, counts: list[Counts], risk: float, epsilon: float) -> Self:
        """The next round towards that accuracy, at that risk. It may raise `RefusedError`."""

    def conclude(self, counts: list[Counts], risk: float) -> tuple[float, dict[str, Any]]:
        """Its best estimate of F, and further fields of the result."""


def rounds(current: Round, options: Options) -> Rounds:
    """Each round's interval holds by itself, and their risks add up to at most the whole."""
    left, low, high, shortfall = options.risk, 0.0, 1.0, ""
    experiments = current.experiments()
    counts = (yield experiments) if experiments else []
    for number in count(1):
        # Who gives a later round far fewer shots than it asks for will not give the next more.
        given = sum(sum(each.values()) for each in counts)
        short = number > 1 and 2 * given < sum(each.shots for each in experiments)
        risk = left if short else left * current.share
        try:
            found, left = current.read(counts, risk), left - risk
        except RefusedError as refusal:  # the counts are paid for, so there is still a result
            return _estimate((low + high) / 2, (low, high), {}, str(refusal), options)
        low, high = max(low, found.interval[0] - ROUNDING), min(high, found.interval[1] + ROUNDING)
        found = Finding(found.value, (low, high))
        if low > high or _decided(found.interval, options):
            break
        if found.accuracy(current.lean) <= options.epsilon:
            break
        try:
            if short or number == _MAX_ROUNDS:
                raise RefusedError(_FEWER_SHOTS if short else f"{number} rounds did not suffice")
            following = current.following(counts, left * FINAL, _aim(found, options))
            counts = yield (experiments := following.experiments())
        except RefusedError as refusal:
            shortfall = str(refusal)
            break
        current = following
    value, details = current.conclude(counts, risk)
    return _estimate(value, (low, high), details, shortfall, options)


def next_size(size: float, excess: Callable[[float], float], tries: int) -> tuple[int, float]:
    """The next round's size and share, from a forecast of its error over the aim at any size."""
    least, most = 1.5 * size, _MAX_GROWTH * _PILOT_LEAD * size
    trial, slope, before = 6 * size, 0.6, None
    for _ in range(tries):
        level = math.log(max(excess(trial), 1e-3))
        if before and trial != before[0]:
            slope = min(max((before[1] - level) / math.log(trial / before[0]), 0.4), 1.2)
        before, trial = (trial, level), min(max(trial * math.exp(level / slope), least), most)
        if abs(level) < 0.04 or trial == before[0]:
            break
    if trial <= MAX_FINAL_GROWTH * size:
        return math.ceil(trial), FINAL
    return math.ceil(trial / _PILOT_LEAD), PILOT


def _decided(interval: Interval, options: Options) -> bool:
    return options.at_least is not None and not interval[0] < options.at_least <= interval[1]


def _aim(found: Finding, options: Options) -> float:
    """The accuracy to plan for."""
    if options.at_least is None:
        return options.epsilon
    gap = max(0.7 * abs(found.value - options.at_least), found.accuracy(0) / 6)
    return max(options.epsilon, gap)


def _estimate(
    value: float, interval: Interval, details: dict[str, Any], shortfall: str, options: Options
) -> Estimate:
    """`shortfall` says why the rounds ended before their aim, if they did."""
    (low, high), notices = sorted(interval), list(details.pop("notices", ()))
    if interval[0] > interval[1]:
        notices, details = [*notices, _NO_STATE], details | {"guaranteed": False}
    if not shortfall and not _decided(interval, options):
        return Estimate.near(value, (low, high), options.epsilon, **details, notices=notices)
    if shortfall:
        notices.append(f"the estimate is not proven to be within ε of F, since {shortfall}")
    return Estimate(min(max(value, low), high), (low, high), details | {"notices": notices})
