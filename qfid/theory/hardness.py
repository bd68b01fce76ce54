"""Why fidelity estimation is hard in general: two sample lower bounds, and a reduction."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DIMENSION

Pair = tuple[NDArray[np.complex128], NDArray[np.complex128]]
"""The density matrices ρ and σ."""

_SIZE_TOLERANCE = 1e-9
_DISTANCE_TOLERANCE = 1e-12


def spectrum_lower_bound(rank: int, error: float) -> float:
    """The order r/δ of the copies that estimating F to ±δ takes, for δ ≤ 1/7, even with σ known."""
    if not (rank >= 1 and 0 < error <= 1 / 7):
        raise InputError("the rank must be at least 1, and the error must lie in (0, 1/7]")
    return rank / error


def spectrum_instance(rank: int, bias: float, *, seed: int | None = None) -> Pair:
    """The hard pair of states behind `spectrum_lower_bound`.

    σ is uniform, and ρ has the eigenvalues (1 ± bias)/r in a random basis, so that
    F = (√(1 + bias) + √(1 − bias))/2 ≤ 1 − bias²/8. The matrices are padded to whole qubits.
    """
    rank = _checked_rank(rank)
    if rank % 2 != 0 or not 0 <= bias <= 1:
        raise InputError("the rank must be even, and the bias must lie in [0, 1]")
    sigma = _uniform_state(np.arange(rank), levels=rank)

    rng = np.random.default_rng(seed)
    real, imaginary = rng.normal(size=(2, rank, rank))
    basis, _ = np.linalg.qr(real + 1j * imaginary)
    weights = np.repeat([1 + bias, 1 - bias], rank // 2)
    rho = np.zeros_like(sigma)
    rho[:rank, :rank] = (basis * weights) @ basis.conj().T / rank
    return rho, sigma


def collision_lower_bound(rank: int, advantage: float) -> float:
    """The order δ√r of the copies that estimating F within ½ − δ takes, even with σ known."""
    if not (rank >= 1 and 0 < advantage < 0.5):
        raise InputError("the rank must be at least 1, and the advantage must lie in (0, 1/2)")
    return advantage * math.sqrt(rank)


def collision_instance(rank: int, fidelity: float, *, seed: int | None = None) -> Pair:
    """The hard pair of states behind `collision_lower_bound`, for the fidelity δ.

    σ is uniform on r basis states, and ρ on a random ⌈δ²r⌉ of them, so F is δ if δ²r is whole.
    Copies of the two look alike until an outcome repeats.
    """
    rank = _checked_rank(rank)
    if not 0 < fidelity <= 1:
        raise InputError(f"the fidelity must lie in (0, 1], not {fidelity}")
    support_size = math.ceil(fidelity**2 * rank - _SIZE_TOLERANCE)
    support_size = max(support_size, 1)
    shuffled = np.random.default_rng(seed).permutation(rank)
    rho = _uniform_state(shuffled[:support_size], levels=rank)
    sigma = _uniform_state(np.arange(rank), levels=rank)
    return rho, sigma


def trace_distance_bounds(interval: tuple[float, float]) -> tuple[float, float]:
    """The least and the most that the trace distance can be, for F in an interval.

    These are Fuchs and van de Graaf's inequalities, 1 − F ≤ ½‖ρ − σ‖₁ ≤ √(1 − F²).
    """
    low, high = interval
    if not 0 <= low <= high <= 1:
        raise InputError(f"the interval must lie in [0, 1], not be {interval}")
    return 1 - high, math.sqrt(1 - low**2)


def decision_epsilon(distance: float) -> float:
    """The error on F below which `close_or_far` can always decide.

    The paper asks for ½ − √(2·distance).
    """
    if not 0 < distance <= 1 / 8:
        raise InputError(f"the distance must lie in (0, 1/8], not {distance}")
    least_if_close = 1 - distance
    most_if_far = math.sqrt(distance * (2 - distance))
    return (least_if_close - most_if_far) / 2


def close_or_far(interval: tuple[float, float], distance: float) -> Literal["close", "far"]:
    """Whether two states are close or far, from an interval for F.

    This is Watrous's QSZK-complete question. The promise is that the trace distance is at most
    `distance`, or at least 1 − `distance`.
    """
    needed = decision_epsilon(distance)
    least, most = trace_distance_bounds(interval)
    may_be_close = least <= distance + _DISTANCE_TOLERANCE
    may_be_far = most >= 1 - distance - _DISTANCE_TOLERANCE
    if may_be_close and may_be_far:
        raise InputError(f"the interval allows both answers; use an epsilon below {needed:.3g}")
    if not (may_be_close or may_be_far):
        raise InputError(
            f"the promise is broken: the trace distance lies in [{least:.3g}, {most:.3g}]"
        )
    return "close" if may_be_close else "far"


def _checked_rank(rank: int) -> int:
    if not isinstance(rank, int | np.integer) or rank < 2:
        raise InputError(f"the rank must be a whole number, at least 2, not {rank!r}")
    if rank > MAX_DIMENSION:
        raise RefusedError(f"rank {rank:,} is past the limit of {MAX_DIMENSION:,} for a matrix")
    return int(rank)


def _uniform_state(support: NDArray[np.intp], *, levels: int) -> NDArray[np.complex128]:
    """The even mixture of these basis states, on the fewest qubits that have so many levels."""
    num_qubits = (levels - 1).bit_length()
    weights = np.zeros(2**num_qubits, dtype=complex)
    weights[support] = 1 / len(support)
    return np.diag(weights)
