"""What `approximations` would return, from curves fitted to it: instant, and good for any degree.

A forecast has no coefficients and certifies nothing. It guides the search for degrees, and
costs plans that are too large to build. Each function has the arguments of its namesake there.
"""

import math

import numpy as np

from qfid.polynomials.approximations import Approximation
from qfid.polynomials.certificates import Signal

_NO_COEFFICIENTS = np.zeros(0)
_SLOPE_AT_ZERO = {"linear": 1.0, "sine": math.pi / 2}

# Each constant is fitted to the certified designs. Here d is the degree, and n the `_resolution`.
_SIGN_ERROR = 0.5622  # the sign's error, times d + 1
_ROOT_ERROR = 0.2932  # the root's error, times √n, for large n
_ROOT_CORRECTION = 0.45  # that error is larger by a share of this over n
_ROOT_SCALE = 1.164  # the scale of the root's inverse, times √n
_TAPERED_ERROR = 0.95  # a taper raises the error by a share of this over n
_TAPERED_SCALE = 1.3  # and the scale of the inverse by a share of this over n
_FLOORED_ROOT_GAIN = 2.2  # a smallest eigenvalue κ multiplies the error by this times e^(−κn)
_FLOORED_ROOT_SCALE = 0.8  # and keeps the scale of the inverse above this times √κ
_THRESHOLD_ERROR = 0.36  # a soft threshold's error, over e^(−δθn/2)
_TRUNCATION_ERROR = 0.5  # the error of a sine signal's inverse root, times d
_ROUNDING_ERROR = 2e-7  # the least error of a root for a linear signal
_KINK_ERROR = 0.18  # the least error for a sine, which has a kink at x = 1, times d + 1


def sign(degree: int) -> Approximation:
    return Approximation(degree, _NO_COEFFICIENTS, error=_SIGN_ERROR / (degree + 1))


def square_root(
    degree: int, *, min_eigenvalue: float = 0.0, signal: Signal = "linear"
) -> Approximation:
    """The forecast of a root. Its scale is the one that its inverse will have."""
    resolution = _resolution(degree, signal)
    gain = min(1, _FLOORED_ROOT_GAIN * math.exp(-min_eigenvalue * resolution))
    error = gain * _ROOT_ERROR / math.sqrt(resolution) * (1 + _ROOT_CORRECTION / resolution)
    plain_scale = _ROOT_SCALE / math.sqrt(resolution)
    floored_scale = _FLOORED_ROOT_SCALE * math.sqrt(min_eigenvalue)
    return Approximation(
        degree,
        _NO_COEFFICIENTS,
        error=max(error, _least_error(degree, signal)),
        scale=max(plain_scale, floored_scale),
        signal=signal,
    )


def tapered_square_root(degree: int) -> Approximation:
    """The forecast of a tapered root. Its scale is the one that its inverse will have."""
    resolution = _resolution(degree, "linear")
    flat = square_root(degree)
    error = flat.error * (1 + _TAPERED_ERROR / resolution)
    scale = flat.scale * (1 + _TAPERED_SCALE / resolution)
    return Approximation(degree, _NO_COEFFICIENTS, error=error, scale=scale)


def soft_threshold_root(
    degree: int, *, threshold: float, softness: float = 0.5, signal: Signal = "linear"
) -> Approximation:
    """The forecast of a thresholded root. Its scale is the one that its inverse will have."""
    resolution = _resolution(degree, signal)
    resolved = _THRESHOLD_ERROR * math.exp(-softness * threshold * resolution / 2)
    # A polynomial that cannot resolve the band still errs by no more than the root is there.
    unresolved = max(math.sqrt(threshold), 1 / math.sqrt(resolution))
    error = max(min(resolved, unresolved), _least_error(degree, signal))
    return Approximation(
        degree, _NO_COEFFICIENTS, error=error, scale=math.sqrt(threshold), leak=error, signal=signal
    )


def inverse_square_root(root: Approximation, *, degree: int | None = None) -> Approximation:
    if root.signal == "linear" or degree is None:
        return Approximation(root.degree - 1, _NO_COEFFICIENTS, error=0.0, scale=root.scale)
    error = _TRUNCATION_ERROR / max(degree, 1)
    return Approximation(degree, _NO_COEFFICIENTS, error=error, scale=root.scale)


def _resolution(degree: int, signal: Signal) -> float:
    """The inverse of the smallest eigenvalue that a polynomial tells from 0, up to a factor."""
    return _SLOPE_AT_ZERO[signal] * (degree + 1)


def _least_error(degree: int, signal: Signal) -> float:
    """The error under which no promise takes a root."""
    if signal == "sine":
        return _KINK_ERROR / (degree + 1)
    return min(_ROUNDING_ERROR, 1 / (degree + 1))
