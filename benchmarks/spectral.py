"""Spectral sampling: accuracy, time and memory, each beside its target.

Run with `make bench ONLY=spectral`. Each case runs in a fresh process with an empty cache.
"""

import multiprocessing
import os
import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor

import numpy as np

import qfid

EPSILON = 0.02
WRONG_VALUES = (0.905982, 0.777012)  # without the off-diagonal entries; without their phases

Pair = tuple[np.ndarray, np.ndarray]


def worked_example() -> Pair:
    u, w = np.ones(4) / 2, np.array([1, 1j, -1, 0]) / np.sqrt(3)
    return np.diag([0.5, 0.3, 0.2, 0]), 0.6 * np.outer(u, u) + 0.4 * np.outer(w, w.conj())


def basis(size: int, seed: int) -> np.ndarray:
    real, imaginary = np.random.default_rng(seed).normal(size=(2, size, size))
    return np.linalg.qr(real + 1j * imaginary)[0]


def state(vectors: np.ndarray, spectrum: list[float]) -> np.ndarray:
    return vectors[:, : len(spectrum)] * spectrum @ vectors[:, : len(spectrum)].conj().T


def graph(entries: dict[tuple[int, int], complex]) -> Pair:
    """In the eigenbasis of ρ, σ has only these entries off its diagonal."""
    sigma, vectors = np.eye(4, dtype=complex) / 4, basis(4, 7)
    for (i, j), value in entries.items():
        sigma[i, j], sigma[j, i] = value, np.conj(value)
    return state(vectors, [0.46, 0.32, 0.18, 0.04]), vectors @ sigma @ vectors.conj().T


def cases() -> dict[str, tuple[Pair, float | None]]:
    """The states, and the gap if it is promised."""
    chain = {(0, 1): 0.12j, (1, 2): 0.1 + 0.05j, (2, 3): -0.12}
    shared = basis(4, 5)
    pairs = {
        "random, 3 qubits, rank 3 (a)": (
            state(basis(8, 1), [0.58, 0.32, 0.1]),
            state(basis(8, 2), [0.5, 0.3, 0.2]),
        ),
        "random, 3 qubits, rank 3 (b)": (
            state(basis(8, 3), [0.5, 0.32, 0.18]),
            state(basis(8, 4), [0.7, 0.2, 0.1]),
        ),
        "pure rho": (state(basis(4, 5), [1.0]), state(basis(4, 6), [0.5, 0.3, 0.2])),
        "orthogonal supports": (state(shared, [0.7, 0.3]), state(shared[:, 2:], [0.6, 0.4])),
        "chain": graph(chain),
        "chordless cycle": graph(chain | {(0, 3): 0.08 - 0.08j}),
        "two groups": graph({(0, 2): 0.2j, (1, 3): 0.15 - 0.15j}),
    }
    return {"worked example": (worked_example(), 0.1)} | {k: (v, None) for k, v in pairs.items()}


def measure(pair: Pair, gap: float | None) -> tuple[qfid.Result, float, float]:
    """The result, its seconds, and the process's peak memory in GB."""
    with tempfile.TemporaryDirectory() as cache:
        os.environ["QFID_CACHE"] = cache
        start = time.perf_counter()
        result = qfid.estimate(*pair, method="spectral", gap=gap, epsilon=EPSILON, seed=1)
        seconds = time.perf_counter() - start
    return result, seconds, resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20


def main() -> None:
    print(f"epsilon = {EPSILON}. Target: each interval holds F and is at most {2 * EPSILON} wide.")
    context = multiprocessing.get_context("spawn")
    for name, (pair, gap) in cases().items():
        with ProcessPoolExecutor(1, context) as pool:
            result, seconds, memory = pool.submit(measure, pair, gap).result()
        exact, (low, high) = qfid.exact_fidelity(*pair), result.interval
        met = low <= exact <= high and high - low <= 2 * EPSILON
        print(
            f"{name:<29} F = {exact:.6f} in [{low:.4f}, {high:.4f}]: {'met' if met else 'MISSED'}"
            f"  {seconds:5.1f} s  {memory:.2f} GB  {result.resources.qubits} qubits"
            f"  {result.resources.oracle_calls:.1e} oracle calls",
            flush=True,
        )
        if name == "worked example":
            targets = {f"excludes {value}": not low <= value <= high for value in WRONG_VALUES}
            targets |= {"within 120 s": seconds <= 120, "within 2 GB": memory <= 2}
            for target, met in targets.items():
                print(f"  {target}: {'met' if met else 'MISSED'}")


if __name__ == "__main__":
    main()
