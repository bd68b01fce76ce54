"""Branches, loops and jumps, whether known beforehand or decided by measurements."""

import operator
from collections.abc import Callable, Iterable
from typing import Any

from openqasm3 import ast

from qfid import limits
from qfid.errors import InputError
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.flow import Flow
from qfid.formats.qasm.memory import Cell, Memory, inclusive
from qfid.formats.qasm.pending import lift, select
from qfid.formats.qasm.values import Type

_ROUND_STEPS = 4


class Control:
    """`run` executes statements. A jump sets its runs aside until the place where it lands."""

    def __init__(
        self, memory: Memory, evaluator: Evaluator, flow: Flow, run: Callable[[list[Any]], None]
    ) -> None:
        self._memory, self._evaluator, self._flow, self._run = memory, evaluator, flow, run
        self._budget = flow.budget
        self._jumps: dict[str, list[tuple[Any, Any]]] = {}  # Each with its guard and value.

    def block(self, statements: list[Any], names: dict[str, Any] | None = None) -> None:
        self._budget.spend(2)
        with self._memory.scope(names or {}):
            self._run(statements)

    def jump(self, kind: str, value: Any = None) -> None:
        if kind not in self._jumps:
            raise InputError(f"'{kind}' is outside any {'def' if kind == 'return' else 'loop'}")
        self._jumps[kind].append((self._flow.guard, value))
        self._flow.guard = False

    def gate_body(self, statements: list[Any]) -> None:
        outer, self._jumps = self._jumps, {}
        self._run(statements)
        self._jumps = outer

    def subroutine(self, statements: list[Any], names: dict[str, Any]) -> Any:
        """Execute a subroutine's body, and return its result."""
        start, line = self._flow.guard, self._budget.line
        returns: list[tuple[Any, Any]] = []
        outer, self._jumps = self._jumps, {"return": returns}
        with self._memory.scope(names, call=True):
            self._run(statements)
        self._jumps, self._budget.line = outer, line
        result = returns[-1][1] if returns and self._flow.guard is False else None
        for guard, value in returns[: -1 if self._flow.guard is False else None]:
            result = select(guard, value, result)
        self._land(start, returns)
        return result

    def branch(self, node: ast.BranchingStatement) -> None:
        self._choose([(self._evaluator.value(node.condition), node.if_block)], node.else_block)

    def switch(self, node: ast.SwitchStatement) -> None:
        target, arms, seen = self._evaluator.value(node.target), [], set[int]()
        for labels, body in node.cases:
            values = {self._evaluator.integer(label, "a case") for label in labels}
            if values & seen:
                raise InputError("two cases of the switch have the same value")
            seen |= values
            arms.append((lift(operator.contains, values, target), body.statements))
        self._choose(arms, node.default.statements if node.default else [])

    def for_loop(self, node: ast.ForInLoop) -> None:
        kind = node.type and self._evaluator.type(node.type)
        start, breaks = self._flow.guard, list[tuple[Any, Any]]()
        for value in self._values(node.set_declaration):
            if kind:
                variable = self._memory.allocate(kind, [], value)
            else:
                variable = Cell(Type("int" if isinstance(value, int) else "float"), value)
            self._round(node.block, {node.identifier.name: variable}, breaks)
            if self._flow.guard is False:
                break
        self._land(start, breaks)

    def while_loop(self, node: ast.WhileLoop) -> None:
        start, line, breaks = self._flow.guard, self._budget.line, list[tuple[Any, Any]]()
        while self._flow.guard is not False:
            self._budget.line = line
            self._flow.guard, done = self._flow.split(self._evaluator.value(node.while_condition))
            if done is not False:
                breaks.append((done, None))
            if len(breaks) > limits.MAX_MEASURED_ROUNDS:
                raise InputError(
                    "the while loop makes the circuit's length depend on the run; write a for "
                    "loop with a fixed number of rounds, and break out of it"
                )
            self._round(node.block, {}, breaks)
        self._land(start, breaks)

    def _choose(self, arms: list[tuple[Any, list[Any]]], otherwise: list[Any]) -> None:
        flow = self._flow
        start, ends, jumped = flow.guard, [], False
        for condition, statements in [*arms, (True, otherwise)]:
            chosen, rest = flow.split(condition)
            flow.guard = chosen
            if chosen is not False and statements:
                self.block(statements)
            ends.append(flow.guard)
            jumped |= flow.guard is not chosen
            flow.guard = rest
        flow.rejoin(start, ends if jumped else [start])

    def _round(self, statements: list[Any], names: dict[str, Any], breaks: list[Any]) -> None:
        self._budget.spend(_ROUND_STEPS)
        start, outer = self._flow.guard, self._jumps
        self._jumps = outer | {"break": breaks, "continue": []}
        self.block(statements, names)
        self._land(start, self._jumps["continue"])
        self._jumps = outer

    def _land(self, start: Any, jumps: list[tuple[Any, Any]]) -> None:
        self._flow.rejoin(start, [*(guard for guard, _ in jumps), self._flow.guard])

    def _values(self, node: Any) -> Iterable[Any]:
        evaluator = self._evaluator
        if isinstance(node, ast.DiscreteSet):
            return [evaluator.value(each) for each in node.values]
        if not isinstance(node, ast.RangeDefinition):
            if not isinstance(place := evaluator.place(node), list):
                raise InputError("a loop runs over a range, a set, a register or an array")
            self._budget.spend(len(place))
            return [self._memory.read(item) for item in place]
        if node.start is None or node.end is None:
            raise InputError("the range of a loop needs its start and its end")
        start, end = (evaluator.integer(x, "a loop's range") for x in (node.start, node.end))
        step = evaluator.step(node)
        self._budget.foresee((end - start) // step * _ROUND_STEPS)
        return inclusive(start, end, step)
