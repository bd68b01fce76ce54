"""A plan: the circuits for one estimate, what they cost, and how to read their counts."""

from collections.abc import Mapping, Sequence
from contextlib import AbstractContextManager, nullcontext, suppress
from dataclasses import asdict, replace
from typing import Any, Unpack

from qiskit import QuantumCircuit

from qfid import checks, report
from qfid.backends import progress
from qfid.backends.settings import Settings
from qfid.errors import InputError, RefusedError
from qfid.estimation.choice import Choice
from qfid.estimation.options import BackendOptions, RunOptions, among, check_names, spelled_out
from qfid.jobs.conclusion import NOISE_NOTICES, result_of
from qfid.jobs.job_file import FilePath
from qfid.jobs.preview import Preview
from qfid.jobs.runner import Runner, check_new
from qfid.jobs.sites import Sites
from qfid.jobs.waiting import Pending
from qfid.logical.cost import LogicalCost, logical_cost, with_fixed_circuits
from qfid.logical.rewriting import rewrite
from qfid.methods import method_in_brief, method_in_words
from qfid.methods.design import (
    Design,
    Estimate,
    Replay,
    Resources,
    polynomials_of,
    truncation_bound_of,
)
from qfid.polynomials import Approximation
from qfid.result import Result
from qfid.statistics.counts import checked_counts, whole_counts
from qfid.storage import check_writable

_STOPPED = "the rounds were stopped early; plan.circuits(counts) gives the next"
_NO_NOISE = "the circuits ran without noise (assumed of the counts given)"


