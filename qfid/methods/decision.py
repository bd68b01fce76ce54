"""Whether F reaches `at_least`: ever finer estimates, until one's interval lies to one side.

docs/proofs/guarantees.md proves the verdict, under "A yes or no".
"""

import math
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from types import ModuleType
from typing import Any, ClassVar

from qfid.errors import RefusedError
from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment
from qfid.methods.design import Estimate, PastExperiment, Record, Resources, Rounds
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.polynomials import Approximation, approximations, forecasts
from qfid.states import State
from qfid.statistics.counts import Counts
from qfid.statistics.scales import FlooredScale

# Tuned for the fewest calls; the verdict is valid for any values.
_FIRST_DEGREE = 3
_GROWTH = math.sqrt(2)
_ERROR_TIMES_DEGREE = 1.25

_LIKELY_STAGES = 4  # enough if F is about 0.1 from the bar
_LEAST_RISK = 1e-9
_SLACK = 1 / 20  # of epsilon: room for a simulator's truncation, which is added afterwards


@dataclass(frozen=True)
class Stage:
    """One estimate of the measured value M, to ±error except with this risk."""

    degree: int
    error: float
    risk: float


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

    adaptive: ClassVar[bool] = True
    truncation_bound: ClassVar[None] = None

    @cached_property
    def stages(self) -> list[Stage]:
        """The last has half of the risk, and the others share the rest."""
        finest, steps, size = self._finest_error, [], _FIRST_DEGREE + 1.0
        while True:
            degree = min(2 * round(size / 2) - 1, self.top_degree)
            error = max(_ERROR_TIMES_DEGREE / size, finest)
            if max(self.top_degree / degree, error / finest) < math.sqrt(_GROWTH):
                break
            steps.append((degree, error))
            size *= _GROWTH
        risk = self.options.risk / 2 if steps else self.options.risk
        early = [Stage(degree, error, risk / len(steps)) for degree, error in steps]
        return [*early, Stage(self.top_degree, finest, risk)]

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        found = None
        for stage in self.stages:
            try:
                found = self._read(stage, (yield from self._sampler(stage).rounds()))
            except RefusedError as refusal:
                if found is None:
                    raise
                return _noting(found, f"no verdict, as the next round was refused: {refusal}")
            low, high = found.interval
            if low - self._margin >= self._bar or high + self._margin < self._bar:
                return found
        assert found is not None
        if low < self._bar <= high and self._top.sampling_error < self._finest_error:
            return _noting(found, self._too_biased)
        return found

    def read_first(self, counts: Counts) -> Estimate:
        first = self.stages[0]
        return self._read(first, self._sampler(first).read_first(counts))

    def checked(self) -> "Decision":
        """Itself, unless a stage would ask more of its estimator than a plain estimate may."""
        if min(self.stages[0].risk, self._finest_error) < 1.001 * _LEAST_RISK:
            raise RefusedError(
                f"at_least divides epsilon and 1 - confidence among {len(self.stages)} stages, "
                f"and a share would be under {_LEAST_RISK:g}"
            )
        return self

    @property
    def assumptions(self) -> tuple[str, ...]:
        return self._top.assumptions

    @property
    def budget(self) -> dict[str, float]:
        """That of the last stage."""
        return self._top.budget | {"sampling": self._finest_error}

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """Those of a likely run's last stage."""
        return self._likely[-1].polynomials

    @property
    def mitigable(self) -> bool:
        return self._top.mitigable

    @cached_property
    def resources(self) -> Resources:
        return _in_all(each.resources for each in self._likely)

    def hardest_experiment(self) -> Experiment:
        """The first stage's: a later one that is too hard only ends the run."""
        return self._likely[0].hardest_experiment()

    def stored(self) -> None:
        return None

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return gate_lists.fingerprint(experiment, hashed=True)

    @property
    def _bar(self) -> float:
        assert self.options.at_least is not None
        return self.options.at_least

    @property
    def _margin(self) -> float:
        """By how much an interval must clear the bar, since the result will be that much wider."""
        round_off = sum(each._definition.round_off for each in self.states)
        return round_off + _SLACK * self.options.epsilon

    @cached_property
    def _top(self) -> SingleTest:
        """A forecast, since most runs never need the real polynomial."""
        return self.test_at(forecasts, self.top_degree)

    @property
    def _finest_error(self) -> float:
        """What the bias leaves of epsilon. If that is next to nothing, no shots would help."""
        epsilon, left = self.options.epsilon, self._top.sampling_error
        return left if left > epsilon / 20 else epsilon / 2

    @property
    def _too_biased(self) -> str:
        remedies = "; ".join([*self.remedies, "a larger max_degree"])
        return (
            f"no verdict, and the interval stays wider than 2ε: at degree {self.top_degree} the "
            f"circuit can fall short of F by up to {min(2 * self._top.bias, 1):.2g}. Only a yes "
            f"can do without that bound. What would help: {remedies}"
        )

    @cached_property
    def _likely(self) -> list[SingleTest]:
        return list(map(self._sampler, self.stages[:_LIKELY_STAGES]))

    def _sampler(self, stage: Stage) -> SingleTest:
        """The design that estimates M itself, accurately only where that can bear on the bar."""
        test, error = self.test_at(approximations, stage.degree), stage.error
        if stage == self.stages[-1] and error / 2 < test.sampling_error < 2 * error:
            error = max(test.sampling_error, _LEAST_RISK)  # the real bias, not the forecast
        shortfall = min(2 * test.bias, 2 * self.options.epsilon)
        floor = max(self._bar - self._margin - shortfall - 2 * error, 0)
        return replace(
            test,
            options=replace(self.options, epsilon=error, confidence=1 - stage.risk),
            scale=FlooredScale(test.scale, floor),
            under={},
        )

    def _read(self, stage: Stage, measured: Estimate) -> Estimate:
        test = self.test_at(approximations, stage.degree)
        return test.corrected(measured.fidelity, measured.interval)


def _noting(found: Estimate, notice: str) -> Estimate:
    return replace(found, details={"notices": (notice,)})


def _in_all(costs: Iterable[Resources]) -> Resources:
    """Of runs that follow one another, each with a larger circuit than the last."""
    *earlier, last = costs
    totals: dict[str, Any] = {
        name: sum(getattr(each, name) for each in (*earlier, last))
        for name in ("oracle_calls", "copies", "shots")
    }
    return replace(last, **totals)
