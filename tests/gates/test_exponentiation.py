import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import DensityMatrix, Operator, partial_trace
from scipy.linalg import expm

from qfid import Copies, InputError, RefusedError
from qfid.gates import (
    block_encode_copies,
    exponentiate,
    exponentiation_error,
    hadamard_test,
    logarithm,
)
from qfid.gates.flatten import census, flatten
from tests.reference import random_density, top_left
from tests.support import fused, pair

RHO, SIGMA = pair(qubits=1)


def diamond_distance_bounds(operation, unitary):
    """Half the diamond distance from the unitary lies between these, both from the Choi matrix."""
    kept = int(np.log2(len(unitary)))
    circuit = QuantumCircuit(operation.num_qubits + kept)
    mirror = list(range(operation.num_qubits, circuit.num_qubits))
    circuit.h(mirror)
    circuit.cx(mirror, range(kept))
    scratch = range(kept, operation.num_qubits)
    ideal = partial_trace(DensityMatrix(circuit), scratch).evolve(Operator(unitary), range(kept))
    circuit.compose(flatten(operation, loops=False), inplace=True)
    values, vectors = np.linalg.eigh((partial_trace(DensityMatrix(circuit), scratch) - ideal).data)
    modulus = DensityMatrix((vectors * np.abs(values)) @ vectors.conj().T)
    upper = len(unitary) * np.linalg.norm(partial_trace(modulus, range(kept)).data, 2)
    return np.abs(values).sum() / 2, upper / 2


@pytest.mark.parametrize("controlled", [False, True])
@pytest.mark.parametrize("rho", [RHO, random_density(1, 1, seed=4)], ids=["mixed", "pure"])
def test_error_falls_as_one_over_the_steps_and_stays_under_the_bound(rho, controlled):
    time, unitary = 0.6, expm(0.6j * rho)
    if controlled:
        unitary = np.kron(np.eye(2), np.diag([1, 0])) + np.kron(unitary, np.diag([0, 1]))
    errors = []
    for steps in (4, 8, 16):
        channel = exponentiate(Copies.from_matrix(rho), time, steps, controlled=controlled)
        lower, upper = diamond_distance_bounds(channel, unitary)
        assert upper <= exponentiation_error(time, steps)
        assert census(channel)["copies"] == steps
        errors.append(lower)
    assert np.divide(errors[:-1], errors[1:]) == pytest.approx([2, 2], rel=0.1)


def test_logarithm_of_a_unitary_has_the_block_2h_over_pi():
    hamiltonian = RHO - SIGMA
    hamiltonian *= 0.5 / np.linalg.norm(hamiltonian, 2)
    block = logarithm(UnitaryGate(expm(1j * hamiltonian)), error=1e-4)
    corner = top_left(flatten(block.gate()), 1)
    assert (block.ancillas, block.normalization) == (2, np.pi / 2)
    assert np.linalg.norm(block.normalization * corner - hamiltonian, 2) <= block.error


def test_samples_give_the_block_rho_over_pi():
    block = block_encode_copies(Copies.from_matrix(RHO), error=1e-4, diamond_error=1e-5)
    assert (block.ancillas, block.normalization) == (2, np.pi)
    assert 0.9e-5 < block.diamond_error <= 1e-5
    allowed = block.error / np.pi + 2 * block.diamond_error
    for seed in range(4):  # four states span the 2×2 matrices
        probe = random_density(1, 1, seed)
        for imaginary, expected in ((False, np.trace(probe @ RHO).real / np.pi), (True, 0)):
            test = hadamard_test(Copies.from_matrix(probe), block, imaginary=imaginary)
            assert abs(2 * fused(test)[0] - 1 - expected) <= allowed


def test_no_steps_is_an_error():
    with pytest.raises(InputError, match="steps"):
        exponentiate(Copies.from_matrix(RHO), 1.0, 0)


def test_the_channel_can_be_appended_to_a_circuit_and_transpiled():
    channel = exponentiate(Copies.from_matrix(RHO), 1.0, 5)
    circuit = QuantumCircuit(channel.num_qubits)
    circuit.append(channel, circuit.qubits)
    lowered = transpile(circuit, basis_gates=["u", "cx", "reset"], optimization_level=0)
    assert DensityMatrix(lowered) == DensityMatrix(flatten(channel, loops=False))
    with pytest.raises(RefusedError, match="as a loop"):
        _ = exponentiate(Copies.from_matrix(RHO), 1.0, 10**9).definition
