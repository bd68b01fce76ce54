"""Minimax polynomials for the sign, the square root, its soft threshold and its inverse.

Each design errs on one side only, so that an algorithm's whole bias has a known sign. Errors are
bounds on the whole interval: see "Polynomial errors" in docs/proofs/guarantees.md.
"""

from dataclasses import dataclass, field
from functools import lru_cache
from typing import Literal

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from qfid import checks
from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.polynomials import series
from qfid.polynomials.cache import cached
from qfid.polynomials.remez import Corridor, best_odd_fit
from qfid.polynomials.series import Floats

Signal = Literal["linear", "sine"]
"""What is block-encoded of an eigenvalue x: y = x, or y = sin(πx/2) as from copies."""

_DESIGN_OVERSAMPLING = 16
# Designs stay this share of their error under the target: phase solvers need |P| < 1.
_CLEARANCE = 0.01
_CEILING = 1 - 1e-7
# A fit blows up inside a wider unconstrained band than this over its degree, and gains nothing
# outside: rounding, or for a sine the kink at x = 1, already limits the error.
_FREE_RIPPLES = {"linear": 11.0, "sine": 2.3}


@dataclass(frozen=True, eq=False)
class Approximation:
    """A real polynomial of one parity with |P| < 1 on [−1, 1], and how well it does its job.

    Attributes:
        coefficients: In the Chebyshev basis. Empty in a forecast.
        error: As defined by the function that designed it.
        scale: The factor by which P is smaller than the function it stands for.
        leak: For a soft threshold, the bound on |P|/x below the band.
        signal: The function of the eigenvalue x that is P's argument.
    """

    degree: int
    coefficients: Floats = field(repr=False)
    error: float
    scale: float = 1.0
    leak: float = 0.0
    signal: Signal = "linear"

    def __call__(self, y: ArrayLike) -> Floats:
        return np.asarray(chebyshev.chebval(np.asarray(y), self.coefficients))


@lru_cache(maxsize=256)
def sign(degree: int) -> Approximation:
    """Odd p with 0 ≤ p(x) ≤ 1 and x·(1 − p(x)) ≤ error on [0, 1]. The error is near 0.57/degree."""
    _check_degree(degree)

    def design() -> Floats:
        angles = series.grid(degree, _DESIGN_OVERSAMPLING)
        active = angles >= 0.6 / (degree + 1)  # the error's first peak lies beyond this
        below = 1 / np.sin(np.maximum(angles, angles[1]))
        corridor = Corridor(angles, active, np.ones_like(angles), below, -_CLEARANCE * below)
        p = best_odd_fit(corridor, degree)
        p /= max(1, series.supremum(p) / _CEILING)
        error = series.supremum(chebyshev.chebmulx(chebyshev.chebsub([1], p)))
        _check_positive(p, up_to=np.arcsin(min(error, 1)))
        return np.append(p, error)

    stored = cached(f"sign {degree}".encode(), design)
    return Approximation(degree, stored[:-1], float(stored[-1]))


def square_root(
    degree: int, *, min_eigenvalue: float = 0.0, signal: Signal = "linear"
) -> Approximation:
    """Odd h with √x − error ≤ h and |h| ≤ √x, at x = 0 and on [min_eigenvalue, 1]."""
    _check_degree(degree)
    floor = checks.fraction("min_eigenvalue", min_eigenvalue, zero=True, one=True)
    start = min(floor, 0.5, _FREE_RIPPLES[signal] / (degree + 1))
    return _root(degree, 0.0, start, signal)


def soft_threshold_root(
    degree: int, *, threshold: float, softness: float = 0.5, signal: Signal = "linear"
) -> Approximation:
    """Odd h with |h| ≤ √x, √x − error ≤ h from θ up, and |h| ≤ leak·x up to (1 − δ)θ."""
    _check_degree(degree)
    checks.fraction("threshold", threshold)
    checks.fraction("softness", softness)
    band = min(softness * threshold, 2.5 * _FREE_RIPPLES[signal] / (degree + 1))
    return _root(degree, float(threshold - band), float(threshold), signal)


@lru_cache(maxsize=256)
def inverse_square_root(root: Approximation, *, degree: int | None = None) -> Approximation:
    """Even g with |g/scale − root/x| ≤ error on [0, 1], and the largest scale that |g| < 1 allows.

    For a linear signal the division is exact. For a sine, it is truncated at `degree`.
    """
    checks.instance("root", root, Approximation)
    quotient, error = series.divide_by_y(root.coefficients), 0.0
    if root.signal == "sine":
        quotient, error = _times_sinc(quotient, root.degree - 1 if degree is None else degree)
    scale = 0.999 / series.supremum(quotient)
    return Approximation(len(quotient) - 1, scale * quotient, error, scale, signal=root.signal)


