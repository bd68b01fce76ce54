"""Measuring Λ ever more finely, until the interval for F is narrow enough."""

from collections.abc import Callable, Generator

from qfid.errors import RefusedError
from qfid.methods.design import Round, Rounds
from qfid.methods.spectral.entries import Entries, Pass
from qfid.statistics.counts import Counts

_MAX_PASSES = 8


def first_precision(epsilon: float, size: int) -> float:
    """What suffices for the entries of a Λ whose eigenvalues are far from zero."""
    return epsilon / max(size, 1) ** 1.5


def refine(
    measure: Callable[[float, float], Pass],
    *,
    size: int,
    rank: int,
    epsilon: float,
    risk: float,
) -> Rounds:
    """Each pass takes fresh shots and its own share of `risk`, so stopping at any is sound.

    Args:
        size: The rows of Λ.
        rank: A bound on its rank.
    """
    precision = first_precision(epsilon, size)
    for number in range(1, _MAX_PASSES + 1):
        entries, short = yield from _watched(measure(precision, risk / (number * (number + 1))))
        low, high = entries.interval(rank)
        # No precision makes up for missing shots or eigenvalues: the wide interval is the answer.
        if high - low <= 2 * epsilon or short:
            return entries.estimate(rank, epsilon)
        # The width goes as the precision, or as its root where Λ is singular.
        precision *= min(max((1.6 * epsilon / (high - low)) ** 1.5, 0.03), 0.5)
    raise RefusedError(
        f"the entries of Λ cannot be measured finely enough: F is in [{low:.4g}, {high:.4g}]"
    )


def _watched(
    one_pass: Pass,
) -> Generator[Round, list[Counts], tuple[Entries, bool]]:
    """The entries, and whether any circuit got far fewer shots than it asked for."""
    short = False
    try:
        tests = next(one_pass)
        while True:
            counts = yield tests
            pairs = zip(tests.experiments, counts, strict=True)
            short |= any(sum(each.values()) < test.shots / 2 for test, each in pairs)
            tests = one_pass.send(counts)
    except StopIteration as finished:
        return finished.value, short
