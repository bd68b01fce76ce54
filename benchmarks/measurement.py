"""The copies that the measurement method takes, beside the paper's algorithm and tomography.

Tomography measures all Pauli bases equally. It gets the better of two fits, maximum likelihood and
projected least squares, and the fewest shots, of a ladder, at which its root-mean-square error on
the same pairs is no larger than qfid's. It proves no interval.
"""

import numpy as np
from qiskit.quantum_info import random_density_matrix

import qfid
from qfid.report import as_columns
from qfid.tomography.algebra import fidelity, nearest_state
from qfid.tomography.likelihood import most_likely
from qfid.tomography.pauli import all_bases, pauli_frame
from qfid.tomography.samples import Sample

RUNS = {1: 15, 2: 15, 3: 15, 4: 5, 5: 2, 6: 1}


def ghz_pair(qubits, seed):
    def state(noise, phase):
        vector = np.zeros(2**qubits, complex)
        vector[[0, -1]] = 1, np.exp(1j * phase)
        mixed = np.eye(2**qubits) / 2**qubits
        return (1 - noise) * np.outer(vector, vector.conj()) / 2 + noise * mixed

    return state(0.05, 0), state(0.15, 0.3)


def random_pair(rank):
    def pair(qubits, seed):
        return [random_density_matrix(2**qubits, rank, seed=2 * seed + i).data for i in (0, 1)]

    return pair


CASES = [
    ("noisy GHZ", ghz_pair, (2, 3)),
    ("rank 2", random_pair(2), (2, 3, 4)),
    ("full rank", random_pair(None), range(1, 7)),
]


def rms(values, pairs):
    return np.sqrt(np.mean(np.subtract(values, [fidelity(*each) for each in pairs]) ** 2))


def by_tomography(pairs, error):
    size, rng = len(pairs[0][0]), np.random.default_rng(0)
    frame, shots = pauli_frame(all_bases(size.bit_length() - 1)), 16 * size

    def drawn(state):
        counts = rng.multinomial(shots, frame.distributions(state)).astype(float)
        return Sample(frame, counts, np.eye(size, dtype=complex) / size)

    while True:
        samples = [[drawn(each) for each in pair] for pair in pairs]
        fits = (lambda each: nearest_state(each.matrix), most_likely)
        found = min(rms([fidelity(*map(fit, each)) for each in samples], pairs) for fit in fits)
        if found <= error:
            return 2 * shots * len(frame.bases)
        shots = round(shots * max(1.4, found / error))


def by_the_paper(pair):
    cost = qfid.compare(*pair, access="copies")["block-encoding"]
    return "refused" if isinstance(cost, str) else f"{cost.copies:.0e}"


def row(name, make, qubits):
    pairs = [make(qubits, seed) for seed in range(RUNS[qubits])]
    kinds = ("adapted", "pauli") if qubits <= 4 else ("adapted",)
    runs = {
        bases: [
            qfid.estimate(*pair, method="measurement", bases=bases, seed=seed)
            for seed, pair in enumerate(pairs)
        ]
        for bases in kinds
    }
    medians = [f"{np.median([e.resources.copies for e in each]):.2g}" for each in runs.values()]
    error = rms([each.fidelity for each in runs["adapted"]], pairs)
    others = [f"{error:.4f}", f"{by_tomography(pairs, error):.1g}", by_the_paper(pairs[0])]
    return [name, str(qubits), *[*medians, ""][:2], *others]


def main():
    rows = [row(name, make, qubits) for name, make, sizes in CASES for qubits in sizes]
    header = ["", "qubits", "adapted", "Pauli", "real error", "tomography", "the paper"]
    print(as_columns([header, *rows]))
    print("targets: noisy GHZ on 2 qubits 2.5e5; rank 2 on 2 qubits 2e6; full rank on 3 qubits 7e5")
