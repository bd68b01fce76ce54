"""What is promised of the spectrum of ρ, for spectral sampling."""

import math
from dataclasses import dataclass
from itertools import pairwise

from qfid.errors import InputError, RefusedError
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.states import State

OTHER_METHODS = 'method="uhlmann" and method="block-encoding" need no gap'

_TOLERANCE = 1e-9
_FINEST = 1e-12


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
        return min(self.rank - found, math.ceil(limit / self.gap)) * limit

    def too_many(self, found: int) -> InputError:
        """The error for samples that show more eigenvalues than `rank`."""
        evidence = f"{found} eigenvalues were found, of {self.rank} at most"
        if self.threshold:
            evidence += f" ({promises.RANK_WITH_THRESHOLD})"
        return broken(evidence)


def promise(rho: State, options: Options) -> Promise:
    threshold = options.threshold or 0.0
    band = options.softness * threshold
    floor, claims = promises.min_eigenvalue(rho, "rho", options)
    rank, reason = promises.rank_bound(rho)
    if threshold:
        kept = promises.above_threshold(rho, options)
        rank, claims = kept.rank, kept.assumptions + claims * (floor > threshold)
    elif rank < 2**20:
        claims = (f"rho has rank at most {rank} ({reason})", *claims)
    gap, source = _gap(rho, options.gap, threshold - band)
    if min(gap, band or gap) < _FINEST:
        raise RefusedError(f"spectral sampling cannot resolve a gap or band below {_FINEST:g}")
    # Eigenvalues spaced by the gap soon use up the trace.
    rank = min(rank, int((1 + math.sqrt(1 + 8 / gap)) / 2))
    if source:
        which = f" from {threshold - band:g} up" if threshold else ""
        apart = f"the non-zero eigenvalues of rho{which} are {gap:g} or more from all others"
        claims = (*claims, f"{apart} ({source})")
    return Promise(gap, rank, max(floor, threshold), threshold, band, claims)


def broken(evidence: str) -> InputError:
    """The error for samples that contradict the promises."""
    return InputError(
        f"the samples break the promises on rho: {evidence}. Its spectrum is degenerate, or its "
        f"gap or smallest eigenvalue is less than promised; {OTHER_METHODS}"
    )


def _gap(rho: State, promised: float | None, cutoff: float) -> tuple[float, str]:
    if promises.rank_bound(rho)[0] == 1:
        return 1.0, ""
    if rho.spectrum is None:
        if promised is None:
            raise InputError(
                "spectral sampling needs gap, a lower bound on the distance between the "
                "eigenvalues of rho"
            )
        return promised, "promised"
    gaps = [(upper - lower, upper) for upper, lower in pairwise(rho.spectrum) if upper >= cutoff]
    actual, where = min(gaps, default=(1.0, 1.0))
    if actual < _TOLERANCE:
        raise InputError(
            f"the spectrum of rho is degenerate at {where:.3g}, and spectral sampling needs a "
            f"gap; {OTHER_METHODS}"
        )
    if promised is None:
        return promises.round_down(actual), "read from the matrix"
    if promised > actual + _TOLERANCE:
        raise InputError(f"gap is {promised:g}, but two eigenvalues of rho are {actual:.3g} apart")
    return promised, "promised"
