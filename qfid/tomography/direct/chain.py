"""The scores of a matrix product state, whose bases are drawn block by block."""

import math
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import pairwise
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qfid.errors import RefusedError
from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.threads import single_threaded
from qfid.tomography.direct.line import LineState
from qfid.tomography.direct.scores import (
    IDLE,
    PAULIS,
    USUAL_VISIBILITY,
    WEIGHT_POWERS,
    Bases,
    Outcomes,
    Scores,
    basis_weights,
    bloch_turn,
    duals,
    number_of,
    numbered_bases,
    readout_growth,
    sensitivity_of,
    variance_at,
)

_MAX_QUBITS = 400  # a basis's chance is about 3⁻ⁿ, and must stay far from underflow
_MAX_BLOCK_QUBITS = 8
_MAX_BLOCK_PRODUCTS = 1.2e9  # multiplications to tabulate one block
_LEAST_CUT_COST = 0.01  # so that no block is shorter than it need be
_MAX_CENTRED_BOND = 4  # the time for a centre grows as its sixth power
_ROWS_AT_ONCE = 2**15
_BASES_AT_ONCE = 2**10


@dataclass(frozen=True, eq=False)
class Chain(Scores):
    """Chances in proportion to a bound on the scores, which is a product over blocks of sites.

    Attributes:
        tensors: Of the target after the turns. For each site, by left bond, bit and right bond.
        order: The qubit at each site.
        cuts: The first site of each block, and then the number of sites.
        weights: Of X, Y and Z, for each qubit.
        signs: What each qubit's two bits count as in the bound.
        visibility: Each basis is centred on this share of its mean in the target.
        angle: A bound on the Bures angle between the tensors' state and the target.
    """

    tensors: list[np.ndarray]
    order: list[int]
    cuts: list[int]
    turns: NDArray[np.complex128]
    weights: Floats
    signs: Floats
    visibility: float
    angle: float

    @classmethod
    def along(cls, line: LineState) -> Self:
        """The scores of that state, with turns, weights and cuts that keep the reach small."""
        width = len(line.order)
        if width > _MAX_QUBITS:
            raise RefusedError(
                f"a target that is no stabiliser state can have at most {_MAX_QUBITS} qubits"
            )
        turns = np.empty((width, 2, 2), dtype=complex)
        lengths = np.empty(width)
        tensors = []
        for site, (qubit, tensor) in enumerate(zip(line.order, line.tensors, strict=True)):
            left = line.schmidt_values[site][:, None, None]
            right = line.schmidt_values[site + 1]
            density = np.einsum("lir,ljr->ij", left * tensor, left * tensor.conj())
            turns[qubit], lengths[qubit] = bloch_turn(density)
            # A cut loses least with the roots of the Schmidt values on both of its sides.
            tensors.append(turns[qubit] @ (np.sqrt(left) * tensor / np.sqrt(right)))
        exact = Readout.exact(width)
        cuts = _cheapest_cuts(line.schmidt_values)
        bond = max(len(tensor) for tensor in tensors)
        visibility = USUAL_VISIBILITY if bond <= _MAX_CENTRED_BOND else 0.0
        weights = [basis_weights(lengths, power) for power in WEIGHT_POWERS]
        chains = [
            cls(tensors, line.order, cuts, turns, each, exact.scores, visibility, line.angle)
            for each in weights
        ]
        return min(chains, key=lambda chain: chain.reach(exact))

    @property
    def truncation(self) -> float:
        return self.angle

    @property
    def offset(self) -> float:
        return self.visibility

    @cached_property
    def sensitivity(self) -> float:
        sites = np.arange(self.width)
        operators = np.full((self.width, self.width, 3), IDLE)
        operators[sites, sites] = np.arange(3)
        means = _products(self._pauli_transfers, operators.reshape(self.width, -1))
        return sensitivity_of(means.reshape(self.width, 3))

    def reach(self, readout: Readout) -> float:
        return (self._growth(readout) + self.visibility) * self._total_height

    def usual_variance(self, readout: Readout) -> float:
        # The centres add to the reach, but not to the variance.
        return variance_at(self._growth(readout) * self._total_height)

    def draw(self, count: int, generator: np.random.RandomState) -> Bases:
        bases = np.empty((count, self.width), dtype=np.uint8)
        for qubits, heights in zip(self._blocks, self._heights, strict=True):
            numbers = generator.choice(len(heights), count, p=heights / heights.sum())
            bases[:, qubits] = numbered_bases(numbers, len(qubits))
        return bases

    def chances(self, bases: Bases) -> Floats:
        chances = np.ones(len(bases))
        for qubits, heights in zip(self._blocks, self._heights, strict=True):
            chances *= heights[number_of(bases[:, qubits], 3)] / heights.sum()
        return chances

    @single_threaded()
    def values(self, bases: Bases, outcomes: Outcomes, readout: Readout) -> Floats:
        transfers = [each.reshape(6, *each.shape[2:]) for each in self._transfers(readout.scores)]
        overlaps = np.empty(len(outcomes.bits))
        for start in range(0, len(overlaps), _ROWS_AT_ONCE):
            rows = slice(start, start + _ROWS_AT_ONCE)
            codes = 2 * bases[outcomes.circuits[rows]] + outcomes.bits[rows]
            overlaps[rows] = _products(transfers, codes.T[self.order])
        centred = overlaps - self._centres(bases)[outcomes.circuits]
        chances = self.chances(bases)[outcomes.circuits]
        return np.divide(centred, chances, out=np.zeros_like(centred), where=chances > 0)

    def adapted(self, readout: Readout) -> Self:
        return replace(self, signs=readout.scores)

    @property
    def _blocks(self) -> list[list[int]]:
        """The qubits of each block."""
        return [self.order[start:stop] for start, stop in pairwise(self.cuts)]

    @cached_property
    @single_threaded()
    def _heights(self) -> list[Floats]:
        """For each block and each of its bases, the largest norm of its matrix."""
        transfers = self._transfers(self.signs)
        return [_largest_norms(transfers[start:stop]) for start, stop in pairwise(self.cuts)]

    @property
    def _total_height(self) -> float:
        return math.prod(float(heights.sum()) for heights in self._heights)

    @cached_property
    def _pauli_transfers(self) -> list[Floats]:
        return [_pauli_transfers(tensor) for tensor in self.tensors]

    def _growth(self, readout: Readout) -> float:
        """The factor by which overlaps corrected for this readout can exceed the heights."""
        middles = self.signs.mean(axis=1, keepdims=True)
        radii = self.signs[:, :1] - middles
        return readout_growth((readout.scores - middles) / radii)

    def _centres(self, bases: Bases) -> Floats:
        if self.visibility == 0:
            return np.zeros(len(bases))
        chunks = np.split(bases, range(_BASES_AT_ONCE, len(bases), _BASES_AT_ONCE))
        return self.visibility * np.concatenate([self._target_means(chunk) for chunk in chunks])

    def _target_means(self, bases: Bases) -> Floats:
        """Each basis's mean overlap in the target: a weighted sum of squared Pauli means."""
        squares = np.ones((len(bases), 1, 1))
        for qubit, transfers in zip(self.order, self._pauli_transfers, strict=True):
            letters = bases[:, qubit]
            measured = transfers[letters].mT @ squares @ transfers[letters]
            idle = transfers[IDLE].T @ squares @ transfers[IDLE]
            squares = (measured + self.weights[qubit, letters, None, None] * idle) / 2
        return squares.ravel()

    def _transfers(self, signs: Floats) -> list[Floats]:
        """For each site, the transfer matrix of each basis and bit."""
        operators = duals(self.weights, signs)[self.order]
        return [
            np.tensordot(operator, transfers, 1)
            for operator, transfers in zip(operators, self._pauli_transfers, strict=True)
        ]


