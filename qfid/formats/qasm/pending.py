"""Values that are known only during the run, because they depend on measurements.

Such a value is a formula over outcomes. It is worked out only if a quantum operation depends on it,
and then for each pattern of the outcomes that it reads.
"""

from collections.abc import Callable, Sequence
from typing import Any

from qfid import limits
from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.values import Word
from qfid.messages import check_limit

Pattern = dict[int, bool]
"""The outcomes of some measurements, which are numbered in order."""


class Pending:
    """`formula(get)` gives the value, where `get` gives that of anything it depends on."""

    __slots__ = ("formula",)

    def __init__(self, formula: Callable[[Callable[[Any], Any]], Any]) -> None:
        self.formula = formula


class Outcome(Pending):
    __slots__ = ("number",)

    def __init__(self, number: int) -> None:
        self.number = number


class Joined(Pending):
    """A string of bits, least significant first."""

    __slots__ = ("bits",)

    def __init__(self, bits: Sequence[Any]) -> None:
        super().__init__(lambda get: join([get(bit) for bit in bits]))
        self.bits = bits

    def equals(self, number: int) -> Any:
        """It stops at the first bit that differs, so n bits make n + 1 cases and not 2^n."""
        if number >> len(self.bits):
            return False
        return Pending(lambda get: all(get(b) == number >> i & 1 for i, b in enumerate(self.bits)))


def unknown(reason: str) -> Pending:
    """A value that qfid cannot know. It is an error only if the state depends on it."""

    def refuse(_: object) -> None:
        raise InputError(reason)

    return Pending(refuse)


def join(bits: Sequence[Any]) -> Any:
    if any(isinstance(bit, Pending) for bit in bits):
        return Joined(bits)
    return Word(sum(bit << place for place, bit in enumerate(bits)), len(bits))


def lift(function: Callable[..., Any], *arguments: Any) -> Any:
    """The function's value, or its formula if an argument is pending."""
    for argument in arguments:
        if isinstance(argument, Pending):
            return Pending(lambda get: function(*[get(each) for each in arguments]))
    return function(*arguments)


def select(condition: Any, if_true: Any, if_false: Any) -> Any:
    if isinstance(condition, Pending):
        return Pending(lambda get: get(if_true if get(condition) else if_false))
    return if_true if condition else if_false


def cases(value: Any, budget: Budget) -> list[tuple[Pattern, Any]]:
    """Disjoint patterns that cover every run, each with the value that it gives."""
    found = []
    waiting: list[Pattern] = [{}]

    def get(item: Any) -> Any:
        if not isinstance(item, Pending):
            return item
        if item not in known:
            budget.spend(1)
            if not isinstance(item, Outcome):
                known[item] = item.formula(get)
                return known[item]
            if item.number not in pattern:  # Follow 0 now, and 1 later.
                budget.spend(len(pattern) / 4)
                waiting.append(pattern | {item.number: True})
            known[item] = Word(pattern.setdefault(item.number, False), 1)
        return known[item]

    while waiting:
        pattern = waiting.pop()
        known: dict[Pending, Any] = {}
        found.append((pattern, get(value)))
        what, remedy = "cases of measured bits", "compare a register with one number instead"
        check_limit(len(found), 2**limits.MAX_CONDITION_BITS, what, remedy)
    return found
