"""The paper's bounds, as functions."""

from qfid.theory.complexity import scalings
from qfid.theory.continuity import continuity_bound, entry_error, positive_part
from qfid.theory.coupons import (
    coupon_coupling_bound,
    coupon_draws,
    coupon_expectation,
    coupon_harmonic_bound,
)
from qfid.theory.hardness import (
    close_or_far,
    collision_instance,
    collision_lower_bound,
    decision_epsilon,
    spectrum_instance,
    spectrum_lower_bound,
    trace_distance_bounds,
)
from qfid.theory.truncation import soft_truncation_bounds, truncation_bound

__all__ = [
    "close_or_far",
    "collision_instance",
    "collision_lower_bound",
    "continuity_bound",
    "coupon_coupling_bound",
    "coupon_draws",
    "coupon_expectation",
    "coupon_harmonic_bound",
    "decision_epsilon",
    "entry_error",
    "positive_part",
    "scalings",
    "soft_truncation_bounds",
    "spectrum_instance",
    "spectrum_lower_bound",
    "trace_distance_bounds",
    "truncation_bound",
]
