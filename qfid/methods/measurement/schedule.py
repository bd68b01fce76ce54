"""The loop over the measurement method's rounds: their risks, and when they end.

Each round's interval holds by itself, and their risks add up to at most the whole. So they all
hold together, and so does their intersection, wherever the loop stops.
"""

import math
from collections import deque
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Any, Generic, NamedTuple, Protocol, TypeVar

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.hardware.noise import NoiseByState
from qfid.methods.design import Estimate, Record, Round, Rounds, ShortageError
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

    def experiments(self, spec: Any) -> list[Experiment]: ...

    def analyse(self, history: Sequence[FinishedRound[Any]]) -> Analysis: ...

    def forecast(self, accuracy: float, noise: NoiseByState | None = None) -> CostForecast:
        """A likely run. It raises `RefusedError` if the accuracy is out of reach."""


def rounds(scheme: Scheme, options: Options, records: Sequence[Record] = ()) -> Rounds:
    """Run a scheme's rounds until the user's question is answered, beginning with `records`."""
    return _Schedule(scheme, options, records).rounds()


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


class _Schedule:
    """One run of a scheme: its rounds so far, what they prove, and the risk that they leave."""

    _analysis: Analysis

    def __init__(self, scheme: Scheme, options: Options, records: Sequence[Record]) -> None:
        self._scheme = scheme
        self._options = options
        self._stored = _restored(scheme, records, options.risk)
        self._ledger = Ledger(options.risk)
        self._acceptance = Acceptance()
        self._history: list[FinishedRound[Any]] = []
        self._proven: Interval = (0.0, 1.0)
        self._shortage: ShortageError | None = None  # of the pending round, at its full size

    def rounds(self) -> Rounds:
        spec: RoundSpec | None = self._first_round()
        try:
            while spec is not None:
                experiments = self._experiments(spec)
                record = record_of(spec, proven=self._proven)
                try:
                    counts = yield Round(experiments, record, self._proven)
                except ShortageError as shortage:
                    spec = self._smaller_round(experiments, shortage)
                else:
                    spec = self._round_after(spec, experiments, counts)
        except RefusedError as refusal:
            if not self._history:
                raise
            return self._estimate(shortfall=str(refusal))  # the counts are paid for
        return self._estimate(shortfall=None)

    def _first_round(self) -> RoundSpec:
        if self._stored:
            return self._stored.popleft().spec
        return self._scheme.first_round(self._options.risk)

    def _experiments(self, spec: RoundSpec) -> list[Experiment]:
        return self._acceptance.enlarged(self._scheme.experiments(spec))

    def _round_after(
        self, spec: RoundSpec, experiments: list[Experiment], counts: list[Counts]
    ) -> RoundSpec | None:
        """Take in a round's counts, and return the next round. None if no more are needed."""
        self._history.append(FinishedRound(spec, self._acceptance.select(experiments, counts)))
        self._analysis = self._scheme.analyse(self._history)
        self._shortage = None
        if self._stored:
            # What it proved is on record. A newer analysis would spend its risk again.
            self._allot(spec.risk)
            next_spec, self._proven = self._stored.popleft()
            return next_spec

        # Who gives a later round far fewer shots than it asks for will give the next no more.
        starved = len(self._history) > 1 and _got_too_few(experiments, counts)
        account = self._allot(self._ledger.left if starved else spec.risk)
        self._proven = findings.narrowed(self._proven, self._analysis.interval(account))
        if findings.is_enough(self._analysis.finding, self._proven, self._options):
            return None
        if starved:
            raise RefusedError(_FEWER_SHOTS)
        return self._new_round(spec)

    def _allot(self, risk: float) -> Ledger:
        return self._ledger.allot(f"round {len(self._history)}", risk)

    def _new_round(self, last: RoundSpec) -> RoundSpec:
        finished = len(self._history)
        if finished >= _MAX_ROUNDS:
            raise RefusedError(f"{finished} rounds did not suffice")
        if finished == 1 and _scouted_too_little(last, self._acceptance, self._options):
            return last  # the same round again, now that it can be enlarged
        return self._analysis.next_round(risk_left=self._ledger.left, accuracy=self._aim)

    def _smaller_round(self, refused: list[Experiment], shortage: ShortageError) -> RoundSpec:
        """The most accurate round that is affordable, found by bisection of its accuracy.

        Like any round, it is fixed before its outcomes, and leaves some risk for later ones. This
        raises the shortage if no such round would narrow the interval by much.
        """
        self._shortage = self._shortage or shortage
        if not self._history or not shortage.affordable:
            raise self._shortage
        most_shots = shortage.affordable * sum(each.shots for each in refused)
        low, high = self._proven
        too_fine = self._aim
        within_reach = _LEAST_NARROWING * (high - low) / 2
        best = self._round_within(most_shots, within_reach) if within_reach > too_fine else None
        if best is None:
            raise self._shortage
        for _ in range(_FITTING_STEPS):
            accuracy = math.sqrt(too_fine * within_reach)
            spec = self._round_within(most_shots, accuracy)
            if spec is None:
                too_fine = accuracy
            else:
                within_reach = accuracy
                best = spec
        return best

    def _round_within(self, most_shots: float, accuracy: float) -> RoundSpec | None:
        """The next round for that accuracy, unless it has more shots or only scouts."""
        risk_left = self._ledger.left
        spec = self._analysis.next_round(risk_left=risk_left, accuracy=accuracy)
        if spec.risk <= SCOUTING_SHARE * risk_left:
            return None
        shots = sum(each.shots for each in self._experiments(spec))
        return spec if shots <= most_shots else None

    @property
    def _aim(self) -> float:
        return _accuracy_to_aim_for(self._analysis.finding, self._proven, self._options)

    def _estimate(self, *, shortfall: str | None) -> Estimate:
        finding = self._analysis.finding
        found = findings.conclude(
            finding, self._proven, self._options, ledger=self._ledger, shortfall=shortfall
        )
        return replace(found, details={**found.details, "acceptance": self._acceptance.share})


def _got_too_few(experiments: list[Experiment], counts: list[Counts]) -> bool:
    """Whether any circuit got under half its shots. A starved calibration alone holds a run up."""
    pairs = zip(experiments, counts, strict=True)
    return any(sum(own.values()) < experiment.shots / 2 for experiment, own in pairs)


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
