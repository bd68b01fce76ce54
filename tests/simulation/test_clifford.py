import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector

from qfid.simulation.clifford import stabilisers_of


def bell_pair_after(theta, phi, lam):
    circuit = QuantumCircuit(2)
    circuit.u(np.pi / 2, 0, np.pi, 0)
    circuit.cx(0, 1)
    circuit.u(theta, phi, lam, 1)
    return circuit


@pytest.mark.parametrize(
    "angles", [(np.pi / 2, np.pi / 2, 0), (0, 0.3, np.pi / 2 - 0.3), (np.pi, 0.7, 0.7)]
)
def test_a_clifford_gate_is_known_by_its_matrix_and_not_its_angles(angles):
    circuit = bell_pair_after(*angles)
    generators = stabilisers_of(circuit, [0, 1])
    expectations = [Statevector(circuit).expectation_value(each) for each in generators]
    assert expectations == pytest.approx([1, 1])


@pytest.mark.parametrize("error", [1e-9, 1e-7, 1e-4, np.pi / 4])
def test_a_gate_that_is_only_nearly_clifford_does_not_pass(error):
    assert stabilisers_of(bell_pair_after(np.pi / 2 + error, 0, 0), [0, 1]) is None
    assert stabilisers_of(bell_pair_after(0, 0, error), [0, 1]) is None