@lru_cache(maxsize=256)
def _root(degree: int, stop: float, start: float, signal: Signal) -> Approximation:
    """The square root from `start` up, and zero up to `stop`."""

    def design() -> Floats:
        angles = series.grid(degree, _DESIGN_OVERSAMPLING)
        x = _eigenvalue(angles, signal)
        # Both bands reach one grid point past their edges, so that they cover them.
        passing = (np.append(x[1:], np.inf) > start) & (angles >= 0.2 / (degree + 1))
        stopping = (np.append(np.inf, x[:-1]) < stop) & ~passing
        corridor = Corridor(
            angles,
            active=passing | stopping,
            target=np.where(passing, np.sqrt(x), 0),
            below=np.where(passing, 1, x),
            above=np.where(passing, -_CLEARANCE, x),
        )
        h = best_odd_fit(corridor, degree)
        overshoot = _ratio_to_root(h, 0 if stop else start, signal)
        h /= max(1, overshoot, series.supremum(h) / _CEILING)
        leak = _leak(h, stop, signal) if stop else 0
        return np.append(h, [_shortfall_from_root(h, start, signal), leak])

    stored = cached(f"root {degree} {stop!r} {start!r} {signal}".encode(), design)
    return Approximation(
        degree, stored[:-2], float(stored[-2]), leak=float(stored[-1]), signal=signal
    )


def _eigenvalue(angles: Floats, signal: Signal) -> Floats:
    return np.sin(angles) if signal == "linear" else angles / (np.pi / 2)


def _ratio_to_root(h: Floats, start: float, signal: Signal) -> float:
    """A bound on |h|/√x over [start, 1]. It uses that √x, concave in φ, lies above its chords."""
    angles = series.grid(len(h))
    x = _eigenvalue(angles[1:], signal)
    slack = series.chord_slack(series.derivative_bound(h, 2), angles)
    ratios = series.cell_maxima((np.abs(series.on_grid(h, angles)[1:]) + slack) / np.sqrt(x))
    first_cell = series.derivative_bound(h, 1) * angles[1] / np.sqrt(x[0])
    return float(np.append(first_cell, ratios)[x > start].max())


def _shortfall_from_root(h: Floats, start: float, signal: Signal) -> float:
    """A bound on √x − h over [start, 1]."""
    angles = series.grid(len(h))
    x = _eigenvalue(angles, signal)
    roots = np.sqrt(x)
    # A concave function exceeds a chord by at most twice what it does at the midpoint.
    bulge = 2 * np.sqrt(_eigenvalue(angles[1:] - angles[1] / 2, signal)) - roots[:-1] - roots[1:]
    shortfalls = series.cell_maxima(roots - series.on_grid(h, angles)) + bulge
    slack = series.chord_slack(series.derivative_bound(h, 2), angles)
    return float(shortfalls[x[1:] > start].max()) + slack


def _leak(h: Floats, stop: float, signal: Signal) -> float:
    """A bound on |h|/x over [0, stop]."""
    if signal == "linear":
        return series.supremum(series.divide_by_y(h), up_to=np.arcsin(stop))
    return np.pi / 2 * series.supremum(series.divide_by_y(h), up_to=np.pi / 2 * stop)


def _times_sinc(q: Floats, degree: int) -> tuple[Floats, float]:
    """An even series near q·y/x for a sine signal, where y/x = (π/2)·sinc φ, and its error."""
    angles = series.grid(max(degree, len(q)))
    target = series.on_grid(q, angles) * np.pi / 2 * np.sinc(angles / np.pi)
    product = series.interpolate(np.concatenate([target[::-1], target[1:]]))[: degree + 1]
    product[1::2] = 0
    # Leibniz's rule, with the k-th derivative of sinc at most 1/(k + 1).
    size, slope, bend = (series.derivative_bound(q, order) for order in range(3))
    curvature = np.pi / 2 * (bend + slope + size / 3) + series.derivative_bound(product, 2)
    error = np.abs(series.on_grid(product, angles) - target).max()
    return product, float(error) + series.chord_slack(curvature, angles)


def _check_positive(p: Floats, *, up_to: float) -> None:
    """Confirm p ≥ 0 near zero, where the error bound does not imply it."""
    slope = series.divide_by_y(p)
    at_zero = float(chebyshev.chebval(0, slope))
    if series.supremum(chebyshev.chebsub(slope, [at_zero]), up_to=up_to) > at_zero:
        raise RefusedError(f"the sign polynomial of degree {len(p) - 1} could not be certified")


def _check_degree(degree: int) -> None:
    if checks.whole("degree", degree) > MAX_DEGREE:
        raise RefusedError(f"degree {degree:,} is past the limit of {MAX_DEGREE:,}")
    if degree % 2 == 0:
        raise InputError(f"the degree must be odd, not {degree}")
