import numpy as np
import pytest
from qiskit.circuit.library import UnitaryGate
from qiskit.quantum_info import random_unitary

from qfid import Copies, Oracle
from qfid.gates import BlockEncoding, hadamard_test, swap_test
from qfid.gates.experiment import amplifier
from qfid.gates.overlap_tests import amplitude_test, uncompute_test
from tests.reference import gate_by_gate, random_density
from tests.support import fused, pair

RHO, SIGMA = pair()
UNITARY = random_unitary(8, seed=1).data
BLOCK = BlockEncoding.from_gate(UnitaryGate(UNITARY), system=2)
TRACE = np.trace(RHO @ UNITARY[:4, :4])


@pytest.mark.parametrize("kind", [Oracle, Copies])
@pytest.mark.parametrize(("imaginary", "part"), [(False, TRACE.real), (True, TRACE.imag)])
def test_hadamard_test_in_both_bases(kind, imaginary, part):
    test = hadamard_test(kind.from_matrix(RHO), BLOCK, imaginary=imaginary)
    assert gate_by_gate(test)[0] == pytest.approx((1 + part) / 2, abs=1e-10)


def test_amplitude_test():
    test = amplitude_test(Oracle.from_matrix(RHO), BLOCK)
    assert gate_by_gate(test)[0] == pytest.approx(abs(TRACE) ** 2, abs=1e-10)


def test_swap_test():
    test = swap_test(Oracle.from_matrix(RHO), Copies.from_matrix(SIGMA))
    assert gate_by_gate(test)[0] == pytest.approx((1 + np.trace(RHO @ SIGMA).real) / 2)


def test_uncompute_test_follows_the_order_of_the_system():
    psi, swap = random_density(2, 1, seed=9), np.eye(4)[[0, 2, 1, 3]]
    reordered = Oracle(Oracle.from_matrix(SIGMA).circuit, system=[1, 0])
    test = uncompute_test(Oracle.from_matrix(psi), reordered)
    assert gate_by_gate(test)[0] == pytest.approx(np.trace(psi @ swap @ SIGMA @ swap).real)


@pytest.mark.parametrize("power", [1, 2, 3, 4, 7, 10])
def test_grover_circuits_multiply_the_angle(power):
    test = swap_test(Oracle.from_matrix(RHO), Oracle.from_matrix(SIGMA))
    angle = power * np.arcsin(np.sqrt(gate_by_gate(test)[0]))
    amplified = amplifier(test)(power)
    expected = (np.sin if power % 2 else np.cos)(angle) ** 2
    assert gate_by_gate(amplified)[0] == pytest.approx(expected, abs=1e-10)
    np.testing.assert_allclose(fused(amplified), gate_by_gate(amplified), atol=1e-10)
