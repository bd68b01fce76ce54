"""Turn a user's circuit into `u` and `cx` gates that prepare the same state.

Qiskit's transpiler is not used. It knows gates by name, borrows idle qubits, turns swaps into
layout and drops small rotations; here every operation is expanded by its own definition.
"""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from qiskit import QuantumCircuit
from qiskit import circuit as qc
from qiskit.circuit.library import PauliEvolutionGate, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Kraus, Operator

from qfid.compiler.conditions import Conditional, Pattern, patterns
from qfid.compiler.matrix_gates import (
    contains_isometry,
    first_columns,
    isometry_steps,
    unitary_steps,
)
from qfid.compiler.recorder import Recorder
from qfid.compiler.size import check_nesting, check_size
from qfid.compiler.synthesis import isometry
from qfid.compiler.wires import System, dropped_phases, locate, prune
from qfid.errors import InputError
from qfid.messages import counted, plain
from qfid.simulation.steps import Step, assemble, circuit_steps, gate_steps, inverted, moved

_MAX_QUOTED_ERROR = 200  # characters


class Lowered(NamedTuple):
    """A lowered circuit, the system's qubits in it, and notices of what was done."""

    circuit: QuantumCircuit
    system: tuple[int, ...]
    notices: list[str]


def lower(circuit: QuantumCircuit, system: System, *, unitary: bool) -> Lowered:
    """The circuit in elementary gates, without the qubits that cannot influence the system.

    With `unitary`, resets and channels are dilated; otherwise they stay.
    """
    places, notices = locate(circuit, system)
    recorder = Recorder(circuit.num_qubits, unitary=unitary)
    expander = _Expander(recorder)
    try:
        check_size(circuit)
        expander.add_circuit(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    except (QiskitError, ArithmeticError) as error:
        cause = plain(error, _MAX_QUOTED_ERROR)
        raise InputError(f"Qiskit cannot expand the circuit: {cause}") from error
    steps, kept = prune(recorder.steps, places)
    lowered = assemble(steps, len(kept))

    if system is None:
        notices.append(_whole_system_notice(lowered, len(places)))
    if recorder.final_measurements:
        measurements = counted(recorder.final_measurements, "final measurement")
        notices.append(f"took the state before {measurements}")
        notices += dropped_phases(circuit)
    notices += _width_notices(circuit.num_qubits, kept)
    if expander.trotterised:
        notices.append("expanded a PauliEvolutionGate by its product formula, as a device would")
    new_index = {qubit: index for index, qubit in enumerate(kept)}
    return Lowered(lowered, tuple(new_index[qubit] for qubit in places), notices)


def _whole_system_notice(lowered: QuantumCircuit, qubits: int) -> str:
    is_pure = lowered.num_qubits == qubits and lowered.count_ops().keys() <= {"u", "cx"}
    state = "is pure, on" if is_pure else "is on"
    return f"no system named, so the state {state} all {counted(qubits, 'qubit')}"


def _width_notices(original_width: int, kept: list[int]) -> list[str]:
    """Notices of the qubits that were added, and of those that were left out."""
    added = sum(qubit >= original_width for qubit in kept)
    dropped = original_width + added - len(kept)
    notices = []
    if added:
        notices.append(f"added {counted(added, 'qubit')} to hold measurements, resets or noise")
    if dropped:
        notices.append(f"left out {counted(dropped, 'qubit')} that cannot influence the system")
    return notices


class _Case(NamedTuple):
    """A block that runs if `target` takes one of the values; with `negated`, if it takes none."""

    block: QuantumCircuit
    target: Any
    values: list[int]
    negated: bool


class _Expander:
    """Walks through definitions and control flow, and tells a recorder what it finds.

    Its methods take the recorder's indices of the qubits and bits that an operation acts on.

    Attributes:
        trotterised: Whether it has expanded a `PauliEvolutionGate`, which is only approximate.
    """

    def __init__(self, recorder: Recorder, *, depth: int = 0) -> None:
        self.trotterised = False
        self._recorder = recorder
        self._depth = depth
        self._kraus_by_error: dict[str, list[np.ndarray]] = {}

    def add_circuit(
        self, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]
    ) -> None:
        check_nesting(self._depth)
        self._depth += 1
        wires = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *bits], strict=True))
        phase = _checked_angle(circuit.global_phase)
        if phase:
            self._recorder.apply([Step("phase", (), phase)])
        for instruction in circuit.data:
            targets = tuple([wires[qubit] for qubit in instruction.qubits])
            if instruction.is_standard_gate():
                self._add_standard_gate(instruction, targets)
            elif instruction.is_control_flow():
                self._add_control_flow(instruction, wires)
            else:
                clbits = [wires[bit] for bit in instruction.clbits]
                self.add_operation(instruction.operation, targets, clbits)
        self._depth -= 1

    def add_operation(self, operation: Any, qubits: Sequence[int], bits: Sequence[int]) -> None:
        recorder = self._recorder
        if isinstance(operation, qc.Barrier | qc.Delay) or _is_aer_save(operation):
            pass
        elif isinstance(operation, qc.Measure):
            recorder.measure(qubits[0], bits[0])
        elif isinstance(operation, qc.Reset):
            recorder.reset(qubits[0])
        elif isinstance(operation, Conditional):
            self._add_conditional(operation, qubits, bits)
        elif isinstance(operation, qc.AnnotatedOperation):
            recorder.apply(moved(self._annotated_steps(operation), qubits))
        elif isinstance(operation, qc.ControlledGate) and contains_isometry(operation.base_gate):
            # Its definition has Qiskit's unverified state preparation built in.
            control = qc.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
            self.add_operation(qc.AnnotatedOperation(operation.base_gate, control), qubits, bits)
        elif isinstance(operation, Clifford):
            self.add_circuit(operation.to_circuit(), qubits, bits)
        elif isinstance(operation, UnitaryGate):
            recorder.apply(moved(unitary_steps(operation), qubits))
        else:
            self._add_by_content(operation, qubits, bits)

    def _add_by_content(self, operation: Any, qubits: Sequence[int], bits: Sequence[int]) -> None:
        """Add an operation by what it holds: columns, a channel, a definition or a matrix."""
        recorder = self._recorder
        columns = first_columns(operation)
        aer_error = getattr(operation, "_quantum_error", None)
        if columns is not None:
            steps = isometry_steps(operation, columns, on_zeros=recorder.are_zero(qubits))
            recorder.apply(moved(steps, qubits))
        elif aer_error is not None:
            # Its definition would convert it anew at each use.
            if aer_error.id not in self._kraus_by_error:
                self._kraus_by_error[aer_error.id] = Kraus(aer_error).data
            recorder.channel(self._kraus_by_error[aer_error.id], qubits)
        elif getattr(operation, "definition", None) is not None:
            if isinstance(operation, PauliEvolutionGate):
                self.trotterised = True
            self.add_circuit(operation.definition, qubits, bits)
        elif operation.name == "kraus":
            recorder.channel(operation.params, qubits)
        elif hasattr(operation, "__array__"):
            recorder.apply(moved(unitary_steps(operation), qubits))
        else:
            raise InputError(
                f"the instruction '{plain(operation.name)}' has no definition in gates; "
                "define it or remove it"
            )

    def _add_standard_gate(
        self, instruction: qc.CircuitInstruction, qubits: tuple[int, ...]
    ) -> None:
        for parameter in instruction.params:
            _checked_angle(parameter)
        if instruction.name == "cx":
            self._recorder.apply([Step("cx", qubits)])
        elif len(qubits) == 1:
            self._recorder.apply([Step("u", qubits, instruction.matrix)])
        else:
            self._recorder.apply(gate_steps(instruction.operation, qubits))

    def _annotated_steps(self, operation: qc.AnnotatedOperation) -> list[Step]:
        """The steps of a gate under controls, inverses and powers, on its own qubits."""
        width = operation.base_op.num_qubits
        recorder = Recorder(width, unitary=False)
        recorder.forget_start()
        expander = _Expander(recorder, depth=self._depth + 1)
        expander.add_operation(operation.base_op, qubits=range(width), bits=())
        steps = recorder.steps
        if any(step.name in ("reset", "kraus") for step in steps):
            raise InputError("only gates can be controlled, inverted or raised to a power")
        for modifier in operation.modifiers:
            if isinstance(modifier, qc.ControlModifier):
                steps = _under_controls(steps, width, modifier)
                width += modifier.num_ctrl_qubits
            elif isinstance(modifier, qc.InverseModifier):
                steps = inverted(steps)
            else:
                steps = _to_the_power(steps, width, modifier.power)
        return steps

    def _add_conditional(
        self, operation: Conditional, qubits: Sequence[int], bits: Sequence[int]
    ) -> None:
        wires = dict(zip(operation.bits, bits, strict=True))
        flag = self._flag(operation.patterns, wires, negated=operation.negated)
        with self._recorder.when(flag):
            self.add_circuit(operation.body, qubits, bits[: operation.body.num_clbits])

    def _add_control_flow(self, instruction: qc.CircuitInstruction, wires: dict[Any, int]) -> None:
        operation = instruction.operation
        qubits = [wires[qubit] for qubit in instruction.qubits]
        bits = [wires[bit] for bit in instruction.clbits]
        if isinstance(operation, qc.BoxOp):
            self.add_circuit(operation.body, qubits, bits)
        elif isinstance(operation, qc.ForLoopOp) and isinstance(operation.params[0], range | tuple):
            values, variable, body = operation.params
            for value in values:
                self.add_circuit(_with_value(body, variable, value), qubits, bits)
        elif isinstance(operation, qc.IfElseOp | qc.SwitchCaseOp):
            cases = _cases(operation)
            # All flags come first, because a block may overwrite the bits that they read.
            flags = []
            for case in cases:
                matches = patterns(case.target, case.values)
                flags.append(self._flag(matches, wires, negated=case.negated))
            for case, flag in zip(cases, flags, strict=True):
                with self._recorder.when(flag):
                    self.add_circuit(case.block, qubits, bits)
        else:
            raise InputError(
                f"'{plain(operation.name)}' makes the circuit's length depend on the run; "
                "write a fixed number of rounds, each under if_test"
            )

    def _flag(self, matches: Iterable[Pattern], wires: Mapping[Any, int], *, negated: bool) -> int:
        """A qubit that holds a condition. `wires` gives the recorder's index of each bit."""
        by_index = []
        for pattern in matches:
            by_index.append({wires[bit]: value for bit, value in pattern.items()})
        return self._recorder.flag(by_index, negated=negated)


