"""States made with channels: a circuit under noise, and a channel's Choi state."""

import warnings
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.circuit import CircuitInstruction, Instruction, Qubit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.quantum_info import Choi, Kraus

from qfid import limits
from qfid.compiler.size import check_channel, check_size, check_width
from qfid.compiler.wires import System, locate
from qfid.errors import InputError, RefusedError
from qfid.hardware.dynamic import (
    Postselect,
    checked_postselect,
    condition_of,
    formula_of_values,
    is_dynamic,
    rewrite,
    without_final_measurements,
)
from qfid.hardware.ibm import fake_named, is_fake_name
from qfid.hardware.instructions import first_unsupported, nested_steps, steps, with_aligned_delays
from qfid.hardware.regions import Corner
from qfid.messages import check_limit, counted, plain
from qfid.states.state import Oracle

_LEAST_ACCEPTANCE = 1e-9  # below this, rounding would show in the kept state


def noisy_state(
    circuit: QuantumCircuit,
    channel: Any,
    qubits: Sequence[int] | None = None,
    *,
    system: System = None,
    postselect: Mapping[Any, int] | None = None,
) -> Oracle:
    """The state that a circuit makes under noise, whose environment is the purifier.

    Args:
        circuit: It may measure, reset and use `if_test`. Final measurements are ignored unless
            they are post-selected on, and only the others suffer readout errors.
        channel: A Qiskit channel such as `Kraus`, an Aer `QuantumError` or Kraus matrices, which
            act after the circuit. Or an Aer `NoiseModel`, whose errors follow the gates that it
            names. Or a backend or a fake backend's name, for which the circuit is transpiled and
            given the errors of its gates and delays.
        qubits: Where a channel acts; by default, everywhere. A one-qubit channel acts on each of
            them independently, and a wider one on all of them together. For a backend, the
            physical qubits on which the circuit's own start.
        system: The circuit's qubits that hold the state: by default, all.
        postselect: As for `Prepared`. The state is then worked out as a matrix.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit, not a {plain(type(circuit).__name__)}")
    check_size(circuit)
    postselect = checked_postselect(postselect, circuit)
    places, _ = locate(circuit, system)
    bare = without_final_measurements(circuit, postselect, places)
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
    all_places, _ = locate(circuit, None)
    indices = [all_places.index(place) for place in places]
    return _kept_state(noisy, indices, postselect) if postselect else Oracle(noisy, indices)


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


def _kept_state(circuit: QuantumCircuit, system: list[int], postselect: Postselect) -> Oracle:
    """The state of the system in the shots that are kept."""
    places, _ = locate(circuit, system)
    flagged = circuit.copy()
    flagged._layout = None
    flagged.add_bits([Qubit()])
    flag = flagged.num_qubits - 1
    with flagged.if_test(condition_of(formula_of_values(postselect), flagged)):
        flagged.x(flag)
    dimension = 2 ** len(places)
    kept = Oracle(flagged, [*places, flag]).density_matrix()[dimension:, dimension:]
    acceptance = kept.trace().real
    if acceptance < _LEAST_ACCEPTANCE:
        raise RefusedError(f"the herald never fires: no shot meets postselect={postselect}")
    return Oracle.from_matrix(kept / acceptance)


def _fake_backend(name: str) -> BackendV2:
    if not is_fake_name(name):
        raise InputError(
            "that is not a quantum channel, nor the name of a fake backend such as fake_boston; "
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
    if named and _length(noisy) == _length(circuit) > 0:
        raise InputError(
            f"the noise model has errors for {plain(', '.join(named))}, and none falls on a gate "
            "of this circuit; transpile the circuit to the model's gates and qubits first"
        )
    return noisy


def _length(circuit: QuantumCircuit) -> int:
    return sum(1 for _ in nested_steps(circuit))


def _with_errors(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The circuit with the errors of an Aer `NoiseModel` on its gates, delays and measurements."""
    if is_dynamic(circuit) or circuit.has_control_flow_op():
        noisy = _dynamic_with_errors(circuit, model)
    else:
        noisy = _static_with_errors(circuit, model)
    noisy._layout = circuit.layout  # it says where the state's qubits are
    return noisy


def _static_with_errors(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    from qiskit_aer.utils import insert_noise

    return insert_noise(_with_relaxation(circuit, model), model)


def _dynamic_with_errors(circuit: QuantumCircuit, model: Any) -> QuantumCircuit:
    """The same, instruction by instruction. A spare qubit holds each bit that may be misread."""
    noisy = circuit.copy_empty_like()
    noisy._layout = None
    noisy.add_bits([Qubit()])
    spare = noisy.num_qubits - 1

    def add(step: CircuitInstruction, qubits: Sequence[int], bits: Sequence[int]) -> None:
        alone = QuantumCircuit(circuit.num_qubits, circuit.num_clbits)
        alone.append(step.operation, qubits, bits)
        for part, own in steps(_static_with_errors(alone, model)):
            if part.name != "measure":  # Aer applies a measurement's quantum error before it
                noisy.append(part.operation, own)
        if step.name != "measure":
            return
        misreading = _misreading(model, qubits[0])
        if misreading is None:
            noisy.measure(qubits, bits)
            return
        noisy.cx(qubits[0], spare)
        noisy.append(misreading, [spare])
        noisy.measure(spare, bits)
        noisy.reset(spare)

    rewrite(circuit, noisy, add)
    return noisy


def _misreading(model: Any, qubit: int) -> Instruction | None:
    """The channel that flips a bit as the qubit's readout does, if that has errors."""
    error = model._local_readout_errors.get((qubit,), model._default_readout_error)
    if error is None:
        return None
    (keep_zero, raise_zero), (lower_one, keep_one) = np.sqrt(error.probabilities)
    operators = np.array([[[keep_zero, 0], [0, keep_one]], [[0, lower_one], [raise_zero, 0]]])
    return Instruction("kraus", 1, 0, list(operators.astype(complex)))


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
        model = NoiseModel.from_backend(Corner(backend, frozenset(with_gates)))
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
