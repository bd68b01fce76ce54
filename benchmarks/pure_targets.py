"""A fake device against pure targets, beside qiskit-experiments' tomography and classical shadows.

Pass a part of a target's name to run just those rows.
"""

import sys
import time
from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial, reduce
from itertools import product

import numpy as np
import rustworkx
from qiskit import QuantumCircuit
from qiskit.circuit.library import StatePreparation, efficient_su2
from qiskit.quantum_info import PTM, Kraus, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_ibm_runtime.fake_provider import FakeBoston

import qfid
from qfid.report import as_columns, span

EPSILON = 0.05
TRAJECTORIES = 1000
TOMOGRAPHY_RUNS = 6
SHADOW_SHOTS = 4000

_H = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
_TURNS = np.array([np.eye(2), _H, _H @ np.diag([1, -1j])])  # Z, X and Y, as the peer orders them


def w_state(qubits):
    amplitudes = np.zeros(2**qubits)
    amplitudes[2 ** np.arange(qubits)] = qubits**-0.5
    circuit = QuantumCircuit(qubits)
    circuit.append(StatePreparation(amplitudes), circuit.qubits)
    return circuit


def ansatz(qubits):
    circuit = efficient_su2(qubits, reps=2)
    angles = np.random.default_rng(0).uniform(0, 2 * np.pi, circuit.num_parameters)
    return circuit.assign_parameters(angles)


def qaoa(qubits):
    """One layer for the largest cut of a random 3-regular graph, at its best angles."""
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for first, second in rustworkx.random_regular_graph(qubits, 3, seed=0).edge_list():
        circuit.rzz(-0.616, first, second)
    circuit.rx(np.pi / 4, range(qubits))
    return circuit


def ising(qubits):
    circuit = QuantumCircuit(qubits)
    for _ in range(2):
        for site in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]:
            circuit.rzz(0.4, site, site + 1)
        circuit.rx(0.3, range(qubits))
    return circuit


def ghz(qubits):
    circuit = QuantumCircuit(qubits)
    circuit.h(0)
    circuit.cx(range(qubits - 1), range(1, qubits))
    return circuit


@dataclass(frozen=True)
class Case:
    """A target, and the most shots and seconds that its check should take."""

    build: Callable[[], QuantumCircuit]
    shots: int
    seconds: int


CASES = {
    "W-5": Case(partial(w_state, 5), shots=25_000, seconds=15),
    "ansatz-6": Case(partial(ansatz, 6), shots=40_000, seconds=20),
    "ansatz-12": Case(partial(ansatz, 12), shots=250_000, seconds=120),
    "QAOA-12": Case(partial(qaoa, 12), shots=400_000, seconds=240),
    "Ising-20": Case(partial(ising, 20), shots=60_000, seconds=90),
    "Ising-50": Case(partial(ising, 50), shots=1_000_000, seconds=300),
    "GHZ-50": Case(partial(ghz, 50), shots=200_000, seconds=60),
}


@cache
def device_noise():
    return NoiseModel.from_backend(FakeBoston())


def with_noise(made):
    """The device's gates with Aer's errors written in, on its qubits with the system first."""
    used = [*made.system, *made.purifier]
    errors = device_noise()._local_quantum_errors
    circuit = made.circuit
    noisy = QuantumCircuit(len(used), made.num_qubits)
    for step in circuit:
        qubits = tuple(circuit.find_bit(qubit).index for qubit in step.qubits)
        places = [used.index(qubit) for qubit in qubits]
        noisy.append(step.operation, places)
        error = errors.get(step.name, {}).get(qubits)
        if error:
            noisy.append(Kraus(error).to_instruction(), places)
    return noisy


def noisy_matrix(made):
    circuit = with_noise(made)
    circuit.save_density_matrix(range(made.num_qubits))
    result = AerSimulator(method="density_matrix").run(circuit, shots=1).result()
    return np.asarray(result.data()["density_matrix"])


def zeros_along_a_line(circuit):
    """The chance of all zeros after channels on neighbours, by a chain of Pauli coefficients."""
    zero = np.array([1.0, 0, 0, 1])
    chain = [zero.reshape(1, 4, 1) for _ in circuit.qubits]
    for step in circuit:
        sites = [circuit.find_bit(qubit).index for qubit in step.qubits]
        transfer = PTM(step.operation).data.real
        if len(sites) == 1:
            chain[sites[0]] = transfer @ chain[sites[0]]
            continue
        left = min(sites)
        assert max(sites) == left + 1
        gate = transfer.reshape(4, 4, 4, 4)  # its first qubit is the second of each pair of axes
        if sites[0] == left:
            gate = gate.transpose(1, 0, 3, 2)
        pair = np.einsum("ijkl,akb,blc->aijc", gate, chain[left], chain[left + 1], optimize=True)
        u, values, v = np.linalg.svd(pair.reshape(4 * len(pair), -1), full_matrices=False)
        kept = values > 1e-9 * values[0]
        chain[left] = (u[:, kept] * np.sqrt(values[kept])).reshape(len(pair), 4, -1)
        chain[left + 1] = (np.sqrt(values[kept, None]) * v[kept]).reshape(kept.sum(), 4, -1)
    return reduce(np.matmul, [zero @ tensor / 2 for tensor in chain]).item()


