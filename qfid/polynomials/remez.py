"""Remez exchange for the odd polynomial that stays in the narrowest corridor around a target."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray

from qfid.polynomials.series import Floats, on_grid
from qfid.threads import single_threaded

Indices = NDArray[np.intp]

_MAX_EXCHANGES = 30
_CONVERGED = 1.002  # the exchange ends when no peak exceeds the others by more than this factor
_SPARE_SAMPLES = 32  # for the least-squares start, beyond two for each coefficient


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
    fit = _Fit(corridor, degree)
    best = fit.least_squares()
    best_peak = np.inf
    # A least-squares error alternates often enough to supply the first peaks.
    errors = fit.deviation(best, eta=0)
    unknowns = len(fit.orders) + 1  # the coefficients, and η
    for _ in range(_MAX_EXCHANGES):
        peaks = _alternating_peaks(errors, unknowns)
        if len(peaks) < unknowns:
            break
        candidate, eta = fit.touching_walls(peaks, upper=errors[peaks] > 0)
        errors = fit.deviation(candidate, eta=eta)
        peak = np.abs(errors).max()
        if peak < best_peak:
            best = candidate
            best_peak = peak
        if peak <= _CONVERGED * eta:
            break
    return best


class _Fit:
    """The linear algebra of fitting odd series of one degree to a corridor's active points."""

    def __init__(self, corridor: Corridor, degree: int) -> None:
        self.degree = degree
        self.orders = np.arange(1, degree + 1, 2)
        self.angles = corridor.angles
        self.points = np.flatnonzero(corridor.active)
        self.target = corridor.target[self.points]
        self.below = corridor.below[self.points]
        self.above = corridor.above[self.points]
        self.half_width = (self.above + self.below) / 2
        self.middle = (self.above - self.below) / 2

    def least_squares(self) -> Floats:
        """The series with the least squared error on a sample of the points."""
        sample = _sparse_sample(self.points, 2 * len(self.orders) + _SPARE_SAMPLES)
        weights = 1 / self.half_width[sample]
        q, r = np.linalg.qr(self._basis(sample) * weights[:, None])
        weighted_target = self.target[sample] * weights
        return self._series(np.linalg.solve(r, q.T @ weighted_target))

    def touching_walls(self, chosen: Indices, *, upper: NDArray[np.bool_]) -> tuple[Floats, float]:
        """The series that touches the upper or lower wall at each chosen point, and its η."""
        walls = np.where(upper, self.above[chosen], -self.below[chosen])
        equations = np.column_stack([self._basis(chosen), -walls])
        solution = np.linalg.solve(equations, self.target[chosen])
        return self._series(solution[:-1]), float(solution[-1])

    def deviation(self, coefficients: Floats, *, eta: float) -> Floats:
        """How far a series is from the corridor's middle, in units that put the walls at ±η."""
        values = on_grid(coefficients, self.angles)[self.points]
        return (values - self.target - eta * self.middle) / self.half_width

    def _basis(self, chosen: Indices) -> Floats:
        """The odd Chebyshev polynomials, with a row for each chosen point."""
        angles = self.angles[self.points[chosen]]
        return np.cos(np.outer(np.pi / 2 - angles, self.orders))

    def _series(self, odd_coefficients: Floats) -> Floats:
        coefficients = np.zeros(self.degree + 1)
        coefficients[self.orders] = odd_coefficients
        return coefficients


def _sparse_sample(points: Indices, count: int) -> Indices:
    """About `count` evenly spread positions in `points`, and the edges of its bands."""
    edges = np.flatnonzero(np.diff(points) > 1)
    spread = np.linspace(0, len(points) - 1, count).astype(np.intp)
    return np.unique(np.concatenate([spread, edges, edges + 1]))


def _alternating_peaks(errors: Floats, count: int) -> Indices:
    """Positions of up to `count` large peaks of alternating sign."""
    sign_changes = np.flatnonzero(np.diff(errors > 0)) + 1
    size = np.abs(errors)
    runs = zip([0, *sign_changes], np.split(size, sign_changes), strict=True)
    peaks = [start + int(run.argmax()) for start, run in runs]
    while len(peaks) > count:
        weakest = int(size[peaks].argmin())
        at_an_end = weakest in (0, len(peaks) - 1)
        if at_an_end or len(peaks) == count + 1:
            # Only an end can go alone without breaking the alternation.
            weaker_end = 0 if size[peaks[0]] < size[peaks[-1]] else -1
            del peaks[weaker_end]
        elif size[peaks[weakest - 1]] < size[peaks[weakest + 1]]:
            # Its two neighbours share a sign, so the smaller of them goes too.
            del peaks[weakest - 1 : weakest + 1]
        else:
            del peaks[weakest : weakest + 2]
    return np.array(peaks)
