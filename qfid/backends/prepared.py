"""A circuit as one backend really runs it: laid out once, and never optimised."""

import os
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, Instruction
from qiskit.quantum_info import Kraus
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Unroll3qOrMore

from qfid.backends import transpiling
from qfid.backends.device import Device
from qfid.backends.ibm.booking import GATE_BY_GATE
from qfid.backends.opening import is_default, open_backend
from qfid.backends.settings import Settings
from qfid.compiler.lowering import lower
from qfid.compiler.wires import System, dropped_phases, locate, system_indices
from qfid.errors import InputError, RefusedError
from qfid.formats import read
from qfid.gates.gate_lists import STANDARD
from qfid.messages import about, counted, plain
from qfid.states.apparatus import DeviceState

# Qiskit's own definitions of these can be wrong.
_SYNTHESISED = ("state_preparation", "state_preparation_dg", "initialize", "isometry", "unitary")


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A user's circuit, laid out on a device. Its fields are those of `Prepared`."""

    circuit: QuantumCircuit
    system: tuple[int, ...]
    notices: tuple[str, ...]
    device_name: str


class Prepared(DeviceState):
    """The state that a backend really makes from a circuit, with all its noise.

    Attributes:
        circuit: The gates that begin every circuit, on the backend's qubits.
        system, purifier: The backend's qubits that hold the state, and the others in use.
    """

    _placement: Placement

    def __init__(
        self,
        circuit: QuantumCircuit | str | os.PathLike[str] | Placement,
        backend: Any,
        system: System = None,
        qubits: Sequence[int] | None = None,
    ) -> None:
        """No gate is cancelled. A circuit that the backend can run as it is stays as it is.

        Args:
            circuit: A circuit, or the path of one. Final measurements are ignored.
            backend: Anything that `Plan.run` takes.
            system: The circuit's qubits that hold the state: by default, all.
            qubits: For each qubit of the circuit, the backend's qubit that it starts on. By
                default, qfid picks good ones.

        Example:
            >>> plus = qfid.Copies.from_matrix([0.5, 0.5, 0.5, 0.5]).circuit
            >>> qfid.Prepared(plus, "fake_manila", qubits=[3, 4])
            <Prepared: 2 qubits of fake_manila>
        """
        if isinstance(circuit, Placement):
            placement = circuit
        else:
            circuit, notices = _circuit_of(circuit)
            backend = GATE_BY_GATE if is_default(backend) else backend
            device = open_backend(backend, Settings(twirling=False), qubits=circuit.num_qubits)
            assert isinstance(device, Device)
            placement = _place(circuit, device, system, qubits, notices)
            if device.paid and isinstance(backend, str):
                backend = device.name  # "least-busy" must not move once the circuit is laid out
        super().__init__(
            placement.circuit, placement.system, notices=placement.notices, device=backend
        )
        object.__setattr__(self, "_placement", placement)

    @property
    def backend(self) -> Any:
        """The backend, as it was given."""
        return self._device

    def __repr__(self) -> str:
        return f"<Prepared: {counted(self.num_qubits, 'qubit')} of {self._placement.device_name}>"


def _place(
    circuit: QuantumCircuit,
    device: Device,
    system: System,
    qubits: Sequence[int] | None,
    notices: list[str],
) -> Placement:
    """The circuit on the device's qubits: as it is, if the device can run it so."""
    places, found = locate(circuit, system)
    body, more = _plain(circuit)
    if circuit.layout is not None and qubits is not None:
        raise InputError("the circuit is transpiled, and so has its qubits; leave out qubits")
    if qubits is None and _runs_on(body, device.target):
        more.append(f"{device.name} can run the circuit as it is, so it was left so")
    elif circuit.layout is not None and hasattr(circuit.layout, "final_index_layout"):
        raise InputError(
            f"the circuit was transpiled for another backend than {device.name}; "
            "give the original, or transpile it for this one"
        )
    else:
        body, ends = _laid_out(body, device, qubits)
        places = tuple(ends[each] for each in places)
    held = f"the state is on qubits {plain(list(places))} of {device.name}"
    return Placement(
        circuit=_fenced(body, places),
        system=places,
        notices=(*notices, *found, *more, held),
        device_name=device.name,
    )


