"""A plan: the circuits for one estimate, what they cost, and how to read their counts."""

from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager, suppress
from dataclasses import asdict, replace
from functools import cached_property
from typing import Any, Unpack

from qiskit import QuantumCircuit

from qfid import checks, methods, report
from qfid.backends.ibm.booking import is_remote
from qfid.errors import InputError, RefusedError
from qfid.estimation import allowances, running, stored
from qfid.estimation.choice import Choice
from qfid.estimation.options import BackendOptions, RunOptions, check_names, spelled_out
from qfid.jobs.conclusion import NOISE_NOTICES
from qfid.jobs.job_file import FilePath
from qfid.jobs.preview import Preview
from qfid.jobs.waiting import Pending
from qfid.limits import MAX_DEGREE
from qfid.methods.design import Answered, Design, Estimate, Replay, Resources
from qfid.methods.options import Options
from qfid.polynomials import Approximation
from qfid.result import Result
from qfid.states import State
from qfid.states.apparatus import any_real
from qfid.statistics.counts import checked_counts, whole_counts

_SLOW_DEGREE = 1500
_STOPPED = "the rounds were stopped early; plan.circuits(counts) gives the next"
_NO_NOISE = "the circuits ran without noise (assumed of the counts given)"


class Plan(report.Summary):
    """Made by `qfid.plan`. Nothing is run until `run`.

    Attributes:
        rho, sigma: The states.
        method: The name of the method, never "auto".
    """

    def __init__(
        self,
        rho: State,
        sigma: State,
        method: str,
        options: Options,
        kept: Any = None,
        fallback: str | None = None,
    ) -> None:
        """With the design that a job file has `kept`, nothing is planned anew.

        `fallback` is the method that `run` turns to, if this one is refused or proves slow.
        """
        self._fallback = fallback
        self.rho, self.sigma = methods.as_used(method, rho, sigma)
        self.method, self._options = method, options
        self._net = allowances.net_options(rho, sigma, options)
        if kept:
            self._design = self._sketch = methods.restore(kept, self._net)
        else:  # a design that can be costed at once, but perhaps not run
            self._sketch = methods.design(method, self.rho, self.sigma, self._net, forecast=True)
        degree = max((each.degree for each in self._sketch.polynomials.values()), default=0)
        # A slow design waits, so that a run which is bound to be refused is refused at once.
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
    def at_least(self) -> float | None:
        return self._options.at_least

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
        return {**self._design.budget, **allowances.round_off(self.rho, self.sigma)}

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
        """How the states were read, and what may surprise in the answer."""
        return allowances.notices(self.rho, self.sigma, self._options, self._sketch)

    def circuits(
        self, counts: Sequence[Mapping[str, int]] = (), *, blocks: bool = False
    ) -> list[QuantumCircuit]:
        """The measured circuits to run next, each with its shots in `metadata["shots"]`.

        They hold standard gates, or with `blocks`, named ones. For an adaptive plan, pass the
        counts of all circuits so far, in order; the list is empty once they are enough.

        Example:
            >>> [circuit.metadata for circuit in qfid.plan([1, 0], [0.6, 0.8]).circuits()]
            [{'shots': 483}]
        """
        replay, given = self._replayed(counts)
        return [each.circuit(blocks=blocks) for each in replay.pending[given - len(replay.done) :]]

    def result_from_counts(
        self, counts: Sequence[Mapping[str, int]], *, noisy: bool = False
    ) -> Result:
        """The result from one counts dictionary for each circuit, of any number of shots.

        The interval is as wide as those shots warrant, and the measurement method can stop after
        any round. It assumes that the circuits ran without noise: pass `noisy=True` if they may
        not have, and it is marked as no guarantee.

        Example:
            >>> qfid.plan([1, 0], [0.6, 0.8]).result_from_counts([{"0": 360, "1": 640}]).fidelity
            0.6
        """
        checks.instance("noisy", noisy, bool)
        replay, given = self._replayed(counts)
        missing = len(replay.done) + len(replay.pending) - given
        if missing and given == len(replay.done):
            with suppress(RefusedError):
                replay.refuse(RefusedError(_STOPPED))
        if replay.outcome is None:
            raise InputError(
                f"the plan needs counts for {missing} more "
                f"circuit(s) after these {given}; get them from plan.circuits(counts)"
            )
        result = self._result(replay.done, replay.outcome)
        if result.states != "ideal":  # noise is part of such states
            return result
        if noisy:
            return replace(result, guaranteed=False, notices=result.notices + NOISE_NOTICES)
        return replace(result, assumptions=(*result.assumptions, _NO_NOISE))

    @spelled_out
    def run(
        self,
        backend: Any = None,
        seed: int | None = None,
        **options: Unpack[RunOptions],
    ) -> Result:
        """Run the circuits and read them.

        If the method was chosen automatically, and is refused or proves slow, the measurement
        method may run in its place. The result then says so. `submit` never does that.

        Args:
            backend: None or "aer", to simulate without noise; a `BackendV2`; a V2 sampler; or the
                name of a fake backend or of an IBM device, or "least-busy".
            seed: Makes a simulated run repeatable.

        Keyword Args:
            progress (False): Show a progress bar for long simulations.
            notify: Is given the preview before each submission. For an IBM device the default is
                to print it on standard error.
            time_limit (1800): Refuse a simulation that would take more seconds.
            device ("CPU"), aer_options: "GPU", and Aer's options for several GPUs.
            shots: For each circuit, in place of the plan's.
            mitigation (True): On a noisy backend, correct readout and extrapolate to zero noise.
            twirling, decoupling: By default, on for an IBM device and off in simulation.
            force (False): Run even a circuit that noise would erase.
            max_two_qubit_gates, max_executions: The service's limits on a circuit and a job.

        Example:
            >>> round(qfid.plan([1, 0], [0.6, 0.8]).run(seed=1).fidelity, 1)
            0.6
        """
        other = None
        if self._fallback and not is_remote(backend):  # a run on IBM's devices is never switched
            with suppress(RefusedError):  # round-off can leave the other too little of epsilon
                other = Plan(self.rho, self.sigma, self._fallback, self._options)
        if other is None:
            return running.finish(self, backend, seed, options)
        return running.finish_either(self, other, backend, seed, options)

    @spelled_out
    def submit(
        self,
        path: FilePath,
        backend: Any = None,
        seed: int | None = None,
        **options: Unpack[RunOptions],
    ) -> Pending:
        """Start what `run` does, and write a new job file from which `qfid.collect` finishes it.

        Example:
            >>> print(qfid.plan([1, 0], [0.6, 0.8]).submit("job.json", "fake_manila"))
            job.json is ready to collect: there is no queue on fake_manila
        """
        return running.submit(self, path, backend, seed, options)

    @spelled_out
    def preview(self, backend: Any = None, **options: Unpack[BackendOptions]) -> Preview:
        """The gates, surviving signal and QPU time of `run` with these options. Nothing is run.

        Example:
            >>> qfid.plan([1, 0], [0.6, 0.8]).preview("fake_manila").jobs
            1
        """
        check_names("a run", BackendOptions, options)
        return running.preview(self, backend, RunOptions(**options))

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        names = ("method", "estimator", "epsilon", "confidence", "at_least", "adaptive")
        facts = ("assumptions", "truncation_bound", "notices")
        return {name: getattr(self, name) for name in (*names, *facts)} | {
            "resources": asdict(self.resources),
            "budget": dict(self.budget),
            "polynomials": {
                name: {"degree": each.degree, "error": each.error, "scale": each.scale}
                for name, each in self.polynomials.items()
            },
        }

    def __repr__(self) -> str:
        return f"<Plan: {self.method}, {self.estimator}, epsilon={self.epsilon:g}>"

    def _rows(self) -> report.Rows:
        accuracy = f"±{self.epsilon:g} at {report.percent(self.confidence)} confidence"
        truncated = self.truncation_bound is not None
        rows = [
            ("method", f"{self.method}, with the {self.estimator} estimator"),
            ("accuracy", f"{'truncated ' * truncated}root fidelity to {accuracy}"),
            *report.resource_rows(self.resources),
        ]
        if self.at_least is not None:
            rows.insert(1, ("question", f"is F at least {self.at_least}?"))
            rows.append(("", f"(a likely run: the nearer F is to {self.at_least}, the dearer)"))
        elif self.adaptive:
            rows.append(("", "(a likely run: later rounds depend on earlier counts)"))
        if degrees := [f"{name}: {each.degree:,}" for name, each in self.polynomials.items()]:
            rows.append(("degrees", ", ".join(degrees)))
        shares = (f"{share:<8.2g} {source}" for source, share in self.budget.items())
        rows += report.listed("error budget", shares)
        if self.truncation_bound is not None:
            rows.append(("truncation", f"takes at most {self.truncation_bound:.3g} off F"))
        return rows + report.listed("assumes", self.assumptions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.rho, self.sigma, self.method, self._options, None, self._fallback)

    @cached_property
    def _design(self) -> Design:
        with self._explaining_refusals():
            return methods.design(self.method, self.rho, self.sigma, self._net, forecast=False)

    def _under_noise(self) -> "Plan":
        options = methods.under_noise(self.method, self._options)
        return (
            self if options is self._options else Plan(self.rho, self.sigma, self.method, options)
        )

    def _stored(self) -> dict[str, Any]:
        return stored.write(self.rho, self.sigma, self.method, self._options, self._design)

    def _replayed(self, counts: Any) -> tuple[Replay[Estimate], int]:
        """The rounds that a user's counts answer, and how many counts there are."""
        listed, replay = whole_counts(counts), Replay(self._design.rounds())
        while replay.pending and len(rest := listed[len(replay.done) :]) >= len(replay.pending):
            pairs = zip(replay.pending, rest, strict=False)
            replay.answer([checked_counts(own, len(each.measured)) for each, own in pairs])
        if not replay.pending and len(listed) > len(replay.done):
            raise InputError(
                f"the plan has {len(replay.done)} circuit(s), but {len(listed)} counts were given"
            )
        return replay, len(listed)

    def _result(self, done: Answered, estimate: Estimate, slack: float = 0.0) -> Result:
        """`slack` bounds how far a simulator's truncation has moved the measured value."""
        spent = (replace(each, shots=round(sum(counts.values()))) for each, counts in done)
        extra = allowances.round_off(self.rho, self.sigma)
        extra |= {"simulator truncation": slack} if slack else {}
        (low, high), wider, details = estimate.interval, sum(extra.values()), {**estimate.details}
        return Result(
            fidelity=estimate.fidelity,
            interval=(max(low - wider, 0.0), min(high + wider, 1.0)),
            method=self.method,
            estimator=self.estimator,
            epsilon=self.epsilon,
            confidence=self.confidence,
            at_least=self.at_least,
            states="real" if any_real(self.rho, self.sigma) else "ideal",
            assumptions=self.assumptions,
            resources=Resources.of(spent),
            budget={**self.budget, **extra},
            truncation_bound=self.truncation_bound,
            notices=(*self.notices, *details.pop("notices", ())),
            plan=stored.request(self.method, self._options, self._design),
            counts=tuple(counts for _, counts in done),
            **details,
        )

    @contextmanager
    def _explaining_refusals(self) -> Iterator[None]:
        """Add the plan's cost, and the ways to shrink it, to a refusal."""
        try:
            yield
        except RefusedError as refusal:
            if isinstance(refusal.__cause__, RefusedError):
                raise
            cost = report.as_text(report.resource_rows(self._sketch.resources))
            coarser = f"a larger epsilon, such as epsilon={min(2 * self.epsilon, 0.5):g}"
            other = Choice(self.rho, self.sigma, self._options).instead_of(self.method)
            others = [f'method="{other}", which is simulated in seconds'] if other else []
            remedies = "".join(f"\n  {e}" for e in (*others, coarser, *self._sketch.remedies))
            raise RefusedError(
                f"The {self.method} plan is refused: {refusal}.\nIt would take about:\n{cost}\n"
                f"What would help:{remedies}"
            ) from refusal
