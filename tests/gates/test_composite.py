import copy

import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CXGate, MCXGate, UGate
from qiskit.quantum_info import Operator

from qfid import RefusedError
from qfid.gates.composite import compose, repeat
from qfid.gates.flatten import census, flatten

INNER = compose("z", 2, [(UGate(1, 2, 3), [1]), (CXGate(), [1, 0])], counts_as="oracle_calls")
OUTER = compose(
    "outer", 4, [(repeat(INNER, 3), [2, 0]), (MCXGate(3), [3, 1, 2, 0]), (INNER.inverse(), [1, 3])]
)


def test_definition_flat_form_and_inverse_agree():
    expected = QuantumCircuit(4)
    for _ in range(3):
        expected.u(1, 2, 3, 0)
        expected.cx(0, 2)
    expected.mcx([3, 1, 2], 0)
    expected.cx(3, 1)
    expected.u(-1, -3, -2, 3)
    matrix = Operator(expected).data
    for form in (OUTER, flatten(OUTER)):
        np.testing.assert_allclose(Operator(form).data, matrix, atol=1e-12)
    np.testing.assert_allclose(Operator(OUTER.inverse()).data, matrix.conj().T, atol=1e-12)


def test_gates_are_shared_rather_than_copied():
    assert OUTER.copy() is copy.deepcopy(OUTER) is OUTER.inverse().inverse() is OUTER


def test_names_cannot_collide_with_built_in_gates():
    assert INNER.name == "qfid_z"


def test_census_matches_the_lowered_circuit():
    lowered = transpile(flatten(OUTER), basis_gates=["u", "cx"], optimization_level=0)
    assert census(OUTER)["two_qubit_gates"] == lowered.count_ops()["cx"]
    assert census(OUTER)["oracle_calls"] == 4


def test_a_vast_circuit_is_counted_but_not_written_out():
    vast = repeat(repeat(OUTER, 10**9), 10**9)
    assert census(vast)["oracle_calls"] == 4 * 10**18
    with pytest.raises(RefusedError, match="gates"):
        flatten(vast)
