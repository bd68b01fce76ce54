"""Fused operations applied to a state vector in NumPy."""

from collections.abc import Iterable

from qfid.backends.simulator.linear_maps import CACHED_WIRES, Matrix, Monomial, PlacedMap, spread
from qfid.simulation.application import apply_to_front, to_front

ENGINE_NAME = "numpy"
"""What a result calls all of qfid's own engines."""


def evolve(state: Matrix, maps: Iterable[PlacedMap]) -> Matrix:
    """The state after the maps. Each one's wires are brought to the front, and left there."""
    width = len(state).bit_length() - 1
    shape = (2,) * width
    natural_order = list(reversed(range(width)))
    order = natural_order  # the wire on each axis of the state
    state = state.copy()  # a map may work in place
    for linear_map, wires in maps:
        if isinstance(linear_map, Monomial):
            if linear_map.is_permutation and linear_map.wire_moves:
                destinations = [wires[move] for move in linear_map.wire_moves]
                renamed = dict(zip(wires, destinations, strict=True))
                order = [renamed.get(wire, wire) for wire in order]
                continue
            if linear_map.is_diagonal and width <= CACHED_WIRES:
                bits = tuple([width - 1 - order.index(wire) for wire in wires])
                state *= spread(linear_map.phases, bits, width)
                continue
        front = list(reversed(wires))
        if order[: len(front)] != front:
            axes = tuple([order.index(wire) for wire in front])
            state = to_front(state.reshape(shape), axes).ravel()
            order = front + [wire for wire in order if wire not in wires]
        state = apply_to_front(linear_map, state)
    axes = tuple([order.index(wire) for wire in natural_order])
    return to_front(state.reshape(shape), axes).ravel()
