"""Noisy, full-rank and nearly equal states, and parts of wide circuits, with the defaults."""

import multiprocessing
import resource
from concurrent.futures import ProcessPoolExecutor

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import real_amplitudes
from qiskit.quantum_info import SparsePauliOp
from qiskit_aer.noise import NoiseModel, depolarizing_error, thermal_relaxation_error

import qfid
from benchmarks.measure import timed
from qfid.report import as_columns
from qfid.states import noisy_state, random_state, thermal_state


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    for qubit in range(1, qubits):
        circuit.cx(qubit - 1, qubit)
    return circuit


def layered(qubits):
    circuit = real_amplitudes(qubits, reps=2)
    circuit.assign_parameters(np.cos(np.arange(circuit.num_parameters)) * 2, inplace=True)
    circuit.t(range(qubits))
    return circuit


def under(error, circuit):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(error, ["h", "ry", "t"])
    model.add_all_qubit_quantum_error(error.tensor(error), ["cx"])
    return noisy_state(circuit, model)


def noisy(circuit, *, both=True):
    other = under(thermal_relaxation_error(50, 70, 1), circuit) if both else circuit
    return under(depolarizing_error(0.01, 1), circuit), other


def chain(kept, qubits):
    """The middle of a Heisenberg chain, three and four steps after a Néel state."""
    pair = []
    for steps in (3, 4):
        circuit = QuantumCircuit(qubits)
        circuit.x(range(0, qubits, 2))
        for left in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)] * steps:
            for gate in (circuit.rxx, circuit.ryy, circuit.rzz):
                gate(0.3, left, left + 1)
        pair.append(qfid.Oracle(circuit, range((qubits - kept) // 2, (qubits + kept) // 2)))
    return pair


def thermal(qubits):
    bonds = [(two, [i, i + 1], 0.5) for i in range(qubits - 1) for two in ("XX", "YY", "ZZ")]
    hamiltonian = SparsePauliOp.from_sparse_list([*bonds, ("Y", [0], 0.7)], qubits)
    return [thermal_state(hamiltonian, beta) for beta in (0.7, 1.5)]


def generic(qubits, rank=None):
    return [random_state(qubits, rank or 2**qubits, seed=seed) for seed in (3, 4)]


def close(qubits):
    first, second = (each.density_matrix() for each in generic(qubits))
    return first, 0.97 * first + 0.03 * second


TASKS = {
    "noisy GHZ state against its target, 5 qubits": (lambda: noisy(ghz(5), both=False), {}),
    "noisy layered circuit against its target, 5": (lambda: noisy(layered(5), both=False), {}),
    "two noisy GHZ states, 3": (lambda: noisy(ghz(3)), {}),
    "two noisy layered circuits, 3": (lambda: noisy(layered(3)), {}),
    "two noisy layered circuits, 5": (lambda: noisy(layered(5)), {}),
    "full rank, 3": (lambda: generic(3), {}),
    "full rank, 4, ε = 0.01": (lambda: generic(4), {"epsilon": 0.01}),
    "full rank, 5": (lambda: generic(5), {}),
    "2 in a chain of 12, ε = 0.001": (lambda: chain(2, 12), {"epsilon": 1e-3}),
    "4 in a chain of 40": (lambda: chain(4, 40), {}),
    "thermal, 4": (lambda: thermal(4), {}),
    "thermal, 6": (lambda: thermal(6), {}),
    "nearly equal, 2, ε = 0.0001": (lambda: close(2), {"epsilon": 1e-4}),
    "nearly equal, 3, ε = 0.001": (lambda: close(3), {"epsilon": 1e-3}),
    "copies of rank 2, 2": (lambda: generic(2, 2), {"access": "copies"}),
    "copies of full rank, 4": (lambda: generic(4), {"access": "copies"}),
}


def attempt(name):
    build, options = TASKS[name]
    states = build()
    result, seconds = timed(lambda: qfid.estimate(*states, seed=1, **options))
    peak, (low, high) = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6, result.interval
    truth, cost = qfid.exact_fidelity(*states), result.resources
    return [
        name,
        result.method,
        f"{truth:.4f}",
        "holds" if low <= truth <= high <= low + 2.001 * result.epsilon else "FAILS",
        f"{cost.oracle_calls + cost.copies:.2g}",
        f"{seconds:.1f}",
        f"{peak:.2f}",
    ]


def main():
    context = multiprocessing.get_context("spawn")
    with ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool:
        rows = list(pool.map(attempt, TASKS))
    print(as_columns([["", "method", "F", "interval", "calls or copies", "s", "GB"], *rows]))
    print("target: 20 s, or 30 s at 5 qubits and in the chain of 40, or 90 s at 6 qubits; 2 GB")
