"""The phases of the σ_ij, from products around cycles.

Each eigenvector has a free phase, which F does not depend on. Spending them makes σ_ij ≥ 0 along a
spanning tree; any other entry then has the phase of the product around the cycle that it closes.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise
from typing import NamedTuple

import numpy as np

from qfid.methods.design import Record
from qfid.methods.spectral.tuning import TUNING
from qfid.polynomials.filters import HEIGHT
from qfid.polynomials.series import Floats

_LEAKS_PER_USE = 5  # of an amplified step: docs/proofs/spectral.md, step 5


@dataclass(frozen=True)
class Cycle:
    """A closed walk along the tree and one more step, `entry`, whose phase it has.

    Attributes:
        entry: The row and column in σ.
        stops: It starts and ends at its smallest eigenvalue.
        rounds: Of amplification, for each step.
        gain: About how much the tree's steps multiply the entry by.
    """

    entry: tuple[int, int]
    stops: tuple[int, ...]
    rounds: tuple[int, ...]
    gain: float

    @classmethod
    def restore(cls, data: Record) -> "Cycle":
        """The cycle with these fields, as JSON holds them."""
        row, column = data["entry"]
        return cls(
            entry=(row, column),
            stops=tuple(data["stops"]),
            rounds=tuple(data["rounds"]),
            gain=float(data["gain"]),
        )

    def bias(self, leak: float) -> float:
        """A bound on the error that filters with this leakage cause in the product."""
        leaks = [_LEAKS_PER_USE * _uses(rounds) if rounds else 1 for rounds in self.rounds]
        return sum(leaks) * leak


class Disc(NamedTuple):
    """The complex numbers within `radius` of `centre`."""

    centre: complex
    radius: float


def closing_cycles(
    moduli: Floats, isolated: list[bool], *, least_gain: float = TUNING.faint_product
) -> list[Cycle]:
    """One cycle for each pair that the heaviest tree does not join directly.

    Args:
        moduli: Lower and upper bounds on each |σ_ij|.
        isolated: Whether each filter also stops the kernel, as amplification requires.
        least_gain: A cycle whose tree entries multiply to less is amplified.
    """
    from_root = _spanning_paths(moduli.mean(axis=0))
    cycles = []
    for i, j in combinations(range(len(from_root)), 2):
        shared = len(set(from_root[i]) & set(from_root[j]))
        up_from_i = from_root[i][shared:][::-1]
        down_to_j = from_root[j][shared - 1 :]
        path = up_from_i + down_to_j
        if len(path) > 2:
            cycles.append(_closed(path, moduli, isolated, least_gain=least_gain))
    return cycles


def with_phase(modulus: Floats, product: complex, error: float) -> Disc:
    """A disc around an entry whose phase is that of a number within `error` of `product`."""
    low, high = modulus
    without_phase = Disc(centre=0, radius=high)
    if abs(product) <= error:
        return without_phase
    radius = (high - low) / 2 + high * math.asin(error / abs(product))
    if radius >= high:
        return without_phase
    return Disc(centre=(low + high) / 2 * product / abs(product), radius=radius)


def _spanning_paths(weights: Floats) -> list[list[int]]:
    """Prim's heaviest spanning tree, as each vertex's path from vertex 0."""
    vertices = range(len(weights))
    paths = {0: [0]}
    while len(paths) < len(weights):
        edges = [(i, j) for i in paths for j in vertices if j not in paths]
        parent, child = max(edges, key=lambda edge: weights[edge])
        paths[child] = [*paths[parent], child]
    return [paths[vertex] for vertex in vertices]


def _closed(path: list[int], moduli: Floats, isolated: list[bool], *, least_gain: float) -> Cycle:
    """The cycle that joins the two ends of a path in the tree."""
    middle = moduli.mean(axis=0)
    faint = math.prod(middle[step] for step in pairwise(path)) < least_gain
    rounds = []
    gain = 1.0
    for start, end in pairwise(path):
        amplified = faint and isolated[start] and isolated[end]
        count = _most_rounds(moduli[1, start, end]) if amplified else 0
        rounds.append(count)
        gain *= math.sin(_uses(count) * math.asin(HEIGHT**2 * middle[start, end]))
    rounds.append(0)  # the entry's own step
    first = int(np.argmax(path))
    return Cycle(
        entry=(path[0], path[-1]),
        stops=tuple(path[first:] + path[: first + 1]),
        rounds=tuple(rounds[first:] + rounds[:first]),
        gain=gain,
    )


def _uses(rounds: int) -> int:
    """How often so many rounds of amplification use their step."""
    return 4 * rounds + 1


def _most_rounds(modulus: float) -> int:
    """The most rounds that cannot turn an entry this large past a right angle."""
    most_uses = math.pi / 2 / math.asin(modulus)
    return int((most_uses - 1) / 4)
