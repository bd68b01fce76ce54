"""Phase sequences for QSVT, each verified against its polynomial before it is used."""

import contextlib
import io
from dataclasses import dataclass, field
from typing import Literal

import numpy as np
from numpy.typing import ArrayLike, NDArray

from qfid import checks
from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DEGREE
from qfid.polynomials import series
from qfid.polynomials.cache import cached
from qfid.polynomials.series import Floats
from qfid.threads import single_threaded

Solver = Literal["auto", "pyqsp", "nlft"]

PHASE_TOLERANCE = 1e-10
"""Every sequence matches its polynomial to this, uniformly on [−1, 1]."""

_PYQSP_MAX_DEGREE = 256
_OVERSAMPLING = 16
_MAX_FFT_SIZE = 2**25
_NEGLIGIBLE_TAIL = 1e-13


@dataclass(frozen=True, eq=False)
class Phases:
    """Angles such that Re e^(i·overall) ⟨0|R e^(iφZ) R ⋯ e^(iφZ) R|0⟩ is a polynomial of x.

    R = [[x, √(1−x²)], [√(1−x²), −x]] stands `degree` times, with one of `between` in each gap.
    """

    degree: int
    overall: float
    between: Floats = field(repr=False)

    @classmethod
    def blank(cls, degree: int) -> "Phases":
        """Phases that are all zero: enough to count a circuit's gates without solving for it."""
        return cls(degree, overall=0.0, between=np.zeros(max(degree - 1, 0)))

    def response(self, x: ArrayLike) -> NDArray[np.complex128]:
        """The complex amplitude whose real part is the polynomial."""
        cos = np.asarray(x, dtype=float)
        sin = np.sqrt(1 - cos**2)
        top = np.ones_like(cos, dtype=complex)
        bottom = np.zeros_like(cos, dtype=complex)
        angles = np.append(self.between, 0)[: self.degree]  # no phase follows the last R
        for turn in np.exp(1j * angles):
            reflected_top = cos * top + sin * bottom
            reflected_bottom = sin * top - cos * bottom
            top = reflected_top * turn
            bottom = reflected_bottom / turn
        return top * np.exp(1j * self.overall)


def solve_phases(coefficients: ArrayLike, *, solver: Solver = "auto") -> Phases:
    """Phases for a real Chebyshev series of one parity with |P| < 1 on [−1, 1].

    By default they come from pyqsp, and from nlft-qsp above degree 256, where pyqsp is slow.
    """
    if np.ndim(coefficients) != 1 or not np.size(coefficients) or np.iscomplexobj(coefficients):
        raise InputError("QSVT needs a list of real Chebyshev coefficients")
    target = np.asarray(coefficients, dtype=float)
    degree = len(target) - 1
    checks.choice("solver", solver, ("auto", "pyqsp", "nlft"))
    if degree > MAX_DEGREE:
        raise RefusedError(f"degree {degree:,} is past the limit of {MAX_DEGREE:,}")
    other_parity = 1 - degree % 2
    if target[other_parity::2].any():
        raise InputError("QSVT needs a polynomial that is odd or even, as its degree is")
    values = series.on_grid(target, series.grid(degree, _OVERSAMPLING))
    if not np.abs(values).max() < 1:  # written so that NaN fails too
        raise InputError("QSVT needs a polynomial with |P| < 1 on [-1, 1]")
    if degree == 0:
        return Phases(degree, overall=float(np.arccos(target[0])), between=np.zeros(0))
    if solver == "auto":
        solver = "pyqsp" if degree <= _PYQSP_MAX_DEGREE else "nlft"
    key = f"phases {solver} ".encode() + target.tobytes()
    stored = cached(key, lambda: _verified_angles(target, solver))
    return Phases(degree, overall=float(stored[0]), between=stored[1:])


def _verified_angles(target: Floats, solver: Solver) -> Floats:
    """The overall phase followed by those between, as the cache stores them."""
    degree = len(target) - 1
    rotations = _pyqsp(target) if solver == "pyqsp" else _nlft(target)
    # From x-rotations to reflections: each call leaves a factor i and two phases of −π/4.
    quarter_turns = (degree - 1) % 4
    overall = rotations[0] + rotations[-1] + quarter_turns * np.pi / 2
    phases = Phases(degree, overall=overall, between=rotations[1:-1] - np.pi / 2)
    miss = response_error(phases, target)
    if not miss <= PHASE_TOLERANCE:
        raise RefusedError(
            f"{solver} missed a polynomial of degree {degree} by {miss:.1e}; "
            "try the other phase_solver, or a larger epsilon"
        )
    return np.append(phases.overall, phases.between)


def response_error(phases: Phases, target: Floats) -> float:
    """A bound, on all of [−1, 1], on how far the phases' response is from a Chebyshev series.

    The response is a polynomial too, so its values at the Chebyshev nodes fix it.
    """
    nodes = np.cos(np.linspace(0, np.pi, phases.degree + 1))
    miss = phases.response(nodes).real - np.polynomial.chebyshev.chebval(nodes, target)
    lebesgue_constant = 1 + 2 / np.pi * np.log(phases.degree + 1)
    return float(lebesgue_constant * np.abs(miss).max())


@single_threaded()
def _pyqsp(target: Floats) -> Floats:
    """The phases between x-rotations, by Newton's method on a symmetric sequence."""
    from pyqsp.sym_qsp_opt import newton_solver

    parity = (len(target) - 1) % 2
    with contextlib.redirect_stdout(io.StringIO()):
        # It takes one more Newton step after meeting `crit`, which squares the error.
        *_, protocol = newton_solver(target[parity::2], parity, crit=1e-9, maxiter=50)
    rotations = np.array(protocol.full_phases, dtype=float)
    rotations[[0, -1]] -= np.pi / 4  # pyqsp fits the imaginary part
    return rotations


def _nlft(target: Floats) -> Floats:
    """The phases between x-rotations, by the inverse nonlinear Fourier transform."""
    from nlft_qsp import Polynomial
    from nlft_qsp.solvers.nlfft import inlft

    degree = len(target) - 1
    # On the unit circle T_k is (z^k + z^−k)/2, and only every other power occurs.
    two_sided = np.concatenate([target[:0:-1], [2 * target[0]], target[1:]]) / 2
    laurent = two_sided[::2]
    complement = Polynomial(_outer_complement(laurent)[::-1], support_start=-degree)
    sequence = inlft(complement, Polynomial(-1j * laurent))
    rotations = np.arctan(np.imag(sequence.coeffs))
    rotations[-1] += np.pi / 2
    return rotations


def _outer_complement(b: Floats) -> Floats:
    """The outer polynomial a with |a|² + |b|² = 1 on the unit circle, by Weiss' algorithm.

    nlft-qsp's own version starts from a grid of degree/(1 − max|b|) points, which is out of
    reach for a sign polynomial. About degree/√(1 − max|b|) points are enough.
    """
    size = 2 ** (_OVERSAMPLING * len(b)).bit_length()
    while True:
        b_squared = np.abs(np.fft.rfft(b, size)) ** 2
        log_a_squared = np.log1p(-b_squared)
        # The logarithm of an outer polynomial is the analytic half of that of |a|².
        cepstrum = np.fft.irfft(log_a_squared)[: size // 2]
        cepstrum[0] /= 2
        a = np.fft.irfft(np.exp(np.fft.rfft(cepstrum, size)))
        tail = np.linalg.norm(a[len(b) :])
        if tail < _NEGLIGIBLE_TAIL or size >= _MAX_FFT_SIZE:
            return a[: len(b)]
        size *= 2
