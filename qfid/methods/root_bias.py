"""How much of F is lost when polynomials h and s stand for the square roots of two states.

This is the bound B under "The square roots" in docs/proofs/guarantees.md, and uses its symbols.
"""

import math


def root_shortfalls(
    h_error: float, s_error: float, *, taper: float, rank: int
) -> tuple[float, float]:
    """The shares of h and of s in the most that they lose on `rank` eigenvectors of either state.

    Each polynomial falls short of √x by at most its error times √(1 − taper·x).
    """
    # At worst, the state with the better root has all its weight on those eigenvectors.
    if h_error <= s_error:
        return _shares(better=h_error, worse=s_error, taper=taper, rank=rank)
    s_share, h_share = _shares(better=s_error, worse=h_error, taper=taper, rank=rank)
    return h_share, s_share


def _shares(*, better: float, worse: float, taper: float, rank: int) -> tuple[float, float]:
    """The shares A·√T and η·√(r − γT) of the two roots, at the T where their sum is largest."""
    a = better * math.sqrt(rank - taper)
    # The sum is concave in T, and rises as long as A²(r − γT) exceeds (γη)²·T.
    decline = (taper * worse) ** 2
    if a**2 * (rank - taper) >= decline:
        weight = 1.0
    else:
        weight = rank * a**2 / (decline + taper * a**2)
    return a * math.sqrt(weight), worse * math.sqrt(rank - taper * weight)
