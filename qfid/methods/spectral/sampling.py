"""Quantum spectral sampling: repeat phase estimation until the eigenvalues are all collected."""

import math
from collections import Counter
from collections.abc import Generator
from dataclasses import dataclass, replace
from functools import cached_property

from scipy.special import betaincc

from qfid.gates.experiment import Experiment
from qfid.gates.phase_estimation import Evolution, PhaseEstimation
from qfid.methods.design import Round
from qfid.methods.spectral.gaps import Promise, broken
from qfid.states import Oracle, State
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.counts import Counts
from qfid.theory import coupon_draws

_FAILURE_SHARE = 0.01  # of the smallest eigenvalue sought, so that it stands out from failures
_MIN_DRAWS = 1000  # enough to notice an eigenvalue that is drawn twice as often as it should be
_EVENTS = 6  # in each of two stages: too many failures, a miss, and a false alarm


@dataclass(frozen=True)
class Collection:
    """An interval for each eigenvalue found, largest first, and a bound on the weight missed."""

    intervals: tuple[Interval, ...]
    missed_weight: float


@dataclass(frozen=True)
class Sampler:
    """Finds every eigenvalue from `smallest` up, except with probability `risk`."""

    state: State
    promise: Promise
    estimation: PhaseEstimation
    smallest: float
    risk: float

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
    ) -> "Sampler":
        """The sampler with the fewest uses of the state. It may miss a weight of `negligible`."""
        smallest = promise.threshold or max(promise.floor, min(negligible, promise.gap))
        # Readings of one eigenvalue must lie closer together than those of two.
        precision = min(precision, promise.gap / 4.5, promise.band / 2 or 1)
        offered: list[Evolution] = ["exponentiation"]
        if isinstance(state, Oracle):
            offered.append("walk")
        choices = [
            PhaseEstimation.reaching(each, precision, _FAILURE_SHARE * smallest)
            for each in ([evolution] if evolution else offered)
        ]
        return cls(state, promise, min(choices, key=lambda each: each.uses), smallest, risk)

    @cached_property
    def experiment(self) -> Experiment:
        return self.estimation.experiment(self.state)

    def draws_for(self, eigenvalue: float) -> int:
        """The coupon collector's draws, and as many more as it takes to outvote failures."""
        draws = max(coupon_draws(eigenvalue, self.risk / _EVENTS), _MIN_DRAWS)
        while not self._finds(eigenvalue, draws):
            draws += draws // 4
        return draws

    def collect(self) -> Generator[Round, list[Counts], Collection]:
        """Draw for the large eigenvalues, and go on to the smallest only if one may be left."""
        readings: Counter[float] = Counter()
        stages = {self.draws_for(max(self.smallest, each)) for each in (self.promise.gap / 2, 0)}
        for draws in sorted(stages):
            shots = max(math.ceil(draws - readings.total()), 1)
            (counts,) = yield Round([replace(self.experiment, shots=shots)])
            for outcome, count in counts.items():
                readings[self.estimation.eigenvalue(outcome)] += count
            collection = self._read(readings)
            if not collection.missed_weight:
                break
        return collection

    def _read(self, readings: Counter[float]) -> Collection:
        draws, precision = readings.total(), self.estimation.precision
        intervals = []
        for group in self._groups(readings):
            low, high = max(group[0] - precision, 0.0), min(group[-1] + precision, 1.0)
            if high < self.promise.threshold:
                continue
            if low > high:
                raise broken(f"readings from {group[-1]:.3g} to {group[0]:.3g} run together")
            drawn = Tally(sum(readings[each] for each in group), draws)
            least = drawn.interval(self.risk / _EVENTS / 2**self.estimation.bits)[0]
            if least > high + self.estimation.failure:
                raise broken(
                    f"an eigenvalue near {(low + high) / 2:.3g} came up in "
                    f"{drawn.frequency:.0%} of the draws"
                )
            intervals.append((low, high))
        if len(intervals) > self.promise.rank:
            raise self.promise.too_many(len(intervals))
        limit = self.smallest
        while limit <= 1 and not self._finds(limit, draws):
            limit *= 1.25
        unclaimed = max(1 - sum(low for low, _ in intervals), 0.0)
        missed = min(self.promise.missed_weight(len(intervals), limit), unclaimed)
        return Collection(tuple(intervals), missed)

    def _groups(self, readings: Counter[float]) -> list[list[float]]:
        """The readings too frequent to be failures alone, in descending runs of neighbours."""
        failures = self._most_failures(readings.total())
        groups: list[list[float]] = []
        for value in sorted((each for each in readings if readings[each] > failures), reverse=True):
            if not groups or groups[-1][-1] - value > 2 * self.estimation.precision:
                groups.append([])
            groups[-1].append(value)
        return groups

    def _most_failures(self, draws: float) -> int:
        """Bernstein's bound on the failed draws."""
        mean, level = draws * self.estimation.failure, math.log(_EVENTS / self.risk)
        return int(mean + math.sqrt(2 * mean * level) + 2 * level / 3)

    def _finds(self, eigenvalue: float, draws: float) -> bool:
        """Whether all eigenvalues from this one up have a reading that outvotes the failures."""
        too_few = self.estimation.readings * self._most_failures(draws)
        chance = eigenvalue - self.estimation.failure
        miss = betaincc(too_few + 1.0, float(draws - too_few), chance) if draws > too_few else 1
        return bool(miss * min(self.promise.rank, 1 / eigenvalue) <= self.risk / _EVENTS)
