"""A circuit as one backend really runs it: laid out once, and never optimised."""

import os
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.circuit import Barrier, CircuitInstruction, Gate
from qiskit.transpiler import PassManager, Target, TranspilerError, generate_preset_pass_manager
from qiskit.transpiler.passes import Unroll3qOrMore

from qfid.backends.device import Device
from qfid.backends.ibm.booking import GATE_BY_GATE
from qfid.backends.names import is_default
from qfid.backends.opening import open_backend
from qfid.backends.providers.hosted import Hosted
from qfid.backends.settings import Settings
from qfid.backends.standard_gates import in_standard_gates
from qfid.backends.transpiling import Translator, Transpiled, validate
from qfid.compiler.wires import System, locate, system_indices
from qfid.errors import InputError, RefusedError
from qfid.formats import read
from qfid.gates.gate_lists import STANDARD
from qfid.hardware.dynamic import Postselect, checked_postselect, final_measurements, rewrite
from qfid.hardware.instructions import (
    first_unsupported,
    nested_steps,
    qubits_used,
    with_aligned_delays,
)
from qfid.hardware.regions import qubits_out_of_service, usable_regions
from qfid.messages import about, counted, plain
from qfid.states.apparatus import DeviceState

_MAX_WIDTH = 2**20  # of a backend that does not say how many qubits it has
_ABILITIES = {"if_else": "act on the outcome of a measurement", "reset": "reset a qubit"}


@dataclass(frozen=True, kw_only=True)
class Placement:
    """A user's circuit, laid out on a device. Its fields are those of `Prepared`."""

    circuit: QuantumCircuit
    system: tuple[int, ...]
    notices: tuple[str, ...]
    device_name: str
    postselect: Postselect


class Prepared(DeviceState):
    """The state that a backend really makes from a circuit, with all its noise.

    Attributes:
        circuit: The gates that begin every circuit, on the backend's qubits. If the backend can
            no longer run them as they are, a run is refused. If its provider may compile them, a
            notice says so, and no interval is a guarantee.
        system, purifier: The backend's qubits that hold the state, and the others in use.
        postselect: By classical bit, the value that a shot needs to be kept.
    """

    _placement: Placement

    def __init__(
        self,
        circuit: QuantumCircuit | str | os.PathLike[str] | Placement,
        backend: Any,
        system: System = None,
        qubits: Sequence[int] | None = None,
        *,
        postselect: Mapping[Any, int] | None = None,
    ) -> None:
        """No gate is cancelled. A circuit that the backend can run as it is stays as it is.

        Args:
            circuit: A circuit, or the path of one. It may measure, reset and use `if_test`, if
                the backend can. Final measurements are ignored unless they are post-selected on,
                and delays are rounded to the backend's clock.
            backend: Anything that `Plan.run` takes.
            system: The circuit's qubits that hold the state: by default, all.
            qubits: For each qubit of the circuit, the backend's qubit that it starts on. By
                default, qfid picks good ones.
            postselect: For some of the circuit's classical bits, or their indices, the value with
                which each must end. The state is that of the shots in which they all do.

        Example:
            >>> plus = qfid.Copies.from_matrix([0.5, 0.5, 0.5, 0.5]).circuit
            >>> qfid.Prepared(plus, "fake_manila", qubits=[3, 4])
            <Prepared: 2 qubits of fake_manila>
        """
        if isinstance(circuit, Placement):
            placement = circuit
        else:
            circuit, notices = _circuit_of(circuit)
            if is_default(backend):
                backend = GATE_BY_GATE
            device = open_backend(backend, Settings(twirling=False), qubits=circuit.num_qubits)
            assert isinstance(device, Device)
            placement = _place(
                circuit,
                device,
                system=system,
                qubits=qubits,
                postselect=checked_postselect(postselect, circuit),
                notices=notices,
            )
            if device.paid and isinstance(backend, str):
                backend = device.name  # "least-busy" must not move once the circuit is laid out
        super().__init__(
            placement.circuit,
            placement.system,
            notices=placement.notices,
            device=backend,
            postselect=placement.postselect,
        )
        object.__setattr__(self, "_placement", placement)

    @property
    def backend(self) -> Any:
        """The backend, as it was given."""
        return self._device

    def __repr__(self) -> str:
        return f"<Prepared: {counted(self.num_qubits, 'qubit')} of {self._placement.device_name}>"


