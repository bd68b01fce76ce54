"""Designs in which the fidelity is read from the probability of one outcome of one circuit."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, partial
from statistics import median_high
from typing import Any, Self

from qfid.gates import gate_lists
from qfid.gates.experiment import Experiment, amplifier
from qfid.limits import MAX_DEGREE
from qfid.methods import stored_circuit
from qfid.methods.design import Estimate, PastExperiment, Record, Resources, Round, Rounds
from qfid.methods.options import Options
from qfid.polynomials import Approximation, Phases, solve_phases
from qfid.statistics import estimators
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.counts import Counts
from qfid.statistics.scales import Scale

PhasesFor = Callable[[Approximation], Phases]

_REHEARSED_FIDELITIES = (0.13, 0.31, 0.53, 0.74, 0.92)
_SAMPLE_DEGREE = 31
_USUAL_BIAS = 0.25  # of its bound, on average over random states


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

    @classmethod
    def restore(cls, stored: dict[str, Any], options: Options) -> Self:
        return cls(options=options, **stored_circuit.read(stored))

    def stored(self) -> dict[str, Any]:
        return stored_circuit.write(vars(self), self._solved(1))

    def recover_records(self, past: Sequence[PastExperiment]) -> list[Record]:
        return []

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
        return self.options.epsilon - self.bias

    @property
    def budget(self) -> dict[str, float]:
        sources = {**self.under, **self.over}
        shares = {key: (self.under.get(key, 0) + self.over.get(key, 0)) / 2 for key in sources}
        return {key: share for key, share in shares.items() if share} | {
            "sampling": self.sampling_error
        }

    @cached_property
    def cost(self) -> float:
        """Oracle calls and copies in all, up to a factor: what the search for degrees minimises."""
        if self.sampling_error <= 1e-3 * self.options.epsilon:
            return math.inf
        return (self.oracle_calls + self.copies) * self._repeats

    @cached_property
    def resources(self) -> Resources:
        return self._extrapolated(self._forecast()) if self._is_sketch else self._counted()

    def checked(self) -> Self:
        """Itself, unless its estimator cannot reach the accuracy."""
        return self

    def hardest_experiment(self) -> Experiment:
        last = self._forecast()[-1]
        return replace(self._blank(last.power), shots=last.shots)

    def rounds(self, records: Sequence[Record] = ()) -> Rounds:
        schedule = self._schedule()
        step = next(schedule)
        while True:
            (counts,) = yield Round([replace(self._solved(step.power), shots=step.shots)])
            tally = Tally.of_zeros(counts)
            if step.power % 2 == 0:  # all zeros then has probability cos², not sin²
                tally = Tally(tally.shots - tally.hits, tally.shots)
            try:
                step = schedule.send(tally)
            except StopIteration as finished:
                return self._read(finished.value)

    def read_first(self, counts: Counts) -> Estimate:
        return self._read(estimators.read_shots(Tally.of_zeros(counts), self.options.risk))

    def corrected(self, value: float, interval: Interval) -> Estimate:
        """The estimate of F, from one of the value that the circuit measures."""
        under, over, (start, end) = sum(self.under.values()), sum(self.over.values()), interval
        low, high = min(max(start - over, 0.0), 1.0), min(max(end + under, 0.0), 1.0)
        lift = min(_USUAL_BIAS * (under - over), max(1 - value, 0) / 2)
        return Estimate.near(value + lift, (low, high), self.options.epsilon)

    def _read(self, measured: estimators.AngleEstimate) -> Estimate:
        start, end = map(self.scale.value, measured.interval)
        return self.corrected(self.scale.value(measured.angle), (start, end))

    def _schedule(self) -> estimators.Schedule:
        estimator = estimators.amplitude_estimation if self.adaptive else estimators.plain_shots
        return estimator(self.scale, self.sampling_error, self.options.risk)

    @property
    def _repeats(self) -> float:
        return float(self.scale.width(self.sampling_error) ** (-1 if self.adaptive else -2))

    @property
    def _is_sketch(self) -> bool:
        return not all(len(polynomial.coefficients) for polynomial in self.polynomials.values())

    def _forecast(self) -> list[estimators.Round]:
        return estimators.forecast(
            self.scale, self.sampling_error, self.options.risk, amplified=self.adaptive
        )

    def _extrapolated(self, rounds: list[estimators.Round]) -> Resources:
        largest, uses = rounds[-1].power, sum(each.power * each.shots for each in rounds)
        # Gates per call hardly depend on the degrees, so a short circuit tells them.
        short = self.build(partial(_blank_phases, limit=_SAMPLE_DEGREE))
        sample = Resources.of([amplifier(short, has_work=self.has_work)(min(largest, 2))])
        calls = sample.oracle_calls_per_circuit + sample.copies_per_circuit
        return Resources(
            qubits=sample.qubits,
            oracle_calls_per_circuit=largest * self.oracle_calls,
            oracle_calls=uses * self.oracle_calls,
            copies_per_circuit=self.copies,
            copies=uses * self.copies,
            shots=sum(each.shots for each in rounds),
            two_qubit_gates=sample.two_qubit_gates
            * largest
            * (self.oracle_calls + self.copies)
            // calls,
            extrapolated=True,
        )

    def _counted(self) -> Resources:
        """The cost as counted from the circuits of a few likely runs.

        The totals are the dearest run's. A run's largest power is erratic, and the dearest run
        often has the lowest, so the largest circuit is the median of the runs' largest.
        """
        runs = [
            estimators.rehearse(self._schedule(), self.scale.angle(fidelity))
            for fidelity in _REHEARSED_FIDELITIES
        ]
        rounds = max(runs, key=lambda run: sum(each.power * each.shots for each in run))
        totals = Resources.of(replace(self._blank(each.power), shots=each.shots) for each in rounds)
        power = median_high(max(each.power for each in run) for run in runs)
        largest = Resources.of([self._blank(power)])
        return replace(
            largest, oracle_calls=totals.oracle_calls, copies=totals.copies, shots=totals.shots
        )

    @cached_property
    def _blank(self) -> Callable[[int], Experiment]:
        return amplifier(self.build(_blank_phases), has_work=self.has_work)

    @cached_property
    def _solved(self) -> Callable[[int], Experiment]:
        solve = partial(solve_phases, solver=self.options.phase_solver)
        return amplifier(self.build(lambda each: solve(each.coefficients)), has_work=self.has_work)


def _blank_phases(polynomial: Approximation, limit: int = MAX_DEGREE) -> Phases:
    """Blank phases of the polynomial's degree, or of its parity at an odd `limit`."""
    return Phases.blank(min(polynomial.degree, limit - 1 + polynomial.degree % 2))
