"""A matrix product state that measures what it drops."""

import math

import numpy as np
from scipy.linalg.lapack import zgeqp3, zungqr

from qfid.backends.simulator.factors import Matrix
from qfid.gates.composite import Qubits
from qfid.statistics.counts import Counts

SPLIT_SECONDS = 2.5e-5
"""The time to split a tensor in two, where entanglement is slight."""

_SECONDS_PER_PRODUCT = 1e-9
_FAINT = 1e-8


class Chain:
    """Qubits in a line, from |0…0⟩. Each has a tensor: left bond, value, right bond.

    The tensors on both sides of one, the centre, are isometries. A change to the centre therefore
    moves the whole state by just as much, and only the centre is ever truncated.

    Attributes:
        dropped: The sum of the norms that were dropped, which bounds the error of the state.
        bond: The largest bond so far.
        seconds: The cost model's time for the work so far.
    """

    def __init__(self, width: int) -> None:
        self._tensors = [np.eye(2, 1, dtype=complex)[None]] * width
        self._centre = 0
        self.dropped, self.bond, self.seconds = 0.0, 1, 0.0

    def apply(self, unitary: Matrix, first: int, last: int) -> None:
        """A gate on the qubits from `first`, its most significant, to `last`."""
        tensors = self._tensors
        if first == last:
            tensors[first] = unitary @ tensors[first]
            return
        rightwards = self._centre <= first  # gates come in sweeps, so the centre keeps going
        self.move_centre(min(max(self._centre, first), last))
        block = tensors[first]
        for tensor in tensors[first + 1 : last + 1]:
            block = block.reshape(-1, len(tensor)).dot(tensor.reshape(len(tensor), -1))
        left, right = len(tensors[first]), tensors[last].shape[2]
        block = unitary.dot(block.reshape(left, -1, right).swapaxes(0, 1).reshape(len(unitary), -1))
        block = block.reshape(-1, left, right).swapaxes(0, 1)
        if rightwards:
            for site in range(first, last):
                block = self._peel_left(site, block.reshape(2 * len(block), -1))
        else:
            for site in range(last, first, -1):
                block = self._peel_right(site, block.reshape(-1, 2 * block.shape[-1]))
        self._centre = last if rightwards else first
        shape = (-1, 2, right) if rightwards else (left, 2, -1)
        tensors[self._centre] = block.reshape(shape)

    def move_centre(self, target: int) -> None:
        tensors = self._tensors
        for site in range(self._centre, target):
            rest = self._peel_left(site, tensors[site].reshape(2 * len(tensors[site]), -1))
            merged = rest.dot(tensors[site + 1].reshape(rest.shape[1], -1))
            tensors[site + 1] = merged.reshape(len(rest), 2, -1)
        for site in range(self._centre, target, -1):
            rest = self._peel_right(site, tensors[site].reshape(len(tensors[site]), -1))
            merged = tensors[site - 1].reshape(-1, len(rest)).dot(rest)
            tensors[site - 1] = merged.reshape(-1, 2, rest.shape[1])
        self._centre = target

    def sample(self, measured: Qubits, shots: int, rng: np.random.Generator) -> Counts:
        """Measure from left to right, splitting the shots between the outcomes of each qubit."""
        self.move_centre(0)
        vectors, tallies = np.ones((1, 1), dtype=complex), np.array([shots])
        bits = np.zeros((1, 0), dtype=np.uint8)
        for tensor in self._tensors[: max(measured) + 1]:
            branches = vectors @ tensor.transpose(1, 0, 2)
            norms = np.linalg.norm(branches, axis=2)
            ones = rng.binomial(tallies, norms[1] ** 2 / (norms**2).sum(axis=0))
            split = np.array([tallies - ones, ones])
            outcome, parent = np.nonzero(split)
            vectors = branches[outcome, parent] / norms[outcome, parent, None]
            tallies = split[outcome, parent]
            bits = np.column_stack([bits[parent], outcome.astype(np.uint8)])
        counts: Counts = {}
        for row, tally in zip(bits[:, measured[::-1]] + ord("0"), tallies.tolist(), strict=True):
            key = row.tobytes().decode()
            counts[key] = counts.get(key, 0) + tally
        return counts

    def _peel_left(self, site: int, block: Matrix) -> Matrix:
        """Make the site's tensor from the block's rows, and return the rest."""
        isometry, rest = self._split(block)
        self._tensors[site] = isometry.reshape(-1, 2, len(rest))
        return rest

    def _peel_right(self, site: int, block: Matrix) -> Matrix:
        isometry, rest = self._split(block.T)
        self._tensors[site] = isometry.T.reshape(len(rest), 2, -1)
        return rest.T

    def _split(self, block: Matrix) -> tuple[Matrix, Matrix]:
        """An isometry and the rest. QR with pivoting finds the rank in a third of an SVD's time."""
        # The blocks are tiny, so what counts is each call's overhead, and `dot` has the least.
        packed, _, reflectors, _, _ = zgeqp3(block)
        diagonal, rank = packed.diagonal().tolist(), len(reflectors)
        while rank > 1 and abs(diagonal[rank - 1]) <= _FAINT:
            rank -= 1
        isometry = zungqr(packed[:, :rank], reflectors[:rank], overwrite_a=True)[0]
        rest = isometry.conj().T.dot(block)
        if rank < len(reflectors):
            lost = block - isometry.dot(rest)
            self.dropped += math.sqrt(np.vdot(lost, lost).real)
        self.bond = max(self.bond, rank)
        self.seconds += SPLIT_SECONDS + _SECONDS_PER_PRODUCT * block.size * len(reflectors)
        return isometry, rest
