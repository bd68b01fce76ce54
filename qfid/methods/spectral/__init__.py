"""Gilyén and Poremba's spectral sampling: measure Λ = √ρ σ √ρ in the eigenbasis of ρ.

F is Tr √Λ. docs/proofs/spectral.md proves the interval.
"""

import math
import sys
from contextlib import suppress
from dataclasses import replace
from itertools import combinations

from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.methods.spectral.forms import SAMPLING_RISK, Filtering, Supplied
from qfid.methods.spectral.gaps import promise
from qfid.methods.spectral.sampling import Sampler
from qfid.states import Oracle, State, exact_fidelity

_ORTHOGONAL = 2e-3  # allows for vectors printed to three decimals
_NEEDS_ORACLES = (
    "the spectral method block-encodes the states exactly, which copies do not allow; give both "
    "as oracles, or use the measurement method"
)


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> Filtering | Supplied:
    if options.at_least is not None:
        raise InputError(promises.GIVES_NO_VERDICT.format("spectral"))
    if options.amplified:
        raise InputError(
            f"the spectral method has no {options.estimator} estimator; use the shots estimator"
        )
    if not isinstance(sigma, Oracle):
        raise InputError(_NEEDS_ORACLES)
    rank, claims, truncation = _rank_of_lambda(rho, sigma, options)
    if options.eigenstates:
        claims += (_claim_about_eigenstates(rho, options.eigenstates, options.threshold),)
        return Supplied(sigma, options, rank, claims, truncation, rho, options.eigenstates)
    if not isinstance(rho, Oracle):
        raise InputError(_NEEDS_ORACLES)
    promised = promise(rho, options)
    sampler = Sampler.cheapest(
        rho,
        promised,
        precision=promised.gap,
        negligible=(options.epsilon / 2) ** 2,
        risk=SAMPLING_RISK * options.risk,
    )
    claims = tuple(dict.fromkeys(claims + promised.assumptions))
    planned = Filtering(sigma, options, rank, claims, truncation, rho, sampler)
    degree = planned.polynomials["filter"].degree
    limit = min(options.max_degree or math.inf, math.inf if forecast else MAX_DEGREE)
    if degree > limit:
        raise RefusedError(
            f"a gap of {promised.gap:g} needs filters of degree {degree:,}, past the limit of "
            f"{limit:,}"
        )
    return planned


def _rank_of_lambda(
    rho: State, sigma: State, options: Options
) -> tuple[int, tuple[str, ...], float | None]:
    """A bound on it, the assumptions behind that, and with a threshold the truncation bound."""
    if options.threshold is None:
        exact = replace(options, rank=None, tail_weight=None) if options.tail_weight else options
        with suppress(RefusedError):  # an astronomical rank bound is merely of no use here
            low_rank = promises.low_ranks(rho, sigma, exact)[0]
            return low_rank.rank, low_rank.assumptions, None
        return sys.maxsize, (), None
    kept = promises.above_threshold(rho, options)
    return kept.rank, kept.assumptions, kept.truncation_bound


def _claim_about_eigenstates(
    rho: State, states: tuple[Oracle, ...], threshold: float | None
) -> str:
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
    complete = f", and include all with eigenvalues from {threshold:g} up" if threshold else ""
    return f"the {len(states)} eigenstates are orthogonal eigenvectors of rho{complete} (promised)"
