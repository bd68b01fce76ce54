"""Who pays for a round, and whether they can."""

import math
from collections import defaultdict
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from typing import Any

from qfid.backends.device import MARGIN, SECONDS_TO_LOAD, Device, Payer
from qfid.backends.noise.mitigation import overhead
from qfid.backends.protocol import MIN_SHOTS

Fits = Callable[[int, int, float], bool]
"""Whether the quota pays for a test of these two-qubit gates, shots and signal."""

ROUTING = 2
"""A device's two-qubit gates for each of the plan's, where none has been routed."""

_USUAL_ROUNDS = 10
# The five circuits of a mitigated test hold it six times over.
_CIRCUITS, _LENGTHS = 5, 6


@dataclass(frozen=True)
class Charge:
    """The QPU seconds of circuits with equal shots, which go to one device in so many jobs."""

    device: Device
    seconds: float
    jobs: int

    def grown(self, growth: float) -> float:
        """The seconds of a whole run that has this many times the shots."""
        loading = SECONDS_TO_LOAD * self.jobs if self.seconds else 0
        return (self.seconds - loading) * growth + loading * min(growth, _USUAL_ROUNDS)


def bills(charges: Sequence[Charge], growth: float = 1) -> dict[Payer, float]:
    """The seconds that each instance pays. Two devices may share one."""
    payers: dict[str, Payer] = {}
    totals: dict[Payer, float] = defaultdict(float)
    for charge in charges:
        if payer := charge.device.payer:
            totals[payers.setdefault(payer.crn, payer)] += charge.grown(growth)
    return totals


def statement(charges: Sequence[Charge]) -> tuple[dict[str, Any], ...]:
    """`Preview.instances`."""
    return tuple(asdict(payer) | {"qpu_seconds": due} for payer, due in bills(charges).items())


def over_quota(charges: Sequence[Charge]) -> str | None:
    problems = (payer.shortfall(due) for payer, due in bills(charges).items())
    return next((f"its jobs {problem}" for problem in problems if problem), None)


def unwise_start(charges: Sequence[Charge], growth: float) -> str | None:
    """Why not to begin. Once a run is begun its rounds are split or moved, to lose nothing."""
    for payer, due in bills(charges, growth).items():
        if problem := payer.shortfall(due):
            return f"its likely rounds {problem}; force=True begins it"
    for charge in charges:
        if charge.seconds > (cap := charge.device.cost_cap or math.inf):
            return (
                f"it would take about {charge.seconds:,.0f} s, and the sampler's "
                f"max_execution_time is {cap:,} s; force=True splits it into jobs within that"
            )
        due = sum(each.seconds for each in charges if each.device is charge.device)
        if (left := charge.device.session_seconds) is not None and due > left:
            return (
                f"it would take about {due:,.0f} s, and your batch or session has {left:,.0f} s "
                "left; force=True runs it outside"
            )
    return None


def fits(device: Device) -> Fits:
    """For advice on plans that have no circuits yet."""
    quota = device.payer.quota_seconds if device.payer else None

    def within_quota(gates: int, shots: int, signal: float) -> bool:
        if quota is None:
            return True
        each = (
            _CIRCUITS * device.repetition_delay
            + _LENGTHS * ROUTING * gates * device.seconds_per_gate
        )
        return max(shots, MIN_SHOTS) * overhead(signal) * each + SECONDS_TO_LOAD <= MARGIN * quota

    return within_quota
