"""Gilyén and Poremba's spectral sampling: measure Λ = √ρ σ √ρ in the eigenbasis of ρ.

F is Tr √Λ. docs/proofs/spectral.md proves the interval.
"""

import math
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import combinations
from typing import NamedTuple

from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.methods.spectral.forms import Filtering, Supplied
from qfid.methods.spectral.gaps import promise
from qfid.states import Oracle, State, exact_fidelity

_ORTHOGONAL = 2e-3  # allows for vectors printed to three decimals
_NEEDS_ORACLES = (
    "the spectral method block-encodes the states exactly, which copies do not allow; give both "
    "as oracles, or use the measurement method"
)


class _LambdaRank(NamedTuple):
    """A bound on the rank of Λ, what it rests on, and with a threshold the truncation bound."""

    rank: int
    assumptions: tuple[str, ...] = ()
    truncation_bound: float | None = None


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> Filtering | Supplied:
    """The spectral method's design: with the user's eigenstates if there are any, else filters."""
    if options.at_least is not None:
        raise InputError(promises.GIVES_NO_VERDICT.format("spectral"))
    if options.amplified:
        raise InputError(
            f"the spectral method has no {options.estimator} estimator; use the shots estimator"
        )
    if not isinstance(sigma, Oracle):
        raise InputError(_NEEDS_ORACLES)
    bound = _rank_of_lambda(rho, sigma, options)
    if options.eigenstates:
        _check_eigenstates(rho, options.eigenstates)
        claim = _claim_about_eigenstates(len(options.eigenstates), options.threshold)
        return Supplied(
            rho=rho,
            sigma=sigma,
            eigenstates=options.eigenstates,
            options=options,
            rank=bound.rank,
            assumptions=(*bound.assumptions, claim),
            truncation_bound=bound.truncation_bound,
        )
    if not isinstance(rho, Oracle):
        raise InputError(_NEEDS_ORACLES)
    promised = promise(rho, options)
    planned = Filtering(
        rho=rho,
        sigma=sigma,
        promise=promised,
        options=options,
        rank=bound.rank,
        assumptions=tuple(dict.fromkeys(bound.assumptions + promised.assumptions)),
        truncation_bound=bound.truncation_bound,
    )
    _check_degree(planned, forecast=forecast)
    return planned


def _check_degree(planned: Filtering, *, forecast: bool) -> None:
    """Refuse filters past the user's limit, or unless this is a forecast, past qfid's own."""
    degree = planned.polynomials["filter"].degree
    limit = planned.options.max_degree or math.inf
    if not forecast:
        limit = min(limit, MAX_DEGREE)
    if degree > limit:
        raise RefusedError(
            f"a gap of {planned.promise.gap:g} needs filters of degree {degree:,}, past the limit "
            f"of {limit:,}"
        )


def _rank_of_lambda(rho: State, sigma: State, options: Options) -> _LambdaRank:
    if options.threshold is not None:
        kept = promises.above_threshold(rho, options)
        return _LambdaRank(kept.rank, kept.assumptions, kept.truncation_bound)
    if options.tail_weight:  # a rank that leaves a tail does not bound that of Λ
        options = replace(options, rank=None, tail_weight=None)
    with suppress(RefusedError):  # an astronomical rank bound is merely of no use here
        low_rank = promises.low_ranks(rho, sigma, options)[0]
        return _LambdaRank(low_rank.rank, low_rank.assumptions)
    return _LambdaRank(rank=sys.maxsize)


def _check_eigenstates(rho: State, states: tuple[Oracle, ...]) -> None:
    """Raise if the states plainly cannot be orthogonal eigenvectors of ρ."""
    for index, state in enumerate(states):
        if state.num_qubits != rho.num_qubits:
            raise InputError(
                f"eigenstates[{index}] has {state.num_qubits} qubits, and rho has {rho.num_qubits}"
            )
    if len(states) > 2**rho.num_qubits:
        raise InputError(f"rho has {2**rho.num_qubits} eigenvectors, not {len(states)}")
    vectors = [state for state in states if state.spectrum]  # circuits are taken on trust
    if any(exact_fidelity(*two) > _ORTHOGONAL for two in combinations(vectors, 2)):
        raise InputError("the vectors given as eigenstates are not orthogonal")


def _claim_about_eigenstates(count: int, threshold: float | None) -> str:
    claim = f"the {count} eigenstates are orthogonal eigenvectors of rho"
    if threshold:
        claim += f", and include all with eigenvalues from {threshold:g} up"
    return f"{claim} (promised)"
