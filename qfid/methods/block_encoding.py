"""Gilyén and Poremba's block-encoding algorithm, from oracles, from copies, or from one of each.

With h ≈ √x, s ≈ √x, g = c·h/x, p ≈ sign and Q = h(ρ)s(σ), a Hadamard test on ρ measures
Tr[ρ g(ρ) s(σ) SV^p(Q†)] = c·Σ ς p(ς) ≈ c·‖Q‖₁ ≈ c·F. docs/proofs/guarantees.md proves the budget.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType

from qfid.errors import InputError, RefusedError
from qfid.gates import (
    BlockEncoding,
    Experiment,
    adjoint,
    block_encode,
    hadamard_test,
    product,
    qsvt,
)
from qfid.gates.exponentiation import exponentiation_error, sine_from_copies
from qfid.gates.overlap_tests import amplitude_test
from qfid.limits import MAX_DEGREE
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.methods.phase_estimator import single_test
from qfid.methods.search import cheapest
from qfid.methods.single_circuit import PhasesFor, SingleTest
from qfid.polynomials import Approximation
from qfid.polynomials.approximations import Signal
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.polynomials.series import derivative_bound
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale, HadamardScale

_TIME = math.pi / 2  # of the sine signal: copies block-encode sin(πρ/2)
_ROUNDING_PER_STEP = 2e-15


@dataclass(frozen=True)
class _Role:
    """A state in the place of the paper's ρ or σ."""

    name: str
    state: State
    min_eigenvalue: float
    assumptions: tuple[str, ...]

    @property
    def signal(self) -> Signal:
        return "linear" if isinstance(self.state, Oracle) else "sine"

    def block(self, steps: int) -> BlockEncoding:
        if isinstance(self.state, Oracle):
            return block_encode(self.state, name=self.name)
        return sine_from_copies(self.state, _TIME, steps, name=self.name)


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest:
    if options.at_least is not None:
        raise InputError(promises.GIVES_NO_VERDICT.format("block-encoding"))
    if options.amplified and not (isinstance(rho, Oracle) and isinstance(sigma, Oracle)):
        raise InputError(promises.AMPLITUDE_NEEDS_ORACLES)
    roles = [
        _Role(name, state, *promises.min_eigenvalue(state, name, options))
        for name, state in zip(promises.NAMES, (rho, sigma), strict=True)
    ]
    if options.threshold is None:
        # F is symmetric, so either state can be ρ. Among equals the lower rank is narrower.
        roles.sort(key=lambda role: promises.rank_bound(role.state)[0])
        orders = [roles, roles[::-1]]
    else:
        orders = [[replace(roles[0], assumptions=()), roles[1]]]
    families = [
        partial(_candidate, first, second, low_rank, options)
        for low_rank in promises.low_ranks(rho, sigma, options)
        for first, second in orders
    ]
    best = cheapest(families, 3, options, forecast=forecast)
    best = replace(best, remedies=promises.remedies(rho, sigma, options, floor=True))
    return best if forecast else _with_numerical_errors(best).checked()


def _circuit(
    first: _Role,
    second: _Role,
    polynomials: Sequence[Approximation],
    steps: int,
    amplified: bool,
    phases: PhasesFor,
) -> Experiment:
    h, s, g, p = map(phases, polynomials)
    rho, sigma = first.block(steps), second.block(steps)
    root_sigma = qsvt(sigma, s, name=f"sqrt_{second.name}")
    q = product(qsvt(rho, h, name=f"sqrt_{first.name}"), root_sigma, name="Q")
    polar = qsvt(adjoint(q), p, name="polar_of_Q")
    weighted = product(qsvt(rho, g, name=f"inverse_sqrt_{first.name}"), root_sigma, name="ratio")
    block = product(weighted, polar, name="A")
    if amplified and isinstance(first.state, Oracle):
        # Tr[ρA] is not negative, so Grover can turn it directly, for half the calls.
        return amplitude_test(first.state, block, name=first.name)
    return hadamard_test(first.state, block, name=first.name)


