"""Polynomial designs with certified errors, and the phases that realise them."""

from qfid.polynomials.approximations import (
    Approximation,
    inverse_square_root,
    sign,
    soft_threshold_root,
    square_root,
)
from qfid.polynomials.filters import eigenvalue_filter
from qfid.polynomials.phases import Phases, solve_phases

__all__ = [
    "Approximation",
    "Phases",
    "eigenvalue_filter",
    "inverse_square_root",
    "sign",
    "soft_threshold_root",
    "solve_phases",
    "square_root",
]
