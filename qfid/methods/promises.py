"""The facts about the spectra on which an interval rests, and where each comes from.

This is all that a planner learns of a state beyond its circuit's shape. A promise about a matrix
is checked; one about a circuit is taken on trust.
"""

import math
from contextlib import suppress
from dataclasses import dataclass
from decimal import ROUND_CEILING, ROUND_FLOOR, Context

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

_TOLERANCE = 1e-9
_MAX_RANK = 2**100  # costs go as its sixth power, and must fit a float


@dataclass(frozen=True)
class LowRank:
    """One state has at most `rank` eigenvalues outside a tail of weight at most `tail`."""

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
        return truncation_bound(self.tail)


def rank_bound(state: State) -> tuple[int, str]:
    """A bound on the rank that needs no promise, and the reason for it."""
    if state.spectrum is not None:
        return len(state.spectrum), "read from the matrix"
    unitary = isinstance(state, Oracle) or not {"reset", "kraus"} & set(state.circuit.count_ops())
    if unitary and len(state.purifier) <= state.num_qubits:
        return 2 ** len(state.purifier), "from the size of the purifier"
    return 2**state.num_qubits, "from the size of the system"


def min_eigenvalue(state: State, name: str, options: Options) -> tuple[float, tuple[str, ...]]:
    """A lower bound on the non-zero eigenvalues of "rho" or "sigma", and the assumption made."""
    if isinstance(options.min_eigenvalue, tuple):
        bound, source = options.min_eigenvalue[NAMES.index(name)], "promised"
        if state.spectrum and state.spectrum[-1] < bound - _TOLERANCE:
            raise InputError(
                f"min_eigenvalue is {bound:g}, but {name} has an eigenvalue "
                f"{state.spectrum[-1]:.3g}"
            )
    else:
        bound = round_down(state.spectrum[-1]) if state.spectrum else 0.0
        source = "read from the matrix"
    claim = f"the non-zero eigenvalues of {name} are at least {bound:g} ({source})"
    return bound, (claim,) if bound else ()


def low_ranks(rho: State, sigma: State, options: Options) -> list[LowRank]:
    """The descriptions that a planner may choose between."""
    if options.threshold is not None:
        return [above_threshold(rho, options)]
    states = dict(zip(NAMES, (rho, sigma), strict=True))
    exact: list[tuple[int, tuple[str, ...]]] = []
    for name, state in states.items():
        floor, claim = min_eigenvalue(state, name, options)
        rank, reason = rank_bound(state)
        exact.append((rank, (f"{name} has rank at most {_written(rank)} ({reason})",)))
        if floor * rank > 1 + _TOLERANCE:
            exact.append((int(1 / floor + _TOLERANCE), claim))
    rank, assumptions = min(exact, key=lambda choice: choice[0])
    if options.rank is not None and options.rank < rank:
        return [_promised(states, options.rank, options.tail_weight or 0.0)]
    tails = [] if options.rank else _measured_tails(states, rank, options.epsilon)
    if options.at_least is not None:  # a yes needs no rank, and at this one no bound is left
        rank = min(rank, _MAX_RANK)
    return [LowRank(rank, 0.0, assumptions), *tails]


def above_threshold(rho: State, options: Options) -> LowRank:
    """How many eigenvalues of ρ reach (1 − δ)θ, and the weight of those below θ."""
    assert options.threshold is not None
    threshold, cutoff = options.threshold, (1 - options.softness) * options.threshold
    if rho.spectrum is not None:
        kept = max(sum(value >= cutoff for value in rho.spectrum), 1)
        tail = sum(value for value in rho.spectrum if value < threshold)
        if (options.rank or kept) < kept:
            raise InputError(
                f"rank is {options.rank}, but {kept} eigenvalues of rho are kept; "
                f"{RANK_WITH_THRESHOLD}"
            )
        if options.tail_weight is not None and options.tail_weight < tail - _TOLERANCE:
            raise InputError(
                f"tail_weight is {options.tail_weight:g}, but the tail weighs {tail:.3g}"
            )
        tail, sources = min(round_up(tail), 1), ["read from the matrix"] * 2
    else:
        rank = rank_bound(rho)[0]
        kept, tail = min(rank, int(1 / cutoff)), min(min(rank, _MAX_RANK) * threshold, 1)
        sources = ["true of any state of its size"] * 2
        if options.rank is not None and options.rank < kept:
            kept, sources[0] = options.rank, "promised"
        if options.tail_weight is not None and options.tail_weight < tail:
            tail, sources[1] = options.tail_weight, "promised"
    assumptions = (
        f"at most {kept} eigenvalues of rho reach {cutoff:g} ({sources[0]})",
        f"the eigenvalues of rho below {threshold:g} sum to at most {tail:g} ({sources[1]})",
    )
    return LowRank(kept, tail, assumptions)


def check(rho: State, sigma: State, options: Options) -> None:
    """Refuse a promise that a matrix belies, for a method that has no use for promises."""
    with suppress(RefusedError):
        low_ranks(rho, sigma, options)


def remedies(rho: State, sigma: State, options: Options, *, floor: bool = False) -> tuple[str, ...]:
    """The promises that could lower the degrees. With `floor`, a smallest eigenvalue would too."""
    found = []
    unknown = rho.spectrum is None or sigma.spectrum is None
    if unknown and options.rank is None and min(rank_bound(rho)[0], rank_bound(sigma)[0]) > 2:
        found.append("rank=R, if a state has rank R, with tail_weight=W if it has so only nearly")
    if unknown and floor and options.min_eigenvalue is None:
        found.append("min_eigenvalue=X, if no non-zero eigenvalue is smaller")
    return tuple(found)


def round_down(value: float) -> float:
    """To two digits. What is read from a matrix is coarsened, so designs can be shared."""
    return float(Context(2, ROUND_FLOOR).create_decimal(f"{value:.12g}"))


def round_up(value: float) -> float:
    return float(Context(2, ROUND_CEILING).create_decimal(f"{value:.12g}"))


def _promised(states: dict[str, State], rank: int, tail: float) -> LowRank:
    spectra = [state.spectrum for state in states.values()]
    if all(spectrum and sum(spectrum[rank:]) > tail + 1e-15 for spectrum in spectra):
        weight = min(sum(spectrum[rank:]) for spectrum in spectra if spectrum)
        raise InputError(
            f"rank is {rank}, but both states have more eigenvalues, weighing at least "
            f"{weight:.3g}; raise rank or tail_weight, or leave both out"
        )
    rest = f", but for a tail of weight {tail:g}" if tail else ""
    return LowRank(rank, tail, (f"rho or sigma has rank at most {rank}{rest} (promised)",))


def _measured_tails(states: dict[str, State], below: int, epsilon: float) -> list[LowRank]:
    """Lower ranks for matrices whose small eigenvalues matter less than epsilon."""
    choices, rank = [], 1
    while rank < below:
        tails = [(sum(s.spectrum[rank:]), name) for name, s in states.items() if s.spectrum]
        tail, name = min(tails, default=(1.0, ""))
        if truncation_bound(tail := round_up(tail)) < epsilon:
            claim = f"{name} has rank at most {rank}, but for a tail of weight {tail:g}"
            choices.append(LowRank(rank, tail, (f"{claim} (read from the matrix)",)))
        rank = math.ceil(1.25 * rank)
    return choices[:4]


def _written(rank: int) -> str:
    return f"2^{rank.bit_length() - 1}" if rank > 2**20 else str(rank)
