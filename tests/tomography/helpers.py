"""Counts drawn by linear algebra that shares no code with qfid."""

from functools import reduce
from itertools import product

import numpy as np

from qfid.tomography.pauli import all_bases, pauli_frame
from qfid.tomography.samples import Sample

_ROWS = {
    "X": np.array([[1, 1], [1, -1]]) / 2**0.5,
    "Y": np.array([[1, -1j], [1, 1j]]) / 2**0.5,
    "Z": np.eye(2),
}


def turn_of(basis):
    return reduce(np.kron, [_ROWS[letter] for letter in basis])


def chances(state, basis, errors=None):
    """`errors` has, from qubit 0 upwards, the chances of misreading 0 and 1."""
    turn = turn_of(basis)
    found = np.diag(turn @ state @ turn.conj().T).real.clip(0)
    if errors is not None:
        flips = [np.array([[1 - up, down], [up, 1 - down]]) for up, down in errors[::-1]]
        found = reduce(np.kron, flips) @ found
    return found / found.sum()


def pauli_counts(state, shots, seed=0, errors=None, bases=None):
    """With `seed=None`, in exact proportion."""
    qubits, rng, counts = len(state).bit_length() - 1, np.random.default_rng(seed), {}
    for basis in bases or map("".join, product("XYZ", repeat=qubits)):
        weights = chances(state, basis, errors)
        drawn = np.round(shots * weights) if seed is None else rng.multinomial(shots, weights)
        counts[basis] = {f"{i:0{qubits}b}": int(n) for i, n in enumerate(drawn) if n}
    return counts


def all_paulis(qubits):
    return pauli_frame(all_bases(qubits))


def sample(frame, state, shots, rng, guess=None):
    counts = rng.multinomial(shots, frame.distributions(state)).astype(float)
    return Sample(frame, counts, state if guess is None else guess)


def ghz_matrix(qubits, noise=0.0, phase=0.0):
    vector = np.zeros(2**qubits, complex)
    vector[[0, -1]] = 1, np.exp(1j * phase)
    return (1 - noise) * np.outer(vector, vector.conj()) / 2 + noise * np.eye(2**qubits) / 2**qubits
