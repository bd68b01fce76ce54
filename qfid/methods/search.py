"""The search for the polynomial degrees that make a design cheapest."""

import math
from collections.abc import Callable, Iterable, Sequence
from functools import cache
from itertools import permutations
from types import ModuleType

from qfid.errors import RefusedError
from qfid.limits import MAX_DEGREE
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.polynomials import approximations, forecasts

Family = Callable[[ModuleType, Sequence[int]], SingleTest]
"""Makes a design from `polynomials.approximations` or `polynomials.forecasts`, and odd degrees."""

Rungs = tuple[int, ...]

_TOP_RUNG = 2400
_QUICK_DEGREE = 500  # up to here a design takes so little time that many can be tried


def cheapest(
    families: Iterable[Family], size: int, options: Options, *, forecast: bool
) -> SingleTest:
    """The best design of any family, each of which takes `size` degrees.

    Fitted curves find the neighbourhood; unless this is a `forecast`, real designs settle it.
    """
    cap = options.max_degree or math.inf
    searches = [_Search(family, forecasts, cap) for family in families]
    found = [(search, search.descend((0,) * size, steps=(64, 16, 4, 1))) for search in searches]
    search, rungs = min(found, key=lambda pair: pair[0].score(pair[1]))
    best, highest = search.at(rungs), max(search.degrees(rungs))
    quick = highest <= _QUICK_DEGREE
    if not forecast and (quick or best.cost < math.inf):
        if highest > MAX_DEGREE:
            raise RefusedError(
                f"it needs a polynomial of degree {highest:.3g}, past the limit of {MAX_DEGREE:,}"
            )
        real = _Search(search.family, approximations, min(cap, 2 * highest + 64, MAX_DEGREE))
        best = real.at(real.descend(rungs, steps=(2, 1)) if quick else real.climb(rungs, 1))
    if best.cost == math.inf:
        source = max(best.budget, key=lambda key: best.budget[key])
        limit = f"with max_degree={cap}" if options.max_degree else "at any degree"
        raise RefusedError(
            f"{limit} the bias could reach {best.bias:.3g}, most of it from '{source}', which "
            f"leaves no room within epsilon={options.epsilon:g}"
        )
    return best


class _Search:
    """Pattern search on a ladder of odd degrees: every one at first, then 4% apart."""

    def __init__(self, family: Family, source: ModuleType, cap: float) -> None:
        self.family, self._cap = family, cap
        self._design = cache(lambda degrees: family(source, degrees))

    def degrees(self, rungs: Rungs) -> tuple[int, ...]:
        halves = (rung if rung < 25 else round(25 * 1.04 ** (rung - 25)) for rung in rungs)
        return tuple(2 * int(min(half, (self._cap - 1) / 2)) + 1 for half in halves)

    def at(self, rungs: Rungs) -> SingleTest:
        return self._design(self.degrees(rungs))

    def score(self, rungs: Rungs) -> tuple[float, float]:
        return self.at(rungs).cost, self.at(rungs).bias

    def climb(self, rungs: Rungs, step: int) -> Rungs:
        """Raise all the degrees until the bias leaves room for sampling, or none can rise."""
        best = rungs
        while self.at(rungs).cost == math.inf and max(rungs) < _TOP_RUNG:
            higher = tuple(rung + step for rung in rungs)
            if self.degrees(higher) == self.degrees(rungs):
                break
            rungs = higher
            best = min(best, rungs, key=self.score)
        return best

    def descend(self, rungs: Rungs, steps: Sequence[int]) -> Rungs:
        rungs = self.climb(rungs, min(steps[0], 8))
        for step in steps:
            while (best := min(self._around(rungs, step), key=self.score)) != rungs:
                rungs = best
        return rungs

    def _around(self, rungs: Rungs, step: int) -> list[Rungs]:
        """The point itself first, so that it wins ties."""
        zeros = [0] * len(rungs)
        shapes = ([1, *zeros[1:]], [-1, *zeros[1:]], [1, -1, *zeros[2:]][: len(rungs)])
        moves = sorted({move for shape in shapes for move in permutations(shape)})
        shifted = (
            tuple(
                min(max(rung + step * by, 0), _TOP_RUNG)
                for rung, by in zip(rungs, move, strict=True)
            )
            for move in moves
        )
        return [rungs, *shifted]
