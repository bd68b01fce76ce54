"""What `approximations` would return, from curves fitted to it: instant, and good for any degree.

A forecast has no coefficients and certifies nothing. It guides the search for degrees, and
costs plans that are too large to build.
"""

import math
from dataclasses import replace

import numpy as np

from qfid.polynomials.approximations import Approximation, Signal

_NONE = np.zeros(0)
_STRETCH = {"linear": 1.0, "sine": math.pi / 2}  # the signal's slope at zero


def sign(degree: int) -> Approximation:
    return Approximation(degree, _NONE, 0.5622 / (degree + 1))


def square_root(
    degree: int, *, min_eigenvalue: float = 0.0, signal: Signal = "linear"
) -> Approximation:
    resolution = _STRETCH[signal] * (degree + 1)
    gain = min(1, 2.2 * math.exp(-min_eigenvalue * resolution))
    error = gain * 0.2932 / math.sqrt(resolution) * (1 + 0.45 / resolution)
    return _root(
        degree, error, max(1.164 / math.sqrt(resolution), math.sqrt(min_eigenvalue) * 0.8), signal
    )


def soft_threshold_root(
    degree: int, *, threshold: float, softness: float = 0.5, signal: Signal = "linear"
) -> Approximation:
    resolution = _STRETCH[signal] * (degree + 1)
    sharp = 0.36 * math.exp(-softness * threshold * resolution / 2)
    blunt = max(math.sqrt(threshold), 1 / math.sqrt(resolution))
    root = _root(degree, min(sharp, blunt), math.sqrt(threshold), signal)
    return replace(root, leak=root.error)


def inverse_square_root(root: Approximation, *, degree: int | None = None) -> Approximation:
    if root.signal == "linear" or degree is None:
        return Approximation(root.degree - 1, _NONE, 0.0, root.scale)
    return Approximation(degree, _NONE, 0.5 / max(degree, 1), root.scale)


def _root(degree: int, error: float, inverse_scale: float, signal: Signal) -> Approximation:
    """A forecast root carries, as its scale, the one that its inverse will have."""
    floor = 2e-7 if signal == "linear" else 0.18 / (degree + 1)
    return Approximation(
        degree, _NONE, max(error, min(floor, 1 / (degree + 1))), inverse_scale, signal=signal
    )
