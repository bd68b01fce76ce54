"""The method's two designs: one that measures in rounds, and one for counts that are in hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qfid.gates.experiment import Experiment
from qfid.methods.design import PastExperiment, Record, Resources, Rounds
from qfid.methods.measurement import circuits, findings, schedule
from qfid.methods.measurement.findings import ROUNDING
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import RealState, any_real
from qfid.states.measured import Measured, share_shots
from qfid.statistics.ledger import Ledger
from qfid.tomography.intervals import interval

_REFERENCE = "{} is the reference: it is known exactly, and takes no shots"
_SEPARATE_SHOTS = "no shot serves both rho and sigma"
_SHARED_SHOTS = (
    "rho and sigma come from the same shots, so their errors are not independent: the interval "
    "allows for that, but the estimate and its standard error do not"
)


@dataclass(frozen=True, eq=False)
class _Common:
    """What the two designs share."""

    rho: State
    sigma: State
    options: Options

    @property
    def budget(self) -> dict[str, float]:
        return {"rounding": ROUNDING, "sampling": self.options.epsilon - ROUNDING}

    @property
    def assumptions(self) -> tuple[str, ...]:
        if not any_real(self.rho, self.sigma):
            return ()
        assumptions: list[str] = []
        for name, state in (("rho", self.rho), ("sigma", self.sigma)):
            own = state._assumptions if isinstance(state, RealState) else (_REFERENCE,)
            assumptions += [assumption.format(name) for assumption in own]
        return tuple(assumptions)

    @property
    def remedies(self) -> tuple[str, ...]:
        if self.options.bases == "pauli" and not any_real(self.rho, self.sigma):
            return ('bases="adapted", which takes fewer copies',)
        return ()

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return circuits.fingerprint(experiment)


@dataclass(frozen=True, eq=False)
class RecordedCounts(_Common):
    """Counts in hand, against other counts or a reference. It runs no circuit."""

    adaptive = False

    @property
    def assumptions(self) -> tuple[str, ...]:
        both_recorded = isinstance(self.rho, Measured) and isinstance(self.sigma, Measured)
        if both_recorded and not self._shared:
            return (*super().assumptions, _SEPARATE_SHOTS)
        return super().assumptions

    @property
    def resources(self) -> Resources:
        return Resources.of([])

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        yield from ()
        data = findings.data_in_hand(self.rho, self.sigma)
        finding = findings.RealFinding(data["rho"], data["sigma"], independent=not self._shared)
        ledger = Ledger(self.options.risk)
        proven = interval(data["rho"], data["sigma"], ledger, independent=not self._shared)
        proven = findings.narrowed((0.0, 1.0), proven)
        shortfall = None
        if not findings.is_enough(finding, proven, self.options):
            shortfall = findings.TOO_FEW_RECORDED
        notices = [_SHARED_SHOTS] if self._shared else []
        return findings.conclude(
            finding, proven, self.options, ledger=ledger, shortfall=shortfall, notices=notices
        )

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

    @cached_property
    def _shared(self) -> bool:
        """Whether the two states are known to come from the same shots."""
        if isinstance(self.rho, Measured) and isinstance(self.sigma, Measured):
            return share_shots(self.rho, self.sigma)
        return False


@dataclass(frozen=True, eq=False)
class Measurement(_Common):
    """Rounds of one scheme, which grow until the interval is 2ε wide."""

    scheme: schedule.Scheme

    @property
    def adaptive(self) -> bool:
        return self._first_round.risk < self.options.risk

    @cached_property
    def resources(self) -> Resources:
        """A forecast. The states decide the real cost, and may need ten times more or less."""
        first = Resources.of(self._first_experiments)
        if not self.adaptive:
            return first
        forecast = self.scheme.forecast(schedule.forecast_accuracy(self.options))
        growth = max(forecast.shots / first.shots, 1)
        return replace(
            first,
            copies=_two_digits(first.copies * growth),
            shots=_two_digits(first.shots * growth),
            two_qubit_gates=first.two_qubit_gates + forecast.added_two_qubit_gates,
            extrapolated=True,
        )

    def hardest_experiment(self) -> Experiment:
        return max(self._first_experiments, key=lambda each: each.operation.num_qubits)

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        return schedule.rounds(self.scheme, self.options, records)

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        recovered = self.scheme.recover_rounds(past, self.options.risk)
        return [schedule.record_of(each, proven=(0.0, 1.0)) for each in recovered]

    @cached_property
    def _first_round(self) -> schedule.RoundSpec:
        return self.scheme.first_round(self.options.risk)

    @cached_property
    def _first_experiments(self) -> list[Experiment]:
        return self.scheme.experiments(self._first_round)


def _two_digits(value: float) -> int:
    return int(float(f"{value:.2g}"))
