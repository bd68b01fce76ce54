"""When one state is pure, F² = Tr[ρσ], which needs no polynomial and has no bias."""

from dataclasses import replace

from qfid.errors import InputError
from qfid.gates.overlap_tests import swap_test, uncompute_test
from qfid.methods import promises
from qfid.methods.decision import Decision
from qfid.methods.options import Options
from qfid.methods.phase_estimator import single_test
from qfid.methods.single_circuit import SingleTest
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale, SwapScale


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest | Decision:
    test = _test(rho, sigma, options)
    if options.at_least is None:
        return test.checked()
    return Decision(options=options, states=(rho, sigma), test_at=lambda *_: test).checked()


def _test(rho: State, sigma: State, options: Options) -> SingleTest:
    if options.threshold is not None:
        raise InputError("the overlap method truncates nothing; leave out threshold")
    pure = promises.low_ranks(rho, sigma, options)[0]
    if pure.rank > 1 or pure.tail:
        raise InputError(
            "the overlap method needs one state to be pure, and neither is known to be; "
            "promise rank=1 if one is"
        )
    oracles = isinstance(rho, Oracle) + isinstance(sigma, Oracle)
    if options.amplified and oracles < 2:
        raise InputError(promises.AMPLITUDE_NEEDS_ORACLES)
    test = single_test(
        options=options,
        build=lambda _: swap_test(rho, sigma),
        scale=SwapScale(),
        oracle_calls=oracles,
        copies=2 - oracles,
        assumptions=pure.assumptions,
    )
    for psi, other in ((rho, sigma), (sigma, rho)):
        if isinstance(psi, Oracle) and not psi.purifier:
            return _by_uncomputing(test, psi, other)
    return test


def _by_uncomputing(test: SingleTest, psi: Oracle, other: State) -> SingleTest:
    return replace(test, build=lambda _: uncompute_test(psi, other), scale=AmplitudeScale())
