"""What is promised of the spectrum of ρ, for spectral sampling."""

import math
from dataclasses import dataclass
from itertools import pairwise
from typing import NamedTuple

from qfid.errors import InputError, RefusedError
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.states import State

OTHER_METHODS = 'method="uhlmann" and method="block-encoding" need no gap'

_TOLERANCE = 1e-9  # eigenvalues closer than this count as equal
_FINEST = 1e-12
_MAX_STATED_RANK = 2**20  # a larger bound is not worth listing as an assumption


@dataclass(frozen=True)
class Promise:
    """The eigenvalues sought: at most `rank`, each `gap` from any other non-zero eigenvalue.

    Attributes:
        floor: No eigenvalue below this has to be found: there is none, or it is truncated.
        band: With a threshold, the width δθ below it in which eigenvalues may be kept or not.
    """

    gap: float
    rank: int
    floor: float
    threshold: float
    band: float
    assumptions: tuple[str, ...]

    def missed_weight(self, found: int, limit: float) -> float:
        """A bound on the weight still sought, once every eigenvalue from `limit` up is found."""
        if limit <= self.floor:
            return 0.0
        most_left = min(self.rank - found, math.ceil(limit / self.gap))
        return most_left * limit

    def too_many(self, found: int) -> InputError:
        """The error for samples that show more eigenvalues than `rank`."""
        evidence = f"{found} eigenvalues were found, of {self.rank} at most"
        if self.threshold:
            evidence += f" ({promises.RANK_WITH_THRESHOLD})"
        return broken(evidence)


class _Gap(NamedTuple):
    """A bound on the gap, and how it is known. A pure state has none, and so no source."""

    size: float
    source: str = ""


def promise(rho: State, options: Options) -> Promise:
    """What the options and the state itself say of its spectrum."""
    threshold = options.threshold or 0.0
    band = options.softness * threshold
    floor = promises.min_eigenvalue(rho, "rho", options)
    claims: list[str] = []
    if threshold:
        kept = promises.above_threshold(rho, options)
        rank = kept.rank
        claims += kept.assumptions
    else:
        rank, reason = promises.rank_bound(rho)
        if rank < _MAX_STATED_RANK:
            claims.append(f"rho has rank at most {rank} ({reason})")
    if not threshold or floor.value > threshold:
        claims += floor.assumptions

    gap = _gap(rho, promised=options.gap, cutoff=threshold - band)
    if gap.size < _FINEST or 0 < band < _FINEST:
        raise RefusedError(f"spectral sampling cannot resolve a gap or band below {_FINEST:g}")
    if gap.source:
        which = f" from {threshold - band:g} up" if threshold else ""
        apart = f"the non-zero eigenvalues of rho{which} are {gap.size:g} or more from all others"
        claims.append(f"{apart} ({gap.source})")
    # Eigenvalues spaced by the gap soon use up the trace.
    most_that_fit = int((1 + math.sqrt(1 + 8 / gap.size)) / 2)
    return Promise(
        gap=gap.size,
        rank=min(rank, most_that_fit),
        floor=max(floor.value, threshold),
        threshold=threshold,
        band=band,
        assumptions=tuple(claims),
    )


def broken(evidence: str) -> InputError:
    """The error for samples that contradict the promises."""
    return InputError(
        f"the samples break the promises on rho: {evidence}. Its spectrum is degenerate, or its "
        f"gap or smallest eigenvalue is less than promised; {OTHER_METHODS}"
    )


def _gap(rho: State, *, promised: float | None, cutoff: float) -> _Gap:
    """The gap around the eigenvalues from `cutoff` up. A matrix checks the promise."""
    if promises.rank_bound(rho).rank == 1:
        return _Gap(1.0)
    if rho.spectrum is None:
        if promised is None:
            raise InputError(
                "spectral sampling needs gap, a lower bound on the distance between the "
                "eigenvalues of rho"
            )
        return _Gap(promised, source="promised")
    gaps = [(upper - lower, upper) for upper, lower in pairwise(rho.spectrum) if upper >= cutoff]
    actual, where = min(gaps, default=(1.0, 1.0))
    if actual < _TOLERANCE:
        raise InputError(
            f"the spectrum of rho is degenerate at {where:.3g}, and spectral sampling needs a "
            f"gap; {OTHER_METHODS}"
        )
    if promised is None:
        return _Gap(promises.round_down(actual), source="read from the matrix")
    if promised > actual + _TOLERANCE:
        raise InputError(f"gap is {promised:g}, but two eigenvalues of rho are {actual:.3g} apart")
    return _Gap(promised, source="promised")
