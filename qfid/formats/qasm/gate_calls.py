"""Gate definitions and gate calls."""

import math
import re
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
from openqasm3 import ast
from qiskit.circuit.library import StatePreparation

from qfid import limits
from qfid.compiler.size import check_width
from qfid.errors import InputError
from qfid.formats.qasm.blocks import GateBlock, PlacedGate, checked_block, modified, write_out
from qfid.formats.qasm.builder import CircuitBuilder
from qfid.formats.qasm.builtin_gates import GateFactory, GateLibrary
from qfid.formats.qasm.evaluator import Evaluator
from qfid.formats.qasm.formulas import Formula
from qfid.formats.qasm.memory import Memory, Wire, real_constant
from qfid.formats.qasm.parser import LabelledGate
from qfid.messages import check_limit, counted, plain

_PREPARATION = re.compile(r"state_preparation(?P<inverse>_dg)?(?:_\d+)?")
_NORM_TOLERANCE = 1e-6
_PART_STEPS = 4
_EXPANSION_STEPS = 8
_LABEL_CHARACTER_STEPS = 1 / 4


class _DefinedGate(NamedTuple):
    """A gate that the program defines. The definitions are numbered in order."""

    number: int
    factory: GateFactory


class _Modifiers(NamedTuple):
    """The value that each control must have, and the powers in the order in which they apply."""

    controls: Sequence[bool]
    powers: Sequence[Any]


_NO_MODIFIERS = _Modifiers(controls=(), powers=())


