import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit import circuit as qc
from qiskit.circuit import library
from qiskit.quantum_info import Operator, Pauli, Statevector, random_clifford

from qfid.errors import InputError
from qfid.states import Oracle, exact_fidelity
from tests.states.helpers import scrambled, unitary


def holding(operation):
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits[::-1])
    return circuit


def assert_same_unitary(circuit, expected=None):
    lowered = Oracle(circuit).circuit
    assert lowered.count_ops().keys() <= {"u", "cx"}
    expected = Operator(circuit if expected is None else expected).data
    assert np.allclose(Operator(lowered).data, expected, atol=1e-9, rtol=0)


def tiny_amplitudes(seed):
    rng = np.random.default_rng(seed)
    vector = rng.normal(size=(32, 2)) @ [1, 1j] * np.where(rng.random(32) < 0.8, 1e-7, 1)
    return vector / np.linalg.norm(vector)


def test_every_standard_gate_keeps_its_matrix_and_phase():
    rng = np.random.default_rng(0)
    for gate in library.get_standard_gate_name_mapping().values():
        if isinstance(gate, qc.Gate):
            circuit = scrambled(4, 1)
            bound = gate.base_class(*rng.normal(size=len(gate.params)))
            circuit.append(bound, rng.permutation(4)[: gate.num_qubits].tolist())
            assert_same_unitary(circuit)


@pytest.mark.parametrize(
    "operation",
    [
        library.SwapGate().control(1, ctrl_state=0, annotated=False),
        library.CXGate(ctrl_state=0),
        library.MCXGate(4, ctrl_state=5),
        library.UnitaryGate(unitary(1, 1)),
        library.UnitaryGate(unitary(3, 1)),
        library.QFTGate(3),
        library.PermutationGate([2, 0, 1]),
        library.DiagonalGate(np.exp(1j * np.arange(4))),
        Pauli("-iXY").to_instruction(),
        library.RZGate(0.3).control(2, ctrl_state=1, annotated=True),
        library.UnitaryGate(unitary(2, 2)).inverse(annotated=True).control(1, annotated=True),
        library.RXXGate(0.3).power(-3, annotated=True),
        library.UnitaryGate(unitary(2, 3)).power(0.5, annotated=True),
    ],
    ids=lambda operation: operation.name,
)
def test_composite_operations(operation):
    assert_same_unitary(holding(operation))


def test_a_clifford():
    circuit = holding(random_clifford(3, seed=1))
    assert Operator(Oracle(circuit).circuit).equiv(Operator(circuit))


@pytest.mark.parametrize("name", ["z", "cx", "iswap", "measure", "reset", "barrier", "kraus"])
def test_a_gate_is_its_definition_whatever_its_name(name):
    body = scrambled(1 if name in ("z", "reset") else 2, 4)
    gate = qc.Gate(name, body.num_qubits, [])
    gate.definition = body
    circuit = QuantumCircuit(body.num_qubits)
    circuit.append(gate, circuit.qubits)
    assert_same_unitary(circuit, body)


def test_two_gates_may_share_a_name():
    circuit, expected = QuantumCircuit(2), QuantumCircuit(2)
    for seed in (1, 2):
        body = scrambled(2, seed)
        body.name = "same"
        circuit.append(body.to_gate(), [0, 1])
        expected.compose(body, inplace=True)
    assert_same_unitary(circuit, expected)


def test_no_qubit_is_borrowed_no_swap_elided_and_no_rotation_dropped():
    circuit = QuantumCircuit(6)
    circuit.mcx([0, 1, 2], 3)
    circuit.swap(0, 1)
    circuit.rzz(1e-6, 1, 2)
    circuit.rx(1e-7, 0)
    assert_same_unitary(circuit)


def test_a_line_stays_a_line():
    circuit = QuantumCircuit(5)
    for qubit in range(4):
        circuit.unitary(unitary(2, qubit), [qubit, qubit + 1])
        circuit.iswap(qubit + 1, qubit)
    lowered = Oracle(circuit, [1, 2, 3, 4]).circuit
    pairs = [[lowered.find_bit(q).index for q in i.qubits] for i in lowered if i.name == "cx"]
    assert {abs(a - b) for a, b in pairs} == {1}


