"""Gilyén and Poremba's block-encoding algorithm, from oracles, from copies, or from one of each.

With h ≈ √x, s ≈ √x, g = c·h/x, p ≈ sign and Q = h(ρ)s(σ), a Hadamard test on ρ measures
Tr[ρ g(ρ) s(σ) SV^p(Q†)] = c·Σ ς p(ς) ≈ c·‖Q‖₁ ≈ c·F. docs/proofs/guarantees.md proves the budget.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from types import ModuleType
from typing import NamedTuple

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
from qfid.gates.exponentiation import ROUNDING_PER_STEP, exponentiation_error, sine_from_copies
from qfid.gates.overlap_tests import amplitude_test
from qfid.limits import MAX_DEGREE
from qfid.methods import promises
from qfid.methods.options import Options
from qfid.methods.phase_estimator import single_test
from qfid.methods.root_bias import root_shortfalls
from qfid.methods.search import cheapest
from qfid.methods.single_circuit import PhasesFor, SingleTest
from qfid.polynomials import Approximation
from qfid.polynomials.approximations import TAPER
from qfid.polynomials.certificates import Signal
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.polynomials.series import derivative_bound
from qfid.states import Oracle, State
from qfid.statistics.scales import AmplitudeScale, HadamardScale

_TIME = math.pi / 2  # of the sine signal: copies block-encode sin(πρ/2)
# Copies go as 1/error and shots as 1/error², so a third of what the polynomials leave is best.
_EXPONENTIATION_PARTS = 3
_LEAST_SPARE = 1e-6  # of epsilon: it keeps the steps finite where the polynomials leave nothing
_INVERSE_DEGREE = 8  # over epsilon, the degree at which a truncated g errs by about epsilon/16
_NO_FLOOR = promises.EigenvalueBound(0.0, assumptions=())


def design(rho: State, sigma: State, options: Options, *, forecast: bool) -> SingleTest:
    """The block-encoding method's cheapest design."""
    if options.at_least is not None:
        raise InputError(promises.GIVES_NO_VERDICT.format("block-encoding"))
    if options.amplified and not (isinstance(rho, Oracle) and isinstance(sigma, Oracle)):
        raise InputError(promises.AMPLITUDE_NEEDS_ORACLES)
    low_ranks = promises.low_ranks(rho, sigma, options)
    flat = _flat_families(rho, sigma, low_ranks, options)
    # A taper saves most at a low rank, unless floors under the eigenvalues save more.
    tapered = _tapered_families(rho, sigma, low_ranks, options)
    best = cheapest(flat, size=3, options=options, forecast=forecast, challengers=tapered)
    best = replace(best, remedies=promises.remedies(rho, sigma, options, floor=True))
    if forecast:
        return best
    return _with_numerical_errors(best).checked()


@dataclass(frozen=True)
class _Role:
    """A state in the place of the paper's ρ or σ, and the floor under its eigenvalues."""

    name: str
    state: State
    floor: promises.EigenvalueBound = _NO_FLOOR

    @property
    def signal(self) -> Signal:
        return "linear" if isinstance(self.state, Oracle) else "sine"

    def block(self, steps: int) -> BlockEncoding:
        """The block-encoding of the state's signal. From copies, one use takes `steps` of them."""
        if isinstance(self.state, Oracle):
            return block_encode(self.state, name=self.name)
        return sine_from_copies(self.state, time=_TIME, steps=steps, name=self.name)


class _Polynomials(NamedTuple):
    """The square roots h and s of the two states, the first one's inverse g, and the sign p."""

    h: Approximation
    s: Approximation
    g: Approximation
    p: Approximation


