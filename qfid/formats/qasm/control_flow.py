"""Branches, loops, jumps and subroutines, whether known beforehand or decided by measurements."""

import operator
from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

from openqasm3 import ast

from qfid import limits
from qfid.errors import InputError
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.formulas import Flow, lift, select, unknown
from qfid.formats.qasm.memory import BitRegister, Memory, Variable, inclusive_range
from qfid.formats.qasm.values import FUNCTIONS, ScalarType
from qfid.messages import counted, plain

_BLOCK_STEPS = 2
_ITERATION_STEPS = 4


class _Jump(NamedTuple):
    """The runs that took a `break`, a `continue` or a `return`, and the value that they return."""

    guard: Any
    value: Any = None


class _Arm(NamedTuple):
    """One alternative of an `if` or a `switch`."""

    condition: Any
    statements: list[Any]


class ControlFlow:
    """Decides which statements are executed, and in which runs. `run` executes them.

    A jump sets its runs aside until the place where it lands.
    """

    def __init__(
        self, memory: Memory, evaluator: Evaluator, flow: Flow, *, run: Callable[[list[Any]], None]
    ) -> None:
        self._memory = memory
        self._evaluator = evaluator
        self._flow = flow
        self._budget = flow.budget
        self._run = run
        self._jumps: dict[str, list[_Jump]] = {}  # For each keyword that is allowed here.

    def block(self, statements: list[Any], names: dict[str, Any] | None = None) -> None:
        """Execute statements in a scope of their own, which starts with these names."""
        self._budget.spend(_BLOCK_STEPS)
        with self._memory.scope(names or {}):
            self._run(statements)

    def jump(self, keyword: str, value: Any = None) -> None:
        """Execute a `break`, a `continue` or a `return`."""
        if keyword not in self._jumps:
            construct = "def" if keyword == "return" else "loop"
            raise InputError(f"'{keyword}' is outside any {construct}")
        self._jumps[keyword].append(_Jump(self._flow.guard, value))
        self._flow.guard = False

    def gate_body(self, statements: list[Any]) -> None:
        """Execute a gate's body, which no jump may leave."""
        outer_jumps = self._jumps
        self._jumps = {}
        self._run(statements)
        self._jumps = outer_jumps

    def subroutine_body(self, statements: list[Any], names: dict[str, Any]) -> Any:
        """Execute a subroutine's body, and return its result."""
        start = self._flow.guard
        line = self._budget.line
        outer_jumps = self._jumps
        returns: list[_Jump] = []

        self._jumps = {"return": returns}
        with self._memory.scope(names, call=True):
            self._run(statements)
        self._jumps = outer_jumps
        self._budget.line = line

        result = _returned_value(returns, reaches_end=self._flow.guard is not False)
        self._land(start, returns)
        return result

    def branch(self, node: ast.BranchingStatement) -> None:
        """Execute an `if`."""
        condition = self._evaluator.value(node.condition)
        self._choose([_Arm(condition, node.if_block)], otherwise=node.else_block)

    def switch(self, node: ast.SwitchStatement) -> None:
        """Execute a `switch`."""
        target = self._evaluator.value(node.target)
        arms = []
        earlier_values: set[int] = set()
        for labels, body in node.cases:
            values = {self._evaluator.integer(label, "a case") for label in labels}
            if values & earlier_values:
                raise InputError("two cases of the switch have the same value")
            earlier_values |= values
            matches = lift(operator.contains, values, target)
            arms.append(_Arm(matches, body.statements))
        default = node.default.statements if node.default else []
        self._choose(arms, otherwise=default)

    def for_loop(self, node: ast.ForInLoop) -> None:
        """Execute a `for` loop."""
        kind = self._evaluator.type(node.type) if node.type else None
        start = self._flow.guard
        breaks: list[_Jump] = []
        for value in self._loop_values(node.set_declaration):
            names = {node.identifier.name: self._loop_variable(kind, value)}
            self._iterate(node.block, names=names, breaks=breaks)
            if self._flow.guard is False:
                break
        self._land(start, breaks)

    def while_loop(self, node: ast.WhileLoop) -> None:
        """Execute a `while` loop. The runs in which its condition fails leave as by a `break`."""
        start = self._flow.guard
        line = self._budget.line
        breaks: list[_Jump] = []
        while self._flow.guard is not False:
            self._budget.line = line
            condition = self._evaluator.value(node.while_condition)
            split = self._flow.split(condition)
            self._flow.guard = split.holds
            if split.fails is not False:
                breaks.append(_Jump(split.fails))
            if len(breaks) > limits.MAX_MEASURED_ROUNDS:
                raise InputError(
                    "the while loop makes the circuit's length depend on the run; write a for "
                    "loop with a fixed number of rounds, and break out of it"
                )
            self._iterate(node.block, names={}, breaks=breaks)
        self._land(start, breaks)

    def _choose(self, arms: list[_Arm], *, otherwise: list[Any]) -> None:
        """Execute each arm in the runs where its condition is the first to hold."""
        flow = self._flow
        start = flow.guard
        guards_at_ends = []
        has_jumped = False
        for arm in [*arms, _Arm(condition=True, statements=otherwise)]:
            split = flow.split(arm.condition)
            flow.guard = split.holds
            if split.holds is not False and arm.statements:
                self.block(arm.statements)
            guards_at_ends.append(flow.guard)
            if flow.guard is not split.holds:
                has_jumped = True
            flow.guard = split.fails
        if has_jumped:
            flow.rejoin(start, guards_at_ends)
        else:
            flow.guard = start

    def _iterate(
        self, statements: list[Any], *, names: dict[str, Any], breaks: list[_Jump]
    ) -> None:
        """Execute a loop's body once, and add the runs that break out of it to `breaks`."""
        self._budget.spend(_ITERATION_STEPS)
        start = self._flow.guard
        outer_jumps = self._jumps
        continues: list[_Jump] = []
        self._jumps = outer_jumps | {"break": breaks, "continue": continues}
        self.block(statements, names)
        self._land(start, continues)
        self._jumps = outer_jumps

    def _land(self, start: Any, jumps: list[_Jump]) -> None:
        """Go on with the runs that took these jumps, and with those that got here without one."""
        guards = [jump.guard for jump in jumps]
        guards.append(self._flow.guard)
        self._flow.rejoin(start, guards)

    def _loop_variable(self, kind: ScalarType | None, value: Any) -> Any:
        if kind is not None:
            return self._memory.allocate(kind, value)
        name = "int" if isinstance(value, int) else "float"
        return Variable(ScalarType(name), value)

    def _loop_values(self, node: Any) -> Iterable[Any]:
        if isinstance(node, ast.DiscreteSet):
            return [self._evaluator.value(item) for item in node.values]
        if isinstance(node, ast.RangeDefinition):
            return self._loop_range(node)
        place = self._evaluator.place(node)
        if not isinstance(place, list):
            raise InputError("a loop runs over a range, a set, a register or an array")
        self._budget.spend(len(place))
        return [self._memory.read(item) for item in place]

    def _loop_range(self, node: ast.RangeDefinition) -> range:
        if node.start is None or node.end is None:
            raise InputError("the range of a loop needs its start and its end")
        start = self._evaluator.integer(node.start, "a loop's range")
        end = self._evaluator.integer(node.end, "a loop's range")
        step = self._evaluator.step(node)
        iterations = (end - start) // step
        self._budget.check_room(iterations * _ITERATION_STEPS)
        return inclusive_range(start, end, step)


