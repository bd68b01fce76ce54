"""An experiment in a device's own gates, and what the device's calibration data say about it."""

import math
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import InstructionProperties, Target, TranspilerError

from qfid.errors import RefusedError
from qfid.gates.composite import Qubits
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import flatten

_MAX_ATTEMPTS = 8
_GATES_OVER_ATTEMPTS = 60_000  # long circuits get fewer attempts


@dataclass(frozen=True)
class Transpiled:
    """Gates on the device's qubits, and the qubit from which each bit is then read."""

    body: QuantumCircuit
    measured: Qubits

    def circuit(self) -> QuantumCircuit:
        circuit = QuantumCircuit(self.body.num_qubits, len(self.measured))
        circuit.compose(self.body, inplace=True)
        circuit.measure(self.measured, circuit.clbits)
        return circuit

    @property
    def qubits(self) -> Qubits:
        return tuple(sorted({*self.measured, *qubits_used(self.body)}))

    @property
    def two_qubit_gates(self) -> int:
        return self.body.num_nonlocal_gates()


def transpiled(experiment: Experiment, target: Target | None, *, exact: bool) -> Transpiled:
    """Of several layouts and routings, the one most likely to run without an error.

    With `exact`, the optimisations that drop small rotations are left out. The same experiment
    and target always give the same circuit, so a preview shows what will run.
    """
    circuit = experiment.circuit(loops=False)
    if target is None:
        return _split(circuit)
    for name, what in (("kraus", "apply a noise channel"), ("reset", "reset a qubit")):
        if name in circuit.count_ops() and name not in target:
            raise RefusedError(f"the backend cannot {what}, as copies of these states need")
    attempts = 1 if exact else min(_MAX_ATTEMPTS, 1 + _GATES_OVER_ATTEMPTS // circuit.size())
    try:
        candidates = [
            transpile(
                circuit, target=target, optimization_level=1 if exact else 3, seed_transpiler=i
            )
            for i in range(attempts)
        ]
    except TranspilerError as error:
        raise RefusedError(f"the circuit does not fit the backend: {error.message}") from error
    return _split(
        max(candidates, key=lambda each: (survival(each, target), -each.num_nonlocal_gates()))
    )


def translate(body: QuantumCircuit, target: Target | None) -> QuantumCircuit:
    """The same gates on the same qubits, in the target's basis. Nothing cancels."""
    if target is None:
        return body
    layout = list(range(body.num_qubits))
    return transpile(body, target=target, optimization_level=0, initial_layout=layout)


class Translator:
    """Like `translate`, for many circuits: a gate that the target has is not touched at all."""

    def __init__(self, target: Target | None) -> None:
        self._target = target
        self._known: dict[Any, list[tuple[CircuitInstruction, Qubits]]] = {}

    def pinned(self, experiment: Experiment) -> Transpiled:
        """For an experiment with a layout."""
        layout, target = experiment.layout or (), self._target
        coupled = target is not None and target.qargs is not None
        placed = QuantumCircuit(target.num_qubits if target and coupled else max(layout) + 1)
        placed.compose(flatten(experiment.operation), layout, inplace=True, copy=False)
        return Transpiled(self.translated(placed), tuple(layout[q] for q in experiment.measured))

    def translated(self, body: QuantumCircuit) -> QuantumCircuit:
        target, circuit = self._target, body.copy_empty_like()
        for step, qubits in steps(body):
            if (
                not target
                or step.name == "barrier"
                or target.instruction_supported(step.name, qubits)
            ):
                circuit._append(step)
                continue
            if step.name == "kraus":
                raise RefusedError("the backend cannot apply a noise channel")
            if (key := (step.name, qubits, *step.params)) not in self._known:
                alone = body.copy_empty_like()
                alone._append(step)
                try:
                    self._known[key] = list(steps(translate(alone, target)))
                except TranspilerError as error:
                    raise RefusedError(f"the backend has no way to run {step.name}") from error
            for part, on in self._known[key]:
                circuit._append(part.replace(qubits=[circuit.qubits[qubit] for qubit in on]))
        return circuit


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Runtime's sampler does not check this, and a device would fail the job after its queue."""
    for name, qubits in {(step.name, qubits) for step, qubits in steps(circuit)}:
        if name != "barrier" and not target.instruction_supported(name, qubits):
            raise RefusedError(f"the backend has no {name} gate on qubits {qubits}")


def survival(circuit: QuantumCircuit, target: Target) -> float:
    """The chance that no gate or measurement fails."""
    errors = (_properties(target, step.name, qubits).error for step, qubits in steps(circuit))
    return math.prod(1 - (error or 0) for error in errors)


def duration(circuit: QuantumCircuit, target: Target) -> float:
    """Seconds for one shot."""
    free = [0.0] * circuit.num_qubits
    for step, qubits in steps(circuit):
        end = max(free[q] for q in qubits) + (_properties(target, step.name, qubits).duration or 0)
        for qubit in qubits:
            free[qubit] = end
    return max(free)


def two_qubit_errors(target: Target) -> list[float]:
    """In ascending order. Empty if the target has no calibration data."""
    return sorted(each.error for each in two_qubit_properties(target) if each.error)


def two_qubit_properties(target: Target) -> list[InstructionProperties]:
    gates = (each for name in target.operation_names for each in target[name].items())
    return [known for qubits, known in gates if len(qubits or ()) == 2 and known]


def qubits_used(circuit: QuantumCircuit) -> frozenset[int]:
    return frozenset(qubit for _, used in steps(circuit) for qubit in used)


def steps(circuit: QuantumCircuit) -> Iterator[tuple[CircuitInstruction, Qubits]]:
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    return ((step, tuple(index[qubit] for qubit in step.qubits)) for step in circuit.data)


def _properties(target: Target, name: str, qubits: Qubits) -> InstructionProperties:
    return (target[name].get(qubits) if name in target else None) or InstructionProperties()


def _split(circuit: QuantumCircuit) -> Transpiled:
    """Take the final measurements off."""
    body = QuantumCircuit(circuit.num_qubits)
    measured: dict[int, int] = {}
    for step, qubits in steps(circuit):
        if step.name == "measure":
            measured[circuit.find_bit(step.clbits[0]).index] = qubits[0]
        elif step.name != "barrier":
            if not set(qubits).isdisjoint(measured.values()):
                raise RefusedError("the backend's transpiler put gates after a measurement")
            body._append(step.replace(qubits=[body.qubits[qubit] for qubit in qubits]))
    return Transpiled(body, tuple(qubit for _, qubit in sorted(measured.items())))
