"""A circuit and its noise model as quantum channels, with each error where Aer puts it."""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Instruction, Parameter, ParameterExpression
from qiskit.quantum_info import Kraus, SuperOp
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, QuantumError, RelaxationNoisePass

from qfid.backends.engines import truncates
from qfid.hardware.instructions import Qubits, steps
from qfid.simulation.application import apply_to_qubits

Angles = Mapping[Parameter, np.ndarray]
"""The value of each parameter in each basis."""

_MAX_CHANNEL_QUBITS = 3
_EXACT_METHODS = ("automatic", "statevector", "density_matrix", "matrix_product_state")

# The angles θ, φ and λ of the U gate that equals each rotation, up to a phase.
_U_ANGLES: dict[str, Callable[..., tuple[Any, Any, Any]]] = {
    "u": lambda theta, phi, lam: (theta, phi, lam),
    "p": lambda angle: (0, 0, angle),
    "rz": lambda angle: (0, 0, angle),
    "ry": lambda angle: (angle, 0, 0),
    "rx": lambda angle: (angle, -math.pi / 2, math.pi / 2),
}


class UnsupportedError(Exception):
    """The simulator or the circuit has something that only Aer can simulate."""


@dataclass(frozen=True)
class Channel:
    """A gate, a reset or an error, on qubits of which the first is the least significant."""

    source: Instruction | QuantumError
    qubits: Qubits

    @property
    def has_parameters(self) -> bool:
        return isinstance(self.source, Instruction) and self.source.is_parameterized()

    def superoperator(self) -> np.ndarray:
        """The matrix that acts on a density matrix whose columns are stacked."""
        if isinstance(self.source, QuantumError):
            return _error_superoperator(_HashableError(self.source.id, self.source))
        if self.source.name in ("kraus", "reset"):
            return np.asarray(SuperOp(self.source).data)
        unitary = self.source.to_matrix()
        return np.kron(unitary.conj(), unitary)

    def unitaries(self, angles: Angles) -> np.ndarray:
        """The matrix of a rotation with parameters, in each basis."""
        own_angles = [_evaluated(angle, angles) for angle in self.source.params]
        theta, phi, lam = np.broadcast_arrays(*_U_ANGLES[self.source.name](*own_angles))
        cos = np.cos(theta / 2)
        sin = np.sin(theta / 2)
        top = [cos, -np.exp(1j * lam) * sin]
        bottom = [np.exp(1j * phi) * sin, np.exp(1j * (phi + lam)) * cos]
        return np.array([top, bottom]).transpose(2, 0, 1)


@dataclass(frozen=True)
class NoisyCircuit:
    """Channels, after which some qubits are measured.

    Attributes:
        clbits: The bit that each measured qubit writes.
        chances_of_one: For each measured qubit, the chance to read 1 when it is 0, and when 1.
    """

    channels: list[Channel] = field(default_factory=list)
    clbits: dict[int, int] = field(default_factory=dict)
    chances_of_one: dict[int, np.ndarray] = field(default_factory=dict)


def read_template(simulator: AerSimulator, template: QuantumCircuit) -> NoisyCircuit:
    """The template with the simulator's noise. It raises `UnsupportedError` if Aer is needed."""
    noise = _noise_model(simulator)
    if noise._custom_noise_passes:  # they add the relaxation during delays
        template = noise._pass_manager().run(template)
    circuit = NoisyCircuit()
    for step, qubits in steps(template):
        if step.name == "barrier":
            continue
        if not circuit.clbits.keys().isdisjoint(qubits):
            raise UnsupportedError("a qubit is used after its measurement")
        if step.name != "measure":
            circuit.channels.extend(_channels_of(step, qubits, noise))
            continue
        (qubit,) = qubits
        clbit = template.find_bit(step.clbits[0]).index
        if clbit in circuit.clbits.values():
            raise UnsupportedError("a bit is written twice")
        circuit.channels.extend(_errors(noise, "measure", qubits))
        circuit.clbits[qubit] = clbit
        circuit.chances_of_one[qubit] = _chances_of_one(noise, qubit)
    return circuit


