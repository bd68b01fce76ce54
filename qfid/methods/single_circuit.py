"""Designs in which the fidelity is read from the probability of one outcome of one circuit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from statistics import median_high
from typing import Any, Self

from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment, amplifier
from qfid.limits import MAX_DEGREE
from qfid.methods import stored_circuit
from qfid.methods.design import (
    Estimate,
    LaterRound,
    NoiseOf,
    PastExperiment,
    Record,
    Resources,
    Round,
    Rounds,
)
from qfid.methods.options import Options
from qfid.methods.recovery import RELEASED_ESTIMATOR_TUNING, replayed_records
from qfid.polynomials import Approximation, Phases, solve_phases
from qfid.statistics import estimators
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.counts import Counts
from qfid.statistics.estimators import AngleEstimate, Batch, EstimatorTuning
from qfid.statistics.ledger import Ledger
from qfid.statistics.scales import Scale

PhasesFor = Callable[[Approximation], Phases]

_FORECAST_FIDELITIES = (0.13, 0.31, 0.53, 0.74, 0.92)
_SAMPLE_DEGREE = 31  # high enough to show the gates for each call, and quick to build
_MEAN_BIAS = 0.25  # of its bound, on average over random states
_LEAST_SAMPLING_SHARE = 1e-3  # of epsilon: a design that leaves less counts as impossible


@dataclass(frozen=True, kw_only=True)
class SingleTest:
    """A circuit whose all-zero probability, on `scale`, lies in [F − Σ under, F + Σ over].

    Attributes:
        build: Makes the circuit, given the phases for each polynomial.
        under: By source, the most that the measured value can fall short of F.
        over: By source, the most that it can exceed F.
        oracle_calls: In the circuit, by formula. Likewise `copies`.
        has_work: The circuit's last qubit is a clean work qubit.
    """

    options: Options
    build: Callable[[PhasesFor], Experiment]
    scale: Scale
    oracle_calls: int
    copies: int = 0
    under: Mapping[str, float] = field(default_factory=dict)
    over: Mapping[str, float] = field(default_factory=dict)
    polynomials: Mapping[str, Approximation] = field(default_factory=dict)
    assumptions: tuple[str, ...] = ()
    truncation_bound: float | None = None
    has_work: bool = False
    remedies: tuple[str, ...] = ()
    tuning: EstimatorTuning = field(default_factory=lambda: estimators.TUNING)

    @classmethod
    def restore(cls, stored: dict[str, Any], options: Options) -> Self:
        """The design that `stored` gave this data."""
        return cls(options=options, **stored_circuit.read(stored))

    def stored(self) -> dict[str, Any]:
        return stored_circuit.write(vars(self), self._solved(1))

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        released = replace(self, tuning=RELEASED_ESTIMATOR_TUNING)
        return replayed_records(released.rounds(), past)

    def fingerprint(self, experiment: Experiment) -> dict[str, Any]:
        return gate_lists.fingerprint(experiment, hashed=False)

    @property
    def mitigable(self) -> bool:
        return True

    @property
    def adaptive(self) -> bool:
        return self.options.estimator == "amplitude"

    @cached_property
    def bias(self) -> float:
        """The half-width that the bias adds to the interval."""
        return (sum(self.under.values()) + sum(self.over.values())) / 2

    @property
    def sampling_error(self) -> float:
        """What the bias leaves of epsilon."""
        return self.options.epsilon - self.bias

    @property
    def budget(self) -> dict[str, float]:
        budget = {}
        for source in {**self.under, **self.over}:
            share = (self.under.get(source, 0) + self.over.get(source, 0)) / 2
            if share:
                budget[source] = share
        budget["sampling"] = self.sampling_error
        return budget

    @cached_property
    def cost(self) -> float:
        """Oracle calls and copies in all, up to a factor: what the search for degrees minimises."""
        if self.sampling_error <= _LEAST_SAMPLING_SHARE * self.options.epsilon:
            return math.inf
        return (self.oracle_calls + self.copies) * self._repeats

    @cached_property
    def resources(self) -> Resources:
        if self._is_forecast:
            return self._extrapolated(self._forecast_batches())
        return self._counted()

    def checked(self) -> Self:
        """Itself, unless its estimator cannot reach the accuracy."""
        return self

    def hardest_experiment(self) -> Experiment:
        last = self._forecast_batches()[-1]
        return replace(self._blank(last.power), shots=last.shots)

    def later_rounds(self, noise_of: NoiseOf) -> list[LaterRound]:
        return [LaterRound(batch.shots, batch.power) for batch in self._forecast_batches()[1:]]

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        """One round for each batch of the estimator. Its record is that batch."""
        schedule = self._schedule(_restored_batches(records, self.options.risk))
        batch = next(schedule)
        while True:
            experiment = replace(self._solved(batch.power), shots=batch.shots)
            proven = self.widened(self._values(batch.angles))
            (counts,) = yield Round([experiment], asdict(batch), proven)
            tally = Tally.of_zeros(counts)
            if batch.power % 2 == 0:  # all zeros then has probability cos², not sin²
                tally = Tally(tally.shots - tally.hits, tally.shots)
            try:
                batch = schedule.send(tally)
            except StopIteration as finished:
                return self._read(finished.value)

    def read_first(self, counts: Counts, record: Record | None = None) -> Estimate:
        """The estimate from the first round's counts. Every first round runs the same circuit."""
        return self._read(estimators.read_shots(Tally.of_zeros(counts), self.options.risk))

    def widened(self, interval: Interval) -> Interval:
        """The interval for F, from one for the value that the circuit measures."""
        low, high = interval
        low -= sum(self.over.values())
        high += sum(self.under.values())
        return _clipped(low), _clipped(high)

    def corrected(self, value: float, interval: Interval) -> Estimate:
        """The estimate of F, from one of the value that the circuit measures."""
        net_shortfall = sum(self.under.values()) - sum(self.over.values())
        room = max(1 - value, 0)
        lift = min(_MEAN_BIAS * net_shortfall, room / 2)
        return Estimate.near(value + lift, self.widened(interval), self.options.epsilon)

    def solve(self, polynomial: Approximation) -> Phases:
        """The phases of one of its polynomials."""
        return solve_phases(polynomial.coefficients, solver=self.options.phase_solver)

    def _values(self, angles: Interval) -> Interval:
        low, high = angles
        return self.scale.value(low), self.scale.value(high)

    def _read(self, measured: AngleEstimate) -> Estimate:
        value = self.scale.value(measured.angle)
        estimate = self.corrected(value, self._values(measured.interval))
        return replace(estimate, ledger=measured.ledger)

    def _schedule(self, stored: Sequence[Batch] = ()) -> estimators.Schedule:
        error = self.sampling_error
        risk = self.options.risk
        if self.adaptive:
            return estimators.amplitude_estimation(
                self.scale, error, risk, stored=stored, tuning=self.tuning
            )
        return estimators.plain_shots(self.scale, error, risk, stored=stored)

    @property
    def _repeats(self) -> float:
        """How often a run uses the circuit, up to a factor."""
        exponent = -1 if self.adaptive else -2
        return float(self.scale.width(self.sampling_error) ** exponent)

    @property
    def _is_forecast(self) -> bool:
        return any(len(each.coefficients) == 0 for each in self.polynomials.values())

    def _forecast_batches(self) -> list[Batch]:
        return estimators.forecast(
            self.scale, self.sampling_error, self.options.risk, amplified=self.adaptive
        )

    def _extrapolated(self, batches: list[Batch]) -> Resources:
        """The cost of these batches, by formula."""
        largest_power = batches[-1].power
        uses = estimators.total_uses(batches)
        # Gates per call hardly depend on the degrees, so a short circuit tells them.
        short = self.build(lambda polynomial: _blank_phases(polynomial, limit=_SAMPLE_DEGREE))
        amplified = amplifier(short, has_work=self.has_work)
        sample = Resources.of([amplified(min(largest_power, 2))])
        sample_calls = sample.oracle_calls_per_circuit + sample.copies_per_circuit
        largest_calls = largest_power * (self.oracle_calls + self.copies)
        return Resources(
            qubits=sample.qubits,
            oracle_calls_per_circuit=largest_power * self.oracle_calls,
            oracle_calls=uses * self.oracle_calls,
            copies_per_circuit=self.copies,
            copies=uses * self.copies,
            shots=sum(batch.shots for batch in batches),
            two_qubit_gates=sample.two_qubit_gates * largest_calls // sample_calls,
            extrapolated=True,
        )

    def _counted(self) -> Resources:
        """The cost as counted from the circuits of a few likely runs.

        The totals are the dearest run's. A run's largest power is erratic, and the dearest run
        may have the lowest, so the largest circuit is the median of the runs' largest.
        """
        runs = [
            estimators.forecast_run(self._schedule(), self.scale.angle(fidelity))
            for fidelity in _FORECAST_FIDELITIES
        ]
        dearest = max(runs, key=estimators.total_uses)
        uses = estimators.total_uses(dearest)
        largest_powers = [max(batch.power for batch in run) for run in runs]
        largest = Resources.of([self._blank(median_high(largest_powers))])
        plain = Resources.of([self._blank(1)])
        return replace(
            largest,
            oracle_calls=uses * plain.oracle_calls_per_circuit,
            copies=uses * plain.copies_per_circuit,
            shots=sum(batch.shots for batch in dearest),
        )

    @cached_property
    def _blank(self) -> Callable[[int], Experiment]:
        """By power, the circuit with blank phases: enough to count its gates."""
        return amplifier(self.build(_blank_phases), has_work=self.has_work)

    @cached_property
    def _solved(self) -> Callable[[int], Experiment]:
        """By power, the circuit that runs."""
        return amplifier(self.build(self.solve), has_work=self.has_work)


def _restored_batches(records: Sequence[Record], risk: float) -> list[Batch]:
    """The batches of a job file. It raises `ValueError` if they take more than the whole risk."""
    ledger = Ledger(risk)
    batches = []
    for record in records:
        low, high = record["angles"]
        batch = Batch(
            power=int(record["power"]),
            shots=int(record["shots"]),
            risk=float(record["risk"]),
            last=bool(record["last"]),
            angles=(float(low), float(high)),
        )
        ledger.allot("a stored round", batch.risk)
        batches.append(batch)
    return batches


def _clipped(value: float) -> float:
    return min(max(value, 0.0), 1.0)


def _blank_phases(polynomial: Approximation, *, limit: int = MAX_DEGREE) -> Phases:
    """Blank phases of the polynomial's degree, or of its parity at an odd `limit`."""
    highest = limit if polynomial.degree % 2 else limit - 1
    return Phases.blank(min(polynomial.degree, highest))
