"""Running a line-ordered circuit as a matrix product state that measures what it drops.

No bond is ever capped. Entanglement shows only as the gates are applied, so the run stops as soon
as a bond is too large, or the rest would take too long.
"""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy.linalg.lapack import zgeqp3, zungqr

from qfid.backends.simulator.costs import too_slow
from qfid.backends.simulator.line import LineRouter
from qfid.backends.simulator.linear_maps import Matrix
from qfid.errors import RefusedError
from qfid.gates.composite import Composite, Qubits
from qfid.simulation.application import apply_to_axes
from qfid.statistics.counts import Counts, pooled

_MAX_BOND = 256
_FAINT = 1e-8  # a direction with no more weight than this is dropped
_SECONDS_BETWEEN_CHECKS = 0.3

# Fitted to the time of splitting a tensor in two, on a machine with two cores.
_SECONDS_PER_SPLIT = 2.5e-5
_SECONDS_PER_MULTIPLICATION = 1e-9


class MatrixProductState:
    """Qubits in a line, from |0…0⟩.

    The tensors on both sides of one, the centre, are isometries. A change to the centre therefore
    moves the whole state by just as much, and only the centre is ever truncated.

    The tensors are tiny, so what counts is each call's overhead, and `dot` has the least.

    Attributes:
        tensors: For each qubit, an array by left bond, value and right bond.
        dropped: The sum of the norms that were dropped, which bounds the error of the state.
        bond: The largest bond so far.
        seconds: The cost model's time for the work so far.
    """

    def __init__(self, width: int) -> None:
        zero = np.array([1, 0], dtype=complex).reshape(1, 2, 1)
        self.tensors = [zero] * width
        self.dropped = 0.0
        self.bond = 1
        self.seconds = 0.0
        self._centre = 0

    def apply(self, unitary: Matrix, first: int, last: int) -> None:
        """Apply a gate to the qubits from `first`, its most significant, to `last`."""
        if first == last:
            self.tensors[first] = apply_to_axes(unitary, self.tensors[first], axes=(1,))
            return
        rightwards = self._centre <= first  # gates come in sweeps, so the centre keeps going
        self._move_centre(min(max(self._centre, first), last))
        block = apply_to_axes(unitary, self._merged(first, last), axes=(1,))
        left_bond, _, right_bond = block.shape
        if rightwards:
            for site in range(first, last):
                block = self._peel_left(site, block.reshape(2 * len(block), -1))
            self.tensors[last] = block.reshape(-1, 2, right_bond)
            self._centre = last
        else:
            for site in range(last, first, -1):
                block = self._peel_right(site, block.reshape(-1, 2 * block.shape[-1]))
            self.tensors[first] = block.reshape(left_bond, 2, -1)
            self._centre = first

    def sample(self, measured: Qubits, shots: int, rng: np.random.Generator) -> Counts:
        """The counts from measuring those qubits.

        It goes from left to right, and splits the shots between the outcomes of each qubit.
        """
        self._move_centre(0)
        # Each string of outcomes so far has a row in these three.
        bits = np.zeros((1, 0), dtype=np.uint8)
        vectors = np.ones((1, 1), dtype=complex)
        row_shots = np.array([shots])
        for tensor in self.tensors[: max(measured) + 1]:
            branches = vectors @ tensor.transpose(1, 0, 2)
            norms = np.linalg.norm(branches, axis=2)
            chance_of_one = norms[1] ** 2 / (norms**2).sum(axis=0)
            ones = rng.binomial(row_shots, chance_of_one)
            branch_shots = np.array([row_shots - ones, ones])
            outcome, parent = np.nonzero(branch_shots)
            bits = np.column_stack([bits[parent], outcome.astype(np.uint8)])
            vectors = branches[outcome, parent] / norms[outcome, parent, None]
            row_shots = branch_shots[outcome, parent]

        characters = bits[:, measured[::-1]] + ord("0")
        outcomes = [row.tobytes().decode() for row in characters]
        rows = zip(outcomes, row_shots.tolist(), strict=True)
        return pooled({outcome: count} for outcome, count in rows)

    def _merged(self, first: int, last: int) -> Matrix:
        """The tensors from `first` to `last` as one, by left bond, values and right bond."""
        tensors = self.tensors
        block = tensors[first]
        for tensor in tensors[first + 1 : last + 1]:
            bond = len(tensor)
            block = block.reshape(-1, bond).dot(tensor.reshape(bond, -1))
        return block.reshape(len(tensors[first]), -1, tensors[last].shape[2])

    def _move_centre(self, target: int) -> None:
        tensors = self.tensors
        for site in range(self._centre, target):
            rest = self._peel_left(site, tensors[site].reshape(2 * len(tensors[site]), -1))
            merged = rest.dot(tensors[site + 1].reshape(rest.shape[1], -1))
            tensors[site + 1] = merged.reshape(len(rest), 2, -1)
        for site in range(self._centre, target, -1):
            rest = self._peel_right(site, tensors[site].reshape(len(tensors[site]), -1))
            merged = tensors[site - 1].reshape(-1, len(rest)).dot(rest)
            tensors[site - 1] = merged.reshape(-1, 2, rest.shape[1])
        self._centre = target

    def _peel_left(self, site: int, block: Matrix) -> Matrix:
        """Make the site's tensor from the block's rows, and return the rest."""
        isometry, rest = self._split(block)
        self.tensors[site] = isometry.reshape(-1, 2, len(rest))
        return rest

    def _peel_right(self, site: int, block: Matrix) -> Matrix:
        """Make the site's tensor from the block's columns, and return the rest."""
        isometry, rest = self._split(block.T)
        self.tensors[site] = isometry.T.reshape(len(rest), 2, -1)
        return rest.T

    def _split(self, block: Matrix) -> tuple[Matrix, Matrix]:
        """An isometry and the rest. QR with pivoting finds the rank in a third of an SVD's time."""
        packed, _, reflectors, _, _ = zgeqp3(block)
        diagonal = packed.diagonal().tolist()
        full_rank = len(reflectors)
        rank = full_rank
        while rank > 1 and abs(diagonal[rank - 1]) <= _FAINT:
            rank -= 1
        isometry, _, _ = zungqr(packed[:, :rank], reflectors[:rank], overwrite_a=True)
        rest = isometry.conj().T.dot(block)
        if rank < full_rank:
            lost = block - isometry.dot(rest)
            self.dropped += math.sqrt(np.vdot(lost, lost).real)
        if rank > self.bond:
            self.bond = rank
        self.seconds += _SECONDS_PER_SPLIT + _SECONDS_PER_MULTIPLICATION * block.size * full_rank
        return isometry, rest


