"""Contracting a circuit's tensor network exactly, in the order that is forecast to be quickest.

It is contracted along time, which suits few qubits, or from both ends of a line, which suits few
layers.
"""

import math
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qfid.simulation import network
from qfid.simulation.blocks import Block
from qfid.simulation.network import Legs, Tensor

_MAX_ENTRIES = 2**26
_MAX_BUNDLE_ENTRIES = 4**6
_MAX_DEPTH = 80  # tensors on one qubit, past which no cut between qubits could be held
_QUICK_SECONDS = 0.1  # an order that takes less is not worth an alternative

# Fitted to the time of `contract` on a machine with two cores.
_SECONDS_PER_BLOCK = 1e-5
_SECONDS_PER_TENSOR = 1e-4
_SECONDS_PER_ENTRY_MOVED = 2.5e-9
_SECONDS_PER_MULTIPLICATION = 6e-11


class ContractionOrder(NamedTuple):
    """The tensors of each list are contracted in turn, and then the two results."""

    first: list[Tensor]
    second: list[Tensor]


class _Bundle(NamedTuple):
    """Consecutive tensors, and the legs of their product."""

    legs: Legs
    tensors: list[Tensor]


class _Contracted(NamedTuple):
    """A tensor whose entries have been computed."""

    legs: Legs
    entries: np.ndarray


class Contraction:
    """The quickest of a few orders. Its `seconds` are infinite if none fits in memory."""

    def __init__(self, blocks: Sequence[Block], kept: Sequence[int]) -> None:
        self.seconds = math.inf
        for order in orders(blocks, kept):
            seconds = _order_seconds(order) + _SECONDS_PER_BLOCK * len(blocks)
            if seconds < self.seconds:
                self.seconds = seconds
                self._order = order
            if self.seconds < _QUICK_SECONDS:
                break

    def density_matrix(self) -> np.ndarray:
        return contract(self._order)


def orders(blocks: Sequence[Block], kept: Sequence[int]) -> Iterator[ContractionOrder]:
    """The orders that are worth a forecast, simplest first."""
    tensors = network.tensors(blocks, kept)
    yield ContractionOrder(tensors, [])
    yield _apart_until_joined(tensors)
    depths = Counter(qubit for tensor in tensors for qubit in set(tensor.qubits))
    if max(depths.values()) <= _MAX_DEPTH:
        yield _from_both_ends(tensors, kept)


def _apart_until_joined(tensors: list[Tensor]) -> ContractionOrder:
    """The order of time, with the largest part that is prepared on its own set apart.

    One of the two states of a swap test is such a part.
    """
    part_on: dict[int, list[int]] = {}  # for each qubit, the tensors that it is connected to
    apart: list[int] = []
    for index, tensor in enumerate(tensors):
        met = {id(part_on[qubit]): part_on[qubit] for qubit in tensor.qubits if qubit in part_on}
        parts = sorted(met.values(), key=len)
        largest = parts.pop() if parts else []
        for part in parts:
            apart = max(apart, part, key=len)
            largest += part
            for member in part:
                part_on.update(dict.fromkeys(tensors[member].qubits, largest))
        largest.append(index)
        part_on.update(dict.fromkeys(tensor.qubits, largest))
    chosen = set(apart)
    return ContractionOrder(
        first=[tensor for index, tensor in enumerate(tensors) if index not in chosen],
        second=[tensor for index, tensor in enumerate(tensors) if index in chosen],
    )


