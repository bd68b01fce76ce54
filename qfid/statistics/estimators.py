"""Estimating an angle θ from circuits that hit with probability sin²(power·θ).

An estimator is a generator: it yields the `Batch` to run next, is sent its `Tally`, and returns
an `AngleEstimate`. It first follows the stored batches that it is given, and plans only the rest.
"""

import math
from collections.abc import Generator, Sequence
from dataclasses import dataclass
from itertools import count

from qfid.statistics.binomial import Interval, Tally, angle_of, normal_shots, shots_for
from qfid.statistics.ledger import Ledger
from qfid.statistics.scales import Scale

_QUADRANT = math.pi / 2
_ROUNDING = 1e-9
_POWER_RESOLUTION = 10_000  # a larger power than this is sought in steps of more than 1

# Fitted to the calls of whole runs: a batch has about this share of the risk, and so many more
# shots than the normal approximation gives.
_FORECAST_RISK_SHARE = 1 / 4
_FORECAST_EXTRA_SHOTS = 1.1


@dataclass(frozen=True, kw_only=True)
class EstimatorTuning:
    """Constants that are tuned for the fewest calls. The intervals are valid for any values.

    The goal is the width in θ that fixes the value well enough. A batch aims at a target width.

    Attributes:
        batch_width: The width in power·θ at which a batch aims.
        finishing_width: Once the goal is this wide in power·θ, one batch can reach it.
        least_target: Over the goal, for any batch but the last.
        finishing_target: A target under this many goals is replaced by the goal itself.
        narrowing: A target is at most this share of the present width.
        risk_share: A batch takes this share of the risk, times the goal over its target.
        least_span: The fewest outcomes of a phase estimation that lie within the goal.
    """

    batch_width: float
    finishing_width: float
    least_target: float
    finishing_target: float
    narrowing: float
    risk_share: float
    max_batches: int
    least_span: int


TUNING = EstimatorTuning(
    batch_width=0.56,
    finishing_width=0.37,
    least_target=1.5,
    finishing_target=1.2,
    narrowing=0.75,
    risk_share=0.4,
    max_batches=60,
    least_span=16,  # rounding a span down then costs at most 6% more calls
)


@dataclass(frozen=True, kw_only=True)
class Batch:
    """The shots of one circuit, with all that is fixed about them before they run.

    Attributes:
        last: It takes all the risk that is left.
        angles: The interval for θ that the earlier batches have proved.
    """

    power: int
    shots: int
    risk: float
    last: bool = True
    angles: Interval = (0.0, _QUADRANT)


@dataclass(frozen=True)
class AngleEstimate:
    """A value and an interval for θ, and what the risk was spent on if it was divided."""

    angle: float
    interval: Interval
    ledger: Ledger | None = None


Schedule = Generator[Batch, Tally, AngleEstimate]


def plain_shots(
    scale: Scale, error: float, risk: float, *, stored: Sequence[Batch] = ()
) -> Schedule:
    """One batch, with enough shots to fix the scale's value to ±error."""
    batch = stored[0] if stored else _plain_batch(scale, error, risk)
    tally = yield batch
    return read_shots(tally, batch.risk)


def read_shots(tally: Tally, risk: float) -> AngleEstimate:
    """The estimate from the tally of a circuit of power 1."""
    low, high = tally.interval(risk)
    return AngleEstimate(angle_of(tally.frequency), (angle_of(low), angle_of(high)))


def amplitude_estimation(
    scale: Scale,
    error: float,
    risk: float,
    *,
    stored: Sequence[Batch] = (),
    tuning: EstimatorTuning = TUNING,
) -> Schedule:
    """Iterative amplitude estimation (Grinko, Gacon, Zoufal, Woerner), with even powers too.

    Each batch's shots and risk are fixed before it runs, and the risks sum to at most `risk`.
    """
    ledger = Ledger(risk)
    angles = (0.0, _QUADRANT)
    for number in count(1):
        if number <= len(stored):
            batch = stored[number - 1]
        else:
            batch = _next_batch(scale, error, angles, ledger, tuning)
        ledger.allot(f"round {number}", batch.risk)
        tally = yield batch
        angles = _narrowed(batch.angles, batch.power, tally.interval(batch.risk))
        low, high = angles
        narrow_enough = scale.value(high) - scale.value(low) <= 2 * error
        if number >= len(stored) and (batch.last or narrow_enough):
            break
    return AngleEstimate((low + high) / 2, angles, ledger)


