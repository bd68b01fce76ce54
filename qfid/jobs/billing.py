"""What a run costs in QPU time, who pays for it, and whether they can and will."""

import math
from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from dataclasses import asdict, dataclass, replace
from typing import Any

from qfid.backends.device import MARGIN, SECONDS_TO_LOAD, Device, Payer
from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SHOTS, Job
from qfid.errors import InputError
from qfid.methods.design import ShortageError

Fits = Callable[[int, int, float], bool]
"""Whether the quota pays for a test of these two-qubit gates, shots and signal."""

ROUTING = 2
"""A device's two-qubit gates for each of the plan's, where none has been routed."""

_MAX_OVERRUN = 3  # times its quote, for a paid run without a cap
_FILL = 0.99  # of what a cap leaves, so that rounding shots up seldom takes a round past it
# The five circuits of a mitigated test hold it six times over.
_CIRCUITS = 5
_LENGTHS = 6


@dataclass(frozen=True)
class Cost:
    """Shots, and the seconds that are billed for them: 0 if a device gives no durations."""

    shots: int = 0
    seconds: float = 0.0

    @classmethod
    def of(cls, charges: Sequence["Charge"]) -> "Cost":
        return cls(sum(each.shots for each in charges), sum(each.seconds for each in charges))

    @classmethod
    def spent_on(cls, jobs: Iterable[Job]) -> "Cost":
        """What was sent of these jobs. A failed attempt counts in full, since it may be billed."""
        shots = 0
        seconds = 0.0
        for job in jobs:
            attempts = len(job.earlier) if job.unsent else len(job.earlier) + 1
            shots += attempts * job.shots * job.size
            seconds += attempts * job.seconds
        return cls(shots, seconds)


@dataclass(frozen=True, kw_only=True)
class Charge:
    """What circuits with equal shots take of one device.

    Attributes:
        shots, seconds: Over all the circuits and jobs. The seconds are those that are billed.
        requests, circuits: The provider's own jobs, and the circuits in them.
        simulation_seconds: On this machine, for a device that is simulated.
        two_qubit_gates: Of the longest circuit.
    """

    device: Device
    jobs: int
    shots: int
    seconds: float
    requests: int = 0
    circuits: int = 0
    simulation_seconds: float = 0.0
    two_qubit_gates: int = 0

    @property
    def loading_seconds(self) -> float:
        """The part of the seconds that does not depend on the shots."""
        return SECONDS_TO_LOAD * self.jobs if self.seconds else 0.0

    def grown(self, growth: float) -> "Charge":
        """The charge for a like round with this many times the shots."""
        running_seconds = (self.seconds - self.loading_seconds) * growth
        shots = math.ceil(self.shots * growth)
        return replace(self, shots=shots, seconds=self.loading_seconds + running_seconds)


def bills(charges: Sequence[Charge]) -> dict[Payer, float]:
    """The seconds that each instance pays. Two devices may share one."""
    payers: dict[str, Payer] = {}
    totals: dict[Payer, float] = defaultdict(float)
    for charge in charges:
        payer = charge.device.payer
        if payer:
            totals[payers.setdefault(payer.crn, payer)] += charge.seconds
    return totals


def statement(charges: Sequence[Charge]) -> tuple[dict[str, Any], ...]:
    """Each instance with its share of the seconds, as `Preview.instances` lists them."""
    return tuple(asdict(payer) | {"qpu_seconds": due} for payer, due in bills(charges).items())


def over_quota(charges: Sequence[Charge]) -> ShortageError | None:
    """Why an instance cannot pay for the charges, if one cannot."""
    for payer, due in bills(charges).items():
        problem = payer.shortfall(due)
        if problem:
            return ShortageError(f"the jobs that are due {problem}")
    return None


