"""Bounds from the means of single Pauli operators, which still say something with few shots."""

import math

import numpy as np

from qfid.methods.measurement.frames import paulis_in
from qfid.methods.measurement.regions import Sample
from qfid.statistics.binomial import Interval, Tally
from qfid.statistics.concentration import chance_ceiling


class Parities:
    """Counts in Pauli bases, pooled for each Pauli operator over all the bases that hold it.

    Attributes:
        places: For each basis, the operators that it holds.
        scores: For each of those, what each outcome counts as, once readout is corrected.
        reach, shots, means: For each operator, its largest score, its shots and its mean score.
    """

    def __init__(self, sample: Sample) -> None:
        self.places, self.scores = paulis_in(sample.frame.labels)
        if sample.readout:
            self.scores = self.scores @ np.linalg.inv(sample.readout.confusion)
        self.basis_shots, self._signs = sample.counts.sum(axis=1), sample.readout is None
        self.reach, self.shots, sums = np.zeros((3, sample.frame.dimension**2))
        self.reach[self.places] = abs(self.scores).max(axis=1)
        np.add.at(self.shots, self.places, self.basis_shots[:, None])
        np.add.at(sums, self.places, sample.counts @ self.scores.T)
        self.means = sums / self.shots.clip(1)

    def range(self, index: int, risk: float) -> Interval:
        """The least and most of one operator's mean. Those of all hold together, but for `risk`."""
        shots, reach, risk = self.shots[index], self.reach[index], risk / len(self.shots)
        if not shots:
            return -1.0, 1.0
        hits = shots * min(max(1 + self.means[index] / reach, 0), 2) / 2
        if self._signs:
            low, high = Tally(round(hits), shots).interval(risk)
        else:
            misses, high = chance_ceiling(np.array([shots - hits, hits]), shots, risk / 2)
            low = 1 - misses
        return max((2 * low - 1) * reach, -1), min((2 * high - 1) * reach, 1)


def least_overlap(rho: Parities, sigma: Parities, risk: float) -> float:
    """Of Tr ρσ, by Hoeffding's lemma on each shot: first those of σ, and then those of ρ."""
    size, level = len(rho.scores), -math.log(risk)
    scores = (sigma.means / rho.shots)[rho.places] @ rho.scores / size
    spread = _any_spread(sigma) + float(rho.basis_shots @ np.ptp(scores, axis=1) ** 2)
    stake = math.sqrt(8 * level / (_any_spread(sigma) + _any_spread(rho) / 2))
    return float(rho.means @ sigma.means) / size - level / stake - stake * spread / 8


def _any_spread(own: Parities) -> float:
    """The most, for any state τ, of the squared ranges of all shots' parts in the mean of τ."""
    size, terms = len(own.scores), (own.reach**2 / own.shots)[own.places[:, 1:]]
    return float(4 * (size - 1) / size**2 * terms.sum(axis=1).max())
