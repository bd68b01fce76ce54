"""Confidence regions for a state, from its counts. docs/proofs/measurement.md proves them."""

import math
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
from scipy import sparse

from qfid.methods.measurement.algebra import Linear, factorised, largest_eigenvalue
from qfid.methods.measurement.frames import Floats, Frame, Matrix
from qfid.methods.measurement.readout import Readout
from qfid.statistics.concentration import chance_ceiling

_ROUNDING = 1e-15  # of a probability, so the floor of a weight's denominator
_FLOOR_COUNTS = 6
_STRETCHES = np.append(0, 2 ** np.arange(-2, 6.1, 0.25))


@dataclass(frozen=True, eq=False)
class Sample:
    """A state's counts in the bases of a frame.

    Attributes:
        counts: A row for each basis.
        guess: A state fixed before these counts were taken. The nearer it is to the truth, the
            better the outcomes are weighted; the bounds hold for any.
    """

    frame: Frame
    counts: Floats
    guess: Matrix
    readout: Readout | None = None

    @cached_property
    def model(self) -> Frame:
        """The frame as it is read."""
        return self.frame.misread(self.readout.confusion) if self.readout else self.frame

    @cached_property
    def shots(self) -> Floats:
        """For each outcome, those of its basis."""
        return np.repeat(self.counts.sum(axis=1), self.frame.dimension)

    @cached_property
    def seen(self) -> np.ndarray:
        """The coordinates that the bases depend on."""
        return np.unique(self.frame.effects.indices)

    @cached_property
    def effects(self) -> sparse.csr_array:
        effects = self.model.effects
        return effects if len(self.seen) == effects.shape[1] else effects[:, self.seen]

    @cached_property
    def weights(self) -> Floats:
        """For each outcome, about the inverse of its probability."""
        # Pauli bases mix outcomes of all weights in each coordinate, which costs precision.
        least = 1e-8 if self.frame.vectors is None else _ROUNDING
        floor = np.maximum(_FLOOR_COUNTS / self.shots, least)
        return 1 / (self.model.probabilities(self.guess).ravel() + floor)

    @cached_property
    def information(self) -> tuple[Linear, float]:
        """H⁻¹ and ln det H, for the matrix H of weighted least squares."""
        return factorised(self.gram(self.weights * self.shots))

    def gram(self, weights: Floats) -> sparse.csr_array:
        return sparse.csr_array(self.effects.T @ (self.effects * weights[:, None]))

    @cached_property
    def fitted(self) -> Floats:
        """The coordinates that are seen, by least squares, as a column."""
        fitted, counts = np.zeros((len(self.seen), 1)), self.counts.reshape(-1, 1)
        for _ in range(3):  # fitting the residual again mends the rounding of a stiff system
            residual = counts - self.shots[:, None] * (self.effects @ fitted)
            fitted += self.information[0](self.effects.T @ (self.weights[:, None] * residual))
        return fitted

    @cached_property
    def estimate(self) -> Matrix:
        """The fitted matrix. It is unbiased, and so need not be a state."""
        return self.frame.matrices(self.padded(self.fitted))[0]

    def padded(self, columns: Floats) -> Floats:
        """With zeros for the coordinates that are not seen."""
        whole = np.zeros((self.frame.dimension**2, columns.shape[1]))
        whole[self.seen] = columns
        return whole


@dataclass(frozen=True, eq=False)
class Region:
    """A set that holds a state: its centre, plus one point from each of some ellipsoids.

    With no ellipsoid, it is a state that is known exactly.

    Attributes:
        shapes: In the coordinates of `frame`, each is the Σ of an ellipsoid {Σ^½ u : ‖u‖ ≤ 1}.
    """

    centre: Matrix
    frame: Frame | None = None
    shapes: tuple[Linear, ...] = ()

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
        frame, roots, size = self.frame, np.sqrt(weights), len(weights)
        if frame is None:
            return 0.0

        def applied(shape: Linear, flat: Floats) -> Floats:
            # Re X + Im X is a real matrix with the norm of the Hermitian X.
            real = flat.T.reshape(-1, size, size) * roots
            hermitian = (real * (1 + 1j) + real.mT * (1 - 1j)) / 2
            moved = frame.matrices(shape(frame.coordinates(columns @ hermitian @ columns.conj().T)))
            back = columns.conj().T @ moved @ columns
            return np.asarray(((back.real + back.imag) * roots).reshape(-1, size**2).T)

        maps = (partial(applied, shape) for shape in self.shapes)
        return sum(math.sqrt(largest_eigenvalue(each, size**2, rough=rough)) for each in maps)

    @cached_property
    def radius(self) -> float:
        """In Frobenius norm."""
        size = self.centre.size
        return sum(math.sqrt(largest_eigenvalue(shape, size)) for shape in self.shapes)


