"""Classical values, with the specification's casts, operators and functions.

A value is a Python `bool`, `int`, `float` or `complex`, a `Word` or an `Angle`. An array is a list.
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

    def __new__(cls, value: int, width: int, *, signed: bool = False) -> Self:
        modulus = 1 << width
        value &= modulus - 1
        if signed and value >= modulus // 2:
            value -= modulus
        word = super().__new__(cls, value)
        word.width = width
        word.signed = signed
        return word

    def with_value(self, value: int) -> "Word":
        """Another value, wrapped into a word of this width and sign."""
        return Word(value, self.width, signed=self.signed)


class Angle(NamedTuple):
    """The fraction word / 2^width of a turn."""

    word: Word

    def __float__(self) -> float:
        turns = self.word / (1 << self.word.width)
        return math.tau * turns

    def __bool__(self) -> bool:
        return bool(self.word)


class ScalarType(NamedTuple):
    """A scalar type such as `int[8]`, or `bit[width]`. The width is None if none was declared."""

    name: str
    width: int | None = None

    @property
    def bits(self) -> int:
        """The declared width, or else the default one."""
        if self.width:
            return self.width
        return 1 if self.name in ("bit", "bool") else _DEFAULT_WIDTH


def cast(kind: ScalarType, value: Any) -> Any:
    """A value, converted to a type."""
    if isinstance(value, list) or value is None:
        raise InputError(f"a {kind.name} needs a single value")
    if kind.name == "bool":
        return bool(value)
    if kind.name == "angle":
        return _as_angle(value, kind.bits)
    if isinstance(value, Angle):
        value = value.word if kind.name == "bit" else float(value)
    if kind.name == "complex":
        return complex(value)
    if isinstance(value, complex):
        raise InputError(f"a complex number is no {kind.name}; take its real() or imag()")
    if kind.name == "int" and not kind.width:
        return int(value)
    if kind.name in ("bit", "uint", "int"):
        return Word(int(value), kind.bits, signed=kind.name == "int")
    if kind.width in (16, 32):
        narrow_float = np.dtype(f"float{kind.width}").type
        with np.errstate(over="ignore"):
            return float(narrow_float(float(value)))
    return float(value)


def _as_angle(value: Any, width: int) -> Angle:
    """An angle of this width, from another angle, from its bits, or from a number of radians."""
    if isinstance(value, Angle):
        rescaled = (value.word << width) >> value.word.width
        return Angle(Word(rescaled, width))
    if isinstance(value, Word) and value.width == width:
        return Angle(Word(value, width))
    # Round turns × 2^width in integers, as a float cannot hold a wide word.
    turns = float(value) / math.tau
    numerator, denominator = turns.as_integer_ratio()
    nearest = (2 * (numerator << width) + denominator) // (2 * denominator)
    return Angle(Word(nearest, width))


def as_integer(value: Any) -> Any:
    """The word of an angle, and any other value as it is."""
    return value.word if isinstance(value, Angle) else value


def bit_of(value: Any, position: int) -> Word:
    """One bit of an integer or an angle. The least significant is at position 0."""
    integer = operator.index(as_integer(value))
    return Word(integer >> position, width=1)


def unary(symbol: str, value: Any) -> Any:
    """The result of `!`, `-` or `~` on a value."""
    if symbol == "!" or (symbol == "~" and isinstance(value, bool)):
        return not value
    if isinstance(value, Angle):
        return Angle(Word(unary(symbol, value.word), value.word.width))
    if symbol == "-":
        return -value
    if isinstance(value, Word):
        return value.with_value(~value)
    return ~value


def _divide(left: Any, right: Any) -> Any:
    """The quotient. That of integers is rounded towards zero, as in C."""
    if isinstance(left, int) and isinstance(right, int):
        magnitude = abs(left) // abs(right)
        has_same_sign = (left < 0) == (right < 0)
        return magnitude if has_same_sign else -magnitude
    return left / right


def _remainder(left: Any, right: Any) -> Any:
    if isinstance(left, int) and isinstance(right, int):
        return left - right * _divide(left, right)
    return math.fmod(left, right)


def _power(base: Any, exponent: Any) -> Any:
    if isinstance(base, int) and isinstance(exponent, int) and abs(base) > 1:
        fewest_bits = (base.bit_length() - 1) * exponent
        _check_bits(fewest_bits)
    return base**exponent


def _shift_left(value: Any, places: Any) -> Any:
    _check_bits(places)
    return value << places


def _check_bits(bits: float) -> None:
    check_limit(bits, limits.MAX_QUBITS, "bits in an integer", "use smaller numbers")


_Operators = dict[str, Callable[[Any, Any], Any]]

_ARITHMETIC: _Operators = {
    "+": operator.add,
    "-": operator.sub,
    "*": operator.mul,
    "/": _divide,
    "%": _remainder,
    "**": _power,
}
_COMPARISONS: _Operators = {
    "==": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}
_BITWISE: _Operators = {"&": operator.and_, "|": operator.or_, "^": operator.xor}
_SHIFTS: _Operators = {"<<": _shift_left, ">>": operator.rshift}
_BINARY = _ARITHMETIC | _COMPARISONS | _BITWISE | _SHIFTS


def binary(symbol: str, left: Any, right: Any) -> Any:
    """The result of a binary operator on two values.

    Arithmetic on integers is exact until it is stored. Operations on bits keep their width.
    """
    if isinstance(left, list) or isinstance(right, list):
        raise InputError(f"'{symbol}' does not apply to arrays")
    if isinstance(left, Angle) or isinstance(right, Angle):
        return _binary_with_angle(symbol, left, right)
    result = _BINARY[symbol](left, right)
    if type(result) is not int:
        return result
    _check_bits(result.bit_length())
    if symbol in _SHIFTS and isinstance(left, Word):
        return left.with_value(result)
    if symbol in _BITWISE:
        return _in_widest_word(result, left, right)
    return result


def _in_widest_word(result: int, left: Any, right: Any) -> int:
    """A result as a word like the widest operand, if there is one and the result fits it."""
    words = [operand for operand in (left, right) if isinstance(operand, Word)]
    if not words:
        return result
    widest = max(words, key=lambda word: word.width)
    wrapped = widest.with_value(result)
    return wrapped if wrapped == result else result


def _binary_with_angle(symbol: str, left: Any, right: Any) -> Any:
    """The result of a binary operator of which at least one operand is an angle."""
    operation = _BINARY[symbol]
    angles = [operand for operand in (left, right) if isinstance(operand, Angle)]
    width = max(angle.word.width for angle in angles)

    gives_number = symbol in _COMPARISONS or (symbol == "/" and len(angles) == 2)
    gives_angle = symbol in ("+", "-") or symbol in _BITWISE
    if gives_number or gives_angle:
        result = operation(_as_angle(left, width).word, _as_angle(right, width).word)
        return Angle(Word(result, width)) if gives_angle else result

    if symbol == "*" and isinstance(left, int):
        return Angle(Word(left * right.word, width))
    if symbol in ("*", "/", "<<", ">>") and isinstance(right, int):
        return Angle(Word(operation(left.word, right), width))
    return binary(symbol, _in_radians(left), _in_radians(right))


def _in_radians(value: Any) -> Any:
    return float(value) if isinstance(value, Angle) else value


def _rotate(value: Any, places: int) -> Any:
    """A word or an angle, with its bits rotated to the left."""
    if isinstance(value, Angle):
        return Angle(_rotate(value.word, places))
    if not isinstance(value, Word):
        raise InputError("only a value with a width, such as a bit[8], can be rotated")
    unsigned = Word(value, value.width)
    places = places % value.width
    shifted = unsigned << places
    wrapped_around = unsigned >> (value.width - places)
    return value.with_value(shifted | wrapped_around)


def _analytic(name: str) -> Callable[[Any], Any]:
    """The function of this name in `math`, or in `cmath` for a complex argument."""
    on_reals = getattr(math, name)
    on_complex = getattr(cmath, name)
    return lambda x: on_complex(x) if isinstance(x, complex) else on_reals(x)


FUNCTIONS: dict[str, Callable[..., Any]] = {
    "sin": _analytic("sin"),
    "cos": _analytic("cos"),
    "tan": _analytic("tan"),
    "asin": _analytic("asin"),
    "acos": _analytic("acos"),
    "atan": _analytic("atan"),
    "arcsin": _analytic("asin"),
    "arccos": _analytic("acos"),
    "arctan": _analytic("atan"),
    "exp": _analytic("exp"),
    "log": _analytic("log"),
    "ln": _analytic("log"),
    "sqrt": _analytic("sqrt"),
    "ceiling": lambda x: float(math.ceil(x)),
    "floor": lambda x: float(math.floor(x)),
    "mod": lambda x, y: binary("%", x, y),
    "pow": lambda x, y: binary("**", x, y),
    "popcount": lambda x: int.bit_count(as_integer(x)),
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
