"""Bounds on a polynomial's errors that hold on a whole interval, and not only on a grid.

The Remez exchange only proposes a polynomial. All that an interval rests on is bounded here: see
"Polynomial errors" in docs/proofs/guarantees.md.
"""

from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev

from qfid.polynomials import series
from qfid.polynomials.series import Floats

Signal = Literal["linear", "sine"]
"""What is block-encoded of an eigenvalue x: y = x, or y = sin(πx/2) as from copies."""


def eigenvalues(angles: Floats, signal: Signal) -> Floats:
    """The eigenvalues x at which the signal is y = sin φ, for these angles φ."""
    if signal == "linear":
        return np.sin(angles)
    return angles / (np.pi / 2)


def sign_shortfall(p: Floats) -> float:
    """A bound on x·(1 − p) over [0, 1]."""
    one_less_p = chebyshev.chebsub([1], p)
    return series.supremum(chebyshev.chebmulx(one_less_p))


def is_positive(p: Floats, *, up_to: float) -> bool:
    """Whether an odd series is certainly not negative for angles from 0 to `up_to`."""
    slope = series.divide_by_y(p)
    slope_at_zero = float(chebyshev.chebval(0, slope))
    change = chebyshev.chebsub(slope, [slope_at_zero])
    return series.supremum(change, up_to=up_to) <= slope_at_zero


def ratio_to_root(h: Floats, *, start: float, signal: Signal) -> float:
    """A bound on |h|/√x over [start, 1]. It uses that √x, concave in φ, lies above its chords."""
    angles = series.grid(len(h))
    cell_ends = eigenvalues(angles[1:], signal)
    slack = series.chord_slack(series.derivative_bound(h, order=2), angles)
    heights = np.abs(series.on_grid(h, angles)[1:]) + slack
    later_cells = series.cell_maxima(heights / np.sqrt(cell_ends))
    # Both h and √x vanish at 0, so in the first cell h is bounded by its slope.
    first_cell = series.derivative_bound(h, order=1) * angles[1] / np.sqrt(cell_ends[0])
    ratios = np.append(first_cell, later_cells)
    return float(ratios[cell_ends > start].max())


def envelope(x: Floats, taper: float) -> Floats:
    """The shape √(1 − taper·x) that a root's error is held to. With no taper it is flat."""
    return np.sqrt(1 - taper * x)


def root_shortfall(h: Floats, *, start: float, signal: Signal, taper: float = 0.0) -> float:
    """A bound on √x − h, over its `envelope`, on [start, 1]."""
    angles = series.grid(len(h))
    x = eigenvalues(angles, signal)
    roots = np.sqrt(x)
    # A concave function exceeds a chord by at most twice what it does at the midpoint.
    midpoints = eigenvalues(angles[1:] - angles[1] / 2, signal)
    bulges = 2 * np.sqrt(midpoints) - roots[:-1] - roots[1:]
    slack = series.chord_slack(series.derivative_bound(h, order=2), angles)
    shortfalls = series.cell_maxima(roots - series.on_grid(h, angles)) + bulges + slack
    # The envelope falls, so it is lowest at the end of each cell.
    cell_ends = x[1:]
    ratios = shortfalls / envelope(cell_ends, taper)
    return float(ratios[cell_ends > start].max())


def leak(h: Floats, *, stop: float, signal: Signal) -> float:
    """A bound on |h|/x over [0, stop]."""
    h_over_y = series.divide_by_y(h)
    if signal == "linear":
        return series.supremum(h_over_y, up_to=np.arcsin(stop))
    # For a sine, y/x is at most π/2.
    return np.pi / 2 * series.supremum(h_over_y, up_to=np.pi / 2 * stop)


def times_sinc(q: Floats, *, degree: int) -> tuple[Floats, float]:
    """An even series near q·y/x for a sine signal, and a bound on its error.

    For that signal, y/x = (π/2)·sinc φ.
    """
    angles = series.grid(max(degree, len(q)))
    target = series.on_grid(q, angles) * np.pi / 2 * np.sinc(angles / np.pi)
    mirrored = np.concatenate([target[::-1], target[1:]])
    product = series.interpolate(mirrored)[: degree + 1]
    product[1::2] = 0
    # Leibniz's rule, with the k-th derivative of sinc at most 1/(k + 1).
    size = series.derivative_bound(q, order=0)
    slope = series.derivative_bound(q, order=1)
    bend = series.derivative_bound(q, order=2)
    target_curvature = np.pi / 2 * (bend + slope + size / 3)
    curvature = target_curvature + series.derivative_bound(product, order=2)
    error_on_grid = float(np.abs(series.on_grid(product, angles) - target).max())
    return product, error_on_grid + series.chord_slack(curvature, angles)