def _from_both_ends(tensors: list[Tensor], kept: Sequence[int]) -> ContractionOrder:
    """The order that goes qubit by qubit along a line, and meets amid the kept qubits."""
    place = _places_on_a_line(tensors)
    kept_places = sorted(place[qubit] for qubit in kept)
    middle = kept_places[len(kept) // 2]

    def position(tensor: Tensor) -> int:
        return place[tensor.qubits[0]] if tensor.qubits else 0

    halves = list(network.split_between_qubits(tensors))
    left = [half for half in halves if position(half) < middle]
    right = [half for half in halves if position(half) >= middle]
    return ContractionOrder(sorted(left, key=position), sorted(right, key=position, reverse=True))


def _places_on_a_line(tensors: list[Tensor]) -> list[int]:
    """The position of each qubit on a line that keeps those close that share a tensor."""
    from scipy.sparse import coo_array
    from scipy.sparse.csgraph import reverse_cuthill_mckee

    edges: set[tuple[int, int]] = set()
    for tensor in tensors:
        edges.update((first, second) for first in tensor.qubits for second in tensor.qubits)
    rows, columns = np.array(sorted(edges)).T
    graph = coo_array((np.ones(len(edges)), (rows, columns))).tocsr()
    line = reverse_cuthill_mckee(graph, symmetric_mode=True)
    return np.argsort(line).tolist()


def contract(order: ContractionOrder) -> np.ndarray:
    """The density matrix of the kept qubits."""
    whole = _product([_contract_in_turn(order.first), _contract_in_turn(order.second)])
    return network.density_matrix(whole.legs, whole.entries)


def _contract_in_turn(tensors: list[Tensor]) -> _Contracted:
    return _product(_contract_bundle(bundle) for bundle in _bundles(tensors))


def _contract_bundle(bundle: _Bundle) -> _Contracted:
    return _product(_Contracted(tensor.legs, tensor.entries()) for tensor in bundle.tensors)


def _product(tensors: Iterable[_Contracted]) -> _Contracted:
    """The tensors contracted one after another."""
    legs: Legs = {}
    entries = np.ones(())
    for tensor in tensors:
        shared = [label for label in legs if label in tensor.legs]
        our_axes = [list(legs).index(label) for label in shared]
        their_axes = [list(tensor.legs).index(label) for label in shared]
        entries = np.tensordot(entries, tensor.entries, axes=(our_axes, their_axes))
        legs = _joined(legs, tensor.legs)
    return _Contracted(legs, entries)


def _bundles(tensors: Sequence[Tensor]) -> Iterator[_Bundle]:
    """Runs of tensors with a small product, which then takes one pass over a large tensor."""
    legs: Legs = {}
    run: list[Tensor] = []
    for tensor in tensors:
        wider = _joined(legs, tensor.legs)
        if run and (_size(wider) > _MAX_BUNDLE_ENTRIES or legs.keys().isdisjoint(tensor.legs)):
            yield _Bundle(legs, run)
            legs = tensor.legs
            run = [tensor]
        else:
            legs = wider
            run.append(tensor)
    if run:
        yield _Bundle(legs, run)


def _joined(first: Legs, second: Legs) -> Legs:
    """The legs that are left when two tensors are contracted."""
    from_first = {label: size for label, size in first.items() if label not in second}
    from_second = {label: size for label, size in second.items() if label not in first}
    return from_first | from_second


def _size(legs: Legs) -> int:
    return math.prod(legs.values())


def _order_seconds(order: ContractionOrder) -> float:
    """The forecast time of `contract`, or infinity if a tensor on the way is too large."""
    seconds = 0.0
    results = []
    for tensors in order:
        legs: Legs = {}
        for bundle in _bundles(tensors):
            preparing = _SECONDS_PER_TENSOR * len(bundle.tensors)
            seconds += preparing + _product_seconds(legs, bundle.legs)
            if seconds == math.inf:
                return seconds
            legs = _joined(legs, bundle.legs)
        results.append(legs)
    return seconds + _product_seconds(*results)


def _product_seconds(first: Legs, second: Legs) -> float:
    entries = _size(_joined(first, second))
    if entries > _MAX_ENTRIES:
        return math.inf
    moved = _size(first) + _size(second) + entries
    multiplications = _size(first | second)
    return _SECONDS_PER_ENTRY_MOVED * moved + _SECONDS_PER_MULTIPLICATION * multiplications