def kraus_operators(channels: Sequence[Channel], qubits: Qubits) -> np.ndarray:
    """The Kraus operators of several channels in a row on those qubits, the likeliest first."""
    product = np.eye(4 ** len(qubits), dtype=complex)
    for channel in channels:
        kets = [qubits.index(qubit) for qubit in channel.qubits]
        bras = [len(qubits) + ket for ket in kets]
        product = apply_to_qubits(channel.superoperator(), product, kets + bras)
    operators = Kraus(SuperOp(product)).data
    return np.array(sorted(operators, key=np.linalg.norm, reverse=True))


def _noise_model(simulator: AerSimulator) -> NoiseModel:
    """The simulator's noise model, if nothing else about it can change the counts."""
    options = simulator.options
    is_plain = (
        type(simulator) is AerSimulator
        and options.device == "CPU"
        and options.method in _EXACT_METHODS
        and not truncates(simulator)
    )
    if not is_plain:
        raise UnsupportedError("the simulator has unusual options")
    noise = options.noise_model
    if noise is None:
        return NoiseModel()
    if type(noise) is not NoiseModel:
        raise UnsupportedError("the noise model is of another class")
    # A noise model has no public way to look up its errors.
    if any(len(qubits) > 1 for qubits in noise._local_readout_errors):
        raise UnsupportedError("readout errors are correlated")
    if any(type(added) is not RelaxationNoisePass for added in noise._custom_noise_passes):
        raise UnsupportedError("the noise may depend on the parameters")
    return noise


def _channels_of(step: CircuitInstruction, qubits: Qubits, noise: NoiseModel) -> list[Channel]:
    """An instruction other than a measurement, and then its error."""
    if len(qubits) > _MAX_CHANNEL_QUBITS:
        raise UnsupportedError("an instruction is too wide")
    if step.is_parameterized() and step.name not in _U_ANGLES:
        raise UnsupportedError(f"{step.name} has parameters")
    operation = step.operation
    if step.is_standard_gate() or step.name == "unitary":
        return [Channel(operation, qubits), *_errors(noise, step.label or step.name, qubits)]
    if step.name == "kraus":
        return [Channel(operation, qubits)]
    if step.name == "quantum_channel":
        return [_error_channel(operation._quantum_error, qubits)]
    if step.name == "reset":
        return [Channel(operation, qubits), *_errors(noise, "reset", qubits)]
    if step.name == "delay":
        return _errors(noise, step.label or step.name, qubits)
    raise UnsupportedError(f"{step.name} is not a plain gate or channel")


def _errors(noise: NoiseModel, label: str, qubits: Qubits) -> list[Channel]:
    """The error of an instruction, if it has one. That of its own qubits overrides the default."""
    default = noise._default_quantum_errors.get(label)
    error = noise._local_quantum_errors.get(label, {}).get(qubits, default)
    if error is None:
        return []
    return [_error_channel(error, qubits)]


def _error_channel(error: QuantumError, qubits: Qubits) -> Channel:
    if not isinstance(error, QuantumError) or error.num_qubits != len(qubits):
        raise UnsupportedError("an error is of an unusual kind")
    return Channel(error, qubits)


def _chances_of_one(noise: NoiseModel, qubit: int) -> np.ndarray:
    error = noise._local_readout_errors.get((qubit,), noise._default_readout_error)
    if error is None:
        return np.array([0.0, 1.0])
    return np.asarray(error.probabilities[:, 1])


@dataclass(frozen=True)
class _HashableError:
    """An error, known by the unique id that Aer gave it."""

    id: str
    error: QuantumError = field(compare=False)


@lru_cache(maxsize=2048)
def _error_superoperator(key: _HashableError) -> np.ndarray:
    """The superoperator of an error, which Qiskit takes milliseconds to compute."""
    return np.asarray(key.error.to_quantumchannel().data)


def _evaluated(angle: ParameterExpression | float, angles: Angles) -> np.ndarray | float:
    """An angle's value in each basis."""
    if isinstance(angle, Parameter):
        return angles[angle]
    if not isinstance(angle, ParameterExpression) or not angle.parameters:
        return float(angle)
    parameters = list(angle.parameters)
    rows = np.column_stack([angles[parameter] for parameter in parameters]).tolist()
    return np.array([angle.bind_all(dict(zip(parameters, row, strict=True))) for row in rows])
