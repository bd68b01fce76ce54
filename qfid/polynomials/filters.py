"""Filters that pass one eigenvalue, built on the Dolph–Chebyshev window.

The window of `size` points has the Fourier transform T_{size−1}(cos(φ/2)/cos(h/2)), which is Lin
and Tong's filter (arXiv:1910.14596): positive for |φ| ≤ h, at most 1 in size elsewhere, and
exponentially large at 0. Its errors therefore have closed forms: see docs/proofs/spectral.md.
"""

import math
from typing import NamedTuple

import numpy as np

from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.polynomials.approximations import Approximation
from qfid.polynomials.series import Floats

HEIGHT = 0.99
"""What a filter passes is scaled by this, since phase solvers need |P| < 1."""

MIN_ERROR = 1e-9
MAX_ERROR = 5e-3

_ROUNDING = 1e-10  # the part of a filter's error that is kept for floating-point rounding


class _Edge(NamedTuple):
    """A transition band, by its middle in ψ = 2·arccos x and half its width in arccos x."""

    middle: float
    half_width: float

    @classmethod
    def between(cls, below: float, above: float) -> "_Edge":
        """The band between two eigenvalues."""
        larger = math.acos(below)
        smaller = math.acos(above)
        return cls(middle=larger + smaller, half_width=(larger - smaller) / 2)


def window(size: int, half_width: float) -> Floats:
    """The window whose transform has its main lobe on |φ| ≤ `half_width`, of unit norm."""
    angles = 2 * np.pi * np.arange(size) / size
    argument = np.cos(angles / 2) / math.cos(half_width / 2)
    transform = np.cos((size - 1) * np.arccos(argument.astype(complex))).real
    centring = np.exp(0.5j * (size - 1) * angles)
    weights = np.fft.fft(transform * centring).real
    return np.asarray(weights / np.linalg.norm(weights))


def main_lobe(size: int, peak: float) -> float:
    """The half-width at which the window's transform reaches `peak` at 0."""
    return 2 * math.atan(math.sinh(math.acosh(peak) / (size - 1)))


def filter_degree(transition: float, error: float) -> int:
    """The even degree at which a filter rises within an angle `transition`, to that error."""
    rate = math.asinh(math.tan(min(transition, 1) / 2))
    # The peak that is needed grows slowly with the degree, so a few iterations settle both.
    degree = 2
    while True:
        needed = math.acosh(_peak(degree, error)) / rate
        if needed <= degree:
            return degree
        degree = 2 * math.ceil(needed / 2)


def eigenvalue_filter(interval: tuple[float, float], *, gap: float, error: float) -> Approximation:
    """Even P with P/scale within `error` of 1 on `interval`, and of 0 on the rest of a spectrum.

    That rest is whatever in [0, 1] may lie `gap` or more from a point of the interval.
    """
    low, high = interval
    if not (0 <= low <= high <= 1 and high - low < gap):
        raise InputError(
            f"the eigenvalue's interval must lie in [0, 1] and be narrower than the gap {gap:g}, "
            f"not be [{low:g}, {high:g}]"
        )
    if not MIN_ERROR <= error <= MAX_ERROR:
        raise InputError(f"error must lie between {MIN_ERROR:g} and {MAX_ERROR:g}, not {error:g}")
    # In ψ = 2·arccos x, an even series is a cosine series, and the filter a smoothed box.
    # A side on which no other eigenvalue can lie needs no edge.
    start = _Edge(middle=0.0, half_width=math.pi)
    if low + gap <= 1:
        start = _Edge.between(high, low + gap)
    end = _Edge(middle=math.pi, half_width=math.pi)
    if high - gap >= 0:
        end = _Edge.between(high - gap, low)

    transition = 2 * min(start.half_width, end.half_width)
    degree = filter_degree(transition, error)
    if degree > MAX_DEGREE:
        raise RefusedError(f"a filter needs degree {degree:,}, past the limit of {MAX_DEGREE:,}")
    coefficients = _smoothed_box(start.middle, end.middle, degree=degree, error=error)
    return Approximation(degree, coefficients, error=error, scale=HEIGHT)


def _smoothed_box(start: float, end: float, *, degree: int, error: float) -> Floats:
    """Chebyshev coefficients of the box from `start` to `end` in ψ, smoothed by the window."""
    orders = np.arange(1, degree // 2 + 1)
    harmonics = 2 * (np.sin(orders * end) - np.sin(orders * start)) / orders
    box = np.append(end - start, harmonics)
    half_width = main_lobe(degree + 1, peak=_peak(degree, error))
    half_window = window(degree + 1, half_width)[degree // 2 :]
    coefficients = np.zeros(degree + 1)
    coefficients[::2] = HEIGHT * box / np.pi * half_window / half_window[0]
    return coefficients


def _peak(degree: int, error: float) -> float:
    """How far the window's transform must rise above its side lobes, for a filter's error."""
    return (degree + 1) * (1 + 1 / (error - _ROUNDING))
