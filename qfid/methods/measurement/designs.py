"""The design that measures in rounds, and what it shares with that for counts in hand."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods.design import PastExperiment, Record, Resources, Rounds
from qfid.methods.measurement import circuits, schedule
from qfid.methods.measurement.findings import ROUNDING
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import RealState, any_real

MAX_QUBITS = 6

_REFERENCE = "{} is the reference: it is known exactly, and takes no shots"
_WIDE_IDEAL = (
    'wider states need method="uhlmann" with a low rank=R, or method="overlap" if one is pure. '
    "Or name fewer qubits with system=[...]"
)
_WIDE_REAL = (
    "a wider state must be Prepared, and its reference a Clifford circuit for a pure state. Or "
    "name fewer qubits with system=[...]"
)


@dataclass(frozen=True, eq=False)
class MeasurementDesign:
    """What the method's designs share, whether they run circuits or read counts in hand."""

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
class Measurement(MeasurementDesign):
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


def check_width(rho: State, sigma: State) -> None:
    """Refuse states that are too wide to be fitted as matrices."""
    if rho.num_qubits > MAX_QUBITS:
        remedy = _WIDE_REAL if any_real(rho, sigma) else _WIDE_IDEAL
        raise RefusedError(
            f"the measurement method analyses at most {MAX_QUBITS} qubits, and these states have "
            f"{rho.num_qubits}; {remedy}"
        )


def _two_digits(value: float) -> int:
    return int(float(f"{value:.2g}"))
