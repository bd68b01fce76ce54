"""The outcome of an estimate, and its stored form."""

import json
import math
import os
from collections.abc import Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cache, partial
from importlib import metadata
from typing import Any

from qfid import report
from qfid.errors import InputError
from qfid.methods import method_in_words
from qfid.methods.design import Resources
from qfid.statistics.binomial import Interval
from qfid.statistics.verdict import verdict
from qfid.storage import read_json, write_atomically
from qfid.theory import trace_distance_bounds
from qfid.version import __version__

FORMAT = "qfid result"
FORMAT_VERSION = 1

_CONTAINERS = (dict, list, tuple)
_MAX_INDENTED_CIRCUITS = 1000  # indenting is slow, and nobody reads more
_ALWAYS_STORED = ("guaranteed", "versions")
_VERDICTS = {True: "yes", False: "no", None: "undecided"}
_STATES = {
    "ideal": "the ideal states that the inputs define",
    "real": "what the apparatus really made",
}
_MATRICES = ("lambda_matrix", "fitted_states")
_DERIVED = (
    "verdict",
    "truncated",
    "squared",
    "squared_interval",
    "bures_distance",
    "bures_interval",
    "trace_distance_bounds",
    "untruncated_interval",
)


Rows = tuple[tuple[complex, ...], ...]

_installed = cache(metadata.version)


def package_versions() -> dict[str, str]:
    names = ("qiskit", "qiskit-aer", "numpy", "scipy", "pyqsp", "nlft-qsp")
    return {"qfid": __version__} | {name: _installed(name) for name in names}


