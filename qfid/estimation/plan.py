"""A plan: the circuits for one estimate, what they cost, and how to read their counts."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Any

from qiskit import QuantumCircuit

from qfid import report
from qfid.backends.counts import whole_counts
from qfid.backends.settings import Settings
from qfid.errors import InputError
from qfid.jobs.collecting import Pending
from qfid.jobs.job_file import FilePath
from qfid.jobs.preview import Preview
from qfid.jobs.recipe import Recipe
from qfid.jobs.rounds import Notify
from qfid.jobs.starting import Request
from qfid.methods.design import Design, Estimate, Resources
from qfid.methods.options import Options
from qfid.polynomials import Approximation
from qfid.result import Result
from qfid.states import State


class Plan(report.Summary):
    """Made by `qfid.plan`. Nothing is run until `run`.

    Attributes:
        rho, sigma: The states.
        method: The name of the method, never "auto".
    """

    def __init__(self, rho: State, sigma: State, method: str, options: Options) -> None:
        self.rho, self.sigma, self.method, self._options = rho, sigma, method, options
        self._recipe = Recipe(rho, sigma, method, options)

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
        return self._recipe.sketch.adaptive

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
        return self._recipe.notices

    def circuits(
        self, counts: Sequence[Mapping[str, int]] = (), *, blocks: bool = False
    ) -> list[QuantumCircuit]:
        """The measured circuits to run next, each with its shots in `metadata["shots"]`.

        They hold standard gates, or with `blocks`, named ones. For an adaptive plan, pass the
        counts of all circuits so far, in order; the list is empty once they are enough.
        """
        pending = self._recipe.replay(whole_counts(counts))[1]
        if isinstance(pending, Estimate):
            return []
        return [experiment.circuit(blocks=blocks) for experiment in pending]

    def result_from_counts(self, counts: Sequence[Mapping[str, int]]) -> Result:
        """The result from one counts dictionary for each circuit, of any number of shots.

        The interval is as wide as those shots warrant, and assumes that the circuits ran
        without noise.
        """
        done, estimate = self._recipe.replay(whole_counts(counts))
        if not isinstance(estimate, Estimate):
            raise InputError(
                f"the plan needs counts for {len(estimate)} more circuit(s) after these "
                f"{len(done)}; get them from plan.circuits(counts)"
            )
        return self._recipe.result(done, estimate)

    def run(
        self,
        backend: Any = None,
        seed: int | None = None,
        *,
        progress: bool = False,
        notify: Notify | None = None,
        **options: Any,
    ) -> Result:
        """Run the circuits and read them.

        Args:
            backend: None or "aer", for Aer without noise; a `BackendV2`; a V2 sampler; or the name
                of a fake backend or of an IBM device, or "least-busy".
            seed: Makes a simulated run repeatable.
            progress: Show a progress bar for long simulations.
            notify: Is given the preview before each submission. For an IBM device the default is
                to print it on standard error.

        Keyword Args:
            time_limit (1800): Refuse a simulation that would take more seconds.
            device ("CPU"), aer_options: "GPU", and Aer's options for several GPUs.
            shots: For each circuit, in place of the plan's.
            mitigation (True): On a noisy backend, correct readout and extrapolate to zero noise.
            twirling, decoupling: By default, on for an IBM device and off in simulation.
            force (False): Run even a circuit that noise would erase.
            max_two_qubit_gates, max_executions: The service's limits on a circuit and a job.
        """
        return Request(self._recipe, backend, seed, Settings.of(options), progress, notify).run()

    def submit(
        self,
        path: FilePath,
        backend: Any = None,
        seed: int | None = None,
        *,
        progress: bool = False,
        notify: Notify | None = None,
        **options: Any,
    ) -> Pending:
        """Start what `run` does, and write a new job file from which `qfid.collect` finishes it."""
        request = Request(self._recipe, backend, seed, Settings.of(options), progress, notify)
        return request.submit(path)

    def preview(self, backend: Any, **options: Any) -> Preview:
        """The gates, surviving signal and QPU time of `run` with these options. Nothing is run."""
        return Request(self._recipe, backend, None, Settings.of(options)).preview()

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

    def _rows(self) -> report.Rows:
        accuracy = f"±{self.epsilon:g} at {report.percent(self.confidence)} confidence"
        rows = [
            ("method", f"{self.method}, with the {self.estimator} estimator"),
            ("accuracy", f"root fidelity to {accuracy}"),
            *report.resource_rows(self.resources),
        ]
        if self.adaptive:
            rows.append(("", "(a likely run: later rounds depend on earlier counts)"))
        if degrees := [f"{name}: {each.degree:,}" for name, each in self.polynomials.items()]:
            rows.append(("degrees", ", ".join(degrees)))
        shares = (f"{share:<8.2g} {source}" for source, share in self.budget.items())
        rows += report.listed("error budget", shares)
        if self.truncation_bound is not None:
            rows.append(("truncation", f"takes at most {self.truncation_bound:.3g} off F"))
        return rows + report.listed("assumes", self.assumptions)

    def __reduce__(self) -> tuple[Any, ...]:
        return Plan, (self.rho, self.sigma, self.method, self._options)

    @property
    def _design(self) -> Design:
        return self._recipe.design
