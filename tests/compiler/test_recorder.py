import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Instruction
from qiskit.circuit.classical import expr
from qiskit.quantum_info import DensityMatrix, Kraus, random_quantum_channel

from qfid.errors import InputError
from qfid.states import Copies, Oracle
from tests.states.helpers import averaged, prepared, reduced, scrambled

both_kinds = pytest.mark.parametrize("kind", [Oracle, Copies])


def assert_prepares(state, expected):
    kept = {"reset", "kraus"} if isinstance(state, Copies) else set()
    assert state.circuit.count_ops().keys() <= {"u", "cx"} | kept
    assert np.allclose(prepared(state), expected, atol=1e-7)


@both_kinds
def test_a_reset(kind):
    circuit = scrambled(2, 1)
    circuit.reset(0)
    circuit.compose(scrambled(2, 2), inplace=True)
    state = kind(circuit)
    assert_prepares(state, DensityMatrix(circuit).data)
    assert np.allclose(state.density_matrix(), DensityMatrix(circuit).data)
    assert state.purifier == ((2,) if kind is Oracle else ())
    assert "pure" not in state.notices[0]


@both_kinds
def test_measuring_before_a_reset_costs_no_further_qubit(kind):
    circuit = scrambled(2, 1, clbits=1)
    circuit.measure(0, 0)
    circuit.reset(0)
    circuit.ch(1, 0)
    assert_prepares(kind(circuit), averaged(circuit))
    assert len(kind(circuit).purifier) == (kind is Oracle)


@both_kinds
def test_teleportation(kind):
    circuit = QuantumCircuit(3, 2)
    circuit.u(1, 2, 3, 0)
    expected = reduced(DensityMatrix(circuit).data, [0])
    circuit.h(1)
    circuit.cx(1, 2)
    circuit.cx(0, 1)
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    state = kind(circuit, [2])
    assert_prepares(state, expected)
    assert state.circuit.count_ops()["cx"] == 6


def add_random_operations(circuit, rng, count, depth):
    for _ in range(count):
        choice = rng.integers(6 if depth else 4)
        qubit, bit = int(rng.integers(2)), int(rng.integers(2))
        if choice == 0:
            circuit.cu(*rng.normal(size=4), qubit, 1 - qubit)
        elif choice == 1:
            circuit.reset(qubit)
        elif choice <= 3:
            circuit.measure(qubit, bit)
        else:
            target = circuit.clbits[bit] if choice == 4 else circuit.cregs[0]
            with circuit.if_test((target, int(rng.integers(2)))) as otherwise:
                add_random_operations(circuit, rng, 1, depth - 1)
            with otherwise:
                add_random_operations(circuit, rng, 1, 0)
        circuit.u(*rng.normal(size=3), qubit)


@pytest.mark.parametrize("seed", range(24))
def test_random_dynamic_circuits(seed):
    circuit = scrambled(2, seed, clbits=2)
    circuit.measure(0, seed % 2)
    circuit.h(0)
    add_random_operations(circuit, np.random.default_rng(seed), 3, depth=2)
    assert np.allclose(Oracle(circuit).density_matrix(), averaged(circuit))


def test_a_branch_may_overwrite_its_own_condition():
    circuit = scrambled(3, 1, clbits=1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.measure(1, 0)
    with circuit.if_test((circuit.clbits[0], 1)):
        circuit.u(1, 2, 3, 2)
    assert_prepares(Oracle(circuit), averaged(circuit))


@pytest.mark.parametrize(
    ("condition", "values"),
    [
        (lambda c: expr.bit_xor(c[0], c[1]), [1, 2]),
        (lambda c: expr.logic_or(c[0], expr.logic_not(c[1])), [0, 1, 3]),
        (lambda c: expr.less(c, 2), [0, 1]),
        (lambda c: expr.index(expr.bit_not(c), 1), [0, 1]),
        (lambda c: expr.logic_not(c), [0]),
        ("switch", [0, 2]),
    ],
)
def test_expressions_and_switches(condition, values):
    circuit = scrambled(3, 5, clbits=2)
    circuit.measure([0, 1], [0, 1])
    expected, register = circuit.copy(), circuit.cregs[0]
    if condition == "switch":
        with circuit.switch(register) as case:
            with case(1, 3):
                circuit.id(2)
            with case(case.DEFAULT):
                circuit.u(1, 2, 3, 2)
    else:
        with circuit.if_test(condition(register)):
            circuit.u(1, 2, 3, 2)
    for value in values:
        with expected.if_test((register, value)):
            expected.u(1, 2, 3, 2)
    assert_prepares(Oracle(circuit, [2]), reduced(averaged(expected), [2]))


@both_kinds
@pytest.mark.parametrize(("qubits", "rank"), [([1], 1), ([1], 3), ([2, 0], 2), ([0, 1], 5)])
def test_channels(kind, qubits, rank):
    channel = Kraus(random_quantum_channel(2 ** len(qubits), rank=rank, seed=rank))
    circuit = scrambled(3, 1)
    expected = DensityMatrix(circuit).evolve(channel, qubits).data
    circuit.append(channel, qubits)
    state = kind(circuit)
    assert_prepares(state, expected)
    assert np.allclose(state.density_matrix(), expected)
    assert len(state.purifier) == ((rank - 1).bit_length() if kind is Oracle else 0)


@both_kinds
def test_aer_noise(kind):
    from qiskit_aer import noise

    circuit = scrambled(2, 1)
    expected = DensityMatrix(circuit)
    for error, qubits in [
        (noise.thermal_relaxation_error(50, 30, 10), [0]),
        (noise.depolarizing_error(0.2, 2), [0, 1]),
        (noise.PauliError(["XY", "II"], [0.3, 0.7]), [1, 0]),
    ]:
        circuit.append(error, qubits)
        expected = expected.evolve(error.to_quantumchannel(), qubits)
    assert_prepares(kind(circuit), expected.data)


@both_kinds
def test_a_conditional_channel(kind):
    circuit = scrambled(2, 1, clbits=1)
    circuit.measure(0, 0)
    with circuit.if_test((circuit.clbits[0], 0)):
        circuit.append(Kraus(random_quantum_channel(2, rank=2, seed=1)), [1])
    assert_prepares(kind(circuit), averaged(circuit))


def test_a_channel_must_preserve_the_trace():
    circuit = QuantumCircuit(1)
    circuit.append(Instruction("kraus", 1, 0, [np.diag([1, 0.5])]), [0])
    with pytest.raises(InputError, match="preserve the trace"):
        Copies(circuit)


def test_a_while_loop_is_refused():
    circuit = QuantumCircuit(1, 1)
    with circuit.while_loop((0, 0)):
        circuit.h(0)
        circuit.measure(0, 0)
    with pytest.raises(InputError, match="fixed number of rounds"):
        Oracle(circuit)
