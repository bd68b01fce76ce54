"""From a region for each state to bounds on F. docs/proofs/measurement.md proves them.

For any M > 0, let A = M^½ ρ M^½ and B = M^−½ σ M^−½. They have the fidelity of ρ and σ, and

    √(Tr A · Tr B) ≥ F = (Tr A + Tr B − d²(A, B)) / 2,

where d is the Bures distance. For the best M, A = B. That M is called the balance here.
"""

import math
from typing import NamedTuple

import numpy as np

from qfid.tomography.algebra import Matrix, power
from qfid.tomography.regions import Region

# Multiples of its noise that an eigenvalue must reach to be kept. The bounds hold for any values.
_CUTS = (0, 1, 4)


class Balance(NamedTuple):
    """A matrix M > 0, as M^½ and M^−½."""

    root: Matrix
    inverse_root: Matrix

    @property
    def operators(self) -> tuple[Matrix, Matrix]:
        """M and M⁻¹, whose means in ρ and σ are Tr A and Tr B."""
        return self.root @ self.root, self.inverse_root @ self.inverse_root


class _Anchor(NamedTuple):
    """A factor of a known matrix, and the most of its Bures distance from an unknown one."""

    factor: Matrix
    distance: float


def balance(rho: Matrix, sigma: Matrix, floor: float) -> Balance:
    """The geometric mean M = ρ⁻¹ # σ, once `floor` is added to the eigenvalues of both."""
    rho_root = power(rho, 0.5, floor=floor)
    sigma_root = power(sigma, 0.5, floor=floor)
    # With √ρ√σ = UΣV†, M = √σ V Σ⁻¹ V† √σ, in which no small number is ever squared.
    _, singular, right = np.linalg.svd(rho_root @ sigma_root)
    vectors, roots, _ = np.linalg.svd(sigma_root @ right.conj().T / np.sqrt(singular))
    return Balance(
        root=(vectors * roots) @ vectors.conj().T,
        inverse_root=(vectors / roots) @ vectors.conj().T,
    )


def upper_bound(first: float, second: float) -> float:
    """The most of F, from the most of Tr A and of Tr B."""
    return math.sqrt(max(first, 0) * max(second, 0))


def lower_bound(first: float, second: float, distance: float) -> float:
    """The least of F, from the least of Tr A and of Tr B, and the most of d(A, B)."""
    return (first + second - distance**2) / 2


def distance(rho: Region, sigma: Region, chosen: Balance, *, rough: bool) -> float:
    """The most of d(A, B): from A to a known matrix near it, on to another, and on to B."""
    first = _anchor(rho, chosen.root, rough=rough)
    second = _anchor(sigma, chosen.inverse_root, rough=rough)
    overlap = np.linalg.svd(first.factor.conj().T @ second.factor, compute_uv=False).sum()
    traces = np.linalg.norm(first.factor) ** 2 + np.linalg.norm(second.factor) ** 2
    between = math.sqrt(max(traces - 2 * overlap, 0))
    return first.distance + between + second.distance


def _anchor(region: Region, scale: Matrix, *, rough: bool) -> _Anchor:
    """A known matrix near TρT, where T is `scale`.

    It is the part of the centre that stands clear of the noise, so its rank may be low.
    """
    values, vectors = np.linalg.eigh(scale @ region.centre @ scale)
    columns = scale @ vectors
    noise = region.spans(np.einsum("ik,jk->kij", columns, columns.conj()))

    def radius(dropped: int, *, rough: bool) -> float:
        outside = columns[:, :dropped]
        tail = max(region.ceiling(outside @ outside.conj().T), 0)
        kept = values[dropped:]
        if not len(kept):
            return math.sqrt(tail)
        inside = columns[:, dropped:]
        relative_error = region.reach(inside, 1 / np.multiply.outer(kept, kept), rough=rough)
        surviving_share = max(1 - relative_error, 0)
        chi = region.reach(inside, 2 / np.add.outer(kept, kept), rough=rough)
        return math.sqrt((chi / (1 + math.sqrt(surviving_share))) ** 2 + tail)

    choices = sorted({int((values <= cut * noise).sum()) for cut in _CUTS})
    rough_radii = {dropped: radius(dropped, rough=True) for dropped in choices}
    dropped = min(choices, key=rough_radii.__getitem__)
    factor = vectors[:, dropped:] * np.sqrt(values[dropped:])
    return _Anchor(factor, rough_radii[dropped] if rough else radius(dropped, rough=False))
