"""A circuit's density matrix as a tensor network, contracted exactly.

Each leg runs over the Paulis I, X, Y and Z of one qubit, so all tensors are real. The network is
contracted along time, which suits few qubits, or from both ends of a line, which suits few layers.
"""

import math
from collections.abc import Callable, Iterator, Sequence
from functools import cache, partial, reduce
from itertools import count
from typing import NamedTuple

import numpy as np

from qfid.simulation.blocks import Block, as_step
from qfid.simulation.evolution import kraus_operators

_PAULIS = np.array([[[1, 0], [0, 1]], [[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])
_ZERO, _TRACE = np.array([1.0, 0, 0, 1]), np.array([1.0, 0, 0, 0])
_SMALL = 4**6
_ROUNDING = 1e-15

Legs = dict[int, int]
"""The dimension of each axis in turn, by its label."""


class Tensor(NamedTuple):
    """`qubits` says where its legs lie. Its entries wait until asked for: costs need just legs."""

    legs: Legs
    qubits: tuple[int, ...]
    entries: Callable[[], np.ndarray]


def tensors(blocks: Sequence[Block], kept: Sequence[int]) -> list[Tensor]:
    """The network in the order of time. The open leg of `kept[i]` has the label −1 − i."""
    groups = _grouped(blocks, kept)
    last = {qubit: index for index, (qubits, _) in enumerate(groups) for qubit in qubits}
    outputs = {qubit: -1 - index for index, qubit in enumerate(kept)}
    wires: dict[int, int] = {}
    labels, network = count(), []
    for index, (qubits, members) in enumerate(groups):
        before = [wires.get(qubit) for qubit in reversed(qubits)]
        after = [outputs.get(q) if last[q] == index else next(labels) for q in reversed(qubits)]
        wires |= {q: leg for q, leg in zip(qubits[::-1], after, strict=True) if leg is not None}
        ends = [_TRACE if leg is None else None for leg in after]
        ends += [_ZERO if leg is None else None for leg in before]
        legs = {leg: 4 for leg in after + before if leg is not None}
        sites = [q for q, end in zip(qubits[::-1] * 2, ends, strict=True) if end is None]
        network.append(Tensor(legs, tuple(sites), partial(_entries, qubits, members, ends)))
    return network


def _grouped(
    blocks: Sequence[Block], kept: Sequence[int]
) -> list[tuple[tuple[int, ...], list[Block]]]:
    """Fold each block into the one before or after it, where that covers its qubits."""
    groups: list[tuple[tuple[int, ...], list[Block]] | None] = [((qubit,), []) for qubit in kept]
    latest = {qubit: index for index, qubit in enumerate(kept)}
    for block in blocks:
        earlier = {latest.get(qubit) for qubit in block.qubits}
        members: list[Block] = []
        for index in earlier:
            if index is not None and (group := groups[index]):
                if len(earlier) == 1:
                    group[1].append(block)
                    break
                if len(group[0]) == 1:
                    members += group[1]
                    groups[index] = None
        else:
            latest |= dict.fromkeys(block.qubits, len(groups))
            groups.append((block.qubits, [*members, block]))
    return [group for group in groups if group]


def _entries(
    qubits: tuple[int, ...], members: list[Block], ends: list[np.ndarray | None]
) -> np.ndarray:
    """The blocks' Pauli transfer matrix, with a vector closing each leg that has one in `ends`."""
    width = len(qubits)
    product = np.eye(4**width).reshape((4,) * 2 * width)
    for step in map(as_step, members):
        axes = [width - 1 - qubits.index(qubit) for qubit in reversed(step.qubits)]
        order = axes + [axis for axis in range(2 * width) if axis not in axes]
        rows = product.transpose(order).reshape(4 ** len(axes), -1)
        rows = transfer_matrix(kraus_operators(step)) @ rows
        product = rows.reshape(product.shape).transpose(np.argsort(order))
    for axis, end in reversed(list(enumerate(ends))):
        if end is not None:
            product = np.moveaxis(product, axis, -1) @ end
    return product


def transfer_matrix(operators: np.ndarray) -> np.ndarray:
    """The action on the Paulis of the channel with these Kraus operators."""
    size = operators.shape[1]
    paulis = pauli_matrices(size.bit_length() - 1).reshape(size**2, -1)
    channel = np.einsum("kab,kcd->acbd", operators, operators.conj()).reshape(size**2, -1)
    return np.asarray((paulis.conj() @ channel @ paulis.T).real / size)


@cache
def pauli_matrices(width: int) -> np.ndarray:
    """All products of Paulis on `width` qubits, with qubit 0 changing fastest."""
    return reduce(np.kron, [_PAULIS] * width)


def halves(network: Sequence[Tensor]) -> Iterator[Tensor]:
    """The same network, with each tensor on two qubits split by its singular values."""
    labels = count(1 + max(0, *(leg for tensor in network for leg in tensor.legs)))
    for tensor in network:
        if len(set(tensor.qubits)) != 2:
            yield tensor
            continue
        pair, legs = sorted(set(tensor.qubits)), list(tensor.legs)
        first, second = ([i for i, q in enumerate(tensor.qubits) if q == each] for each in pair)
        matrix = tensor.entries().transpose(first + second).reshape(4 ** len(first), -1)
        left, values, right = np.linalg.svd(matrix, full_matrices=False)
        rank, bond = int(np.sum(values > _ROUNDING * values[0])), next(labels)
        sides = (first, left * values), (second, right.T)
        for qubit, (axes, side) in zip(pair, sides, strict=True):
            own = {legs[axis]: 4 for axis in axes} | ({bond: rank} if rank > 1 else {})
            yield Tensor(own, (qubit,), side[:, :rank].reshape(list(own.values())).copy)


def joined(first: Legs, second: Legs) -> Legs:
    """The legs that are left when two tensors are contracted."""
    left = {leg: size for leg, size in first.items() if leg not in second}
    return left | {leg: size for leg, size in second.items() if leg not in first}


def size(legs: Legs) -> int:
    return math.prod(legs.values())


def bundles(chain: Sequence[Tensor]) -> Iterator[tuple[Legs, list[Tensor]]]:
    """Runs of tensors with a small product, which then takes one pass over a large tensor."""
    legs: Legs = {}
    run: list[Tensor] = []
    for tensor in chain:
        wider = joined(legs, tensor.legs)
        if run and (size(wider) > _SMALL or legs.keys().isdisjoint(tensor.legs)):
            yield legs, run
            wider, run = tensor.legs, []
        legs = wider
        run.append(tensor)
    if run:
        yield legs, run


def product(factors: Iterator[tuple[Legs, np.ndarray]]) -> tuple[Legs, np.ndarray]:
    """The tensors contracted one after another."""
    legs: Legs = {}
    entries = np.ones(())
    for own, other in factors:
        shared = [leg for leg in legs if leg in own]
        axes = [[list(each).index(leg) for leg in shared] for each in (legs, own)]
        legs, entries = joined(legs, own), np.tensordot(entries, other, (axes[0], axes[1]))
    return legs, entries


def density_matrix(legs: Legs, entries: np.ndarray) -> np.ndarray:
    """The matrix with these expectations of the Paulis on the kept qubits."""
    width = len(legs)
    entries = entries.transpose(np.argsort(list(legs)))
    for _ in range(width):
        entries = entries.reshape(4, -1).T @ _PAULIS.reshape(4, 4) / 2
    order = [*range(0, 2 * width, 2), *range(1, 2 * width, 2)]
    return entries.reshape((2,) * 2 * width).transpose(order).reshape(1 << width, -1)
