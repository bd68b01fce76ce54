import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister, transpile
from qiskit.quantum_info import DensityMatrix
from qiskit.transpiler import CouplingMap

from qfid.errors import InputError
from qfid.states import Oracle
from tests.states.helpers import prepared, reduced, scrambled


@pytest.mark.parametrize("system", [[0], [3, 1], [2, 0, 3]])
def test_system_qubits_in_any_order(system):
    circuit = scrambled(4, 1)
    expected = reduced(DensityMatrix(circuit).data, system)
    assert np.allclose(prepared(Oracle(circuit, system)), expected)
    assert np.allclose(Oracle(circuit, system).density_matrix(), expected)


def test_no_system_means_a_pure_state_and_says_so():
    state = Oracle(scrambled(3, 1))
    assert (state.system, state.purifier) == ((0, 1, 2), ())
    assert state.notices == ("no system named, so the state is pure, on all 3 qubits",)


def test_registers_barriers_and_final_measurements():
    first, second = QuantumRegister(1), QuantumRegister(2)
    circuit = QuantumCircuit(first, second, ClassicalRegister(1))
    circuit.compose(scrambled(3, 2), inplace=True)
    expected = DensityMatrix(circuit).data
    circuit.measure(1, 0)
    circuit.h(0)
    circuit.measure_all()
    state = Oracle(circuit, second)
    assert np.allclose(prepared(state), reduced(expected, [1, 2]))
    assert state.circuit.num_clbits == 0
    assert "took the state before 3 final measurements" in state.notices


@pytest.mark.parametrize("level", [0, 3])
@pytest.mark.parametrize("system", [None, [2, 0]])
def test_a_circuit_laid_out_on_a_device_stays_small(level, system):
    circuit = scrambled(3, 3)
    circuit.cx(0, 2)
    circuit.swap(0, 1)
    laid_out = transpile(
        circuit,
        coupling_map=CouplingMap.from_line(156),
        basis_gates=["cz", "sx", "rz"],
        initial_layout=[72, 70, 73],
        optimization_level=level,
        seed_transpiler=1,
    )
    state = Oracle(laid_out, system)
    assert state.circuit.num_qubits <= 4
    assert np.allclose(prepared(state), reduced(DensityMatrix(circuit).data, system or [0, 1, 2]))
    assert "layout" in state.notices[0]


def test_qubits_that_cannot_matter_are_left_out():
    circuit = QuantumCircuit(6)
    circuit.h([0, 2])
    circuit.cx(0, 1)  # Apart from the system.
    circuit.cx(2, 3)
    circuit.cx(2, 4)  # After the purifier has parted from the system.
    state = Oracle(circuit, [5, 3])
    assert (state.system, state.purifier) == ((2, 1), (0,))
    assert np.allclose(prepared(state), np.diag([0.5, 0, 0.5, 0]))


@pytest.mark.parametrize(
    ("system", "message"),
    [
        ([2], "from 0 to 1"),
        ([-1], "from 0 to 1"),
        ([0.5], "indices"),
        ([True, False], "indices"),
        ("0,1", "indices"),
        (range(10**12), "from 0 to 1"),
        (QuantumRegister(1), "indices"),
        ([1, 1], "twice"),
        ([], "at least one"),
    ],
)
def test_bad_systems(system, message):
    with pytest.raises(InputError, match=message):
        Oracle(QuantumCircuit(2), system)
