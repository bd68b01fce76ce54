"""A plan: the circuits for one estimate, what they cost, and how to read their counts."""

import secrets
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import asdict, replace
from functools import cached_property
from numbers import Integral
from typing import Any

from qiskit import QuantumCircuit

from qfid import report
from qfid.errors import InputError, RefusedError
from qfid.execution.counts import checked_counts
from qfid.execution.simulator import DEFAULT_TIME_LIMIT, Simulator
from qfid.gates.experiment import Counts, Experiment
from qfid.limits import MAX_DEGREE
from qfid.methods import METHODS
from qfid.methods.design import Design, Estimate, Resources
from qfid.methods.options import Options
from qfid.polynomials import Approximation
from qfid.result import Result
from qfid.states import State

_SLOW_DEGREE = 1500


class Plan:
    """Made by `qfid.plan`. Nothing is run until `run`.

    Attributes:
        rho, sigma: The states.
        method: The name of the method, never "auto".
    """

    def __init__(self, rho: State, sigma: State, method: str, options: Options) -> None:
        self.rho, self.sigma, self.method, self._options = rho, sigma, method, options
        self._sketch = METHODS[method](rho, sigma, options, forecast=True)
        # Slow designs wait, so that a run which is bound to be refused is refused at once.
        degree = max((each.degree for each in self._sketch.polynomials.values()), default=0)
        self._slow = _SLOW_DEGREE < degree <= MAX_DEGREE
        if not self._slow:
            _ = self._design

    @property
    def epsilon(self) -> float:
        return self._options.epsilon

    @property
    def confidence(self) -> float:
        return self._options.confidence

    @property
    def estimator(self) -> str:
        return self._options.estimator

    @property
    def adaptive(self) -> bool:
        """Whether later circuits depend on earlier counts. If so, `resources` is a likely run."""
        return self._sketch.adaptive

    @property
    def resources(self) -> Resources:
        return self._design.resources

    @property
    def assumptions(self) -> tuple[str, ...]:
        """The promises on which the interval will rest."""
        return self._design.assumptions

    @property
    def budget(self) -> Mapping[str, float]:
        """The share of epsilon that each source of error takes."""
        return self._design.budget

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """The polynomials that the circuits apply, by their letter in the docs."""
        return self._design.polynomials

    @property
    def truncation_bound(self) -> float | None:
        """With a threshold, the most by which F exceeds F(ρ_θ, σ)."""
        return self._design.truncation_bound

    @property
    def notices(self) -> tuple[str, ...]:
        """How the states were read."""
        states = (("rho", self.rho), ("sigma", self.sigma))
        return tuple(f"{name}: {notice}" for name, state in states for notice in state.notices)

    def circuits(
        self, counts: Sequence[Mapping[str, int]] = (), *, blocks: bool = False
    ) -> list[QuantumCircuit]:
        """The measured circuits to run next, each with its shots in `metadata["shots"]`.

        They hold standard gates, or with `blocks`, named ones. For an adaptive plan, pass the
        counts of all circuits so far, in order; the list is empty once they are enough.
        """
        pending = self._replay(counts)[1]
        if isinstance(pending, Estimate):
            return []
        return [experiment.circuit(blocks=blocks) for experiment in pending]

    def result_from_counts(self, counts: Sequence[Mapping[str, int]]) -> Result:
        """The result from one counts dictionary for each circuit, of any number of shots.

        The interval is as wide as those shots warrant, and assumes that the circuits ran
        without noise.
        """
        done, estimate = self._replay(counts)
        if not isinstance(estimate, Estimate):
            raise InputError(
                f"the plan needs counts for {len(estimate)} more circuit(s) after these "
                f"{len(done)}; get them from plan.circuits(counts)"
            )
        return Result(
            fidelity=estimate.fidelity,
            interval=estimate.interval,
            method=self.method,
            estimator=self.estimator,
            epsilon=self.epsilon,
            confidence=self.confidence,
            assumptions=self.assumptions,
            resources=Resources.of(experiment for experiment, _ in done),
            budget=dict(self.budget),
            truncation_bound=self.truncation_bound,
            notices=self.notices,
            plan=self._settings(),
            counts=tuple(each for _, each in done),
            **estimate.details,
        )

    def run(
        self,
        backend: Any = None,
        seed: int | None = None,
        *,
        time_limit: float = DEFAULT_TIME_LIMIT,
        progress: bool = False,
    ) -> Result:
        """Run the circuits, by default on Aer without noise, and read them."""
        seed = _checked_seed(seed)
        simulator = Simulator(seed=seed, time_limit=time_limit, progress=progress)
        with self._explaining_refusals():
            if self._slow or self.adaptive:
                simulator.check(self._sketch.outline())
            result = self.result_from_counts(self._collect(simulator.run))
        return replace(_widened(result, simulator.slack), backend="aer", seed=seed)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        names = ("method", "estimator", "epsilon", "confidence", "adaptive", "assumptions")
        return {name: getattr(self, name) for name in (*names, "truncation_bound", "notices")} | {
            "resources": asdict(self.resources),
            "budget": dict(self.budget),
            "polynomials": {
                name: {"degree": each.degree, "error": each.error, "scale": each.scale}
                for name, each in self.polynomials.items()
            },
        }

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {self.estimator}, epsilon={self.epsilon:g}>"

    def __str__(self) -> str:
        return report.as_text(report.plan_rows(self))

    def _repr_html_(self) -> str:
        return report.as_html(report.plan_rows(self))

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.rho, self.sigma, self.method, self._options)

    @cached_property
    def _design(self) -> Design:
        with self._explaining_refusals():
            return METHODS[self.method](self.rho, self.sigma, self._options, forecast=False)

    def _settings(self) -> dict[str, Any]:
        degrees = {name: each.degree for name, each in self.polynomials.items()}
        options = asdict(replace(self._options, eigenstates=None))
        options["eigenstates"] = len(self._options.eigenstates or ()) or None  # only how many
        return {"method": self.method, **options, "degrees": degrees}

    def _collect(self, run: Callable[[list[Experiment]], list[Counts]]) -> list[Counts]:
        rounds, counts = self._design.rounds(), []
        experiments = next(rounds)
        try:
            while True:
                outcomes = run(experiments)
                counts += outcomes
                experiments = rounds.send(outcomes)
        except StopIteration:
            return counts

    def _replay(
        self, counts: Sequence[Mapping[str, int]]
    ) -> tuple[list[tuple[Experiment, Counts]], list[Experiment] | Estimate]:
        """The experiments that these counts answer, and the ones still open or else the estimate."""
        if isinstance(counts, Mapping):
            raise InputError("counts must be a list with one dictionary for each circuit")
        waiting, rounds = list(counts), self._design.rounds()
        done: list[tuple[Experiment, Counts]] = []
        experiments = next(rounds)
        while len(waiting) >= len(experiments):
            outcomes = [checked_counts(waiting.pop(0), len(each.measured)) for each in experiments]
            done += [
                (replace(each, shots=round(sum(outcome.values()))), outcome)
                for each, outcome in zip(experiments, outcomes, strict=True)
            ]
            try:
                experiments = rounds.send(outcomes)
            except StopIteration as finished:
                if waiting:
                    raise InputError(
                        f"the plan has {len(done)} circuit(s), but {len(counts)} counts were given"
                    ) from None
                return done, finished.value
        return done, experiments[len(waiting) :]

    @contextmanager
    def _explaining_refusals(self) -> Iterator[None]:
        """Add the plan's cost, and the ways to shrink it, to a refusal."""
        try:
            yield
        except RefusedError as refusal:
            if refusal.__cause__ is None or not isinstance(refusal.__cause__, RefusedError):
                raise RefusedError(self._explained(refusal)) from refusal
            raise

    def _explained(self, refusal: RefusedError) -> str:
        cost = report.as_text(report.resource_rows(self._sketch.resources))
        remedies = "a larger epsilon, or a promise: rank (with tail_weight if approximate)"
        if self.method == "block-encoding":
            remedies += ", min_eigenvalue or threshold; with oracles, the uhlmann method"
        return (
            f"The {self.method} plan is refused: {refusal}.\nIt would take about:\n{cost}\n"
            f"To shrink it: {remedies}. max_degree trades depth for shots."
        )


def _checked_seed(seed: int | None) -> int:
    """The seed, or a fresh one, so that any run can be repeated from its result."""
    if seed is None:
        return secrets.randbits(32)
    if not isinstance(seed, Integral) or seed < 0:
        raise InputError(f"seed must be a whole number, at least 0, not {seed!r}")
    return int(seed)


def _widened(result: Result, slack: float) -> Result:
    """Allow for a simulated state that was off by `slack`. Only amplitudes are ever read so."""
    if not slack:
        return result
    low, high = result.interval
    return replace(
        result,
        interval=(max(low - slack, 0.0), min(high + slack, 1.0)),
        budget={**result.budget, "simulator truncation": slack},
    )
