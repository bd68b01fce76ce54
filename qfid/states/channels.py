"""States made with channels: a circuit under noise, and a channel's Choi state."""

import warnings
from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Choi, Kraus

from qfid import limits
from qfid.compiler.size import check_channel, check_size, check_width
from qfid.compiler.wires import locate
from qfid.errors import InputError
from qfid.hardware.ibm import fake_named, is_fake_name
from qfid.hardware.instructions import first_unsupported, steps, with_aligned_delays
from qfid.hardware.regions import Corner
from qfid.messages import check_limit, counted, plain
from qfid.states.state import Oracle


def noisy_state(
    circuit: QuantumCircuit, channel: Any, qubits: Sequence[int] | None = None
) -> Oracle:
    """The state of all the circuit's qubits under noise, whose environment is the purifier.

    Args:
        circuit: Final measurements are ignored, and so are readout errors.
        channel: A Qiskit channel such as `Kraus`, an Aer `QuantumError` or Kraus matrices, which
            act after the circuit. Or an Aer `NoiseModel`, whose errors follow the gates that it
            names. Or a backend or a fake backend's name, for which the circuit is transpiled and
            given the errors of its gates and delays.
        qubits: Where a channel acts; by default, everywhere. A one-qubit channel acts on each of
            them independently, and a wider one on all of them together. For a backend, the
            physical qubits on which the circuit's own start.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit, not a {plain(type(circuit).__name__)}")
    check_size(circuit)
    bare = circuit.remove_final_measurements(inplace=False)
    if isinstance(channel, str):
        channel = _fake_backend(channel)
    if isinstance(channel, BackendV2):
        noisy = _on_backend(bare, channel, qubits)
    elif not hasattr(channel, "noise_instructions"):
        noisy = _after_channel(bare, channel, qubits)
    elif qubits is None:
        noisy = _under_model(bare, channel)
    else:
        raise InputError("a NoiseModel says itself where it acts; leave out qubits")
    system, _ = locate(circuit, None)
    return Oracle(noisy, range(len(system)))


def choi_state(channel: Any) -> Oracle:
    """The state that a channel on n qubits makes from its halves of n Bell pairs.

    The squared fidelity of two such states is the process fidelity of their channels. The output
    is on qubits 0 to n − 1, so the density matrix is Qiskit's `Choi` matrix over 2ⁿ.

    Args:
        channel: A gate, a circuit (which may hold noise), an `Operator`, a Qiskit channel, an Aer
            `QuantumError`, or Kraus matrices.
    """
    if not isinstance(channel, QuantumCircuit | Instruction):
        width = getattr(channel, "num_qubits", None) or 0
        remedy = "give the channel as a circuit"
        check_limit(4**width, limits.MAX_DIMENSION, "rows in the Choi matrix", remedy)
        choi = _checked(Choi, channel)
        return Oracle.from_matrix(choi.data / 2**choi.num_qubits)
    width = channel.num_qubits
    inputs = list(range(width))
    outputs = list(range(width))
    if hasattr(getattr(channel, "layout", None), "final_index_layout"):
        inputs = channel.layout.initial_index_layout(filter_ancillas=True)
        outputs = channel.layout.final_index_layout()
    check_width(width + len(inputs))
    partners = range(width, width + len(inputs))
    circuit = QuantumCircuit(partners.stop, channel.num_clbits)
    for partner, qubit in zip(partners, inputs, strict=True):
        circuit.h(partner)
        circuit.cx(partner, qubit)
    circuit.compose(channel, range(width), range(channel.num_clbits), inplace=True)
    return Oracle(circuit, [*outputs, *partners])


def _fake_backend(name: str) -> BackendV2:
    if not is_fake_name(name):
        raise InputError(
            "the only names for a channel are those of fake backends, such as fake_boston; "
            "for a device's noise, pass its backend object"
        )
    return fake_named(name)


def _checked(form: Any, channel: Any) -> Any:
    """The channel in one of Qiskit's forms, `Choi` or `Kraus`."""
    try:
        if not hasattr(channel, "num_qubits"):
            channel = Kraus(channel)  # bare matrices are Kraus operators
        converted = form(channel)
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(f"this is not a quantum channel: {plain(error, 200)}") from error
    if not converted.num_qubits or not converted.is_cptp():
        raise InputError("the channel must act on qubits, and be completely positive with trace 1")
    return converted


