"""The phases of the σ_ij, from products around cycles.

Each eigenvector has a free phase, which F does not depend on. Spending them makes σ_ij ≥ 0 along a
spanning tree; any other entry then has the phase of the product around the cycle that it closes.
"""

import math
from dataclasses import dataclass
from itertools import combinations, pairwise

import numpy as np

from qfid.polynomials.filters import HEIGHT
from qfid.polynomials.series import Floats

_FAINT = 1e-3  # a product of tree entries below this is amplified: deeper circuits, fewer shots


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

    def bias(self, leak: float) -> float:
        """A bound on the error that filters with this leakage cause in the product."""
        return sum(5 * (4 * count + 1) if count else 1 for count in self.rounds) * leak


def spanning_paths(weights: Floats) -> list[list[int]]:
    """Prim's heaviest spanning tree, as each vertex's path from vertex 0."""
    paths = {0: [0]}
    while len(paths) < len(weights):
        edges = [(i, j) for i in paths for j in range(len(weights)) if j not in paths]
        parent, child = max(edges, key=lambda edge: weights[edge])
        paths[child] = [*paths[parent], child]
    return [paths[vertex] for vertex in range(len(weights))]


def closing_cycles(moduli: Floats, isolated: list[bool], least_gain: float = 0.0) -> list[Cycle]:
    """One cycle for each pair that the heaviest tree does not join directly.

    Args:
        moduli: Lower and upper bounds on each |σ_ij|.
        isolated: Whether each filter also stops the kernel, as amplification requires.
        least_gain: A cycle with less is amplified even if it is not faint.
    """
    middle, paths = moduli.mean(axis=0), spanning_paths(moduli.mean(axis=0))
    cycles = []
    for i, j in combinations(range(len(middle)), 2):
        shared = len(set(paths[i]) & set(paths[j]))
        path = paths[i][shared:][::-1] + paths[j][shared - 1 :]
        if len(path) == 2:
            continue
        faint = math.prod(middle[step] for step in pairwise(path)) < max(_FAINT, least_gain)
        counts = [
            _rounds(moduli[1, a, b]) if faint and isolated[a] and isolated[b] else 0
            for a, b in pairwise(path)
        ]
        gain = math.prod(
            math.sin((4 * count + 1) * math.asin(HEIGHT**2 * middle[step]))
            for step, count in zip(pairwise(path), counts, strict=True)
        )
        first = int(np.argmax(path))
        stops = path[first:] + path[: first + 1]
        rounds = np.roll([*counts, 0], -first).tolist()
        cycles.append(Cycle((i, j), tuple(stops), tuple(rounds), gain))
    return cycles


def with_phase(modulus: Floats, product: complex, error: float) -> tuple[complex, float]:
    """A disc around an entry whose phase is that of a number within `error` of `product`."""
    low, high = modulus
    if abs(product) <= error:
        return 0, high
    radius = (high - low) / 2 + high * math.asin(error / abs(product))
    return ((low + high) / 2 * product / abs(product), radius) if radius < high else (0, high)


def _rounds(modulus: float) -> int:
    """The most rounds that cannot turn an entry this large past a right angle."""
    return int((math.pi / 2 / math.asin(modulus) - 1) / 4)
