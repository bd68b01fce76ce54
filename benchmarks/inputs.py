"""Time and peak memory of reading states: usual sizes, ten times those, and refusals.

Run with `make bench ONLY=inputs`. Each input is read in a fresh process, from the file to the
lowered circuit. The time leaves out importing qfid; the memory includes it.
"""

import json
import multiprocessing
import os
import resource
import sys
import tempfile
import time
import zipfile
from collections.abc import Callable
from concurrent.futures import ProcessPoolExecutor
from functools import partial, reduce
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit, qasm2, qasm3, qpy
from qiskit.circuit.library import QFTGate

import qfid
from qfid.errors import QfidError
from qfid.states import as_state, random_state

QASM2 = 'OPENQASM 2.0; include "qelib1.inc";\n'
QASM3 = 'OPENQASM 3.0; include "stdgates.inc";\n'
DOUBLING = (
    "gate g0 a { h a; }"
    + "".join(f"gate g{n + 1} a {{ g{n} a; g{n} a; }}" for n in range(60))
    + "qreg q[1]; g60 q[0];"
)


def matrix(qubits: int, rank: int, path: Path) -> None:
    rho = random_state(qubits, rank, seed=1).density_matrix()
    if path.suffix == ".npy":
        np.save(path, rho)
    elif path.suffix == ".csv":
        np.savetxt(path, rho, delimiter=",")
    elif path.suffix == ".h5":
        import h5py  # Late, so that it counts in no reader's peak.

        with h5py.File(path, "w") as file:
            file["rho"] = rho
    elif path.suffix == ".xlsx":
        from openpyxl import Workbook

        book = Workbook()
        for row in rho.view(float).tolist():
            book.active.append(row)
        book.save(path)
    else:
        path.write_text(json.dumps({"real": rho.real.tolist(), "imag": rho.imag.tolist()}))


