"""The logical cost against Qiskit's Clifford+T synthesis, and what rewriting the circuits saves."""

import time

from qiskit import QuantumCircuit, transpile
from qiskit.quantum_info import get_clifford_gate_names
from qiskit.transpiler import PassManager
from qiskit.transpiler.passes import SubstitutePi4Rotations, SynthesizeRZRotations

import qfid
from benchmarks.measure import circuit_pair

T_GATES = ("t", "tdg")
PAPER = {"method": "block-encoding"}
UHLMANN = {"method": "uhlmann"}


def synthesised(circuit, rotation_error, *, level=0):
    """A circuit in Clifford and T gates, by Qiskit alone, with each rotation to this error.

    Level 0 translates gate by gate, and level 1 also merges and cancels neighbouring gates.
    Higher levels drop small rotations, and so would not keep the accuracy.
    """
    basis = [*get_clifford_gate_names(), *T_GATES, "rz", "reset"]
    rotations = transpile(circuit, basis_gates=basis, optimization_level=level, seed_transpiler=1)
    # In the operator norm, Qiskit's rotations err by at most half of what it is given.
    gridsynth = SynthesizeRZRotations(synthesis_error=2 * rotation_error, cache_error=0)
    return PassManager([SubstitutePi4Rotations(), gridsynth]).run(rotations)


def t_count(circuit):
    counts = circuit.count_ops()
    return sum(counts.get(name, 0) for name in T_GATES)


def t_depth(circuit):
    return circuit.depth(lambda instruction: instruction.name in T_GATES)


def clifford_pair(qubits):
    """Two states of rank 2 whose oracles need no T gate, so that all T gates are qfid's own."""
    ghz = QuantumCircuit(qubits + 1)
    ghz.h(0)
    ghz.cx(0, range(1, qubits + 1))
    turned = ghz.copy()
    turned.h(0)
    return [qfid.Oracle(circuit, system=range(qubits)) for circuit in (ghz, turned)]


def check(label, states, **options):
    """Print the counted T gates and T-depth beside those of a real synthesis."""
    plan = qfid.plan(*states, **options)
    cost = plan.logical_cost()
    (circuit,) = plan.circuits(logical=True)
    real = synthesised(circuit, cost.rotation_error)
    gates = t_count(real)
    depth = t_depth(real)
    merged = t_count(synthesised(circuit, cost.rotation_error, level=1))
    print(
        f"{label}: {cost.t_gates:,} T gates for {gates:,} ({cost.t_gates / gates - 1:+.1%}), "
        f"T-depth {cost.depth:,} for {depth:,} ({cost.depth / depth - 1:+.1%}); "
        f"{merged:,} T gates at level 1"
    )


def gain(label, states, **options):
    """Print the T gates of the plain circuit and the rewritten one, both really synthesised.

    Qiskit gets a spare clean qubit for each qubit of the plain circuit.
    """
    plan = qfid.plan(*states, **options)
    error = plan.logical_cost().rotation_error
    (plain,) = plan.circuits()
    roomy = QuantumCircuit(2 * plain.num_qubits, plain.num_clbits)
    roomy.compose(plain, inplace=True)
    (rewritten,) = plan.circuits(logical=True)
    before = [t_count(synthesised(roomy, error, level=level)) for level in (0, 1)]
    after = [t_count(synthesised(rewritten, error, level=level)) for level in (0, 1)]
    print(
        f"{label}: gate by gate, {before[0]:,} become {after[0]:,} "
        f"({after[0] / before[0] - 1:+.0%}); each at its better level, {min(before):,} become "
        f"{min(after):,} ({min(after) / min(before) - 1:+.0%})"
    )


def main():
    print("Counted, for really synthesised (target: within 10%)")
    pure, _ = circuit_pair(3, rank=1)
    check("overlap, 3 qubits", [pure, circuit_pair(3)[1]], method="overlap")
    check("swap test, 2 qubits", circuit_pair(2), method="overlap", rank=1)
    check("Uhlmann, 2 qubits", circuit_pair(2), epsilon=0.05, **UHLMANN)
    check("Uhlmann, 20 qubits", clifford_pair(20), epsilon=0.05, **UHLMANN)
    check("Uhlmann, by phase", circuit_pair(1), epsilon=0.2, estimator="phase", **UHLMANN)
    check("block-encoding, 2 qubits", circuit_pair(2), epsilon=0.3, **PAPER)
    check("block-encoding, 8 qubits", clifford_pair(8), epsilon=0.3, **PAPER)

    print("The gain from rewriting, in qfid's own T gates")
    for qubits in (2, 8, 32):
        gain(f"Uhlmann, {qubits} qubits", clifford_pair(qubits), epsilon=0.1, **UHLMANN)
        gain(f"block-encoding, {qubits} qubits", clifford_pair(qubits), epsilon=0.3, **PAPER)
    print("The same in all T gates, with random oracles")
    gain("Uhlmann, 2 qubits", circuit_pair(2), epsilon=0.1, **UHLMANN)
    gain("block-encoding, 2 qubits", circuit_pair(2), epsilon=0.3, **PAPER)

    plan = qfid.plan(*circuit_pair(2), epsilon=0.1, access="copies", **PAPER)
    start = time.process_time()
    cost = plan.logical_cost()
    seconds = time.process_time() - start
    print(f"{cost.t_gates:.1e} T gates are counted in {seconds:.2f} s (target: seconds)")
