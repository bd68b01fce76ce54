"""A wide target as a matrix product state, with a bound on all that is dropped from it."""

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.sparse import coo_array
from scipy.sparse.csgraph import reverse_cuthill_mckee

from qfid.simulation.steps import Step
from qfid.statistics.binomial import Floats
from qfid.threads import single_threaded

MAX_BOND = 16
"""The most Schmidt values that the finished state may have across a bond."""

_MAX_WORKING_BOND = 64
_ROUNDING = 1e-10  # the norm that any split may drop
_PURITY_TOLERANCE = 1e-7

# A fixed cost model, fitted to the time of one split, so that all machines refuse the same targets.
_MAX_SECONDS = 4
_SECONDS_PER_SPLIT = 6e-5
_SECONDS_PER_PRODUCT = 4e-9

_SWAP = np.eye(4)[[0, 2, 1, 3]]
_CX_FROM_LEFT = np.eye(4)[[0, 1, 3, 2]]
_CX_FROM_RIGHT = np.eye(4)[[0, 3, 2, 1]]


class TooEntangledError(Exception):
    """The state needs too large a bond, or too long to compute."""


@dataclass(frozen=True, eq=False)
class LineState:
    """A normalised matrix product state.

    Attributes:
        order: The qubit at each site.
        tensors: For each site, by left bond, bit and right bond. They are right isometries.
        schmidt_values: For each bond, with the trivial ones at both ends.
        angle: A bound on the Bures angle between this state and the target.
    """

    order: list[int]
    tensors: list[np.ndarray]
    schmidt_values: list[Floats]
    angle: float


@single_threaded()
def line_of_vector(vector: np.ndarray, tolerance: float) -> LineState:
    """The state of a vector in Qiskit's order, to within the angle `tolerance`."""
    width = len(vector).bit_length() - 1
    state = _Sites(width)
    rest = vector.reshape([2] * width).T.reshape(1, -1)
    for site in range(width - 1):
        isometry, rest = state.split(rest.reshape(2 * len(rest), -1), _ROUNDING)
        state.tensors[site] = isometry.reshape(-1, 2, len(rest))
    state.tensors[-1] = rest.reshape(-1, 2, 1)
    state.centre = width - 1
    return state.finished(list(range(width)), tolerance)


@single_threaded()
def line_of_steps(
    steps: Sequence[Step], system: Sequence[int], tolerance: float
) -> LineState | None:
    """The state that `u` and `cx` steps leave on `system`, or None if that state is not pure."""
    order = _order_along_line(steps, system)
    site_of = {qubit: site for site, qubit in enumerate(order)}
    state = _Sites(len(order))
    for step in steps:
        sites = [site_of[qubit] for qubit in step.qubits]
        if step.name == "u":
            state.tensors[sites[0]] = step.data @ state.tensors[sites[0]]
        else:
            state.apply_cx(*sites)

    index_of = {qubit: index for index, qubit in enumerate(system)}
    kept_sites = [site for site, qubit in enumerate(order) if qubit in index_of]
    for destination, site in enumerate(kept_sites):
        state.move_qubit(site, destination)
    if not state.keep_first(len(system)):
        return None
    return state.finished([index_of[order[site]] for site in kept_sites], tolerance)


def _order_along_line(steps: Sequence[Step], system: Sequence[int]) -> list[int]:
    """All the qubits that matter, in an order that keeps the gates short."""
    qubits = np.array(sorted({*system, *(qubit for step in steps for qubit in step.qubits)}))
    gates = np.searchsorted(qubits, [step.qubits for step in steps if step.name == "cx"])
    controls, targets = gates.reshape(-1, 2).T
    graph = coo_array((np.ones(len(controls)), (controls, targets)), shape=[len(qubits)] * 2)

    def total_length(order: np.ndarray) -> int:
        sites = np.argsort(order)
        return int(abs(sites[controls] - sites[targets]).sum())

    orders = [np.arange(len(qubits)), reverse_cuthill_mckee(graph.tocsr())]
    return list(qubits[min(orders, key=total_length)].tolist())


