"""Trials for the calibration: a noisy simulator against a pure target, and the truth by Aer."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, amplitude_damping_error, depolarizing_error

import qfid


def random_layers(qubits, rng):
    circuit = QuantumCircuit(qubits)
    for _ in range(2):
        for qubit in range(qubits):
            circuit.u(*rng.uniform(0, 2 * np.pi, 3), qubit)
        circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


def ghz(qubits, rng):
    circuit = QuantumCircuit(qubits)
    circuit.u(np.pi / 2, np.pi / 2 * rng.integers(4), np.pi, 0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


def nearly_product(qubits, rng):
    """One entangled pair, and a random state on each other qubit."""
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(*rng.uniform(0, 2 * np.pi, 3), qubit)
    circuit.cx(0, 1)
    return circuit


TARGETS = {
    "all bases": (random_layers, 2),
    "drawn bases": (random_layers, 7),
    "stabilisers": (ghz, 8),
    "chain": (nearly_product, 13),
}


def noise_model(qubits, rng):
    """Damping and depolarising after each CX, and a lopsided readout that differs by qubit."""
    damping = amplitude_damping_error(rng.uniform(0, 0.02))
    model = NoiseModel()
    error = damping.tensor(damping).compose(depolarizing_error(rng.uniform(0, 0.03), 2))
    model.add_all_qubit_quantum_error(error, "cx")
    for qubit in range(qubits):
        up = rng.uniform(0, 0.01)
        down = rng.uniform(0, 0.03)
        model.add_readout_error(ReadoutError([[1 - up, up], [down, 1 - down]]), [qubit])
    return model


def true_fidelity(circuit, model):
    """F by Aer's density matrix, on the qubits that noise reaches; the others are exact."""
    noisy = {
        circuit.find_bit(q).index for step in circuit if step.name == "cx" for q in step.qubits
    }
    part = QuantumCircuit(max(noisy) + 1)
    for step in circuit:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        if max(qubits) < part.num_qubits:
            part.append(step.operation, qubits)
    vector = Statevector(part).data
    part.save_density_matrix()
    result = AerSimulator(method="density_matrix", noise_model=model).run(part, shots=1).result()
    state = np.asarray(result.data()["density_matrix"])
    return np.sqrt(np.vdot(vector, state @ vector).real)


def run(family, seed, **options):
    """The result for one random target of a family, and its true F."""
    rng = np.random.default_rng(seed)
    build, qubits = TARGETS[family]
    circuit = build(qubits, rng)
    model = noise_model(qubits, rng)
    made = qfid.Prepared(circuit, AerSimulator(noise_model=model))
    return qfid.estimate(made, circuit, seed=seed, **options), true_fidelity(circuit, model)
