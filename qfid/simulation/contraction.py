"""The order in which a circuit's tensor network is contracted, and what that costs."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qfid.simulation import network
from qfid.simulation.blocks import Block
from qfid.simulation.network import Legs, Tensor

_MAX_ENTRIES = 2**26
_MAX_DEPTH = 80  # tensors on one qubit, past which no cut between qubits could be held

Chains = tuple[list[Tensor], list[Tensor]]
"""The tensors of each chain are contracted in order, and then the two results."""


class Contraction:
    """The cheapest of a few orders. `seconds` is infinite if none fits in memory."""

    def __init__(self, blocks: Sequence[Block], kept: Sequence[int]) -> None:
        self.seconds = math.inf
        for chains in _orders(network.tensors(blocks, kept), kept):
            if (seconds := _seconds(chains) + 1e-5 * len(blocks)) < self.seconds:
                self.seconds, self._chains = seconds, chains
            if self.seconds < 0.1:
                break

    def density_matrix(self) -> np.ndarray:
        def contracted(chain: list[Tensor]) -> tuple[Legs, np.ndarray]:
            return network.product(
                network.product((tensor.legs, tensor.entries()) for tensor in run)
                for _, run in network.bundles(chain)
            )

        return network.density_matrix(*network.product(map(contracted, self._chains)))


def _orders(tensors: list[Tensor], kept: Sequence[int]) -> Iterator[Chains]:
    yield tensors, []
    yield _apart_until_joined(tensors)
    depths = Counter(qubit for tensor in tensors for qubit in set(tensor.qubits))
    if max(depths.values()) <= _MAX_DEPTH:
        yield _from_both_ends(tensors, kept)


def _apart_until_joined(tensors: list[Tensor]) -> Chains:
    """In time, but with the largest part that is prepared on its own, as in a swap test, apart."""
    parts: dict[int, list[int]] = {}
    apart: list[int] = []
    for index, tensor in enumerate(tensors):
        met = {id(part): part for qubit in tensor.qubits if (part := parts.get(qubit))}
        *smaller, largest = sorted(met.values(), key=len) or [[]]
        for part in smaller:
            apart = max(apart, part, key=len)
            largest += part
            parts |= {qubit: largest for each in part for qubit in tensors[each].qubits}
        largest.append(index)
        parts |= dict.fromkeys(tensor.qubits, largest)
    chosen = set(apart)
    first, second = (
        [tensor for index, tensor in enumerate(tensors) if (index in chosen) == side]
        for side in (False, True)
    )
    return first, second


def _from_both_ends(tensors: list[Tensor], kept: Sequence[int]) -> Chains:
    """Qubit by qubit, along a line that keeps neighbours close, meeting amid the kept qubits."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    pairs = {(a, b) for tensor in tensors for a in tensor.qubits for b in tensor.qubits}
    graph = coo_array((np.ones(len(pairs)), tuple(np.array(sorted(pairs)).T))).tocsr()
    place = np.argsort(reverse_cuthill_mckee(graph, symmetric_mode=True)).tolist()
    middle = sorted(place[qubit] for qubit in kept)[len(kept) // 2]

    def position(tensor: Tensor) -> int:
        return int(place[tensor.qubits[0]]) if tensor.qubits else 0

    halves = list(network.halves(tensors))
    left = sorted((each for each in halves if position(each) < middle), key=position)
    right = [each for each in halves if position(each) >= middle]
    return left, sorted(right, key=position, reverse=True)


def _seconds(chains: Chains) -> float:
    seconds, ends = 0.0, []
    for chain in chains:
        legs: Legs = {}
        for own, run in network.bundles(chain):
            seconds += 1e-4 * len(run) + _product_seconds(legs, own)
            if seconds == math.inf:
                return seconds
            legs = network.joined(legs, own)
        ends.append(legs)
    return seconds + _product_seconds(*ends)


def _product_seconds(first: Legs, second: Legs) -> float:
    entries = network.size(network.joined(first, second))
    if entries > _MAX_ENTRIES:
        return math.inf
    moved = network.size(first) + network.size(second) + entries
    return 2.5e-9 * moved + 6e-11 * network.size(first | second)
