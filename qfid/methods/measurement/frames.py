"""Sets of bases that determine a state, each with the coordinates in which that is simplest.

A Hermitian matrix has d² real coordinates x, orthonormal for Tr AB. The probabilities of all
outcomes, basis after basis, are `effects @ x`.
"""

from dataclasses import dataclass, replace
from functools import cache, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

Floats = NDArray[np.float64]
Matrix = NDArray[np.complex128]

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, eq=False)
class Frame:
    """Bases, and the coordinates for them.

    Attributes:
        labels: Of the bases: Pauli letters in Qiskit's order, or "Z0", "X3", "Y3" and so on.
        units: Takes coordinates to the flattened matrix, as written in `vectors`.
        vectors: The columns that adapted bases are built on. None for Pauli bases.
    """

    labels: tuple[str, ...]
    effects: sparse.csr_array
    units: sparse.csr_array
    vectors: Matrix | None = None

    @property
    def dimension(self) -> int:
        return round(self.units.shape[0] ** 0.5)

    def matrices(self, columns: Floats) -> Matrix:
        """A stack of matrices, from a column of coordinates for each."""
        stack = (self.units @ columns).T.reshape(-1, self.dimension, self.dimension)
        return stack if self.vectors is None else self.vectors @ stack @ self.vectors.conj().T

    def coordinates(self, stack: Matrix) -> Floats:
        """A column for each matrix of the stack, or one for a lone matrix."""
        if self.vectors is not None:
            stack = self.vectors.conj().T @ stack @ self.vectors
        return (stack.conj().reshape(-1, self.dimension**2) @ self.units).real.T

    def probabilities(self, state: Matrix) -> Floats:
        """A row for each basis."""
        flat = (self.effects @ self.coordinates(state)).clip(0).reshape(-1, self.dimension)
        return flat / flat.sum(axis=1, keepdims=True)

    def only(self, labels: tuple[str, ...]) -> "Frame":
        """With just these bases."""
        place = {label: index for index, label in enumerate(self.labels)}
        starts = self.dimension * np.array([place[label] for label in labels])
        rows = (starts[:, None] + np.arange(self.dimension)).ravel()
        return replace(self, labels=labels, effects=self.effects[rows])

    def misread(self, confusion: Floats) -> "Frame":
        """Seen through a readout with this matrix from true outcomes to read ones."""
        blocks = sparse.kron(sparse.eye_array(len(self.labels)), confusion, "csr")
        return replace(self, effects=sparse.csr_array(blocks @ self.effects))


def paulis_in(labels: tuple[str, ...]) -> tuple[NDArray[np.int64], Floats]:
    """For each Pauli basis, the coordinate of each parity of its bits; and each outcome's signs."""
    qubits = len(labels[0])
    subsets = np.arange(2**qubits)[:, None] >> np.arange(qubits) & 1
    letters = np.array([["IXYZ".index(letter) for letter in label[::-1]] for label in labels])
    return (letters * 4 ** np.arange(qubits)) @ subsets.T, (-1.0) ** (subsets @ subsets.T)


@cache
def pauli_frame(qubits: int) -> Frame:
    """All 3ⁿ products of X, Y and Z. The coordinates are ⟨P⟩/√d, with P counted in base 4."""
    size, labels = 2**qubits, tuple(map("".join, product("XYZ", repeat=qubits)))
    columns, signs = paulis_in(labels)
    values = np.tile(signs.ravel() / size**0.5, len(labels))
    entries = values, np.repeat(columns, size, axis=0).ravel()
    rows = size * np.arange(size * len(labels) + 1)
    effects = sparse.csr_array((*entries, rows), shape=(len(rows) - 1, size**2))
    # The product has the row and column bits of each qubit side by side; sort them apart.
    units = sparse.csr_array(reduce(sparse.kron, [_PAULIS.reshape(4, 4).T / 2**0.5] * qubits))
    order = np.arange(size**2).reshape([2] * 2 * qubits)
    order = order.transpose([*range(0, 2 * qubits, 2), *range(1, 2 * qubits, 2)]).ravel()
    units = units[order]
    units.eliminate_zeros()
    return Frame(labels, effects, units)


def adapted_frame(vectors: Matrix) -> Frame:
    """The basis `vectors`, Z0, and the real and imaginary mixtures Xm and Ym of vectors i, i⊕m."""
    return replace(_pair_frame(len(vectors)), vectors=vectors)


@cache
def _pair_frame(size: int) -> Frame:
    """Coordinate (i, i) is ρ_ii. For i < j, (i, j) is √2 Re ρ_ij, and (j, i) is −√2 Im ρ_ij."""
    labels, outcomes = ["Z0"], np.arange(size)
    blocks = [sparse.coo_array(([1.0] * size, (outcomes, outcomes * (size + 1))), (size, size**2))]
    for mask, part in product(range(1, size), "XY"):
        top = 1 << mask.bit_length() - 1
        i, j, sign = outcomes & ~top, (outcomes & ~top) ^ mask, np.where(outcomes & top, -1, 1)
        between = i * size + j if part == "X" else j * size + i
        values = np.concatenate([np.full(2 * size, 0.5), sign / 2**0.5])
        columns = np.concatenate([i * (size + 1), j * (size + 1), between])
        blocks.append(sparse.coo_array((values, (np.tile(outcomes, 3), columns)), (size, size**2)))
        labels.append(f"{part}{mask}")
    i, j = np.triu_indices(size, 1)
    upper, lower, diagonal = i * size + j, j * size + i, outcomes * (size + 1)
    values = np.concatenate([np.repeat([1, 1, -1j, 1j], len(i)) / 2**0.5, np.ones(size)])
    rows = np.concatenate([upper, lower, upper, lower, diagonal])
    columns = np.concatenate([upper, upper, lower, lower, diagonal])
    units = sparse.csr_array((values, (rows, columns)), (size**2, size**2))
    return Frame(tuple(labels), sparse.csr_array(sparse.vstack(blocks)), units)
