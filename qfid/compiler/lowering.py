"""Turn a user's circuit into `u` and `cx` gates that prepare the same state.

Qiskit's transpiler is not used. It knows gates by name, borrows idle qubits, turns swaps into
layout and drops small rotations; here every operation is expanded by its own definition.
"""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit import circuit as qc
from qiskit.circuit.library import Isometry, PauliEvolutionGate, StatePreparation, UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, Kraus, Operator

from qfid.compiler.conditions import Conditional, patterns
from qfid.compiler.recorder import Recorder
from qfid.compiler.size import check_nesting, check_size
from qfid.compiler.synthesis import implements, isometry
from qfid.compiler.wires import System, dropped_phases, locate, prune
from qfid.errors import InputError
from qfid.messages import counted, plain
from qfid.simulation.steps import Step, assemble, circuit_steps, gate_steps, inverted, moved


def lower(
    circuit: QuantumCircuit, system: System, *, unitary: bool
) -> tuple[QuantumCircuit, tuple[int, ...], list[str]]:
    """The lowered circuit, the system's qubits in it, and notices of what was done.

    With `unitary`, resets and channels are dilated; otherwise they stay.
    """
    places, notices = locate(circuit, system)
    recorder = Recorder(circuit.num_qubits, unitary=unitary)
    expander = _Expander(recorder)
    try:
        check_size(circuit)
        expander.circuit(circuit, range(circuit.num_qubits), range(circuit.num_clbits))
    except (QiskitError, ArithmeticError) as error:
        raise InputError(f"Qiskit cannot expand the circuit: {plain(error, 200)}") from error
    steps, kept = prune(recorder.steps, places)
    lowered = assemble(steps, len(kept))

    added = sum(qubit >= circuit.num_qubits for qubit in kept)
    if system is None:
        pure = len(kept) == len(places) and lowered.count_ops().keys() <= {"u", "cx"}
        state = "is pure, on" if pure else "is on"
        notices.append(f"no system named, so the state {state} all {counted(len(places), 'qubit')}")
    if final := recorder.final_measurements:
        notices.append(f"took the state before {counted(final, 'final measurement')}")
        notices += dropped_phases(circuit)
    if added:
        notices.append(f"added {counted(added, 'qubit')} to hold measurements, resets or noise")
    if dropped := circuit.num_qubits + added - len(kept):
        notices.append(f"left out {counted(dropped, 'qubit')} that cannot influence the system")
    if expander.trotterised:
        notices.append("expanded a PauliEvolutionGate by its product formula, as a device would")
    index = {qubit: position for position, qubit in enumerate(kept)}
    return lowered, tuple(index[qubit] for qubit in places), notices


