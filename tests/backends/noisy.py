"""Noisy backends, and the states that they really make, by Aer's own simulation."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


def noisy_backend(strength, *, damping=False):
    """Its CX gates are noisy, and it misreads 0 and 1 unequally."""
    model, decay = NoiseModel(["rz", "sx", "x", "cx"]), amplitude_damping_error(strength)
    error = decay.tensor(decay) if damping else depolarizing_error(strength, 2)
    model.add_all_qubit_quantum_error(error, "cx")
    model.add_all_qubit_readout_error(ReadoutError([[0.98, 0.02], [0.06, 0.94]]))
    return AerSimulator(noise_model=model, method="density_matrix")


def state_made(prepared, simulator):
    circuit = prepared.circuit
    circuit.save_density_matrix(prepared.system)
    result = simulator.run(circuit, method="density_matrix", shots=1).result()
    return np.asarray(result.data()["density_matrix"])
