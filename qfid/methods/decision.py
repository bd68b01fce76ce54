"""Whether F reaches `at_least`: ever finer estimates, until one's interval lies to one side.

docs/proofs/guarantees.md proves the verdict, under "A yes or no".
"""

import math
from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar, NamedTuple

from qfid.errors import RefusedError
from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment
from qfid.methods.design import Estimate, PastExperiment, Record, Resources, Round, Rounds
from qfid.methods.options import Options
from qfid.methods.recovery import RELEASED_ESTIMATOR_TUNING, replayed_records
from qfid.methods.single_circuit import SingleTest
from qfid.methods.stored_circuit import read_phases, write_phases
from qfid.polynomials import Approximation, approximations, forecasts
from qfid.states import State
from qfid.statistics import estimators
from qfid.statistics.binomial import Interval
from qfid.statistics.counts import Counts
from qfid.statistics.estimators import EstimatorTuning
from qfid.statistics.ledger import Ledger
from qfid.statistics.scales import FlooredScale
from qfid.statistics.verdict import verdict

_LIKELY_STAGES = 4  # enough if F is about 0.1 from the bar
_LEAST_FRACTION = 1e-9  # the least risk or error that the options of a stage can hold
_ROUNDING_ROOM = 1.001


@dataclass(frozen=True, kw_only=True)
class StageTuning:
    """Constants that are tuned for the fewest calls. The verdict is valid for any values.

    Attributes:
        growth: Of the degree, and of the inverse error, from one stage to the next.
        last_share: Of the risk, for the last stage. The others share the rest equally.
        slack: Of epsilon, as room for a simulator's truncation, which is added afterwards.
        least_error: Of epsilon. If the bias leaves less, no number of shots would help.
    """

    first_degree: int
    growth: float
    error_times_degree: float
    last_share: float
    slack: float
    least_error: float
    estimator: EstimatorTuning


TUNING = StageTuning(
    first_degree=3,
    growth=math.sqrt(2),
    error_times_degree=1.25,
    last_share=1 / 2,
    slack=1 / 20,
    least_error=1 / 20,
    estimator=estimators.TUNING,
)

# Job files of version 2 were planned with these. Never change them.
_RELEASED_TUNING = StageTuning(
    first_degree=3,
    growth=math.sqrt(2),
    error_times_degree=1.25,
    last_share=1 / 2,
    slack=1 / 20,
    least_error=1 / 20,
    estimator=RELEASED_ESTIMATOR_TUNING,
)


@dataclass(frozen=True, kw_only=True)
class Stage:
    """One estimate of the measured value M, to ±error except with this risk."""

    degree: int
    error: float
    risk: float
    last: bool = False


@dataclass(frozen=True, kw_only=True)
class StageTest:
    """A stage with its circuit.

    Attributes:
        test: The circuit, with the bounds that lead from M to F.
        floor: M has to be accurate only from here up, since less cannot bear on the bar.
    """

    stage: Stage
    test: SingleTest
    floor: float

    @cached_property
    def measuring(self) -> SingleTest:
        """The design that estimates M itself."""
        stage = self.stage
        options = replace(self.test.options, epsilon=stage.error, confidence=1 - stage.risk)
        scale = FlooredScale(self.test.scale, floor=self.floor)
        return replace(self.test, options=options, scale=scale, under={})

    def read(self, measured: Estimate) -> Estimate:
        """The estimate of F, from that of M."""
        return self.test.corrected(measured.fidelity, measured.interval)

    def record(self) -> Record:
        """All that a later release might plan differently: above all, the polynomial's phases."""
        polynomials = self.test.polynomials.values()
        return {
            "plan": asdict(self.stage),
            "floor": self.floor,
            "under": dict(self.test.under),
            "phases": [write_phases(self.test.solve(each)) for each in polynomials],
        }

    def rounds(self, records: Sequence[Record], *, proven: Interval) -> Rounds:
        """The stage's rounds, after earlier stages have proved that interval.

        The record of the first one also holds the stage.
        """
        rounds = self.measuring.rounds(records)
        current = next(rounds)
        record = records[0] if records else current.record | {"stage": self.record()}
        while True:
            proven = _intersection(proven, self.test.widened(current.proven))
            counts = yield Round(current.experiments, record, proven)
            try:
                current = rounds.send(counts)
            except StopIteration as finished:
                return self.read(finished.value)
            record = current.record


