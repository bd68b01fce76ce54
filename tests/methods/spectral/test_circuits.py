"""The circuits' exact probabilities, against the formulas, within the stated leakage."""

import math

import numpy as np
import pytest

from qfid import Oracle
from qfid.backends.simulator import Simulator
from qfid.gates import block_encode, hadamard_test, product, qsvt
from qfid.methods.spectral.cycles import Cycle
from qfid.methods.spectral.filtered import FilterCircuits
from qfid.polynomials import eigenvalue_filter, solve_phases
from qfid.polynomials.filters import HEIGHT
from tests.reference import fidelity, random_density

LEAK = 1e-4
VALUES = [0.62, 0.35, 0.03]
RHO, SIGMA = random_density(2, 3, 1, VALUES), random_density(2, 2, 2)
VECTORS = np.linalg.eigh(RHO)[1][:, :0:-1]
S = VECTORS.conj().T @ SIGMA @ VECTORS


@pytest.fixture(scope="module")
def phases():
    filters = [eigenvalue_filter((x, x), gap=0.27, error=LEAK) for x in VALUES]
    return [solve_phases(each.coefficients, solver="nlft") for each in filters]


@pytest.fixture(scope="module")
def circuits(phases):
    return FilterCircuits(Oracle.from_matrix(RHO), Oracle.from_matrix(SIGMA), phases)


@pytest.fixture(scope="module")
def chances():
    return Simulator().probabilities


def zeros(chances):
    return chances.get("0" * len(next(iter(chances))), 0)


def test_weights_and_moduli(circuits, chances):
    """The last filter passes the kernel too, which must not matter."""
    for experiment, filters, expected in [
        (circuits.weight(2), 1, VALUES[2] ** 0.5),
        (circuits.cube(0), 1, VALUES[0] ** 1.5),
        (circuits.modulus(0, 1), 2, VALUES[1] ** 0.5 * abs(S[0, 1])),
        (circuits.modulus(1, 2), 2, VALUES[2] ** 0.5 * abs(S[1, 2])),
    ]:
        amplitude = zeros(chances(experiment)) ** 0.5
        assert amplitude == pytest.approx(HEIGHT**filters * expected, abs=filters * LEAK)


def test_swap_test_on_an_amplified_eigenstate(circuits, chances):
    outcomes = chances(circuits.diagonal(2, VALUES[2], miss=0.7))
    plus, minus = outcomes["0" * 6], outcomes["0" * 5 + "1"]
    assert plus + minus > 0.45
    assert (plus - minus) / (plus + minus) == pytest.approx(S[2, 2].real, abs=1e-5)


@pytest.mark.parametrize("rounds", [0, 1])
def test_cycle(circuits, chances, rounds):
    cycle = Cycle((2, 1), (2, 0, 1, 2), (0, rounds, 0), 1)
    tests = circuits.cycle(cycle.stops, cycle.rounds)
    measured = complex(*(2 * chances(each)["0"] - 1 for each in tests))
    gain = math.sin((4 * rounds + 1) * math.asin(HEIGHT**2 * abs(S[1, 0]))) / abs(S[1, 0])
    expected = VALUES[2] * S[2, 1] * S[1, 0] * S[0, 2] * HEIGHT**2 * (gain if rounds else HEIGHT)
    assert abs(measured - expected) <= min(cycle.bias(LEAK), abs(expected) / 20)


def test_the_printed_hadamard_test_sees_nothing_off_the_diagonal(phases, chances):
    """⟨ρ|P_i σ P_j|ρ⟩ is the printed ⟨0|U_i† U_σ U_j|0⟩, before amplification."""
    rho, sigma = Oracle.from_matrix(RHO), block_encode(Oracle.from_matrix(SIGMA))
    first, second = (qsvt(block_encode(rho), each) for each in phases[:2])
    block = product(first, product(sigma, second))
    assert abs(S[0, 1]) > 0.05
    for imaginary in (False, True):
        test = hadamard_test(rho, block, imaginary=imaginary)
        assert chances(test)["0"] == pytest.approx(0.5, abs=LEAK)


def test_what_the_printed_algorithm_and_the_moduli_alone_would_give():
    u, w = np.ones(4) / 2, np.array([1, 1j, -1, 0]) / np.sqrt(3)
    rho, sigma = np.diag([0.5, 0.3, 0.2, 0]), 0.6 * np.outer(u, u) + 0.4 * np.outer(w, w.conj())
    purification = np.sqrt(rho).ravel()
    filtered = [np.kron(np.diag(row), np.eye(4)) @ purification for row in np.eye(4)[:3]]
    printed = np.conj(filtered) @ np.kron(sigma, np.eye(4)) @ np.transpose(filtered)
    moduli = np.sqrt(rho) @ np.abs(sigma) @ np.sqrt(rho)
    assert fidelity(rho, sigma) == pytest.approx(0.734478, abs=1e-6)
    for matrix, wrong in ((printed, 0.905982), (moduli, 0.777012)):
        assert np.sqrt(np.linalg.eigvalsh(matrix).clip(0)).sum() == pytest.approx(wrong, abs=1e-6)
