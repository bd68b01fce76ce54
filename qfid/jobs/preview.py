"""What a run on a device would take and what noise would leave, known before anything is paid."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from qfid import report
from qfid.backends.backends import Device
from qfid.backends.settings import Settings
from qfid.backends.transpiling import two_qubit_errors
from qfid.backends.workload import MIN_SIGNAL, Workload, is_erased, too_many_gates
from qfid.gates.experiment import Experiment
from qfid.jobs import reach
from qfid.jobs.recipe import Recipe
from qfid.methods.design import Resources

_ROUTING = 2  # a device's two-qubit gates for each of the plan's, where none has been routed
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
    best_epsilon: float | None = None
    best_options: Mapping[str, Any] | None = None
    refusal: str | None = None

    def to_dict(self) -> dict[str, Any]:
        """Plain data for JSON. The keys are the attribute names."""
        return asdict(self)

    def _rows(self) -> report.Rows:
        gates, lowered = report.number(self.two_qubit_gates), self.depth is not None
        best = ", ".join(f"{name}={value!r}" for name, value in (self.best_options or {}).items())
        reach = f"about {self.best_epsilon}, with {best}" if best else "none: no plan survives"
        rows = {
            "backend": self.backend,
            "qubits": ", ".join(map(str, self.qubits)),
            "two-qubit gates": gates if lowered else f"about {gates}",
            "depth": lowered and report.number(self.depth or 0),
            "expected signal": report.share(self.signal),
            "in the deepest round": report.share(self.deepest_signal),
            "shots": report.number(self.shots) + (f" in {self.jobs:,} job(s)" if self.jobs else ""),
            "QPU time": self.qpu_seconds and f"about {self.qpu_seconds:,.0f} s",
            "best epsilon here": self.best_options is not None and reach,
            "refused": self.refusal,
        }
        return [(label, str(value)) for label, value in rows.items() if value]


def survey(
    recipe: Recipe,
    experiments: Callable[[], Sequence[Experiment]],
    prepare: Callable[[Experiment], Workload],
    device: Device,
    settings: Settings,
    *,
    advise: bool,
) -> Preview:
    """The preview of a round. Its experiments are not even built if the plan is hopeless.

    The search for the best accuracy takes a moment: it is made if refusing or told to `advise`.
    """
    cost = (recipe.sketch if recipe.slow else recipe.design).resources
    errors = two_qubit_errors(device.target) if device.noisy and device.target else []
    decay = _ROUTING * errors[len(errors) // 2] if errors else None
    preview = _estimated(cost, decay, device, settings)
    too_long = cost.two_qubit_gates > settings.max_two_qubit_gates
    hopeless = preview.signal is not None and preview.signal < _HOPELESS and not settings.force
    if not too_long and not hopeless:
        chosen = experiments()
        preview = _lowered(list(map(prepare, chosen)), device, settings)
        planned = Resources.of(chosen).two_qubit_gates
        if preview.signal and planned:
            decay = -math.log(preview.signal) / planned
        if recipe.sketch.adaptive and decay is not None:
            deepest = math.exp(-decay * max(cost.two_qubit_gates, planned))
            refusal = preview.refusal or _erasure(deepest, settings, _DEEPEST)
            preview = replace(preview, deepest_signal=deepest, refusal=refusal)
    elif recipe.sketch.adaptive and not too_long:
        refusal = _erasure(preview.signal, settings, _DEEPEST)
        preview = replace(preview, signal=None, deepest_signal=preview.signal, refusal=refusal)
    if decay is None or not (advise or preview.refusal):
        return preview
    epsilon, options = reach.best_accuracy(recipe, decay)
    return replace(preview, best_epsilon=epsilon, best_options=options)


def _estimated(cost: Resources, decay: float | None, device: Device, settings: Settings) -> Preview:
    gates = cost.two_qubit_gates * (1 if decay is None else _ROUTING)
    signal = None if decay is None else math.exp(-decay * cost.two_qubit_gates)
    refusal = _erasure(signal, settings)
    if cost.two_qubit_gates > settings.max_two_qubit_gates:
        refusal = too_many_gates(cost.two_qubit_gates, settings)
    return Preview(
        backend=device.name, two_qubit_gates=gates, signal=signal, shots=cost.shots, refusal=refusal
    )


def _lowered(workloads: Sequence[Workload], device: Device, settings: Settings) -> Preview:
    signal = min((each.signal for each in workloads if each.signal is not None), default=None)
    obstacles = [_erasure(signal, settings), *(w.obstacle(device, settings) for w in workloads)]
    return Preview(
        backend=device.name,
        qubits=tuple(sorted({qubit for each in workloads for qubit in each.test.qubits})),
        two_qubit_gates=max(each.test.two_qubit_gates for each in workloads),
        depth=max(each.circuits["test"].depth() for each in workloads),
        signal=signal,
        shots=sum(each.shots * len(each.circuits) for each in workloads),
        jobs=sum(each.jobs for each in workloads),
        qpu_seconds=sum(each.qpu_seconds or 0 for each in workloads) or None,
        refusal=next(filter(None, obstacles), None),
    )


def _erasure(signal: float | None, settings: Settings, what: str = "it") -> str | None:
    if settings.force or not is_erased(signal):
        return None
    return f"noise would erase {what}: under {MIN_SIGNAL:.0%} of the signal survives; force runs it"
