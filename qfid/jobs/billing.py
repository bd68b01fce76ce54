"""Who pays for a round, and whether they can."""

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

_LIKELY_ROUNDS = 10
# The five circuits of a mitigated test hold it six times over.
_CIRCUITS = 5
_LENGTHS = 6


@dataclass(frozen=True, kw_only=True)
class Charge:
    """What circuits with equal shots take of one device.

    Attributes:
        shots, seconds: Over all the circuits and jobs. The seconds are those that are billed.
        simulation_seconds: On this machine, for a device that is simulated.
        two_qubit_gates: Of the longest circuit.
    """

    device: Device
    jobs: int
    shots: int
    seconds: float
    simulation_seconds: float
    two_qubit_gates: int

    def grown(self, growth: float) -> float:
        """The seconds of a whole run that has this many times the shots."""
        loading = SECONDS_TO_LOAD * self.jobs if self.seconds else 0
        return (self.seconds - loading) * growth + loading * min(growth, _LIKELY_ROUNDS)


def bills(charges: Sequence[Charge], growth: float = 1) -> dict[Payer, float]:
    """The seconds that each instance pays. Two devices may share one."""
    payers: dict[str, Payer] = {}
    totals: dict[Payer, float] = defaultdict(float)
    for charge in charges:
        payer = charge.device.payer
        if payer:
            totals[payers.setdefault(payer.crn, payer)] += charge.grown(growth)
    return totals


def statement(charges: Sequence[Charge]) -> tuple[dict[str, Any], ...]:
    """Each instance with its share of the seconds, as `Preview.instances` lists them."""
    return tuple(asdict(payer) | {"qpu_seconds": due} for payer, due in bills(charges).items())


def over_quota(charges: Sequence[Charge]) -> str | None:
    """Why an instance cannot pay for the charges, if one cannot."""
    for payer, due in bills(charges).items():
        problem = payer.shortfall(due)
        if problem:
            return f"its jobs {problem}"
    return None


def unwise_start(charges: Sequence[Charge], growth: float) -> str | None:
    """Why not to begin. Once a run is begun its rounds are split or moved, to lose nothing."""
    for payer, due in bills(charges, growth).items():
        problem = payer.shortfall(due)
        if problem:
            return f"its likely rounds {problem}; force=True begins it"
    for charge in charges:
        cap = charge.device.cost_cap
        if cap and charge.seconds > cap:
            return (
                f"it would take about {charge.seconds:,.0f} s, and the sampler's "
                f"max_execution_time is {cap:,} s; force=True splits it into jobs within that"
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
