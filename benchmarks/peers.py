"""The fused path beside simulators that apply the same circuit gate by gate.

Each peer is given the circuit as it is, and as transpiled for Aer at every level. Its times include
the transpiling. The quickest of all is reported, and so is the quickest level.
"""

from functools import partial
from importlib import import_module

import numpy as np
from qiskit import transpile
from qiskit_aer import AerSimulator

import qfid
from benchmarks.measure import circuit_pair, timed


def on_aer(circuit, shots):
    """The frequency of 0."""
    return AerSimulator().run(circuit, shots=shots).result().get_counts()["0"] / shots


def on_lightning(circuit, shots):
    """The frequency of 0. The time includes handing the gates over, as Aer's does."""
    import pennylane as qml

    kinds = {"u": qml.U3, "x": qml.X, "cx": qml.CNOT, "swap": qml.SWAP, "mcx": qml.MultiControlledX}
    index = {bit: place for place, bit in enumerate(circuit.qubits)}
    gates, measured = [], None
    for step in circuit:
        wires = [index[bit] for bit in step.qubits]
        if step.name == "measure":
            measured = wires
        elif step.name in kinds:
            gates.append(kinds[step.name](*step.params, wires=wires))
        else:
            gates.append(qml.QubitUnitary(step.operation.to_matrix(), wires=wires[::-1]))
    tape = qml.tape.QuantumScript(gates, [qml.probs(wires=measured)], shots=shots)
    return qml.device("lightning.qubit", wires=circuit.num_qubits).execute(tape)[0]


def new_plan():
    return qfid.plan(*circuit_pair(2), method="block-encoding", epsilon=0.1)


def fused_seconds():
    """Of a whole run, which also builds and counts the circuit."""
    return np.median([timed(new_plan().run)[1] for _ in range(9)])


def main():
    result = new_plan().run()  # solves the phases, which all three need
    shots, (circuit,) = result.resources.shots, new_plan().circuits()
    print(f"{len(circuit):,} gates; qfid finds P(0) = {result.counts[0]['0'] / shots:.4f}")
    forms = {"as it is": (circuit, 0.0)}
    for level in range(4):
        lower = partial(transpile, circuit, AerSimulator(), optimization_level=level)
        forms[f"level {level}"] = timed(lower)
    import_module("pennylane")  # outside the timing
    for name, run, target in (("Aer", on_aer, " (target: 100)"), ("Lightning", on_lightning, "")):
        totals = {}
        for form, (gates, lowering) in forms.items():
            zero, seconds = timed(partial(run, gates, shots))
            totals[form] = lowering + seconds
            print(f"    {form}: {len(gates):,} gates, {lowering:.1f} + {seconds:.1f} s, {zero:.4f}")
        best, fused = min(totals, key=totals.get), fused_seconds()
        print(
            f"{name}, {best}: {totals[best]:.1f} s, against {fused:.3f} s for qfid; "
            f"{totals[best] / fused:.0f} times slower"
        )
        level = min(totals.keys() - {"as it is"}, key=totals.get)
        print(f"{name}, {level}, its best: {totals[level] / fused:.0f} times slower{target}")