@dataclass(frozen=True, kw_only=True)
class Result(report.Summary):
    """An estimate of the root fidelity F = Tr √(√ρ σ √ρ).

    Attributes:
        fidelity: Within epsilon of F at the stated confidence, unless a notice says otherwise.
            With a threshold, of F(ρ_θ, σ). For real states it is the best estimate, unmoved.
        interval: Holds that value at the stated confidence, whatever the source of error.
        at_least: The value that F was tested against, if any. The run then stops as soon as there
            is a `verdict`, so `fidelity` is only as exact as the interval is narrow.
        guaranteed: False if the circuits for ideal states ran with noise, which the interval does
            not cover, or if the counts fit no single state.
        states: Whose fidelity it is. "ideal": that of the states which the inputs define.
            "real": that of what an apparatus made, for a `Prepared` or `Measured` state.
        standard_error: For real states, the usual error of `fidelity`. It is no guarantee.
        acceptance: The share of the shots that post-selection kept. None without post-selection.
        fitted_states: From the measurement method, the rows of the matrices that fit ρ and σ.
        raw_fidelity, raw_interval: With noise, what the counts give without mitigation. For
            amplitude estimation, those of the first round alone.
        assumptions: The promises on which the interval rests.
        resources: What was really spent.
        budget: The share of epsilon planned for each source of error.
        truncation_bound: With a threshold, the most by which F exceeds F(ρ_θ, σ).
        eigenvalues: From the spectral method, those of ρ that it found, largest first.
        lambda_matrix: From the spectral method, the rows of √ρ σ √ρ in their eigenvectors.
        notices: How the inputs were read, and anything unusual about the run.
        backend: The name of the backend that was given the circuits.
        engine: What applied their gates: "numpy", "aer", "aer-gpu", "qiskit", "hardware", or the
            name of a backend that qfid does not know. Several are joined by " and ". It is None
            if qfid ran no circuit, or if the result was stored without it.
        plan: The options, and the polynomials' degrees.
        rounds: For each round, its `circuits`, its `shots` and the `interval` after it.
        departures: For real states, where they differ. Each entry has a small group of `qubits`,
            the `distance` between the states' Pauli means on it, and a `range` of three standard
            errors around that, which is no guarantee. Against a pure target it also has the
            `device_qubits`, and any `stabiliser` that it measures, with a letter for each qubit.
        counts: The outcomes, one dictionary for each circuit, never mitigated.
        execution: On any backend but the default, the options of the run and each job: its id,
            its circuit as lowered, and its counts, those for mitigation included.
    """

    fidelity: float
    interval: Interval
    method: str
    estimator: str
    epsilon: float
    confidence: float
    at_least: float | None = field(default=None, repr=False)
    guaranteed: bool = True
    states: str = field(default="ideal", repr=False)
    raw_fidelity: float | None = field(default=None, repr=False)
    raw_interval: Interval | None = field(default=None, repr=False)
    standard_error: float | None = field(default=None, repr=False)
    acceptance: float | None = field(default=None, repr=False)
    assumptions: tuple[str, ...]
    resources: Resources
    budget: Mapping[str, float] = field(repr=False)
    truncation_bound: float | None = None
    eigenvalues: tuple[float, ...] | None = field(default=None, repr=False)
    lambda_matrix: Rows | None = field(default=None, repr=False)
    fitted_states: tuple[Rows, Rows] | None = field(default=None, repr=False)
    notices: tuple[str, ...] = field(default=(), repr=False)
    backend: str | None = field(default=None, repr=False)
    engine: str | None = field(default=None, repr=False)
    seed: int | None = field(default=None, repr=False)
    plan: Mapping[str, Any] = field(repr=False)
    rounds: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    departures: tuple[Mapping[str, Any], ...] = field(default=(), repr=False)
    counts: tuple[Mapping[str, int], ...] = field(repr=False)
    execution: Mapping[str, Any] | None = field(default=None, repr=False)
    versions: Mapping[str, str] = field(default_factory=package_versions, repr=False)

    def __post_init__(self) -> None:
        object.__setattr__(self, "execution", _frozen(self.execution))
        object.__setattr__(self, "rounds", _frozen(self.rounds))
        object.__setattr__(self, "departures", _frozen(self.departures))

    @property
    def verdict(self) -> bool | None:
        """Whether F ≥ `at_least`. None if the interval leaves that open, or it was not asked."""
        return verdict(self.interval, self.at_least)

    @property
    def truncated(self) -> bool:
        """Whether `fidelity`, `squared` and `bures_distance` are of F(ρ_θ, σ), and not of F."""
        return self.truncation_bound is not None

    @property
    def _quantity(self) -> str:
        """What `fidelity` is, in words."""
        return "truncated root fidelity" if self.truncated else "root fidelity F"

    @property
    def squared(self) -> float:
        """F², which Qiskit, Cirq and PennyLane call the fidelity."""
        return self.fidelity**2

    @property
    def squared_interval(self) -> Interval:
        return self.interval[0] ** 2, self.interval[1] ** 2

    @property
    def untruncated_interval(self) -> Interval:
        """The interval for F(ρ, σ) itself. Without a threshold, that is `interval`."""
        return self.interval[0], min(self.interval[1] + (self.truncation_bound or 0), 1.0)

    @property
    def bures_distance(self) -> float:
        """√(2 − 2F)."""
        return _bures(self.fidelity)

    @property
    def bures_interval(self) -> Interval:
        low, high = self.untruncated_interval
        return _bures(high), _bures(low)

    @property
    def trace_distance_bounds(self) -> Interval:
        """Fuchs and van de Graaf: 1 − F ≤ ½‖ρ − σ‖₁ ≤ √(1 − F²)."""
        return trace_distance_bounds(self.untruncated_interval)

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        derived = {name: getattr(self, name) for name in _DERIVED}
        derived |= {name: _as_pairs(getattr(self, name)) for name in _MATRICES}
        stored = asdict(replace(self, counts=(), execution=None))  # it would copy those slowly
        stored |= {"counts": _frozen(self.counts), "execution": _frozen(self.execution)}
        return {"format": FORMAT, "format_version": FORMAT_VERSION, **stored, **derived}

    @classmethod
    def from_dict(cls, data: Mapping[str, Any]) -> "Result":
        if not isinstance(data, Mapping) or data.get("format") != FORMAT:
            raise InputError("this is not a qfid result")
        if data.get("format_version") != FORMAT_VERSION:
            raise InputError(
                f"the result has format version {data.get('format_version')!r}, and this qfid "
                f"reads up to {FORMAT_VERSION}; upgrade qfid"
            )
        try:
            # A field that is newer than the file keeps its default.
            names = {each.name for each in fields(cls)} & data.keys() | set(_ALWAYS_STORED)
            values = {name: _frozen(data[name]) for name in names}
            values |= {name: _from_pairs(values.get(name)) for name in _MATRICES}
            return cls(**values | {"resources": Resources(**data["resources"])})
        except (KeyError, TypeError) as error:
            raise InputError(f"the result is incomplete: {error}") from error

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write it as versioned JSON."""
        indent = 1 if len(self.counts) <= _MAX_INDENTED_CIRCUITS else None
        write_atomically(path, json.dumps(self.to_dict(), indent=indent) + "\n")

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Result":
        data = read_json(path, "a result")
        return cls.from_dict(data)

    def _rows(self) -> report.Rows:
        rows = self._value_rows()
        if self.at_least is not None:
            answer = _VERDICTS[self.verdict]
            if not self.guaranteed:
                answer += " (NOT GUARANTEED)"
            rows.insert(0, (f"is F at least {self.at_least}?", answer))
        rows.append(("compares", _STATES.get(self.states, self.states)))
        rows.append(("method", method_in_words(self.method, self.estimator)))
        if self.eigenvalues and self.lambda_matrix:
            rows.append(("eigenvalues of rho", "  ".join(f"{x:.4f}" for x in self.eigenvalues)))
            entries = ("  ".join(f"{z:+.4f}" for z in row) for row in self.lambda_matrix)
            rows += report.listed("Lambda", entries)
        if self.backend:
            rows.append(("backend", f"{self.backend}, seed {self.seed}"))
        if self.engine:
            rows.append(("gates applied by", self.engine))
        if self.execution and not self.guaranteed and self.states == "ideal":
            rows += _noise_rows(self.execution["tasks"][-1])
        if self.resources.shots:
            rows += report.resource_rows(self.resources)
        rows += report.listed("assumes", self.assumptions)
        return rows + report.listed("notices", self.notices)

    def _value_rows(self) -> report.Rows:
        digits = max(4, 2 - math.floor(math.log10(self.epsilon)))
        span = partial(report.span, digits=digits)
        held = f"at {report.percent(self.confidence)} confidence"
        rows = {
            self._quantity: f"{self.fidelity:.{digits}f}",
            "interval": f"{span(self.interval)} {held if self.guaranteed else 'NOT GUARANTEED'}",
        }
        if self.interval[0] == 0 < self.fidelity and self.states == "ideal":
            rows[""] = "(it may be 0: the value above allows for all of the interval)"
        squared = f"{self.squared:.{digits}f} in {span(self.squared_interval)}"
        rows["truncated, squared" if self.truncated else "squared, as in Qiskit"] = squared
        if self.standard_error is not None:
            rows["standard error"] = f"{self.standard_error:.{digits}f}: no guarantee"
        if self.acceptance is not None:
            rows["post-selection"] = f"kept {self.acceptance:.1%} of the shots"
        real = self.states == "real"
        if self.raw_interval and (real or (self.execution and self.execution["mitigated"])):
            raw = f"{self.raw_fidelity:.{digits}f} in {span(self.raw_interval)}"
            rows["readout uncorrected" if real else "before mitigation"] = raw
        if self.truncation_bound is not None:
            rest = f"truncation takes off at most {self.truncation_bound:.3g}"
            rows["untruncated F"] = f"in {span(self.untruncated_interval)}; {rest}"
        rows["Bures distance"] = f"in {span(self.bures_interval)}"
        rows["trace distance"] = f"in {span(self.trace_distance_bounds)}"
        return list(rows.items())


def _noise_rows(task: Mapping[str, Any]) -> report.Rows:
    circuit = task["jobs"][-1]["circuit"]
    size = f"{circuit['two_qubit_gates']:,} two-qubit gates, depth {circuit['depth']:,}"
    shares = {"expected": circuit["expected_signal"], "measured": task["signal"]}
    known = [f"{report.share(share)} {how}" for how, share in shares.items() if share is not None]
    rows = [("on the backend", size)]
    if known:
        rows.append(("surviving signal", ", ".join(known)))
    return rows


def _as_pairs(value: Any) -> Any:
    """Nested tuples of complex numbers as lists of real pairs, which JSON can hold."""
    if isinstance(value, tuple):
        return [_as_pairs(each) for each in value]
    return None if value is None else (value.real, value.imag)


def _from_pairs(value: Any) -> Any:
    if not value:
        return value
    if isinstance(value[0], tuple):
        return tuple(_from_pairs(each) for each in value)
    return complex(*value)


def _bures(fidelity: float) -> float:
    return math.sqrt(2 - 2 * fidelity)


def _frozen(value: Any) -> Any:
    """JSON's lists as tuples again."""
    # Most values hold no others, and a call for each would be slow for thousands of circuits.
    if isinstance(value, dict):
        return {
            key: _frozen(each) if isinstance(each, _CONTAINERS) else each
            for key, each in value.items()
        }
    if isinstance(value, _CONTAINERS):
        return tuple([_frozen(each) if isinstance(each, _CONTAINERS) else each for each in value])
    return value
