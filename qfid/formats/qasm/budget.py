"""What reading one program has cost so far, and what it has to tell the user."""

from qfid import limits
from qfid.messages import check_limit

STEPS_PER_TOKEN = 2
"""The credit for each token that is read, so that a statement pays for running it once."""

PAST_EVERY_LIMIT = 10**18
"""A cap on counts that a program can make too large for a float."""


class StepBudget:
    """A count of the steps of evaluation, which refuses a program that takes too many.

    A step is about one statement or operator. Slower work, and work that keeps memory, is charged
    as several: each constant named `..._STEPS` in this package is such a rough charge.
    """

    def __init__(self) -> None:
        self.line = 1  # That of the statement being run.
        self.notices: dict[str, str] = {}
        self._steps = 0.0

    def spend(self, steps: float) -> None:
        """Count these steps, and refuse the program if they take it past the limit."""
        self._steps += steps
        if self._steps > limits.MAX_QASM_STEPS:
            self.check_room(steps=0)

    def credit(self, steps: float) -> None:
        """Allow this many more steps."""
        self._steps -= steps

    def check_room(self, steps: float) -> None:
        """Refuse now what would be refused after this many more steps."""
        total = self._steps + min(steps, PAST_EVERY_LIMIT)
        check_limit(total, limits.MAX_QASM_STEPS, "steps to evaluate", "use a shorter program")

    def notice(self, text: str) -> None:
        """Tell the user something, with the first line that it applies to."""
        self.notices.setdefault(text, f"line {self.line}: {text}")