def brickwork(gates: int, path: Path) -> None:
    circuit, rng = QuantumCircuit(100), np.random.default_rng(1)
    for index in range(gates // 2):
        circuit.ry(rng.random(), index % 99)
        circuit.cx(index % 99, index % 99 + 1)
    save(circuit, path)


def fourier(qubits: int, path: Path) -> None:
    circuit = QuantumCircuit(qubits)
    circuit.append(QFTGate(qubits), circuit.qubits)
    save(circuit, path)


def save(circuit: QuantumCircuit, path: Path) -> None:
    if path.suffix == ".qpy":
        with open(path, "wb") as file:
            qpy.dump(circuit, file)
    else:
        path.write_text((qasm2 if path.suffix == ".qasm" else qasm3).dumps(circuit))


def text(start: str, repeated: str, times: int, path: Path) -> None:
    path.write_text(start + repeated * times)


def zeros_archive(megabytes: int, path: Path) -> None:
    with (
        zipfile.ZipFile(path, "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("rho.npy", "w") as member,
    ):
        for _ in range(megabytes):
            member.write(bytes(2**20))


def empty_dataset(path: Path) -> None:
    import h5py

    with h5py.File(path, "w") as file:
        file.create_dataset("rho", (2**20, 2**20), complex, chunks=(64, 64))


# From 6 to 8 qubits, and from 8 to 10, a matrix grows sixteen times.
CASES: list[tuple[str, str, Callable[[Path], None]]] = [
    *(
        (f"{qubits} qubits, rank {rank}", suffix, partial(matrix, qubits, rank))
        for suffix in (".npy", ".csv", ".json")
        for qubits, rank in [(6, 4), (8, 4), (10, 4)]
    ),
    ("10 qubits, rank 4", ".h5", partial(matrix, 10, 4)),
    ("8 qubits, rank 4", ".xlsx", partial(matrix, 8, 4)),
    ("6 qubits, full rank", ".npy", partial(matrix, 6, 64)),
    ("8 qubits, full rank", ".npy", partial(matrix, 8, 256)),
    *(
        (f"100 qubits, {gates:,} gates", suffix, partial(brickwork, gates))
        for suffix, usual in [(".qasm", 10_000), (".qasm3", 10_000), (".qpy", 10_000)]
        for gates in (usual, 10 * usual)
    ),
    ("2^60 gates by nesting", ".qasm", partial(text, QASM2, DOUBLING, 1)),
    ("2^60 gates by nesting", ".qasm3", partial(text, QASM3, DOUBLING, 1)),
    ("4·10^9 qubits", ".qasm", partial(text, QASM2, "qreg q[4000000000];", 1)),
    ("10^12 rounds", ".qasm3", partial(text, QASM3, f"qubit q; for int i in [1:{10**12}] h q;", 1)),
    ("An endless loop", ".qasm3", partial(text, QASM3, "qubit q; while (true) {}", 1)),
    ("5,000-qubit Fourier gate", ".qpy", partial(fourier, 5000)),
    ("1 GB of zeros, deflated", ".npz", partial(zeros_archive, 1024)),
    ("16 TB of zeros, declared", ".h5", empty_dataset),
    ("30 million numbers", ".csv", partial(text, "", "0,", 30_000_000)),
    ("20 million lists", ".json", partial(text, "[", "[],", 20_000_000)),
]
SHADOWS = [(qubits, shots) for qubits in (4, 12) for shots in (10**6, 10**7)]


def measure(path: Path) -> tuple[float, float, str]:
    """Processor seconds, peak megabytes of this process or of its child, and the outcome."""
    start = sum(os.times()[:4])
    try:
        outcome = f"{as_state(path).circuit.count_ops().get('cx', 0):,} CX"
    except QfidError as error:
        outcome = type(error).__name__
    seconds = sum(os.times()[:4]) - start
    return seconds, peak_megabytes(), outcome


def peak_megabytes() -> float:
    processes = (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN)
    peak = max(resource.getrusage(who).ru_maxrss for who in processes)
    return peak / (2**20 if sys.platform == "darwin" else 2**10)


def single_shots(qubits: int, shots: int) -> tuple[float, float, float]:
    """Seconds to read a classical shadow, seconds to estimate F from it, and peak megabytes.

    The state is near a product state, whose shots can be drawn a qubit at a time.
    """
    rng = np.random.default_rng(1)
    bases = rng.integers(3, size=(shots, qubits), dtype=np.uint8)
    chance_of_one = (1 - 0.99 * np.array([0.6, 0, 0.8])) / 2
    bits = np.empty_like(bases)
    for qubit in range(qubits):
        bits[:, qubit] = rng.random(shots) < chance_of_one[bases[:, qubit]]
    target = reduce(np.kron, [np.sqrt([0.9, 0.1])] * qubits)

    start = time.process_time()
    state = qfid.Measured.from_shots(bits, bases, uniform="shots")
    after_reading = time.process_time()
    low, high = qfid.estimate(state, target).interval
    assert low <= 0.995 ** (qubits / 2) <= high
    return after_reading - start, time.process_time() - after_reading, peak_megabytes()


def compare_parsers(path: Path) -> None:
    """qfid's parser against the `openqasm3` package's, in ANTLR's quicker mode."""
    from antlr4 import CommonTokenStream, InputStream, PredictionMode
    from openqasm3.parser import QASMNodeVisitor, qasm3Lexer, qasm3Parser

    from qfid.formats.qasm.parser import Parser

    brickwork(10_000, path)
    program, start = path.read_text(), time.process_time()
    ours = list(Parser(program, 3).program())
    middle = time.process_time()
    reference = qasm3Parser(CommonTokenStream(qasm3Lexer(InputStream(program))))
    reference._interp.predictionMode = PredictionMode.SLL
    theirs = QASMNodeVisitor().visitProgram(reference.program()).statements
    end = time.process_time()
    assert ours == theirs
    print(f"\nParsing 10,000 gates: qfid {middle - start:.2f} s, openqasm3 {end - middle:.2f} s")


def main() -> None:
    print("| Input | Format | Seconds | Peak MB | Outcome |\n|---|---|---|---|---|")
    context = multiprocessing.get_context("spawn")
    with (
        tempfile.TemporaryDirectory() as folder,
        ProcessPoolExecutor(1, context, max_tasks_per_child=1) as pool,
    ):
        for name, suffix, write in CASES:
            path = Path(folder, "input" + suffix)
            pool.submit(write, path).result()  # A child would inherit this process's peak.
            seconds, megabytes, outcome = pool.submit(measure, path).result()
            print(
                f"| {name} | {suffix} | {seconds:.2f} | {megabytes:.0f} | {outcome} |", flush=True
            )
        print("\n| Qubits | Single shots | Seconds to read | Seconds to estimate | Peak MB |")
        print("|---|---|---|---|---|")
        for qubits, shots in SHADOWS:
            reading, estimating, megabytes = pool.submit(single_shots, qubits, shots).result()
            print(f"| {qubits} | {shots:,} | {reading:.2f} | {estimating:.2f} | {megabytes:.0f} |")
        compare_parsers(Path(folder, "input.qasm3"))


if __name__ == "__main__":
    main()
