"""The entry point for quantum spectral sampling alone: a state's eigenvalues, with intervals."""

from dataclasses import dataclass
from typing import Any

from qfid import report
from qfid.backends.settings import checked_seed
from qfid.backends.simulator import DEFAULT_TIME_LIMIT, Simulator
from qfid.compiler.wires import System
from qfid.errors import InputError
from qfid.gates.phase_estimation import Evolution
from qfid.methods.design import Resources, run_rounds
from qfid.methods.options import Options
from qfid.methods.spectral.gaps import promise
from qfid.methods.spectral.sampling import EigenvalueSampler
from qfid.states import as_state
from qfid.statistics.binomial import Interval


@dataclass(frozen=True, kw_only=True)
class Spectrum(report.Summary):
    """The eigenvalues of a state, largest first. Made by `qfid.sample_spectrum`.

    Attributes:
        intervals: At the stated confidence, each holds its eigenvalue.
        missed_weight: At the same confidence, a bound on the sum of the eigenvalues not found,
            leaving aside those below a threshold.
        evolution: "walk" or "exponentiation": what phase estimation was run on.
    """

    intervals: tuple[Interval, ...]
    missed_weight: float
    confidence: float
    evolution: Evolution
    assumptions: tuple[str, ...]
    resources: Resources
    seed: int

    @property
    def eigenvalues(self) -> tuple[float, ...]:
        """The middles of the intervals, each within epsilon of its eigenvalue."""
        return tuple((low + high) / 2 for low, high in self.intervals)

    def _rows(self) -> report.Rows:
        rows = [
            ("eigenvalue", f"{value:.4f} in {report.span(interval)}")
            for value, interval in zip(self.eigenvalues, self.intervals, strict=True)
        ]
        rows.append(("weight not found", f"at most {self.missed_weight:.3g}"))
        rows.append(("confidence", report.percent(self.confidence)))
        rows.append(("evolution", self.evolution))
        rows += report.resource_rows(self.resources)
        return rows + report.listed("assumes", self.assumptions)


def sample_spectrum(
    state: Any,
    *,
    epsilon: float = 0.05,
    confidence: float = 0.95,
    gap: float | None = None,
    min_eigenvalue: float | None = None,
    threshold: float | None = None,
    softness: float = 0.5,
    evolution: Evolution | None = None,
    system: System = None,
    access: str | None = None,
    seed: int | None = None,
    time_limit: float = DEFAULT_TIME_LIMIT,
) -> Spectrum:
    """Find every eigenvalue from epsilon up, to within epsilon, by simulated phase estimation.

    Args:
        state: An `Oracle` or `Copies`, or a matrix, vector, circuit or file path.
        gap: Promise: a lower bound on the distance between non-zero eigenvalues.
        min_eigenvalue: Promise: a lower bound on them. Both are read from a matrix.
        threshold, softness: Seek only the eigenvalues from θ up; none below (1 − δ)θ is listed.
        evolution: "exponentiation", which only consumes copies, or "walk", which needs an oracle.
            By default, whichever uses the state fewer times.

    Raises:
        InputError: An option is invalid, or the samples show a degenerate spectrum.
        RefusedError: The circuit is too large to simulate.

    Example:
        >>> spectrum = qfid.sample_spectrum([[0.8, 0], [0, 0.2]], seed=1)
        >>> [round(each, 1) for each in spectrum.eigenvalues]
        [0.8, 0.2]
    """
    if evolution not in (None, "walk", "exponentiation"):
        raise InputError(f"evolution must be 'walk' or 'exponentiation', not {evolution!r}")
    options = Options(
        epsilon=epsilon,
        confidence=confidence,
        gap=gap,
        min_eigenvalue=min_eigenvalue,
        threshold=threshold,
        softness=softness,
    )
    rho = as_state(state, system=system, access=access)
    seed = checked_seed(seed)
    sampler = EigenvalueSampler.cheapest(
        rho,
        promise(rho, options),
        precision=options.epsilon,
        negligible=options.epsilon,
        risk=options.risk,
        evolution=evolution,
    )
    simulator = Simulator(seed=seed, time_limit=time_limit)
    done, found = run_rounds(sampler.collect(), simulator.run)
    return Spectrum(
        intervals=found.intervals,
        missed_weight=found.missed_weight,
        confidence=options.confidence,
        evolution=sampler.estimation.evolution,
        assumptions=sampler.promise.assumptions,
        resources=Resources.of(experiment for experiment, _ in done),
        seed=seed,
    )
