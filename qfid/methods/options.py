"""What the user asks for and promises."""

from dataclasses import dataclass
from typing import Any

from qfid import checks
from qfid.errors import InputError
from qfid.polynomials.phases import Solver
from qfid.states import Oracle, as_state

ESTIMATORS = ("shots", "amplitude", "phase")


@dataclass(frozen=True, kw_only=True)
class Options:
    """The keyword options of `qfid.plan`, checked. docs/api.md explains each."""

    epsilon: float = 0.05
    confidence: float = 0.95
    at_least: float | None = None
    estimator: str = "shots"
    rank: int | None = None
    tail_weight: float | None = None
    min_eigenvalue: float | tuple[float, float] | None = None
    gap: float | None = None
    eigenstates: tuple[Oracle, ...] | None = None
    threshold: float | None = None
    softness: float = 0.5
    max_degree: int | None = None
    phase_solver: Solver = "auto"
    bases: str = "auto"

    def __post_init__(self) -> None:
        checks.choice("estimator", self.estimator, ESTIMATORS)
        checks.choice("phase_solver", self.phase_solver, ("auto", "pyqsp", "nlft"))
        checks.choice("bases", self.bases, ("auto", "pauli", "adapted"))
        for name in ("epsilon", "confidence", "softness"):
            object.__setattr__(self, name, _checked_number(name, getattr(self, name)))
        for name in ("at_least", "threshold", "gap", "tail_weight", "rank", "max_degree"):
            if getattr(self, name) is not None:
                object.__setattr__(self, name, _checked_number(name, getattr(self, name)))
        if self.min_eigenvalue is not None:
            object.__setattr__(self, "min_eigenvalue", _one_or_two(self.min_eigenvalue))
        if self.eigenstates is not None:
            object.__setattr__(self, "eigenstates", _pure_states(self.eigenstates))
        if self.epsilon < 1e-9 or self.confidence > 1 - 1e-9:
            raise InputError("epsilon and 1 - confidence must be at least 1e-9")
        if self.tail_weight is not None and self.rank is None and self.threshold is None:
            raise InputError("tail_weight needs rank or threshold, to say where the tail starts")
        if self.at_least is not None and self.threshold is not None:
            raise InputError("at_least asks about F itself, and threshold truncates it; give one")

    @property
    def risk(self) -> float:
        """The chance that the interval may miss F."""
        return 1 - self.confidence

    @property
    def amplified(self) -> bool:
        """Whether the estimator applies Grover's operator, and so undoes the preparations."""
        return self.estimator != "shots"


def _checked_number(name: str, value: Any) -> float:
    if name in ("rank", "max_degree"):
        return checks.whole(name, value)
    return checks.fraction(name, value, zero=name == "tail_weight", one=name == "gap")


def _one_or_two(value: Any) -> tuple[float, ...]:
    values = tuple(value) if isinstance(value, tuple | list) else (value, value)
    if len(values) != 2:
        raise InputError(f"min_eigenvalue must be one number or a pair, not {value!r}")
    return tuple(checks.fraction("min_eigenvalue", each, zero=True, one=True) for each in values)


def _pure_states(values: Any) -> tuple[Any, ...]:
    if not isinstance(values, tuple | list) or not values:
        raise InputError("eigenstates must be a list of circuits or vectors, one for each")
    states = tuple(as_state(value, access="oracle") for value in values)
    for index, state in enumerate(states):
        if state.purifier:
            raise InputError(f"eigenstates[{index}] must be a pure state, with no other qubits")
    return states
