"""Estimating an angle θ from circuits that hit with probability sin²(power·θ).

An estimator is a generator: it yields the `Round` to run next, is sent its `Tally`, and returns
an `AngleEstimate`. It depends on nothing else, so replaying stored tallies resumes it.
"""

import math
from collections.abc import Generator
from dataclasses import dataclass

from qfid.statistics.binomial import Interval, Tally, angle_of, normal_shots, shots_for
from qfid.statistics.scales import Scale

_QUADRANT = math.pi / 2

# Tuned for the fewest calls; the interval is valid for any values. Widths are those of power·θ.
_USUAL_WIDTH = 0.56
_FINISHING_WIDTH = 0.37
_RISK_SHARE = 0.4
_MAX_ROUNDS = 60


@dataclass(frozen=True)
class Round:
    power: int
    shots: int


@dataclass(frozen=True)
class AngleEstimate:
    angle: float
    interval: Interval


Schedule = Generator[Round, Tally, AngleEstimate]


def plain_shots(scale: Scale, error: float, risk: float) -> Schedule:
    """One round, with enough shots to fix the scale's value to ±error."""
    tally = yield Round(1, shots_for(scale.width(error), risk, balanced=scale.balanced))
    return read_shots(tally, risk)


def read_shots(tally: Tally, risk: float) -> AngleEstimate:
    low, high = tally.interval(risk)
    return AngleEstimate(angle_of(tally.frequency), (angle_of(low), angle_of(high)))


def amplitude_estimation(scale: Scale, error: float, risk: float) -> Schedule:
    """Iterative amplitude estimation (Grinko, Gacon, Zoufal, Woerner), with even powers too.

    Each round's shots and risk are fixed before it runs, and the risks sum to at most `risk`.
    """
    low, high, unspent = 0.0, _QUADRANT, risk
    for rounds_left in reversed(range(_MAX_ROUNDS)):
        goal = scale.width(error, low)
        power = _largest_power(low, high)
        target = min(max(_USUAL_WIDTH / power, 1.5 * goal), 0.75 * (high - low))
        last = power * goal >= _FINISHING_WIDTH or target <= 1.2 * goal or not rounds_left
        spent = unspent if last else min(unspent / 2, _RISK_SHARE * risk * goal / target)
        unspent -= spent
        tally = yield Round(power, shots_for(power * (goal if last else target), spent))
        low, high = _narrow((low, high), power, tally.interval(spent))
        if last or scale.value(high) - scale.value(low) <= 2 * error:
            break
    return AngleEstimate((low + high) / 2, (low, high))


def rehearse(schedule: Schedule, angle: float) -> list[Round]:
    """The rounds that a schedule asks for when every tally is the most likely one."""
    rounds = [next(schedule)]
    try:
        while True:
            power, shots = rounds[-1].power, rounds[-1].shots
            rounds.append(schedule.send(Tally(round(shots * math.sin(power * angle) ** 2), shots)))
    except StopIteration:
        return rounds


def forecast(scale: Scale, error: float, risk: float, *, amplified: bool) -> list[Round]:
    """Rounds of about the right cost, in closed form: for comparing designs of any size."""
    width = scale.width(error)
    if not amplified:
        return [Round(1, shots_for(width, risk, balanced=scale.balanced))]
    largest = max(_USUAL_WIDTH / width, 1)
    shots = math.ceil(1.1 * normal_shots(_USUAL_WIDTH, risk / 4))
    halvings = range(int(math.log2(largest)), -1, -1)
    return [Round(round(largest / 2**halving), shots) for halving in halvings]


def _largest_power(low: float, high: float) -> int:
    """The largest K for which sin²(Kθ) is monotonic on the interval."""
    power = int(_QUADRANT / (high - low))
    while power > 1 and power * high / _QUADRANT > math.floor(power * low / _QUADRANT + 1e-9) + 1:
        power -= 1 + power // 10_000
    return max(power, 1)


def _narrow(interval: Interval, power: int, probabilities: Interval) -> Interval:
    """The part of `interval` in which sin²(power·θ) lies within `probabilities`."""
    low, high = interval
    quadrant = math.floor(power * (low + high) / 2 / _QUADRANT)
    start, end = map(angle_of, probabilities)
    if quadrant % 2:
        start, end = _QUADRANT - end, _QUADRANT - start
    start, end = (quadrant * _QUADRANT + start) / power, (quadrant * _QUADRANT + end) / power
    if start >= high or end <= low:  # only after a round has missed; trust the newer one
        return start, end
    return max(low, start), min(high, end)
