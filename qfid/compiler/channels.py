"""Noise channels, and gates that apply them with the help of an environment."""

from collections.abc import Sequence
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit.library import CZGate

from qfid.compiler.cascade import cascade
from qfid.compiler.synthesis import isometry, nearest_isometry, qubits_for
from qfid.errors import InputError
from qfid.simulation.network import pauli_matrices, transfer_matrix
from qfid.simulation.steps import Step, gate_steps, moved

_ROUNDING = 1e-14
_TRACE_TOLERANCE = 1e-6
_NEGLIGIBLE_NORM = 1e-8  # of a Kraus operator
_PAULI_BY_BITS = [0, 1, 3, 2]  # I, X, Z and Y: the low bit applies an X, and the high bit a Z


class ChannelPart(NamedTuple):
    """A channel on some of the qubits of a larger one."""

    operators: np.ndarray
    qubits: list[int]


class DilatedChannel(NamedTuple):
    """Steps on a channel's qubits and then on an environment, which begins in |0⟩."""

    steps: list[Step]
    environment_qubits: int


def fewest_operators(operators: Sequence[np.ndarray], dimension: int) -> np.ndarray:
    """A minimal set of Kraus operators for the same channel, exactly trace-preserving."""
    shapes = {np.shape(operator) for operator in operators}
    if shapes != {(dimension, dimension)}:
        raise InputError(f"a channel needs {dimension}×{dimension} Kraus operators for its qubits")
    kraus = np.array(operators, dtype=complex)
    stacked = kraus.reshape(-1, dimension)
    if not np.allclose(stacked.conj().T @ stacked, np.eye(dimension), atol=_TRACE_TOLERANCE):
        raise InputError("a channel does not preserve the trace; its K†K must sum to the identity")
    _, norms, basis = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
    rank = np.count_nonzero(norms > _NEGLIGIBLE_NORM)
    if rank < len(kraus):
        stacked = (norms[:rank, None] * basis[:rank]).reshape(-1, dimension)
    return nearest_isometry(stacked).reshape(-1, dimension, dimension)


def device_error_parts(kraus: np.ndarray) -> list[ChannelPart] | None:
    """The three parts of a two-qubit channel that depolarises and then acts on each qubit alone.

    It is None for any other channel. Aer models a device's gates so, and dilated apart, the parts
    take a tenth of the gates.
    """
    if kraus.shape[1] != 4:
        return None
    whole = transfer_matrix(kraus)
    high_marginal = whole[::4, ::4].copy()
    low_marginal = whole[:4, :4].copy()
    # Depolarising shrinks the Pauli XX once, and the product of the marginals has it shrunk twice.
    shrunk_once = whole[5, 5]
    shrunk_twice = high_marginal[1, 1] * low_marginal[1, 1]
    if not 0 < shrunk_twice <= shrunk_once + _ROUNDING:
        return None
    shrinkage = np.full(16, shrunk_twice / shrunk_once)
    shrinkage[0] = 1
    depolarising = np.diag(shrinkage)
    undo_depolarising = np.linalg.inv(depolarising[:4, :4])

    on_both = _operators_of(depolarising)
    on_low = _operators_of(low_marginal @ undo_depolarising)
    on_high = _operators_of(high_marginal @ undo_depolarising)
    rebuilt = np.kron(transfer_matrix(on_high), transfer_matrix(on_low)) @ transfer_matrix(on_both)
    if abs(rebuilt - whole).max() < _ROUNDING:
        return [ChannelPart(on_both, [0, 1]), ChannelPart(on_low, [0]), ChannelPart(on_high, [1])]
    return None


def _operators_of(transfer: np.ndarray) -> np.ndarray:
    """Kraus operators for a Pauli transfer matrix, without any part that is not positive."""
    paulis = pauli_matrices(qubits_for(len(transfer)) // 2)
    dimension = paulis.shape[1]
    choi = np.einsum("pac,pq,qdb->abcd", paulis, transfer, paulis, optimize=True) / dimension
    values, vectors = np.linalg.eigh(choi.reshape(dimension**2, -1))
    positive = values > _ROUNDING / 10
    columns = vectors[:, positive] * np.sqrt(values[positive])
    return np.asarray(columns.T.reshape(-1, dimension, dimension))


def dilation(kraus: np.ndarray) -> DilatedChannel:
    """Gates that apply the channel with these Kraus operators."""
    return _dilation(kraus.tobytes(), dimension=kraus.shape[1])


@lru_cache(maxsize=256)  # A noise model repeats a few channels many times.
def _dilation(operators: bytes, *, dimension: int) -> DilatedChannel:
    kraus = np.frombuffer(operators, dtype=complex).reshape(-1, dimension, dimension)
    width = qubits_for(dimension)
    environment_qubits = qubits_for(len(kraus))
    if environment_qubits == 2 * width:
        probabilities = _pauli_probabilities(kraus)
        if probabilities is not None:
            return DilatedChannel(_random_pauli(probabilities, width), environment_qubits)
    missing = 2**environment_qubits - len(kraus)
    stacked = np.pad(kraus, [(0, missing), (0, 0), (0, 0)]).reshape(-1, dimension)
    return DilatedChannel(isometry(stacked), environment_qubits)


def _pauli_probabilities(kraus: np.ndarray) -> np.ndarray | None:
    """The probability of each Pauli, if all that the channel does is to apply one at random."""
    dimension = kraus.shape[1]
    paulis = pauli_matrices(qubits_for(dimension))
    coefficients = np.einsum("pab,kba->kp", paulis, kraus) / dimension
    process = coefficients.T @ coefficients.conj()
    off_diagonal = process - np.diag(process.diagonal())
    if abs(off_diagonal).max() < _ROUNDING:
        return process.diagonal().real
    return None


def _random_pauli(probabilities: np.ndarray, width: int) -> list[Step]:
    """Steps in which the environment draws a Pauli for each qubit, and then applies it."""
    amplitudes = np.sqrt(probabilities).reshape((4,) * width)
    for axis in range(width):
        amplitudes = amplitudes.take(_PAULI_BY_BITS, axis=axis)
    steps = moved(cascade(amplitudes.ravel()), range(width, 3 * width))
    for qubit in range(width):
        x_bit = width + 2 * qubit
        z_bit = x_bit + 1
        steps.append(Step("cx", (x_bit, qubit)))
        steps += gate_steps(CZGate(), (z_bit, qubit))
    return steps
