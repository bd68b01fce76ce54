"""What reading one program has cost so far, and what it has to tell the user."""

from qfid import limits
from qfid.messages import check_limit


class Budget:
    """Counts steps of evaluation, and refuses too many.

    A step is about one statement or operator. Slower work, and work that keeps memory, is charged
    as several.
    """

    def __init__(self) -> None:
        self.line = 1
        self.notices: dict[str, str] = {}
        self._steps = 0.0

    def spend(self, steps: float) -> None:
        self._steps += steps
        if self._steps > limits.MAX_QASM_STEPS:
            self.foresee(0)

    def foresee(self, steps: float) -> None:
        """Refuse now what would be refused after this many more steps."""
        total = self._steps + min(steps, 10**18)
        check_limit(total, limits.MAX_QASM_STEPS, "steps to evaluate", "use a shorter program")

    def notice(self, text: str) -> None:
        """Tell the user something, with the first line that it applies to."""
        self.notices.setdefault(text, f"line {self.line}: {text}")
