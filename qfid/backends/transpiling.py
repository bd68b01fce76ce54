"""An experiment in a device's own gates, and what the device's calibration data say about it."""

import math
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import (
    InstructionProperties,
    PassManager,
    Target,
    TranspilerError,
    generate_preset_pass_manager,
)

from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment
from qfid.gates.flatten import flatten
from qfid.hardware.dynamic import append_dynamic
from qfid.hardware.instructions import (
    Qubits,
    aligned_delay,
    first_unsupported,
    nested_steps,
    qubits_used,
    steps,
    unsupported,
)
from qfid.hardware.noise import step_duration
from qfid.hardware.regions import Region, calibration, usable_regions

_MAX_ATTEMPTS = 8
_GATES_OVER_ATTEMPTS = 60_000  # long circuits get fewer attempts

_CHANNELS = {"kraus": "apply a noise channel", "reset": "reset a qubit"}


@dataclass(frozen=True)
class Transpiled:
    """Gates on the device's qubits, and the qubit from which each bit is then read.

    Any classical bits of the body's own come after those.
    """

    body: QuantumCircuit
    measured: Qubits

    def circuit(self) -> QuantumCircuit:
        """The gates, and then the measurements."""
        read = len(self.measured)
        circuit = QuantumCircuit(self.body.num_qubits, read + self.body.num_clbits)
        if self.body.num_clbits:
            append_dynamic(self.body, circuit, first_bit=read)
        else:
            circuit.compose(self.body, inplace=True)
        circuit.measure(self.measured, range(read))
        return circuit

    @property
    def qubits(self) -> Qubits:
        return tuple(sorted({*self.measured, *qubits_used(self.body)}))

    @property
    def two_qubit_gates(self) -> int:
        return self.body.num_nonlocal_gates()


def transpiled(experiment: Experiment, target: Target | None, *, exact: bool) -> Transpiled:
    """The experiment in the layout and routing that is most likely to run without an error.

    With `exact`, the optimisations that drop small rotations are left out. The same experiment
    and target always give the same circuit, so a preview shows what will run.
    """
    circuit = experiment.circuit(loops=False)
    if target is None:
        return _without_measurements(circuit)
    for name, action in _CHANNELS.items():
        if name in circuit.count_ops() and name not in target:
            raise RefusedError(f"the backend cannot {action}, as copies of these states need")
    for region in usable_regions(target):
        try:
            best = _best_attempt(circuit, region, exact=exact)
        except TranspilerError as error:
            failure = error
            continue
        test = _without_measurements(region.circuit_on_chip(best))
        if not target.has_angle_bounds():
            return test
        # A region does not know the limits on a gate's angle.
        return Transpiled(Translator(target).translated(test.body), test.measured)
    raise RefusedError(f"the circuit does not fit the backend: {failure.message}") from failure


class Translator:
    """Rewrites gates in a device's own, one by one, and leaves alone those that it has.

    It never moves a qubit, and nothing cancels.
    """

    def __init__(self, target: Target | None) -> None:
        self._target = target
        self._known: dict[Any, list[tuple[CircuitInstruction, Qubits]]] = {}

    def translated(self, body: QuantumCircuit) -> QuantumCircuit:
        """The same gates on the same qubits, in the device's own."""
        target = self._target
        if target is None:
            return body
        circuit = body.copy_empty_like()
        for step, qubits in steps(body):
            if step.is_control_flow():
                circuit.compose(self._with_blocks_translated(step, body), inplace=True)
            elif unsupported(step, qubits, target):
                for part, own in self._translation(step, qubits, body):
                    circuit._append(part.replace(qubits=[circuit.qubits[each] for each in own]))
            elif step.name == "delay":  # a job file may hold it in any unit
                circuit._append(step.replace(operation=aligned_delay(step.operation, target)))
            else:
                circuit._append(step)
        return circuit

    def _with_blocks_translated(
        self, step: CircuitInstruction, body: QuantumCircuit
    ) -> QuantumCircuit:
        """A circuit of one step of control flow in `body`, in the device's gates."""
        alone = body.copy_empty_like()
        alone._append(step)
        lack = first_unsupported(alone, self._target)
        if not lack:
            return alone
        try:
            return self._passes.run(alone)
        except TranspilerError as error:
            raise RefusedError(f"the backend has {lack}") from error

    def _translation(
        self, step: CircuitInstruction, qubits: Qubits, body: QuantumCircuit
    ) -> list[tuple[CircuitInstruction, Qubits]]:
        """The device's gates for one step of `body`, each with the indices of its qubits."""
        if step.name == "kraus":
            raise RefusedError("the backend cannot apply a noise channel")
        key = (step.name, qubits, *step.params)
        if key not in self._known:
            alone = body.copy_empty_like()
            alone._append(step)
            try:
                self._known[key] = list(steps(self._passes.run(alone)))
            except TranspilerError as error:
                raise RefusedError(
                    f"the backend has no way to run {step.name} on qubits {qubits}"
                ) from error
        return self._known[key]

    @cached_property
    def _passes(self) -> PassManager:
        """The one stage of Qiskit's transpiler that changes the gate set."""
        stages = generate_preset_pass_manager(
            optimization_level=0, target=self._target, qubits_initially_zero=False
        )
        return stages.translation


