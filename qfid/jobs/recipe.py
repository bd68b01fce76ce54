"""What stands behind a plan: its design, and the reading of counts by that design."""

from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import fields, replace
from functools import cached_property
from typing import Any

from qfid import report
from qfid.backends.counts import checked_counts
from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Counts, Experiment
from qfid.limits import MAX_DEGREE
from qfid.methods import METHODS
from qfid.methods.design import Answered, Design, Estimate, Resources, run_rounds
from qfid.methods.options import Options
from qfid.result import Result
from qfid.states import State

_SLOW_DEGREE = 1500


class Recipe:
    """A request and its design. Given a `design`, as from a job file, it plans nothing anew.

    Attributes:
        sketch: A design that can be costed at once, but perhaps not run.
        slow: The design takes long to make. It waits, so that a run which is bound to be refused
            is refused at once.
    """

    def __init__(
        self, rho: State, sigma: State, method: str, options: Options, design: Design | None = None
    ) -> None:
        self.rho, self.sigma, self.method, self.options = rho, sigma, method, options
        self._given = design
        self.sketch = design or METHODS[method](rho, sigma, options, forecast=True)
        degree = max((each.degree for each in self.sketch.polynomials.values()), default=0)
        self.slow = _SLOW_DEGREE < degree <= MAX_DEGREE
        if not self.slow:
            _ = self.design

    @cached_property
    def design(self) -> Design:
        with self.explaining_refusals():
            plan = METHODS[self.method]
            return self._given or plan(self.rho, self.sigma, self.options, forecast=False)

    @property
    def notices(self) -> tuple[str, ...]:
        states = (("rho", self.rho), ("sigma", self.sigma))
        return tuple(f"{name}: {notice}" for name, state in states for notice in state.notices)

    def settings(self) -> dict[str, Any]:
        """The options and degrees, as plain data."""
        options = {each.name: getattr(self.options, each.name) for each in fields(Options)}
        options["eigenstates"] = len(self.options.eigenstates or ()) or None  # only how many
        degrees = {name: each.degree for name, each in self.design.polynomials.items()}
        return {"method": self.method, **options, "degrees": degrees}

    def run(self, counts_of: Callable[[list[Experiment]], list[Counts]]) -> Result:
        """Go through all the rounds."""
        return self.result(*run_rounds(self.design.rounds(), counts_of))

    def replay(
        self, counts: Sequence[Mapping[str, int]]
    ) -> tuple[Answered, list[Experiment] | Estimate]:
        """The experiments that these counts answer, and those still open or else the estimate."""
        waiting, rounds, done = list(counts), self.design.rounds(), Answered()
        experiments = next(rounds)
        while len(waiting) >= len(experiments):
            outcomes = [checked_counts(waiting.pop(0), len(each.measured)) for each in experiments]
            done += zip(experiments, outcomes, strict=True)
            try:
                experiments = rounds.send(outcomes)
            except StopIteration as finished:
                if waiting:
                    raise InputError(
                        f"the plan has {len(done)} circuit(s), but {len(counts)} counts were given"
                    ) from None
                return done, finished.value
        return done, experiments[len(waiting) :]

    def result(self, done: Answered, estimate: Estimate) -> Result:
        spent = (replace(each, shots=round(sum(counts.values()))) for each, counts in done)
        return Result(
            fidelity=estimate.fidelity,
            interval=estimate.interval,
            method=self.method,
            estimator=self.options.estimator,
            epsilon=self.options.epsilon,
            confidence=self.options.confidence,
            assumptions=self.design.assumptions,
            resources=Resources.of(spent),
            budget=dict(self.design.budget),
            truncation_bound=self.design.truncation_bound,
            notices=self.notices,
            plan=self.settings(),
            counts=tuple(counts for _, counts in done),
            **estimate.details,
        )

    @contextmanager
    def explaining_refusals(self) -> Iterator[None]:
        """Add the plan's cost, and the ways to shrink it, to a refusal."""
        try:
            yield
        except RefusedError as refusal:
            if not isinstance(refusal.__cause__, RefusedError):
                raise RefusedError(self._explained(refusal)) from refusal
            raise

    def _explained(self, refusal: RefusedError) -> str:
        cost = report.as_text(report.resource_rows(self.sketch.resources))
        remedies = "a larger epsilon, or a promise: rank (with tail_weight if approximate)"
        if self.method == "block-encoding":
            remedies += ", min_eigenvalue or threshold; with oracles, the uhlmann method"
        return (
            f"The {self.method} plan is refused: {refusal}.\nIt would take about:\n{cost}\n"
            f"To shrink it: {remedies}. max_degree trades depth for shots."
        )
