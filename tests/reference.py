"""Linear algebra that shares no code with qfid, for the tests to compare it with."""

import numpy as np
from qiskit.quantum_info import Operator


def random_density(qubits, rank, seed, spectrum=None):
    """A complex density matrix with random eigenvectors."""
    rng = np.random.default_rng(seed)
    shape = (2**qubits, rank)
    vectors, _ = np.linalg.qr(rng.normal(size=shape) + 1j * rng.normal(size=shape))
    weights = rng.dirichlet(np.full(rank, 3.0)) if spectrum is None else np.asarray(spectrum)
    return (vectors * weights) @ vectors.conj().T


def apply_to_eigenvalues(function, matrix):
    values, vectors = np.linalg.eigh(matrix)
    return (vectors * function(values)) @ vectors.conj().T


def apply_to_singular_values(function, matrix, odd=True):
    left, values, right = np.linalg.svd(matrix)
    return ((left if odd else right.conj().T) * function(values)) @ right


def root(matrix):
    return apply_to_eigenvalues(lambda x: np.sqrt(np.where(x > 1e-13, x, 0)), matrix)


def fidelity(rho, sigma):
    return np.linalg.svd(root(rho) @ root(sigma), compute_uv=False).sum()


def top_left(gate, qubits):
    """The block of a gate in which all but its first `qubits` qubits are zero."""
    return Operator(gate).data[: 2**qubits, : 2**qubits]


def gate_by_gate(experiment):
    """The outcome distribution of the emitted circuit, with Aer applying one gate at a time."""
    from qiskit_aer import AerSimulator

    circuit = experiment.circuit().remove_final_measurements(inplace=False)
    circuit.save_probabilities(experiment.measured)
    mixed = {"reset", "kraus", "for_loop"} & set(circuit.count_ops())
    simulator = AerSimulator(method="density_matrix" if mixed else "statevector")
    return simulator.run(circuit, shots=1).result().data()["probabilities"]


def ghz_fidelity(qubits, first, second, rotation):
    """F of two dephased GHZ states with these coherences, the second with every qubit rotated.

    The first lives on |0…0⟩ and |1…1⟩, where the rotation acts as its entries to the n-th power.
    """
    left, right = (root(np.array([[1, each], [each, 1]]) / 2) for each in (first, second))
    return np.linalg.svd(left @ rotation**qubits @ right, compute_uv=False).sum()


def circuit_probabilities(circuit):
    """The outcome distribution of a unitary circuit that ends in measurements."""
    from qiskit import transpile
    from qiskit_aer import AerSimulator

    steps = sorted(
        circuit.get_instructions("measure"), key=lambda m: circuit.find_bit(m.clbits[0]).index
    )
    measured = [circuit.find_bit(step.qubits[0]).index for step in steps]
    unitary = circuit.remove_final_measurements(inplace=False)
    basic = transpile(unitary, basis_gates=["u", "cx"], optimization_level=0)
    basic.save_probabilities(measured)
    return AerSimulator().run(basic, shots=1).result().data()["probabilities"]
