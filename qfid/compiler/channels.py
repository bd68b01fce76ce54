"""Noise channels, and gates that apply them with the help of an environment."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit.circuit.library import CZGate

from qfid.compiler.cascade import cascade
from qfid.compiler.synthesis import isometry, qubits_for
from qfid.errors import InputError
from qfid.simulation.network import pauli_matrices, transfer_matrix
from qfid.simulation.steps import Step, gate_steps, moved

_ROUNDING = 1e-14


def fewest_operators(operators: Sequence[np.ndarray], dimension: int) -> np.ndarray:
    """A minimal set of Kraus operators for the same channel, exactly trace-preserving."""
    if not len(operators) or any(np.shape(each) != (dimension, dimension) for each in operators):
        raise InputError(f"a channel needs {dimension}×{dimension} Kraus operators for its qubits")
    kraus = np.array(operators, dtype=complex)
    stacked = kraus.reshape(-1, dimension)
    if not np.allclose(stacked.conj().T @ stacked, np.eye(dimension), atol=1e-6):
        raise InputError("a channel does not preserve the trace; its K†K must sum to the identity")
    _, weights, basis = np.linalg.svd(kraus.reshape(len(kraus), -1), full_matrices=False)
    if (rank := np.count_nonzero(weights > 1e-8)) < len(kraus):
        stacked = (weights[:rank, None] * basis[:rank]).reshape(-1, dimension)
    left, _, right = np.linalg.svd(stacked, full_matrices=False)
    return (left @ right).reshape(-1, dimension, dimension)


def device_error_parts(kraus: np.ndarray) -> list[tuple[np.ndarray, list[int]]] | None:
    """If a two-qubit channel depolarises and then acts on each qubit alone, those three channels.

    Aer models a device's gates so. Dilated apart, they take a tenth of the gates.
    """
    if kraus.shape[1] != 4:
        return None
    whole = transfer_matrix(kraus)
    high, low = whole[::4, ::4].copy(), whole[:4, :4].copy()
    # Depolarising shrinks each Pauli once, and the product of the marginals has it shrunk twice.
    once, twice = whole[5, 5], high[1, 1] * low[1, 1]
    if not 0 < twice <= once + _ROUNDING:
        return None
    shrink = np.diag([1, *[twice / once] * 15])
    high, low = (each @ np.linalg.inv(shrink[:4, :4]) for each in (high, low))
    parts = [(_operators(shrink), [0, 1]), (_operators(low), [0]), (_operators(high), [1])]
    first, low, high = (transfer_matrix(operators) for operators, _ in parts)
    return parts if abs(np.kron(high, low) @ first - whole).max() < _ROUNDING else None


def _operators(transfer: np.ndarray) -> np.ndarray:
    """Kraus operators for a Pauli transfer matrix, without any part that is not positive."""
    paulis = pauli_matrices(qubits_for(len(transfer)) // 2)
    size = paulis.shape[1]
    choi = np.einsum("pac,pq,qdb->abcd", paulis, transfer, paulis, optimize=True) / size
    values, vectors = np.linalg.eigh(choi.reshape(size**2, -1))
    kept = values > _ROUNDING / 10
    return np.asarray((vectors[:, kept] * np.sqrt(values[kept])).T.reshape(-1, size, size))


def dilation(kraus: np.ndarray) -> tuple[list[Step], int]:
    """Steps on the channel's qubits and then on an environment in |0⟩, and its number of qubits."""
    return _dilation(kraus.tobytes(), kraus.shape[1])


@lru_cache(maxsize=256)  # A noise model repeats a few channels many times.
def _dilation(operators: bytes, dimension: int) -> tuple[list[Step], int]:
    kraus = np.frombuffer(operators, dtype=complex).reshape(-1, dimension, dimension)
    width, extra = qubits_for(dimension), qubits_for(len(kraus))
    if extra == 2 * width:
        terms = np.einsum("pab,kba->kp", pauli_matrices(width), kraus) / dimension
        process = terms.T @ terms.conj()
        if abs(process - np.diag(process.diagonal())).max() < _ROUNDING:
            return _random_pauli(np.sqrt(process.diagonal().real), width), extra
    stacked = np.pad(kraus, [(0, 2**extra - len(kraus)), (0, 0), (0, 0)])
    return isometry(stacked.reshape(-1, dimension)), extra


def _random_pauli(amplitudes: np.ndarray, width: int) -> list[Step]:
    """The environment draws a Pauli for each qubit, in two bits that control an X and a Z."""
    by_bits = amplitudes.reshape((4,) * width)[np.ix_(*[[0, 1, 3, 2]] * width)]
    steps = moved(cascade(by_bits.ravel()), range(width, 3 * width))
    for qubit in range(width):
        steps.append(Step("cx", (width + 2 * qubit, qubit)))
        steps += gate_steps(CZGate(), (width + 2 * qubit + 1, qubit))
    return steps
