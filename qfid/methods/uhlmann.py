"""The Uhlmann method: F is the largest overlap between purifications, and QSVT reaches it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from functools import partial
from types import ModuleType

from qfid.errors import InputError, RefusedError
from qfid.gates.basic import work_qubits
from qfid.gates.uhlmann import uhlmann_test
from qfid.limits import MAX_DEGREE
from qfid.methods import promises
from qfid.methods.decision import Decision
from qfid.methods.options import Options
from qfid.methods.phase_estimator import single_test
from qfid.methods.search import Family, cheapest
from qfid.methods.single_circuit import SingleTest
from qfid.polynomials import forecasts
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale

_DEGREE_WITHOUT_RANK = 127


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest | Decision:
    if not (isinstance(rho, Oracle) and isinstance(sigma, Oracle)):
        raise InputError(
            "the Uhlmann method acts on the purifiers and undoes the preparations, and copies "
            "allow neither; give both states as oracles, or use the measurement method"
        )
    families = [
        partial(_candidate, rho, sigma, low_rank, options)
        for low_rank in promises.low_ranks(rho, sigma, options)
    ]
    remedies = promises.remedies(rho, sigma, options)
    if options.at_least is None:
        best = replace(cheapest(families, 1, options, forecast=forecast), remedies=remedies)
        return best if forecast else best.checked()
    top = _top_degree(families, options)
    family = min(families, key=lambda each: each(forecasts, [top]).bias)
    return Decision(
        options=options,
        states=(rho, sigma),
        test_at=lambda source, degree: family(source, [degree]),
        top_degree=top,
        remedies=remedies,
    ).checked()


def _top_degree(families: Sequence[Family], options: Options) -> int:
    """That of the plain estimate. If that is out of reach, a decision can still find a yes."""
    with suppress(RefusedError):
        degree = cheapest(families, 1, options, forecast=True).polynomials["p"].degree
        if degree <= MAX_DEGREE:
            return degree
    return (min(options.max_degree or _DEGREE_WITHOUT_RANK, MAX_DEGREE) - 1) // 2 * 2 + 1


def _candidate(
    rho: Oracle,
    sigma: Oracle,
    low_rank: promises.LowRank,
    options: Options,
    source: ModuleType,
    degrees: Sequence[int],
) -> SingleTest:
    p, truncated = source.sign(degrees[0]), options.threshold is not None
    under = {"sign": low_rank.rank * p.error, "phases": PHASE_TOLERANCE}
    # The circuit sees part of the tail: less than F has of it, and more than F(ρ_θ, σ).
    tail = {"tail": low_rank.truncation_bound}
    register = rho.num_qubits + max(len(rho.purifier), len(sigma.purifier))
    return single_test(
        options=options,
        build=lambda phases: uhlmann_test(rho, sigma, phases(p)),
        scale=AmplitudeScale(),
        oracle_calls=2 * p.degree + 1,
        under=under if truncated else under | tail,
        over=tail if truncated else {},
        polynomials={"p": p},
        assumptions=low_rank.assumptions,
        truncation_bound=low_rank.truncation_bound if truncated else None,
        has_work=bool(work_qubits(register)),
    )
