"""`Prepared` states on fake devices, against their noisy simulation; and `Measured` states."""

import re
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeManilaV2

import qfid
from benchmarks.measure import ION_COUNTS, data_files, timed
from benchmarks.ordinary import ghz
from qfid.backends import transpiling
from qfid.hardware.instructions import qubits_used
from qfid.hardware.regions import Corner
from qfid.report import span
from qfid.tomography.algebra import fidelity

CIRCUITS_IN_A_ROUND = 26  # on two devices: 9 bases and 4 calibrations each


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
        costs.append((result.resources.shots, qpu, len(result.counts) / CIRCUITS_IN_A_ROUND))
        low, high = result.interval
        held += low <= fidelity(*map(state_made, pair)) <= high <= low + 0.1
    shots, seconds, rounds = np.transpose(costs)
    print(
        f"2 qubits on two devices: {held} of 20 hold (target: 18); median {np.median(shots):.2g} "
        f"shots (target: 1e5) and {np.median(seconds):.0f} QPU s, at most {max(shots):.2g} and "
        f"{max(seconds):.0f}; {np.mean(rounds):.1f} rounds on average"
    )


def ions():
    if not (paths := data_files(ION_COUNTS)):
        return
    names = [path.stem for path in paths]
    others = [*paths[1:], np.array([1, 0, 0, 1, 1, 0, 0, 1]) / 2]
    for name, other in zip([*names[1:], "its target"], others, strict=True):
        result, seconds = timed(lambda other=other: qfid.estimate(paths[0], other))
        print(
            f"{names[0]} and {name}: {result.fidelity:.3f} ± {result.standard_error:.3f} in "
            f"{span(result.interval, 3)}, {seconds:.1f} s (target: 10)"
        )


def main():
    manila, boston = FakeManilaV2(), FakeBoston()
    against_target("GHZ-5", lambda: qfid.Prepared(ghz(5), manila, qubits=range(5)), 0.01, "60 s")
    against_target("GHZ-20", lambda: qfid.Prepared(ghz(20), boston), 0.05, "120 s")
    preview, seconds = timed(lambda: qfid.plan(qfid.Prepared(ghz(100), boston), ghz(100)).preview())
    print(f"GHZ-100, previewed in {seconds:.0f} s:\n{preview}")
    two_devices()
    ions()
