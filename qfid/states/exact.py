"""The classical reference value."""

from typing import Any

import numpy as np

from qfid.compiler.wires import System
from qfid.states.convert import as_pair


def exact_fidelity(
    rho: Any,
    sigma: Any,
    *,
    system: System = None,
    rho_system: System = None,
    sigma_system: System = None,
    access: Any = None,
    repair: bool = False,
) -> float:
    """The root fidelity F = ‖√ρ √σ‖₁ of two small states, by linear algebra.

    Qiskit's `state_fidelity` is the square of this. The arguments are those of `as_pair`.

    Example:
        >>> round(qfid.exact_fidelity([[0.9, 0], [0, 0.1]], [[0.5, 0], [0, 0.5]]), 6)
        0.894427
    """
    first, second = as_pair(
        rho,
        sigma,
        system=system,
        rho_system=rho_system,
        sigma_system=sigma_system,
        access=access,
        repair=repair,
    )
    # With ρ = A A† and σ = B B†, A†B has the singular values of √ρ √σ, and takes no square roots.
    overlaps = first._classical_factor().conj().T @ second._classical_factor()
    singular_values = np.linalg.svd(overlaps, compute_uv=False)
    return min(float(singular_values.sum()), 1.0)
