"""Minimax polynomials for the sign, the square root, its soft threshold and its inverse.

Each design errs on one side only, so that an algorithm's whole bias has a known sign. `remez`
proposes it, and `certificates` bounds its errors on the whole interval.
"""

from dataclasses import dataclass, field
from functools import lru_cache

import numpy as np
from numpy.polynomial import chebyshev
from numpy.typing import ArrayLike

from qfid import checks
from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.polynomials import certificates, series
from qfid.polynomials.cache import cached
from qfid.polynomials.certificates import Signal
from qfid.polynomials.remez import Corridor, best_odd_fit
from qfid.polynomials.series import Floats

TAPER = 0.99
"""The γ of `tapered_square_root`. It is under 1 because |h| < 1 leaves an error at x = 1."""

_DESIGN_OVERSAMPLING = 16
# Designs stay this share of their error under the target: phase solvers need |P| < 1.
_CLEARANCE = 0.01
_CEILING = 1 - 1e-7
_INVERSE_CEILING = 0.999
# An error's first peak lies beyond this angle over the degree, so the fit ignores all before it.
_SIGN_FIRST_PEAK = 0.6
_ROOT_FIRST_PEAK = 0.2
# A fit blows up inside a wider unconstrained band than this over its degree, and gains nothing
# outside: rounding, or for a sine the kink at x = 1, already limits the error.
_FREE_RIPPLES = {"linear": 11.0, "sine": 2.3}
# A band between two constrained ones can be this much wider.
_INNER_BAND_FACTOR = 2.5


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
    stored = cached(f"sign {degree}".encode(), lambda: _design_sign(degree))
    return Approximation(degree, stored[:-1], error=float(stored[-1]))


def square_root(
    degree: int, *, min_eigenvalue: float = 0.0, signal: Signal = "linear"
) -> Approximation:
    """Odd h with √x − error ≤ h and |h| ≤ √x, at x = 0 and on [min_eigenvalue, 1]."""
    _check_degree(degree)
    floor = checks.fraction("min_eigenvalue", min_eigenvalue, zero=True, one=True)
    start = min(floor, 0.5, _FREE_RIPPLES[signal] / (degree + 1))
    return _root(degree, stop=0.0, start=start, signal=signal)


def tapered_square_root(degree: int) -> Approximation:
    """Odd h with √x − error·√(1 − γx) ≤ h and |h| ≤ √x on [0, 1], where γ is `TAPER`.

    Its error is slightly above that of `square_root` near 0, and falls towards x = 1. That pays,
    since the eigenvalues of a state add up to 1 and so cannot all be near 0.
    """
    _check_degree(degree)
    return _root(degree, stop=0.0, start=0.0, signal="linear", taper=TAPER)


def soft_threshold_root(
    degree: int, *, threshold: float, softness: float = 0.5, signal: Signal = "linear"
) -> Approximation:
    """Odd h with |h| ≤ √x, √x − error ≤ h from θ up, and |h| ≤ leak·x up to (1 − δ)θ."""
    _check_degree(degree)
    checks.fraction("threshold", threshold)
    checks.fraction("softness", softness)
    widest_band = _INNER_BAND_FACTOR * _FREE_RIPPLES[signal] / (degree + 1)
    band = min(softness * threshold, widest_band)
    return _root(degree, stop=float(threshold - band), start=float(threshold), signal=signal)


@lru_cache(maxsize=256)
def inverse_square_root(root: Approximation, *, degree: int | None = None) -> Approximation:
    """Even g with |g/scale − root/x| ≤ error on [0, 1], and the largest scale that |g| < 1 allows.

    For a linear signal the division is exact. For a sine, it is truncated at `degree`.
    """
    checks.instance("root", root, Approximation)
    quotient = series.divide_by_y(root.coefficients)
    error = 0.0
    if root.signal == "sine":
        if degree is None:
            degree = root.degree - 1
        quotient, error = certificates.times_sinc(quotient, degree=degree)
    scale = _INVERSE_CEILING / series.supremum(quotient)
    return Approximation(
        len(quotient) - 1, scale * quotient, error=error, scale=scale, signal=root.signal
    )


def _design_sign(degree: int) -> Floats:
    """The sign's coefficients followed by its error, as the cache stores them."""
    angles = series.grid(degree, _DESIGN_OVERSAMPLING)
    one_over_x = 1 / np.sin(np.maximum(angles, angles[1]))
    corridor = Corridor(
        angles,
        active=angles >= _SIGN_FIRST_PEAK / (degree + 1),
        target=np.ones_like(angles),
        below=one_over_x,
        above=-_CLEARANCE * one_over_x,
    )
    p = best_odd_fit(corridor, degree)
    p /= max(1, series.supremum(p) / _CEILING)
    error = certificates.sign_shortfall(p)
    # From x = error up, the bound on the error already implies that p ≥ 0.
    if not certificates.is_positive(p, up_to=np.arcsin(min(error, 1))):
        raise RefusedError(f"the sign polynomial of degree {degree} could not be certified")
    return np.append(p, error)


@lru_cache(maxsize=256)
def _root(
    degree: int, *, stop: float, start: float, signal: Signal, taper: float = 0.0
) -> Approximation:
    """The polynomial that is the square root from `start` up, and zero up to `stop`."""

    def design() -> Floats:
        corridor = _root_corridor(degree, stop=stop, start=start, signal=signal, taper=taper)
        h = best_odd_fit(corridor, degree)
        # A threshold rules no eigenvalue out, so there h must stay under the root everywhere.
        lowest_eigenvalue = 0 if stop else start
        overshoot = certificates.ratio_to_root(h, start=lowest_eigenvalue, signal=signal)
        h /= max(1, overshoot, series.supremum(h) / _CEILING)
        error = certificates.root_shortfall(h, start=start, signal=signal, taper=taper)
        leak = certificates.leak(h, stop=stop, signal=signal) if stop else 0
        return np.append(h, [error, leak])

    stored = cached(f"root {degree} {stop!r} {start!r} {signal} {taper!r}".encode(), design)
    error, leak = stored[-2:].tolist()
    return Approximation(degree, stored[:-2], error=error, leak=leak, signal=signal)


def _root_corridor(
    degree: int, *, stop: float, start: float, signal: Signal, taper: float
) -> Corridor:
    """The demand to lie just under √x from `start` up, and within a multiple of x up to `stop`."""
    angles = series.grid(degree, _DESIGN_OVERSAMPLING)
    x = certificates.eigenvalues(angles, signal)
    # Both bands reach one grid point past their edges, so that they cover them.
    next_x = np.append(x[1:], np.inf)
    previous_x = np.append(np.inf, x[:-1])
    passing = (next_x > start) & (angles >= _ROOT_FIRST_PEAK / (degree + 1))
    stopping = (previous_x < stop) & ~passing
    envelope = certificates.envelope(x, taper)
    return Corridor(
        angles,
        active=passing | stopping,
        target=np.where(passing, np.sqrt(x), 0),
        below=np.where(passing, envelope, x),
        above=np.where(passing, -_CLEARANCE * envelope, x),
    )


def _check_degree(degree: int) -> None:
    if checks.whole("degree", degree) > MAX_DEGREE:
        raise RefusedError(f"degree {degree:,} is past the limit of {MAX_DEGREE:,}")
    if degree % 2 == 0:
        raise InputError(f"the degree must be odd, not {degree}")
