"""Calls of subroutines, externs and built-in functions."""

from typing import Any

from openqasm3 import ast

from qfid.errors import InputError
from qfid.formats.qasm.control import Control
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.memory import Bits, Memory
from qfid.formats.qasm.pending import lift, unknown
from qfid.formats.qasm.values import FUNCTIONS
from qfid.messages import counted, plain


class Subroutines:
    def __init__(self, memory: Memory, evaluator: Evaluator, control: Control) -> None:
        self._memory, self._evaluator, self._control = memory, evaluator, control
        self._defined: dict[str, Any] = {}

    def define(self, node: Any) -> None:
        if self._defined.setdefault(node.name.name, node) is not node:
            raise InputError(f"the subroutine '{plain(node.name.name)}' is already defined")

    def call(self, node: ast.FunctionCall) -> Any:
        name, evaluator = node.name.name, self._evaluator
        if isinstance(definition := self._defined.get(name), ast.SubroutineDefinition):
            return self._run(definition, node.arguments)
        if definition is not None:  # It gets no qubits, so only its result can matter.
            for argument in node.arguments:
                evaluator.value(argument)
            return unknown(f"the state depends on the extern '{plain(name)}'; write it as a def")
        if name == "sizeof" and len(node.arguments) in (1, 2):
            return self._size(*node.arguments)
        if name not in FUNCTIONS:
            raise InputError(f"the function '{plain(name)}' is not defined; a gate needs qubits")
        return lift(FUNCTIONS[name], *map(evaluator.value, node.arguments))

    def _run(self, definition: ast.SubroutineDefinition, arguments: list[Any]) -> Any:
        if len(arguments) != len(definition.arguments):
            wanted = counted(len(definition.arguments), "argument")
            raise InputError(f"the subroutine '{plain(definition.name.name)}' takes {wanted}")
        pairs = zip(definition.arguments, arguments, strict=True)
        names = {parameter.name.name: self._bind(parameter, node) for parameter, node in pairs}
        result = self._control.subroutine(definition.body, names)
        if definition.return_type is None or result is None:
            return None
        return self._memory.read(
            self._memory.allocate(self._type(definition.return_type), [], result)
        )

    def _bind(self, parameter: Any, node: Any) -> Any:
        """Qubits and arrays are passed by reference, and the rest by value."""
        evaluator = self._evaluator
        if isinstance(parameter, ast.QuantumArgument):
            wires = evaluator.wires(node)
            with self._memory.scope({}, call=True):
                size = parameter.size and evaluator.size(parameter.size, "qubits")
            if len(wires) != (size or 1):
                wanted = counted(size or 1, "qubit")
                raise InputError(f"the argument '{plain(parameter.name.name)}' takes {wanted}")
            return wires if size else wires[0]
        if not isinstance(parameter.type, ast.ArrayType):
            return self._memory.allocate(self._type(parameter.type), [], evaluator.value(node))
        if not isinstance(array := evaluator.place(node), list) or isinstance(array, Bits):
            raise InputError(f"the argument '{plain(parameter.name.name)}' takes an array")
        return array

    def _type(self, node: Any) -> Any:
        with self._memory.scope({}, call=True):  # A signature does not see the caller's names.
            return self._evaluator.type(node)

    def _size(self, array: Any, dimension: Any = None) -> int:
        shape, place = [], self._evaluator.place(array)
        while isinstance(place, list):
            shape.append(len(place))
            place = place[0]
        axis = 0 if dimension is None else self._evaluator.integer(dimension, "a dimension")
        if not 0 <= axis < len(shape):
            raise InputError("sizeof takes an array, and one of its dimensions")
        return shape[axis]
