"""The facts about the spectra on which an interval rests, and where each comes from.

This is all that a planner learns of a state beyond its circuit's shape. A promise about a matrix
is checked; one about a circuit is taken on trust.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context
from typing import NamedTuple

from qfid.errors import InputError, RefusedError
from qfid.methods.options import Options
from qfid.states import Oracle, State
from qfid.theory import truncation_bound

NAMES = ("rho", "sigma")
AMPLITUDE_NEEDS_ORACLES = (
    "amplitude estimation runs the preparations backwards, which copies do not allow; "
    "give both states as oracles, or use the shots estimator"
)
GIVES_NO_VERDICT = (
    "the {} method cannot stop early for at_least; leave that out, or the choice of method"
)
RANK_WITH_THRESHOLD = (
    "with a threshold, rank bounds the eigenvalues of rho that are kept, whatever the rank of sigma"
)

_PROMISED = "promised"
_FROM_MATRIX = "read from the matrix"
_FROM_SIZE = "true of any state of its size"

_TOLERANCE = 1e-9  # by which a matrix may miss a promise
_TAIL_TOLERANCE = 1e-15  # far smaller, since a tail enters the interval by its square root
_MAX_RANK = 2**100  # costs go as its sixth power, and must fit a float
_MAX_RANK_IN_DIGITS = 2**20
# Of the ranks that leave a matrix a light tail, a few are tried, each this much above the last.
_TRIED_RANKS = 4
_TRIED_RANK_RATIO = 1.25


class RankBound(NamedTuple):
    """A bound on one state's rank, and why it holds."""

    rank: int
    reason: str


class EigenvalueBound(NamedTuple):
    """A lower bound on one state's non-zero eigenvalues, and what it assumes."""

    value: float
    assumptions: tuple[str, ...]


@dataclass(frozen=True)
class RankPromise:
    """The promise that one state has at most `rank` eigenvalues outside a tail of weight `tail`."""

    rank: int
    tail: float
    assumptions: tuple[str, ...]

    def __post_init__(self) -> None:
        if self.rank > _MAX_RANK:
            raise RefusedError(
                f"the circuits bound the rank only by 2^{self.rank.bit_length() - 1}; "
                "promise a rank, with a tail_weight if it is approximate"
            )

    @property
    def truncation_bound(self) -> float:
        """The most that dropping the tail takes off F."""
        return truncation_bound(self.tail)


def rank_bound(state: State) -> RankBound:
    """A bound on the rank that needs no promise."""
    if state.spectrum is not None:
        return RankBound(len(state.spectrum), _FROM_MATRIX)
    if _is_unitary(state) and len(state.purifier) <= state.num_qubits:
        return RankBound(2 ** len(state.purifier), "from the size of the purifier")
    return RankBound(2**state.num_qubits, "from the size of the system")


def min_eigenvalue(state: State, name: str, options: Options) -> EigenvalueBound:
    """A lower bound on the non-zero eigenvalues of "rho" or "sigma". It is 0 if none is known."""
    if isinstance(options.min_eigenvalue, tuple):
        bound = options.min_eigenvalue[NAMES.index(name)]
        reason = _PROMISED
        if state.spectrum and state.spectrum[-1] < bound - _TOLERANCE:
            raise InputError(
                f"min_eigenvalue is {bound:g}, but {name} has an eigenvalue "
                f"{state.spectrum[-1]:.3g}"
            )
    else:
        bound = round_down(state.spectrum[-1]) if state.spectrum else 0.0
        reason = _FROM_MATRIX
    if not bound:
        return EigenvalueBound(bound, assumptions=())
    claim = f"the non-zero eigenvalues of {name} are at least {bound:g} ({reason})"
    return EigenvalueBound(bound, assumptions=(claim,))


def low_ranks(rho: State, sigma: State, options: Options) -> list[RankPromise]:
    """The promises of low rank that a planner may choose between."""
    if options.threshold is not None:
        return [above_threshold(rho, options)]
    states = {"rho": rho, "sigma": sigma}
    rank, assumptions = _lowest_exact_rank(states, options)
    if options.rank is not None and options.rank < rank:
        return [_promised_rank(states, rank=options.rank, tail=options.tail_weight or 0.0)]
    with_tails = []
    if options.rank is None:
        with_tails = _ranks_with_light_tails(states, below=rank, epsilon=options.epsilon)
    if options.at_least is not None:  # a yes needs no rank, and at this one no bound is left
        rank = min(rank, _MAX_RANK)
    return [RankPromise(rank, tail=0.0, assumptions=assumptions), *with_tails]


def above_threshold(rho: State, options: Options) -> RankPromise:
    """How many eigenvalues of ρ reach (1 − δ)θ, and the weight of those below θ."""
    threshold = options.threshold
    assert threshold is not None
    cutoff = (1 - options.softness) * threshold
    if rho.spectrum is not None:
        kept = max(sum(value >= cutoff for value in rho.spectrum), 1)
        exact_tail = sum(value for value in rho.spectrum if value < threshold)
        _check_truncation(options, kept=kept, tail=exact_tail)
        tail = min(round_up(exact_tail), 1)
        kept_reason = _FROM_MATRIX
        tail_reason = _FROM_MATRIX
    else:
        rank = rank_bound(rho).rank
        kept = min(rank, int(1 / cutoff))
        kept_reason = _FROM_SIZE
        if options.rank is not None and options.rank < kept:
            kept = options.rank
            kept_reason = _PROMISED
        tail = min(min(rank, _MAX_RANK) * threshold, 1)
        tail_reason = _FROM_SIZE
        if options.tail_weight is not None and options.tail_weight < tail:
            tail = options.tail_weight
            tail_reason = _PROMISED
    assumptions = (
        f"at most {kept} eigenvalues of rho reach {cutoff:g} ({kept_reason})",
        f"the eigenvalues of rho below {threshold:g} sum to at most {tail:g} ({tail_reason})",
    )
    return RankPromise(kept, tail=tail, assumptions=assumptions)


