"""Outcomes from density matrices, by linear algebra that shares nothing with the scores."""

from functools import reduce
from itertools import product

import numpy as np
from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import Statevector, random_density_matrix

from qfid.tomography.direct import Outcomes

_PAULIS = [np.array([[0, 1], [1, 0]]), np.array([[0, -1j], [1j, 0]]), np.diag([1, -1])]
_EIGENVECTORS = [np.linalg.eigh(pauli)[1][:, ::-1] for pauli in _PAULIS] + [np.eye(2)]


def lowered(circuit):
    return transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)


def brickwork(order, *, layers=1, seed=0, angle=2.0):
    """A complex circuit that is shallow along the qubits of `order`."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(len(order))
    for _ in range(layers):
        for qubit in order:
            circuit.u(*rng.uniform(0, 3, 3), qubit)
        for site in [*range(0, len(order) - 1, 2), *range(1, len(order) - 1, 2)]:
            circuit.cry(angle, *rng.permutation(order[site : site + 2]).tolist())
    return lowered(circuit)


def ghz_vector(width):
    vector = np.zeros(2**width)
    vector[[0, -1]] = 0.5**0.5
    return vector


def noisy(vector, noise, seed=0):
    """The vector's state, mixed with one that does not commute with it."""
    other = random_density_matrix(len(vector), seed=seed).data
    return (1 - noise) * np.outer(vector, vector.conj()) + noise * other


def fidelity(vector, density):
    return np.vdot(vector, density @ vector).real ** 0.5


def vector_of(circuit):
    return Statevector(circuit).data


def pauli_bases(width):
    return np.array(list(product(range(3), repeat=width)), dtype=np.uint8)


def chances_of(density, turns, bases, errors=None):
    """For each basis, the chance that each outcome is read."""
    errors = np.zeros((len(turns), 2)) if errors is None else errors
    confusion = reduce(np.kron, [[[1 - up, down], [up, 1 - down]] for up, down in errors[::-1]])
    distinct, places = np.unique(bases, axis=0, return_inverse=True)
    rows = []
    for basis in distinct:
        gates = [_EIGENVECTORS[b].conj().T @ turn for b, turn in zip(basis, turns, strict=True)]
        gate = reduce(np.kron, gates[::-1])
        rows.append(confusion @ np.diag(gate @ density @ gate.conj().T).real.clip(0))
    return np.array(rows)[places.ravel()]


def outcomes_of(table):
    """The outcomes that have these shots, by circuit and outcome."""
    circuits, outcomes = np.indices(table.shape).reshape(2, -1)
    width = table.shape[1].bit_length() - 1
    bits = (outcomes[:, None] >> np.arange(width)) & 1
    return Outcomes(circuits, bits.astype(np.uint8), table.ravel().astype(float))


def sampled(chances, shots, rng):
    return outcomes_of(rng.multinomial(shots, chances / chances.sum(axis=1, keepdims=True)))


def contains(found, value):
    return found.interval[0] <= value <= found.interval[1]
