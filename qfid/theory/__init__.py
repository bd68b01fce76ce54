"""The paper's bounds, as functions."""

from qfid.theory.truncation import truncation_bound

__all__ = ["truncation_bound"]
