"""The linear algebra that the regions and bounds share."""

from collections.abc import Callable
from functools import partial

import numpy as np
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from qfid.methods.measurement.frames import Floats, Matrix
from qfid.states.matrices import nearest_distribution

Linear = Callable[[Floats], Floats]
"""A symmetric matrix, as what it does to columns."""

_DENSE = 64
_LANCZOS_STEPS, _ROUGH_STEPS = 60, 8
_LANCZOS_SHARE = 0.93


def power(matrix: Matrix, exponent: float, floor: float = 0.0) -> Matrix:
    """Of a Hermitian matrix's positive part, with `floor` added to each eigenvalue."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * (values.clip(0) + floor) ** exponent) @ vectors.conj().T


def fidelity(first: Matrix, second: Matrix) -> float:
    return float(np.linalg.norm(power(first, 0.5) @ power(second, 0.5), "nuc"))


def nearest_state(matrix: Matrix) -> Matrix:
    """In Frobenius norm: all eigenvalues are shifted by one amount, and cut off at zero."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * nearest_distribution(values[::-1])[::-1]) @ vectors.conj().T


def factorised(matrix: sparse.csr_array) -> tuple[Linear, float]:
    """The inverse of a positive definite matrix, and the logarithm of its determinant."""
    size = matrix.shape[0]
    if size > _DENSE and matrix.nnz < 16 * size:
        options = {"SymmetricMode": True}
        lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
        return lu.solve, float(np.log(lu.U.diagonal()).sum())
    root = linalg.cho_factor(matrix.toarray(), overwrite_a=True, check_finite=False)
    solve = partial(linalg.cho_solve, root, check_finite=False)
    return solve, 2 * float(np.log(root[0].diagonal()).sum())


def largest_eigenvalue(apply: Linear, size: int, *, rough: bool = False) -> float:
    """Of a positive semidefinite matrix, or for a large one a bound at most 8% above it.

    From a random start, the chance that Lanczos's method falls further short than is allowed
    for is about 10⁻¹² (Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13, 1094).
    A `rough` value is quicker, and is no bound.
    """
    if size <= _DENSE:
        return max(float(np.linalg.eigvalsh(apply(np.eye(size)))[-1]), 0.0)
    steps = _ROUGH_STEPS if rough else _LANCZOS_STEPS
    basis, images = np.zeros((2, steps, size))
    generator = np.random.default_rng(0)
    vector = generator.normal(size=size)
    for step in range(steps):
        for _ in range(2):
            vector = vector - basis[:step] @ vector @ basis[:step]
            vector /= np.linalg.norm(vector)
        basis[step], images[step] = vector, apply(vector[:, None])[:, 0]
        # The nudge gives a direction to go on in where the matrix has a low rank.
        vector = images[step] / (np.linalg.norm(images[step]) or 1)
        vector = vector + 1e-13 * generator.normal(size=size)
    return max(float(np.linalg.eigvalsh(basis @ images.T)[-1]), 0.0) / _LANCZOS_SHARE