def _pauli_transfers(tensor: np.ndarray) -> Floats:
    """A site's transfer matrix for each Pauli operator.

    These take Hermitian matrices to Hermitian ones. Each such matrix is held as its real part less
    its imaginary part, which keeps its norm and makes the transfer matrices real.
    """
    transfers = np.einsum("pij,air,bjs->pabrs", PAULIS, tensor.conj(), tensor, optimize=True)
    real = transfers.real + transfers.imag.swapaxes(3, 4)
    return np.asarray(real).reshape(4, len(tensor) ** 2, -1)


def _products(transfers: list[Floats], codes: np.ndarray) -> Floats:
    """For each column of `codes`, the product of the matrices that it picks, one for each site."""
    rows = np.ones((codes.shape[1], 1))
    for transfer, site_codes in zip(transfers, codes, strict=True):
        following = np.empty((len(rows), transfer.shape[2]))
        for code, matrix in enumerate(transfer):
            picked = np.flatnonzero(site_codes == code)
            following[picked] = rows.take(picked, axis=0) @ matrix
        rows = following
    return rows[:, 0]


def _largest_norms(transfers: list[Floats]) -> Floats:
    """For each basis of a block, the largest Frobenius norm of its matrix over the outcomes."""
    half = len(transfers) // 2
    bond = transfers[half].shape[2]
    left = _multiplied(transfers[:half], bond)
    right = _multiplied(transfers[half:], transfers[-1].shape[3])
    # ‖LR‖² is the inner product of LᵀL and RRᵀ, so the products themselves are never made.
    left_grams = (left.mT @ left).reshape(-1, bond**2)
    right_grams = (right @ right.mT).reshape(-1, bond**2)
    squares = (left_grams @ right_grams.T).reshape(*left.shape[:2], *right.shape[:2])
    largest = squares.max(axis=1).max(axis=2)
    return np.sqrt(np.maximum(largest, 0)).ravel()


def _multiplied(transfers: list[Floats], columns: int) -> Floats:
    """The product of several sites' transfer matrices, for each joint basis and outcome."""
    product = np.eye(columns)[None, None]
    for transfer in reversed(transfers):
        joint = transfer[:, None, :, None] @ product[None, :, None, :]
        product = joint.reshape(3 * len(product), -1, *joint.shape[4:])
    return product


def _cheapest_cuts(schmidt_values: list[Floats]) -> list[int]:
    """Cuts across as little entanglement as blocks that can be tabulated allow."""
    bond = max(len(values) for values in schmidt_values)
    longest = min(int(math.log(_MAX_BLOCK_PRODUCTS / bond**4, 6)), _MAX_BLOCK_QUBITS)
    costs = [0.0]
    cuts = [[0]]
    for site, values in enumerate(schmidt_values[1:], start=1):
        start = min(range(max(site - longest, 0), site), key=costs.__getitem__)
        # Rounded, so that floating point does not choose between equal bonds.
        costs.append(round(costs[start] + math.log(values.sum()) + _LEAST_CUT_COST, 6))
        cuts.append([*cuts[start], site])
    return cuts[-1]
