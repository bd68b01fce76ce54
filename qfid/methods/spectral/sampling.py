"""Quantum spectral sampling: repeat phase estimation until the eigenvalues are all collected."""

import math
from collections import Counter
from collections.abc import Generator, Sequence
from dataclasses import asdict, dataclass, replace
from functools import cached_property

from scipy.special import betaincc

from qfid.gates.experiment import Experiment
from qfid.gates.phase_estimation import Evolution, PhaseEstimation
from qfid.methods.design import Record, Round
from qfid.methods.spectral.gaps import Promise, broken
from qfid.methods.spectral.tuning import TUNING, SpectralTuning
from qfid.states import Oracle, State
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.counts import Counts
from qfid.theory import coupon_draws

DRAWS = "draws"
"""What the record of a round of sampling says that it measures."""

_STAGES = 2
_EVENTS = 3 * _STAGES  # in each stage: too many failures, a miss, and a false alarm
_SEARCH_STEP = 1.25  # the ratio of the eigenvalues that are tried as the smallest one found


@dataclass(frozen=True)
class Collection:
    """An interval for each eigenvalue found, largest first, and a bound on the weight missed."""

    intervals: tuple[Interval, ...]
    missed_weight: float


@dataclass(frozen=True, kw_only=True)
class EigenvalueSampler:
    """Draws that find every eigenvalue from `smallest` up, except with probability `risk`."""

    state: State
    promise: Promise
    estimation: PhaseEstimation
    smallest: float
    risk: float
    min_draws: int

    @classmethod
    def cheapest(
        cls,
        state: State,
        promise: Promise,
        *,
        precision: float,
        negligible: float,
        risk: float,
        evolution: Evolution | None = None,
        tuning: SpectralTuning = TUNING,
    ) -> "EigenvalueSampler":
        """The sampler with the fewest uses of the state. It may miss a weight of `negligible`."""
        smallest = promise.threshold or max(promise.floor, min(negligible, promise.gap))
        precision = min(precision, promise.gap / tuning.gap_over_precision)
        if promise.band:
            precision = min(precision, promise.band / 2)
        offered: list[Evolution] = [evolution or "exponentiation"]
        if evolution is None and isinstance(state, Oracle):
            offered.append("walk")
        failure = tuning.failure_share * smallest
        choices = [PhaseEstimation.reaching(each, precision, failure) for each in offered]
        return cls(
            state=state,
            promise=promise,
            estimation=min(choices, key=lambda each: each.uses),
            smallest=smallest,
            risk=risk,
            min_draws=tuning.min_draws,
        )

    def restored(self, record: Record) -> "EigenvalueSampler":
        """The sampler of the same state that made this record."""
        return replace(
            self,
            estimation=PhaseEstimation(**record["estimation"]),
            smallest=float(record["smallest"]),
            risk=_STAGES * float(record["risk"]),
        )

    @cached_property
    def experiment(self) -> Experiment:
        return self.estimation.experiment(self.state)

    def draws_for(self, eigenvalue: float) -> int:
        """The coupon collector's draws, and as many more as it takes to outvote failures."""
        draws = max(coupon_draws(eigenvalue, self.risk / _EVENTS), self.min_draws)
        while not self.finds(eigenvalue, draws):
            draws += max(draws // 4, 1)
        return draws

    def collect(
        self, stored_shots: Sequence[int] = ()
    ) -> Generator[Round, list[Counts], Collection]:
        """Draw for the large eigenvalues, and go on to the smallest only if one may be left.

        `stored_shots` has those of the stages that a job file holds.
        """
        all_draws = self.draws_for(self.smallest)
        if stored_shots:
            shots = stored_shots[0]
        else:
            large = max(self.smallest, self.promise.gap / 2)
            shots = min(self.draws_for(large), all_draws)
        readings = yield from self._draw(shots)
        collection = self._read(readings)

        if len(stored_shots) > 1:
            shots = stored_shots[1]
        elif collection.missed_weight and shots < all_draws:
            shots = max(math.ceil(all_draws - readings.total()), 1)
        else:
            return collection
        more = yield from self._draw(shots)
        return self._read(readings + more)

    def most_failures(self, draws: float) -> int:
        """Bernstein's bound on the failed draws."""
        mean = draws * self.estimation.failure
        level = math.log(_EVENTS / self.risk)
        return int(mean + math.sqrt(2 * mean * level) + 2 * level / 3)

    def finds(self, eigenvalue: float, draws: float) -> bool:
        """Whether all eigenvalues from this one up have a reading that outvotes the failures."""
        too_few = self.estimation.readings * self.most_failures(draws)
        chance = eigenvalue - self.estimation.failure
        miss = 1.0
        if draws > too_few:
            miss = betaincc(too_few + 1.0, float(draws - too_few), chance)
        most_eigenvalues = min(self.promise.rank, 1 / eigenvalue)
        return bool(miss * most_eigenvalues <= self.risk / _EVENTS)

    def _draw(self, shots: int) -> Generator[Round, list[Counts], Counter[float]]:
        """One stage. It returns how often each value was read."""
        record = {
            "measures": DRAWS,
            "estimation": asdict(self.estimation),
            "smallest": self.smallest,
            "shots": shots,
            "risk": self.risk / _STAGES,
        }
        (counts,) = yield Round([replace(self.experiment, shots=shots)], record)
        readings: Counter[float] = Counter()
        for outcome, count in counts.items():
            readings[self.estimation.eigenvalue(outcome)] += count
        return readings

    def _read(self, readings: Counter[float]) -> Collection:
        """What the readings prove. It raises if they show that the promises are broken."""
        draws = readings.total()
        intervals = []
        for group in self._groups(readings):
            low = max(group[0] - self.estimation.precision, 0.0)
            high = min(group[-1] + self.estimation.precision, 1.0)
            if high < self.promise.threshold:
                continue
            if low > high:
                raise broken(f"readings from {group[-1]:.3g} to {group[0]:.3g} run together")
            drawn = Tally(sum(readings[value] for value in group), draws)
            self._check_frequency((low, high), drawn)
            intervals.append((low, high))
        if len(intervals) > self.promise.rank:
            raise self.promise.too_many(len(intervals))
        return Collection(tuple(intervals), self._missed_weight(intervals, draws))

    def _groups(self, readings: Counter[float]) -> list[list[float]]:
        """The readings too frequent to be failures alone, in descending runs of neighbours."""
        failures = self.most_failures(readings.total())
        frequent = [value for value, count in readings.items() if count > failures]
        groups: list[list[float]] = []
        for value in sorted(frequent, reverse=True):
            if not groups or groups[-1][-1] - value > 2 * self.estimation.precision:
                groups.append([])
            groups[-1].append(value)
        return groups

    def _check_frequency(self, interval: Interval, drawn: Tally) -> None:
        """Raise if an eigenvalue was drawn more often than a single one can be."""
        low, high = interval
        risk = self.risk / _EVENTS / 2**self.estimation.bits
        least_chance, _ = drawn.interval(risk)
        if least_chance > high + self.estimation.failure:
            raise broken(
                f"an eigenvalue near {(low + high) / 2:.3g} came up in "
                f"{drawn.frequency:.0%} of the draws"
            )

    def _missed_weight(self, intervals: list[Interval], draws: float) -> float:
        found_from = self.smallest
        while found_from <= 1 and not self.finds(found_from, draws):
            found_from *= _SEARCH_STEP
        unclaimed = max(1 - sum(low for low, _ in intervals), 0.0)
        return min(self.promise.missed_weight(len(intervals), found_from), unclaimed)
