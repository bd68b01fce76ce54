"""What one state's data proves, with every statement paid for from a ledger of risk."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from qfid.statistics.binomial import Interval
from qfid.statistics.ledger import Ledger
from qfid.tomography import regions
from qfid.tomography.algebra import Matrix
from qfid.tomography.pauli import Parities, PauliFrame, pauli_operator, readout_drift
from qfid.tomography.regions import Region
from qfid.tomography.samples import Sample

# Shares of a state's risk. The bounds hold for any values.
_VARIANCES_SHARE = 0.1
_CALIBRATION_SHARE = 0.15


@dataclass(frozen=True, kw_only=True)
class RiskShares:
    """How a state's risk is divided. What the other statements leave goes to the means.

    Attributes:
        means: How many means will be bounded.
        region: The share for the confidence region.
        parities: The share for the ranges of the Pauli operators, where the counts allow them.
    """

    means: int
    region: float
    parities: float = 0.0


class Evidence:
    """The statements that a sample proves about its state.

    Attributes:
        parities: The counts by Pauli operator, if they have a share of the risk.
    """

    def __init__(self, sample: Sample, ledger: Ledger, shares: RiskShares) -> None:
        if sample.frame.total is not None:
            raise NotImplementedError("the effects must add up to the identity")
        self._sample = sample
        self._ledger = ledger
        variances_risk = ledger.spend("variances", share=_VARIANCES_SHARE)
        self._variances = regions.variance_ceilings(sample, variances_risk)
        self._region_risk = ledger.spend("region", share=shares.region)
        self.parities: Parities | None = None
        self._calibration_risk = 0.0
        if sample.readout and sample.readout.shots:
            self._calibration_risk = ledger.spend("calibration", share=_CALIBRATION_SHARE)
        elif shares.parities and isinstance(sample.frame, PauliFrame):
            self.parities = Parities(sample.frame, sample.counts, sample.readout)
            self._parities_risk = ledger.spend("parities", share=shares.parities)
        self._mean_risk = ledger.left / shares.means

    @cached_property
    def region(self) -> Region:
        """A region that holds the state."""
        apparent = self._apparent_region
        if self._drift is None:
            return apparent
        return replace(apparent, shapes=apparent.shapes + self._drift.shapes)

    def ceiling(self, operator: Matrix) -> float:
        """The most of Tr Oρ, for an operator that was chosen without a look at these counts."""
        risk = self.spend_on_mean()
        ceiling = regions.mean_ceiling(self._sample, self._variances, operator, risk)
        if self._drift is not None:
            ceiling += float(self._drift.spans(operator[None])[0])
        return ceiling

    def pauli_range(self, index: int) -> Interval:
        """The least and most of the mean of the Pauli operator with this coordinate."""
        if self.parities is None:
            return _pauli_range_in(self.region, index)
        return self.parities.range(index, self._parities_risk)

    def spend_on_mean(self) -> float:
        """Spend the risk of one mean, and return it."""
        return self._ledger.allot("mean", self._mean_risk).total

    @cached_property
    def _apparent_region(self) -> Region:
        """A region for the matrix that would give these counts, were the calibration exact."""
        return regions.confidence_region(self._sample, self._variances, self._region_risk)

    @cached_property
    def _drift(self) -> Region | None:
        """A region for the difference between that matrix and the state, if there may be one."""
        readout = self._sample.readout
        if readout is None or not self._calibration_risk:
            return None
        frame = self._sample.frame
        if not isinstance(frame, PauliFrame):
            raise NotImplementedError("the error of a calibration is bounded only in Pauli bases")
        apparent = self._apparent_region
        centre = frame.coordinates(apparent.centre)
        columns, rest = readout_drift(readout, centre, apparent.radius, self._calibration_risk)
        count = columns.shape[1]  # a ball of radius √count holds the cube of their factors
        shapes = (lambda x: count * columns @ (columns.T @ x), lambda x: rest**2 * x)
        return Region(np.zeros_like(apparent.centre), frame, shapes)


class ExactEvidence:
    """The same statements about a reference, for which they are exact and take no risk."""

    parities = None

    def __init__(self, matrix: Matrix) -> None:
        self.region = Region(matrix)

    def ceiling(self, operator: Matrix) -> float:
        return self.region.ceiling(operator)

    def pauli_range(self, index: int) -> Interval:
        return _pauli_range_in(self.region, index)


def _pauli_range_in(region: Region, index: int) -> Interval:
    operator = pauli_operator(index, len(region.centre))
    return max(-region.ceiling(-operator), -1), min(region.ceiling(operator), 1)
