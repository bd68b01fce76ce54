"""The bounds for few shots in Pauli bases. docs/proofs/measurement.md proves them."""

import math

import numpy as np

from qfid.statistics.binomial import Floats, Interval, Tally
from qfid.statistics.concentration import chance_ceiling
from qfid.statistics.readout import Readout
from qfid.tomography.pauli import PauliFrame, parity_signs, pauli_means
from qfid.tomography.samples import Reference

_PAULIS_TRIED = 8


class Parities:
    """Counts in Pauli bases, pooled for each Pauli operator over all the bases that measure it.

    Their bounds still say something when the shots are few.

    Attributes:
        scores: By subset of a basis's qubits and outcome, its value once readout is corrected.
        basis_shots: For each basis, its shots.
        reach, shots, means: For each operator, its largest score, its shots and its mean score.
    """

    def __init__(self, frame: PauliFrame, counts: Floats, readout: Readout | None) -> None:
        self.operators = frame.operators
        self.scores = parity_signs(len(frame.bases[0]))
        if readout:
            self.scores = self.scores @ np.linalg.inv(readout.confusion)
        self._corrected = readout is not None
        self.basis_shots = counts.sum(axis=1)
        self.reach = np.zeros(frame.dimension**2)
        self.reach[self.operators] = abs(self.scores).max(axis=1)
        self.shots = np.zeros(frame.dimension**2)
        np.add.at(self.shots, self.operators, self.basis_shots[:, None])
        sums = np.zeros(frame.dimension**2)
        np.add.at(sums, self.operators, counts @ self.scores.T)
        self.means = sums / self.shots.clip(1)

    def range(self, index: int, risk: float) -> Interval:
        """The least and most of one operator's mean. Those of all hold together, but for `risk`."""
        shots = self.shots[index]
        if not shots:
            return -1.0, 1.0
        reach = self.reach[index]
        own_risk = risk / len(self.shots)
        hits = shots * float(np.clip(1 + self.means[index] / reach, 0, 2)) / 2
        if self._corrected:
            most_misses, high = chance_ceiling(np.array([shots - hits, hits]), shots, own_risk / 2)
            low = 1 - most_misses
        else:
            low, high = Tally(round(hits), shots).interval(own_risk)
        return max((2 * low - 1) * reach, -1), min((2 * high - 1) * reach, 1)

    @property
    def worst_spread(self) -> float:
        """The most, for any state τ, of the squared ranges of all shots' parts in the mean of τ."""
        dimension = len(self.scores)
        terms = (self.reach**2 / self.shots)[self.operators[:, 1:]]
        return float(4 * (dimension - 1) / dimension**2 * terms.sum(axis=1).max())


def least_overlap(rho: Parities, sigma: Parities, risk: float) -> float:
    """A floor for Tr ρσ, by Hoeffding's lemma on each shot: first those of σ, then those of ρ."""
    dimension = len(rho.scores)
    level = -math.log(risk)
    scores = (sigma.means / rho.shots)[rho.operators] @ rho.scores / dimension
    spread = sigma.worst_spread + float(rho.basis_shots @ np.ptp(scores, axis=1) ** 2)
    stake = math.sqrt(8 * level / (sigma.worst_spread + rho.worst_spread / 2))
    overlap = float(rho.means @ sigma.means) / dimension
    return overlap - level / stake - stake * spread / 8


def most_by_one_pauli(rho: Parities | Reference, sigma: Parities | Reference, risk: float) -> float:
    """F is at most the fidelity of the two coins that one Pauli operator makes of the states."""
    own_risk = risk / sum(isinstance(state, Parities) for state in (rho, sigma))
    rho_means = _means(rho)
    sigma_means = _means(sigma)

    def angles(state: Parities | Reference, mean: float, index: int) -> Floats:
        ends = state.range(index, own_risk) if isinstance(state, Parities) else (mean, mean)
        return np.arcsin(np.clip(ends, -1, 1))

    widest_angle = 0.0
    for index in np.argsort(-abs(rho_means - sigma_means))[:_PAULIS_TRIED].tolist():
        rho_low, rho_high = angles(rho, rho_means[index], index)
        sigma_low, sigma_high = angles(sigma, sigma_means[index], index)
        widest_angle = max(widest_angle, rho_low - sigma_high, sigma_low - rho_high)
    return math.cos(widest_angle / 2)


def _means(state: Parities | Reference) -> Floats:
    return state.means if isinstance(state, Parities) else pauli_means(state.matrix)