def _under_controls(steps: list[Step], width: int, modifier: qc.ControlModifier) -> list[Step]:
    base = assemble(steps, width).to_gate()
    gate = base.control(modifier.num_ctrl_qubits, ctrl_state=modifier.ctrl_state, annotated=False)
    return list(circuit_steps(gate.definition, range(gate.num_qubits)))


def _to_the_power(steps: list[Step], width: int, power: float) -> list[Step]:
    if power % 1:
        operator = Operator(assemble(steps, width))
        return isometry(operator.power(power).data)
    if power < 0:
        steps = inverted(steps)
    return steps * abs(int(power))


def _cases(operation: qc.IfElseOp | qc.SwitchCaseOp) -> list[_Case]:
    """Each block of an `if` or a `switch`, with the condition under which it runs."""
    cases = []
    if isinstance(operation, qc.IfElseOp):
        condition = operation.condition
        target, value = condition if isinstance(condition, tuple) else (condition, 1)
        for index, block in enumerate(operation.blocks):
            cases.append(_Case(block, target, [value], negated=index > 0))
        return cases
    earlier_values: list[int] = []
    for values, block in operation.cases_specifier():
        if qc.CASE_DEFAULT in values:
            cases.append(_Case(block, operation.target, list(earlier_values), negated=True))
        else:
            cases.append(_Case(block, operation.target, list(values), negated=False))
        earlier_values += values
    return cases


def _with_value(body: QuantumCircuit, variable: Any, value: int) -> QuantumCircuit:
    """The body of a loop, for one value of its variable."""
    if isinstance(variable, qc.Parameter) and body.has_parameter(variable):
        return body.assign_parameters({variable: value})
    return body


def _checked_angle(parameter: Any) -> float:
    """The value of a gate's parameter, which must be bound, real and finite."""
    unbound = getattr(parameter, "parameters", None)
    if unbound:
        names = ", ".join(sorted(each.name for each in unbound))
        raise InputError(
            f"the circuit has unbound parameters ({plain(names)}), and perhaps more; give them all "
            "values, in Qiskit with assign_parameters"
        )
    value = complex(parameter)
    if value.imag or not math.isfinite(value.real):
        raise InputError(f"the circuit has the angle {parameter}; angles must be real and finite")
    return value.real


def _is_aer_save(operation: qc.Operation) -> bool:
    """Whether it is one of Aer's `save_…` instructions, of which QPY keeps only the name.

    Aer's `set_…` instructions are different: they change the state.
    """
    if not operation.name.startswith("save_") or isinstance(operation, qc.Gate):
        return False
    return getattr(operation, "definition", None) is None
