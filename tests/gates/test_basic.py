import numpy as np
import pytest
from qiskit.quantum_info import Operator

from qfid.gates.basic import work_qubits, zero_phase
from qfid.gates.flatten import census, flatten


@pytest.mark.parametrize("size", range(1, 9))
def test_zero_phase_marks_only_the_zero_state_and_cleans_up(size):
    step = 2 ** work_qubits(size)
    on_clean_work = Operator(flatten(zero_phase(size, 0.7))).data[::step, ::step]
    expected = np.diag([np.exp(0.7j)] + [1] * (2**size - 1))
    np.testing.assert_allclose(on_clean_work, expected, atol=1e-12)


def test_zero_phase_is_local_and_linear_in_size():
    gate = zero_phase(200, 0.7)
    circuit = flatten(gate)
    places = ([circuit.find_bit(bit).index for bit in step.qubits] for step in circuit)
    assert max(max(each) - min(each) for each in places) == 2
    assert census(gate)["two_qubit_gates"] <= 6 * 200
