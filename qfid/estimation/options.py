"""The keyword options of the public functions, by name and type. docs/api.md explains each."""

import inspect
from collections.abc import Callable, Mapping, Sequence
from typing import Any, TypedDict, TypeVar, get_args

from qfid import checks
from qfid.compiler.wires import System
from qfid.jobs.sites import Notify

Function = TypeVar("Function", bound=Callable[..., Any])


class InputOptions(TypedDict, total=False):
    """How bare circuits, matrices and files are read."""

    system: System
    rho_system: System
    sigma_system: System
    access: str | Sequence[str | None] | None
    repair: bool


class DesignOptions(InputOptions, total=False):
    """What is asked for and promised. `methods.options.Options` has the defaults and checks."""

    epsilon: float
    confidence: float
    at_least: float | None
    estimator: str
    rank: int | None
    tail_weight: float | None
    min_eigenvalue: float | Sequence[float] | None
    gap: float | None
    eigenstates: Sequence[Any] | None
    threshold: float | None
    softness: float
    max_degree: int | None
    phase_solver: str
    bases: str


class PlanOptions(DesignOptions, total=False):
    method: str


class BackendOptions(TypedDict, total=False):
    """How circuits are run. `backends.settings.Settings` has the defaults and checks."""

    time_limit: float
    max_qpu_seconds: float | None
    device: str
    aer_options: Mapping[str, Any]
    mitigation: bool
    twirling: bool | None
    decoupling: bool | None
    shots: int | None
    force: bool
    max_two_qubit_gates: int
    max_executions: int


class RunOptions(BackendOptions, total=False):
    progress: bool | None
    notify: Notify | None


class EstimateOptions(PlanOptions, RunOptions, total=False):
    backend: Any


def among(kind: type, options: Mapping[str, Any]) -> Any:
    """Those of the options that a class declares."""
    return {name: value for name, value in options.items() if name in kind.__annotations__}


def check_names(owner: str, kind: type, options: Mapping[str, Any]) -> None:
    """Refuse an option that the class does not declare, and suggest the one that was meant."""
    all_names = tuple(EstimateOptions.__annotations__)
    checks.known(owner, options, tuple(kind.__annotations__), also_suggest=all_names)


def spelled_out(function: Function) -> Function:
    """Show `**options: Unpack[…]` name by name to `help` and notebooks, as editors see it."""
    signature = inspect.signature(function)
    *named, rest = signature.parameters.values()
    options = [
        inspect.Parameter(name, rest.KEYWORD_ONLY, default=..., annotation=kind)
        for name, kind in get_args(rest.annotation)[0].__annotations__.items()
    ]
    function.__signature__ = signature.replace(parameters=[*named, *options])  # type: ignore[attr-defined]
    return function
