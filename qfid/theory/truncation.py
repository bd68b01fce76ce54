"""How much fidelity is lost with a state's small eigenvalues."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qfid.errors import InputError

_ROUNDING = 1e-14


def truncation_bound(rho_weight: float, sigma_weight: float = 1.0) -> float:
    """The hard and soft truncation bounds: 0 ≤ F(ρ, σ) − F(ρ_θ, σ) ≤ this.

    The weights are those of ρ and σ on the eigenvectors of ρ that are removed or reduced.
    """
    if not (rho_weight >= 0 and sigma_weight >= 0):
        raise InputError(f"weights must be at least 0, not {rho_weight} and {sigma_weight}")
    return math.sqrt(rho_weight * sigma_weight)


def soft_truncation_bounds(
    rho: ArrayLike, sigma: ArrayLike, *, threshold: float, softness: float = 0.5
) -> tuple[float, float, float]:
    """For density matrices: the least and the most that F(ρ_θ, σ) can be, and the most it loses.

    ρ_θ keeps the eigenvalues in [θ, 1], removes those below (1 − δ)θ, and reduces the others by
    any amount. With `softness=0` the truncation is hard, and the first two values agree.
    """
    if not (0 < threshold <= 1 and 0 <= softness <= 1):
        raise InputError("threshold must lie in (0, 1] and softness in [0, 1]")
    first, second = np.asarray(rho), np.asarray(sigma)
    if first.ndim != 2 or first.shape != second.shape or first.shape != first.shape[::-1]:
        raise InputError(f"need square matrices of one size, not {first.shape} and {second.shape}")
    values, vectors = np.linalg.eigh(first)
    values, rotated = values.clip(0), vectors.conj().T @ second @ vectors

    def fidelity_from(cutoff: float) -> float:
        roots = np.sqrt(values * (values >= cutoff - _ROUNDING))
        spectrum = np.linalg.eigvalsh(np.outer(roots, roots) * rotated)
        return float(np.sqrt(spectrum[spectrum > _ROUNDING]).sum())

    tail = values < threshold - _ROUNDING
    loss = truncation_bound(values[tail].sum(), max(rotated.diagonal().real[tail].sum(), 0))
    return fidelity_from(threshold), fidelity_from((1 - softness) * threshold), loss
