"""A circuit's density matrix as a tensor network.

Each leg runs over the Paulis I, X, Y and Z of one qubit, so all tensors are real.
"""

from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from qfid.simulation.application import apply_to_axes
from qfid.simulation.blocks import Block, as_step, fold
from qfid.simulation.steps import kraus_operators

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_ZERO_STATE = np.array([1.0, 0, 0, 1])  # closes the leg on which a qubit begins
_TRACE = np.array([1.0, 0, 0, 0])  # closes the leg on which a qubit is discarded
_ROUNDING = 1e-15

Legs = dict[int, int]
"""The dimension of each axis in turn, by its label."""


class Tensor(NamedTuple):
    """One node of the network.

    Attributes:
        legs: Its axes. Two tensors are joined where they have a label in common.
        qubits: The qubit on which each leg lies.
        entries: Computes its array. That waits until asked for, as a forecast needs only the legs.
    """

    legs: Legs
    qubits: tuple[int, ...]
    entries: Callable[[], np.ndarray]


class _BlockGroup(NamedTuple):
    """Blocks that make one tensor."""

    qubits: tuple[int, ...]
    blocks: list[Block]


def tensors(blocks: Sequence[Block], kept: Sequence[int]) -> list[Tensor]:
    """The network in the order of time. The open leg of `kept[i]` has the label −1 − i."""
    groups = _grouped(blocks, kept)
    last_group = {qubit: index for index, group in enumerate(groups) for qubit in group.qubits}
    open_legs = {qubit: -1 - index for index, qubit in enumerate(kept)}
    new_labels = count()
    latest_leg: dict[int, int | None] = {}
    network = []
    for index, group in enumerate(groups):
        descending = group.qubits[::-1]
        inputs = [latest_leg.get(qubit) for qubit in descending]
        for qubit in descending:
            ends_here = last_group[qubit] == index
            latest_leg[qubit] = open_legs.get(qubit) if ends_here else next(new_labels)
        outputs = [latest_leg[qubit] for qubit in descending]
        network.append(_tensor(group, outputs + inputs))
    return network


def _grouped(blocks: Sequence[Block], kept: Sequence[int]) -> list[_BlockGroup]:
    """The blocks in groups. Each kept qubit is in one, even if no block acts on it."""
    places = [(qubit,) for qubit in kept] + [block.qubits for block in blocks]
    groups = []
    for members in fold(places):
        qubits = max([places[index] for index in members], key=len)
        own_blocks = [blocks[index - len(kept)] for index in members if index >= len(kept)]
        groups.append(_BlockGroup(qubits, own_blocks))
    return groups


def _tensor(group: _BlockGroup, labels: list[int | None]) -> Tensor:
    """The group's tensor, from the labels of its outputs and then its inputs. None closes a leg."""
    descending = group.qubits[::-1]
    legs = {}
    qubits = []
    for label, qubit in zip(labels, descending + descending, strict=True):
        if label is not None:
            legs[label] = 4
            qubits.append(qubit)
    return Tensor(legs, tuple(qubits), partial(_entries, group, labels))


def _entries(group: _BlockGroup, labels: list[int | None]) -> np.ndarray:
    """The group's Pauli transfer matrix, with each leg closed that has no label."""
    width = len(group.qubits)
    descending = group.qubits[::-1]
    entries = np.eye(4**width).reshape((4,) * (2 * width))
    for block in group.blocks:
        step = as_step(block)
        axes = tuple([descending.index(qubit) for qubit in reversed(step.qubits)])
        entries = apply_to_axes(transfer_matrix(kraus_operators(step)), entries, axes)
    for axis in reversed(range(2 * width)):
        if labels[axis] is None:
            end = _TRACE if axis < width else _ZERO_STATE
            entries = np.moveaxis(entries, axis, -1) @ end
    return entries


def split_between_qubits(network: Sequence[Tensor]) -> Iterator[Tensor]:
    """The same network, with each tensor on two qubits split into one on each."""
    labels = [label for tensor in network for label in tensor.legs]
    new_labels = count(1 + max([0, *labels]))
    for tensor in network:
        if len(set(tensor.qubits)) == 2:
            yield from _halves(tensor, bond=next(new_labels))
        else:
            yield tensor


def _halves(tensor: Tensor, *, bond: int) -> Iterator[Tensor]:
    """A tensor on two qubits, split by its singular values. The new leg has the label `bond`."""
    low, high = sorted(set(tensor.qubits))
    low_axes = [axis for axis, qubit in enumerate(tensor.qubits) if qubit == low]
    high_axes = [axis for axis, qubit in enumerate(tensor.qubits) if qubit == high]
    matrix = tensor.entries().transpose(low_axes + high_axes).reshape(4 ** len(low_axes), -1)
    left, values, right = np.linalg.svd(matrix, full_matrices=False)
    rank = int(np.sum(values > _ROUNDING * values[0]))

    labels = list(tensor.legs)
    for qubit, axes, half in [(low, low_axes, left * values), (high, high_axes, right.T)]:
        legs = {labels[axis]: 4 for axis in axes}
        if rank > 1:
            legs[bond] = rank
        array = half[:, :rank].reshape(list(legs.values()))
        yield Tensor(legs, (qubit,), entries=array.copy)


def transfer_matrix(operators: np.ndarray) -> np.ndarray:
    """The action on the Paulis of the channel with these Kraus operators."""
    dimension = operators.shape[1]
    paulis = pauli_matrices(dimension.bit_length() - 1).reshape(dimension**2, -1)
    superoperator = np.einsum("kab,kcd->acbd", operators, operators.conj())
    superoperator = superoperator.reshape(dimension**2, -1)
    return np.asarray((paulis.conj() @ superoperator @ paulis.T).real / dimension)


@cache
def pauli_matrices(width: int) -> np.ndarray:
    """All products of Paulis on `width` qubits, with qubit 0 changing fastest."""
    return reduce(np.kron, [_PAULIS] * width)


def density_matrix(legs: Legs, expectations: np.ndarray) -> np.ndarray:
    """The matrix with these expectations of the Paulis, whose axes are the network's open legs."""
    width = len(legs)
    entries = expectations.transpose(np.argsort(list(legs)))
    for _ in range(width):
        # The first axis, a Pauli, becomes that qubit's row and column at the end.
        entries = entries.reshape(4, -1).T @ _PAULIS.reshape(4, 4) / 2
    entries = entries.reshape((2,) * (2 * width))
    rows = range(0, 2 * width, 2)
    columns = range(1, 2 * width, 2)
    return entries.transpose([*rows, *columns]).reshape(2**width, -1)
