"""Classical values, with the specification's casts, operators and functions.

A value is a Python `bool`, `int`, `float` or `complex`, a `Word` or an `Angle`.
"""

import cmath
import math
import operator
from collections.abc import Callable
from typing import Any, NamedTuple, Self

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.messages import check_limit

_DEFAULT_WIDTH = 64


class Word(int):
    """An integer of a fixed width, or a string of bits. It wraps around."""

    width: int
    signed: bool

    def __new__(cls, value: int, width: int, signed: bool = False) -> Self:
        value &= (1 << width) - 1
        word = super().__new__(cls, value - (signed and value >> (width - 1) << width))
        word.width, word.signed = width, signed
        return word


class Angle(NamedTuple):
    """The fraction word / 2^width of a turn."""

    word: Word

    def __float__(self) -> float:
        return math.tau * (self.word / (1 << self.word.width))

    def __bool__(self) -> bool:
        return bool(self.word)


class Type(NamedTuple):
    """A scalar type, or `bit[width]`."""

    name: str
    width: int | None = None

    @property
    def bits(self) -> int:
        return self.width or (1 if self.name in ("bit", "bool") else _DEFAULT_WIDTH)


def cast(kind: Type, value: Any) -> Any:
    if isinstance(value, list) or value is None:
        raise InputError(f"a {kind.name} needs a single value")
    if kind.name == "bool":
        return bool(value)
    if kind.name == "angle":
        return _angle(value, kind.bits)
    if isinstance(value, Angle):
        value = value.word if kind.name == "bit" else float(value)
    if kind.name == "complex":
        return complex(value)
    if isinstance(value, complex):
        raise InputError(f"a complex number is no {kind.name}; take its real() or imag()")
    if kind.name in ("bit", "uint") or (kind.name == "int" and kind.width):
        return Word(int(value), kind.bits, kind.name == "int")
    if kind.name == "int":
        return int(value)
    if kind.width in (16, 32):
        with np.errstate(over="ignore"):
            return float(np.dtype(f"float{kind.width}").type(float(value)))
    return float(value)


def _angle(value: Any, width: int) -> Angle:
    if isinstance(value, Angle):
        return Angle(Word((value.word << width) >> value.word.width, width))
    if isinstance(value, Word) and value.width == width:
        return Angle(Word(value, width))
    numerator, denominator = (float(value) / math.tau).as_integer_ratio()
    return Angle(Word(((numerator << width) * 2 + denominator) // (2 * denominator), width))


def bit_of(value: Any, place: int) -> Word:
    return Word(operator.index(value.word if isinstance(value, Angle) else value) >> place, 1)


def unary(symbol: str, value: Any) -> Any:
    if symbol == "!" or (symbol == "~" and isinstance(value, bool)):
        return not value
    if isinstance(value, Angle):
        return Angle(Word(unary(symbol, value.word), value.word.width))
    if symbol == "-":
        return -value
    return Word(~value, value.width, value.signed) if isinstance(value, Word) else ~value


def _divide(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):  # As in C: towards zero.
        return abs(left) // abs(right) * (1 if (left < 0) == (right < 0) else -1)
    return left / right


def _remainder(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return left - right * _divide(left, right)
    return math.fmod(left, right)


def _check_bits(bits: float) -> None:
    check_limit(bits, limits.MAX_QUBITS, "bits in an integer", "use smaller numbers")


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int) and abs(base) > 1:
        _check_bits((base.bit_length() - 1) * exponent)
    return base**exponent


def _shift_left(value: Any, places: Any) -> Any:
    _check_bits(places)
    return value << places


_COMPARISONS = {"==": "eq", "!=": "ne", "<": "lt", "<=": "le", ">": "gt", ">=": "ge"}
_BITWISE = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_SHIFTS: dict[str, Callable[[Any, Any], Any]] = {"<<": _shift_left, ">>": operator.rshift}
_BINARY: dict[str, Callable[[Any, Any], Any]] = {
    **{"+": operator.add, "-": operator.sub, "*": operator.mul},
    **{"/": _divide, "%": _remainder, "**": _power},
    **{symbol: getattr(operator, name) for symbol, name in _COMPARISONS.items()},
    **_BITWISE,
    **_SHIFTS,
}


def binary(symbol: str, left: Any, right: Any) -> Any:
    """Arithmetic on integers is exact until it is stored. Operations on bits keep their width."""
    if isinstance(left, list) or isinstance(right, list):
        raise InputError(f"'{symbol}' does not apply to arrays")
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _with_angle(symbol, left, right)
    result = _BINARY[symbol](left, right)
    if type(result) is not int:
        return result
    _check_bits(result.bit_length())
    if symbol in _SHIFTS and isinstance(left, Word):
        return Word(result, left.width, left.signed)
    words = [each for each in (left, right) if isinstance(each, Word)]
    if symbol in _BITWISE and words:
        widest = max(words, key=lambda word: word.width)
        if (word := Word(result, widest.width, widest.signed)) == result:
            return word
    return result


def _with_angle(symbol: str, left: Any, right: Any) -> Any:
    angles = [each for each in (left, right) if isinstance(each, Angle)]
    width = max(angle.word.width for angle in angles)
    if symbol in ("+", "-", *_BITWISE, *_COMPARISONS) or (symbol == "/" and len(angles) == 2):
        result = _BINARY[symbol](_angle(left, width).word, _angle(right, width).word)
        return result if symbol in ("/", *_COMPARISONS) else Angle(Word(result, width))
    if symbol == "*" and isinstance(left, int):
        left, right = right, left
    if symbol in ("*", "/", *_SHIFTS) and isinstance(right, int):
        return Angle(Word(_BINARY[symbol](left.word, right), width))
    return binary(symbol, *(float(x) if isinstance(x, Angle) else x for x in (left, right)))


def _rotate(value: Any, places: int) -> Any:
    if isinstance(value, Angle):
        return Angle(_rotate(value.word, places))
    if not isinstance(value, Word):
        raise InputError("only a value with a width, such as a bit[8], can be rotated")
    bits, places = Word(value, value.width), places % value.width
    return Word(bits << places | bits >> (value.width - places), value.width, value.signed)


def _analytic(name: str) -> Callable[[Any], Any]:
    return lambda x: getattr(cmath if isinstance(x, complex) else math, name)(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    **{name: _analytic(name) for name in ("sin", "cos", "tan", "exp", "log", "sqrt")},
    **{
        start + name: _analytic("a" + name)
        for start in ("a", "arc")
        for name in ("sin", "cos", "tan")
    },
    "ln": _analytic("log"),
    "ceiling": lambda x: float(math.ceil(x)),
    "floor": lambda x: float(math.floor(x)),
    "mod": lambda x, y: binary("%", x, y),
    "pow": lambda x, y: binary("**", x, y),
    "popcount": lambda x: int.bit_count(x.word if isinstance(x, Angle) else x),
    "rotl": _rotate,
    "rotr": lambda x, places: _rotate(x, -places),
    "real": lambda x: complex(x).real,
    "imag": lambda x: complex(x).imag,
}
CONSTANTS = {
    "pi": math.pi,
    "π": math.pi,
    "tau": math.tau,
    "τ": math.tau,
    "euler": math.e,
    "ℇ": math.e,
}
