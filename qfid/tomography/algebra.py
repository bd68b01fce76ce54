"""The linear algebra that the bounds and fits share."""

from collections.abc import Callable
from functools import partial

import numpy as np
from numpy.typing import NDArray
from scipy import linalg, sparse
from scipy.sparse.linalg import splu

from qfid.statistics.binomial import Floats

Matrix = NDArray[np.complex128]
"""A complex matrix, or a stack of them."""

LinearMap = Callable[[Floats], Floats]
"""A real symmetric matrix, as what it does to columns."""

Form = Callable[[Matrix], Matrix]
"""A quadratic form Tr O·Σ(O) on Hermitian operators, as what Σ does to a stack of them."""

_MAX_DENSE_SIZE = 64
_SPARSE_ENTRIES_PER_ROW = 16
_LANCZOS_STEPS = 60
_ROUGH_LANCZOS_STEPS = 8
_LANCZOS_SHARE = 0.93  # of the largest eigenvalue, which those steps all but surely reach


def power(matrix: Matrix, exponent: float, *, floor: float = 0.0) -> Matrix:
    """A power of a Hermitian matrix's positive part, with `floor` added to each eigenvalue."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * (values.clip(0) + floor) ** exponent) @ vectors.conj().T


def fidelity(first: Matrix, second: Matrix) -> float:
    """The root fidelity of two density matrices."""
    return min(float(np.linalg.norm(power(first, 0.5) @ power(second, 0.5), "nuc")), 1.0)


def nearest_distribution(values: Floats) -> Floats:
    """The probabilities nearest to these values: all are shifted alike, and cut off at zero."""
    values = values - values.max()  # so that the 1 below does not vanish beside huge values
    descending = np.sort(values)[::-1]
    shifts = (np.cumsum(descending) - 1) / np.arange(1, len(values) + 1)
    last_kept = np.flatnonzero(descending > shifts)[-1]
    return np.maximum(values - shifts[last_kept], 0)


def nearest_state(matrix: Matrix) -> Matrix:
    """The density matrix that is nearest to a Hermitian matrix, in Frobenius norm."""
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * nearest_distribution(values)) @ vectors.conj().T


def inverse(matrix: sparse.csr_array | Floats) -> LinearMap:
    """The inverse of a positive definite matrix, in the way that suits its size and sparsity."""
    size = matrix.shape[0]
    if not isinstance(matrix, np.ndarray):
        if size > _MAX_DENSE_SIZE and matrix.nnz < _SPARSE_ENTRIES_PER_ROW * size:
            options = {"SymmetricMode": True}
            lu = splu(matrix.tocsc(), "MMD_AT_PLUS_A", diag_pivot_thresh=0, options=options)
            return partial(lu.solve)
        matrix = matrix.toarray()
    root = linalg.cho_factor(matrix, overwrite_a=True, check_finite=False)
    return partial(linalg.cho_solve, root, check_finite=False)


def largest_of_form(form: Form, weights: Floats, vectors: Matrix, *, rough: bool = False) -> float:
    """The most of a form at D, over Tr WD². W has these eigenvalues and eigenvectors."""
    size = len(weights)
    scales = np.sqrt(2 / np.add.outer(weights, weights))

    def scaled(flat: Floats) -> Floats:
        # Re X + Im X is a real matrix with the norm of the Hermitian X.
        real = flat.T.reshape(-1, size, size) * scales
        hermitian = (real * (1 + 1j) + real.mT * (1 - 1j)) / 2
        image = vectors.conj().T @ form(vectors @ hermitian @ vectors.conj().T) @ vectors
        return np.asarray(((image.real + image.imag) * scales).reshape(-1, size**2).T)

    return largest_eigenvalue(scaled, size**2, rough=rough)


def largest_eigenvalue(matrix: LinearMap, size: int, *, rough: bool = False) -> float:
    """That of a positive semidefinite matrix, or for a large one a bound at most 8% above it.

    From a random start, the chance that Lanczos's method falls further short than is allowed
    for is about 10⁻¹² (Kuczyński and Woźniakowski, SIAM J. Matrix Anal. Appl. 13, 1094).
    A `rough` value is quicker, and is no bound.
    """
    if size <= _MAX_DENSE_SIZE:
        return max(float(np.linalg.eigvalsh(matrix(np.eye(size)))[-1]), 0.0)
    steps = _ROUGH_LANCZOS_STEPS if rough else _LANCZOS_STEPS
    basis = np.zeros((steps, size))
    images = np.zeros((steps, size))
    generator = np.random.default_rng(0)
    vector = generator.normal(size=size)
    for step in range(steps):
        for _ in range(2):  # the second pass removes what rounding left of the first
            vector = vector - basis[:step] @ vector @ basis[:step]
            vector /= np.linalg.norm(vector)
        basis[step] = vector
        images[step] = matrix(vector[:, None])[:, 0]
        vector = images[step] / (np.linalg.norm(images[step]) or 1)
        # The nudge gives a direction to go on in where the matrix has a low rank.
        vector = vector + 1e-13 * generator.normal(size=size)
    return max(float(np.linalg.eigvalsh(basis @ images.T)[-1]), 0.0) / _LANCZOS_SHARE