class _Evolution(NamedTuple):
    """How an evolution under a time limit ended."""

    time_limit: float
    outcome: MatrixProductState | RefusedError

    def holds_for(self, time_limit: float) -> bool:
        """Whether it would end in just the same way under this limit."""
        if isinstance(self.outcome, RefusedError):
            return time_limit == self.time_limit
        return time_limit >= self.time_limit


class MpsEngine:
    """Runs gates on a matrix product state. `advance` is told each share of a run that is done."""

    def __init__(self, advance: Callable[[float], None]) -> None:
        self._advance = advance
        self._router = LineRouter()
        self._evolutions: dict[Composite, _Evolution] = {}

    def seconds(self, operation: Composite) -> float:
        """The time if entanglement stays slight. Moving the centre about doubles the splits."""
        qubits = tuple(range(operation.num_qubits))
        return 2 * _SECONDS_PER_SPLIT * self._router.splits(operation, qubits)

    def final_state(self, operation: Composite, time_limit: float) -> MatrixProductState:
        """The result of `evolve`. It is remembered, as is a refusal, until `forget`."""
        evolution = self._evolutions.get(operation)
        if evolution is None or not evolution.holds_for(time_limit):
            try:
                evolution = _Evolution(time_limit, self.evolve(operation, time_limit))
            except RefusedError as refusal:
                evolution = _Evolution(time_limit, refusal)
            self._evolutions[operation] = evolution
        if isinstance(evolution.outcome, RefusedError):
            raise evolution.outcome
        return evolution.outcome

    def forget(self, operation: Composite) -> None:
        self._evolutions.pop(operation, None)

    def evolve(self, operation: Composite, time_limit: float) -> MatrixProductState:
        """The state that the operation makes from |0…0⟩."""
        qubits = tuple(range(operation.num_qubits))
        state = MatrixProductState(operation.num_qubits)
        total_splits = max(self._router.splits(operation, qubits), 1)
        splits = 0
        reported_share = 0.0
        next_check = _SECONDS_BETWEEN_CHECKS
        for unitary, first, last in self._router.gates(operation, qubits):
            state.apply(unitary, first, last)
            splits += last - first
            if state.seconds < next_check and state.bond <= _MAX_BOND:
                continue
            share = min(splits / total_splits, 1)
            _check_can_finish(state, share=share, time_limit=time_limit)
            self._advance(share - reported_share)
            reported_share = share
            next_check = state.seconds + _SECONDS_BETWEEN_CHECKS
        return state


def _check_can_finish(state: MatrixProductState, *, share: float, time_limit: float) -> None:
    """Stop a run, of which that share is done, if it is too entangled or too slow."""
    cause = f"{share:.1%} of the way, the state has bond dimension {state.bond}"
    if state.bond > _MAX_BOND:
        raise RefusedError(f"it is too entangled: {cause}, and the most is {_MAX_BOND}")
    total_seconds = state.seconds / share
    if total_seconds > time_limit:
        raise too_slow(f"{cause}, so it", total_seconds, time_limit, floor=True)
