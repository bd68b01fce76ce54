"""The balance of two states, and the lower bound on F that it gives.

For any M > 0, the matrices A = M^½ ρ M^½ and B = M^−½ σ M^−½ have the fidelity of ρ and σ. For the
best M, A = B. docs/proofs/measurement.md has the proof, under "The lower end", and the symbols.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize

from qfid.statistics.binomial import Floats
from qfid.tomography.algebra import Form, Matrix, largest_of_form, power

# These are tuned for narrow intervals. The bound holds for any values.
# W is Â + B̂ with a floor on its eigenvalues, which falls in steps from the largest of them.
_WEIGHT_STEP = 10
_LEAST_WEIGHT = 1e-9
_PROBE_SIZE = 0.2  # of a typical H
_LIFTING_STEPS = 6
_LOG_MARGINS = (math.log(1e-16), math.log(1e3))  # the range of κ


class Balance(NamedTuple):
    """A matrix M > 0, as M^½ and M^−½."""

    root: Matrix
    inverse_root: Matrix

    @property
    def operators(self) -> tuple[Matrix, Matrix]:
        """M and M⁻¹, whose means in ρ and σ are Tr A and Tr B."""
        return self.root @ self.root, self.inverse_root @ self.inverse_root


class Fit(NamedTuple):
    """The fit of a state, and the forms whose roots add up to its margin. A reference has none."""

    matrix: Matrix
    forms: Sequence[Form] = ()


def balance(rho: Matrix, sigma: Matrix) -> Balance:
    """The geometric mean M = ρ⁻¹ # σ of two positive matrices."""
    rho_root = power(rho, 0.5, floor=1e-16)
    sigma_root = power(sigma, 0.5, floor=1e-16)
    # With √ρ√σ = UΣV†, M = √σ V Σ⁻¹ V† √σ, in which no small number is ever squared.
    _, singular, right = np.linalg.svd(rho_root @ sigma_root)
    vectors, roots, _ = np.linalg.svd(sigma_root @ right.conj().T / np.sqrt(singular + 1e-17))
    return Balance(
        root=(vectors * roots) @ vectors.conj().T,
        inverse_root=(vectors / roots) @ vectors.conj().T,
    )


def lower_bound(
    rho: Fit, sigma: Fit, chosen: Balance, *, independent: bool, above: float, rough: bool
) -> float:
    """The least of F by inequality (3), or `above` if that is more.

    Args:
        independent: The first forms of the two states stand under one root.
        rough: It is for a forecast, and need not hold.
    """
    first = _scaled(rho, chosen.root)
    second = _scaled(sigma, chosen.inverse_root)
    first_shares, second_shares = _shares(first, second, independent=independent)
    sides = (_Side.of(first, first_shares), _Side.of(second, second_shares))

    values, vectors = np.linalg.eigh(first.matrix + second.matrix)
    scale = max(abs(values).max(), 1e-300)

    def bound(floor: float, *, rough: bool) -> float:
        weights = np.maximum(values, floor * scale)
        one, other = (side.steepness(weights, vectors, rough=rough) for side in sides)
        factor = 1.25 * (one + other) + abs(one - other)
        return _best_over_margins(*sides, factor * (vectors * weights) @ vectors.conj().T)

    best_floor = 1.0
    best = bound(best_floor, rough=True)
    while best_floor > max(values[0] / scale, _LEAST_WEIGHT):
        trial = bound(best_floor / _WEIGHT_STEP, rough=True)
        if trial <= best:
            break
        best = trial
        best_floor /= _WEIGHT_STEP
    if rough or best <= above:
        return max(best, above)
    return max(bound(best_floor, rough=False), above)


