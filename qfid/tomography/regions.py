"""Bounds on one state from its counts: a region that holds it, and a ceiling for one mean.

docs/proofs/measurement.md proves them, under "One state".
"""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from qfid.statistics.binomial import Floats
from qfid.statistics.concentration import chance_ceiling
from qfid.tomography.algebra import LinearMap, Matrix, factorised, largest_eigenvalue
from qfid.tomography.frames import Frame
from qfid.tomography.samples import Sample

_MAX_DENSE_COORDINATES = 256
# The factors t that are tried for an operator that is only partly seen. The bound holds for any.
_STRETCHES = np.append(0, 2 ** np.arange(-2, 6.1, 0.25))


@dataclass(frozen=True, eq=False)
class Region:
    """A set that holds a state: its centre, plus one point from each of some ellipsoids.

    With no ellipsoid, it is a state that is known exactly.

    Attributes:
        shapes: In the coordinates of `frame`, each is the Σ of an ellipsoid {Σ^½ u : ‖u‖ ≤ 1}.
    """

    centre: Matrix
    frame: Frame | None = None
    shapes: tuple[LinearMap, ...] = ()

    def spans(self, operators: Matrix) -> Floats:
        """For each Hermitian operator O of a stack, the most of |Tr O(ρ − centre)|."""
        if self.frame is None:
            return np.zeros(len(operators))
        columns = self.frame.coordinates(operators)
        squares = [(columns * shape(columns)).sum(axis=0) for shape in self.shapes]
        return np.sqrt(np.clip(squares, 0, None)).sum(axis=0)

    def ceiling(self, operator: Matrix) -> float:
        """The most of Tr Oρ."""
        return float(np.vdot(operator, self.centre).real + self.spans(operator[None])[0])

    def reach(self, columns: Matrix, weights: Floats, *, rough: bool = False) -> float:
        """The most of √(Σ w_ij |X_ij|²), where X = G†(ρ − centre)G and G is `columns`."""
        frame = self.frame
        if frame is None:
            return 0.0
        roots = np.sqrt(weights)
        size = len(weights)

        def weighted(shape: LinearMap, flat: Floats) -> Floats:
            # Re X + Im X is a real matrix with the norm of the Hermitian X.
            real = flat.T.reshape(-1, size, size) * roots
            hermitian = (real * (1 + 1j) + real.mT * (1 - 1j)) / 2
            operators = columns @ hermitian @ columns.conj().T
            moved = frame.matrices(shape(frame.coordinates(operators)))
            back = columns.conj().T @ moved @ columns
            return np.asarray(((back.real + back.imag) * roots).reshape(-1, size**2).T)

        return sum(
            math.sqrt(largest_eigenvalue(partial(weighted, shape), size**2, rough=rough))
            for shape in self.shapes
        )

    @cached_property
    def radius(self) -> float:
        """The most of ‖ρ − centre‖, in Frobenius norm."""
        return sum(math.sqrt(largest_eigenvalue(shape, self.centre.size)) for shape in self.shapes)


def variance_ceilings(sample: Sample, risk: float) -> Floats:
    """For each outcome, a ceiling on its factor in the proof's matrix V. All hold together."""
    counts = sample.counts
    chances = chance_ceiling(counts, sample.shots, risk / counts.size)
    return (sample.weights / sample.shots) ** 2 * (counts + 2 * sample.shots * chances) / 3


def confidence_region(sample: Sample, variances: Floats, risk: float) -> Region:
    """A region that holds the state, and so bounds any function of it, even one chosen later."""
    frame = sample.frame
    ellipsoid = _ellipsoid(sample, variances, risk)
    # The trace is known, so only that slice of the ellipsoid counts.
    trace = _trace(sample)
    along = ellipsoid(trace)
    along = along / (trace.T @ along)

    def sliced(columns: Floats) -> Floats:
        seen = columns[frame.seen]
        image = ellipsoid(seen - trace @ (along.T @ seen))
        return sample.padded(image - along @ (trace.T @ image))

    shapes: list[LinearMap] = [sliced]
    if not frame.complete:
        # Of the coordinates that are not seen, all that is known is that Tr ρ² ≤ 1.
        unseen = 1 - sample.padded(np.ones_like(trace))
        shapes.append(lambda columns: unseen * columns)
    centre = sample.fitted + along * (1 - trace.T @ sample.fitted)
    return Region(frame.matrices(sample.padded(centre))[0], frame, tuple(shapes))


def mean_ceiling(sample: Sample, variances: Floats, operator: Matrix, risk: float) -> float:
    """The most of Tr Oρ, for an operator that was chosen without a look at the sample."""
    frame = sample.frame
    solve = sample.information.solve
    seen = frame.coordinates(operator)[frame.seen]
    # A multiple of the identity has a known mean, and taking it out lessens the variance.
    trace = _trace(sample)
    solved_trace = solve(trace)
    offset = (solved_trace.T @ seen / (solved_trace.T @ trace)).item()
    shifted = seen - offset * trace

    scores = sample.read_frame.chances(sample.padded(solve(shifted))).ravel()
    level = -math.log(risk)
    expected_variance = float(scores**2 @ sample.weights.ravel()) or 1e-300
    stake = math.sqrt(2 * level / expected_variance)
    margin = level / stake + stake * float(scores**2 @ variances.ravel()) / 2
    ceiling = float(offset + (shifted.T @ sample.fitted).item() + margin)
    if frame.complete:
        return ceiling

    # O = tS + (O − tS) for its seen part S, and no state's mean exceeds the top eigenvalue.
    seen_part = frame.matrices(sample.padded(seen))
    rests = np.linalg.eigvalsh(operator - _STRETCHES[:, None, None] * seen_part)[:, -1]
    return float((_STRETCHES * ceiling + rests).min())


def _ellipsoid(sample: Sample, variances: Floats, risk: float) -> LinearMap:
    """The shape R²·H⁻¹UH⁻¹ of the ellipsoid that holds the coordinates which are seen."""
    size = len(sample.frame.seen)
    level = -math.log(risk)
    solve = sample.information.solve
    prior_width = 2 * math.sqrt(level / size) + level / size
    spread = sample.read_frame.gram(variances + sample.weights / prior_width)
    log_ratio = factorised(spread.copy()).log_determinant - sample.information.log_determinant
    squared_radius = size * math.log(prior_width) + log_ratio + 2 * level
    if size > _MAX_DENSE_COORDINATES:
        return lambda columns: squared_radius * solve(spread @ solve(columns))
    dense = squared_radius * solve(solve(spread @ np.eye(size)).T)
    return lambda columns: dense @ columns


def _trace(sample: Sample) -> Floats:
    """The coordinates of the identity, as a column."""
    identity = np.eye(sample.frame.dimension, dtype=complex)
    return sample.frame.coordinates(identity)[sample.frame.seen]
