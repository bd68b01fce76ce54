"""The Uhlmann method: its calls, states of high rank, and wide states on a matrix product state."""

from functools import partial

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import UGate
from qiskit.quantum_info import random_unitary

import qfid
from benchmarks.measure import (
    ION_PAIR,
    QASMBENCH_PAIR,
    circuit_pair,
    data_files,
    run_command,
    timed,
)
from qfid.states import dephased_ghz

COHERENCES = (0.8, 0.3)


def ghz_pair(qubits):
    """Two dephased GHZ states under different rotations, and their fidelity in closed form."""
    turn = 1 / np.sqrt(qubits)
    rotations = UGate(0.4 * turn, 0.3, -0.3), UGate(-0.9 * turn, 0.1, -0.1 + 1 / qubits)
    states = [
        dephased_ghz(qubits, *each[:1], rotation=each[1])
        for each in zip(COHERENCES, rotations, strict=True)
    ]
    # On |0…0⟩ and |1…1⟩, a rotation of every qubit acts as its entries to the n-th power.
    between = (rotations[0].to_matrix().conj().T @ rotations[1].to_matrix()) ** qubits
    left, right = (np.linalg.cholesky(np.array([[1, each], [each, 1]]) / 2) for each in COHERENCES)
    return states, np.linalg.svd(left.T @ between @ right, compute_uv=False).sum()


def brickwork(qubits, layers, seed):
    circuit, rng = QuantumCircuit(qubits + 1), np.random.default_rng(seed)
    for layer in range(layers):
        for left in range(layer % 2, qubits, 2):
            circuit.unitary(random_unitary(4, seed=rng), [left, left + 1])
    return qfid.Oracle(circuit, range(1, qubits + 1))


def calls():
    for options, target in (({}, 40), ({"max_degree": 7}, 16)):
        cost = qfid.plan(*circuit_pair(2), epsilon=0.1, **options).resources
        print(f"ε = 0.1 {options}: {cost.oracle_calls_per_circuit} calls (target: {target})")
    options = {"epsilon": 0.025, "estimator": "amplitude"}
    planned = {
        n: qfid.plan(*ghz_pair(n)[0], **options).resources.oracle_calls for n in (2, 100, 1000)
    }
    print(f"ε = 0.025, amplitude, planned calls by qubits: {planned} (target: 100,000)")
    used = [
        qfid.estimate(
            *circuit_pair(1 + seed % 4, seed=seed), seed=seed, **options
        ).resources.oracle_calls
        for seed in range(200)
    ]
    print(
        f"    200 pairs of 1 to 4 qubits: median {np.median(used):,.0f}, most {max(used):,}, "
        f"{np.sum(np.array(used) > 100_000)} over the target"
    )
    for epsilon, target in ((0.025, 25_000), (0.05, 6_500)):
        cost = qfid.estimate(*circuit_pair(2), epsilon=epsilon, estimator="phase").resources
        print(f"ε = {epsilon}, phase: {cost.oracle_calls:,} calls (target: {target:,})")


def refusal(states):
    try:
        return qfid.estimate(*states, method="uhlmann")
    except qfid.RefusedError as error:
        return str(error).splitlines()[0]


def dense_states():
    limit = "the stated limit"
    for qubits, rank, target in ((4, 16, "10 s"), (5, 32, "120 s"), (6, 32, limit), (11, 2, limit)):
        label = f"{qubits} qubits of rank {rank}, ε = 0.05"
        run_command(label, circuit_pair(qubits, rank), "--method uhlmann", target)
    for qubits, rank in ((7, 128), (10, 16)):
        message, seconds = timed(partial(refusal, circuit_pair(qubits, rank)))
        print(f"{qubits} qubits of rank {rank}: after {seconds:.1f} s, {message}")


def main():
    calls()
    dense_states()
    for qubits in (10, 30, 100, 1000):
        states, truth = ghz_pair(qubits)
        target = {100: "20 s, 2 GB", 1000: "20 s"}.get(qubits, "linear growth")
        run_command(f"GHZ, {qubits} qubits, ε = 0.05", states, "", target, truth=truth)
    run_command(
        "two-layer brickwork, 100 qubits, against itself",
        [brickwork(100, 2, 1)] * 2,
        "",
        "none",
        truth=1,
    )
    message, seconds = timed(lambda: refusal([brickwork(100, 12, seed) for seed in (1, 2)]))
    print(f"12-layer brickwork, 100 qubits: after {seconds:.1f} s, {message}")
    if files := data_files(ION_PAIR):
        run_command("trapped ions, ε = 0.02", files, "--epsilon 0.02", "10 s")
    if files := data_files(QASMBENCH_PAIR):
        truth = qfid.exact_fidelity(*(qfid.states.as_state(each, system=[0, 1]) for each in files))
        run_command(
            "QASMBench, ε = 0.02", files, "--system 0,1 --epsilon 0.02", "correct", truth=truth
        )