def over_cap(charges: Sequence[Charge], spent: Cost, cap: float | None) -> ShortageError | None:
    """Why the user's cap does not allow the charges, and how much of them it does allow."""
    due = Cost.of(charges).seconds
    if cap is None or spent.seconds + due <= cap:
        return None
    left = max(cap - spent.seconds, 0)
    loading = sum(charge.loading_seconds for charge in charges)
    affordable = _FILL * (left - loading) / (due - loading) if left > loading else 0.0
    return ShortageError(
        f"the jobs that are due would take about {due:,.1f} s of QPU time, and "
        f"max_qpu_seconds={cap:g} leaves {left:,.1f} s; {_to_allow(spent.seconds + due)}",
        affordable=affordable,
    )


def over_quote(charges: Sequence[Charge], spent: Cost, quote: Cost) -> ShortageError | None:
    """Why a paid run must ask before it goes on, if the charges take it far past its quote."""
    if not any(charge.device.paid for charge in charges):
        return None
    due = Cost.of(charges)
    past = f"which takes the run past {_MAX_OVERRUN} times its quote"
    if all(charge.seconds for charge in charges):
        total = spent.seconds + due.seconds
        if total <= _MAX_OVERRUN * quote.seconds:
            return None
        return ShortageError(
            f"the next round would take about {due.seconds:,.0f} s of QPU time, {past} of "
            f"{quote.seconds:,.0f} s; {_to_allow(total)}"
        )
    if spent.shots + due.shots <= _MAX_OVERRUN * quote.shots:
        return None
    return ShortageError(
        f"the next round would take {due.shots:,} shots, {past} of {quote.shots:,}; "
        'to allow it, pass max_qpu_seconds=float("inf") (--max-qpu-seconds inf)'
    )


def check_priced(charges: Sequence[Charge], cap: float | None) -> None:
    """Reject a cap that cannot be kept to, since a paid device gives nothing to reckon it by."""
    if cap is None or cap == math.inf:
        return
    for charge in charges:
        if charge.device.paid and not charge.seconds:
            raise InputError(
                f"{charge.device.name} does not say how long its shots take, so qfid cannot keep "
                "to max_qpu_seconds; leave it out"
            )


def unwise_start(
    charges: Sequence[Charge], all_rounds: Sequence[Charge], cap: float | None
) -> str | None:
    """Why not to begin. Once a run is begun its rounds are split or moved, to lose nothing."""
    for payer, due in bills(all_rounds).items():
        problem = payer.shortfall(due if cap is None else min(due, cap))
        if problem:
            return (
                f"its likely rounds {problem}; force=True begins it, and max_qpu_seconds fits it "
                "into less"
            )
    for charge in charges:
        job_cap = charge.device.cost_cap
        if job_cap and charge.seconds > job_cap:
            return (
                f"it would take about {charge.seconds:,.0f} s, and the sampler's "
                f"max_execution_time is {job_cap:,} s; force=True splits it into jobs within that"
            )
        due = sum(each.seconds for each in charges if each.device is charge.device)
        left = charge.device.session_seconds
        if left is not None and due > left:
            return (
                f"it would take about {due:,.0f} s, and your batch or session has {left:,.0f} s "
                "left; force=True runs it outside"
            )
    return None


def fits(device: Device) -> Fits:
    """The test of whether the device's quota pays for a plan that has no circuits yet."""
    quota = device.payer.quota_seconds if device.payer else None

    def within_quota(gates: int, shots: int, signal: float) -> bool:
        if quota is None:
            return True
        waiting = _CIRCUITS * device.repetition_delay
        working = _LENGTHS * ROUTING * gates * device.seconds_per_gate
        mitigated_shots = max(shots, MIN_SHOTS) * overhead(signal)
        return mitigated_shots * (waiting + working) + SECONDS_TO_LOAD <= MARGIN * quota

    return within_quota


def _to_allow(total_seconds: float) -> str:
    cap = math.ceil(total_seconds)
    return f"to allow that, pass max_qpu_seconds={cap} (--max-qpu-seconds {cap})"
