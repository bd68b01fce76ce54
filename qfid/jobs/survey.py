"""Looking a round over before a device is given it: its cost, its signal, and any obstacle."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from qfid.backends.device import Device
from qfid.backends.protocol import MIN_SIGNAL, arranged, is_erased, notices_in
from qfid.backends.settings import Settings
from qfid.backends.templates import pubs_of
from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs import billing, reach
from qfid.jobs.preview import Preview
from qfid.jobs.run import Run
from qfid.jobs.sites import Notify
from qfid.methods.design import Resources
from qfid.methods.request import Request
from qfid.states.apparatus import any_real

_MAX_JOBS = 100
_DEEPEST = "its deepest round"
_HOPELESS = 1e-12  # an estimated signal that not even the best qubits and routing could save


@dataclass(frozen=True, kw_only=True)
class Survey:
    """A preview, before the advice that takes a moment to work out.

    Attributes:
        decay: −ln(signal) for each two-qubit gate before routing. None if noise erases nothing,
            or if the device has no calibration data.
    """

    request: Request
    device: Device
    decay: float | None
    preview: Preview

    def with_advice(self) -> Preview:
        """The preview, with the best accuracy that the device leaves within reach."""
        if self.decay is None:
            return self.preview
        best = reach.best_accuracy(self.request, self.decay, billing.fits(self.device))
        if best is None:
            return replace(self.preview, best_options={})
        return replace(self.preview, best_epsilon=best.epsilon, best_options=best.options)

    def refusal(self) -> RefusedError:
        return RefusedError(
            f"The {self.request.method.name} plan is refused.\n{self.with_advice()}"
        )


def of_hopeless(request: Request, device: Device) -> Survey | None:
    """The survey of a request so hopeless that its circuits are not worth building, if it is."""
    if any_real(request.rho, request.sigma):  # noise cannot erase what it is part of
        return None
    design = request.forecast if request.slow_to_design else request.design
    gates = design.resources.two_qubit_gates
    decay = _median_decay(device)
    signal = None if decay is None else math.exp(-decay * gates)
    too_long = _too_long(gates, device.settings)
    if not too_long and (signal is None or signal >= _HOPELESS or device.settings.force):
        return None
    later = design.adaptive and not too_long
    preview = Preview(
        backend=device.name,
        method=request.method.name,
        two_qubit_gates=gates if decay is None else gates * billing.ROUTING,
        signal=None if later else signal,
        deepest_signal=signal if later else None,
        shots=design.resources.shots,
        refusal=too_long or _erasure(signal, device.settings, what=_DEEPEST if later else "it"),
    )
    return Survey(request=request, device=device, decay=decay, preview=preview)


def of_round(request: Request, run: Run, experiments: Sequence[Experiment]) -> Survey:
    """The survey of a round, from its circuits as the devices would be sent them."""
    settings = run.settings
    descriptions = [run.workload(experiment).description for experiment in experiments]
    tests = [description for description, _ in groupby(descriptions)]  # bases share theirs
    signals = [test["expected_signal"] for test in tests if test["expected_signal"] is not None]
    signal = min(signals, default=None)
    charges = _charges(run, experiments)
    device = charges[0].device

    gates = Resources.of(experiments).two_qubit_gates
    decay = None
    if not any_real(request.rho, request.sigma):
        decay = -math.log(signal) / gates if signal and gates else _median_decay(device)
    deepest_signal = None
    if run.design.adaptive and decay is not None:
        deepest_signal = math.exp(-decay * max(run.design.resources.two_qubit_gates, gates))

    begun = bool(run.readings)
    growth = 1.0
    if run.design.adaptive and not begun:
        growth = max(run.design.resources.shots / sum(each.shots for each in experiments), 1)
    likely_seconds = sum(charge.grown(growth) for charge in charges) if growth > 1 else None
    jobs = sum(charge.jobs for charge in charges)
    obstacles = (
        _erasure(signal, settings),
        _too_long(max(charge.two_qubit_gates for charge in charges), settings),
        _too_many(jobs, settings),
        _too_slow(sum(charge.simulation_seconds for charge in charges), settings),
        _erasure(deepest_signal, settings, what=_DEEPEST),
        billing.over_quota(charges),
        None if begun or settings.force else billing.unwise_start(charges, growth),
    )
    preview = Preview(
        backend=run.backend_name,
        method=request.method.name,
        qubits=tuple(sorted({qubit for test in tests for qubit in test["qubits"]})),
        two_qubit_gates=max(test["two_qubit_gates"] for test in tests),
        depth=max(test["depth"] for test in tests),
        signal=signal,
        deepest_signal=deepest_signal,
        shots=sum(charge.shots for charge in charges),
        jobs=jobs,
        qpu_seconds=sum(charge.seconds for charge in charges) or None,
        likely_qpu_seconds=likely_seconds or None,
        instances=billing.statement(charges),
        notices=notices_in(tests),
        refusal=next((obstacle for obstacle in obstacles if obstacle), None),
    )
    return Survey(request=request, device=device, decay=decay, preview=preview)


def approve(
    request: Request, run: Run, notify: Notify | None, experiments: Sequence[Experiment]
) -> None:
    """Refuse a round that a device should not run, and announce any other."""
    survey = of_round(request, run, experiments)
    if survey.preview.refusal:
        raise survey.refusal()
    notify = notifier(run, notify)
    if notify:
        preview = survey.preview if run.readings else survey.with_advice()
        notify(f"submitting:\n{preview}")


def notifier(run: Run, notify: Notify | None) -> Notify | None:
    """The user's `notify`, or else standard error: what costs money is always announced."""
    if notify is None and any(run.connect(site).paid for site in range(len(run.addresses))):
        return lambda message: print(f"qfid: {message}", file=sys.stderr)
    return notify


