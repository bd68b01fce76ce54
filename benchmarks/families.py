"""Seeded families of 2-qubit states for calibration. Each makes σ, given ρ's eigenbasis."""

import numpy as np
from qiskit.quantum_info import random_hermitian, random_unitary
from scipy.linalg import expm
from scipy.optimize import brentq, differential_evolution


def state(basis, weights):
    vectors = basis[:, : len(weights)]
    return (vectors * weights) @ vectors.conj().T


def random_basis(rng):
    return random_unitary(4, seed=rng).data


def _nudged(basis, rng):
    return expm(0.05j * rng.uniform() * random_hermitian(4, seed=rng).data) @ basis


def _weights(rng):
    return rng.dirichlet([1, 1])


FAMILIES = {
    "random": lambda basis, weights, rng: state(random_basis(rng), _weights(rng)),
    "nearly identical": lambda basis, weights, rng: state(_nudged(basis, rng), weights),
    "nearly orthogonal": lambda basis, _, rng: state(_nudged(basis[:, ::-1], rng), _weights(rng)),
    "pure": lambda basis, weights, rng: state(random_basis(rng), [1]),
    "maximally mixed": lambda basis, weights, rng: np.eye(4) / 4,
    "degenerate": lambda basis, weights, rng: state(random_basis(rng), [0.5, 0.5]),
}


def pair_with(fidelity, seed):
    """Random rank-2 states, the second turned and reweighted until F has this value."""
    rng = np.random.default_rng(seed)

    def factors(way):
        turned = expm(1j * way * generator) @ basis
        return basis[:, :2] * first**0.5, turned[:, :2] * (first + way * (second - first)) ** 0.5

    def excess(way):
        return fidelity_of_factors(*factors(way)) - fidelity

    while True:
        basis, (first, second) = random_basis(rng), rng.dirichlet([1, 1], size=2)
        generator = random_hermitian(4, seed=rng).data
        if excess(1) < 0:
            return [each @ each.conj().T for each in factors(brentq(excess, 0, 1))]


def fidelity_of_factors(left, right):
    """Of the states AA† and BB†."""
    return np.linalg.svd(left.conj().T @ right, compute_uv=False).sum()


def worst_spectra(plan, rng):
    """Rank-2 spectra of commuting states that put everything on peaks of the polynomials' errors.

    The search uses the formula for the bias. The bias that is reported comes from the circuit.
    """
    polynomials = plan.polynomials

    def spectra(point):
        return [np.array([each**2, 1 - each**2]) for each in point]

    def root(name, x):
        if name not in polynomials:
            return np.sqrt(x)
        sine = polynomials[name].signal == "sine"
        return polynomials[name](np.sin(np.pi / 2 * x) if sine else x)

    def shortfall(point):
        first, second = spectra(point)
        singular = root("h", first) * root("s", second)
        return np.sum(np.sqrt(first * second) - singular * polynomials["p"](singular), axis=0)

    found = differential_evolution(
        lambda point: -shortfall(point),
        [(0.01, 0.9999)] * 2,
        rng=rng,
        maxiter=25,
        polish=False,
        vectorized=True,
        updating="deferred",
    )
    return spectra(found.x)
