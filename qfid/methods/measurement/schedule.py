"""The loop over the measurement method's rounds: their risks, and when they end.

Each round's interval holds by itself, and their risks add up to at most the whole. So they all
hold together, and so does their intersection, wherever the loop stops.
"""

import math
from collections import deque
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.hardware.noise import NoiseByState
from qfid.methods.design import PastExperiment, Record, Round, Rounds, ShortageError
from qfid.methods.measurement import findings
from qfid.methods.measurement.findings import Finding
from qfid.methods.measurement.postselection import Acceptance
from qfid.methods.options import Options
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts
from qfid.statistics.ledger import Ledger

SCOUTING_SHARE = 0.04
"""The share of the remaining risk for a round that only shows how to size the next."""
FINAL_SHARE = 0.8
"""The share for a round that should suffice."""

_MAX_ROUNDS = 16
_LEAST_SHARE_TO_SCOUT = 0.25
_LIKELY_ACCURACY_FOR_A_VERDICT = 0.07  # enough if F is about 0.1 from the value in question
_AIM_OVER_GAP = 0.7  # for a verdict, against the estimate's distance from that value
_MAX_NARROWING = 6  # of a verdict's interval in one round, since that distance is uncertain
_LEAST_NARROWING = 0.8  # a round that is fitted to a budget must aim at this share of the width
_FITTING_STEPS = 8
_FEWER_SHOTS = "the circuits had fewer shots than the plan asked for"


class RoundSpec(Protocol):
    """All that is fixed about a round before its outcomes."""

    @property
    def risk(self) -> float: ...

    def record(self) -> Record: ...


Spec = TypeVar("Spec", bound=RoundSpec)


@dataclass(frozen=True)
class FinishedRound(Generic[Spec]):
    """A round, with the counts that each of its experiments kept. Some may have kept none."""

    spec: Spec
    counts: list[Counts]


class CostForecast(NamedTuple):
    """A likely run: its shots, the two-qubit gates that its bases add, and its rounds."""

    shots: float
    added_two_qubit_gates: int = 0
    rounds: int = 2


class Analysis(Protocol):
    """The rounds so far, as a scheme reads them."""

    @property
    def finding(self) -> Finding:
        """What they suggest."""

    def interval(self, ledger: Ledger) -> Interval:
        """What the last one proves. It raises `RefusedError` if its counts cannot be used."""

    def next_round(self, *, risk_left: float, accuracy: float) -> RoundSpec:
        """The next round towards that accuracy. It raises `RefusedError` if there is none."""


class Scheme(Protocol):
    """A kind of measurement: its rounds, their circuits, and the analysis of their counts."""

    def first_round(self, risk: float) -> RoundSpec:
        """The first round of a run that has this risk in all."""

    def restore_round(self, record: Record) -> RoundSpec: ...

    def recover_rounds(self, past: Sequence[PastExperiment], risk: float) -> Sequence[RoundSpec]:
        """The rounds of a job file of version 2."""

    def experiments(self, spec: Any) -> list[Experiment]: ...

    def analyse(self, history: Sequence[FinishedRound[Any]]) -> Analysis: ...

    def forecast(self, accuracy: float, noise: NoiseByState | None = None) -> CostForecast:
        """A likely run. It raises `RefusedError` if the accuracy is out of reach."""