class GateCalls:
    """The gates that a program can call. `run` executes the statements of a definition."""

    def __init__(
        self,
        library: GateLibrary,
        memory: Memory,
        evaluator: Evaluator,
        builder: CircuitBuilder,
        *,
        run: Callable[[list[Any]], None],
    ) -> None:
        self.library = library
        self.opaque: set[str] = set()
        self._memory = memory
        self._evaluator = evaluator
        self._builder = builder
        self._run = run
        self._flow = builder.flow
        self._budget = builder.flow.budget
        self._defined: dict[str, _DefinedGate] = {}
        self._visible_definitions = math.inf  # A definition sees only those before it.
        self._parts: list[PlacedGate] | None = None  # Those of the definition being expanded.

    def define(self, node: ast.QuantumGateDefinition) -> None:
        """Record a definition. It is expanded when it is called, once for each set of angles."""
        name = node.name.name
        number = len(self._defined)
        check_limit(number + 1, limits.MAX_DEFINITIONS, "gate definitions", "save it as QPY")
        if name in self._defined:
            raise InputError(f"the gate '{plain(name)}' is already defined")
        parameters = [parameter.name for parameter in node.arguments + node.qubits]
        if len(set(parameters)) < len(parameters):
            raise InputError("two arguments of the gate have the same name")

        blocks: dict[tuple[float, ...], GateBlock] = {}

        def build(*angles: float) -> GateBlock:
            if angles not in blocks:
                blocks[angles] = self._expand(node, angles, number=number)
            return blocks[angles]

        factory = GateFactory(angles=len(node.arguments), qubits=len(node.qubits), build=build)
        self._defined[name] = _DefinedGate(number, factory)

    def builtin(self, name: str) -> GateFactory | None:
        """The library's gate of this name, unless the program defines its own."""
        if name in self._defined:
            return None
        return self.library.get(name)

    def call(self, node: ast.QuantumGate) -> None:
        """Execute a call of a gate."""
        name = node.name.name
        operands = [self._evaluator.wires(operand) for operand in node.qubits]
        if name in self.opaque and name.startswith("save_"):  # Aer's, which only look.
            return
        factory = self._find(name)

        self._evaluator.dropped_remainder = False
        angles = [self._evaluator.value(argument) for argument in node.arguments]
        modifiers = self._modifiers(node.modifiers) if node.modifiers else _NO_MODIFIERS
        if self._evaluator.dropped_remainder:
            self._budget.notice("OpenQASM 3 divides integers without a remainder, so 1/2 is 0")

        width = factory.qubits + len(modifiers.controls)
        if factory.qubits == 0:  # A global phase may name the qubits that it is on.
            operands = operands[:width]
        if len(angles) != factory.angles or len(operands) != width:
            raise InputError(
                f"the gate '{plain(name)}' takes {counted(factory.angles, 'angle')} and "
                f"{counted(width, 'qubit')} here, but has {len(angles)} and {len(operands)}"
            )
        labels = node.labels if isinstance(node, LabelledGate) else ""
        self._budget.spend(len(operands) + len(labels) * _LABEL_CHARACTER_STEPS)

        for numbers in self._cases([*angles, *modifiers.powers]):
            gate = self._build(node, factory, numbers, modifiers.controls)
            self.apply(gate, operands)

    def apply(self, gate: Any, operands: Sequence[Sequence[int]]) -> None:
        """Apply a gate to its qubits, or once for each index of its registers.

        The gate goes into the definition that is being expanded, or else into the circuit.
        """
        sizes = [len(operand) for operand in operands]
        repeats = max(sizes) if sizes else 1
        if repeats > 1 and any(1 < size < repeats for size in sizes):
            raise InputError("the registers of a gate must have the same size")
        if self._parts is None:
            gates_each = gate.size if isinstance(gate, GateBlock) else 1
            self._builder.reserve(repeats * gates_each)

        for index in range(repeats):
            # A single qubit takes part in every repeat.
            wires = [operand[index % len(operand)] for operand in operands]
            if len(set(wires)) < len(wires):
                raise InputError("a gate cannot take the same qubit twice")
            if self._parts is not None:
                self._budget.spend(_PART_STEPS)
                self._parts.append((gate, wires))
                continue
            phase = write_out(gate, wires, self._builder.append, self._budget)
            if phase:
                self._builder.add_phase(phase)

    def _find(self, name: str) -> GateFactory:
        defined = self._defined.get(name)
        if defined is not None and defined.number < self._visible_definitions:
            return defined.factory
        if name in self.library:
            return self.library[name]
        fault = "has no definition in gates" if name in self.opaque else "is not defined"
        raise InputError(f"the gate '{plain(name)}' {fault}; define it or remove it")

    def _modifiers(self, nodes: list[ast.QuantumGateModifier]) -> _Modifiers:
        self._budget.spend(len(nodes))
        controls = []
        powers = []
        for node in nodes:
            word = node.modifier.name
            if word == "inv":
                if node.argument is not None:
                    raise InputError("inv takes no argument")
                powers.append(-1)
            elif word == "pow":
                powers.append(self._evaluator.value(node.argument))
            else:
                count = 1
                if node.argument is not None:
                    count = self._evaluator.size(node.argument, of="controls")
                control_value = word == "ctrl"  # The other word is `negctrl`.
                controls += [control_value] * count
                check_width(len(controls), "controls")
        powers.reverse()  # The modifier nearest to the gate applies first.
        return _Modifiers(controls=controls, powers=powers)

    def _cases(self, numbers: list[Any]) -> Iterable[Sequence[Any]]:
        """The values that a call's numbers can take: several, if they depend on a measurement."""
        for number in numbers:
            if isinstance(number, Formula):
                return self._flow.combinations(numbers)
        return [numbers]

    def _build(
        self,
        node: ast.QuantumGate,
        factory: GateFactory,
        numbers: Sequence[Any],
        controls: Sequence[bool],
    ) -> Any:
        """The gate of a call, with its modifiers. `numbers` are its angles and then its powers."""
        reals = [_as_real(number) for number in numbers]
        angles = reals[: factory.angles]
        gate = _state_preparation(node, factory.qubits)
        if gate is None:
            gate = factory.build(*angles)
        if not node.modifiers:
            return gate
        powers = reals[factory.angles :]
        return modified(gate, self._budget, width=factory.qubits, powers=powers, controls=controls)

    def _expand(
        self, node: ast.QuantumGateDefinition, angles: Sequence[float], *, number: int
    ) -> GateBlock:
        """The block that definition `number` makes with these angles."""
        names: dict[str, Any] = {}
        for parameter, angle in zip(node.arguments, angles, strict=True):
            names[parameter.name] = real_constant(angle)
        for index, qubit in enumerate(node.qubits):
            names[qubit.name] = Wire(index)

        outer_parts = self._parts
        outer_visible = self._visible_definitions
        was_in_gate = self._memory.in_gate
        outer_guard = self._flow.guard
        outer_line = self._budget.line

        parts: list[PlacedGate] = []
        self._parts = parts
        self._visible_definitions = number
        self._memory.in_gate = True
        self._flow.guard = True  # The block is reused, whatever the guard of this call.
        self._budget.spend(_EXPANSION_STEPS + len(names))
        with self._memory.scope(names, call=True):
            self._run(node.body)

        self._parts = outer_parts
        self._visible_definitions = outer_visible
        self._memory.in_gate = was_in_gate
        self._flow.guard = outer_guard
        self._budget.line = outer_line
        return checked_block(parts)


def _as_real(value: Any) -> float:
    if not isinstance(value, complex | list | None):
        number = float(value)
        if math.isfinite(number):
            return number
    raise InputError("an angle or a power must be a real and finite number")


def _state_preparation(node: ast.QuantumGate, width: int) -> StatePreparation | None:
    """Qiskit's `prepare_state`, rebuilt from its amplitudes, or None for any other call.

    The gates that Qiskit exports beside the amplitudes can be wrong.
    """
    if not isinstance(node, LabelledGate):
        return None
    name = _PREPARATION.fullmatch(node.name.name)
    if not name:
        return None
    labels = node.labels.replace(" ", "").split(",")
    try:
        amplitudes = np.array([complex(label) for label in labels])
    except ValueError:  # The state has a name, such as `+`.
        return None
    if len(amplitudes) != 2**width:
        return None
    norm = math.hypot(*abs(amplitudes))
    is_normalised = abs(norm - 1) < _NORM_TOLERANCE
    if not is_normalised:
        return None
    return StatePreparation(amplitudes / norm, inverse=bool(name["inverse"]))
