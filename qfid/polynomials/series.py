"""Chebyshev series on [0, 1], and bounds on them that hold between grid points too.

Everything is a function of the angle φ in [0, π/2], with y = sin φ. In φ a Chebyshev series is
a sum of sinusoids, so one FFT evaluates it and its coefficients bound its derivatives.
"""

import numpy as np
from numpy.typing import ArrayLike, NDArray

Floats = NDArray[np.float64]

_MIN_GRID_DEGREE = 64  # a lower degree gets the grid of this one
_ROUNDING = 1e-13  # allows for floating-point error in a series' values


def grid(degree: int, oversampling: int = 256) -> Floats:
    """Evenly spaced angles from 0 to π/2, at least `oversampling` for each degree."""
    least_cells = oversampling * max(degree, _MIN_GRID_DEGREE)
    cells = 2 ** (least_cells - 1).bit_length()  # a power of two, for the FFT
    return np.linspace(0, np.pi / 2, cells + 1)


def on_grid(coefficients: Floats, angles: Floats) -> Floats:
    """The series at y = sin φ, for the angles of a `grid`."""
    cells = len(angles) - 1
    return np.fft.rfft(coefficients, 4 * cells).real[cells::-1]


def derivative_bound(coefficients: Floats, order: int) -> float:
    """A bound on the series' derivative of that order in φ."""
    frequencies = np.arange(len(coefficients), dtype=float)
    return float(np.abs(coefficients) @ frequencies**order)


def chord_slack(curvature: float, angles: Floats) -> float:
    """How far a function with |f″| ≤ `curvature` strays from its chords, rounding included."""
    return float(curvature * angles[1] ** 2 / 8 + _ROUNDING)


def cell_maxima(values: Floats) -> Floats:
    """The larger of the values at the two ends of each cell of a grid."""
    return np.maximum(values[:-1], values[1:])


def supremum(series: ArrayLike, *, up_to: float = np.pi / 2) -> float:
    """An upper bound on |series| for φ in [0, `up_to`]."""
    coefficients = np.asarray(series, dtype=float)
    angles = grid(len(coefficients))
    peaks = cell_maxima(np.abs(on_grid(coefficients, angles)))
    highest = float(peaks[angles[:-1] < up_to].max())
    return highest + chord_slack(derivative_bound(coefficients, order=2), angles)


def interpolate(values: Floats) -> Floats:
    """The series through `values` at y = cos(πj/n), j = 0 … n."""
    whole_circle = np.concatenate([values, values[-2:0:-1]])
    coefficients = np.fft.rfft(whole_circle).real / (len(values) - 1)
    coefficients[[0, -1]] /= 2
    return coefficients


def divide_by_y(odd: Floats) -> Floats:
    """The even series q with y·q(y) equal to an odd series."""
    signs = (-1.0) ** np.arange(len(odd) // 2)
    # As 2y·T_k = T_(k−1) + T_(k+1), each coefficient is an alternating sum of those above it.
    alternating = signs * odd[1::2]
    sums_from_the_top = np.cumsum(alternating[::-1])[::-1]
    even = np.zeros(len(odd) - 1)
    even[::2] = 2 * signs * sums_from_the_top
    even[0] /= 2
    return even
