"""The search for the polynomial degrees that make a design cheapest."""

import math
from collections.abc import Callable, Sequence
from functools import cache
from itertools import permutations
from types import ModuleType
from typing import NamedTuple

from qfid.errors import RefusedError
from qfid.limits import MAX_DEGREE
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.polynomials import approximations, forecasts

Family = Callable[[ModuleType, Sequence[int]], SingleTest]
"""A function that makes a design from a source of polynomials and their odd degrees.

The source is the module `polynomials.approximations`, or `polynomials.forecasts`.
"""

Rungs = tuple[int, ...]
"""A place on the ladder of degrees, for each polynomial."""

# The ladder holds every odd degree at first, and then degrees that are 4% apart.
_DENSE_RUNGS = 25
_RUNG_RATIO = 1.04
_TOP_RUNG = 2400

_FORECAST_STRIDES = (64, 16, 4, 1)
_CERTIFIED_STRIDES = (2, 1)
_MAX_CLIMBING_STRIDE = 8
_QUICK_DEGREE = 500  # up to here a design takes so little time that many can be tried
_SPARE_DEGREES = 64  # a certified degree may be twice the forecast, and this many more

# A forecast cost can be too low by this share, plus the second over the lowest degree plus 1.
# They cover all misses seen with oracles of ranks 1 to 32, with and without a smallest eigenvalue.
_FORECAST_DOUBT = 0.1
_LOW_DEGREE_DOUBT = 3.0


def cheapest(
    families: Sequence[Family],
    size: int,
    options: Options,
    *,
    forecast: bool,
    challengers: Sequence[Family] = (),
) -> SingleTest:
    """The best design of any family, each of which takes `size` degrees.

    Forecasts find the neighbourhood. Unless this is a `forecast`, certified designs settle it.

    Args:
        challengers: More families, which must win by more than a forecast can err. So to offer
            them does not make a design dearer, though only one family is certified.
    """
    winner = _best_forecast(families, size, options)
    if challengers:
        challenger = _best_forecast(challengers, size, options)
        if challenger.pessimistic_score() < winner.score(winner.rungs):
            winner = challenger
    best = winner.design if forecast else _certified(winner)
    if best.cost == math.inf:
        raise _no_room(best, options)
    return best


class _Score(NamedTuple):
    """What the search minimises. The bias orders the designs whose cost is infinite."""

    cost: float
    bias: float


class _Search:
    """A pattern search on the ladder of degrees, in one family.

    Attributes:
        rungs: The best place so far.
    """

    def __init__(
        self, family: Family, source: ModuleType, *, start: Rungs, max_degree: float
    ) -> None:
        self.family = family
        self.rungs = start
        self.max_degree = max_degree
        self._design_at = cache(lambda degrees: family(source, degrees))

    @property
    def design(self) -> SingleTest:
        """The best design so far."""
        return self._design_at(self.degrees(self.rungs))

    def degrees(self, rungs: Rungs) -> tuple[int, ...]:
        return tuple([_degree(rung, self.max_degree) for rung in rungs])

    def score(self, rungs: Rungs) -> _Score:
        design = self._design_at(self.degrees(rungs))
        return _Score(design.cost, design.bias)

    def pessimistic_score(self) -> _Score:
        """The score of the best forecast so far, with its cost as high as it may turn out."""
        cost, bias = self.score(self.rungs)
        lowest_degree = min(self.degrees(self.rungs))
        doubt = _FORECAST_DOUBT + _LOW_DEGREE_DOUBT / (lowest_degree + 1)
        return _Score(cost * (1 + doubt), bias)

    def climb(self, stride: int) -> None:
        """Raise all the degrees until the bias leaves room for sampling, or none can rise."""
        rungs = self.rungs
        while self.score(rungs).cost == math.inf and max(rungs) < _TOP_RUNG:
            higher = tuple(rung + stride for rung in rungs)
            if self.degrees(higher) == self.degrees(rungs):
                break
            rungs = higher
            self.rungs = min(self.rungs, rungs, key=self.score)

    def descend(self, strides: Sequence[int]) -> None:
        """Move to the best neighbour until none is better, at each stride in turn."""
        self.climb(min(strides[0], _MAX_CLIMBING_STRIDE))
        for stride in strides:
            while True:
                # The present place comes first, so that it wins ties.
                best = min(self.rungs, *_neighbours(self.rungs, stride), key=self.score)
                if best == self.rungs:
                    break
                self.rungs = best


def _best_forecast(families: Sequence[Family], size: int, options: Options) -> _Search:
    """The finished search of the family whose forecast is best. The earlier one wins a tie."""
    max_degree = options.max_degree or math.inf
    searches = []
    for family in families:
        search = _Search(family, forecasts, start=(0,) * size, max_degree=max_degree)
        search.descend(_FORECAST_STRIDES)
        searches.append(search)
    return min(searches, key=lambda search: search.score(search.rungs))


def _certified(forecast: _Search) -> SingleTest:
    """The best certified design near where a search of forecasts has ended."""
    highest = max(forecast.degrees(forecast.rungs))
    quick = highest <= _QUICK_DEGREE
    if forecast.design.cost == math.inf and not quick:
        return forecast.design  # it will be refused, which is not worth a slow design
    if highest > MAX_DEGREE:
        raise RefusedError(
            f"it needs a polynomial of degree {highest:.3g}, past the limit of {MAX_DEGREE:,}"
        )
    max_degree = min(forecast.max_degree, 2 * highest + _SPARE_DEGREES, MAX_DEGREE)
    search = _Search(forecast.family, approximations, start=forecast.rungs, max_degree=max_degree)
    if quick:
        search.descend(_CERTIFIED_STRIDES)
    else:
        search.climb(stride=1)
    return search.design


def _no_room(best: SingleTest, options: Options) -> RefusedError:
    """The refusal for when even the best design has a bias that fills epsilon."""
    largest_source = max(best.budget, key=lambda source: best.budget[source])
    limit = f"with max_degree={options.max_degree}" if options.max_degree else "at any degree"
    return RefusedError(
        f"{limit} the bias could reach {best.bias:.3g}, most of it from '{largest_source}', which "
        f"leaves no room within epsilon={options.epsilon:g}"
    )


@cache
def _degree(rung: int, max_degree: float) -> int:
    """The odd degree on a rung of the ladder, or the highest that `max_degree` allows."""
    half = rung
    if rung >= _DENSE_RUNGS:
        half = round(_DENSE_RUNGS * _RUNG_RATIO ** (rung - _DENSE_RUNGS))
    return 2 * int(min(half, (max_degree - 1) / 2)) + 1


def _neighbours(rungs: Rungs, stride: int) -> list[Rungs]:
    """The places on the ladder that are one move away."""
    neighbours = []
    for move in _moves(len(rungs)):
        moved = [rung + stride * direction for rung, direction in zip(rungs, move, strict=True)]
        neighbours.append(tuple([min(max(rung, 0), _TOP_RUNG) for rung in moved]))
    return neighbours


@cache
def _moves(size: int) -> list[tuple[int, ...]]:
    """The ways to raise one degree, to lower one, or to raise one and lower another."""
    moves: set[tuple[int, ...]] = set()
    for changes in ([1], [-1], [1, -1]):
        if len(changes) <= size:
            unchanged = [0] * (size - len(changes))
            moves.update(permutations(changes + unchanged))
    return sorted(moves)