@dataclass(frozen=True)
class _BlockEncodingFamily:
    """The designs that differ only in the degrees of h, s and p.

    Attributes:
        first: The state in the place of the paper's ρ.
        second: That in the place of σ.
        tapered: The errors of h and s fall towards x = 1, where otherwise they are flat.
    """

    first: _Role
    second: _Role
    low_rank: promises.RankPromise
    options: Options
    tapered: bool

    def __call__(self, source: ModuleType, degrees: Sequence[int]) -> SingleTest:
        """The error budget and the cost at these degrees."""
        polynomials = self._polynomials(source, degrees)
        h, s, g, p = polynomials
        under = self._shortfalls(polynomials)
        over = {"inverse square root": g.error, "threshold": h.leak}

        # How often a block-encoding of each signal is used.
        uses = {"linear": 0, "sine": 0}
        uses[self.first.signal] += p.degree * h.degree + g.degree
        uses[self.second.signal] += (p.degree + 1) * s.degree

        steps = 1
        if uses["sine"]:
            error_at_one_step = 2 / g.scale * uses["sine"] * exponentiation_error(_TIME, steps=1)
            steps = math.ceil(error_at_one_step / self._exponentiation_allowance(under, over))
            under["exponentiation"] = error_at_one_step / steps
            over["exponentiation"] = error_at_one_step / steps

        oracle_calls = 2 * uses["linear"]
        copies = steps * uses["sine"]
        # The test prepares the first state once more, and the amplitude test also unprepares it.
        if self.first.signal == "sine":
            copies += 1
        elif self.options.amplified:
            oracle_calls += 2
        else:
            oracle_calls += 1

        truncated = self.options.threshold is not None
        return single_test(
            options=self.options,
            build=lambda phases: self._circuit(polynomials, phases, steps=steps),
            scale=AmplitudeScale(g.scale) if self.options.amplified else HadamardScale(g.scale),
            oracle_calls=oracle_calls,
            copies=copies,
            under=under,
            over=over,
            polynomials=polynomials._asdict(),
            assumptions=self._assumptions,
            truncation_bound=self.low_rank.truncation_bound if truncated else None,
        )

    def _circuit(self, polynomials: _Polynomials, phases: PhasesFor, *, steps: int) -> Experiment:
        """The test of A = g(ρ)·s(σ)·SV^p(Q†) on ρ."""
        first = self.first
        second = self.second
        rho = first.block(steps)
        sigma = second.block(steps)
        root_rho = qsvt(rho, phases(polynomials.h), name=f"sqrt_{first.name}")
        root_sigma = qsvt(sigma, phases(polynomials.s), name=f"sqrt_{second.name}")
        inverse_root_rho = qsvt(rho, phases(polynomials.g), name=f"inverse_sqrt_{first.name}")

        q = product(root_rho, root_sigma, name="Q")
        polar = qsvt(adjoint(q), phases(polynomials.p), name="polar_of_Q")
        ratio = product(inverse_root_rho, root_sigma, name="ratio")
        a = product(ratio, polar, name="A")
        if self.options.amplified and isinstance(first.state, Oracle):
            # Tr[ρA] is not negative, so Grover can turn it directly, for half the calls.
            return amplitude_test(first.state, a, name=first.name)
        return hadamard_test(first.state, a, name=first.name)

    def _polynomials(self, source: ModuleType, degrees: Sequence[int]) -> _Polynomials:
        h_degree, s_degree, p_degree = degrees
        options = self.options
        if options.threshold is None:
            h = self._root(source, h_degree, self.first)
        else:
            h = source.soft_threshold_root(
                h_degree,
                threshold=options.threshold,
                softness=options.softness,
                signal=self.first.signal,
            )
        s = self._root(source, s_degree, self.second)
        # For a sine signal g is truncated. It is used only once, so it can afford a higher degree.
        limit = min(options.max_degree or MAX_DEGREE, MAX_DEGREE)
        affordable = int(min(_INVERSE_DEGREE / options.epsilon, limit))
        g_degree = max(h_degree, affordable) // 2 * 2
        g = source.inverse_square_root(h, degree=g_degree)
        return _Polynomials(h=h, s=s, g=g, p=source.sign(p_degree))

    def _root(self, source: ModuleType, degree: int, role: _Role) -> Approximation:
        if self.tapered:
            return source.tapered_square_root(degree)
        return source.square_root(degree, min_eigenvalue=role.floor.value, signal=role.signal)

    def _shortfalls(self, polynomials: _Polynomials) -> dict[str, float]:
        """By source, the most that the measured value can fall short of F."""
        h, s, g, p = polynomials
        first_share, second_share = root_shortfalls(
            h.error,
            s.error,
            taper=TAPER if self.tapered else 0.0,
            rank=self.low_rank.rank,
        )
        # With a threshold the tail is no error, since F(ρ_θ, σ) is what is estimated.
        tail = self.low_rank.truncation_bound if self.options.threshold is None else 0
        return {
            "inverse square root": g.error,
            f"square root of {self.first.name}": first_share,
            f"square root of {self.second.name}": second_share,
            "sign": self.low_rank.rank * p.error,
            "tail": tail,
        }

    def _exponentiation_allowance(self, under: dict[str, float], over: dict[str, float]) -> float:
        """The share of epsilon for exponentiation, given the other errors."""
        epsilon = self.options.epsilon
        bias = (sum(under.values()) + sum(over.values())) / 2
        spare = max(epsilon - bias, _LEAST_SPARE * epsilon)
        return spare / _EXPONENTIATION_PARTS

    @property
    def _assumptions(self) -> tuple[str, ...]:
        """What the designs assume, with no claim twice."""
        floors = self.first.floor.assumptions + self.second.floor.assumptions
        return tuple(dict.fromkeys(self.low_rank.assumptions + floors))


