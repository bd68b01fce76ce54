"""Values and branches that are known only during the run, because they depend on measurements.

Such a value is a formula over measured bits. It is worked out only if a quantum operation depends
on it, and then for each pattern of the bits that it reads. A guard is the value that says in which
runs a statement is reached: True for all of them, False for none, and otherwise a formula.
"""

import operator
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

from qfid import limits
from qfid.errors import InputError
from qfid.formats.qasm.budget import StepBudget
from qfid.formats.qasm.values import Word
from qfid.messages import check_limit

BitPattern = dict[int, bool]
"""The outcomes of some measurements, which are numbered in order."""

Resolver = Callable[[Any], Any]
"""A function that gives a formula's value in one run, and returns any other value as it is."""

_COPIED_BIT_STEPS = 1 / 4


class Formula:
    """A value that depends on the run. `evaluate` computes it, given that run's resolver."""

    __slots__ = ("evaluate",)

    def __init__(self, evaluate: Callable[[Resolver], Any]) -> None:
        self.evaluate = evaluate


class MeasuredBit(Formula):
    """The outcome of the measurement with this number. The resolver itself supplies its value."""

    __slots__ = ("number",)

    def __init__(self, number: int) -> None:
        self.number = number


class JoinedBits(Formula):
    """A string of bits, least significant first, of which some depend on the run."""

    __slots__ = ("bits",)

    def __init__(self, bits: Sequence[Any]) -> None:
        super().__init__(lambda resolve: join([resolve(bit) for bit in bits]))
        self.bits = bits

    def equals(self, number: int) -> Any:
        """Whether the bits spell this number.

        It stops at the first bit that differs, so n bits make n + 1 cases and not 2^n.
        """
        if number >> len(self.bits):
            return False

        def evaluate(resolve: Resolver) -> bool:
            for position, bit in enumerate(self.bits):
                wanted = (number >> position) & 1
                if resolve(bit) != wanted:
                    return False
            return True

        return Formula(evaluate)


def unknown(reason: str) -> Formula:
    """A value that qfid cannot know. It is an error only if the state depends on it."""

    def refuse(resolve: Resolver) -> None:
        raise InputError(reason)

    return Formula(refuse)


def join(bits: Sequence[Any]) -> Any:
    """The number that these bits spell, least significant first."""
    if any(isinstance(bit, Formula) for bit in bits):
        return JoinedBits(bits)
    number = sum(bit << position for position, bit in enumerate(bits))
    return Word(number, width=len(bits))


def lift(function: Callable[..., Any], *arguments: Any) -> Any:
    """A function's value on these arguments, or a formula for it if one of them is a formula."""
    for argument in arguments:
        if isinstance(argument, Formula):
            return Formula(lambda resolve: function(*[resolve(each) for each in arguments]))
    return function(*arguments)


def select(condition: Any, *, if_true: Any, if_false: Any) -> Any:
    """One of two values, chosen by a condition. The other one is never worked out."""
    if not isinstance(condition, Formula):
        return if_true if condition else if_false

    def evaluate(resolve: Resolver) -> Any:
        chosen = if_true if resolve(condition) else if_false
        return resolve(chosen)

    return Formula(evaluate)


def cases(value: Any, budget: StepBudget) -> list[tuple[BitPattern, Any]]:
    """Disjoint patterns that cover every run, each with the value that it gives."""
    found = []
    unexplored: list[BitPattern] = [{}]
    while unexplored:
        pattern = unexplored.pop()
        resolve = _resolver(pattern, unexplored, budget)
        found.append((pattern, resolve(value)))
        check_limit(
            len(found),
            limit=2**limits.MAX_CONDITION_BITS,
            what="cases of measured bits",
            remedy="compare a register with one number instead",
        )
    return found


def _resolver(pattern: BitPattern, unexplored: list[BitPattern], budget: StepBudget) -> Resolver:
    """The resolver of the runs that match a pattern.

    When it meets a bit that the pattern leaves open, it sets that bit to 0 in the pattern, and adds
    the pattern with a 1 there to those that are unexplored.
    """
    resolved: dict[Formula, Any] = {}

    def outcome(number: int) -> Word:
        if number not in pattern:
            budget.spend(len(pattern) * _COPIED_BIT_STEPS)
            unexplored.append(pattern | {number: True})
            pattern[number] = False
        return Word(pattern[number], width=1)

    def resolve(value: Any) -> Any:
        if not isinstance(value, Formula):
            return value
        if value not in resolved:
            budget.spend(1)
            if isinstance(value, MeasuredBit):
                resolved[value] = outcome(value.number)
            else:
                resolved[value] = value.evaluate(resolve)
        return resolved[value]

    return resolve


class GuardSplit(NamedTuple):
    """The guards of the runs in which a condition holds, and of those in which it fails."""

    holds: Any
    fails: Any


class Flow:
    """The runs that reach the statement at hand, which are those where `guard` holds.

    Both arms of a branch on a measurement are evaluated, each under its guard. An operation or an
    assignment takes effect only in the runs where the guard holds.
    """

    def __init__(self, budget: StepBudget) -> None:
        self.guard: Any = True
        self.budget = budget

    def possible(self, value: Any) -> list[Any]:
        """What a value can be, in the runs that get here."""
        if not isinstance(value, Formula):
            return [value]
        if_reached = select(self.guard, if_true=value, if_false=None)
        found = [result for _, result in cases(if_reached, self.budget) if result is not None]
        return list(dict.fromkeys(found))

    def known(self, value: Any, what: str) -> Any:
        """A value that must be the same in every run. `what` names it in the error."""
        values = self.possible(value)
        if len(values) != 1:
            raise InputError(f"{what} depends on a measurement; choose between the cases with if")
        return values[0]

    def split(self, condition: Any) -> GuardSplit:
        """Divide the runs that get here by a condition."""
        holds = lift(bool, condition)
        truths = self.possible(holds)
        if True not in truths:
            return GuardSplit(holds=False, fails=self.guard)
        if False not in truths:
            return GuardSplit(holds=self.guard, fails=False)
        fails = lift(operator.not_, holds)
        return GuardSplit(
            holds=select(self.guard, if_true=holds, if_false=False),
            fails=select(self.guard, if_true=fails, if_false=False),
        )

    def rejoin(self, start: Any, guards: list[Any]) -> None:
        """Go on with the runs of `guards`, all of which have passed the guard `start`."""
        live = [guard for guard in guards if guard is not False]
        if len(live) < 2:
            self.guard = live[0] if live else False
            return
        either = Formula(lambda resolve: any(map(resolve, live)))
        self.guard = start
        has_every_run = all(self.possible(either))
        if not has_every_run:
            self.guard = either

    def combinations(self, values: list[Any]) -> Iterator[tuple[Any, ...]]:
        """Every combination that the values can take, with the guard narrowed to it meanwhile."""
        start = self.guard
        together = lift(lambda *items: items, *values)
        for combination in self.possible(together):
            is_this_one = lift(operator.eq, together, combination)
            self.guard = self.split(is_this_one).holds
            yield combination
            self.guard = start
