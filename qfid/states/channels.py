"""States made with channels: a circuit under noise, and a channel's Choi state."""

from collections.abc import Sequence
from typing import Any

from qiskit import QuantumCircuit, transpile
from qiskit.circuit import Instruction
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Choi, Kraus
from qiskit.transpiler import Target

from qfid import limits
from qfid.compiler.size import check_channel, check_size, check_width
from qfid.compiler.wires import locate
from qfid.errors import InputError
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
            names. Or a backend, for which the circuit is transpiled and given its gate errors.
        qubits: Where a channel acts; by default, everywhere. A one-qubit channel acts on each of
            them independently, and a wider one on all of them together. For a backend, the
            physical qubits on which the circuit's own start.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit, not a {plain(type(circuit).__name__)}")
    check_size(circuit)
    bare = circuit.remove_final_measurements(inplace=False)
    if isinstance(channel, BackendV2):
        noisy = _on_backend(bare, channel, qubits)
    elif not hasattr(channel, "noise_instructions"):
        noisy = _after_channel(bare, channel, qubits)
    elif qubits is None:
        noisy = _under_model(bare, channel)
    else:
        raise InputError("a NoiseModel says itself where it acts; leave out qubits")
    return Oracle(noisy, range(len(locate(circuit, None)[0])))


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
    inputs = outputs = list(range(width))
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


def _checked(form: Any, channel: Any) -> Any:
    """The channel in one of Qiskit's forms."""
    try:
        converted = form(Kraus(channel) if not hasattr(channel, "num_qubits") else channel)
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(f"this is not a quantum channel: {plain(error, 200)}") from error
    if not converted.num_qubits or not converted.is_cptp():
        raise InputError("the channel must act on qubits, and be completely positive with trace 1")
    return converted


def _after_channel(
    circuit: QuantumCircuit, channel: Any, qubits: Sequence[int] | None
) -> QuantumCircuit:
    check_channel(getattr(channel, "num_qubits", None) or 0)
    kraus = _checked(Kraus, channel)
    targets, _ = locate(circuit, qubits)
    if kraus.num_qubits not in (1, len(targets)):
        raise InputError(
            f"the channel acts on {kraus.num_qubits} qubits, but is given "
            f"{counted(len(targets), 'qubit')}; name its own with qubits=[...]"
        )
    noise = Instruction("kraus", kraus.num_qubits, 0, kraus.data)
    for group in [[target] for target in targets] if kraus.num_qubits == 1 else [targets]:
        circuit.append(noise, group)
    return circuit


def _under_model(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    from qiskit_aer.utils import insert_noise

    if circuit.has_control_flow_op():
        raise InputError("noise cannot be placed inside control flow; append its channels yourself")
    noisy = insert_noise(circuit, model)
    named = sorted(set(model.noise_instructions) - {"measure"})
    if named and len(noisy) == len(circuit) > 0:
        raise InputError(
            f"the noise model has errors for {plain(', '.join(named))}, and none falls on a gate "
            "of this circuit; transpile the circuit to the model's gates and qubits first"
        )
    return noisy


def _on_backend(
    circuit: QuantumCircuit, backend: BackendV2, qubits: Sequence[int] | None
) -> QuantumCircuit:
    from qiskit_aer.noise import NoiseModel
    from qiskit_aer.noise.device import basic_device_gate_errors

    if circuit.layout is None:
        layout = None if qubits is None else list(qubits)
        try:
            circuit = transpile(
                circuit, backend, initial_layout=layout, optimization_level=1, seed_transpiler=0
            )
        except (QiskitError, TypeError, ValueError) as error:
            raise InputError(
                f"the circuit does not fit the backend: {plain(error, 200)}"
            ) from error
    elif qubits is not None:
        raise InputError("a transpiled circuit has its physical qubits already; leave out qubits")
    if model := getattr(backend.options, "noise_model", None):
        return _under_model(circuit, model)

    # The errors of a whole chip take ten seconds to build, so build those of the gates in use.
    whole = backend.target
    used = Target(num_qubits=whole.num_qubits, qubit_properties=whole.qubit_properties)
    places: dict[str, dict[tuple[int, ...], Any]] = {}
    for step in circuit.data:
        on = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        if step.name != "barrier" and not whole.instruction_supported(step.name, on):
            raise InputError(
                f"the backend has no {plain(step.name)} on qubits {plain(list(on))}; transpile the "
                "circuit for this backend, or not at all"
            )
        if on in whole.get(step.name, ()):
            places.setdefault(step.name, {})[on] = whole[step.name][on]
    for name, properties in places.items():
        used.add_instruction(whole.operation_from_name(name), properties, name=name)
    model = NoiseModel()
    for name, on, noise in basic_device_gate_errors(target=used):
        model.add_quantum_error(noise, name, on)
    return _under_model(circuit, model)
