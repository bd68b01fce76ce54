"""The fused path beside simulators that apply the same circuit gate by gate."""

from importlib import import_module

import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator

import qfid
from benchmarks.measure import circuit_pair, timed


def on_lightning(circuit, shots):
    """The frequency of 0. The time includes handing the gates over, as Aer's does."""
    import pennylane as qml

    kinds = {"u": qml.U3, "cx": qml.CNOT}
    index = {bit: place for place, bit in enumerate(circuit.qubits)}
    gates = [
        kinds[step.name](*step.params, wires=[index[bit] for bit in step.qubits])
        for step in circuit
        if step.name != "measure"
    ]
    tape = qml.tape.QuantumScript(gates, [qml.probs(wires=0)], shots=shots)
    return qml.device("lightning.qubit", wires=circuit.num_qubits).execute(tape)[0]


def main():
    def new_plan():
        return qfid.plan(*circuit_pair(2), method="block-encoding", epsilon=0.1)

    new_plan().run()  # imports Aer and solves the phases, which all three need
    runs = [timed(new_plan().run) for _ in range(9)]
    result, fused = runs[0][0], np.median([seconds for _, seconds in runs])
    shots, (circuit,) = result.resources.shots, new_plan().circuits()
    basic, lowering = timed(
        lambda: transpile(circuit, basis_gates=["u", "cx"], optimization_level=0)
    )
    counts, aer = timed(lambda: AerSimulator().run(basic, shots=shots).result().get_counts())
    import_module("pennylane")  # outside the timing
    frequency, lightning = timed(lambda: on_lightning(basic, shots))
    print(f"{len(basic):,} gates and {shots:,} shots; transpiling takes {lowering:.1f} s")
    print(f"qfid, fused: {fused:.3f} s, P(0) = {result.counts[0]['0'] / shots:.4f}")
    for name, seconds, zero, target in (
        ("Aer", aer, counts["0"] / shots, " (target: 100)"),
        ("lightning.qubit", lightning, frequency, ""),
    ):
        total = lowering + seconds
        print(f"{name}: {total:.1f} s, P(0) = {zero:.4f}; {total / fused:.0f} times slower{target}")