def forecast_run(schedule: Schedule, angle: float) -> list[Batch]:
    """The batches that a schedule asks for at this angle, if every tally is the most likely one."""
    batches = [next(schedule)]
    try:
        while True:
            batch = batches[-1]
            hits = round(batch.shots * math.sin(batch.power * angle) ** 2)
            batches.append(schedule.send(Tally(hits, batch.shots)))
    except StopIteration:
        return batches


def forecast(scale: Scale, error: float, risk: float, *, amplified: bool) -> list[Batch]:
    """Batches of about the right cost, in closed form: for comparing designs of any size."""
    if not amplified:
        return [_plain_batch(scale, error, risk)]
    largest_power = max(TUNING.batch_width / scale.width(error), 1)
    batch_risk = _FORECAST_RISK_SHARE * risk
    shots = math.ceil(_FORECAST_EXTRA_SHOTS * normal_shots(TUNING.batch_width, batch_risk))
    batches = []
    for halvings in range(int(math.log2(largest_power)), -1, -1):
        power = round(largest_power / 2**halvings)
        batches.append(Batch(power=power, shots=shots, risk=batch_risk, last=not halvings))
    return batches


def total_uses(batches: Sequence[Batch]) -> int:
    """How often the batches use the circuit of power 1, over all their shots."""
    return sum(batch.power * batch.shots for batch in batches)


def _plain_batch(scale: Scale, error: float, risk: float) -> Batch:
    shots = shots_for(scale.width(error), risk, balanced=scale.balanced)
    return Batch(power=1, shots=shots, risk=risk)


def _next_batch(
    scale: Scale, error: float, angles: Interval, ledger: Ledger, tuning: EstimatorTuning
) -> Batch:
    """The batch of amplitude estimation that follows those which proved these angles."""
    low, high = angles
    goal = scale.width(error, above=low)
    power = _largest_power(low, high)
    target = max(tuning.batch_width / power, tuning.least_target * goal)
    target = min(target, tuning.narrowing * (high - low))
    last = (
        power * goal >= tuning.finishing_width
        or target <= tuning.finishing_target * goal
        or len(ledger.accounts) + 1 >= tuning.max_batches
    )
    if last:
        target = goal
        risk = ledger.left
    else:
        risk = min(ledger.left / 2, tuning.risk_share * ledger.total * goal / target)
    shots = shots_for(power * target, risk)
    return Batch(power=power, shots=shots, risk=risk, last=last, angles=angles)


def _largest_power(low: float, high: float) -> int:
    """The largest K for which sin²(Kθ) is monotonic on the interval."""
    power = int(_QUADRANT / (high - low))
    while power > 1:
        quadrant = math.floor(power * low / _QUADRANT + _ROUNDING)
        if power * high / _QUADRANT <= quadrant + 1:
            return power
        power -= 1 + power // _POWER_RESOLUTION
    return 1


def _narrowed(angles: Interval, power: int, probabilities: Interval) -> Interval:
    """The part of `angles` in which sin²(power·θ) lies within `probabilities`."""
    low, high = angles
    quadrant = math.floor(power * (low + high) / 2 / _QUADRANT)
    least, most = probabilities
    if quadrant % 2:  # there sin² falls
        first = _QUADRANT - angle_of(most)
        last = _QUADRANT - angle_of(least)
    else:
        first = angle_of(least)
        last = angle_of(most)
    start = (quadrant * _QUADRANT + first) / power
    end = (quadrant * _QUADRANT + last) / power
    if start >= high or end <= low:  # only after a batch has missed; trust the newer one
        return start, end
    return max(low, start), min(high, end)
