import numpy as np
import pytest
from qiskit import QuantumCircuit

from qfid.errors import InputError
from qfid.states import Copies, Oracle, as_pair, as_state, exact_fidelity
from tests.states.helpers import A, B, scrambled


def test_access():
    oracle, copies = Oracle.from_matrix(A), Copies.from_matrix(A)
    assert as_state(oracle) is oracle
    assert as_state(copies) is copies
    assert type(as_state(A)) is Oracle
    assert type(as_state(oracle, access="copies")) is Copies
    assert as_state(oracle, access="copies").circuit == oracle.circuit
    assert [type(s) for s in as_pair(A, B, access="copies")] == [Copies, Copies]
    assert [type(s) for s in as_pair(A, B, access=("oracle", "copies"))] == [Oracle, Copies]
    with pytest.raises(InputError, match="cannot serve as an oracle"):
        as_state(copies, access="oracle")
    with pytest.raises(InputError, match="--access"):
        as_state(A, access="samples")


def test_the_shared_system_applies_to_circuits_only():
    rho, sigma = as_pair(scrambled(3, 1), A, system=[2])
    assert np.array_equal(rho.density_matrix(), Oracle(scrambled(3, 1), [2]).density_matrix())
    assert np.allclose(sigma.density_matrix(), A)
    with pytest.raises(InputError, match="--rho-system"):
        as_pair(A, B, system=[0])


def test_a_states_own_system_takes_precedence():
    rho, sigma = as_pair(scrambled(2, 1), np.kron(A, B), system=[0], rho_system=[1], sigma_system=1)
    assert rho.system == (1,)
    assert np.allclose(sigma.density_matrix(), A)
    with pytest.raises(InputError, match="has its system already"):
        as_state(rho, system=[0])


def test_qubit_zero_is_least_significant():
    circuit = QuantumCircuit(3)
    circuit.ry(2 * np.arccos(np.sqrt(0.7)), 0)
    circuit.cx(0, 2)
    matrix = np.diag([0.7, 0.3, 0, 0])
    assert exact_fidelity(circuit, matrix, system=[0, 1]) == pytest.approx(1)
    assert exact_fidelity(circuit, matrix, system=[1, 0]) == pytest.approx(0.7)


def test_unequal_sizes_name_the_remedy():
    with pytest.raises(InputError, match=r"rho has 3 system qubits and sigma has 1.*--system"):
        as_pair(scrambled(3, 1), A)


def test_errors_say_which_state_is_at_fault():
    with pytest.raises(InputError, match=r"^sigma: .*trace 2"):
        as_pair(A, np.eye(2))
