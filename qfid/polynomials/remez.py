"""Remez exchange for the odd polynomial that stays in the narrowest corridor around a target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qfid.polynomials.series import Floats, on_grid
from qfid.threads import single_threaded

Indices = NDArray[np.intp]

_MAX_EXCHANGES = 30
_CONVERGED = 1.002


@dataclass(frozen=True)
class Corridor:
    """The demand `target − η·below ≤ P(sin φ) ≤ target + η·above` wherever `active`.

    All are arrays over `angles`, a `series.grid`.
    """

    angles: Floats
    active: NDArray[np.bool_]
    target: Floats
    below: Floats
    above: Floats


@single_threaded()
def best_odd_fit(corridor: Corridor, degree: int) -> Floats:
    """Chebyshev coefficients that nearly minimise η. The caller bounds the actual error."""
    orders = np.arange(1, degree + 1, 2)
    points = np.flatnonzero(corridor.active)
    target, below, above = corridor.target[points], corridor.below[points], corridor.above[points]
    half_width, drift = (above + below) / 2, (above - below) / 2

    def basis(chosen: Indices) -> Floats:
        return np.cos(np.outer(np.pi / 2 - corridor.angles[points[chosen]], orders))

    def series(odd_coefficients: Floats) -> Floats:
        coefficients = np.zeros(degree + 1)
        coefficients[orders] = odd_coefficients
        return coefficients

    def deviation(coefficients: Floats, eta: float) -> Floats:
        fit = on_grid(coefficients, corridor.angles)[points]
        return (fit - target - eta * drift) / half_width

    # A least-squares error alternates often enough to supply the first reference.
    sample = _sparse_sample(points, 2 * len(orders) + 32)
    weights = 1 / half_width[sample]
    q, r = np.linalg.qr(basis(sample) * weights[:, None])
    best = series(np.linalg.solve(r, q.T @ (target[sample] * weights)))
    errors, eta, best_peak = deviation(best, 0), 0.0, np.inf

    for _ in range(_MAX_EXCHANGES):
        reference = _alternating_peaks(errors, len(orders) + 1)
        if len(reference) <= len(orders):
            break
        walls = np.where(errors > 0, above, -below)[reference]
        solution = np.linalg.solve(np.column_stack([basis(reference), -walls]), target[reference])
        candidate, eta = series(solution[:-1]), float(solution[-1])
        errors = deviation(candidate, eta)
        peak = np.abs(errors).max()
        if peak < best_peak:
            best, best_peak = candidate, peak
        if peak <= _CONVERGED * eta:
            break
    return best


def _sparse_sample(points: Indices, count: int) -> Indices:
    """About `count` evenly spread positions in `points`, and the edges of its bands."""
    edges = np.flatnonzero(np.diff(points) > 1)
    spread = np.linspace(0, len(points) - 1, count).astype(np.intp)
    return np.unique(np.concatenate([spread, edges, edges + 1]))


def _alternating_peaks(errors: Floats, count: int) -> Indices:
    """Positions of up to `count` large peaks of alternating sign."""
    starts = np.flatnonzero(np.diff(errors > 0)) + 1
    size = np.abs(errors)
    runs = zip([0, *starts], np.split(size, starts), strict=True)
    peaks = [start + int(run.argmax()) for start, run in runs]
    while len(peaks) > count:
        weakest = int(size[peaks].argmin())
        if weakest in (0, len(peaks) - 1) or len(peaks) == count + 1:
            del peaks[0 if size[peaks[0]] < size[peaks[-1]] else -1]
        else:
            # Its two neighbours share a sign, so the smaller of them goes too.
            first = weakest - int(size[peaks[weakest - 1]] < size[peaks[weakest + 1]])
            del peaks[first : first + 2]
    return np.array(peaks)