def true_fidelity(made, target):
    """F and its standard error, without qfid. A wide target is undone, and its zeros counted."""
    width = made.num_qubits + len(made.purifier)
    if width <= 10:
        vector = Statevector(target).data
        return np.sqrt(np.vdot(vector, noisy_matrix(made) @ vector).real), 0.0
    system = range(made.num_qubits)
    circuit = with_noise(made).compose(target.inverse(), system)
    if width > 16:
        return np.sqrt(zeros_along_a_line(circuit)), 0.0
    circuit.measure(system, system)
    job = AerSimulator(method="statevector").run(circuit, shots=TRAJECTORIES, seed_simulator=1)
    square = job.result().get_counts().get("0" * made.num_qubits, 0) / TRAJECTORIES
    return np.sqrt(square), np.sqrt((1 - square) / TRAJECTORIES) / 2


def tomography_error(state, vector, shots):
    """The root-mean-square error in F of the better of qiskit-experiments' two fits.

    It gets an exact readout, and so spends no shot on a calibration.
    """
    from qiskit_experiments.library.tomography.basis import PauliMeasurementBasis
    from qiskit_experiments.library.tomography.fitters import linear_inversion, postprocess_fitter

    qubits = len(vector).bit_length() - 1
    bases = np.array(list(product(range(3), repeat=qubits)))
    turns = [reduce(np.kron, _TURNS[basis[::-1]]) for basis in bases]
    chances = np.array([np.diag(turn @ state @ turn.conj().T).real.clip(0) for turn in turns])
    chances /= chances.sum(axis=1, keepdims=True)
    each = round(shots / len(bases))
    truth = np.sqrt(np.vdot(vector, state @ vector).real)
    rng = np.random.default_rng(0)
    errors = []
    for _ in range(TOMOGRAPHY_RUNS):
        fit, metadata = linear_inversion(
            rng.multinomial(each, chances)[None],
            np.full(len(bases), each),
            bases,
            np.zeros((len(bases), 0), dtype=int),
            measurement_basis=PauliMeasurementBasis(),
        )
        (positive,), _ = postprocess_fitter(fit, metadata, make_positive=True)
        fits = (np.asarray(fit).reshape(state.shape), positive.data)
        errors.append([np.sqrt(np.vdot(vector, own @ vector).real) - truth for own in fits])
    return np.sqrt(np.mean(np.square(errors), axis=0)).min()


def shadow_error(vector, fidelity, shots):
    """The standard error in F of the mean of classical shadows, with a new basis for each shot.

    They get an exact readout too. The state is the target under white noise of the same F.
    """
    qubits = len(vector).bit_length() - 1
    visibility = (fidelity**2 - 2.0**-qubits) / (1 - 2.0**-qubits)
    inverse_channel = np.array([[2.0, -1], [-1, 2]])
    rng = np.random.default_rng(0)
    second_moments = []
    for basis in rng.integers(3, size=(SHADOW_SHOTS, qubits)):
        amplitudes = vector.reshape(2, -1)
        for turn in _TURNS[basis]:
            amplitudes = (turn @ amplitudes).T.reshape(2, -1)
        chances = abs(amplitudes) ** 2
        scores = chances
        for _ in range(qubits):
            scores = (inverse_channel @ scores).T.reshape(2, -1)
        noisy_chances = visibility * chances + (1 - visibility) / len(vector)
        second_moments.append((noisy_chances * scores**2).sum())
    variance = np.mean(second_moments) - fidelity**4
    return np.sqrt(variance / shots) / (2 * fidelity)


def rows_of(name, case):
    """The target's row in the table of costs, and in the comparison if the peers reach it."""
    target = case.build()
    start = time.perf_counter()
    cpu_start = time.process_time()
    made = qfid.Prepared(target, "fake_boston")
    result = qfid.estimate(made, target, epsilon=EPSILON, seed=1)
    seconds = time.perf_counter() - start
    cpu_seconds = time.process_time() - cpu_start
    truth, error = true_fidelity(made, target)
    low, high = result.interval
    shots = result.resources.shots
    costs = [
        name,
        f"{shots:,} ({case.shots:,})",
        f"{len(result.counts):,}",
        f"{seconds:.0f}, CPU {cpu_seconds:.0f} ({case.seconds})",
        f"{result.fidelity:.3f} in {span(result.interval, digits=3)}",
        f"{truth:.3f} ± {error:.3f}" + ("" if low <= truth <= high else " MISSED"),
    ]
    print("  ".join(costs), file=sys.stderr, flush=True)
    if target.num_qubits > 12:
        return costs, None
    vector = Statevector(target).data
    tomography = "fewer shots than bases"
    if 3**target.num_qubits <= shots:
        tomography = f"{tomography_error(noisy_matrix(made), vector, shots):.4f}"
    shadows = f"{shadow_error(vector, truth, shots):.4f}"
    return costs, [name, f"{result.standard_error:.4f}", tomography, shadows]


def main(word=""):
    rows = [rows_of(name, case) for name, case in CASES.items() if word in name]
    header = ["", "shots (target)", "circuits", "seconds (target)", "estimate", "truth"]
    print(as_columns([header, *(costs for costs, _ in rows)]))
    header = ["error at qfid's shots", "qfid", "tomography", "shadows"]
    print(as_columns([header, *(errors for _, errors in rows if errors)]))


if __name__ == "__main__":
    main(*sys.argv[1:])