def _flat_families(
    rho: State, sigma: State, low_ranks: list[promises.RankPromise], options: Options
) -> list[_BlockEncodingFamily]:
    """The families whose roots have the same error everywhere above their floors."""
    floored_rho = _Role("rho", rho, floor=promises.min_eigenvalue(rho, "rho", options))
    floored_sigma = _Role("sigma", sigma, floor=promises.min_eigenvalue(sigma, "sigma", options))
    if options.threshold is None:
        orders = _orders(floored_rho, floored_sigma)
    else:  # the threshold truncates ρ, and takes the place of its floor
        orders = [(_Role("rho", rho), floored_sigma)]
    families = []
    for low_rank in low_ranks:
        for first, second in orders:
            families.append(_BlockEncodingFamily(first, second, low_rank, options, tapered=False))
    return families


def _tapered_families(
    rho: State, sigma: State, low_ranks: list[promises.RankPromise], options: Options
) -> list[_BlockEncodingFamily]:
    """The families with tapered roots, which take two oracles, no floor and no threshold.

    A sine signal has a kink at x = 1, just where a taper needs the most accuracy.
    """
    oracles = isinstance(rho, Oracle) and isinstance(sigma, Oracle)
    if not oracles or options.threshold is not None:
        return []
    families = []
    for low_rank in low_ranks:
        for first, second in _orders(_Role("rho", rho), _Role("sigma", sigma)):
            families.append(_BlockEncodingFamily(first, second, low_rank, options, tapered=True))
    return families


def _orders(rho: _Role, sigma: _Role) -> list[tuple[_Role, _Role]]:
    """The orders of the states that are worth trying. F is symmetric, so either can come first."""
    # The earlier order wins a tie, and the circuit is narrower with the lower rank first.
    lower, higher = sorted([rho, sigma], key=lambda role: promises.rank_bound(role.state).rank)
    if lower.signal == higher.signal and lower.floor.value == higher.floor.value:
        return [(lower, higher)]
    return [(lower, higher), (higher, lower)]


def _with_numerical_errors(test: SingleTest) -> SingleTest:
    """The design, charged for inexact phases and for the rounding in each exponentiation step.

    Both are far too small to steer the choice of degrees, until they rule the design out.
    """
    scale = test.polynomials["g"].scale
    sign_sensitivity = derivative_bound(test.polynomials["p"].coefficients, order=2)
    errors = {
        "phases": PHASE_TOLERANCE * (4 / scale + 4 * sign_sensitivity),
        "rounding": 2 / scale * test.copies * ROUNDING_PER_STEP,
    }
    total = sum(errors.values())
    if total > test.sampling_error / 2:
        raise RefusedError(
            f"a circuit makes {test.copies + test.oracle_calls:.2g} calls or exponentiation steps, "
            f"and their rounding errors, up to {total:.2g}, would void the interval"
        )
    return replace(test, under={**test.under, **errors}, over={**test.over, **errors})