def rounds(scheme: Scheme, options: Options, records: Sequence[Record] = ()) -> Rounds:
    """Run a scheme's rounds until the user's question is answered, beginning with `records`."""
    ledger = Ledger(options.risk)
    stored = _restored(scheme, records, options.risk)
    history: list[FinishedRound[Any]] = []
    proven = (0.0, 1.0)
    shortfall = None
    acceptance = Acceptance()
    spec = stored.popleft().spec if stored else scheme.first_round(options.risk)
    analysis: Analysis | None = None

    def shots_of(spec: RoundSpec) -> int:
        return sum(each.shots for each in acceptance.enlarged(scheme.experiments(spec)))

    try:
        while True:
            experiments = acceptance.enlarged(scheme.experiments(spec))
            try:
                counts = yield Round(experiments, record_of(spec, proven=proven), proven)
            except ShortageError as shortage:
                if analysis is None or not shortage.affordable:
                    raise
                smaller = _finest_within(
                    shortage.affordable * sum(each.shots for each in experiments),
                    analysis,
                    shots_of,
                    risk_left=ledger.left,
                    aim=_accuracy_to_aim_for(analysis.finding, proven, options),
                    proven=proven,
                )
                if smaller is None:
                    raise
                spec = smaller
                continue
            # Who gives a later round far fewer shots than it asks for will give the next no more.
            starved = bool(history) and not stored and _got_too_few(experiments, counts)
            history.append(FinishedRound(spec, acceptance.select(experiments, counts)))
            analysis = scheme.analyse(history)
            account = ledger.allot(f"round {len(history)}", ledger.left if starved else spec.risk)
            if stored:
                # What it proved is on record. A newer analysis would spend its risk again.
                spec, proven = stored.popleft()
                continue
            proven = findings.narrowed(proven, analysis.interval(account))
            if findings.is_enough(analysis.finding, proven, options):
                break
            if starved:
                raise RefusedError(_FEWER_SHOTS)
            if len(history) >= _MAX_ROUNDS:
                raise RefusedError(f"{len(history)} rounds did not suffice")
            if len(history) == 1 and _scouted_too_little(spec, acceptance, options):
                continue  # the same round again, now that it can be enlarged
            aim = _accuracy_to_aim_for(analysis.finding, proven, options)
            spec = analysis.next_round(risk_left=ledger.left, accuracy=aim)
    except RefusedError as refusal:
        if analysis is None:
            raise
        shortfall = str(refusal)  # the counts are paid for, so there is still a result
    found = findings.conclude(analysis.finding, proven, options, ledger=ledger, shortfall=shortfall)
    return replace(found, details={**found.details, "acceptance": acceptance.share})


def record_of(spec: RoundSpec, *, proven: Interval) -> Record:
    """A round as a job file holds it, with the interval that the earlier rounds have proved."""
    return spec.record() | {"proven": list(proven)}


def forecast_accuracy(options: Options) -> float:
    """The accuracy that a run is likely to need."""
    if options.at_least is None:
        return options.epsilon
    return max(options.epsilon, _LIKELY_ACCURACY_FOR_A_VERDICT)


class _StoredRound(NamedTuple):
    spec: RoundSpec
    proven: Interval


def _restored(scheme: Scheme, records: Sequence[Record], risk: float) -> deque[_StoredRound]:
    """The rounds of a job file. It raises `ValueError` if they take more than the whole risk."""
    ledger = Ledger(risk)
    stored: deque[_StoredRound] = deque()
    for record in records:
        spec = scheme.restore_round(record)
        ledger.allot("a stored round", spec.risk)
        low, high = record["proven"]
        stored.append(_StoredRound(spec, (float(low), float(high))))
    return stored


def _finest_within(
    most_shots: float,
    analysis: Analysis,
    shots_of: Callable[[RoundSpec], int],
    *,
    risk_left: float,
    aim: float,
    proven: Interval,
) -> RoundSpec | None:
    """The most accurate next round that has at most so many shots, by bisection of its accuracy.

    It is None if no such round would narrow the interval by much. Like any round, it is fixed
    before its outcomes, and leaves some risk for the rounds after it.
    """

    def affordable_round(accuracy: float) -> RoundSpec | None:
        spec = analysis.next_round(risk_left=risk_left, accuracy=accuracy)
        only_scouts = spec.risk <= SCOUTING_SHARE * risk_left
        return None if only_scouts or shots_of(spec) > most_shots else spec

    low, high = proven
    too_fine = aim
    within_reach = _LEAST_NARROWING * (high - low) / 2
    if within_reach <= too_fine:
        return None
    best = affordable_round(within_reach)
    if best is None:
        return None
    for _ in range(_FITTING_STEPS):
        accuracy = math.sqrt(too_fine * within_reach)
        spec = affordable_round(accuracy)
        if spec is None:
            too_fine = accuracy
        else:
            within_reach = accuracy
            best = spec
    return best


def _got_too_few(experiments: list[Experiment], counts: list[Counts]) -> bool:
    asked = sum(experiment.shots for experiment in experiments)
    given = sum(sum(own.values()) for own in counts)
    return given < asked / 2


def _scouted_too_little(spec: RoundSpec, acceptance: Acceptance, options: Options) -> bool:
    """Whether a round that only scouts kept too few of its shots to size the next."""
    only_scouts = spec.risk <= SCOUTING_SHARE * options.risk
    return only_scouts and acceptance.least_share < _LEAST_SHARE_TO_SCOUT


def _accuracy_to_aim_for(finding: Finding, proven: Interval, options: Options) -> float:
    if options.at_least is None:
        return options.epsilon
    gap = abs(finding.estimate - options.at_least)
    reached = findings.accuracy(finding.estimate, proven, max_shift=0)
    return max(options.epsilon, _AIM_OVER_GAP * gap, reached / _MAX_NARROWING)
