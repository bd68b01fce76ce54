"""What the benchmarks share: their inputs, and timing the command as a user would."""

import json
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from qiskit import qasm2

import qfid
from qfid.states import random_state

ION_PAIR = ("ion_rho_024_state0.npy", "ion_rho_531_state0.npy")
QASMBENCH_PAIR = ("wstate_n3.qasm", "qaoa_n3.qasm")
ION_COUNTS = tuple(f"ion_counts/{name}.json" for name in ("024_a1", "531_a1", "024_a2", "531_b1"))

# A child inherits its parent's peak memory, so a small process starts and measures the command.
_LAUNCHER = """
import resource, subprocess, sys
status = subprocess.call([sys.executable, "-m", "qfid", *sys.argv[1:]])
peak = resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss
print(peak * (1 if sys.platform == "darwin" else 1024))
sys.exit(status)
"""


def circuit_pair(qubits, rank=2, seed=0):
    """Random complex states as circuits, which promise nothing but their rank."""
    states = (random_state(qubits, rank, seed=2 * seed + side) for side in (1, 2))
    return [qfid.Oracle(state.circuit, state.system) for state in states]


def data_files(names):
    """The paths of measured states, or None with a word if they were not supplied."""
    folder = os.environ.get("QFID_BENCHMARK_DATA")
    if folder:
        return [Path(folder) / name for name in names]
    print(f"skipped {', '.join(names)}: pass DATA=folder")
    return None


def timed(action):
    start = time.perf_counter()
    value = action()
    return value, time.perf_counter() - start


def run_command(label, states, flags, target, *, truth=None, cache=None):
    """Time `qfid estimate` as a whole process, on an empty cache unless one is given."""
    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-c", _LAUNCHER, "estimate", "--json", "--seed", "1"]
        for name, state in zip(("rho", "sigma"), states, strict=True):
            if isinstance(state, qfid.Oracle):
                command += [f"--{name}-system", ",".join(map(str, state.system))]
                qasm2.dump(state.circuit, path := Path(folder) / f"{name}.qasm")
            command.append(str(path if isinstance(state, qfid.Oracle) else state))
        environment = {**os.environ, "QFID_CACHE": cache or folder}
        done, seconds = timed(
            lambda: subprocess.run(
                command + flags.split(), env=environment, capture_output=True, text=True
            )
        )
    if done.returncode:
        raise RuntimeError(f"{label}: {done.stderr}")
    output, peak = done.stdout.splitlines()
    result = qfid.Result.from_dict(json.loads(output))
    truth = qfid.exact_fidelity(*states) if truth is None else truth
    (low, high), cost = result.interval, result.resources
    print(
        f"{label}: {seconds:.1f} s, {int(peak) / 1e9:.2f} GB (target: {target})\n"
        f"    [{low:.4f}, {high:.4f}] {'holds' if low <= truth <= high else 'MISSES'} {truth:.6f}; "
        f"{cost.qubits} qubits, {cost.oracle_calls_per_circuit:,} calls and "
        f"{cost.copies_per_circuit:,} copies per circuit",
        flush=True,
    )
    return result
