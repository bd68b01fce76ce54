"""The measurement method: one copy of one state at a time, in bases that later rounds refine.

This folder decides which settings to measure next, and when to stop. What their counts prove is
worked out in `qfid.tomography`.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

from qfid.errors import InputError, RefusedError
from qfid.gates.experiment import Experiment
from qfid.methods import promises
from qfid.methods.design import LaterRound, NoiseOf, PastExperiment, Record, Resources, Rounds
from qfid.methods.measurement import schedule, schemes
from qfid.methods.measurement.circuits import sources_of
from qfid.methods.measurement.designs import MeasurementDesign
from qfid.methods.measurement.recorded import RecordedCounts
from qfid.methods.options import Options
from qfid.states import State
from qfid.states.apparatus import any_real
from qfid.states.measured import Measured

LEAST_EPSILON = 1e-6


@dataclass(frozen=True, eq=False)
class Measurement(MeasurementDesign):
    """Rounds of one scheme, which grow until the interval is 2ε wide."""

    @cached_property
    def scheme(self) -> schedule.Scheme:
        """The scheme of a new run. It is made late, since a wide target takes seconds."""
        return schemes.scheme_for(self.rho, self.sigma, self.options)

    @property
    def adaptive(self) -> bool:
        """Whether more than one round may be needed. Only recorded counts can rule that out."""
        if not any(isinstance(state, Measured) for state in (self.rho, self.sigma)):
            return True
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

    def later_rounds(self, noise_of: NoiseOf) -> list[LaterRound]:
        noise = {}
        for name, source in sources_of(self.rho, self.sigma).items():
            if source.on_device:
                expected = noise_of(source.in_pauli_basis("Z" * self.rho.num_qubits, shots=1))
                if expected:
                    noise[name] = expected
        forecast = self.scheme.forecast(schedule.forecast_accuracy(self.options), noise)
        shots = forecast.shots - sum(each.shots for each in self._first_experiments)
        if shots <= 0:
            return []
        count = forecast.rounds - 1
        return [LaterRound(shots / count) for _ in range(count)]

    def hardest_experiment(self) -> Experiment:
        return max(self._first_experiments, key=lambda each: each.operation.num_qubits)

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        if not records:
            return schedule.rounds(self.scheme, self.options)
        scheme = schemes.scheme_of_record(self.rho, self.sigma, self.options, records[0])
        return schedule.rounds(scheme, self.options, records)

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        scheme = schemes.scheme_of_version_2(self.rho, self.sigma, self.options)
        recovered = scheme.recover_rounds(past, self.options.risk)
        return [schedule.record_of(each, proven=(0.0, 1.0)) for each in recovered]

    @cached_property
    def _first_round(self) -> schedule.RoundSpec:
        return self.scheme.first_round(self.options.risk)

    @cached_property
    def _first_experiments(self) -> list[Experiment]:
        return self.scheme.experiments(self._first_round)


def design(
    rho: State, sigma: State, options: Options, *, forecast: bool
) -> Measurement | RecordedCounts:
    """The design that measures these states. It is so quick that its forecast is itself."""
    _check_options(rho, sigma, options)
    if not sources_of(rho, sigma):
        return RecordedCounts(rho, sigma, options)
    return Measurement(rho, sigma, options)


def _two_digits(value: float) -> int:
    return int(float(f"{value:.2g}"))


def _check_options(rho: State, sigma: State, options: Options) -> None:
    if options.threshold is not None:
        raise InputError("the measurement method truncates nothing; leave out threshold")
    if options.estimator != "shots":
        raise InputError(
            "the measurement method never runs a preparation backwards; use the shots estimator"
        )
    # The matrices' round-off has taken up to half of the epsilon that the user asked for.
    round_off = rho._definition.round_off + sigma._definition.round_off
    asked = options.epsilon + min(round_off, options.epsilon)
    if asked < LEAST_EPSILON * (1 - 1e-9):
        raise RefusedError(f"the measurement method reaches epsilon={LEAST_EPSILON:g} at best")
    if not any_real(rho, sigma):
        promises.check(rho, sigma, options)
    elif options.bases == "adapted":
        raise InputError(
            "the noise of adapted bases would pass as part of a Prepared or Measured state; "
            "leave out bases"
        )
