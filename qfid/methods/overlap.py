"""When one state is pure, F² = Tr[ρσ], which needs no polynomial and has no bias."""

from collections.abc import Callable

from qfid.errors import InputError
from qfid.gates.experiment import Experiment
from qfid.gates.overlap_tests import swap_test, uncompute_test
from qfid.methods import promises
from qfid.methods.decision import Decision
from qfid.methods.options import Options
from qfid.methods.phase_estimator import single_test
from qfid.methods.single_circuit import SingleTest
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale, Scale, SwapScale


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest | Decision:
    """The overlap method's design. It has no polynomial, so a forecast is the design itself."""
    test = _test(rho, sigma, options)
    if options.at_least is None:
        return test.checked()
    decision = Decision(options=options, states=(rho, sigma), test_at=lambda source, degree: test)
    return decision.checked()


def _test(rho: State, sigma: State, options: Options) -> SingleTest:
    """The test that uncomputes a pure state if its circuit allows that, or else the swap test."""
    if options.threshold is not None:
        raise InputError("the overlap method truncates nothing; leave out threshold")
    low_rank = promises.low_ranks(rho, sigma, options)[0]
    if low_rank.rank > 1 or low_rank.tail:
        raise InputError(
            "the overlap method needs one state to be pure, and neither is known to be; "
            "promise rank=1 if one is"
        )
    oracles = sum(isinstance(state, Oracle) for state in (rho, sigma))
    if options.amplified and oracles < 2:
        raise InputError(promises.AMPLITUDE_NEEDS_ORACLES)

    def test(build: Callable[[], Experiment], scale: Scale) -> SingleTest:
        return single_test(
            options=options,
            build=lambda phases: build(),
            scale=scale,
            oracle_calls=oracles,
            copies=2 - oracles,
            assumptions=low_rank.assumptions,
        )

    if isinstance(rho, Oracle) and not rho.purifier:
        return test(lambda: uncompute_test(rho, sigma), AmplitudeScale())
    if isinstance(sigma, Oracle) and not sigma.purifier:
        return test(lambda: uncompute_test(sigma, rho), AmplitudeScale())
    return test(lambda: swap_test(rho, sigma), SwapScale())