def check(rho: State, sigma: State, options: Options) -> None:
    """Refuse a promise that a matrix belies, for a method that has no use for promises."""
    with suppress(RefusedError):
        low_ranks(rho, sigma, options)


def remedies(rho: State, sigma: State, options: Options, *, floor: bool = False) -> tuple[str, ...]:
    """The promises that could lower the degrees. With `floor`, a smallest eigenvalue would too."""
    if rho.spectrum is not None and sigma.spectrum is not None:
        return ()
    found = []
    lower_rank = min(rank_bound(rho).rank, rank_bound(sigma).rank)
    if options.rank is None and lower_rank > 2:
        found.append("rank=R, if a state has rank R, with tail_weight=W if it has so only nearly")
    if floor and options.min_eigenvalue is None:
        found.append("min_eigenvalue=X, if no non-zero eigenvalue is smaller")
    return tuple(found)


def round_down(value: float) -> float:
    """The value, rounded down to two digits, so that similar matrices share their designs."""
    return _two_digits(value, ROUND_FLOOR)


def round_up(value: float) -> float:
    """The value, rounded up to two digits."""
    return _two_digits(value, ROUND_CEILING)


def _two_digits(value: float, rounding: str) -> float:
    without_noise = f"{value:.12g}"
    return float(Context(prec=2, rounding=rounding).create_decimal(without_noise))


def _is_unitary(state: State) -> bool:
    """Whether the state's circuit has no reset and no noise channel."""
    if isinstance(state, Oracle):
        return True
    names = state.circuit.count_ops()
    return "reset" not in names and "kraus" not in names


def _lowest_exact_rank(states: dict[str, State], options: Options) -> tuple[int, tuple[str, ...]]:
    """The lowest bound on the rank of either state, and what it assumes."""
    bounds: list[tuple[int, tuple[str, ...]]] = []
    for name, state in states.items():
        floor = min_eigenvalue(state, name, options)
        rank, reason = rank_bound(state)
        claim = f"{name} has rank at most {_rank_as_text(rank)} ({reason})"
        bounds.append((rank, (claim,)))
        # The eigenvalues add up to 1, so only so many can reach the floor.
        if floor.value * rank > 1 + _TOLERANCE:
            bounds.append((int(1 / floor.value + _TOLERANCE), floor.assumptions))
    return min(bounds, key=lambda bound: bound[0])


def _promised_rank(states: dict[str, State], *, rank: int, tail: float) -> RankPromise:
    """The user's promise, unless both states are matrices that belie it."""
    known_tails = _tail_weights(states, rank)
    if len(known_tails) == len(states):
        lightest = min(known_tails.values())
        if lightest > tail + _TAIL_TOLERANCE:
            raise InputError(
                f"rank is {rank}, but both states have more eigenvalues, weighing at least "
                f"{lightest:.3g}; raise rank or tail_weight, or leave both out"
            )
    claim = f"rho or sigma has rank at most {rank}"
    if tail:
        claim += f", but for a tail of weight {tail:g}"
    return RankPromise(rank, tail=tail, assumptions=(f"{claim} ({_PROMISED})",))


def _ranks_with_light_tails(
    states: dict[str, State], *, below: int, epsilon: float
) -> list[RankPromise]:
    """Lower ranks for matrices whose small eigenvalues matter less than epsilon."""
    found: list[RankPromise] = []
    rank = 1
    while rank < below and len(found) < _TRIED_RANKS:
        known_tails = _tail_weights(states, rank)
        if not known_tails:
            break
        name = min(known_tails, key=lambda name: known_tails[name])
        tail = round_up(known_tails[name])
        if truncation_bound(tail) < epsilon:
            claim = f"{name} has rank at most {rank}, but for a tail of weight {tail:g}"
            found.append(RankPromise(rank, tail=tail, assumptions=(f"{claim} ({_FROM_MATRIX})",)))
        rank = math.ceil(_TRIED_RANK_RATIO * rank)
    return found


def _tail_weights(states: dict[str, State], rank: int) -> dict[str, float]:
    """For each state that is a matrix, the weight outside its `rank` largest eigenvalues."""
    return {name: sum(state.spectrum[rank:]) for name, state in states.items() if state.spectrum}


def _check_truncation(options: Options, *, kept: int, tail: float) -> None:
    """Refuse promises that are belied by what a threshold keeps and drops of a matrix."""
    if options.rank is not None and options.rank < kept:
        raise InputError(
            f"rank is {options.rank}, but {kept} eigenvalues of rho are kept; {RANK_WITH_THRESHOLD}"
        )
    if options.tail_weight is not None and options.tail_weight < tail - _TOLERANCE:
        raise InputError(f"tail_weight is {options.tail_weight:g}, but the tail weighs {tail:.3g}")


def _rank_as_text(rank: int) -> str:
    if rank > _MAX_RANK_IN_DIGITS:
        return f"2^{rank.bit_length() - 1}"
    return str(rank)