def _candidate(
    first: _Role,
    second: _Role,
    low_rank: promises.LowRank,
    options: Options,
    source: ModuleType,
    degrees: Sequence[int],
) -> SingleTest:
    """The error budget and cost at these degrees of h, s and p."""
    h, s, g, p = polynomials = _polynomials(first, second, options, source, degrees)
    rank, truncated = low_rank.rank, options.threshold is not None
    under = {
        "inverse square root": g.error,
        f"square root of {first.name}": math.sqrt(rank) * h.error,
        f"square root of {second.name}": math.sqrt(rank) * s.error,
        "sign": rank * p.error,
        "tail": 0 if truncated else low_rank.truncation_bound,
    }
    over = {"inverse square root": g.error, "threshold": h.leak}

    uses = {"linear": 0, "sine": 0}
    uses[first.signal] += p.degree * h.degree + g.degree
    uses[second.signal] += (p.degree + 1) * s.degree
    steps = 1
    if uses["sine"]:
        # Copies go as 1/error and shots as 1/error², so a third of what is left is best.
        spare = options.epsilon - (sum(under.values()) + sum(over.values())) / 2
        allowed = max(spare, 1e-6 * options.epsilon) / 3
        one_step = 2 / g.scale * uses["sine"] * exponentiation_error(_TIME, 1)
        steps = math.ceil(one_step / allowed)
        under["exponentiation"] = over["exponentiation"] = one_step / steps

    return single_test(
        options=options,
        build=partial(_circuit, first, second, polynomials, steps, options.amplified),
        scale=AmplitudeScale(g.scale) if options.amplified else HadamardScale(g.scale),
        oracle_calls=2 * uses["linear"] + (first.signal == "linear") + options.amplified,
        copies=steps * uses["sine"] + (first.signal == "sine"),
        under=under,
        over=over,
        polynomials=dict(zip("hsgp", polynomials, strict=True)),
        assumptions=tuple(
            dict.fromkeys(low_rank.assumptions + first.assumptions + second.assumptions)
        ),
        truncation_bound=low_rank.truncation_bound if truncated else None,
    )


def _polynomials(
    first: _Role, second: _Role, options: Options, source: ModuleType, degrees: Sequence[int]
) -> tuple[Approximation, ...]:
    if options.threshold is None:
        h = source.square_root(degrees[0], min_eigenvalue=first.min_eigenvalue, signal=first.signal)
    else:
        h = source.soft_threshold_root(
            degrees[0], threshold=options.threshold, softness=options.softness, signal=first.signal
        )
    s = source.square_root(degrees[1], min_eigenvalue=second.min_eigenvalue, signal=second.signal)
    # For a sine signal g is truncated. It is used only once, so it can afford a higher degree.
    wanted = max(h.degree, min(8 / options.epsilon, options.max_degree or MAX_DEGREE, MAX_DEGREE))
    g = source.inverse_square_root(h, degree=int(wanted) // 2 * 2)
    return h, s, g, source.sign(degrees[2])


def _with_numerical_errors(test: SingleTest) -> SingleTest:
    """Charge for inexact phases and for the rounding in each exponentiation step.

    Both are far too small to steer the choice of degrees, until they rule the design out.
    """
    c, p = test.polynomials["g"].scale, test.polynomials["p"]
    errors = {
        "phases": PHASE_TOLERANCE * (4 / c + 4 * derivative_bound(p.coefficients, 2)),
        "rounding": 2 / c * test.copies * _ROUNDING_PER_STEP,
    }
    if sum(errors.values()) > test.sampling_error / 2:
        raise RefusedError(
            f"a circuit makes {test.copies + test.oracle_calls:.2g} calls or exponentiation steps, "
            f"and their rounding errors, up to {sum(errors.values()):.2g}, would void the interval"
        )
    return replace(test, under={**test.under, **errors}, over={**test.over, **errors})