@dataclass(frozen=True, eq=False)
class Evidence:
    """What a sample proves about its state, once each outcome's chance has a ceiling.

    `risk` is that of those ceilings. Each bound that is drawn from them adds its own.
    """

    sample: Sample
    risk: float

    @cached_property
    def _variances(self) -> Floats:
        sample, counts = self.sample, self.sample.counts.ravel()
        ceilings = chance_ceiling(counts, sample.shots, self.risk / len(counts))
        return sample.weights**2 * (counts + 2 * sample.shots * ceilings) / 3

    def region(self, risk: float) -> Region:
        """It holds the state, and so bounds any function of it, even one chosen afterwards."""
        sample, frame, size = self.sample, self.sample.frame, len(self.sample.seen)
        solve, log_information = sample.information
        width = 2 * math.sqrt(-math.log(risk) / size) + math.log(1 / risk) / size  # of the prior
        spread = sample.gram(self._variances + sample.weights * sample.shots / width)
        radius = size * math.log(width) + factorised(spread)[1] - log_information
        radius -= 2 * math.log(risk)
        if size <= 256:
            dense = radius * solve(solve(spread.toarray()).T)
            whole: Linear = dense.__matmul__
        else:
            whole = lambda columns: radius * solve(spread @ solve(columns))  # noqa: E731
        # The trace is known, so only that slice of the ellipsoid counts.
        trace, pull = self._trace, whole(self._trace)
        along = pull / (trace.T @ pull)

        def sliced(columns: Floats) -> Floats:
            level = columns[sample.seen] - trace @ (along.T @ columns[sample.seen])
            image = whole(level)
            return sample.padded(image - along @ (trace.T @ image))

        centre = sample.padded(sample.fitted + along * (1 - trace.T @ sample.fitted))
        return Region(frame.matrices(centre)[0], frame, (sliced, *self._unseen))

    def ceiling(self, operator: Matrix, risk: float) -> float:
        """The most of Tr Oρ, for an operator that was chosen without a look at the sample."""
        sample, solve, trace = self.sample, self.sample.information[0], self._trace
        whole = sample.frame.coordinates(operator)
        level = (solve(trace).T @ whole[sample.seen] / (solve(trace).T @ trace)).item()
        traceless = whole[sample.seen] - level * trace
        scores = (sample.effects @ solve(traceless))[:, 0]
        expected = float(scores**2 @ (sample.weights * sample.shots)) or 1e-300
        stake = math.sqrt(-2 * math.log(risk) / expected)
        margin = -math.log(risk) / stake + stake * float(scores**2 @ self._variances) / 2
        ceiling = float(level + (traceless.T @ sample.fitted).item() + margin)
        if not self._unseen:
            return ceiling
        # O = tS + (O − tS) for its seen part S, and no state's mean exceeds the top eigenvalue.
        part = sample.frame.matrices(sample.padded(whole[sample.seen]))
        rests = np.linalg.eigvalsh(operator - _STRETCHES[:, None, None] * part)[:, -1]
        return float((_STRETCHES * ceiling + rests).min())

    @cached_property
    def _trace(self) -> Floats:
        identity = np.eye(self.sample.frame.dimension, dtype=complex)
        return self.sample.frame.coordinates(identity)[self.sample.seen]

    @cached_property
    def _unseen(self) -> tuple[Linear, ...]:
        """Where bases are missing, all that is known is that Tr ρ² ≤ 1."""
        mask = 1 - self.sample.padded(np.ones_like(self._trace))
        return (mask.__mul__,) if mask.any() else ()
