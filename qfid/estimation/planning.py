"""The entry points: plan an estimate, compare the methods, or do it all at once."""

from collections.abc import Mapping
from contextlib import suppress
from typing import Any, Unpack

from qfid import checks
from qfid.backends.settings import Settings
from qfid.errors import QfidError, RefusedError
from qfid.estimation.choice import Choice
from qfid.estimation.options import (
    BackendOptions,
    DesignOptions,
    EstimateOptions,
    InputOptions,
    PlanOptions,
    RunOptions,
    among,
    check_names,
    spelled_out,
)
from qfid.estimation.plan import Plan
from qfid.methods import METHODS
from qfid.methods.design import Resources, degrees_of
from qfid.methods.options import Options
from qfid.methods.request import Request
from qfid.result import Result
from qfid.states import as_pair

_QUICK_DEGREE = 300


@spelled_out
def plan(rho: Any, sigma: Any, **options: Unpack[PlanOptions]) -> Plan:
    """Design the circuits that estimate the root fidelity of two states. None is run.

    Args:
        rho, sigma: An `Oracle`, `Copies`, `Prepared` or `Measured` state, or a matrix, vector,
            circuit or file path.

    Keyword Args:
        method ("auto"): "uhlmann", "overlap", "measurement", "block-encoding" or "spectral".
            "auto" takes the cheapest of those that suit the backend.
        bases ("auto"): For the measurement method: "pauli" or "adapted".
        epsilon (0.05), confidence (0.95): The additive error on F, and the chance that it holds.
        at_least: Ask only whether F reaches this, and stop once `Result.verdict` is known.
        estimator ("shots"): Or amplitude estimation: "amplitude" in adaptive rounds, or "phase"
            in one shot of one circuit.
        rank: Promise: a bound on the smaller rank. With `threshold`, on the eigenvalues kept.
        tail_weight: Promise: a bound on the weight beyond `rank`, or below `threshold`.
        min_eigenvalue: Promise: a lower bound on the non-zero eigenvalues; one, or a pair.
        gap: Promise, for the spectral method: a lower bound on the gaps in the spectrum of ρ.
        eigenstates: For the spectral method: circuits for the eigenvectors of ρ, in place of `gap`.
        threshold, softness (0.5): The paper's θ and δ: estimate F(ρ_θ, σ).
        max_degree: A cap on polynomial degrees: shallower circuits for more shots.
        phase_solver ("auto"): Or "pyqsp" or "nlft".
        system, rho_system, sigma_system, access, repair: How to read bare inputs.

    Raises:
        InputError: A state, option or promise is invalid, or the method does not apply.
        RefusedError: The accuracy is out of reach.

    Example:
        >>> plan = qfid.plan([[0.7, 0], [0, 0.3]], [[0.5, 0.2], [0.2, 0.5]], epsilon=0.1)
        >>> plan.method, plan.resources.oracle_calls_per_circuit
        ('uhlmann', 31)
    """
    check_names("a plan", PlanOptions, options)
    return Plan(choice_for(rho, sigma, options))


@spelled_out
def estimate(
    rho: Any, sigma: Any, *, seed: int | None = None, **options: Unpack[EstimateOptions]
) -> Result:
    """Estimate the root fidelity of two states: `plan(...).run(...)`, with the options of both.

    Example:
        >>> result = qfid.estimate([[0.9, 0], [0, 0.1]], [[0.5, 0], [0, 0.5]], seed=1)
        >>> result.interval[0] < 0.894427 < result.interval[1]
        True
    """
    check_names("an estimate", EstimateOptions, options)
    made = plan(rho, sigma, **among(PlanOptions, options))
    return made.run(options.get("backend"), seed, **among(RunOptions, options))


@spelled_out
def compare(rho: Any, sigma: Any, **options: Unpack[DesignOptions]) -> dict[str, Resources | str]:
    """For each method, its cost or the reason why it does not apply. Takes the options of `plan`.

    Deep circuits are not built: their figures are marked `extrapolated`.

    Example:
        >>> qfid.compare([1, 0], [[0.5, 0], [0, 0.5]])["overlap"].oracle_calls_per_circuit
        2
    """
    check_names("a plan", DesignOptions, options)
    costs: dict[str, Resources | str] = {}
    for name, request in choice_for(rho, sigma, options).candidates.items():
        costs[name] = str(request) if isinstance(request, QfidError) else _resources(request)
    return costs


def check_options(options: EstimateOptions) -> None:
    """Raise `InputError` for options of `estimate` that no pair of states could take."""
    check_names("an estimate", EstimateOptions, options)
    _checked(options)
    Settings(**among(BackendOptions, options)).for_aer()


def choice_for(rho: Any, sigma: Any, options: Mapping[str, Any]) -> Choice:
    """The choice of method for a user's inputs and options, once both are read and checked."""
    checked = _checked(options)
    first, second = as_pair(rho, sigma, **among(InputOptions, options))
    return Choice(first, second, checked, method=METHODS.get(options.get("method", "auto")))


def _checked(options: Mapping[str, Any]) -> Options:
    checks.choice("method", options.get("method", "auto"), ("auto", *METHODS))
    return Options(**among(Options, options))


def _resources(request: Request) -> Resources:
    """A request's cost: counted from its circuits if they are quick to make, or else forecast."""
    if all(degree <= _QUICK_DEGREE for degree in degrees_of(request.forecast).values()):
        with suppress(RefusedError):
            return request.design.resources
    return request.forecast.resources