def pinned(experiment: Experiment, target: Target | None) -> Transpiled:
    """The operation of an experiment that has a layout, on those qubits and without its basis.

    It makes a `Prepared` state, and so runs as it is or not at all.
    """
    layout = experiment.layout
    assert layout is not None
    width = max(layout) + 1
    if target is not None and target.qargs is not None:
        width = max(width, target.num_qubits)
    placed = QuantumCircuit(width, experiment.bits - len(experiment.measured))
    if experiment.dynamic:
        append_dynamic(experiment.dynamic.circuit, placed, qubits=layout)
    gates = flatten(experiment.operation, keep=() if target is None else target.operation_names)
    placed.compose(gates, layout, inplace=True, copy=False)
    lack = None if target is None else first_unsupported(placed, target)
    if lack:
        raise RefusedError(
            f"the backend now has {lack}, and a Prepared circuit runs as it is or not at "
            "all; make it again, on qubits that are in service"
        )
    return Transpiled(placed, measured=tuple(layout[qubit] for qubit in experiment.measured))


def validate(circuit: QuantumCircuit, target: Target) -> None:
    """Refuse a circuit that the device cannot run as it is.

    IBM's sampler does not check this, and a device would fail the job after its queue.
    """
    lack = first_unsupported(circuit, target)
    if lack:
        raise RefusedError(f"the backend has {lack}")


def survival(circuit: QuantumCircuit, target: Target) -> float:
    """The chance that no gate or measurement fails."""
    errors = (calibration(target, step.name, qubits).error for step, qubits in steps(circuit))
    return math.prod(1 - (error or 0) for error in errors)


def duration(circuit: QuantumCircuit, target: Target) -> float:
    """The seconds that one shot takes, with its delays."""
    free_at = [0.0] * circuit.num_qubits
    for step, qubits in nested_steps(circuit):
        start = max(free_at[qubit] for qubit in qubits)
        length = step_duration(step, qubits, target)
        for qubit in qubits:
            free_at[qubit] = start + length
    return max(free_at)


def two_qubit_calibrations(target: Target) -> list[InstructionProperties]:
    """The error and duration of each two-qubit gate that has them."""
    found = []
    for name in target.operation_names:
        for qubits, properties in target[name].items():
            if qubits and len(qubits) == 2 and properties:
                found.append(properties)
    return found


def _best_attempt(circuit: QuantumCircuit, region: Region, *, exact: bool) -> QuantumCircuit:
    """Of several transpilations for the region, the one with the best chance of survival."""
    target = region.target
    if exact:
        level = 1
        attempts = 1
    else:
        level = 3
        attempts = min(_MAX_ATTEMPTS, 1 + _GATES_OVER_ATTEMPTS // circuit.size())
    candidates = [
        transpile(circuit, target=target, optimization_level=level, seed_transpiler=seed)
        for seed in range(attempts)
    ]
    return max(candidates, key=lambda each: (survival(each, target), -each.num_nonlocal_gates()))


def _without_measurements(circuit: QuantumCircuit) -> Transpiled:
    """The circuit's gates, apart from its final measurements."""
    body = QuantumCircuit(circuit.num_qubits)
    qubit_of_bit: dict[int, int] = {}
    for step, qubits in steps(circuit):
        if step.name == "measure":
            bit = circuit.find_bit(step.clbits[0]).index
            qubit_of_bit[bit] = qubits[0]
        elif step.name != "barrier":
            if not set(qubits).isdisjoint(qubit_of_bit.values()):
                raise RefusedError("the backend's transpiler put gates after a measurement")
            body._append(step.replace(qubits=[body.qubits[qubit] for qubit in qubits]))
    measured = tuple(qubit_of_bit[bit] for bit in sorted(qubit_of_bit))
    return Transpiled(body, measured)