class _Routed(NamedTuple):
    """A circuit on a device's qubits, and the qubit on which each of the original's ends."""

    circuit: QuantumCircuit
    ends: list[int]


def _circuit_of(value: Any) -> tuple[QuantumCircuit, list[str]]:
    """The circuit that is given or named, and the notices from reading it."""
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


def _place(
    circuit: QuantumCircuit,
    device: Device,
    *,
    system: System,
    qubits: Sequence[int] | None,
    postselect: Postselect,
    notices: list[str],
) -> Placement:
    """The circuit on the device's qubits: as it is, if the device can run it so."""
    places, layout_notices = locate(circuit, system)
    body, gate_notices = in_standard_gates(circuit, postselect, places)
    if not postselect and _has_own_gates(circuit, device.target):
        body = circuit.remove_final_measurements(inplace=False)
        body = QuantumCircuit(body.num_qubits).compose(body)
    _check_abilities(body, device)
    body = with_aligned_delays(body, device.target)
    notices = [*notices, *layout_notices, *gate_notices]
    if circuit.layout is not None and qubits is not None:
        raise InputError("the circuit is transpiled, and so has its qubits; leave out qubits")

    lack = _lack(body, places, device.target)
    left_notices = []
    if qubits is None and not lack:
        left_notices = [f"{device.name} can run the circuit as it is, so it was left so"]
    elif hasattr(circuit.layout, "final_index_layout"):
        raise InputError(
            f"the circuit was transpiled for another backend than {device.name}, which has "
            f"{lack}; give the original, or transpile it for this one as it is now"
        )
    else:
        start = _checked_start(qubits, body.num_qubits, device)
        body, ends = _laid_out(body, device, start)
        places = tuple(ends[place] for place in places)
        notices += _detour_notices(body, start)

    body = _without_idle_waits(body, places)
    made = Transpiled(body, measured=places)
    if device.target is not None:
        validate(made.circuit(), device.target)
    compiling = device.compiling_notice(made.circuit()) if isinstance(device, Hosted) else None
    if compiling:
        notices += [*device.notices_of(made), compiling]
    else:
        notices += [*left_notices, *device.notices_of(made)]
        notices.append(f"the state is on qubits {plain(list(places))} of {device.name}")
    return Placement(
        circuit=body,
        system=places,
        notices=tuple(notices),
        device_name=device.name,
        postselect=postselect,
    )


def _has_own_gates(circuit: QuantumCircuit, target: Target | None) -> bool:
    """Whether it is all in the device's gates, of which some are not Qiskit's, such as IonQ's.

    Rewritten in standard gates and back, it would be another circuit.
    """
    bare = circuit.remove_final_measurements(inplace=False)
    if target is None or bare.num_clbits or first_unsupported(bare, target):
        return False
    own = [step.operation for step in bare.data if step.name not in {*STANDARD, "barrier"}]
    return bool(own) and all(
        isinstance(gate, Gate) and type(gate) is type(target.operation_from_name(gate.name))
        for gate in own
    )


def _check_abilities(body: QuantumCircuit, device: Device) -> None:
    """Refuse the resets, feed-forward or mid-circuit measurements that the device cannot do."""
    target = device.target
    if target is None:
        return
    names = Counter(step.name for step, _ in nested_steps(body))
    for name, action in _ABILITIES.items():
        if names[name] and name not in target:
            raise RefusedError(f"{device.name} cannot {action}, as this circuit needs")
    # No target says whether it goes on after a measurement, but one with either ability does.
    goes_on = any(name in target for name in _ABILITIES)
    if not goes_on and names["measure"] > len(final_measurements(body)):
        raise RefusedError(f"{device.name} cannot measure in mid-circuit, as this circuit needs")


def _lack(body: QuantumCircuit, system: Sequence[int], target: Target | None) -> str | None:
    """What the device lacks to run the circuit as it is and measure its system, or None."""
    if target is None:
        return None
    if _is_too_wide(body, target):
        return f"only {counted(target.num_qubits, 'qubit')}"
    kept = Transpiled(_without_idle_waits(body, system), measured=tuple(system))
    return first_unsupported(kept.circuit(), target)


