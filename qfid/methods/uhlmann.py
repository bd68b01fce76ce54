"""The Uhlmann method: F is the largest overlap between purifications, and QSVT reaches it."""

from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from types import ModuleType

from qfid.errors import InputError
from qfid.gates.basic import work_qubits
from qfid.gates.uhlmann import uhlmann_test
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.methods.phase_test import single_test
from qfid.methods.search import cheapest
from qfid.methods.single_test import SingleTest
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest:
    if not (isinstance(rho, Oracle) and isinstance(sigma, Oracle)):
        raise InputError(
            "the Uhlmann method acts on the purifiers and undoes the preparations, and copies "
            "allow neither; give both states as oracles, or use the block-encoding method"
        )
    families = [
        partial(_candidate, rho, sigma, low_rank, options)
        for low_rank in promises.low_ranks(rho, sigma, options)
    ]
    best = cheapest(families, 1, options, forecast=forecast)
    best = replace(best, remedies=promises.remedies(rho, sigma, options))
    return best if forecast else best.checked()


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
