"""What one round proves about one state, within a budget of risk."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qfid.methods.measurement.frames import Matrix, pauli_frame
from qfid.methods.measurement.parities import Parities
from qfid.methods.measurement.regions import Evidence, Region, Sample
from qfid.statistics.binomial import Interval

_VARIANCES, _CALIBRATION = 0.1, 0.15  # shares of the risk


@dataclass(frozen=True, eq=False)
class Known:
    """A reference: a state that is known exactly, and so needs no risk."""

    estimate: Matrix

    @property
    def guess(self) -> Matrix:
        return self.estimate

    @cached_property
    def pure(self) -> bool:
        return bool(np.linalg.eigvalsh(self.estimate)[-1] > 1 - 1e-14)

    @cached_property
    def region(self) -> Region:
        return Region(self.estimate)

    def ceiling(self, operator: Matrix) -> float:
        return self.region.ceiling(operator)

    def pauli_range(self, index: int) -> Interval:
        return _range_in(self.region, index)


class Seen:
    """A state as its counts show it. All that it says holds together, but for `risk`.

    Args:
        means: How many times `ceiling` may be asked.
        whole: The share of the risk for `region`.
        parities: The share for `pauli_range`. With none, that is read from the region.
    """

    def __init__(
        self, sample: Sample, risk: float, *, means: int, whole: float, parities: float = 0.0
    ) -> None:
        self.sample, self._means = sample, means
        self._calibration = risk * _CALIBRATION * bool(sample.readout and sample.readout.shots)
        self._parities = 0.0 if self._calibration else risk * parities
        self._evidence, self._whole = Evidence(sample, risk * _VARIANCES), risk * whole
        rest = risk - self._evidence.risk - self._calibration - self._whole - self._parities
        self._each_mean = rest / means

    @cached_property
    def region(self) -> Region:
        seeming, drift = self._seeming, self._drift
        return replace(seeming, shapes=seeming.shapes + drift.shapes) if drift else seeming

    def ceiling(self, operator: Matrix) -> float:
        """The most of Tr Oρ, for an operator that was chosen without a look at these counts."""
        ceiling = self._evidence.ceiling(operator, self.spend())
        return ceiling + (float(self._drift.spans(operator[None])[0]) if self._drift else 0)

    def pauli_range(self, index: int) -> Interval:
        """The least and most of the mean of a Pauli operator, given by its coordinate."""
        if not self._parities:
            return _range_in(self.region, index)
        return self.parities.range(index, self._parities)

    @cached_property
    def parities(self) -> Parities:
        return Parities(self.sample)

    @property
    def counted(self) -> bool:
        """Whether `parities` is in use, and has every Pauli operator."""
        return bool(self._parities and self.parities.shots.all())

    def spend(self) -> float:
        """The risk of one mean, for the caller to use."""
        self._means -= 1
        assert self._means >= 0, "the risk is spent"
        return self._each_mean

    @cached_property
    def _seeming(self) -> Region:
        """It holds the matrix that would give these counts, were the calibration exact."""
        return self._evidence.region(self._whole)

    @cached_property
    def _drift(self) -> Region | None:
        """It holds the difference between that matrix and the state."""
        readout, frame = self.sample.readout, self.sample.frame
        if readout is None or not self._calibration:
            return None
        centre = frame.coordinates(self._seeming.centre)
        columns, rest = readout.drifts(centre, self._seeming.radius, self._calibration)
        count = columns.shape[1]  # a ball of radius √count holds the cube of their factors
        shapes = (lambda x: count * columns @ (columns.T @ x), lambda x: rest**2 * x)
        return Region(np.zeros_like(self._seeming.centre), frame, shapes)


def _range_in(region: Region, index: int) -> Interval:
    size = len(region.centre)
    unit = np.eye(size**2, 1, -index) * math.sqrt(size)
    pauli = pauli_frame(size.bit_length() - 1).matrices(unit)[0]
    return max(-region.ceiling(-pauli), -1), min(region.ceiling(pauli), 1)
