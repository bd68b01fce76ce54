"""What runs on fake devices cost, against the quote of their preview.

A run's cost is the QPU time of the jobs that it sent, by IBM's formula. The first argument is a
seed, which draws each case's device, accuracy and angles. Any others pick kinds of case by name.
"""

import sys
import time
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2

import qfid
from benchmarks.pure_targets import ghz, ising, w_state
from qfid.hardware.ibm import fake_named
from qfid.states import random_state

SEED = 2
SMALL_DEVICES = ("fake_manila", "fake_lima", "fake_guadalupe", "fake_kolkata")
LARGE_DEVICES = ("fake_boston", "fake_kingston", "fake_marrakesh", "fake_fez")

device = cache(fake_named)


def cluster(qubits, rng):
    circuit = QuantumCircuit(qubits)
    circuit.h(range(qubits))
    for first in [*range(0, qubits - 1, 2), *range(1, qubits - 1, 2)]:
        circuit.cz(first, first + 1)
    return circuit


def ansatz(qubits, rng):
    circuit = efficient_su2(qubits, reps=1)
    return circuit.assign_parameters(rng.uniform(0, 2 * np.pi, circuit.num_parameters))


def waiting_ghz(qubits, rng):
    circuit = ghz(qubits)
    circuit.delay(int(rng.integers(10, 100)), unit="us")
    return circuit


def against_itself(build):
    def states(qubits, backends, rng):
        circuit = build(qubits, rng)
        return qfid.Prepared(circuit, backends[0]), circuit

    return states


def two_devices(qubits, backends, rng):
    circuit = ansatz(qubits, rng)
    return qfid.Prepared(circuit, backends[0]), qfid.Prepared(circuit, backends[1])


def mixed_reference(qubits, backends, rng):
    """Half of an entangled state, against what it should be."""
    circuit = ansatz(2 * qubits, rng)
    system = list(range(qubits))
    return qfid.Prepared(circuit, backends[0], system), qfid.Copies(circuit, system)


def ideal_states(qubits, backends, rng):
    seed = int(rng.integers(1000))
    return random_state(qubits, 1, seed=seed), random_state(qubits, 2, seed=seed + 1)


KINDS = {
    "GHZ": (against_itself(lambda qubits, _: ghz(qubits)), (2, 3, 5, 10, 20, 50)),
    "cluster": (against_itself(cluster), (4, 8, 16, 30, 60, 100)),
    "W": (against_itself(lambda qubits, _: w_state(qubits)), (2, 3, 4)),
    "ansatz": (against_itself(ansatz), (2, 3, 4, 6, 8)),
    "Ising": (against_itself(lambda qubits, _: ising(qubits)), (5, 10, 16, 30)),
    "delay": (against_itself(waiting_ghz), (2, 3, 6)),
    "two devices": (two_devices, (2, 2, 3)),
    "mixed reference": (mixed_reference, (2, 2, 2)),
    "amplitude": (ideal_states, (1, 1)),
}


def accuracies(kind, qubits):
    """Those that keep a simulation within about a minute."""
    if qubits >= 50:
        return (0.1, 0.15)
    if qubits >= 16 or kind in ("two devices", "mixed reference"):
        return (0.03, 0.05)
    return (0.005, 0.01, 0.02) if qubits <= 4 else (0.01, 0.02, 0.05)


def devices_for(qubits):
    if qubits <= 4:
        return SMALL_DEVICES + LARGE_DEVICES
    return LARGE_DEVICES if qubits <= 50 else LARGE_DEVICES[:2]


def measure(kind, qubits, rng):
    """One run. It prints a row, and returns its cost over its quote, in seconds and in shots."""
    started = time.process_time()
    names = rng.choice(devices_for(qubits), 2, replace=False)
    epsilon = float(rng.choice(accuracies(kind, qubits)))
    backends = [device(str(name)) for name in names]
    states, _ = KINDS[kind]
    rho, sigma = states(qubits, backends, rng)
    if kind == "amplitude":
        plan = qfid.plan(rho, sigma, epsilon=epsilon, method="overlap", estimator="amplitude")
        backend = backends[0]
    else:
        plan = qfid.plan(rho, sigma, epsilon=epsilon)
        backend = None
    preview = plan.preview(backend)
    case = f"{kind}-{qubits} on {names[0]}, ε={epsilon}"
    if preview.refusal:
        print(f"{case}: refused before it began, since {preview.refusal}")
        return None
    result = plan.run(backend, seed=int(rng.integers(2**31)))
    seconds = result.execution["qpu_seconds"]
    tasks = result.execution["tasks"]
    shots = sum(job["shots"] * len(job["roles"]) for task in tasks for job in task["jobs"])
    ratios = (seconds / preview.likely_qpu_seconds, shots / preview.likely_shots)
    print(
        f"{case:48} F={result.fidelity:.3f} quote {preview.likely_qpu_seconds:7.1f} s, cost "
        f"{seconds:7.1f} s: {ratios[0]:5.2f} (shots {ratios[1]:5.2f}); rounds "
        f"{len(result.rounds)} of {preview.rounds}; {time.process_time() - started:.0f} s here",
        flush=True,
    )
    return ratios


def main(seed=SEED, kinds=()):
    ratios = []
    for number, (kind, (_, widths)) in enumerate(KINDS.items()):
        if kinds and kind not in kinds:
            continue
        for place, qubits in enumerate(widths):
            found = measure(kind, qubits, np.random.default_rng([seed, number, place]))
            if found:
                ratios.append(found)
    for unit, own in zip(("QPU time", "shots"), np.array(ratios).T, strict=True):
        within = np.count_nonzero((own >= 1 / 2) & (own <= 2))
        print(
            f"{unit}: {within} of {len(own)} runs cost between half and twice their quote "
            f"(target: nine in ten); from {own.min():.2f} to {own.max():.2f}"
        )


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else SEED, sys.argv[2:])