@dataclass(frozen=True, eq=False)
class _Side:
    """One of Â and B̂, with the map of its form Q, and the matrix E. A reference has no form."""

    matrix: Matrix
    form: Form | None
    tilt: Matrix

    @classmethod
    def of(cls, fit: Fit, shares: Floats) -> "_Side":
        if not fit.forms:
            return cls(fit.matrix, None, np.zeros_like(fit.matrix))

        def whole(operators: Matrix) -> Matrix:
            parts = [form(operators) / share for form, share in zip(fit.forms, shares, strict=True)]
            return np.asarray(np.sum(parts, axis=0))

        half: Matrix = np.eye(len(fit.matrix), dtype=complex) * complex(0.5)
        return cls(fit.matrix, whole, tilt=whole(half[None])[0])

    def steepness(self, weights: Floats, vectors: Matrix, *, rough: bool) -> float:
        """The most of Q(D) / Tr WD², for the W that has these eigenvalues and eigenvectors."""
        if self.form is None:
            return 0.0
        return largest_of_form(self.form, weights, vectors, rough=rough)


def _scaled(fit: Fit, scale: Matrix) -> Fit:
    """The fit of TρT, where T is `scale`."""

    def scaled_form(form: Form) -> Form:
        return lambda operators: scale @ form(scale @ operators @ scale) @ scale

    return Fit(scale @ fit.matrix @ scale, [scaled_form(form) for form in fit.forms])


def _shares(first: Fit, second: Fit, *, independent: bool) -> tuple[Floats, Floats]:
    """For each form, its share b: in proportion to its root, at a typical operator."""
    dimension = len(first.matrix)
    real, imaginary = np.random.RandomState(0).standard_normal((2, dimension, dimension))
    typical = real + real.T + 1j * (imaginary - imaginary.T)
    probe = np.eye(dimension) / 2 + _PROBE_SIZE * typical / np.linalg.norm(typical, 2)

    def roots(fit: Fit) -> Floats:
        squares = [np.vdot(probe, form(probe[None])[0]).real for form in fit.forms]
        return np.sqrt(np.clip(squares, 1e-100, None))

    first_roots = roots(first)
    second_roots = roots(second)
    total = first_roots.sum() + second_roots.sum()
    if independent and first.forms and second.forms:
        joint = math.hypot(first_roots[0], second_roots[0])
        first_roots[0] = joint
        second_roots[0] = joint
        total = joint + first_roots[1:].sum() + second_roots[1:].sum()
    return first_roots / total, second_roots / total


def _best_over_margins(first: _Side, second: _Side, penalty: Matrix) -> float:
    """The right side of (3) at a good κ, where `penalty` is ΓW."""
    total = first.matrix + second.matrix
    total_tilt = first.tilt + second.tilt
    square_at_zero = max(float(total_tilt.trace().real) / 2, 0)

    def log_loss(log_margin: float) -> float:
        margin = math.exp(log_margin)
        gap = first.matrix - second.matrix - (first.tilt - second.tilt) / margin
        curvature = total - (total_tilt + penalty) / margin
        return math.log(margin / 2 + square_at_zero / (2 * margin) + deepest_dip(gap, curvature))

    best = optimize.minimize_scalar(log_loss, bounds=_LOG_MARGINS, options={"xatol": 0.03})
    return float(total.trace().real) / 2 - math.exp(best.fun)


def deepest_dip(gap: Matrix, curvature: Matrix) -> float:
    """A ceiling on Tr ΔH − ½ Tr SH² over all H with H² ⪯ 1. Δ is `gap`, and S is `curvature`."""
    values, vectors = np.linalg.eigh(curvature)
    squares = abs(vectors.conj().T @ gap @ vectors) ** 2
    least = values.clip(1e-30)
    lifted = np.maximum(least, np.sqrt(squares.sum(axis=1)))
    for _ in range(_LIFTING_STEPS):  # an eigenvalue is worth lifting until its row of H has norm 1
        row_norms = 2 * np.sqrt((squares / np.add.outer(lifted, lifted) ** 2).sum(axis=1))
        lifted = np.maximum(least, lifted * row_norms)
    return float((lifted - values).sum() / 2 + (squares / np.add.outer(lifted, lifted)).sum())
