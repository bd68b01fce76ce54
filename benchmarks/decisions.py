"""`at_least`: what a yes or no costs, and how often it is wrong."""

import numpy as np
from qiskit import QuantumCircuit

import qfid
from benchmarks.families import pair_with


def half_of_a_cat(qubits, angle):
    """Half of a weighted GHZ state. The rank is 2, but the circuit bounds it only by 2^qubits."""
    circuit = QuantumCircuit(2 * qubits)
    circuit.ry(angle, 0)
    for qubit in range(1, 2 * qubits):
        circuit.cx(qubit - 1, qubit)
    return qfid.Oracle(circuit, range(qubits, 2 * qubits))


def costs(fidelity, runs, **options):
    results = [
        qfid.estimate(*pair_with(fidelity, seed), seed=seed, at_least=0.9, **options)
        for seed in range(runs)
    ]
    verdicts = [each.verdict for each in results]
    calls = [each.resources.oracle_calls for each in results]
    held = sum(each.interval[0] <= fidelity <= each.interval[1] for each in results)
    print(
        f"F = {fidelity} {options}: {verdicts.count(True)} yes, {verdicts.count(False)} no, "
        f"{verdicts.count(None)} undecided; {held} intervals hold; "
        f"calls: median {np.median(calls):,.0f}, most {max(calls):,}",
        flush=True,
    )


def main():
    plain = qfid.plan(*pair_with(0.97, 0), epsilon=0.005).resources.oracle_calls
    print(f"at_least=0.9. Target at F = 0.97: 50,000 calls; the estimate takes {plain:,}")
    costs(0.97, 200, epsilon=0.005)
    costs(0.97, 30, epsilon=0.005, estimator="phase")
    for fidelity in (0.5, 0.83, 0.92):
        costs(fidelity, 30, epsilon=0.005)
    costs(0.899, 100, epsilon=0.05)
    states = half_of_a_cat(20, 1.2), half_of_a_cat(20, 1.2 + 2 * np.arccos(0.97))
    wide = qfid.estimate(*states, at_least=0.9, epsilon=0.005, seed=1)
    print(
        f"F = 0.97, a purifier of 20 qubits: {wide.verdict}, {wide.resources.oracle_calls:,} calls"
    )
