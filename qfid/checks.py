"""Checks on arguments. Each raises an `InputError` that names the argument and what is wrong."""

import difflib
import math
import os
from collections.abc import Iterable
from numbers import Integral, Real
from typing import Any

from qfid.errors import InputError

Names = tuple[str, ...]


def whole(name: str, value: Any, *, least: int = 1) -> int:
    """The value as an `int`. It must be a whole number, and no smaller than `least`."""
    is_whole = isinstance(value, Integral) and not isinstance(value, bool)
    if not is_whole or int(value) < least:
        raise InputError(f"{name} must be a whole number, at least {least}, not {value!r}")
    return int(value)


def finite(name: str, value: Any) -> float:
    """The value as a `float`. It must be a finite number."""
    number = _as_float(value)
    if not math.isfinite(number):
        raise InputError(f"{name} must be a finite number, not {value!r}")
    return number


def fraction(name: str, value: Any, *, zero: bool = False, one: bool = False) -> float:
    """The value as a `float`. It must lie between 0 and 1; `zero` and `one` allow those ends."""
    number = _as_float(value)
    is_allowed_end = (zero and number == 0) or (one and number == 1)
    if not (0 < number < 1 or is_allowed_end):
        opening = "[" if zero else "("
        closing = "]" if one else ")"
        raise InputError(f"{name} must be a number in {opening}0, 1{closing}, not {value!r}")
    return number


def choice(name: str, value: Any, choices: Names) -> None:
    """Refuse a value that is not among `choices`."""
    if not isinstance(value, str) or value not in choices:
        raise InputError(f"{name} must be one of {', '.join(choices)}, not {value!r}")


def known(owner: str, given: Iterable[str], names: Names, *, also_suggest: Names = ()) -> None:
    """Refuse an option that is not among `names`, and suggest the one that was probably meant."""
    for name in given:
        if name in names:
            continue
        similar = difflib.get_close_matches(name, names + also_suggest, n=1)
        hint = f"; did you mean {similar[0]}?" if similar and similar != [name] else ""
        raise InputError(f"{owner} has no option {name!r}{hint}")


def instance(name: str, value: Any, *kinds: type) -> None:
    """Refuse a value that is of none of these types."""
    if not isinstance(value, kinds):
        wanted = " or ".join(kind.__name__ for kind in kinds)
        raise InputError(f"{name} must be of type {wanted}, not {type(value).__name__}")


def path(value: Any) -> None:
    """Refuse a value that is not a file's path."""
    instance("the file's path", value, str, os.PathLike)


def _as_float(value: Any) -> float:
    """A real number as a `float`. Anything else gives NaN, which fails every check."""
    if isinstance(value, Real) and not isinstance(value, bool):
        return float(value)
    return math.nan