class _Sites:
    """A state in the making, from |0…0⟩.

    The tensors on both sides of one site, the centre, are isometries. A change to the centre
    therefore moves the whole state by just as much, and only the centre is ever truncated.
    """

    def __init__(self, width: int) -> None:
        self.tensors: list[np.ndarray] = [np.eye(2, 1, dtype=complex)[None]] * width
        self.centre = 0
        self._angle = 0.0
        self._seconds = 0.0

    def apply_cx(self, control: int, target: int) -> None:
        """Apply a CX gate between any two sites."""
        left, right = sorted((control, target))
        self.move_qubit(right, left + 1)
        self._apply_pair(_CX_FROM_LEFT if control == left else _CX_FROM_RIGHT, left)
        self.move_qubit(left + 1, right)

    def move_qubit(self, site: int, destination: int) -> None:
        """Swap a qubit with its neighbours until it is at `destination`."""
        for left in range(site, destination):
            self._apply_pair(_SWAP, left)
        for left in reversed(range(destination, site)):
            self._apply_pair(_SWAP, left)

    def keep_first(self, count: int) -> bool:
        """Drop all later sites, and say whether the state that is left was pure."""
        self._move_centre(count - 1)
        last = self.tensors[count - 1]
        isometry, _ = self.split(last.reshape(2 * len(last), -1), _PURITY_TOLERANCE + self._angle)
        self.tensors[count - 1 :] = [isometry.reshape(len(last), 2, -1)]
        return isometry.shape[1] == 1

    def finished(self, order: list[int], tolerance: float) -> LineState:
        """The state with as few Schmidt values as a further angle `tolerance` allows."""
        self._move_centre(0)
        self._move_centre(len(order) - 1, droppable=tolerance / len(order))
        if max(len(tensor) for tensor in self.tensors) > MAX_BOND:
            raise TooEntangledError
        schmidt_values = [np.ones(1)] * (len(order) + 1)
        for site in reversed(range(1, len(order))):
            schmidt_values[site] = self._step_left()
        return LineState(order, self.tensors, schmidt_values, self._angle)

    def split(self, matrix: np.ndarray, droppable: float) -> tuple[np.ndarray, np.ndarray]:
        """An isometry and a normalised rest. Their product lacks at most the norm `droppable`."""
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        tails = np.sqrt(np.cumsum(values[::-1] ** 2))[::-1]
        bond = max(int((tails > droppable).sum()), 1)
        self._seconds += _SECONDS_PER_SPLIT + _SECONDS_PER_PRODUCT * matrix.size * len(values)
        if bond > _MAX_WORKING_BOND or self._seconds > _MAX_SECONDS:
            raise TooEntangledError
        kept = np.linalg.norm(values[:bond])
        self._angle += math.atan2(np.linalg.norm(values[bond:]), kept)
        return left[:, :bond], values[:bond, None] / kept * right[:bond]

    def _apply_pair(self, gate: np.ndarray, site: int) -> None:
        self._move_centre(min(max(self.centre, site), site + 1))
        pair = np.tensordot(self.tensors[site], self.tensors[site + 1], 1)
        pair = gate @ pair.reshape(len(pair), 4, -1)
        isometry, rest = self.split(pair.reshape(2 * len(pair), -1), _ROUNDING)
        self.tensors[site] = isometry.reshape(-1, 2, len(rest))
        self.tensors[site + 1] = rest.reshape(len(rest), 2, -1)
        self.centre = site + 1

    def _move_centre(self, destination: int, droppable: float = _ROUNDING) -> None:
        while self.centre < destination:
            tensor = self.tensors[self.centre]
            isometry, rest = self.split(tensor.reshape(2 * len(tensor), -1), droppable)
            self.tensors[self.centre] = isometry.reshape(len(tensor), 2, -1)
            self.centre += 1
            self.tensors[self.centre] = np.tensordot(rest, self.tensors[self.centre], 1)
        while self.centre > destination:
            self._step_left()

    def _step_left(self) -> Floats:
        """Move the centre by one site, and return the Schmidt values of the bond it crossed."""
        tensor = self.tensors[self.centre]
        isometry, rest = self.split(tensor.reshape(len(tensor), -1).T, _ROUNDING)
        self.tensors[self.centre] = isometry.T.reshape(len(rest), 2, -1)
        self.centre -= 1
        self.tensors[self.centre] = self.tensors[self.centre] @ rest.T
        return np.asarray(np.linalg.norm(rest, axis=1))
