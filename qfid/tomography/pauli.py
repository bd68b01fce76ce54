"""Frames that are quick in Pauli coordinates: Pauli bases, one-qubit bases and expectations.

A basis is named by a letter for each qubit, with qubit 0 rightmost. The coordinates of a state
are ⟨P⟩/√d, where the Pauli operator P is counted in base 4 with the digits I, X, Y and Z.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cache, lru_cache, reduce
from itertools import product

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qfid.statistics.binomial import Floats
from qfid.tomography.algebra import Matrix
from qfid.tomography.frames import Frame, with_unseen_apart

_LETTERS = "IXYZ"
_MATRICES = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


@dataclass(frozen=True, kw_only=True, eq=False)
class PauliFrame(Frame):
    """A frame of Pauli bases. Each subset of a basis's qubits measures one Pauli operator.

    Attributes:
        bases: Their names.
        operators: By basis and subset, the coordinate of that operator.
    """

    bases: tuple[str, ...]
    operators: NDArray[np.int64]


def all_bases(qubits: int) -> tuple[str, ...]:
    """The names of the 3ⁿ Pauli bases."""
    return tuple("".join(letters) for letters in product("XYZ", repeat=qubits))


@lru_cache(maxsize=16)
def pauli_frame(bases: tuple[str, ...]) -> PauliFrame:
    """The frame of the Pauli bases with these names."""
    qubits = len(bases[0])
    dimension = 2**qubits
    digits = np.array([[_LETTERS.index(letter) for letter in basis[::-1]] for basis in bases])
    operators = (digits * 4 ** np.arange(qubits)) @ _subsets(qubits).T
    count = operators.size
    entries = (np.ones(count), (np.arange(count), operators.ravel()))
    return PauliFrame(
        rows=sparse.csr_array(entries, shape=(count, dimension**2)),
        outcomes=dimension,
        units=_units(qubits),
        mixing=parity_signs(qubits) / math.sqrt(dimension),
        bases=bases,
        operators=operators,
    )


def local_frame(axes: Floats) -> Frame:
    """The frame of one-qubit bases. `axes[setting, qubit]` is the Bloch vector that reads as 0."""
    settings, qubits, _ = axes.shape
    dimension = 2**qubits
    # By setting and Pauli operator, its part in the parity of the qubits that it acts on.
    parts = np.ones((settings, 1))
    supports = np.zeros(1, int)
    for qubit in range(qubits):
        own = np.column_stack([np.ones(settings), axes[:, qubit]])
        parts = (own[:, :, None] * parts[:, None, :]).reshape(settings, -1)
        supports = np.add.outer([0, 2**qubit, 2**qubit, 2**qubit], supports).ravel()

    blocks = []
    units = []
    for subset in range(dimension):
        operators = np.flatnonzero(supports == subset)
        rows, turn = with_unseen_apart(parts[:, operators])
        place = sparse.csr_array(np.eye(dimension, 1, -subset))
        blocks.append(sparse.kron(sparse.csr_array(rows), place, format="csr"))
        units.append(_units(qubits)[:, operators] @ turn)
    return Frame(
        rows=sparse.hstack(blocks, format="csr"),
        outcomes=dimension,
        units=sparse.hstack(units, format="csr"),
        mixing=parity_signs(qubits) / math.sqrt(dimension),
    )


def bloch_axes(unitaries: Matrix) -> Floats:
    """For each one-qubit gate, the Bloch vector of the state that it turns into |0⟩."""
    bras = unitaries[..., 0, :]
    return np.asarray(np.einsum("...i,pij,...j->...p", bras, _MATRICES[1:], bras.conj()).real)


def expectation_frame(labels: Sequence[str]) -> Frame:
    """The frame in which each of these Pauli operators is a setting, that reads +1 or −1."""
    qubits = len(labels[0])
    digits = str.maketrans(_LETTERS, "0123")
    operators = [int(label.translate(digits), base=4) for label in labels]
    columns = np.column_stack([np.zeros(len(labels), int), operators]).ravel()
    entries = (np.ones(len(columns)), (np.arange(len(columns)), columns))
    return Frame(
        rows=sparse.csr_array(entries, shape=(len(columns), 4**qubits)),
        outcomes=2,
        units=_units(qubits),
        mixing=parity_signs(1) * math.sqrt(2**qubits) / 2,
    )


def parity_signs(qubits: int) -> Floats:
    """By subset of the qubits and outcome, the product of their signs."""
    return np.asarray((-1.0) ** (_subsets(qubits) @ _subsets(qubits).T))


def _subsets(qubits: int) -> NDArray[np.int64]:
    """For each subset, a row that has a 1 for each of its qubits."""
    return (np.arange(2**qubits)[:, None] >> np.arange(qubits)) & 1


def pauli_means(matrix: Matrix) -> Floats:
    """Tr Pρ for every Pauli operator P."""
    dimension = len(matrix)
    return (matrix.conj().ravel() @ _units(dimension.bit_length() - 1)).real * math.sqrt(dimension)


@cache
def _units(qubits: int) -> sparse.csr_array:
    """The matrix whose columns are the flattened Pauli operators, over √d."""
    one_qubit = _MATRICES.reshape(4, 4).T / math.sqrt(2)
    interleaved = sparse.csr_array(reduce(sparse.kron, [one_qubit] * qubits))
    # That product has the row and column bits of each qubit side by side; sort them apart.
    row_bits = range(0, 2 * qubits, 2)
    column_bits = range(1, 2 * qubits, 2)
    order = np.arange(4**qubits).reshape([2] * 2 * qubits).transpose([*row_bits, *column_bits])
    units = interleaved[order.ravel()]
    units.eliminate_zeros()
    return units
