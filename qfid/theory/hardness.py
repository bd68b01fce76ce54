"""Why fidelity estimation is hard in general: two sample lower bounds, and a reduction."""

import math
from typing import Literal

import numpy as np
from numpy.typing import NDArray

from qfid.errors import InputError, RefusedError
from qfid.limits import MAX_DIMENSION

Pair = tuple[NDArray[np.complex128], NDArray[np.complex128]]


def spectrum_lower_bound(rank: int, error: float) -> float:
    """Estimating F to ±δ, for δ ≤ 1/7, takes Ω(r/δ) copies even if σ is known."""
    if not (rank >= 1 and 0 < error <= 1 / 7):
        raise InputError("the rank must be at least 1, and the error must lie in (0, 1/7]")
    return rank / error


def spectrum_instance(rank: int, bias: float, *, seed: int | None = None) -> Pair:
    """Its hard pair: σ uniform, and ρ with eigenvalues (1 ± bias)/r in a random basis.

    F = (√(1 + bias) + √(1 − bias))/2 ≤ 1 − bias²/8. The matrices are padded to whole qubits.
    """
    sigma = _uniform(np.arange(_checked(rank)), rank)
    if rank % 2 or not 0 <= bias <= 1:
        raise InputError("the rank must be even, and the bias must lie in [0, 1]")
    real, imaginary = np.random.default_rng(seed).normal(size=(2, rank, rank))
    basis = np.linalg.qr(real + 1j * imaginary)[0]
    rho = np.zeros_like(sigma)
    rho[:rank, :rank] = basis * np.repeat([1 + bias, 1 - bias], rank // 2) @ basis.conj().T / rank
    return rho, sigma


def collision_lower_bound(rank: int, advantage: float) -> float:
    """Estimating F to better than ½ − δ takes Ω(δ√r) copies even if σ is known."""
    if not (rank >= 1 and 0 < advantage < 0.5):
        raise InputError("the rank must be at least 1, and the advantage must lie in (0, 1/2)")
    return advantage * math.sqrt(rank)


def collision_instance(rank: int, fidelity: float, *, seed: int | None = None) -> Pair:
    """Its hard pair: σ uniform on r basis states, and ρ on a random ⌈δ²r⌉ of them.

    F is δ if δ²r is whole. Copies of the two look alike until an outcome repeats.
    """
    sigma = _uniform(np.arange(_checked(rank)), rank)
    if not 0 < fidelity <= 1:
        raise InputError(f"the fidelity must lie in (0, 1], not {fidelity}")
    size = max(math.ceil(fidelity**2 * rank - 1e-9), 1)
    return _uniform(np.random.default_rng(seed).permutation(rank)[:size], rank), sigma


def trace_distance_bounds(interval: tuple[float, float]) -> tuple[float, float]:
    """Fuchs and van de Graaf: 1 − F ≤ ½‖ρ − σ‖₁ ≤ √(1 − F²), for F in an interval."""
    low, high = interval
    if not 0 <= low <= high <= 1:
        raise InputError(f"the interval must lie in [0, 1], not be {interval}")
    return 1 - high, math.sqrt(1 - low**2)


def decision_epsilon(distance: float) -> float:
    """Any smaller error on F lets `close_or_far` decide; the paper asks ½ − √(2·distance)."""
    if not 0 < distance <= 1 / 8:
        raise InputError(f"the distance must lie in (0, 1/8], not {distance}")
    return (1 - distance - math.sqrt(distance * (2 - distance))) / 2


def close_or_far(interval: tuple[float, float], distance: float) -> Literal["close", "far"]:
    """Watrous's QSZK-complete question, answered from an interval for F.

    The promise is that the trace distance is at most `distance`, or at least 1 − `distance`.
    """
    needed = decision_epsilon(distance)
    least, most = trace_distance_bounds(interval)
    close, far = least <= distance + 1e-12, most >= 1 - distance - 1e-12
    if close and far:
        raise InputError(f"the interval allows both answers; use an epsilon below {needed:.3g}")
    if not (close or far):
        raise InputError(
            f"the promise is broken: the trace distance lies in [{least:.3g}, {most:.3g}]"
        )
    return "close" if close else "far"


def _checked(rank: int) -> int:
    if not isinstance(rank, int | np.integer) or rank < 2:
        raise InputError(f"the rank must be a whole number, at least 2, not {rank!r}")
    if rank > MAX_DIMENSION:
        raise RefusedError(f"rank {rank:,} is past the limit of {MAX_DIMENSION:,} for a matrix")
    return int(rank)


def _uniform(support: NDArray[np.intp], rank: int) -> NDArray[np.complex128]:
    weights = np.zeros(1 << (int(rank) - 1).bit_length(), dtype=complex)
    weights[support] = 1 / len(support)
    return np.diag(weights)
