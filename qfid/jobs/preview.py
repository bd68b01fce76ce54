"""What a run on a device would take and what noise would leave, known before anything is paid."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

from qfid import report


@dataclass(frozen=True, kw_only=True)
class Preview(report.Summary):
    """Made by `Plan.preview`. For an adaptive plan it describes the first round.

    Attributes:
        method: The one that would run on this backend.
        qubits: The device's qubits in use.
        two_qubit_gates, depth: Of the longest circuit, as lowered. Mitigation also runs it folded
            to three times the length. A circuit far too long is not lowered: its gates are then
            estimated, and its depth is None.
        signal: The chance that no gate fails, by the calibration data. None without such data.
        deepest_signal: The same for an adaptive plan's longest likely round, extrapolated.
        shots: Over all circuits, those for mitigation included.
        circuits: Over all jobs. Some providers have a fee for each.
        qpu_seconds: An estimate of the time that is billed.
        rounds: How many times the run is likely to queue. None once it has begun.
        likely_shots, likely_qpu_seconds: Over all an adaptive plan's likely rounds: its quote.
        instances: Each IBM instance that pays: its `name`, `crn` and `plan`, its share of
            `qpu_seconds`, and the `quota_seconds` that it has left, or None if it has no limit.
        best_epsilon: About the best accuracy on this device for these states, noise included.
        best_options: The options of the plan that reaches it. Empty if no plan survives.
        notices: Of broken qubits or couplers that the circuits must use, and of a tight cap.
        refusal: Why `run` would refuse, if it would.
    """

    backend: str
    method: str | None = None
    qubits: tuple[int, ...] = ()
    two_qubit_gates: int
    depth: int | None = None
    signal: float | None
    deepest_signal: float | None = None
    shots: int
    jobs: int | None = None
    circuits: int | None = None
    qpu_seconds: float | None = None
    rounds: int | None = None
    likely_shots: int | None = None
    likely_qpu_seconds: float | None = None
    instances: tuple[Mapping[str, Any], ...] = ()
    best_epsilon: float | None = None
    best_options: Mapping[str, Any] | None = None
    notices: tuple[str, ...] = ()
    refusal: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        return asdict(self)

    def _rows(self) -> report.Rows:
        gates = report.number(self.two_qubit_gates)
        shots = report.number(self.shots)
        rows = {
            "backend": self.backend,
            "method": self.method,
            "qubits": report.runs(self.qubits),
            "two-qubit gates": f"about {gates}" if self.depth is None else gates,
            "depth": None if self.depth is None else report.number(self.depth),
            "expected signal": report.share(self.signal),
            "in the deepest round": report.share(self.deepest_signal),
            "circuits": None if self.circuits is None else report.number(self.circuits),
            "shots": f"{shots} in {self.jobs:,} job(s)" if self.jobs else shots,
            "QPU time": _about(self.qpu_seconds),
            "in all rounds": self._quote(),
            "times in the queue": self._queues(),
            "paid by": "; ".join(_payer(instance) for instance in self.instances),
            "best accuracy here": self._best_accuracy(),
            "notices": "; ".join(self.notices),
            "refused": self.refusal,
        }
        return [(label, value) for label, value in rows.items() if value]

    def _quote(self) -> str | None:
        if self.likely_shots is None:
            return _about(self.likely_qpu_seconds)
        shots = f"{report.number(self.likely_shots)} shots"
        if self.likely_qpu_seconds is None:
            return f"about {shots}"
        return f"{_about(self.likely_qpu_seconds)}, for {shots}"

    def _queues(self) -> str | None:
        if self.rounds is None:
            return None
        return str(self.rounds) if self.likely_shots is None else f"about {self.rounds}"

    def _best_accuracy(self) -> str | None:
        if self.best_options is None:
            return None
        if not self.best_options:
            return "none: no plan survives"
        options = ", ".join(f"{name}={value!r}" for name, value in self.best_options.items())
        return f"about ±{self.best_epsilon}, noise included, by the plan with {options}"


def _about(seconds: float | None) -> str | None:
    return f"about {seconds:,.0f} s" if seconds else None


def _payer(instance: Mapping[str, Any]) -> str:
    quota = instance["quota_seconds"]
    left = "no limit" if quota is None else f"{quota:,.0f} s left"
    return f"the instance {instance['name']} ({instance['plan']} plan, {left})"
