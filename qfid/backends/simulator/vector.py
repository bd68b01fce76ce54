"""Factors applied to a state vector in NumPy."""

from collections.abc import Iterable

from qfid.backends.simulator.factors import CACHED_WIRES, Matrix, Monomial, Placed, spread


def evolve(state: Matrix, factors: Iterable[Placed]) -> Matrix:
    """The state after the factors. Each one's wires are brought to the front, and left there."""
    width = len(state).bit_length() - 1
    natural = list(reversed(range(width)))
    axes, state = natural, state.copy()  # a factor may work in place
    for factor, wires in factors:
        if isinstance(factor, Monomial) and factor.is_permutation and (moves := factor.wire_moves):
            renamed = {wire: wires[move] for wire, move in zip(wires, moves, strict=True)}
            axes = [renamed.get(wire, wire) for wire in axes]
        elif isinstance(factor, Monomial) and factor.is_diagonal and width <= CACHED_WIRES:
            places = tuple([width - 1 - axes.index(wire) for wire in wires])
            state *= spread(factor.phases, places, width)
        else:
            front = [*reversed(wires)]
            if axes[: len(front)] != front:
                order = front + [wire for wire in axes if wire not in wires]
                state, axes = _reordered(state, axes, order), order
            state = (factor @ state.reshape(1 << len(wires), -1)).ravel()
    return _reordered(state, axes, natural)


def _reordered(state: Matrix, axes: list[int], order: list[int]) -> Matrix:
    return state.reshape((2,) * len(axes)).transpose(list(map(axes.index, order))).ravel()