@pytest.mark.parametrize("phase", [0, 1, np.pi])
def test_initialize_and_global_phase(phase):
    initialised, gates = QuantumCircuit(2), QuantumCircuit(2, global_phase=phase)
    initialised.initialize([0.6, 0, 0, 0.8])
    gates.ry(2 * np.arccos(0.6), 0)
    gates.cx(0, 1)
    for circuit in (initialised, gates):
        assert Oracle(circuit, [0]).purifier == (1,)
        assert exact_fidelity(circuit, np.diag([0.64, 0.36]), system=[0]) == pytest.approx(0.96)
    assert_same_unitary(gates)


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize(
    "kind", [library.StatePreparation, library.Initialize, lambda v: library.Isometry(v, 0, 0)]
)
def test_state_preparation_with_tiny_amplitudes(kind, seed):
    vector = tiny_amplitudes(seed)
    circuit = QuantumCircuit(5)
    circuit.append(kind(vector), range(5))
    assert abs(np.vdot(vector, Statevector(Oracle(circuit).circuit))) == pytest.approx(1, abs=1e-12)


@pytest.mark.parametrize("seed", range(3))
def test_state_preparation_is_undone_by_its_inverse(seed):
    gate = library.StatePreparation(tiny_amplitudes(seed))
    circuit = holding(gate).compose(holding(gate.inverse()))
    assert abs(Statevector(Oracle(circuit).circuit)[0]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("wrapped", [False, True])
def test_controlled_state_preparation_with_tiny_amplitudes(wrapped):
    vector = tiny_amplitudes(0)
    gate = library.StatePreparation(vector)
    if wrapped:
        body = QuantumCircuit(5)
        body.append(gate, range(5))
        gate = body.to_gate()
    circuit = QuantumCircuit(6)
    circuit.append(gate.control(1, ctrl_state=0, annotated=False), range(6))
    assert exact_fidelity(circuit, vector, system=range(1, 6)) == pytest.approx(1, abs=1e-9)


def test_state_preparation_on_used_qubits_is_qiskits_unitary():
    assert_same_unitary(
        scrambled(2, 1).compose(holding(library.StatePreparation(unitary(2, 1)[0])))
    )


@pytest.mark.parametrize("label", ["r-", 2])
def test_state_preparation_from_a_label(label):
    circuit = QuantumCircuit(2)
    circuit.initialize(label)
    assert Statevector(Oracle(circuit).circuit).equiv(Statevector(circuit))


def test_loops_boxes_and_delays():
    circuit, expected = QuantumCircuit(2), QuantumCircuit(2)
    with circuit.for_loop(range(1, 6, 2)) as value, circuit.box():
        circuit.rx(value / 7, 1)
        circuit.delay(10, 0)
        circuit.cx(1, 0)
    for value in (1, 3, 5):
        expected.rx(value / 7, 1)
        expected.cx(1, 0)
    assert_same_unitary(circuit, expected)


def test_a_product_formula_gets_a_notice():
    state = Oracle(holding(library.PauliEvolutionGate(Pauli("XY"), 0.3)), [0])
    assert "product formula" in state.notices[-1]


def test_aer_may_save_a_state_but_not_set_one():
    from qiskit_aer.library import SaveStatevector, SetStatevector

    assert Oracle(holding(SaveStatevector(1))).circuit.size() == 0
    with pytest.raises(InputError, match="set_statevector"):
        Oracle(holding(SetStatevector([0, 1])))


@pytest.mark.parametrize(
    ("operation", "message"),
    [
        (library.RXGate(qc.Parameter("θ")), r"unbound parameters \(θ\).*assign_parameters"),
        (library.real_amplitudes(2).to_gate(), "unbound parameters"),
        (library.PauliEvolutionGate(Pauli("XY"), qc.Parameter("t")), "unbound parameters"),
        (library.RXGate(np.nan), "finite"),
        (qc.Gate("z", 1, []), "'z' has no definition"),
        (qc.Gate("\x1b[2J<b>", 1, []), r"'\\x1b\[2J\\x3cb\\x3e' has no definition"),
        (library.UnitaryGate(np.ones((2, 2)), check_input=False), "not unitary"),
    ],
)
def test_errors_name_the_cause(operation, message):
    with pytest.raises(InputError, match=message):
        Oracle(holding(operation))
