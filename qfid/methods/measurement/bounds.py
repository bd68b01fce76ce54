"""From a region for each state to bounds on F. docs/proofs/measurement.md proves them.

For any M > 0, let A = M^½ ρ M^½ and B = M^−½ σ M^−½. They have the fidelity of ρ and σ, and

    √(Tr A · Tr B) ≥ F = (Tr A + Tr B − d²(A, B)) / 2,

where d is the Bures distance. For the best M, A = B. That M is called the balance here.
"""

import math
from typing import NamedTuple

import numpy as np

from qfid.methods.measurement.algebra import power
from qfid.methods.measurement.frames import Matrix
from qfid.methods.measurement.regions import Region

CUTS = (0, 1, 4)
"""Multiples of its noise that an eigenvalue must reach. The bounds hold for any values."""


class Balance(NamedTuple):
    """M^½ and M^−½."""

    root: Matrix
    inverse_root: Matrix

    @property
    def operators(self) -> tuple[Matrix, Matrix]:
        """M and M⁻¹, whose means in ρ and σ are Tr A and Tr B."""
        return self.root @ self.root, self.inverse_root @ self.inverse_root


def balance(rho: Matrix, sigma: Matrix, floor: float) -> Balance:
    """M = ρ⁻¹ # σ, once `floor` is added to the eigenvalues of both."""
    first, second = power(rho, 0.5, floor), power(sigma, 0.5, floor)
    # With √ρ√σ = UΣV†, M = √σ V Σ⁻¹ V† √σ, in which no small number is ever squared.
    _, singular, right = np.linalg.svd(first @ second)
    vectors, roots, _ = np.linalg.svd(second @ right.conj().T / np.sqrt(singular))
    return Balance((vectors * roots) @ vectors.conj().T, (vectors / roots) @ vectors.conj().T)


def upper_bound(first: float, second: float) -> float:
    """From the most of Tr A and of Tr B."""
    return math.sqrt(max(first, 0) * max(second, 0))


def lower_bound(first: float, second: float, distance: float) -> float:
    """From the least of Tr A and of Tr B, and the most of d(A, B)."""
    return (first + second - distance**2) / 2


def distance(rho: Region, sigma: Region, chosen: Balance, *, rough: bool) -> float:
    """The most of d(A, B): from A to a known matrix near it, on to another, and on to B."""
    left, first = _anchor(rho, chosen.root, rough)
    right, second = _anchor(sigma, chosen.inverse_root, rough)
    overlap = np.linalg.svd(left.conj().T @ right, compute_uv=False).sum()
    between = np.vdot(left, left).real + np.vdot(right, right).real - 2 * overlap
    return first + math.sqrt(max(between, 0)) + second


def _anchor(region: Region, scale: Matrix, rough: bool) -> tuple[Matrix, float]:
    """A factor of a matrix C, and the most of d(TρT, C), where T is `scale`.

    C is the part of the centre that stands clear of the noise, so its rank may be low.
    """
    values, vectors = np.linalg.eigh(scale @ region.centre @ scale)
    columns = scale @ vectors
    noise = region.spans(np.einsum("ik,jk->kij", columns, columns.conj()))

    def radius(dropped: int, rough: bool) -> float:
        rest, inside, q = columns[:, :dropped], columns[:, dropped:], values[dropped:]
        tail = max(region.ceiling(rest @ rest.conj().T), 0)
        if not len(q):
            return math.sqrt(tail)
        share = max(1 - region.reach(inside, 1 / np.multiply.outer(q, q), rough=rough), 0)
        chi = region.reach(inside, 2 / np.add.outer(q, q), rough=rough)
        return math.sqrt((chi / (1 + math.sqrt(share))) ** 2 + tail)

    choices = {int((values <= cut * noise).sum()) for cut in CUTS}
    found, dropped = min((radius(each, rough=True), each) for each in choices)
    factor = vectors[:, dropped:] * np.sqrt(values[dropped:])
    return factor, found if rough else radius(dropped, rough=False)