class _StoredStage(NamedTuple):
    stage_test: StageTest
    records: list[Record]


@dataclass(frozen=True, kw_only=True)
class Decision:
    """A ladder of single tests, each of which measures a value M ≤ F.

    Attributes:
        test_at: The test at a degree, with polynomials from `approximations` or `forecasts`.
        top_degree: Of the last stage.
    """

    options: Options
    states: tuple[State, State]
    test_at: Callable[[ModuleType, int], SingleTest]
    top_degree: int = 1
    remedies: tuple[str, ...] = ()
    tuning: StageTuning = field(default_factory=lambda: TUNING)

    adaptive: ClassVar[bool] = True
    truncation_bound: ClassVar[None] = None  # a verdict takes no threshold

    @cached_property
    def stages(self) -> list[Stage]:
        """The stages of a run that goes to the end. Their risks add up to the whole."""
        steps = self._early_steps()
        whole = self.options.risk
        last_risk = self.tuning.last_share * whole if steps else whole
        stages = [
            Stage(degree=degree, error=error, risk=(whole - last_risk) / len(steps))
            for degree, error in steps
        ]
        last = Stage(degree=self.top_degree, error=self._finest_error, risk=last_risk, last=True)
        return [*stages, last]

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        ledger = Ledger(self.options.risk)
        stored = self._restored(records)
        found = None
        previous = None
        while True:
            try:
                if stored:
                    current, own_records = stored.popleft()
                else:
                    current = self.stage_test(self._stage_after(previous, ledger))
                    own_records = []
                ledger.allot(f"stage {len(ledger.accounts) + 1}", current.stage.risk)
                proven = found.interval if found else (0.0, 1.0)
                estimate = yield from current.rounds(own_records, proven=proven)
            except RefusedError as refusal:
                if found is None:
                    raise
                return _noting(found, f"no verdict, as the next round was refused: {refusal}")
            found = replace(estimate, ledger=ledger)
            previous = current.stage
            if stored:
                continue  # the next stage is paid for, whatever this one says
            if verdict(found.interval, self._bar, margin=self.margin) is not None:
                return found
            if previous.last:
                return self._undecided(found)

    def read_first(self, counts: Counts, record: Record | None = None) -> Estimate:
        """The estimate from the counts of the first round, whose record says what it ran."""
        first = self._restored_test(record["stage"]) if record else self._likely[0]
        return first.read(first.measuring.read_first(counts))

    def stage_test(self, stage: Stage) -> StageTest:
        """The stage with its circuit, for which a polynomial may have to be designed."""
        test = replace(self.test_at(approximations, stage.degree), tuning=self.tuning.estimator)
        if stage.last and stage.error / 2 < test.sampling_error < 2 * stage.error:
            # The real bias is now known, where the stage had only its forecast.
            stage = replace(stage, error=max(test.sampling_error, _LEAST_FRACTION))
        shortfall = min(2 * test.bias, 2 * self.options.epsilon)
        floor = self._bar - self.margin - shortfall - 2 * stage.error
        return StageTest(stage=stage, test=test, floor=max(floor, 0))

    def checked(self) -> "Decision":
        """Itself, unless a stage would ask more of its estimator than a plain estimate may."""
        if min(self.stages[0].risk, self._finest_error) < _ROUNDING_ROOM * _LEAST_FRACTION:
            raise RefusedError(
                f"at_least divides epsilon and 1 - confidence among {len(self.stages)} stages, "
                f"and a share would be under {_LEAST_FRACTION:g}"
            )
        return self

    @property
    def margin(self) -> float:
        """By how much an interval must clear the bar, since the result will be that much wider."""
        round_off = sum(state._definition.round_off for state in self.states)
        return round_off + self.tuning.slack * self.options.epsilon

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self._top.assumptions

    @property
    def budget(self) -> dict[str, float]:
        """The budget of the last stage."""
        return self._top.budget | {"sampling": self._finest_error}

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """The polynomials of a likely run's last stage."""
        return self._likely[-1].test.polynomials

    @property
    def mitigable(self) -> bool:
        return self._top.mitigable

    @cached_property
    def resources(self) -> Resources:
        """The cost of a likely run. Its last stage has the largest circuit."""
        costs = [each.measuring.resources for each in self._likely]
        return replace(
            costs[-1],
            oracle_calls=sum(cost.oracle_calls for cost in costs),
            copies=sum(cost.copies for cost in costs),
            shots=sum(cost.shots for cost in costs),
        )

    def hardest_experiment(self) -> Experiment:
        """The first stage's hardest experiment. A later one that is too hard only ends the run."""
        return self._likely[0].measuring.hardest_experiment()

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        released = replace(self, tuning=_RELEASED_TUNING)
        return replayed_records(released.rounds(), past)

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return gate_lists.fingerprint(experiment, hashed=True)

    def _early_steps(self) -> list[tuple[int, float]]:
        """The degree and the error of each stage but the last."""
        tuning = self.tuning
        finest = self._finest_error
        steps: list[tuple[int, float]] = []
        terms = tuning.first_degree + 1.0
        while True:
            odd_degree = 2 * round(terms / 2) - 1
            degree = min(odd_degree, self.top_degree)
            error = max(tuning.error_times_degree / terms, finest)
            factor_to_last = max(self.top_degree / degree, error / finest)
            if factor_to_last < math.sqrt(tuning.growth):
                return steps
            steps.append((degree, error))
            terms *= tuning.growth

    def _stage_after(self, previous: Stage | None, ledger: Ledger) -> Stage:
        """The first stage that is finer than the previous one, or else the last.

        Stored stages may have spent more or less than these would have. So the stages to come
        divide what is left, in their planned proportions.
        """
        if previous is None:
            return self.stages[0]
        to_come = [
            stage
            for stage in self.stages
            if stage.last or stage.degree > previous.degree or stage.error < previous.error
        ]
        share = to_come[0].risk / sum(stage.risk for stage in to_come)
        return replace(to_come[0], risk=share * ledger.left)

    def _restored(self, records: Sequence[Record]) -> deque[_StoredStage]:
        """The stages of a job file. It raises `ValueError` if they take more than all the risk."""
        ledger = Ledger(self.options.risk)
        stored: deque[_StoredStage] = deque()
        for record in records:
            if "stage" in record:
                stage_test = self._restored_test(record["stage"])
                ledger.allot("a stored stage", stage_test.stage.risk)
                stored.append(_StoredStage(stage_test, records=[]))
            stored[-1].records.append(record)
        return stored

    def _restored_test(self, data: Record) -> StageTest:
        """The stage that `StageTest.record` describes. No polynomial is designed for it."""
        stage = Stage(**data["plan"])
        phases = {each["degree"]: read_phases(each) for each in data["phases"]}
        forecast = self.test_at(forecasts, stage.degree)
        experiment = forecast.build(lambda polynomial: phases[polynomial.degree])
        test = replace(
            forecast,
            build=lambda phases: experiment,
            under=dict(data["under"]),
            tuning=self.tuning.estimator,
        )
        return StageTest(stage=stage, test=test, floor=float(data["floor"]))

    def _undecided(self, found: Estimate) -> Estimate:
        """The last stage's estimate, with a notice if the bias kept it from a verdict."""
        too_biased = self._top.sampling_error < self._finest_error
        if not too_biased or verdict(found.interval, self._bar) is not None:
            return found
        remedies = "; ".join([*self.remedies, "a larger max_degree"])
        return _noting(
            found,
            f"no verdict, and the interval stays wider than 2ε: at degree {self.top_degree} the "
            f"circuit can fall short of F by up to {min(2 * self._top.bias, 1):.2g}. Only a yes "
            f"can do without that bound. What would help: {remedies}",
        )

    @property
    def _bar(self) -> float:
        assert self.options.at_least is not None
        return self.options.at_least

    @cached_property
    def _top(self) -> SingleTest:
        """A forecast of the last stage's test, since most runs never need the real polynomial."""
        return self.test_at(forecasts, self.top_degree)

    @property
    def _finest_error(self) -> float:
        """What the bias leaves of epsilon, or half of epsilon if that is next to nothing."""
        epsilon = self.options.epsilon
        left = self._top.sampling_error
        return left if left > self.tuning.least_error * epsilon else epsilon / 2

    @cached_property
    def _likely(self) -> list[StageTest]:
        return [self.stage_test(stage) for stage in self.stages[:_LIKELY_STAGES]]


def _noting(found: Estimate, notice: str) -> Estimate:
    return replace(found, details={"notices": (notice,)})


def _intersection(older: Interval, newer: Interval) -> Interval:
    """What both intervals allow. If one has missed, so that this is nothing, the newer one."""
    low = max(older[0], newer[0])
    high = min(older[1], newer[1])
    return (low, high) if low <= high else newer
