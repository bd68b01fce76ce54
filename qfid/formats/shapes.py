"""What an array must be like to count as a state."""

from qfid import limits
from qfid.errors import InputError
from qfid.messages import check_limit, plain

ROUND_OFF = 1e-6
"""Defects up to this size come from floating-point arithmetic, and are mended in silence."""

ROUNDING = 0.005 + 1e-9
"""Defects up to this size come from printing few decimals, and are mended with a warning."""


def is_state_shape(shape: tuple[int, ...]) -> bool:
    """Whether this is the shape of a square matrix or a vector, of any size."""
    sides = [side for side in shape if side != 1]
    return len(sides) in (1, 2) and sides[0] == sides[-1] > 1


def check_shape(shape: tuple[int, ...]) -> None:
    """Accept the shape of a square matrix or a vector within the limits."""
    if not is_state_shape(shape):
        raise InputError(
            f"an array of shape {plain(shape)} is not a state; give one square density matrix or "
            "one state vector, of dimension 2 or more"
        )
    side = max(shape)
    remedy = "give the state as a circuit"
    if shape.count(side) == 1:
        check_limit(side, limits.MAX_AMPLITUDES, "amplitudes", remedy)
    else:
        check_limit(side, limits.MAX_DIMENSION, "matrix rows", remedy)
