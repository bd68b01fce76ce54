"""Looking a round over before a device is given it: its cost, its signal, and any obstacle."""

import math
import sys
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import groupby

from qfid.backends import progress
from qfid.backends.device import Device
from qfid.backends.protocol import MIN_SIGNAL, is_erased, notices_in
from qfid.backends.settings import Settings
from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.jobs import billing, quote, reach
from qfid.jobs.billing import Charge, Cost
from qfid.jobs.preview import Preview
from qfid.jobs.run import Run
from qfid.jobs.sites import Notify
from qfid.methods.design import Resources, ShortageError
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
        shortage: The obstacle, if it is only a lack of money or time.
        quote: Of all the likely rounds, if this is the first.
    """

    request: Request
    device: Device
    decay: float | None
    preview: Preview
    shortage: ShortageError | None = None
    quote: Cost | None = None

    def with_advice(self) -> Preview:
        """The preview, with the best accuracy that the device leaves within reach."""
        if self.decay is None:
            return self.preview
        best = reach.best_accuracy(self.request, self.decay, billing.fits(self.device))
        if best is None:
            return replace(self.preview, best_options={})
        return replace(self.preview, best_epsilon=best.epsilon, best_options=best.options)

    def refusal(self) -> RefusedError:
        """The error for a run that cannot begin, with the whole preview."""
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
    charges = quote.charges_of(run, experiments)
    billing.check_priced(charges, settings.max_qpu_seconds)
    device = charges[0].device

    gates = Resources.of(experiments).two_qubit_gates
    decay = None
    if not any_real(request.rho, request.sigma):
        decay = -math.log(signal) / gates if signal and gates else _median_decay(device)
    deepest_signal = None
    if run.design.adaptive and decay is not None:
        deepest_signal = math.exp(-decay * max(run.design.resources.two_qubit_gates, gates))

    jobs = sum(charge.jobs for charge in charges)
    begun = bool(run.readings)
    outlook = _Outlook() if begun else _outlook(run, experiments, charges, signal=signal)
    shortage = _shortage(run, charges)
    obstacles = (
        _erasure(signal, settings),
        _too_long(max(charge.two_qubit_gates for charge in charges), settings),
        None if begun else _too_many(jobs, settings),
        None if begun else _too_slow(sum(each.simulation_seconds for each in charges), settings),
        _erasure(deepest_signal, settings, what=_DEEPEST),
    )
    obstacle = next((each for each in obstacles if each), None)
    if obstacle:
        shortage = None
    elif shortage:
        obstacle = str(shortage)
    elif not settings.force:
        obstacle = outlook.obstacle
    likely = outlook.cost if run.design.adaptive and outlook.rounds else None
    preview = Preview(
        backend=run.backend_name,
        method=request.method.name,
        qubits=tuple(sorted({qubit for test in tests for qubit in test["qubits"]})),
        two_qubit_gates=max(test["two_qubit_gates"] for test in tests),
        depth=max(test["depth"] for test in tests),
        signal=signal,
        deepest_signal=deepest_signal,
        shots=sum(charge.shots for charge in charges),
        jobs=sum(charge.requests for charge in charges),
        circuits=sum(charge.circuits for charge in charges),
        qpu_seconds=sum(charge.seconds for charge in charges) or None,
        rounds=outlook.rounds,
        likely_shots=likely.shots if likely else None,
        likely_qpu_seconds=likely.seconds if likely and likely.seconds else None,
        instances=billing.statement(charges),
        notices=(*notices_in(tests), *_cap_notices(run, outlook.cost)),
        refusal=obstacle,
    )
    return Survey(
        request=request,
        device=device,
        decay=decay,
        preview=preview,
        shortage=shortage,
        quote=outlook.cost,
    )


def approve(
    request: Request, run: Run, notify: Notify | None, experiments: Sequence[Experiment]
) -> None:
    """Refuse a round that a device should not run, and announce any other."""
    survey = of_round(request, run, experiments)
    begun = bool(run.readings)
    if survey.preview.refusal:
        if not begun:
            raise survey.refusal()
        # The reason goes alone, since a design may put it into a notice.
        raise survey.shortage or RefusedError(survey.preview.refusal)
    if not begun:
        run.quote = survey.quote
    notify = notifier(run, notify)
    if notify:
        preview = survey.preview if begun else survey.with_advice()
        notify(f"submitting:\n{preview}")


def notifier(run: Run, notify: Notify | None) -> Notify | None:
    """The user's `notify`, or else standard error: what costs money is always announced."""
    paid = notify is None and any(run.connect(site).paid for site in range(len(run.addresses)))
    return beside_progress(_print_notice if paid else notify)


def beside_progress(notify: Notify | None) -> Notify | None:
    """The same function, whose messages do not run into the line of progress."""
    if notify is None:
        return None

    def notify_apart(message: str) -> None:
        with progress.hidden():
            notify(message)

    return notify_apart


def _print_notice(message: str) -> None:
    print(f"qfid: {message}", file=sys.stderr)


@dataclass(frozen=True, kw_only=True)
class _Outlook:
    """The likely rounds of a run that has not begun, their cost, and any reason not to begin."""

    rounds: int | None = None
    cost: Cost | None = None
    obstacle: str | None = None


def _outlook(
    run: Run, first: Sequence[Experiment], charges: Sequence[Charge], *, signal: float | None
) -> _Outlook:
    try:
        growths = quote.later_growths(run, first, signal=signal)
    except RefusedError as refusal:
        if run.settings.max_qpu_seconds is not None:  # the run will end at its cap
            return _Outlook()
        remedy = "ask for a larger epsilon, or take the interval that max_qpu_seconds buys"
        obstacle = f"with this device's noise, {refusal}; {remedy}"
        return _Outlook(cost=Cost.of(charges), obstacle=obstacle)
    later = [charge.grown(growth) for growth in growths for charge in charges]
    all_rounds = [*charges, *later]
    return _Outlook(
        rounds=1 + len(growths),
        cost=Cost.of(all_rounds),
        obstacle=billing.unwise_start(charges, all_rounds, run.settings.max_qpu_seconds),
    )


def _shortage(run: Run, charges: Sequence[Charge]) -> ShortageError | None:
    """Why there is not the money or the time for a round. A cap comes first, to fit it to that."""
    settings = run.settings
    spent = Cost.spent_on(run.jobs)
    shortage = billing.over_cap(charges, spent, settings.max_qpu_seconds)
    if run.quote and settings.max_qpu_seconds is None:
        shortage = billing.over_quote(charges, spent, run.quote)
    shortage = shortage or billing.over_quota(charges)
    if run.readings and not shortage:
        seconds = sum(charge.simulation_seconds for charge in charges)
        shortage = run.clock.too_slow(seconds, limit=settings.time_limit)
    jobs = sum(charge.jobs for charge in charges)
    too_many = _too_many(jobs, settings)
    if run.readings and too_many and not shortage:
        shortage = ShortageError(too_many)
    if shortage and settings.shots:
        shortage.affordable = 0.0  # the user has fixed the shots
    return shortage


def _cap_notices(run: Run, likely: Cost | None) -> list[str]:
    """A notice, if the cap is likely to leave the interval wider than was asked for."""
    cap = run.settings.max_qpu_seconds
    if run.thinning_notice:
        return [run.thinning_notice]
    if cap is not None and likely and cap < likely.seconds:
        return [f"max_qpu_seconds={cap:g} is less than the quote, so expect a wider interval"]
    return []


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