def _after_channel(
    circuit: QuantumCircuit, channel: Any, qubits: Sequence[int] | None
) -> QuantumCircuit:
    """The circuit, to which the channel is appended."""
    check_channel(getattr(channel, "num_qubits", None) or 0)
    kraus = _checked(Kraus, channel)
    targets, _ = locate(circuit, qubits)
    if kraus.num_qubits not in (1, len(targets)):
        raise InputError(
            f"the channel acts on {kraus.num_qubits} qubits, but is given "
            f"{counted(len(targets), 'qubit')}; name its own with qubits=[...]"
        )
    noise = Instruction("kraus", kraus.num_qubits, 0, kraus.data)
    if kraus.num_qubits == 1:
        for target in targets:
            circuit.append(noise, [target])
    else:
        circuit.append(noise, targets)
    return circuit


def _under_model(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The circuit with the errors of a user's `NoiseModel`, of which some must fall on it."""
    noisy = _with_errors(circuit, model)
    named = sorted(set(model.noise_instructions) - {"measure"})
    if named and len(noisy) == len(circuit) > 0:
        raise InputError(
            f"the noise model has errors for {plain(', '.join(named))}, and none falls on a gate "
            "of this circuit; transpile the circuit to the model's gates and qubits first"
        )
    return noisy


def _with_errors(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The circuit with the errors of an Aer `NoiseModel` after its gates and delays."""
    from qiskit_aer.utils import insert_noise

    if circuit.has_control_flow_op():
        raise InputError("noise cannot be placed inside control flow; append its channels yourself")
    noisy = insert_noise(_with_relaxation(circuit, model), model)
    noisy._layout = circuit.layout  # it says where the state's qubits are
    return noisy


def _with_relaxation(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The circuit with the noise that depends on a delay's length, which Aer adds as it runs."""
    passes = model._pass_manager()
    if passes is None or "delay" not in circuit.count_ops():
        return circuit
    try:
        return passes.run(circuit)
    except QiskitError as error:
        raise InputError(f"the noise of a delay is not known: {plain(error, 200)}") from error


def _on_backend(
    circuit: QuantumCircuit, backend: BackendV2, qubits: Sequence[int] | None
) -> QuantumCircuit:
    """The circuit in the backend's gates, with their errors."""
    from qiskit_aer.noise import NoiseModel

    circuit = with_aligned_delays(circuit, backend.target)
    if circuit.layout is None:
        circuit = _transpiled(circuit, backend, qubits)
    elif qubits is not None:
        raise InputError("a transpiled circuit has its physical qubits already; leave out qubits")
    own_model = getattr(backend.options, "noise_model", None)
    if own_model is not None:
        return _under_model(circuit, own_model)

    lack = first_unsupported(circuit, backend.target)
    if lack:
        raise InputError(
            f"the backend has {lack}; transpile the circuit for this backend, or not at all"
        )
    with_gates: set[int] = set()
    for step, own in steps(circuit):
        if step.name not in ("barrier", "delay"):
            with_gates.update(own)
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", message=".*has no QubitProperties")
        model = NoiseModel.from_backend(Corner(backend, frozenset(with_gates)), readout_error=False)
    return _with_errors(circuit, model)


def _transpiled(
    circuit: QuantumCircuit, backend: BackendV2, qubits: Sequence[int] | None
) -> QuantumCircuit:
    layout = None if qubits is None else list(qubits)
    try:
        return transpile(
            circuit, backend, initial_layout=layout, optimization_level=1, seed_transpiler=0
        )
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(f"the circuit does not fit the backend: {plain(error, 200)}") from error
