"""Factors applied to a state vector in NumPy."""

from collections.abc import Iterable

from qfid.backends.simulator.factors import Matrix, Monomial, Placed


def evolve(state: Matrix, factors: Iterable[Placed]) -> Matrix:
    """The state after the factors. Each one's wires are brought to the front, and left there."""
    width = len(state).bit_length() - 1
    shape, natural = (2,) * width, list(reversed(range(width)))
    axes, state = natural, state.copy()  # a factor may work in place
    for factor, wires in factors:
        if isinstance(factor, Monomial) and factor.is_permutation and (moves := factor.wire_moves):
            renamed = {wire: wires[move] for wire, move in zip(wires, moves, strict=True)}
            axes = [renamed.get(wire, wire) for wire in axes]
            continue
        order = [*reversed(wires), *[wire for wire in axes if wire not in wires]]
        state = state.reshape(shape).transpose(list(map(axes.index, order))).ravel()
        state, axes = factor @ state.reshape(1 << len(wires), -1), order
    return state.reshape(shape).transpose(list(map(axes.index, natural))).ravel()