class _Expander:
    """Walks through definitions and control flow, and tells a recorder what it finds."""

    def __init__(self, recorder: Recorder, depth: int = 0) -> None:
        self.recorder = recorder
        self.trotterised = False
        self._depth = depth
        self._errors: dict[str, list[np.ndarray]] = {}

    def circuit(self, circuit: QuantumCircuit, qubits: Sequence[int], bits: Sequence[int]) -> None:
        check_nesting(self._depth)
        self._depth += 1
        wires = dict(zip([*circuit.qubits, *circuit.clbits], [*qubits, *bits], strict=True))
        if phase := _number(circuit.global_phase):
            self.recorder.apply([Step("phase", (), phase)])
        for instruction in circuit.data:
            targets = tuple([wires[qubit] for qubit in instruction.qubits])
            if instruction.is_standard_gate():
                self._standard(instruction, targets)
            elif instruction.is_control_flow():
                self._control_flow(instruction, wires)
            else:
                clbits = [wires[bit] for bit in instruction.clbits]
                self._operation(instruction.operation, targets, clbits)
        self._depth -= 1

    def _standard(self, instruction: qc.CircuitInstruction, qubits: tuple[int, ...]) -> None:
        for parameter in instruction.params:
            _number(parameter)
        if instruction.name == "cx":
            self.recorder.apply([Step("cx", qubits)])
        elif len(qubits) == 1:
            self.recorder.apply([Step("u", qubits, instruction.matrix)])
        else:
            self.recorder.apply(gate_steps(instruction.operation, qubits))

    def _operation(self, operation: Any, qubits: Sequence[int], bits: Sequence[int]) -> None:
        recorder = self.recorder
        if isinstance(operation, qc.Barrier | qc.Delay) or _is_aer_save(operation):
            pass
        elif isinstance(operation, qc.Measure):
            recorder.measure(qubits[0], bits[0])
        elif isinstance(operation, qc.Reset):
            recorder.reset(qubits[0])
        elif isinstance(operation, Conditional):
            places = dict(zip(operation.bits, bits, strict=True))
            placed = [{places[bit]: each[bit] for bit in each} for each in operation.patterns]
            with recorder.when(recorder.flag(placed, negated=operation.negated)):
                self.circuit(operation.body, qubits, bits[: operation.body.num_clbits])
        elif isinstance(operation, qc.AnnotatedOperation):
            recorder.apply(moved(self._annotated(operation), qubits))
        elif isinstance(operation, qc.ControlledGate) and _prepares(operation.base_gate):
            # Its definition has Qiskit's unverified state preparation built in.
            control = qc.ControlModifier(operation.num_ctrl_qubits, operation.ctrl_state)
            self._operation(qc.AnnotatedOperation(operation.base_gate, control), qubits, bits)
        elif isinstance(operation, Clifford):
            self.circuit(operation.to_circuit(), qubits, bits)
        elif isinstance(operation, UnitaryGate):
            recorder.apply(moved(_matrix_steps(operation), qubits))
        elif (columns := _promised_columns(operation)) is not None:
            recorder.apply(moved(_isometry(operation, columns, recorder.are_zero(qubits)), qubits))
        elif (error := getattr(operation, "_quantum_error", None)) is not None:
            if error.id not in self._errors:  # Its definition would convert it anew at each use.
                self._errors[error.id] = Kraus(error).data
            recorder.channel(self._errors[error.id], qubits)
        elif getattr(operation, "definition", None) is not None:
            self.trotterised |= isinstance(operation, PauliEvolutionGate)
            self.circuit(operation.definition, qubits, bits)
        elif operation.name == "kraus":
            recorder.channel(operation.params, qubits)
        elif hasattr(operation, "__array__"):
            recorder.apply(moved(_matrix_steps(operation), qubits))
        else:
            raise InputError(
                f"the instruction '{plain(operation.name)}' has no definition in gates; "
                "define it or remove it"
            )

    def _annotated(self, operation: qc.AnnotatedOperation) -> list[Step]:
        width = operation.base_op.num_qubits
        inner = _Expander(Recorder(width, unitary=False), self._depth + 1)
        inner.recorder.forget_start()
        inner._operation(operation.base_op, range(width), ())
        steps = inner.recorder.steps
        if any(step.name in ("reset", "kraus") for step in steps):
            raise InputError("only gates can be controlled, inverted or raised to a power")
        for modifier in operation.modifiers:
            if isinstance(modifier, qc.ControlModifier):
                controls, base = modifier.num_ctrl_qubits, assemble(steps, width).to_gate()
                gate = base.control(controls, ctrl_state=modifier.ctrl_state, annotated=False)
                width += controls
                steps = list(circuit_steps(gate.definition, range(width)))
            elif isinstance(modifier, qc.InverseModifier):
                steps = inverted(steps)
            elif modifier.power % 1:
                steps = isometry(Operator(assemble(steps, width)).power(modifier.power).data)
            else:
                steps = (inverted(steps) if modifier.power < 0 else steps) * abs(
                    int(modifier.power)
                )
        return steps

    def _control_flow(self, instruction: qc.CircuitInstruction, wires: dict[Any, int]) -> None:
        operation = instruction.operation
        qubits = [wires[qubit] for qubit in instruction.qubits]
        bits = [wires[bit] for bit in instruction.clbits]

        def flag(target: Any, values: Sequence[int], negated: bool) -> int:
            found = patterns(target, values)
            placed = [{wires[bit]: value for bit, value in each.items()} for each in found]
            return self.recorder.flag(placed, negated=negated)

        if isinstance(operation, qc.BoxOp):
            self.circuit(operation.body, qubits, bits)
        elif isinstance(operation, qc.ForLoopOp) and isinstance(operation.params[0], range | tuple):
            values, variable, body = operation.params
            for value in values:
                bound = body.assign_parameters({variable: value}) if _uses(body, variable) else body
                self.circuit(bound, qubits, bits)
        elif isinstance(operation, qc.IfElseOp | qc.SwitchCaseOp):
            # All flags come first, because a branch may overwrite the bits that they read.
            branches = [(flag(*test), block) for test, block in _branches(operation)]
            for qubit, block in branches:
                with self.recorder.when(qubit):
                    self.circuit(block, qubits, bits)
        else:
            raise InputError(
                f"'{plain(operation.name)}' makes the circuit's length depend on the run; "
                "write a fixed number of rounds, each under if_test"
            )


