"""What a run on a device would take and what noise would leave, known before anything is paid."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from qfid import report
from qfid.backends.device import Device
from qfid.backends.protocol import MIN_SIGNAL, arranged, is_erased
from qfid.backends.settings import Settings
from qfid.gates.experiment import Experiment
from qfid.jobs import billing
from qfid.jobs.run import Run
from qfid.methods.design import Design, Resources

Advice = Callable[[float, billing.Fits], tuple[float | None, dict[str, Any]]]
"""From −ln(signal) for each two-qubit gate, the best affordable accuracy and its options."""

_MAX_JOBS = 100
_DEEPEST = "its deepest round"
_HOPELESS = 1e-12  # an estimated signal that not even the best qubits and routing could save


@dataclass(frozen=True, kw_only=True)
class Preview(report.Summary):
    """Made by `Plan.preview`. For an adaptive plan it describes the first round.

    Attributes:
        qubits: The device's qubits in use.
        two_qubit_gates, depth: Of the longest circuit, as lowered. Mitigation also runs it folded
            to three times the length. A circuit far too long is not lowered: its gates are then
            estimated, and its depth is None.
        signal: The chance that no gate fails, by the calibration data. None without such data.
        deepest_signal: The same for an adaptive plan's longest likely round, extrapolated.
        shots: Over all circuits, those for mitigation included.
        qpu_seconds: An estimate of the time that is billed.
        likely_qpu_seconds: The same over an adaptive plan's likely rounds.
        instances: Each IBM instance that pays: its `name`, `crn` and `plan`, its share of
            `qpu_seconds`, and the `quota_seconds` that it has left, or None if it has no limit.
        best_epsilon: About the best accuracy on this device for these states, noise included.
        best_options: The options of the plan that reaches it. Empty if no plan survives.
        refusal: Why `run` would refuse, if it would.
    """

    backend: str
    qubits: tuple[int, ...] = ()
    two_qubit_gates: int
    depth: int | None = None
    signal: float | None
    deepest_signal: float | None = None
    shots: int
    jobs: int | None = None
    qpu_seconds: float | None = None
    likely_qpu_seconds: float | None = None
    instances: tuple[Mapping[str, Any], ...] = ()
    best_epsilon: float | None = None
    best_options: Mapping[str, Any] | None = None
    refusal: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        return asdict(self)

    def _rows(self) -> report.Rows:
        gates, lowered = report.number(self.two_qubit_gates), self.depth is not None
        best = ", ".join(f"{name}={value!r}" for name, value in (self.best_options or {}).items())
        reach = (
            f"about ±{self.best_epsilon}, noise included, by the plan with {best}"
            if best
            else "none: no plan survives"
        )
        rows = {
            "backend": self.backend,
            "qubits": report.runs(self.qubits),
            "two-qubit gates": gates if lowered else f"about {gates}",
            "depth": lowered and report.number(self.depth or 0),
            "expected signal": report.share(self.signal),
            "in the deepest round": report.share(self.deepest_signal),
            "shots": report.number(self.shots) + (f" in {self.jobs:,} job(s)" if self.jobs else ""),
            "QPU time": self.qpu_seconds and f"about {self.qpu_seconds:,.0f} s",
            "in all rounds": (total := self.likely_qpu_seconds) and f"about {total:,.0f} s",
            "paid by": "; ".join(map(_payer, self.instances)),
            "best accuracy here": self.best_options is not None and reach,
            "refused": self.refusal,
        }
        return [(label, str(value)) for label, value in rows.items() if value]


def _payer(instance: Mapping[str, Any]) -> str:
    quota = instance["quota_seconds"]
    left = "no limit" if quota is None else f"{quota:,.0f} s left"
    return f"the instance {instance['name']} ({instance['plan']} plan, {left})"


def foresee(sketch: Design, device: Device, advice: Advice) -> Preview | None:
    """The preview of a plan so hopeless that its circuits are not worth building, if it is one."""
    cost, settings, decay = sketch.resources, device.settings, _usual_decay(device)
    signal = None if decay is None else math.exp(-decay * cost.two_qubit_gates)
    refusal = _too_long(cost.two_qubit_gates, settings)
    if not refusal and (signal is None or signal >= _HOPELESS or settings.force):
        return None
    later = sketch.adaptive and not refusal
    preview = Preview(
        backend=device.name,
        two_qubit_gates=cost.two_qubit_gates * (1 if decay is None else billing.ROUTING),
        signal=None if later else signal,
        deepest_signal=signal if later else None,
        shots=cost.shots,
        refusal=refusal or _erasure(signal, settings, _DEEPEST if later else "it"),
    )
    return _advised(preview, decay, advice, device)


def survey(run: Run, experiments: Sequence[Experiment], advice: Advice, *, advise: bool) -> Preview:
    """The preview of a round. Advice takes a moment, so it is given if refusing or told to."""
    settings, loads = run.settings, list(map(run.workload, experiments))
    tests = [each.description for each in loads]
    signals = [each["expected_signal"] for each in tests if each["expected_signal"] is not None]
    signal, bundles = min(signals, default=None), run.packed(experiments)
    shots, gates, simulated, decay, charges = 0, 0, 0.0, None, []
    for job, count in bundles:
        device = run.connect(job.site)
        assert isinstance(device, Device)
        circuits, _ = arranged([loads[index] for index in job.experiments])
        shots += job.shots * len(circuits)
        gates = max(gates, *(each.num_nonlocal_gates() for each in circuits))
        seconds = count * device.qpu_seconds(circuits, job.shots / count)
        charges.append(billing.Charge(device, seconds, count))
        simulated += device.simulation_seconds(circuits, job.shots)
        decay = decay or _usual_decay(device)
    planned = Resources.of(experiments).two_qubit_gates
    if signal and planned:
        decay = -math.log(signal) / planned
    deepest = None
    if experiments[0].layout is not None:
        decay = None  # its noise is part of the state, and erases nothing
    if run.design.adaptive and decay is not None:
        deepest = math.exp(-decay * max(run.design.resources.two_qubit_gates, planned))
    begun, growth = bool(run.readings), 1.0
    if run.design.adaptive and not begun:
        growth = max(run.design.resources.shots / sum(each.shots for each in experiments), 1)
    obstacles = (
        _erasure(signal, settings),
        _too_long(gates, settings),
        _too_many(jobs := sum(count for _, count in bundles), settings),
        _too_slow(simulated, settings),
        _erasure(deepest, settings, _DEEPEST),
        billing.over_quota(charges),
        None if begun or settings.force else billing.unwise_start(charges, growth),
    )
    preview = Preview(
        backend=run.backend_name,
        qubits=tuple(sorted({qubit for each in tests for qubit in each["qubits"]})),
        two_qubit_gates=max(each["two_qubit_gates"] for each in tests),
        depth=max(each["depth"] for each in tests),
        signal=signal,
        deepest_signal=deepest,
        shots=shots,
        jobs=jobs,
        qpu_seconds=sum(each.seconds for each in charges) or None,
        likely_qpu_seconds=(growth > 1 and sum(each.grown(growth) for each in charges)) or None,
        instances=billing.statement(charges),
        refusal=next(filter(None, obstacles), None),
    )
    if not advise and not preview.refusal:
        return preview
    return _advised(preview, decay, advice, charges[0].device)


def _usual_decay(device: Device) -> float | None:
    errors = device.two_qubit_errors
    return billing.ROUTING * errors[len(errors) // 2] if errors else None


def _advised(preview: Preview, decay: float | None, advice: Advice, device: Device) -> Preview:
    if decay is None:
        return preview
    epsilon, options = advice(decay, billing.fits(device))
    return replace(preview, best_epsilon=epsilon, best_options=options)


def _too_long(gates: int, settings: Settings) -> str | None:
    most = settings.max_two_qubit_gates
    problem = f"a circuit has {gates:,} two-qubit gates, and max_two_qubit_gates allows {most:,}"
    return problem if gates > most else None


def _too_many(jobs: int, settings: Settings) -> str | None:
    problem = f"its shots would fill {jobs:,} jobs; force=True runs more than {_MAX_JOBS}"
    return problem if jobs > _MAX_JOBS and not settings.force else None


def _too_slow(seconds: float, settings: Settings) -> str | None:
    problem = f"simulating its noise would take about {seconds:.2g} s, past the time limit"
    limit = settings.time_limit
    return f"{problem}, time_limit={limit:g}" if seconds > limit else None


def _erasure(signal: float | None, settings: Settings, what: str = "it") -> str | None:
    if settings.force or not is_erased(signal):
        return None
    left = f"under {MIN_SIGNAL:.0%} of the signal survives"
    return f"noise would erase {what}: {left}; force=True runs it"
