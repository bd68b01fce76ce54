"""The non-uniform coupon collector: how many draws it takes to see every eigenvalue."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfid.errors import InputError

# The integral for the mean is a sum over equal steps in ln t. It starts where t is below the
# precision of a float, and ends where the integrand is below e^(−50).
_LOG_TIME_STEP = 1 / 32
_FIRST_LOG_TIME = -36
_TAIL_EXPONENT = 50
_SUM_TOLERANCE = 1e-9


def coupon_expectation(probabilities: ArrayLike) -> float:
    """The mean number of draws until every coupon has been seen.

    This is Flajolet, Gardy and Thimonier's ∫ (1 − Π(1 − e^(−p·t))) dt. The probabilities may sum
    to less than 1: the other coupons are then not waited for.
    """
    coupons = _checked_probabilities(probabilities)
    # In u = ln t the integrand is smooth and dies off both ways, so a plain sum converges fast.
    last_time = (_TAIL_EXPONENT + math.log(len(coupons))) / coupons.min()
    log_times = np.arange(_FIRST_LOG_TIME, math.log(last_time), _LOG_TIME_STEP)
    times = np.exp(log_times)

    all_seen = np.ones_like(times)
    for probability in coupons:
        seen = -np.expm1(-probability * times)
        all_seen *= seen
    still_waiting = 1 - all_seen
    return float(_LOG_TIME_STEP * still_waiting @ times)  # dt = t du.


def coupon_harmonic_bound(probabilities: ArrayLike) -> float:
    """A bound on the mean number of draws: n over the harmonic mean of the n probabilities."""
    mean_waits = 1 / _checked_probabilities(probabilities)
    return float(mean_waits.sum())


def coupon_coupling_bound(threshold: float) -> float:
    """A bound on the mean number of draws to see every coupon of probability θ or more.

    It is the mean m·H_m for m = ⌈2/θ⌉ equally likely coupons, where H_m is the harmonic number.
    """
    from scipy.special import digamma

    (probability,) = _checked_probabilities([threshold])
    uniform_coupons = math.ceil(2 / probability)
    harmonic_number = digamma(uniform_coupons + 1.0) + np.euler_gamma
    return float(uniform_coupons * harmonic_number)


def coupon_draws(threshold: float, risk: float) -> int:
    """The draws, ln(1/(θδ))/θ, that see every coupon of probability θ or more, but for risk δ."""
    if not (0 < threshold <= 1 and 0 < risk < 1):
        raise InputError("threshold must lie in (0, 1] and risk in (0, 1)")
    return math.ceil(-math.log(threshold * risk) / threshold)


def _checked_probabilities(probabilities: ArrayLike) -> NDArray[np.float64]:
    values = np.asarray(probabilities, dtype=float)
    is_list = values.ndim == 1 and len(values) > 0
    if not (is_list and values.min() > 0 and values.sum() <= 1 + _SUM_TOLERANCE):
        raise InputError("probabilities must be positive numbers that sum to at most 1")
    return values