def _circuit_of(value: Any) -> tuple[QuantumCircuit, list[str]]:
    notices: list[str] = []
    if isinstance(value, str | os.PathLike):
        with about(plain(os.fspath(value), 200)):
            value, notices = read(value)
    if not isinstance(value, QuantumCircuit):
        raise InputError(
            f"a Prepared state needs a circuit, since its gates decide the noise, and not this "
            f"{plain(type(value).__name__)}; for a matrix, "
            "qfid.Copies.from_matrix(matrix).circuit is one"
        )
    return value, notices


def _plain(circuit: QuantumCircuit) -> tuple[QuantumCircuit, list[str]]:
    """In standard gates, which a job file can hold, and without the final measurements."""
    width = circuit.num_qubits
    bare = circuit.remove_final_measurements(inplace=False)
    notices = []
    if "measure" in circuit.count_ops():
        notices = ["took the state before the final measurements", *dropped_phases(circuit)]
    bare._layout = None
    lowered = lower(bare, None, unitary=False)[0]  # this also finds what is wrong with it
    if lowered.num_qubits > width or "measure" in bare.count_ops():
        raise InputError(
            "a Prepared circuit cannot measure before its end; measure the state yourself, and "
            "give the counts as qfid.Measured"
        )
    body = QuantumCircuit(width)
    if _expand(bare, range(width), body):
        return body, notices
    return lowered, [*notices, "rewrote the circuit in u and cx gates, as it has other than those"]


def _expand(circuit: QuantumCircuit, qubits: Sequence[int], into: QuantumCircuit) -> bool:
    """Append its gates one for one. False if one has no definition that can be trusted."""
    for step, own in transpiling.steps(circuit):
        operation, on = step.operation, [qubits[each] for each in own]
        standard = getattr(STANDARD.get(step.name), "base_class", None)
        if isinstance(operation, Barrier) or (standard and isinstance(operation, standard)):
            if on:
                into.append(operation, on)
        elif step.name in ("quantum_channel", "kraus"):
            into.append(Instruction("kraus", len(on), 0, Kraus(operation).data), on)
        elif step.name.startswith("save_"):
            continue
        else:
            body = None if step.name in _SYNTHESISED else getattr(operation, "definition", None)
            if body is None or not _expand(body, on, into):
                return False
    return True


def _runs_on(body: QuantumCircuit, target: Target | None) -> bool:
    if target is None:
        return True
    try:
        transpiling.validate(body, target)
    except RefusedError:
        return False
    return bool(body.num_qubits <= (target.num_qubits or body.num_qubits))


def _laid_out(
    body: QuantumCircuit, device: Device, qubits: Iterable[int] | None
) -> tuple[QuantumCircuit, list[int]]:
    """Routed and translated, and the qubit on which each of its own ends."""
    target, width = device.target, body.num_qubits
    start = None
    if qubits is not None:
        with about("qubits"):
            start = list(system_indices(qubits, (target and target.num_qubits) or 2**20))
        if len(start) != width:
            raise InputError(f"qubits names {len(start)}, and the circuit has {width}")
    if target is None or target.build_coupling_map() is None:
        start = start or list(range(width))
        placed = QuantumCircuit(max(start) + 1).compose(body, start)
        return transpiling.Translator(target).translated(placed), start
    manager = generate_preset_pass_manager(
        3, target=target, initial_layout=start, seed_transpiler=0, qubits_initially_zero=False
    )
    manager.init, manager.optimization = PassManager(Unroll3qOrMore()), None
    try:
        routed = manager.run(body)
    except TranspilerError as error:
        raise RefusedError(f"the circuit does not fit {device.name}: {error.message}") from error
    return routed, routed.layout.final_index_layout() if routed.layout else list(range(width))


def _fenced(body: QuantumCircuit, system: Sequence[int]) -> QuantumCircuit:
    """With no barrier or delay on a qubit that is otherwise idle, so that it counts as unused."""
    steps, waits = list(transpiling.steps(body)), ("barrier", "delay")
    used = {*system, *(qubit for step, on in steps if step.name not in waits for qubit in on)}
    kept = QuantumCircuit(body.num_qubits)
    for step, on in steps:
        if inside := [qubit for qubit in on if qubit in used]:
            kept.append(Barrier(len(inside)) if step.name == "barrier" else step.operation, inside)
    return kept
