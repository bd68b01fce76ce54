"""`Prepared` states on fake devices, against their noisy simulation; and `Measured` states."""

import re
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeManilaV2

import qfid
from benchmarks.measure import data_files, timed
from benchmarks.measurement import ghz_pair, random_pair
from benchmarks.ordinary import ghz
from qfid.backends import transpiling
from qfid.hardware.instructions import qubits_used
from qfid.hardware.regions import Corner
from qfid.report import as_columns, span
from qfid.tomography.algebra import fidelity
from qfid.tomography.pauli import all_bases, pauli_frame

IONS = ("024_a1", "531_a1", "024_a2", "531_b1")
TRIALS = 100


def simulator(made):
    return AerSimulator.from_backend(Corner(made.backend, qubits_used(made.circuit)))


@cache
def state_made(made):
    circuit = made.circuit
    circuit.save_density_matrix(made.system)
    result = simulator(made).run(circuit, method="density_matrix", shots=1).result()
    return np.asarray(result.data()["density_matrix"])


def ghz_fidelity(made):
    """From the density matrix, or for a wide state from trajectories of the same noise."""
    if made.num_qubits <= 10:
        return np.sqrt(state_made(made)[np.ix_([0, -1], [0, -1])].sum().real / 2), 0.0
    circuit, shots = made.circuit, 2000
    noise = simulator(made).options.noise_model
    used = sorted(transpiling.qubits_used(circuit))
    ones = sum(1 << used.index(qubit) for qubit in made.system)
    compact = QuantumCircuit(len(used))
    errors = noise._local_quantum_errors
    for step, qubits in transpiling.steps(circuit):
        compact.append(step.operation, places := [used.index(each) for each in qubits])
        if error := errors.get(step.name, {}).get(qubits):
            compact.append(error, places)
    compact.save_amplitudes([0, ones], pershot=True)
    run = AerSimulator(method="matrix_product_state").run(compact, shots=shots, seed_simulator=1)
    squares = abs(np.sum(run.result().data()["amplitudes"], axis=1)) ** 2 / 2
    return np.sqrt(squares.mean()), squares.std() / 2 / shots**0.5


def billed(*states, **options):
    """The result, and the QPU seconds of its rounds' previews."""
    previews = []
    result = qfid.estimate(*states, notify=previews.append, **options)
    seconds = re.findall(r"^QPU time +about ([\d,]+) s", "\n".join(previews), re.M)
    return result, sum(int(each.replace(",", "")) for each in seconds)


def against_target(label, make, epsilon, target):
    def run():
        made = make()
        return made, *billed(made, ghz(made.num_qubits), epsilon=epsilon, seed=1)

    (made, result, qpu), seconds = timed(run)
    (truth, error), (low, high) = ghz_fidelity(made), result.interval
    print(
        f"{label}: {seconds:.0f} s (target: {target}); {span(result.interval)} "
        f"{'holds' if low <= truth <= high else 'MISSES'} {truth:.4f} ± {error:.4f}; uncorrected "
        f"{result.raw_fidelity:.3f}; {result.resources.shots:.2g} shots in {len(result.counts)} "
        f"circuits, about {qpu} QPU s"
    )


def two_devices():
    backends, costs, held = (FakeManilaV2(), FakeBoston()), [], 0
    for seed in range(20):
        circuit = QuantumCircuit(2)
        angles = np.random.default_rng(seed).uniform(0, np.pi, 3)
        circuit.ry(angles[0], 0)
        for _ in range(1 + 2 * (seed % 4)):  # the noise grows with the gates
            circuit.cx(0, 1)
        circuit.rx(angles[1], 1)
        circuit.rz(angles[2], 0)
        pair = [qfid.Prepared(circuit, each) for each in backends]
        result, qpu = billed(*pair, seed=seed)
        costs.append((result.resources.shots, qpu))
        low, high = result.interval
        held += low <= fidelity(*map(state_made, pair)) <= high <= low + 0.1
    shots, seconds = np.transpose(costs)
    print(
        f"2 qubits on two devices: {held} of 20 hold (target: 18); median {np.median(shots):.2g} "
        f"shots and {np.median(seconds):.0f} QPU s, at most {max(shots):.2g} and {max(seconds):.0f}"
    )


def ions():
    if not (paths := data_files([f"ion_counts/{name}.json" for name in IONS])):
        return
    others = [*paths[1:], np.array([1, 0, 0, 1, 1, 0, 0, 1]) / 2]
    for name, other in zip([*IONS[1:], "its target"], others, strict=True):
        result, seconds = timed(lambda other=other: qfid.estimate(paths[0], other))
        print(
            f"{IONS[0]} and {name}: {result.fidelity:.3f} ± {result.standard_error:.3f} in "
            f"{span(result.interval, 3)}, {seconds:.1f} s (target: 10)"
        )


def drawn(state, shots, rng):
    qubits = len(state).bit_length() - 1
    frame = pauli_frame(all_bases(qubits))
    rows = zip(frame.bases, rng.multinomial(shots, frame.distributions(state)), strict=True)
    return {basis: {f"{i:0{qubits}b}": int(n) for i, n in enumerate(row)} for basis, row in rows}


def coverage(name, make, qubits, shots):
    rng, rows = np.random.default_rng(0), []
    for seed in range(TRIALS):
        pair = make(qubits, seed)
        result, truth = qfid.estimate(*(drawn(e, shots, rng) for e in pair)), fidelity(*pair)
        (low, high), near = result.interval, abs(result.fidelity - truth)
        rows.append(
            [low <= truth <= high, near <= 2 * result.standard_error, not result.guaranteed]
        )
    return [name, str(qubits), f"{shots:,}", *(f"{each:.0%}" for each in np.mean(rows, axis=0))]


def main():
    manila, boston = FakeManilaV2(), FakeBoston()
    against_target("GHZ-5", lambda: qfid.Prepared(ghz(5), manila, qubits=range(5)), 0.01, "60 s")
    against_target("GHZ-20", lambda: qfid.Prepared(ghz(20), boston), 0.05, "120 s")
    preview, seconds = timed(lambda: qfid.plan(qfid.Prepared(ghz(100), boston), ghz(100)).preview())
    print(f"GHZ-100, previewed in {seconds:.0f} s:\n{preview}")
    two_devices()
    ions()
    cases = [
        ("noisy GHZ", ghz_pair, 3, 200),
        ("pure", random_pair(1), 2, 200),
        ("rank 2", random_pair(2), 2, 2000),
        ("full rank", random_pair(None), 2, 200),
        ("full rank", random_pair(None), 3, 200),
    ]
    header = ["", "qubits", "shots", "interval holds", "within 2 standard errors", "false alarms"]
    print(as_columns([header, *(coverage(*each) for each in cases)]))
