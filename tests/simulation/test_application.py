import numpy as np
import pytest
from qiskit.circuit.library import CXGate
from qiskit.quantum_info import Operator, random_unitary

from qfid.simulation.application import apply_cx_in_place, apply_to_axes, apply_to_qubits

COLUMNS = np.random.default_rng(0).normal(size=(64, 3, 2)) @ [1, 1j]


def on_six_qubits(gate, qubits):
    return Operator(np.eye(64)).compose(gate, qubits).data


@pytest.mark.parametrize("qubits", [[0], [2], [5], [4, 1], [0, 5, 2]])
def test_a_gate_acts_as_in_qiskit(qubits):
    gate = random_unitary(2 ** len(qubits), seed=1)
    found = apply_to_qubits(gate.data, COLUMNS, qubits)
    np.testing.assert_allclose(found, on_six_qubits(gate, qubits) @ COLUMNS, atol=1e-13)


@pytest.mark.parametrize("qubits", [[0, 1], [4, 1], [2, 5]])
def test_cx_acts_as_in_qiskit(qubits):
    found = COLUMNS.copy()
    apply_cx_in_place(found, *qubits)
    np.testing.assert_array_equal(found, on_six_qubits(CXGate(), qubits) @ COLUMNS)


def test_axes_may_have_any_dimension():
    rng = np.random.default_rng(2)
    tensor = rng.normal(size=(3, 4, 5))
    gate = rng.normal(size=(15, 15))
    expected = np.einsum("caki,ijk->ajc", gate.reshape(5, 3, 5, 3), tensor)
    np.testing.assert_allclose(apply_to_axes(gate, tensor, (2, 0)), expected, atol=1e-13)
