"""How much fidelity is lost with a state's small eigenvalues."""

import math


def truncation_bound(rho_weight: float, sigma_weight: float = 1.0) -> float:
    """The hard and soft truncation bounds: 0 ≤ F(ρ, σ) − F(ρ_θ, σ) ≤ this.

    The weights are those of ρ and σ on the eigenvectors of ρ that are removed or reduced.
    """
    return math.sqrt(rho_weight * sigma_weight)