def _is_too_wide(body: QuantumCircuit, target: Target) -> bool:
    return bool(target.num_qubits and body.num_qubits > target.num_qubits)


def _checked_start(qubits: Iterable[int] | None, width: int, device: Device) -> list[int] | None:
    """The device's qubits on which the user wants the circuit to start."""
    if qubits is None:
        return None
    target = device.target
    device_width = None if target is None else target.num_qubits
    with about("qubits"):
        start = list(system_indices(qubits, device_width or _MAX_WIDTH))
    if len(start) != width:
        raise InputError(f"qubits names {len(start)}, and the circuit has {width}")
    if target is not None:
        missing = qubits_out_of_service(target).intersection(start)
        if missing:
            raise RefusedError(
                f"qubit {min(missing)} of {device.name} is out of service; name other qubits"
            )
    return start


def _laid_out(body: QuantumCircuit, device: Device, start: list[int] | None) -> _Routed:
    """The circuit routed and translated, past broken qubits and couplers if that can be done."""
    target = device.target
    if target is None or target.build_coupling_map() is None:
        _check_width(body, device)
        start = start or list(range(body.num_qubits))
        placed = QuantumCircuit(max(start) + 1, body.num_clbits).compose(body, start)
        return _Routed(Translator(target).translated(placed), ends=start)

    for region in usable_regions(target):
        own_start = None if start is None else region.in_region(start)
        if start is not None and own_start is None:
            continue
        try:
            routed = _routed(body, region.target, own_start)
        except TranspilerError as error:
            failure = error
            continue
        # A region does not know the limits on a gate's angle.
        circuit = Translator(target).translated(region.circuit_on_chip(routed.circuit))
        return _Routed(circuit, ends=region.on_chip(routed.ends))
    raise RefusedError(f"the circuit does not fit {device.name}: {failure.message}") from failure


def _check_width(body: QuantumCircuit, device: Device) -> None:
    """Refuse a circuit that is wider than a device which needs no routing."""
    target = device.target
    if target is not None and _is_too_wide(body, target):
        raise RefusedError(
            f"the circuit has {body.num_qubits} qubits, "
            f"and {device.name} has only {target.num_qubits}"
        )


def _routed(body: QuantumCircuit, target: Target, start: list[int] | None) -> _Routed:
    """The circuit after Qiskit's best layout, routing and translation, and no other stage."""
    stages = generate_preset_pass_manager(
        optimization_level=3,
        target=target,
        initial_layout=start,
        seed_transpiler=0,
        qubits_initially_zero=False,
    )
    stages.init = PassManager(Unroll3qOrMore())
    stages.optimization = None
    stages.scheduling = None
    routed = stages.run(body)
    if routed.layout is None:
        return _Routed(routed, ends=list(range(body.num_qubits)))
    return _Routed(routed, ends=routed.layout.final_index_layout())


def _detour_notices(routed: QuantumCircuit, start: list[int] | None) -> list[str]:
    """A notice, if routing took other qubits than those that the user named."""
    if start is None:
        return []
    others = sorted(qubits_used(routed) - set(start))
    if not others:
        return []
    return [
        f"working couplers do not join the named qubits as the circuit needs, so it was routed "
        f"through qubits {plain(others)} too, and has "
        f"{counted(routed.num_nonlocal_gates(), 'two-qubit gate')}"
    ]


def _without_idle_waits(body: QuantumCircuit, system: Sequence[int]) -> QuantumCircuit:
    """The circuit with no barrier or delay on a qubit that is otherwise idle, and so unused."""
    used = set(system)
    for step, qubits in nested_steps(body):
        if step.name not in ("barrier", "delay", "if_else"):
            used.update(qubits)
    kept = QuantumCircuit(body.num_qubits, body.num_clbits)

    def add(step: CircuitInstruction, qubits: Sequence[int], bits: Sequence[int]) -> None:
        inside = [qubit for qubit in qubits if qubit in used]
        if inside:
            operation = Barrier(len(inside)) if step.name == "barrier" else step.operation
            kept.append(operation, inside, bits)

    rewrite(body, kept, add)
    return kept
