"""How far the true readout may be from its calibration, and what that does to counts and scores.

docs/proofs/measurement.md has the proof, under "Readout", and the symbols.
"""

from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Self

import numpy as np

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout


@dataclass(frozen=True, eq=False)
class Miscalibration:
    """Bounds on the matrix K, which takes the chances as they are read to those that are assumed.

    Attributes:
        sizes: For each qubit, the most of |e| and of |f|.
    """

    sizes: Floats

    @classmethod
    def of(cls, readout: Readout, risk: float) -> Self | None:
        """The bounds that a calibration proves. None if some qubit may show nothing at all."""
        margins = readout.margins(risk)
        least_contrasts = readout.contrasts - margins.sum(axis=1)
        if least_contrasts.min() <= 0:
            return None
        most_errors = readout.errors + margins
        return cls((margins + margins[:, ::-1] * most_errors) / least_contrasts[:, None])

    def first_order(self, counts: Floats) -> Floats:
        """A stack of changes to the counts. K makes their sum, with factors in [−1, 1]."""
        changes = []
        for qubit, (up, down) in enumerate(self.sizes):
            for flip in ([[up, 0], [-up, 0]], [[0, -down], [0, down]]):
                changes.append(counts @ self._on_qubit(np.array(flip), qubit).T)
        return np.array(changes)

    def higher_orders(self, counts: Floats) -> Floats:
        """For each outcome, the most by which K changes the counts beyond the first order."""
        rest = self._envelope - np.eye(len(self._envelope))
        for qubit, sizes in enumerate(self.sizes):
            rest -= self._on_qubit(np.array([sizes, sizes]), qubit)
        return counts @ rest.clip(0).T

    def slack(self, scores: Floats) -> Floats:
        """For each outcome, the most by which its unbiased score differs from this one."""
        return abs(scores) @ self._envelope - abs(scores)

    def inflated(self, variances: Floats) -> Floats:
        """Weights for the squared scores, which bound these weights on the unbiased ones."""
        return (variances * self._envelope.sum(axis=0)) @ self._envelope.T

    @cached_property
    def _envelope(self) -> Floats:
        """The matrix K̄, whose entries bound those of K in size."""
        each_qubit = [np.eye(2) + sizes for sizes in self.sizes]
        return reduce(np.kron, each_qubit[::-1])

    def _on_qubit(self, matrix: Floats, qubit: int) -> Floats:
        above = np.eye(2 ** (len(self.sizes) - 1 - qubit))
        return np.asarray(np.kron(above, np.kron(matrix, np.eye(2**qubit))), dtype=float)
