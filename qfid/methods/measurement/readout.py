"""Readout errors, and how far their calibration may be off. See docs/proofs/measurement.md."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np

from qfid.errors import RefusedError
from qfid.statistics.binomial import Floats, Tally
from qfid.statistics.counts import Counts

_MIN_CONTRAST = 0.2


@dataclass(frozen=True, eq=False)
class Readout:
    """Each qubit is misread independently of the others.

    Attributes:
        errors: For each qubit, the chances that 0 is read as 1, and that 1 is read as 0.
        shots: Of the two calibration circuits. None if the errors are known exactly.
    """

    errors: Floats
    shots: tuple[float, float] | None = None

    @classmethod
    def calibrated(cls, counts: Sequence[Counts]) -> Self:
        """From the counts of circuits that prepare all zeros and all ones, in turn."""
        tables = [[bits_of(each) for each in counts[start::2]] for start in (0, 1)]
        ones = [sum(shots @ bits for bits, shots in each) for each in tables]
        first, second = (sum(float(shots.sum()) for _, shots in each) for each in tables)
        made = cls(np.column_stack([ones[0] / first, 1 - ones[1] / second]), (first, second))
        if made.contrasts.min() < _MIN_CONTRAST:
            raise RefusedError(
                f"the readout of the system's qubit {made.contrasts.argmin()} can hardly tell 0 "
                "from 1; choose other qubits with Prepared(..., qubits=[...])"
            )
        return made

    @property
    def contrasts(self) -> Floats:
        return 1 - self.errors.sum(axis=1)

    @property
    def confusion(self) -> Floats:
        """The matrix from the chances of true outcomes to those of read ones."""
        flips = [[[1 - up, down], [up, 1 - down]] for up, down in self.errors[::-1]]
        return reduce(np.kron, np.array(flips))

    @property
    def scores(self) -> Floats:
        """For each qubit, what a read 0 and a read 1 count as, so that the mean is that of Z."""
        offsets = np.diff(self.errors)
        return (np.array([1, -1]) - offsets) / self.contrasts[:, None]

    def margins(self, risk: float) -> Floats:
        """The most by which each of `errors` is off."""
        if self.shots is None:
            return np.zeros_like(self.errors)
        ends = [
            Tally(round(error * shots), shots).interval(risk / self.errors.size)
            for pair in self.errors
            for error, shots in zip(pair, self.shots, strict=True)
        ]
        return abs(np.reshape(ends, (-1, 2, 2)) - self.errors[..., None]).max(axis=2)

    def parity_bias(self, risk: float) -> float:
        """The most by which the calibration moves a mean of products of `scores`."""
        assert self.shots is not None
        margins, level = self.margins(risk / 4), math.log(8 / 3 / risk)
        factors = 2 * margins.max(axis=1) / self.contrasts
        if factors.max() >= 0.5:
            return math.inf
        # Bernstein's inequality for the first order, whose terms are independent.
        steps = 2 / np.outer(self.contrasts - margins.sum(axis=1), self.shots)
        variance = (steps**2 * (self.errors + margins) * self.shots).max(axis=1).sum()
        first = math.sqrt(2 * level * variance) + 2 * level * steps.max() / 3
        higher = np.prod(1 + factors) - 1 - factors.sum() + (factors**2 / (1 - factors)).sum()
        return float(first + higher)

    def drifts(self, coordinates: Floats, radius: float, risk: float) -> tuple[Floats, float]:
        """How far a state is from what it seems to be, once corrected with `errors`.

        It seems to be within the Frobenius `radius` of the Pauli `coordinates`. The difference is
        a sum of the returned columns, with factors in [−1, 1], and a rest of the returned norm.
        """
        margins, tensor = self.margins(risk), coordinates.reshape([4] * len(self.errors))
        sizes = margins / np.maximum(self.contrasts - margins.sum(axis=1), 1e-3)[:, None]
        columns = []
        for axis, pair in enumerate(sizes[::-1]):
            for size, sign in zip(pair, (1, -1), strict=True):
                move = np.diag([0.0, 1, 1, 1])
                move[1:, 0] = sign
                columns.append(size * np.moveaxis(np.tensordot(move, tensor, (1, axis)), 0, axis))
        norms = 2 * sizes.sum(axis=1)  # each `move` has norm 2
        growth = np.prod(1 + norms) - 1
        rest = (growth - norms.sum()) * np.linalg.norm(coordinates) + growth * radius
        return np.reshape(columns, (len(columns), -1)).T, float(rest)

    def resampled(self, generator: np.random.RandomState) -> "Readout":
        if self.shots is None:
            return self
        hits = generator.binomial(np.array(self.shots, dtype=int), self.errors)
        return Readout(hits / self.shots, self.shots)


def bits_of(counts: Counts) -> tuple[np.ndarray, Floats]:
    """The outcomes as rows of bits, with qubit 0 first, and the shots of each."""
    digits = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)
    return digits[:, ::-1] - ord("0"), np.array(list(counts.values()), dtype=float)