def _returned_value(returns: list[_Jump], *, reaches_end: bool) -> Any:
    """A subroutine's result in each run. It is None in those that reach the end of its body."""
    result = None
    if returns and not reaches_end:
        # The last `return` takes all the runs that are left, so its guard need not be tested.
        result = returns[-1].value
        returns = returns[:-1]
    for jump in returns:
        result = select(jump.guard, if_true=jump.value, if_false=result)
    return result


class Subroutines:
    """The subroutines and externs of a program, and the calls of them and of built-in functions."""

    def __init__(self, memory: Memory, evaluator: Evaluator, control: ControlFlow) -> None:
        self._memory = memory
        self._evaluator = evaluator
        self._control = control
        self._definitions: dict[str, Any] = {}

    def define(self, node: Any) -> None:
        """Record a `def` or an `extern`."""
        name = node.name.name
        if name in self._definitions:
            raise InputError(f"the subroutine '{plain(name)}' is already defined")
        self._definitions[name] = node

    def call(self, node: ast.FunctionCall) -> Any:
        """Execute a call, and return its result."""
        name = node.name.name
        definition = self._definitions.get(name)
        if isinstance(definition, ast.SubroutineDefinition):
            return self._call_subroutine(definition, node.arguments)
        if isinstance(definition, ast.ExternDeclaration):
            # An extern gets no qubits, so only its result can matter.
            for argument in node.arguments:
                self._evaluator.value(argument)
            return unknown(f"the state depends on the extern '{plain(name)}'; write it as a def")
        if name == "sizeof" and len(node.arguments) in (1, 2):
            return self._sizeof(*node.arguments)
        if name not in FUNCTIONS:
            raise InputError(f"the function '{plain(name)}' is not defined; a gate needs qubits")
        values = [self._evaluator.value(argument) for argument in node.arguments]
        return lift(FUNCTIONS[name], *values)

    def _call_subroutine(self, definition: ast.SubroutineDefinition, arguments: list[Any]) -> Any:
        parameters = definition.arguments
        if len(arguments) != len(parameters):
            wanted = counted(len(parameters), "argument")
            raise InputError(f"the subroutine '{plain(definition.name.name)}' takes {wanted}")
        names = {}
        for parameter, argument in zip(parameters, arguments, strict=True):
            names[parameter.name.name] = self._bind(parameter, argument)

        result = self._control.subroutine_body(definition.body, names)
        if definition.return_type is None or result is None:
            return None
        # Storing the result converts it to the declared type.
        stored = self._memory.allocate(self._signature_type(definition.return_type), result)
        return self._memory.read(stored)

    def _bind(self, parameter: Any, argument: Any) -> Any:
        """The place of a parameter. Qubits and arrays go by reference, and the rest by value."""
        if isinstance(parameter, ast.QuantumArgument):
            return self._bind_qubits(parameter, argument)
        if isinstance(parameter.type, ast.ArrayType):
            array = self._evaluator.place(argument)
            if not isinstance(array, list) or isinstance(array, BitRegister):
                raise InputError(f"the argument '{plain(parameter.name.name)}' takes an array")
            return array
        kind = self._signature_type(parameter.type)
        return self._memory.allocate(kind, self._evaluator.value(argument))

    def _bind_qubits(self, parameter: ast.QuantumArgument, argument: Any) -> Any:
        wires = self._evaluator.wires(argument)
        is_register = parameter.size is not None
        with self._memory.scope({}, call=True):  # A signature does not see the caller's names.
            size = self._evaluator.size(parameter.size, of="qubits") if is_register else 1
        if len(wires) != size:
            wanted = counted(size, "qubit")
            raise InputError(f"the argument '{plain(parameter.name.name)}' takes {wanted}")
        return wires if is_register else wires[0]

    def _signature_type(self, node: Any) -> ScalarType:
        with self._memory.scope({}, call=True):  # A signature does not see the caller's names.
            return self._evaluator.type(node)

    def _sizeof(self, array: Any, dimension: Any = None) -> int:
        shape = []
        place = self._evaluator.place(array)
        while isinstance(place, list):
            shape.append(len(place))
            place = place[0]
        axis = 0 if dimension is None else self._evaluator.integer(dimension, "a dimension")
        if not 0 <= axis < len(shape):
            raise InputError("sizeof takes an array, and one of its dimensions")
        return shape[axis]