def _branches(operation: qc.ControlFlowOp) -> list[tuple[tuple[Any, list[int], bool], Any]]:
    """Each block with its test: a target, values, and whether it must take none of them."""
    if isinstance(operation, qc.IfElseOp):
        condition = operation.condition
        target, value = condition if isinstance(condition, tuple) else (condition, 1)
        return [((target, [value], bool(i)), block) for i, block in enumerate(operation.blocks)]
    branches = []
    earlier: list[int] = []
    for values, block in operation.cases_specifier():
        default = qc.CASE_DEFAULT in values
        branches.append(((operation.target, earlier if default else list(values), default), block))
        earlier = [*earlier, *values]
    return branches


def _uses(body: QuantumCircuit, variable: Any) -> bool:
    return isinstance(variable, qc.Parameter) and body.has_parameter(variable)


def _number(parameter: Any) -> float:
    if unbound := getattr(parameter, "parameters", None):
        names = plain(", ".join(sorted(each.name for each in unbound)))
        raise InputError(
            f"the circuit has unbound parameters ({names}); give them values, in Qiskit with "
            "assign_parameters"
        )
    value = complex(parameter)
    if value.imag or not math.isfinite(value.real):
        raise InputError(f"the circuit has the angle {parameter}; angles must be real and finite")
    return value.real


def _is_aer_save(operation: qc.Operation) -> bool:
    # QPY keeps only the name. Aer's `set_…` instructions are different: they change the state.
    named = operation.name.startswith("save_") and not isinstance(operation, qc.Gate)
    return named and getattr(operation, "definition", None) is None


def _matrix_steps(gate: qc.Gate) -> list[Step]:
    matrix = np.asarray(gate, dtype=complex)
    if not np.allclose(matrix.conj().T @ matrix, np.eye(2**gate.num_qubits), atol=1e-6):
        raise InputError(f"the matrix of gate '{plain(gate.name)}' is not unitary; correct it")
    left, _, right = np.linalg.svd(matrix)
    return isometry(left @ right)


def _promised_columns(operation: qc.Operation) -> np.ndarray | None:
    """The first columns of a gate's unitary, if it is specified by those alone."""
    if isinstance(operation, StatePreparation) and len(operation.params) == 2**operation.num_qubits:
        vector = np.array(operation.params, dtype=complex)[:, None]
        return vector / np.linalg.norm(vector)
    if isinstance(operation, Isometry) and len(operation.params[0]) == 2**operation.num_qubits:
        left, _, right = np.linalg.svd(operation.params[0], full_matrices=False)
        return left @ right
    return None


def _prepares(gate: qc.Gate) -> bool:
    """Whether a gate is or contains one that is specified by its first columns."""
    if isinstance(gate, StatePreparation | Isometry):
        return True
    if isinstance(gate, qc.ControlledGate):
        return _prepares(gate.base_gate)
    inside = gate.definition.data if type(gate) is qc.Gate and gate.definition is not None else ()
    return any(not each.is_standard_gate() and _prepares(each.operation) for each in inside)


def _isometry(operation: qc.Instruction, columns: np.ndarray, on_zeros: bool) -> list[Step]:
    """Qiskit's own gates where the other columns can matter and the first are right, else ours."""
    backwards = operation.name.endswith("_dg")
    if backwards or not on_zeros:
        steps = list(circuit_steps(operation.definition, range(operation.num_qubits)))
        if implements(inverted(steps) if backwards else steps, columns):
            return steps
    return inverted(isometry(columns)) if backwards else isometry(columns)
