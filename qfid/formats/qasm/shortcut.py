"""A quick way through the statements that make up most of a long file, such as `rz(0.3) q[0];`."""

import re
from functools import lru_cache
from typing import Any

from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.expression_parser import ExpressionParser
from qfid.formats.qasm.gates import Gates
from qfid.formats.qasm.tokens import Tokens

_ANGLE = r"-?[0-9]{1,15}(?:\.[0-9]*+)?(?:e[+-]?[0-9]{1,2})?"
_OPERAND = r"[a-z]\w*+\[[0-9]{1,5}\]"
_CALL = re.compile(
    rf"\s*+(\w++)(?:\(({_ANGLE}(?:, ?{_ANGLE}){{0,3}})\))? ({_OPERAND}(?:, ?{_OPERAND}){{0,4}});"
)


class Shortcut:
    """Applies built-in gates with literal arguments, at the top level, without a syntax tree.

    It stops before any other statement, and before any fault, which the interpreter then reports.
    """

    def __init__(self, gates: Gates, evaluator: Evaluator, budget: Budget) -> None:
        self._gates, self._budget = gates, budget

        @lru_cache(maxsize=2**14)
        def operands(text: str) -> list[Any]:
            parser = ExpressionParser(text, 3)
            return [evaluator.wires(node) for node in parser.listed(parser.operand, "")]

        self._operands = operands

    def follow(self, tokens: Tokens) -> None:
        position = tokens.start
        try:
            while (call := _CALL.match(tokens.text, position)) and self._apply(*call.groups()):
                position = call.end()
                self._budget.spend(-2)  # As elsewhere, reading a statement pays for running it.
        finally:  # A refusal gets its line from there too.
            if position > tokens.start:
                tokens.skip_to(position)
                tokens.released += 1

    def _apply(self, name: str, angles: str | None, qubits: str) -> bool:
        gate, numbers = self._gates.builtin(name), angles.split(",") if angles else ()
        if gate is None or (gate.angles, gate.qubits) != (len(numbers), qubits.count("[")):
            return False
        try:
            self._gates.apply(gate.build(*map(float, numbers)), self._operands(qubits))
        except InputError:
            return False
        return True
