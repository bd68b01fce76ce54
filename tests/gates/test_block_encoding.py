import numpy as np
import pytest
from numpy.polynomial import chebyshev
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import Operator, random_unitary

from qfid import Copies, InputError, Oracle
from qfid.gates import BlockEncoding, adjoint, block_encode, product, qsvt
from qfid.gates.flatten import census, flatten
from qfid.polynomials import square_root
from tests.reference import apply_to_eigenvalues, apply_to_singular_values, random_density
from tests.support import pair

RHO, SIGMA = pair(qubits=1)
UNITARY = random_unitary(4, seed=3).data
GENERAL = BlockEncoding.from_gate(UnitaryGate(UNITARY), system=1)


def encoded(matrix):
    return block_encode(Oracle.from_matrix(matrix))


def series(degree):
    coefficients = np.cos(1 + np.arange(degree + 1)) / (degree + 2)
    coefficients[1 - degree % 2 :: 2] = 0
    return coefficients


def assert_encodes(block, expected):
    """The block is right, and the other three forms are exactly its inverse and controls."""

    def matrix(**form):
        return Operator(flatten(block.gate(**form))).data

    unitary, size = matrix(), 2**block.system
    np.testing.assert_allclose(unitary[:size, :size], expected, atol=1e-10)
    for inverse, directed in ((False, unitary), (True, unitary.conj().T)):
        controlled = np.kron(np.eye(len(unitary)), np.diag([1, 0])) + np.kron(
            directed, np.diag([0, 1])
        )
        np.testing.assert_allclose(matrix(inverse=inverse), directed, atol=1e-10)
        np.testing.assert_allclose(matrix(inverse=inverse, controlled=True), controlled, atol=1e-10)


@pytest.mark.parametrize(("qubits", "rank"), [(1, 1), (1, 2), (2, 3)])
def test_low_chuang_block_is_the_state(qubits, rank):
    rho = random_density(qubits, rank, seed=5)
    assert_encodes(encoded(rho), rho)
    assert census(encoded(rho).gate(controlled=True))["oracle_calls"] == 2


def test_product_shares_ancillas_of_unequal_number():
    assert_encodes(product(encoded(RHO), GENERAL), RHO @ UNITARY[:2, :2])
    nested = product(GENERAL, product(encoded(RHO), encoded(SIGMA)))
    assert_encodes(nested, UNITARY[:2, :2] @ RHO @ SIGMA)
    assert nested.ancillas == 4


def test_product_composes_normalisation_and_error():
    left = BlockEncoding.from_gate(UnitaryGate(UNITARY), system=1, normalization=2, error=0.1)
    right = BlockEncoding.from_gate(UnitaryGate(UNITARY), system=1, normalization=3, error=0.01)
    both = product(left, right)
    assert (both.normalization, both.error) == pytest.approx((6, 2.1 * 3.01 - 6))


def test_adjoint():
    assert_encodes(adjoint(GENERAL), UNITARY[:2, :2].conj().T)


@pytest.mark.parametrize("degree", range(6))
def test_qsvt_on_a_hermitian_block(degree):
    block = qsvt(encoded(RHO), series(degree))
    assert_encodes(block, apply_to_eigenvalues(chebyshev.Chebyshev(series(degree)), RHO))
    assert census(block.gate(controlled=True))["oracle_calls"] == 2 * degree


@pytest.mark.parametrize("degree", range(1, 6))
def test_qsvt_on_a_general_block(degree):
    polynomial = chebyshev.Chebyshev(series(degree))
    expected = apply_to_singular_values(polynomial, UNITARY[:2, :2], odd=degree % 2)
    assert_encodes(qsvt(GENERAL, series(degree)), expected)


def test_qsvt_nests_over_a_product():
    expected = apply_to_singular_values(chebyshev.Chebyshev(series(3)), RHO @ SIGMA)
    assert_encodes(qsvt(product(encoded(RHO), encoded(SIGMA)), series(3)), expected)


def test_misuse_is_named():
    with pytest.raises(InputError, match="block_encode_copies"):
        block_encode(Copies.from_matrix(RHO))
    with pytest.raises(InputError, match="1 and 2 system qubits"):
        product(GENERAL, encoded(np.eye(4) / 4))


def test_qsvt_carries_the_error_of_its_block():
    meant = UNITARY[:2, :2] * (1 - 1e-5)
    block = qsvt(BlockEncoding.from_gate(UnitaryGate(UNITARY), system=1, error=1e-5), series(5))
    expected = apply_to_singular_values(chebyshev.Chebyshev(series(5)), meant)
    miss = np.linalg.norm(Operator(block.gate()).data[:2, :2] - expected, 2)
    assert 1e-8 < miss <= block.error < 0.1


def test_qsvt_takes_a_designed_polynomial_as_it_is():
    root = square_root(5)
    assert_encodes(qsvt(encoded(RHO), root), apply_to_eigenvalues(root, RHO))
