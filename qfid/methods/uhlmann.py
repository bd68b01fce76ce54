"""The Uhlmann method: F is the largest overlap between purifications, and QSVT reaches it."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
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

_DEGREE_WITHOUT_RANK = 127  # where a decision gives up, if no degree would bound the bias


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest | Decision:
    """The Uhlmann method's cheapest design, or with `at_least`, its stages."""
    if not (isinstance(rho, Oracle) and isinstance(sigma, Oracle)):
        raise InputError(
            "the Uhlmann method acts on the purifiers and undoes the preparations, and copies "
            "allow neither; give both states as oracles, or use the measurement method"
        )
    low_ranks = promises.low_ranks(rho, sigma, options)
    families = [_UhlmannFamily(rho, sigma, low_rank, options) for low_rank in low_ranks]
    remedies = promises.remedies(rho, sigma, options)
    if options.at_least is None:
        best = cheapest(families, size=1, options=options, forecast=forecast)
        best = replace(best, remedies=remedies)
        return best if forecast else best.checked()

    top_degree = _top_degree(families, options)
    least_biased = min(families, key=lambda family: family(forecasts, [top_degree]).bias)
    decision = Decision(
        options=options,
        states=(rho, sigma),
        test_at=lambda source, degree: least_biased(source, [degree]),
        top_degree=top_degree,
        remedies=remedies,
    )
    return decision.checked()


def _top_degree(families: Sequence[Family], options: Options) -> int:
    """The degree of a decision's last stage, which is that of the plain estimate.

    If that is out of reach, a decision can still find a yes at a lower one.
    """
    with suppress(RefusedError):
        plain = cheapest(families, size=1, options=options, forecast=True)
        degree = plain.polynomials["p"].degree
        if degree <= MAX_DEGREE:
            return degree
    limit = min(options.max_degree or _DEGREE_WITHOUT_RANK, MAX_DEGREE)
    return limit if limit % 2 else limit - 1


@dataclass(frozen=True)
class _UhlmannFamily:
    """The designs that rest on one promise of low rank, and differ in the sign's degree."""

    rho: Oracle
    sigma: Oracle
    low_rank: promises.RankPromise
    options: Options

    def __call__(self, source: ModuleType, degrees: Sequence[int]) -> SingleTest:
        """The error budget and the cost at this degree."""
        (degree,) = degrees
        p = source.sign(degree)
        under = {"sign": self.low_rank.rank * p.error, "phases": PHASE_TOLERANCE}
        over = {}
        truncation_bound = None
        # The circuit sees part of the tail: less than F has of it, and more than F(ρ_θ, σ).
        if self.options.threshold is None:
            under["tail"] = self.low_rank.truncation_bound
        else:
            truncation_bound = self.low_rank.truncation_bound
            over["tail"] = truncation_bound
        purifier_size = max(len(self.rho.purifier), len(self.sigma.purifier))
        return single_test(
            options=self.options,
            build=lambda phases: uhlmann_test(self.rho, self.sigma, phases(p)),
            scale=AmplitudeScale(),
            oracle_calls=2 * p.degree + 1,
            under=under,
            over=over,
            polynomials={"p": p},
            assumptions=self.low_rank.assumptions,
            truncation_bound=truncation_bound,
            has_work=work_qubits(self.rho.num_qubits + purifier_size) > 0,
        )
