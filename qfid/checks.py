"""Checks on arguments. Each returns the value in plain form, or names what is wrong with it."""

import math
import os
from numbers import Integral, Real
from typing import Any

from qfid.errors import InputError


def whole(name: str, value: Any, *, least: int = 1) -> int:
    if not isinstance(value, Integral) or isinstance(value, bool) or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def finite(name: str, value: Any) -> float:
    if not math.isfinite(number := _as_float(value)):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return number


def fraction(name: str, value: Any, *, zero: bool = False, one: bool = False) -> float:
    """A number between 0 and 1, with or without either end."""
    number = _as_float(value)
    if not (0 < number < 1 or (zero and number == 0) or (one and number == 1)):
        interval = f"{'[' if zero else '('}0, 1{']' if one else ')'}"
        raise InputError(f"{name} must be a number in {interval}, not {value!r}")
    return number


def choice(name: str, value: Any, choices: tuple[str, ...]) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def instance(name: str, value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be of type {wanted}, not {type(value).__name__}")


def path(value: Any) -> None:
    instance("the file's path", value, str, os.PathLike)


def _as_float(value: Any) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