def _charges(run: Run, experiments: Sequence[Experiment]) -> list[billing.Charge]:
    charges = []
    for job, parts in run.packed(experiments):
        device = run.connect(job.site)
        assert isinstance(device, Device)
        circuits, _ = arranged([run.workload(experiments[index]) for index in job.experiments])
        charge = billing.Charge(
            device=device,
            jobs=parts,
            shots=job.shots * len(circuits),
            seconds=parts * device.qpu_seconds(circuits, job.shots / parts),
            simulation_seconds=device.simulation_seconds(circuits, job.shots),
            two_qubit_gates=max(pub.circuit.num_nonlocal_gates() for pub in pubs_of(circuits)),
        )
        charges.append(charge)
    return charges


def _median_decay(device: Device) -> float | None:
    """The decay on the device's median coupler, for circuits that have not been routed."""
    errors = device.two_qubit_errors
    return billing.ROUTING * errors[len(errors) // 2] if errors else None


def _too_long(gates: int, settings: Settings) -> str | None:
    most = settings.max_two_qubit_gates
    if gates <= most:
        return None
    return f"a circuit has {gates:,} two-qubit gates, and max_two_qubit_gates allows {most:,}"


def _too_many(jobs: int, settings: Settings) -> str | None:
    if jobs <= _MAX_JOBS or settings.force:
        return None
    return f"its shots would fill {jobs:,} jobs; force=True runs more than {_MAX_JOBS}"


def _too_slow(seconds: float, settings: Settings) -> str | None:
    if seconds <= settings.time_limit:
        return None
    return (
        f"simulating its noise would take about {seconds:.2g} s, past the time limit, "
        f"time_limit={settings.time_limit:g}"
    )


def _erasure(signal: float | None, settings: Settings, *, what: str = "it") -> str | None:
    if settings.force or not is_erased(signal):
        return None
    left = f"under {MIN_SIGNAL:.0%} of the signal survives"
    return f"noise would erase {what}: {left}; force=True runs it"
