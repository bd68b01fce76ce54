"""The readout model: each qubit is misread independently of the others."""

from dataclasses import dataclass
from functools import reduce
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qfid.statistics.binomial import Floats, Tally
from qfid.statistics.counts import Counts

MIN_CONTRAST = 0.2
"""A qubit with a lower contrast can hardly tell 0 from 1, and is not worth correcting."""


@dataclass(frozen=True, eq=False)
class Readout:
    """The chances that qubits are misread, and how well those chances are known.

    Attributes:
        errors: For each qubit, the chances that 0 is read as 1, and that 1 is read as 0.
        shots: Of the calibration circuits that prepared all zeros and all ones. It is None if
            the errors are known exactly.
    """

    errors: Floats
    shots: tuple[float, float] | None = None

    @classmethod
    def exact(cls, qubits: int) -> Self:
        """The readout that makes no errors."""
        return cls(np.zeros((qubits, 2)))

    @classmethod
    def calibrated(cls, zeros: Counts, ones: Counts) -> Self:
        """The readout shown by the counts of circuits that prepare all zeros and all ones."""
        zero_bits, zero_shots = bits_of(zeros)
        one_bits, one_shots = bits_of(ones)
        flipped_up = np.average(zero_bits, axis=0, weights=zero_shots)
        flipped_down = 1 - np.average(one_bits, axis=0, weights=one_shots)
        errors = np.column_stack([flipped_up, flipped_down])
        return cls(errors, shots=(float(zero_shots.sum()), float(one_shots.sum())))

    @property
    def contrasts(self) -> Floats:
        """For each qubit, 1 less its two errors: the factor by which the mean of Z shrinks."""
        return 1 - self.errors.sum(axis=1)

    @property
    def correctable(self) -> bool:
        """Whether every qubit tells 0 from 1 well enough for its errors to be undone."""
        return bool(self.contrasts.min() >= MIN_CONTRAST)

    @property
    def confusion(self) -> Floats:
        """The matrix that takes the chances of true outcomes to those of read ones."""
        each_qubit = [[[1 - up, down], [up, 1 - down]] for up, down in self.errors]
        return reduce(np.kron, np.array(each_qubit[::-1]))

    @property
    def scores(self) -> Floats:
        """For each qubit, what a read 0 and a read 1 count as, so that the mean is that of Z."""
        offsets = np.diff(self.errors)
        return (np.array([1, -1]) - offsets) / self.contrasts[:, None]

    def margins(self, risk: float) -> Floats:
        """The most by which each of `errors` is off. All hold together, but for `risk`."""
        margins = np.zeros_like(self.errors)
        if self.shots is None:
            return margins
        for (qubit, bit), error in np.ndenumerate(self.errors):
            shots = self.shots[bit]
            low, high = Tally(round(error * shots), shots).interval(risk / self.errors.size)
            margins[qubit, bit] = max(error - low, high - error)
        return margins

    def resampled(self, generator: np.random.RandomState) -> "Readout":
        """What the calibration might show if it were repeated."""
        if self.shots is None:
            return self
        flips = generator.binomial(np.array(self.shots, dtype=int), self.errors)
        return Readout(flips / self.shots, self.shots)


def bits_of(counts: Counts) -> tuple[NDArray[np.uint8], Floats]:
    """The outcomes as rows of bits, with qubit 0 first, and the shots of each."""
    digits = np.frombuffer("".join(counts).encode(), np.uint8).reshape(len(counts), -1)
    return digits[:, ::-1] - ord("0"), np.array(list(counts.values()), dtype=float)
