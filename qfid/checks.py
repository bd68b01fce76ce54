"""Checks on arguments. Each returns the value in plain form, or names what is wrong with it."""

import difflib
import math
import os
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from qfid.errors import InputError

Names = tuple[str, ...]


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


def choice(name: str, value: Any, choices: Names) -> None:
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def known(owner: str, given: Iterable[str], names: Names, *, also_suggest: Names = ()) -> None:
    """Refuse an option that is not among `names`, and suggest the one that was probably meant."""
    for name in set(given) - set(names):
        similar = difflib.get_close_matches(name, names + also_suggest, n=1)
        hint = f"; did you mean {similar[0]}?" if similar and similar != [name] else ""
        raise InputError(f"{owner} has no option {name!r}{hint}")


def instance(name: str, value: Any, *kinds: type) -> None:
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be of type {wanted}, not {type(value).__name__}")


def path(value: Any) -> None:
    instance("the file's path", value, str, os.PathLike)


def _as_float(value: Any) -> float:
    return float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
