"""A quick way through the statements that make up most of a long file, such as `rz(0.3) q[0];`."""

import re
from functools import lru_cache

from qfid.errors import InputError
from qfid.formats.qasm.budget import STEPS_PER_TOKEN, StepBudget
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.expression_parser import ExpressionParser
from qfid.formats.qasm.gate_calls import GateCalls
from qfid.formats.qasm.memory import Wire
from qfid.formats.qasm.tokens import Tokens

_ANGLE = r"-?[0-9]{1,15}(?:\.[0-9]*+)?(?:e[+-]?[0-9]{1,2})?"
_ANGLES = rf"{_ANGLE}(?:, ?{_ANGLE}){{0,3}}"
_OPERAND = r"[a-z]\w*+\[[0-9]{1,5}\]"
_OPERANDS = rf"{_OPERAND}(?:, ?{_OPERAND}){{0,4}}"
_SIMPLE_CALL = re.compile(rf"\s*+(\w++)(?:\(({_ANGLES})\))? ({_OPERANDS});")
_CACHED_OPERAND_LISTS = 2**14


class Shortcut:
    """Applies built-in gates with literal arguments, at the top level, without a syntax tree.

    It stops before any other statement, and before any fault, which the interpreter then reports.
    """

    def __init__(self, gates: GateCalls, evaluator: Evaluator, budget: StepBudget) -> None:
        self._gates = gates
        self._budget = budget

        @lru_cache(maxsize=_CACHED_OPERAND_LISTS)
        def wires_of(operands: str) -> list[list[Wire]]:
            parser = ExpressionParser(operands, version=3)
            nodes = parser.items(parser.operand, end="")
            return [evaluator.wires(node) for node in nodes]

        self._wires_of = wires_of

    def follow(self, tokens: Tokens) -> None:
        """Apply the simple calls that come next, and move the cursor past them."""
        position = tokens.start
        try:
            while call := _SIMPLE_CALL.match(tokens.text, position):
                if not self._try_apply(call):
                    break
                position = call.end()
                self._budget.credit(STEPS_PER_TOKEN)  # The whole call is read as one token.
        finally:  # A refusal gets its line from the cursor too.
            if position > tokens.start:
                tokens.skip_to(position)
                tokens.released += 1

    def _try_apply(self, call: re.Match[str]) -> bool:
        """Apply one call if it is a valid call of a built-in gate, and say whether it was."""
        name, arguments, operands = call.groups()
        factory = self._gates.builtin(name)
        if factory is None:
            return False
        angles = [float(text) for text in arguments.split(",")] if arguments else []
        if len(angles) != factory.angles or operands.count("[") != factory.qubits:
            return False
        try:
            gate = factory.build(*angles)
            self._gates.apply(gate, self._wires_of(operands))
        except InputError:
            return False
        return True
