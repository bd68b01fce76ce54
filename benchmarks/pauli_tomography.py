"""State tomography in the Pauli bases that is told the rank: the baseline of `tomography`.

A shot has one of six results on each qubit, an eigenvector of X, Y or Z. Counts are a sparse
matrix, with the results of the first half of the qubits as its rows and the rest as its columns.
"""

from functools import reduce

import numpy as np
from scipy import optimize, sparse

_BRAS = np.array([[1, 1], [1, -1], [1, -1j], [1, 1j], [2**0.5, 0], [0, 2**0.5]]) / 2**0.5
_DUALS = 3 * np.einsum("ki,kj->kij", _BRAS.conj(), _BRAS) - np.eye(2)
_BLUR = 0.1  # noise that a first fit assumes, so that it finds no false peak


class Tomography:
    """A state is given and returned as a factor A of ρ = AA†."""

    def __init__(self, qubits, rank):
        self.qubits, self.rank, halves = qubits, rank, (qubits // 2, qubits - qubits // 2)
        self._bras = [reduce(np.kron, [_BRAS] * each, np.ones((1, 1))) for each in halves]
        self._duals = [reduce(np.kron, [_DUALS] * each, np.ones((1, 1, 1))) for each in halves]
        order = [*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]
        results = np.arange(6**qubits).reshape([3, 2] * qubits)
        self._by_basis = results.transpose(order).reshape(3**qubits, 2**qubits)

    def counts(self, factor, shots, rng):
        """With the shots spread evenly over the bases, and those left over at random."""
        left, right = self._bras
        chances = (np.abs(left @ self._halved(factor) @ right.T) ** 2).sum(axis=0)
        bases = len(self._by_basis)
        each = shots // bases + (rng.permutation(bases) < shots % bases)
        drawn = rng.multinomial(each, chances.ravel()[self._by_basis])
        places = np.divmod(self._by_basis[drawn > 0], len(right))
        return sparse.coo_array((drawn[drawn > 0], places), shape=chances.shape)

    def inverted(self, counts):
        """Linear inversion, cut to its top eigenvectors."""
        left, right = self._duals
        inner = (counts @ right.reshape(len(right), -1)).reshape(len(left), *right.shape[1:])
        matrix = np.tensordot(left, inner, (0, 0)).transpose(0, 2, 1, 3)
        values, vectors = np.linalg.eigh(matrix.reshape(2**self.qubits, -1) / counts.sum())
        top = values[-self.rank :]
        top = np.maximum(top + (1 - top.sum()) / self.rank, 1e-16)  # so that it keeps its vector
        return vectors[:, -self.rank :] * np.sqrt(top / top.sum())

    def likeliest(self, counts, start):
        """The state of this rank with the greatest likelihood, climbing from `start`."""
        (left, right), shares = self._bras, counts.data / counts.sum()
        seen = right[counts.col]

        def loss(point, blur):
            factor = point.view(complex).reshape(start.shape)
            rows = (left @ self._halved(factor))[:, counts.row]
            amplitudes = np.einsum("rsj,sj->rs", rows, seen)
            chances = (np.abs(amplitudes) ** 2).sum(axis=0) + blur / len(start)
            pulls = [
                left.conj().T
                @ (sparse.coo_array((each, counts.coords), counts.shape) @ right.conj())
                for each in amplitudes * (shares / chances)
            ]
            slope = 2 * (factor - np.stack(pulls, axis=-1).reshape(start.shape))
            # The first term is least at a trace of 1, so that needs no constraint.
            return point @ point - shares @ np.log(chances), slope.ravel().view(float)

        def climb(point, blur):
            options = {
                "jac": True,
                "method": "L-BFGS-B",
                "tol": max(1e-3 / counts.sum(), blur / 1e4),
            }
            return optimize.minimize(loss, point, blur, **options).x

        # An eigenvalue of zero could never grow, so each climb starts well away from that.
        lifted = start * np.maximum(0.2 / np.linalg.norm(start, axis=0), 1)
        first = np.ascontiguousarray(lifted, complex).ravel().view(float)
        point = climb(climb(first, _BLUR) + first / 10, 1e-12)
        return point.view(complex).reshape(start.shape) / np.linalg.norm(point)

    def _halved(self, factor):
        return factor.T.reshape(self.rank, *(each.shape[1] for each in self._bras))