class Plan(report.Summary):
    """Made by `qfid.plan`. Nothing is run until `run`.

    Attributes:
        rho, sigma: The states.
        method: The name of the method, never "auto". A device may get another: see `run`.
    """

    def __init__(self, choice: Choice) -> None:
        self._choice = choice
        self._options = choice.options
        self._request = choice.default
        self.rho, self.sigma = self._request.states
        self.method = self._request.method.name
        if not self._request.slow_to_design:
            _ = self._design  # so that a refusal comes now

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
        return self._request.forecast.adaptive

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
        return {**self._design.budget, **self._request.round_off}

    @property
    def polynomials(self) -> Mapping[str, Approximation]:
        """The polynomials that the circuits apply, by their letter in the docs."""
        return polynomials_of(self._design)

    @property
    def truncation_bound(self) -> float | None:
        """With a threshold, the most by which F exceeds F(ρ_θ, σ)."""
        return truncation_bound_of(self._design)

    @property
    def notices(self) -> tuple[str, ...]:
        """How the states were read, and what may surprise in the answer."""
        return self._request.notices

    def logical_cost(self) -> LogicalCost:
        """The cost on an error-corrected machine: logical qubits, T gates and T-depth.

        Example:
            >>> qfid.plan([1, 0], [0.6, 0.8]).logical_cost().rotations
            1
        """
        return logical_cost(with_fixed_circuits(self._design))

    def circuits(
        self,
        counts: Sequence[Mapping[str, int]] = (),
        *,
        blocks: bool = False,
        logical: bool = False,
    ) -> list[QuantumCircuit]:
        """The measured circuits to run next, each with its shots in `metadata["shots"]`.

        They hold standard gates, or with `blocks`, named ones. For an adaptive plan, pass the
        counts of all circuits so far, in order; the list is empty once they are enough. With
        `logical`, they are in the form that `logical_cost` counts, which has fewer T gates.

        Example:
            >>> [circuit.metadata for circuit in qfid.plan([1, 0], [0.6, 0.8]).circuits()]
            [{'shots': 483}]
        """
        listed = whole_counts(counts)
        replay = self._replayed(listed)
        already_answered = len(listed) - len(replay.done)
        experiments = replay.pending[already_answered:]
        if logical:
            with_fixed_circuits(self._design)
            amplified = self._options.amplified
            experiments = [
                replace(each, operation=rewrite(each.operation, amplified=amplified))
                for each in experiments
            ]
        return [each.circuit(blocks=blocks) for each in experiments]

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
        listed = whole_counts(counts)
        replay = self._replayed(listed)
        given = len(listed)
        missing = len(replay.done) + len(replay.pending) - given
        if missing and given == len(replay.done):
            with suppress(RefusedError):
                replay.refuse(RefusedError(_STOPPED))
        if replay.outcome is None:
            raise InputError(
                f"the plan needs counts for {missing} more "
                f"circuit(s) after these {given}; get them from plan.circuits(counts)"
            )
        result = result_of(self._request, replay.done, replay.outcome, rounds=replay.rounds)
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

        The automatic choice of method is made for the backend, alike by `run`, `submit` and
        `preview`. Where it differs from `method`, a notice in the result says so.

        Args:
            backend: None or "qfid", to simulate without noise; "aer", to have Aer apply the gates;
                a `BackendV2`; a V2 sampler; or the name of one of Aer's backends, of a fake
                backend or of an IBM device, or "least-busy".
            seed: Makes a simulated run repeatable.

        Keyword Args:
            progress: Whether a long run shows its progress. By default it does on a terminal and
                in a notebook.
            notify: Is given the preview before each submission. For an IBM device the default is
                to print it on standard error.
            time_limit (1800): The most seconds for a simulated run.
            max_qpu_seconds: The most QPU time for the whole run, whose interval may then be wider.
                Without it, a paid run stops before it passes three times its quote.
            device ("CPU"), aer_options: "GPU", and Aer's options for sharing out its work. Either
                makes Aer apply the gates.
            shots: For each circuit, in place of the plan's.
            mitigation (True): On a noisy backend, correct readout and extrapolate to zero noise.
            twirling, decoupling: By default, on for an IBM device and off in simulation.
            force (False): Run even a circuit that noise would erase.
            max_two_qubit_gates, max_executions: The service's limits on a circuit and a job.

        Example:
            >>> round(qfid.plan([1, 0], [0.6, 0.8]).run(seed=1).fidelity, 1)
            0.6
        """
        with progress.shown(options.get("progress")):
            runner = self._runner(backend, seed, options)
            with self._explaining_refusals(runner):
                return runner.finish()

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
        check_writable(path)
        check_new(path)
        with progress.shown(options.get("progress")):
            runner = self._runner(backend, seed, options)
            with self._explaining_refusals(runner):
                return runner.submit(path)

    @spelled_out
    def preview(self, backend: Any = None, **options: Unpack[BackendOptions]) -> Preview:
        """The gates, surviving signal and QPU time of `run` with these options. Nothing is run.

        Example:
            >>> qfid.plan([1, 0], [0.6, 0.8]).preview("fake_manila").jobs
            1
        """
        check_names("a run", BackendOptions, options)
        return self._runner(backend, None, RunOptions(**options)).preview()

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        polynomials = {
            name: {"degree": each.degree, "error": each.error, "scale": each.scale}
            for name, each in self.polynomials.items()
        }
        return {
            "method": self.method,
            "estimator": self.estimator,
            "epsilon": self.epsilon,
            "confidence": self.confidence,
            "at_least": self.at_least,
            "adaptive": self.adaptive,
            "assumptions": self.assumptions,
            "truncation_bound": self.truncation_bound,
            "notices": self.notices,
            "resources": asdict(self.resources),
            "budget": dict(self.budget),
            "polynomials": polynomials,
        }

    def __repr__(self) -> str:
        return f"<Plan: {method_in_brief(self.method, self.estimator)}, epsilon={self.epsilon:g}>"

    def _rows(self) -> report.Rows:
        accuracy = f"±{self.epsilon:g} at {report.percent(self.confidence)} confidence"
        quantity = "root fidelity" if self.truncation_bound is None else "truncated root fidelity"
        rows = [
            ("method", method_in_words(self.method, self.estimator)),
            ("accuracy", f"{quantity} to {accuracy}"),
            *report.resource_rows(self.resources),
        ]
        if self.at_least is not None:
            rows.insert(1, ("question", f"is F at least {self.at_least}?"))
            rows.append(("", f"(a likely run: the nearer F is to {self.at_least}, the dearer)"))
        elif self.adaptive:
            rows.append(("", "(a likely run: later rounds depend on earlier counts)"))
        degrees = [f"{name}: {each.degree:,}" for name, each in self.polynomials.items()]
        if degrees:
            rows.append(("degrees", ", ".join(degrees)))
        shares = (f"{share:<8.2g} {source}" for source, share in self.budget.items())
        rows += report.listed("error budget", shares)
        if self.truncation_bound is not None:
            rows.append(("truncation", f"takes at most {self.truncation_bound:.3g} off F"))
        return rows + report.listed("assumes", self.assumptions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self._choice,)

    @property
    def _design(self) -> Design:
        with self._choice.explaining_refusals(self._request):
            return self._request.design

    def _runner(self, backend: Any, seed: int | None, options: RunOptions) -> Runner:
        """The run on this backend, by the method that suits it."""
        check_names("a run", RunOptions, options)
        sites = Sites.open(
            self._request,
            backend,
            Settings(**among(BackendOptions, options)),
            seed=seed,
            notify=options.get("notify"),
        )
        return self._choice.runner(sites)

    def _explaining_refusals(self, runner: Runner) -> AbstractContextManager[None]:
        """Explain a simulator's refusal. That of a device comes with its preview instead."""
        if runner.sites.devices:
            return nullcontext()
        return self._choice.explaining_refusals(runner.request)

    def _replayed(self, counts: list[Any]) -> Replay[Estimate]:
        """The design's rounds, as far as a user's counts answer whole ones."""
        replay = Replay(self._design.rounds())
        while replay.pending:
            start = len(replay.done)
            own = counts[start : start + len(replay.pending)]
            if len(own) < len(replay.pending):
                return replay
            pairs = zip(own, replay.pending, strict=True)
            replay.answer([checked_counts(given, each.bits) for given, each in pairs])
        if len(counts) > len(replay.done):
            raise InputError(
                f"the plan has {len(replay.done)} circuit(s), but {len(counts)} counts were given"
            )
        return replay
