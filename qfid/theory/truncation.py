"""How much fidelity is lost with a state's small eigenvalues."""

import math

import numpy as np
from numpy.typing import ArrayLike

from qfid.errors import InputError

_ROUNDING = 1e-14


def truncation_bound(rho_weight: float, sigma_weight: float = 1.0) -> float:
    """The most that truncation, hard or soft, can lose: 0 ≤ F(ρ, σ) − F(ρ_θ, σ) ≤ this.

    The weights are those of ρ and σ on the eigenvectors of ρ that are removed or reduced.
    """
    if not (rho_weight >= 0 and sigma_weight >= 0):
        raise InputError(f"weights must be at least 0, not {rho_weight} and {sigma_weight}")
    return math.sqrt(rho_weight * sigma_weight)


def soft_truncation_bounds(
    rho: ArrayLike, sigma: ArrayLike, *, threshold: float, softness: float = 0.5
) -> tuple[float, float, float]:
    """The least and the most that F(ρ_θ, σ) can be, and the most it loses, for density matrices.

    ρ_θ keeps the eigenvalues in [θ, 1], removes those below (1 − δ)θ, and reduces the others by
    any amount. With `softness=0` the truncation is hard, and the first two values agree.
    """
    if not (0 < threshold <= 1 and 0 <= softness <= 1):
        raise InputError("threshold must lie in (0, 1] and softness in [0, 1]")
    rho = np.asarray(rho)
    sigma = np.asarray(sigma)
    is_square = rho.ndim == 2 and rho.shape[0] == rho.shape[1]
    if not is_square or rho.shape != sigma.shape:
        raise InputError(f"need square matrices of one size, not {rho.shape} and {sigma.shape}")

    eigenvalues, eigenvectors = np.linalg.eigh(rho)
    eigenvalues = eigenvalues.clip(min=0)
    rotated_sigma = eigenvectors.conj().T @ sigma @ eigenvectors
    least = _truncated_fidelity(eigenvalues, rotated_sigma, cutoff=threshold)
    most = _truncated_fidelity(eigenvalues, rotated_sigma, cutoff=(1 - softness) * threshold)

    in_tail = eigenvalues < threshold - _ROUNDING
    rho_weight = eigenvalues[in_tail].sum()
    sigma_weight = rotated_sigma.diagonal().real[in_tail].sum()
    loss = truncation_bound(rho_weight, max(sigma_weight, 0))
    return least, most, loss


def _truncated_fidelity(eigenvalues: np.ndarray, sigma: np.ndarray, *, cutoff: float) -> float:
    """F(ρ, σ) without the eigenvalues of ρ below a cutoff. σ is given in the eigenbasis of ρ."""
    kept = np.where(eigenvalues >= cutoff - _ROUNDING, eigenvalues, 0)
    roots = np.sqrt(kept)
    lambda_matrix = np.outer(roots, roots) * sigma
    spectrum = np.linalg.eigvalsh(lambda_matrix)
    nonzero = spectrum[spectrum > _ROUNDING]
    return float(np.sqrt(nonzero).sum())
