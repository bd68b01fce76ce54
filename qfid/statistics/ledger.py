"""The account of a result's risk, which is its chance of being wrong."""

from collections.abc import Iterator
from dataclasses import dataclass, field

_ROUNDING = 1e-9  # relative, so that shares which add up to 1 can all be spent


@dataclass(eq=False)
class Ledger:
    """A risk, and the statements that it has been spent on.

    By the union bound, all those statements hold together but for `total`.

    Attributes:
        accounts: The parts that have been set aside, in order, each with its purpose.
    """

    total: float
    purpose: str = ""
    accounts: list["Ledger"] = field(default_factory=list)

    @property
    def left(self) -> float:
        """The risk that has not been set aside."""
        return max(self.total - sum(account.total for account in self.accounts), 0.0)

    def allot(self, purpose: str, risk: float) -> "Ledger":
        """Set a risk aside, in an account of its own from which it can be spent in parts."""
        if not 0 <= risk <= self.left + _ROUNDING * self.total:
            raise ValueError(f"{purpose} asks for a risk of {risk:g}, and {self.left:g} is left")
        account = Ledger(risk, purpose)
        self.accounts.append(account)
        return account

    def spend(self, purpose: str, *, share: float) -> float:
        """Spend a share of the total on one statement, and return that risk."""
        return self.allot(purpose, share * self.total).total

    def entries(self) -> Iterator[tuple[str, float]]:
        """Every statement's risk, under its whole purpose, such as "round 1/rho/region"."""
        for account in self.accounts:
            if not account.accounts:
                yield account.purpose, account.total
            for purpose, risk in account.entries():
                yield f"{account.purpose}/{purpose}", risk
