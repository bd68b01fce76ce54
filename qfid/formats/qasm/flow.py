"""Which runs reach the statement at hand."""

import operator
from collections.abc import Iterator
from typing import Any

from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.pending import Pending, cases, lift, select


class Flow:
    """`guard` is True if every run gets here, False if none does, and otherwise pending.

    Both arms of a branch on a measurement are evaluated, each under its guard. An operation or an
    assignment takes effect only in the runs where the guard holds.
    """

    def __init__(self, budget: Budget) -> None:
        self.guard: Any = True
        self.budget = budget

    def possible(self, value: Any) -> list[Any]:
        """What a value can be, in the runs that get here."""
        if not isinstance(value, Pending):
            return [value]
        found = cases(select(self.guard, value, None), self.budget)
        return list(dict.fromkeys(each for _, each in found if each is not None))

    def known(self, value: Any, what: str) -> Any:
        """A value that must not depend on the run."""
        if len(values := self.possible(value)) != 1:
            raise InputError(f"{what} depends on a measurement; choose between the cases with if")
        return values[0]

    def split(self, condition: Any) -> tuple[Any, Any]:
        """The guards of the runs in which a condition holds, and of those in which it fails."""
        holds = lift(bool, condition)
        if len(values := self.possible(holds)) < 2:
            return (self.guard, False) if any(values) else (False, self.guard)
        return select(self.guard, holds, False), select(
            self.guard, lift(operator.not_, holds), False
        )

    def rejoin(self, start: Any, guards: list[Any]) -> None:
        """Go on with the runs of `guards`, all of which have passed the guard `start`."""
        guards = [guard for guard in guards if guard is not False]
        if len(guards) < 2:
            self.guard = guards[0] if guards else False
            return
        either = Pending(lambda get: any(map(get, guards)))
        self.guard = start
        if not all(self.possible(either)):
            self.guard = either

    def each(self, values: list[Any]) -> Iterator[tuple[Any, ...]]:
        """Every combination that the values can take, with the guard narrowed to it meanwhile."""
        together, start = lift(lambda *each: each, *values), self.guard
        for combination in self.possible(together):
            self.guard, _ = self.split(lift(operator.eq, together, combination))
            yield combination
            self.guard = start
