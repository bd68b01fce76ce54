"""From the outcomes in some bases to an estimate of F and its proven interval."""

import math
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from qfid.errors import RefusedError
from qfid.statistics.betting import bounded_mean
from qfid.statistics.binomial import Floats, Interval
from qfid.statistics.readout import Readout
from qfid.tomography.direct.bias import calibration_bias, calibration_spread
from qfid.tomography.direct.scores import Bases, Outcomes, Scores, check_recorded
from qfid.tomography.direct.selection import Selection
from qfid.tomography.direct.table import MAX_TABLE_QUBITS, Table

CALIBRATION_SHARE = 0.3
"""Of the risk, if the readout was calibrated."""

ROUNDING = 1e-5
"""Added to both ends of the interval for F², for each unit of the reach."""

DRAWS_TO_COVER = 20  # for each basis; with so many uniform draws, hardly a basis is left out


@dataclass(frozen=True)
class MeanEstimate:
    """An estimate of F, which is the root of a mean.

    Attributes:
        square: The estimate of F². Chance may put it outside [0, 1].
        square_error: Its standard error, with the part that comes from the calibration.
        interval: For F itself. Counts that no state could give can make it empty.
    """

    square: float
    square_error: float
    interval: Interval

    @property
    def value(self) -> float:
        """The estimate of F."""
        return root(self.square)

    @property
    def standard_error(self) -> float:
        """That of `value`: half the range of F that one standard error of F² spans."""
        lowest = max(self.value**2 - self.square_error, 0)
        return (math.sqrt(self.value**2 + self.square_error) - math.sqrt(lowest)) / 2


UNKNOWN = MeanEstimate(square=0.25, square_error=1.0, interval=(0.0, 1.0))
"""What no shots show."""


@dataclass(frozen=True, eq=False)
class _Values:
    """Independent values within ±`reach`. Their mean is within `missing` of the mean score."""

    values: Floats
    repeats: Floats
    reach: float
    missing: float = 0.0


def root(square: float) -> float:
    """The fidelity whose square is nearest to `square`."""
    return math.sqrt(min(max(square, 0), 1))


def root_interval(low: float, high: float) -> Interval:
    """The interval for F, from one for F². One that lies outside [0, 1] comes out empty."""
    if low > 1 or high < 0:
        return 1.0, 0.0
    return root(low), root(high)


def estimate(
    selection: Selection, outcomes: Outcomes, readout: Readout, *, risk: float
) -> MeanEstimate:
    """F from the outcomes of one round. With `Readout.exact`, it is the raw value."""
    if not outcomes.shots.any() or readout.contrasts.min() <= 0:
        return UNKNOWN
    scores = selection.scores
    if selection.drawn:
        values = scores.values(selection.bases, outcomes, readout)
        sample = _by_circuit(values, outcomes, scores.reach(readout))
    else:
        sample = _in_fixed_bases(scores, selection.bases, outcomes, readout)
    return _concluded(scores, sample, readout, risk)


def recorded(
    vector: np.ndarray,
    bases: Bases,
    outcomes: Outcomes,
    readout: Readout,
    *,
    risk: float,
    uniform: Literal["circuits", "shots"] | None = None,
) -> MeanEstimate:
    """F to a normalised state vector, from outcomes in Pauli bases that a user chose.

    Args:
        uniform: Whether a basis was drawn uniformly for each circuit, or for each shot. Otherwise
            the bases are taken as fixed, and each that is missing widens the interval.
    """
    if len(vector) > 2**MAX_TABLE_QUBITS:
        raise RefusedError(
            f"recorded counts reach {MAX_TABLE_QUBITS} qubits, unless against a stabiliser state"
        )
    table = Table.unturned(vector)
    check_recorded(bases, table.width)
    if not outcomes.shots.any() or readout.contrasts.min() <= 0:
        return UNKNOWN
    draws = outcomes.shots.sum() if uniform == "shots" else len(bases)
    if uniform is None or draws >= DRAWS_TO_COVER * 3**table.width:
        return _concluded(table, _in_fixed_bases(table, bases, outcomes, readout), readout, risk)

    factors = 3**table.width * table.chances(bases)
    values = table.values(bases, outcomes, readout) * factors[outcomes.circuits]
    reach = table.reach(readout) * 3**table.width * table.largest_chance
    if uniform == "shots":
        sample = _Values(values, outcomes.shots, reach)
    else:
        sample = _by_circuit(values, outcomes, reach)
    return _concluded(table, sample, readout, risk)


def _by_circuit(values: Floats, outcomes: Outcomes, reach: float) -> _Values:
    """The average value of each circuit that kept a shot."""
    circuits = outcomes.circuits.max() + 1
    shots = outcomes.sums(1.0, circuits)
    kept = shots > 0
    averages = outcomes.sums(values, circuits)[kept] / shots[kept]
    return _Values(averages, np.ones(len(averages)), reach)


def _in_fixed_bases(scores: Scores, bases: Bases, outcomes: Outcomes, readout: Readout) -> _Values:
    """Each shot's score, scaled so that its basis weighs as much as its chance."""
    distinct, basis_of_circuit = np.unique(bases, axis=0, return_inverse=True)
    pooled = replace(outcomes, circuits=basis_of_circuit.ravel()[outcomes.circuits])
    shots = pooled.sums(1.0, len(distinct))
    kept = shots > 0
    chances = scores.chances(distinct)
    factors = np.zeros(len(distinct))
    factors[kept] = chances[kept] * shots.sum() / shots[kept]
    values = scores.values(distinct, pooled, readout) * factors[pooled.circuits]
    reach = scores.reach(readout)
    missing = max(1 - float(chances[kept].sum()), 0) * reach
    # Where no basis that was measured has a chance, all values are 0, and any reach holds.
    return _Values(values, pooled.shots, reach * (float(factors.max()) or 1), missing)


def _concluded(scores: Scores, sample: _Values, readout: Readout, risk: float) -> MeanEstimate:
    calibration_risk = 0.0 if readout.shots is None else CALIBRATION_SHARE * risk
    values = np.clip(sample.values, -sample.reach, sample.reach)
    low, high = bounded_mean(values, sample.repeats, sample.reach, risk - calibration_risk)
    allowance = (
        calibration_bias(readout, sensitivity=scores.sensitivity, risk=calibration_risk)
        + scores.truncation
        + sample.missing
        + ROUNDING * scores.reach(readout)
    )
    interval = root_interval(scores.offset + low - allowance, scores.offset + high + allowance)

    mean = float(np.average(values, weights=sample.repeats))
    variance = np.average((values - mean) ** 2, weights=sample.repeats)
    sampling_error = math.sqrt(variance / max(sample.repeats.sum() - 1, 1))
    square = scores.offset + mean
    error = math.hypot(sampling_error, root(square) ** 2 * calibration_spread(readout))
    return MeanEstimate(square, error, interval)
