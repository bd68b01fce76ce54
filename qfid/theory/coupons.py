"""The non-uniform coupon collector: how many draws it takes to see every eigenvalue."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfid.errors import InputError


def coupon_expectation(probabilities: ArrayLike) -> float:
    """Flajolet, Gardy and Thimonier's mean, ∫ (1 − Π(1 − e^(−p·t))) dt.

    The probabilities may sum to less than 1: the other coupons are then not waited for.
    """
    p = _checked(probabilities)
    # In u = ln t the integrand is smooth and dies off both ways, so a plain sum converges fast.
    step = 1 / 32
    times = np.exp(np.arange(-36, math.log((50 + math.log(len(p))) / p.min()), step))
    complete = np.ones_like(times)
    for each in p:
        complete *= -np.expm1(-each * times)
    return float(step * (1 - complete) @ times)


def coupon_harmonic_bound(probabilities: ArrayLike) -> float:
    """The mean is at most n over the harmonic mean of the n probabilities."""
    return float((1 / _checked(probabilities)).sum())


def coupon_coupling_bound(threshold: float) -> float:
    """The mean wait for all coupons of probability θ or more is at most m·H_m, with m = ⌈2/θ⌉."""
    from scipy.special import digamma

    uniform = math.ceil(2 / _checked([threshold])[0])
    return float(uniform * (digamma(uniform + 1.0) + np.euler_gamma))


def coupon_draws(threshold: float, risk: float) -> int:
    """ln(1/(θδ))/θ draws miss a coupon of probability θ or more with probability at most δ."""
    if not (0 < threshold <= 1 and 0 < risk < 1):
        raise InputError("threshold must lie in (0, 1] and risk in (0, 1)")
    return math.ceil(-math.log(threshold * risk) / threshold)


def _checked(probabilities: ArrayLike) -> NDArray[np.float64]:
    p = np.asarray(probabilities, dtype=float)
    if p.ndim != 1 or not (len(p) and p.min() > 0 and p.sum() <= 1 + 1e-9):
        raise InputError("probabilities must be positive numbers that sum to at most 1")
    return p
