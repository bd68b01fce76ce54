"""The paper's block-encoding algorithm with oracles, and the command's own start-up."""

import subprocess
import sys
import tempfile

import numpy as np

import qfid
from benchmarks.measure import ION_PAIR, circuit_pair, data_files, run_command, timed

METHOD = "--method block-encoding --epsilon"


def main():
    pair = circuit_pair(2)
    with tempfile.TemporaryDirectory() as cache:
        size = "12 qubits, 6,500 calls"
        run_command("2 qubits, ε = 0.1, cold", pair, f"{METHOD} 0.1", f"15 s, {size}", cache=cache)
        run_command("2 qubits, ε = 0.1, warm", pair, f"{METHOD} 0.1", "3 s", cache=cache)
    run_command("2 qubits, ε = 0.05, cold", pair, f"{METHOD} 0.05", "60 s")
    run_command("4 qubits, ε = 0.1, cold", circuit_pair(4), f"{METHOD} 0.1", "10 s")
    for qubits, rank in ((3, 8), (6, 2)):
        label = f"{qubits} qubits of rank {rank}, ε = 0.1, cold"
        run_command(label, circuit_pair(qubits, rank), f"{METHOD} 0.1", "the stated limit")
    if files := data_files(ION_PAIR):
        run_command("trapped ions, ε = 0.1, cold", files, f"{METHOD} 0.1", "30 s, 2 GB")

    options = {"method": "block-encoding", "epsilon": 0.1}
    shots = qfid.plan(*pair, **options).resources.oracle_calls
    amplitude = [
        qfid.estimate(*circuit_pair(2, seed=seed), estimator="amplitude", seed=seed, **options)
        for seed in range(30)
    ]
    calls = [result.resources.oracle_calls for result in amplitude]
    print(
        f"oracle calls at ε = 0.1: {shots:.3g} by shots, {np.median(calls):.3g} by amplitude "
        f"estimation; over 30 pairs {shots / np.median(calls):.0f} times fewer in the median and "
        f"{shots / max(calls):.0f} at worst (target: 50)"
    )

    command = [sys.executable, "-m", "qfid", "--help"]
    times = [timed(lambda: subprocess.run(command, capture_output=True))[1] for _ in range(9)]
    print(f"qfid --help: {np.median(times):.2f} s (target: 0.3 s)")
