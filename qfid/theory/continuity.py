"""How far Tr √Λ moves when Λ = √ρ σ √ρ is only known approximately."""

import math

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfid.errors import InputError


def positive_part(matrix: ArrayLike) -> NDArray[np.complex128]:
    """The positive matrix nearest to a Hermitian one, in every unitarily invariant norm."""
    eigenvalues, eigenvectors = np.linalg.eigh(np.asarray(matrix, dtype=complex))
    kept = eigenvalues.clip(min=0)
    positive = (eigenvectors * kept) @ eigenvectors.conj().T
    hermitian = (positive + positive.conj().T) / 2  # Rounding leaves it slightly asymmetric.
    return np.asarray(hermitian)


def continuity_bound(rank: int, trace_norm_error: float) -> float:
    """The most that Tr √Λ can move when Λ is replaced by the positive part of an estimate Λ̂.

    The continuity theorem: |Tr √Λ − Tr √Λ̂₊| ≤ √2·r·√‖Λ − Λ̂‖₁ if both have rank at most r.
    """
    if not (rank >= 1 and trace_norm_error >= 0):
        raise InputError("the rank must be at least 1, and the error at least 0")
    return rank * math.sqrt(2 * trace_norm_error)


def entry_error(eigenvalue_error: float, sigma_error: float, min_eigenvalue: float = 1.0) -> float:
    """A bound on the error of √(λ_i λ_j)·σ_ij, if all true and estimated values are at most 1.

    Off the diagonal, give a lower bound κ on the eigenvalues: each root is off by up to γ/√κ. On
    it no root is taken, so leave κ out.
    """
    if not (eigenvalue_error >= 0 and sigma_error >= 0 and 0 < min_eigenvalue <= 1):
        raise InputError("the errors must be at least 0, and min_eigenvalue must lie in (0, 1]")
    # Two roots move, and |σ_ij| ≤ ½ off the diagonal.
    return sigma_error + eigenvalue_error / math.sqrt(min_eigenvalue)
