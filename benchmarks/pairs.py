"""Pairs of states, and their simulated counts in all the Pauli bases.

A family takes the number of qubits and a generator, and returns a pair of density matrices.
"""

import numpy as np
from qiskit.quantum_info import random_density_matrix, random_unitary
from scipy.linalg import expm

from qfid.tomography.pauli import all_bases, pauli_frame
from qfid.tomography.samples import Reference, Sample


def random(qubits, rng, rank=None):
    return random_density_matrix(2**qubits, rank, seed=rng).data


def noisy(state, share):
    return (1 - share) * state + share * np.eye(len(state)) / len(state)


def projector(vector):
    return np.outer(vector, vector.conj()) / np.vdot(vector, vector)


def ghz(qubits, phase=0.0):
    vector = np.zeros(2**qubits, complex)
    vector[[0, -1]] = 1, np.exp(1j * phase)
    return projector(vector)


def of_rank(rank):
    return lambda qubits, rng: (random(qubits, rng, rank), random(qubits, rng, rank))


def different(qubits, rng):
    return noisy(random(qubits, rng, 1), 0.3), noisy(random(qubits, rng, 1), 0.3)


def alike(qubits, rng):
    pure = random(qubits, rng, 1)
    return noisy(pure, 0.1), noisy(pure, 0.2)


def noisy_and_target(qubits, rng):
    pure = random(qubits, rng, 1)
    return noisy(pure, 0.3), pure


def noisy_ghz(qubits, rng):
    return noisy(ghz(qubits), 0.05), noisy(ghz(qubits, 0.3), 0.15)


def nearly_equal(qubits, rng):
    first = random(qubits, rng)
    return first, 0.9 * first + 0.1 * random(qubits, rng)


def orthogonal(qubits, rng):
    first, second, *_ = random_unitary(2**qubits, seed=rng).data
    return projector(first), projector(second)


def bell_and_mixed(noise):
    return lambda qubits, rng: (noisy(ghz(qubits), noise), noisy(ghz(qubits), 0.3))


def turned(qubits, rng):
    first = noisy(random(qubits, rng, 1), 0.02)
    turn = expm(0.3j * random(qubits, rng))
    return first, turn @ first @ turn.conj().T


def pure_and_white(qubits, rng):
    pure = random(qubits, rng, 1)
    return pure, noisy(pure, 1)


def damped_w(qubits, rng):
    basis = np.eye(2**qubits, dtype=complex)
    pure = projector(basis[2 ** np.arange(qubits)].sum(axis=0))
    return 0.9 * pure + 0.1 * projector(basis[0]), pure


def dephased_ghz(qubits, rng):
    flipped = ghz(qubits, np.pi)
    return 0.95 * ghz(qubits) + 0.05 * flipped, 0.7 * ghz(qubits) + 0.3 * flipped


def thermal(qubits, rng):
    hamiltonian = 2**qubits * random(qubits, rng)
    weights = [expm(-beta * hamiltonian) for beta in (1, 2)]
    return [each / each.trace() for each in weights]


def data_of(pair, shots, rng, *, known=False):
    """The samples of a pair, with the guesses that `qfid.estimate` gives recorded counts.

    If the second state is `known`, it is a reference.
    """
    rho, sigma = pair
    frame = pauli_frame(all_bases(len(rho).bit_length() - 1))
    guess = noisy(sigma, 0.3 if known else 1)

    def sample(state):
        return Sample(
            frame, rng.multinomial(shots, frame.distributions(state)).astype(float), guess
        )

    return sample(rho), Reference(sigma) if known else sample(sigma)
