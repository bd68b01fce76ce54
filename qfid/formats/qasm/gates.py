"""Gate definitions and gate calls."""

import math
import re
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from openqasm3 import ast
from qiskit.circuit.library import StatePreparation

from qfid import limits
from qfid.compiler.size import check_width
from qfid.errors import InputError
from qfid.formats.qasm.blocks import Block, Part, defined, modified, write_out
from qfid.formats.qasm.builder import Builder
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.library import Builtin, Library
from qfid.formats.qasm.memory import Cell, Memory, Wire
from qfid.formats.qasm.parser import LabelledGate
from qfid.formats.qasm.pending import Pending
from qfid.formats.qasm.values import Type
from qfid.messages import check_limit, counted, plain

_PREPARATION = re.compile(r"state_preparation(_dg)?(?:_\d+)?")
_PART_STEPS = 4


class Gates:
    """`run` executes the statements of a definition."""

    def __init__(
        self,
        library: Library,
        memory: Memory,
        evaluator: Evaluator,
        builder: Builder,
        run: Callable[[list[Any]], None],
    ) -> None:
        self.library = library
        self.opaque: set[str] = set()
        self._memory, self._evaluator, self._builder, self._run = memory, evaluator, builder, run
        self._flow, self._budget = builder.flow, builder.flow.budget
        self._defined: dict[str, tuple[int, Builtin]] = {}
        self._visible = math.inf  # A definition sees only those before it.
        self._parts: list[Part] | None = None  # Those of the definition being evaluated.

    def define(self, node: ast.QuantumGateDefinition) -> None:
        number, names = len(self._defined), [each.name for each in node.arguments + node.qubits]
        check_limit(number + 1, limits.MAX_DEFINITIONS, "gate definitions", "save it as QPY")
        if node.name.name in self._defined:
            raise InputError(f"the gate '{plain(node.name.name)}' is already defined")
        if len(set(names)) < len(names):
            raise InputError("two arguments of the gate have the same name")
        blocks: dict[tuple[float, ...], Block] = {}

        def build(*angles: float) -> Block:
            if angles not in blocks:
                cells = [Cell(Type("float"), angle, constant=True) for angle in angles]
                places = [*cells, *map(Wire, range(len(node.qubits)))]
                blocks[angles] = self._expand(node, dict(zip(names, places, strict=True)), number)
            return blocks[angles]

        self._defined[node.name.name] = (
            number,
            Builtin(len(node.arguments), len(node.qubits), build),
        )

    def call(self, node: ast.QuantumGate) -> None:
        name, evaluator = node.name.name, self._evaluator
        operands = [evaluator.wires(operand) for operand in node.qubits]
        if name in self.opaque and name.startswith("save_"):  # Aer's, which only look.
            return
        gate = self._find(name)
        evaluator.truncated = False
        numbers = [evaluator.value(argument) for argument in node.arguments]
        controls, powers = self._modifiers(node.modifiers) if node.modifiers else ((), ())
        if evaluator.truncated:
            self._budget.notice("OpenQASM 3 divides integers without a remainder, so 1/2 is 0")
        if gate.qubits == 0:  # A global phase may name the qubits that it is on.
            del operands[len(controls) :]
        if len(numbers) != gate.angles or len(operands) != gate.qubits + len(controls):
            raise InputError(
                f"the gate '{plain(name)}' takes {counted(gate.angles, 'angle')} and "
                f"{counted(gate.qubits + len(controls), 'qubit')} here, but has {len(numbers)} and "
                f"{len(operands)}"
            )
        numbers += powers
        self._budget.spend(len(operands) + len(getattr(node, "labels", "")) / 4)
        pending = any(isinstance(number, Pending) for number in numbers)
        for case in self._flow.each(numbers) if pending else [numbers]:
            reals = [_real(number) for number in case]
            built = _preparation(node, gate.qubits) or gate.build(*reals[: gate.angles])
            if node.modifiers:
                built = modified(built, gate.qubits, reals[gate.angles :], controls, self._budget)
            self.apply(built, operands)

    def apply(self, gate: Any, operands: Sequence[Sequence[int]]) -> None:
        """Apply a gate to its qubits, or once for each index of its registers."""
        repeats = max(map(len, operands), default=1)
        if repeats > 1 and any(1 < len(operand) < repeats for operand in operands):
            raise InputError("the registers of a gate must have the same size")
        if self._parts is None:
            self._builder.count(repeats * (gate.size if isinstance(gate, Block) else 1))
        for index in range(repeats):
            wires = [operand[index % len(operand)] for operand in operands]
            if len(set(wires)) < len(wires):
                raise InputError("a gate cannot take the same qubit twice")
            if self._parts is not None:
                self._budget.spend(_PART_STEPS)
                self._parts.append((gate, wires))
            elif phase := write_out(gate, wires, self._builder.append, self._budget):
                self._builder.add_phase(phase)

    def builtin(self, name: str) -> Builtin | None:
        """The library's gate, unless the program has its own."""
        return None if name in self._defined else self.library.get(name)

    def _find(self, name: str) -> Builtin:
        if name in self._defined and self._defined[name][0] < self._visible:
            return self._defined[name][1]
        if name in self.library:
            return self.library[name]
        fault = "has no definition in gates" if name in self.opaque else "is not defined"
        raise InputError(f"the gate '{plain(name)}' {fault}; define it or remove it")

    def _modifiers(self, modifiers: list[Any]) -> tuple[list[bool], list[Any]]:
        """The values of the controls, and the powers in the order in which they apply."""
        self._budget.spend(len(modifiers))
        controls, powers = [], []
        for modifier in modifiers:
            name, argument = modifier.modifier.name, modifier.argument
            if name == "inv" and argument is not None:
                raise InputError("inv takes no argument")
            if name in ("inv", "pow"):
                powers.append(-1 if name == "inv" else self._evaluator.value(argument))
            else:
                count = 1 if argument is None else self._evaluator.size(argument, "controls")
                controls += [name == "ctrl"] * count
                check_width(len(controls), "controls")
        return controls, powers[::-1]

    def _expand(self, node: Any, names: dict[str, Any], number: int) -> Block:
        memory, flow = self._memory, self._flow
        outer = self._parts, self._visible, memory.in_gate, flow.guard, self._budget.line
        parts: list[Part] = []
        self._parts, self._visible, memory.in_gate, flow.guard = parts, number, True, True
        self._budget.spend(len(names) + 2 * _PART_STEPS)
        with memory.scope(names, call=True):
            self._run(node.body)
        self._parts, self._visible, memory.in_gate, flow.guard, self._budget.line = outer
        return defined(parts)


def _real(value: Any) -> float:
    if isinstance(value, complex | list | None) or not math.isfinite(number := float(value)):
        raise InputError("an angle or a power must be a real and finite number")
    return number


def _preparation(node: ast.QuantumGate, qubits: int) -> StatePreparation | None:
    """Qiskit's `prepare_state`, from its amplitudes: the gates beside them can be wrong."""
    if not isinstance(node, LabelledGate) or not (name := _PREPARATION.fullmatch(node.name.name)):
        return None
    try:
        vector = np.array([complex(text.replace(" ", "")) for text in node.labels.split(",")])
    except ValueError:  # The state has a name, such as `+`.
        return None
    if len(vector) != 2**qubits or not abs((norm := math.hypot(*abs(vector))) - 1) < 1e-6:
        return None
    return StatePreparation(vector / norm, inverse=bool(name[1]))
