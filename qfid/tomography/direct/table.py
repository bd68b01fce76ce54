"""The scores of any state vector of up to 12 qubits, from all its Pauli coefficients."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, reduce
from itertools import product
from typing import Self

import numpy as np
from numpy.typing import NDArray

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.threads import single_threaded
from qfid.tomography.direct.scores import (
    IDLE,
    MAX_LISTED_BASES,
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
)

MAX_TABLE_QUBITS = 12

_TAIL_QUBITS = 8  # the last qubits are handled at once, and those before them in a loop
_MAX_SEARCHED_QUBITS = 10  # for more, a second table takes longer than better weights would save
_NO_CHANCE = 1e-7  # what rounding leaves of a chance of 0
_ROWS_AT_ONCE = 2**13


@dataclass(frozen=True, eq=False)
class Table(Scores):
    """Chances in proportion to the largest score that each basis can give.

    Attributes:
        amplitudes: Of the target after the turns, with an axis for each qubit.
        weights: Of X, Y and Z, for each qubit.
        visibility: Each basis is centred on its mean in a mixture of this much of the target with
            white noise.
    """

    amplitudes: NDArray[np.complex128]
    turns: NDArray[np.complex128]
    weights: Floats
    visibility: float = USUAL_VISIBILITY

    @classmethod
    def turned(cls, vector: np.ndarray) -> Self:
        """The scores of a state vector, with turns and weights that keep the reach small."""
        amplitudes = _with_axes(vector)
        turns = []
        lengths = []
        for qubit in range(amplitudes.ndim):
            front = np.moveaxis(amplitudes, qubit, 0).reshape(2, -1)
            turn, length = bloch_turn(front @ front.conj().T)
            turns.append(turn)
            lengths.append(length)
        turned = _transformed(amplitudes, turns).reshape(amplitudes.shape)
        powers = WEIGHT_POWERS if amplitudes.ndim <= _MAX_SEARCHED_QUBITS else WEIGHT_POWERS[:1]
        weights = [basis_weights(np.array(lengths), power) for power in powers]
        tables = [cls(turned, np.array(turns), each) for each in weights]
        return min(tables, key=lambda table: table._heights.sum())

    @classmethod
    def unturned(cls, vector: np.ndarray) -> Self:
        """The scores of a state vector in the plain Pauli bases, with equal weights."""
        amplitudes = _with_axes(vector)
        turns = np.tile(np.eye(2, dtype=complex), (amplitudes.ndim, 1, 1))
        return cls(amplitudes, turns, np.full((amplitudes.ndim, 3), 1 / 3))

    @property
    def offset(self) -> float:
        return float(self._centres.sum())

    @cached_property
    def sensitivity(self) -> float:
        means = self._coefficients.reshape([4] * self.width)
        others_idle = (IDLE,) * (self.width - 1)
        one_qubit = [np.moveaxis(means, qubit, -1)[others_idle] for qubit in range(self.width)]
        return sensitivity_of(np.array(one_qubit)[:, :IDLE])

    @property
    def largest_chance(self) -> float:
        """The chance of the likeliest basis."""
        return float(self._chances.max())

    def reach(self, readout: Readout) -> float:
        return float(self._heights.sum()) * readout_growth(readout.scores)

    def draw(self, count: int, generator: np.random.RandomState) -> Bases:
        numbers = generator.choice(len(self._chances), count, p=self._chances)
        return numbered_bases(numbers, self.width)

    def chances(self, bases: Bases) -> Floats:
        return self._chances[number_of(bases, 3)]

    def values(self, bases: Bases, outcomes: Outcomes, readout: Readout) -> Floats:
        numbers = number_of(bases, 3)[outcomes.circuits]
        centred = self._overlaps(bases, outcomes, readout) - self._centres[numbers]
        chances = self._chances[numbers]
        return np.divide(centred, chances, out=np.zeros_like(centred), where=chances > 0)

    def all_bases(self) -> Bases | None:
        numbers = np.flatnonzero(self._chances > _NO_CHANCE)
        return numbered_bases(numbers, self.width) if len(numbers) <= MAX_LISTED_BASES else None

    @property
    def _head(self) -> int:
        """The number of qubits before the tail."""
        return max(self.width - _TAIL_QUBITS, 0)

    @cached_property
    @single_threaded()
    def _coefficients(self) -> NDArray[np.float32]:
        """The mean of every Pauli operator, with a row for each operator on the head."""
        tail = self.width - self._head
        amplitudes = self.amplitudes.reshape(2**self._head, -1)
        paired_axes = np.arange(2 * tail).reshape(2, tail).T.ravel()
        traces = [PAULIS.conj().reshape(4, 4)] * tail
        coefficients = np.empty((4**self._head, 4**tail), dtype=np.float32)
        for row, factors in enumerate(product(PAULIS, repeat=self._head)):
            pauli = _kron([np.eye(1), *factors])
            partial_trace = (pauli @ amplitudes).T @ amplitudes.conj()
            paired = partial_trace.reshape([2] * 2 * tail).transpose(paired_axes)
            coefficients[row] = _transformed(paired, traces).real
        return coefficients

    @cached_property
    def _centres(self) -> Floats:
        mean_duals = duals(self.weights, np.ones((self.width, 2)))[:, :, 0]
        in_target = _transformed(self._coefficients**2, mean_duals.astype(np.float32))
        in_white_noise = _kron(mean_duals[:, :, IDLE])
        return self.visibility * in_target.astype(float) + (1 - self.visibility) * in_white_noise

    @cached_property
    @single_threaded()
    def _heights(self) -> Floats:
        """For each basis, the furthest that an overlap lies from its centre."""
        operators = duals(self.weights, Readout.exact(self.width).scores)
        pairs = [_joint(operators[q : q + 2]) for q in range(self._head, self.width, 2)]
        matrices = [pair.reshape(-1, pair.shape[2]) for pair in pairs]
        centres = self._centres.reshape(3**self._head, -1)
        heights = np.zeros_like(centres)
        for basis, on_head in enumerate(_joint(operators[: self._head])):
            for operator in on_head:
                overlaps = _transformed(self._on_tail(operator), matrices)
                above = _over_outcomes(np.max, overlaps, pairs) - centres[basis]
                below = centres[basis] - _over_outcomes(np.min, overlaps, pairs)
                heights[basis] = np.maximum(heights[basis], np.maximum(above, below))
        return heights.ravel()

    @cached_property
    def _chances(self) -> Floats:
        return self._heights / self._heights.sum()

    def _on_tail(self, operator: np.ndarray) -> np.ndarray:
        """The coefficients that are left on the tail by an operator on the head."""
        terms = np.flatnonzero(operator)
        return operator[terms] @ self._coefficients[terms]

    @single_threaded()
    def _overlaps(self, bases: Bases, outcomes: Outcomes, readout: Readout) -> Floats:
        """The number g of the proof, for each row of the outcomes."""
        operators = duals(self.weights, readout.scores)

        def part(start: int, stop: int) -> tuple[np.ndarray, np.ndarray]:
            """All the operators on these qubits, and the index among them of each row."""
            joint = _joint(operators[start:stop])
            basis = number_of(bases[:, start:stop], 3)[outcomes.circuits]
            outcome = number_of(outcomes.bits[:, start:stop], 2)
            return joint.reshape(-1, joint.shape[2]), basis * joint.shape[1] + outcome

        middle = (self._head + self.width) // 2
        heads, head_of = part(0, self._head)
        lefts, left_of = part(self._head, middle)
        rights, right_of = part(middle, self.width)

        overlaps = np.empty(len(head_of))
        ordered = np.argsort(head_of, kind="stable")
        changes = np.flatnonzero(np.diff(head_of[ordered])) + 1
        for same_head in np.split(ordered, changes):
            tail = self._on_tail(heads[head_of[same_head[0]]]).reshape(lefts.shape[1], -1)
            needed, place = np.unique(left_of[same_head], return_inverse=True)
            rests = lefts[needed] @ tail
            for start in range(0, len(same_head), _ROWS_AT_ONCE):
                chunk = slice(start, start + _ROWS_AT_ONCE)
                rows = same_head[chunk]
                overlaps[rows] = np.vecdot(rests[place[chunk]], rights[right_of[rows]])
        return overlaps


def _with_axes(vector: np.ndarray) -> np.ndarray:
    """A state vector in Qiskit's order, with axis k for qubit k."""
    width = len(vector).bit_length() - 1
    return np.asarray(vector, dtype=complex).reshape([2] * width).T


def _transformed(tensor: np.ndarray, matrices: Iterable[np.ndarray]) -> np.ndarray:
    """The tensor, flattened, after one matrix has acted on each of its axes."""
    for matrix in matrices:
        tensor = tensor.reshape(matrix.shape[1], -1).T @ matrix.T
    return tensor.ravel()


def _kron(factors: Iterable[np.ndarray]) -> np.ndarray:
    return reduce(np.kron, factors)


def _joint(operators: Floats) -> NDArray[np.float32]:
    """The tensor products of several qubits' operators, by basis, outcome and Pauli operator."""
    return _kron([np.ones((1, 1, 1)), *operators]).astype(np.float32)


def _over_outcomes(
    extreme: Callable[..., np.ndarray], overlaps: np.ndarray, pairs: list[NDArray[np.float32]]
) -> np.ndarray:
    """The extreme for each basis, of overlaps that run over the bases and outcomes of each pair."""
    bases = 1
    for pair in pairs:
        bases *= pair.shape[0]
        overlaps = extreme(overlaps.reshape(bases, pair.shape[1], -1), axis=1)
    return overlaps.ravel()
