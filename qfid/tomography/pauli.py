"""Pauli bases, which are the fast case of a frame, and the bounds that only they allow.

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

from qfid.simulation.application import apply_to_axes
from qfid.statistics.binomial import Floats, Interval, Tally
from qfid.statistics.concentration import chance_ceiling
from qfid.statistics.readout import Readout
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


def pauli_operator(index: int, dimension: int) -> Matrix:
    """The Pauli operator that has this coordinate."""
    column = _units(dimension.bit_length() - 1)[:, [index]].toarray()
    return column.reshape(dimension, dimension) * math.sqrt(dimension)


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


class Parities:
    """Counts in Pauli bases, pooled for each Pauli operator over all the bases that measure it.

    Their bounds still say something when the shots are few.

    Attributes:
        scores: By subset of a basis's qubits and outcome, its value once readout is corrected.
        basis_shots: For each basis, its shots.
        reach, shots, means: For each operator, its largest score, its shots and its mean score.
    """

    def __init__(self, frame: PauliFrame, counts: Floats, readout: Readout | None) -> None:
        self.operators = frame.operators
        self.scores = parity_signs(len(frame.bases[0]))
        if readout:
            self.scores = self.scores @ np.linalg.inv(readout.confusion)
        self._corrected = readout is not None
        self.basis_shots = counts.sum(axis=1)
        self.reach = np.zeros(frame.dimension**2)
        self.reach[self.operators] = abs(self.scores).max(axis=1)
        self.shots = np.zeros(frame.dimension**2)
        np.add.at(self.shots, self.operators, self.basis_shots[:, None])
        sums = np.zeros(frame.dimension**2)
        np.add.at(sums, self.operators, counts @ self.scores.T)
        self.means = sums / self.shots.clip(1)

    def range(self, index: int, risk: float) -> Interval:
        """The least and most of one operator's mean. Those of all hold together, but for `risk`."""
        shots = self.shots[index]
        if not shots:
            return -1.0, 1.0
        reach = self.reach[index]
        own_risk = risk / len(self.shots)
        hits = shots * float(np.clip(1 + self.means[index] / reach, 0, 2)) / 2
        if self._corrected:
            most_misses, high = chance_ceiling(np.array([shots - hits, hits]), shots, own_risk / 2)
            low = 1 - most_misses
        else:
            low, high = Tally(round(hits), shots).interval(own_risk)
        return max((2 * low - 1) * reach, -1), min((2 * high - 1) * reach, 1)

    @property
    def worst_spread(self) -> float:
        """The most, for any state τ, of the squared ranges of all shots' parts in the mean of τ."""
        dimension = len(self.scores)
        terms = (self.reach**2 / self.shots)[self.operators[:, 1:]]
        return float(4 * (dimension - 1) / dimension**2 * terms.sum(axis=1).max())


def least_overlap(rho: Parities, sigma: Parities, risk: float) -> float:
    """A floor for Tr ρσ, by Hoeffding's lemma on each shot: first those of σ, then those of ρ."""
    dimension = len(rho.scores)
    level = -math.log(risk)
    scores = (sigma.means / rho.shots)[rho.operators] @ rho.scores / dimension
    spread = sigma.worst_spread + float(rho.basis_shots @ np.ptp(scores, axis=1) ** 2)
    stake = math.sqrt(8 * level / (sigma.worst_spread + rho.worst_spread / 2))
    overlap = float(rho.means @ sigma.means) / dimension
    return overlap - level / stake - stake * spread / 8


def readout_drift(
    readout: Readout, coordinates: Floats, radius: float, risk: float
) -> tuple[Floats, float]:
    """How far a state is from what Pauli bases show of it, given a calibration's uncertainty.

    It seems to be within the Frobenius `radius` of these `coordinates`. The difference is a sum
    of the returned columns, with factors in [−1, 1], and a rest of at most the returned norm.
    """
    margins = readout.margins(risk)
    least_contrasts = np.maximum(readout.contrasts - margins.sum(axis=1), 1e-3)
    sizes = margins / least_contrasts[:, None]
    tensor = coordinates.reshape([4] * len(sizes))
    columns = []
    for axis, own_sizes in enumerate(sizes[::-1]):
        for size, sign in zip(own_sizes, (1, -1), strict=True):
            move = np.diag([0.0, 1, 1, 1])
            move[1:, 0] = sign
            moved = apply_to_axes(move, tensor, (axis,))
            columns.append(size * moved.ravel())
    norms = 2 * sizes.sum(axis=1)  # each `move` has norm 2
    growth = np.prod(1 + norms) - 1
    rest = (growth - norms.sum()) * np.linalg.norm(coordinates) + growth * radius
    return np.column_stack(columns), float(rest)
