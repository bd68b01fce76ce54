"""How far the readout's calibration can move a mean of corrected scores, for any pure target.

See "The calibration's bias" in docs/proofs/direct.md, where `first_order` is U, `second_order` is W
and the growth is P.
"""

import math

import numpy as np

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout

_USUAL_SENSITIVITY = 0.75  # of ln F² to one error; it is 3/4 for a stabiliser state's qubit


def calibration_bias(readout: Readout, *, sensitivity: float, risk: float) -> float:
    """The most by which the mean differs from F², but for `risk`. It may be infinite."""
    if readout.shots is None:
        return 0.0
    shots = np.array(readout.shots)
    level = math.log(8 * (2 * readout.errors.size + 2) / risk)
    ceilings = _ceilings(readout.errors, shots, level)
    contrasts = 1 - ceilings.sum(axis=1)
    margins = (np.sqrt(2 * ceilings * level / shots) + level / (3 * shots)).sum(axis=1)
    if (margins >= contrasts).any():
        return math.inf
    second_order = float(((margins / (contrasts - margins)) ** 2).sum())

    # The sum of the errors is known far better than each one is.
    total_errors = _ceilings(readout.errors.sum(axis=0), shots, level)
    excess = (1 / contrasts**2 - 1) @ ceilings
    variance = float(((total_errors + excess) / shots).sum())
    largest_step = float(1 / (contrasts.min() * shots.min()))

    def first_order(chance: float) -> float:
        return math.sqrt(-2 * variance * math.log(chance)) - largest_step * math.log(chance) / 3

    log_growth = 1.5 * first_order(risk / 8) + 3.5 * second_order
    if log_growth > 10:  # the bound says nothing, and might overflow
        return math.inf
    return sensitivity * math.exp(log_growth) * (first_order(3 * risk / 8) + second_order)


def calibration_spread(readout: Readout) -> float:
    """About the standard deviation of the mean over F², were the calibration repeated."""
    if readout.shots is None:
        return 0.0
    variances = readout.errors * (1 - readout.errors) / readout.shots
    return _USUAL_SENSITIVITY * math.sqrt((variances / readout.contrasts[:, None] ** 2).sum())


def _ceilings(frequencies: Floats, shots: np.ndarray, level: float) -> Floats:
    """The largest chances from which Bernstein's inequality lets these frequencies come."""
    roots = np.sqrt(level / (2 * shots)) + np.sqrt(frequencies + 5 * level / (6 * shots))
    return np.asarray(roots**2)
