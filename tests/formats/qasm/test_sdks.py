"""Programs in the manner of each SDK's export, against matrices from that SDK's definitions."""

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qasm3
from qiskit.circuit import library
from qiskit.circuit.classical import expr
from qiskit.quantum_info import Operator, random_statevector
from scipy.linalg import block_diag, expm

import qfid
from qfid.errors import InputError
from qfid.formats.circuits import read_qasm
from qfid.gates.qasm import to_qasm
from qfid.states import Oracle
from tests.formats.qasm.helpers import V2, V3, X, Y, Z, density, ones, spec_u, unitary

BRAKET = "OPENQASM 3.0;\nbit[3] b;\nqubit[3] q;\n"
ONE = np.eye(2)


def axis(angle):
    return np.cos(angle) * X + np.sin(angle) * Y


def turn(angle, *factors):
    return expm(-0.5j * angle * (np.kron(*factors) if factors[1:] else factors[0]))


def projector(vector):
    return np.outer(vector, np.conj(vector))


PHASE = np.exp(0.3j)
BRAKET_GATES = {  # The first qubit is the most significant.
    "vi": np.linalg.inv(np.exp(0.25j * np.pi) * turn(np.pi / 2, X)),
    "U(0.3, 0.5, 0.7)": spec_u(0.3, 0.5, 0.7) / np.exp(0.15j),
    "prx(0.3, 0.5)": turn(0.3, axis(0.5)),
    "gpi(0.3)": axis(0.3),
    "gpi2(0.3)": turn(np.pi / 2, axis(0.3)),
    "cnot": block_diag(ONE, X),
    "cphaseshift01(0.3)": np.diag([1, PHASE, 1, 1]),
    "pswap(0.3)": block_diag(1, PHASE * X, 1),
    "xy(0.3)": block_diag(1, turn(-0.3, X), 1),
    "yy(0.3)": turn(0.3, Y, Y),
    "ecr": (np.kron(X, ONE) - np.kron(Y, X)) / np.sqrt(2),
    "ms(0.3, 0.5, 0.7)": turn(0.7, axis(0.3), axis(0.5)),
}


@pytest.mark.parametrize(("gate", "matrix"), BRAKET_GATES.items(), ids=BRAKET_GATES)
def test_brakets_gates_with_their_phases(gate, matrix):
    operands, idle = ("q[1], q[0]", 1) if len(matrix) == 4 else ("q[1]", ONE)
    found = unitary(BRAKET + f"ctrl @ {gate} q[2], {operands};")
    assert np.allclose(found, block_diag(np.eye(4), np.kron(matrix, idle)))


@pytest.mark.parametrize(
    ("noise", "scales", "shift"),  # What it does to the Bloch vector of the last qubit.
    [
        ("bit_flip(0.1)", [1, 0.8, 0.8], 0),
        ("phase_flip(0.1)", [0.8, 0.8, 1], 0),
        ("depolarizing(0.3)", [0.6] * 3, 0),
        ("pauli_channel(0.1, 0.2, 0.05)", [0.5, 0.7, 0.4], 0),
        ("amplitude_damping(0.36)", [0.8, 0.8, 0.64], 0.36),
        ("generalized_amplitude_damping(0.36, 0.75)", [0.8, 0.8, 0.64], 0.18),
        ("phase_damping(0.36)", [0.8, 0.8, 1], 0),
        ("two_qubit_dephasing(0.3) q[1],", [0.6, 0.6, 1], 0),
        ("two_qubit_depolarizing(0.15) q[1],", [0.84] * 3, 0),
        ("kraus([[0.6, 0], [0, 0.6]], [[0, -0.8im], [0.8im, 0]])", [-0.28, 1, -0.28], 0),
    ],
)
def test_brakets_noise(noise, scales, shift):
    def bloch(text):
        return np.array([np.trace(density(text, [0]) @ pauli).real for pauli in (X, Y, Z)])

    start = BRAKET + "U(1.0, 0.6, 0) q[0];\n"
    noisy = start + f"#pragma braket verbatim\nbox{{\n#pragma braket noise {noise} q[0]\n}}"
    assert np.allclose(bloch(noisy), bloch(start) * scales + [0, 0, shift])


def test_a_braket_matrix_has_its_first_qubit_on_top():
    matrix = "[[1.0, 0, 0, 0], [0, 1.0, 0, 0], [0, 0, 0, 0.6 - 0.8im], [0, 0, 1.0im, 0]]"
    text = (
        f"x q[2];\n#pragma braket unitary({matrix}) q[2], q[0]\n#pragma braket result probability"
    )
    assert ones(BRAKET + text) == [0, 2]


@pytest.mark.parametrize(
    "pragma", ["noise leak(0.1)", "noise bit_flip(2)", "unitary([[1, 1], [0, 1]])", "other"]
)
def test_a_braket_pragma_is_never_skipped(pragma):
    with pytest.raises(InputError, match="line 4"):
        read_qasm(BRAKET + f"#pragma braket {pragma} q[0]")


def test_quantinuums_gates():
    text = """OPENQASM 2.0; include "hqslib1_dev.inc"; qreg q[2];
    U1q(0.3, 0.5) q[1]; ZZ q[0], q[1]; Rz(0.2) q[0]; sleep(1) q[0]; order2 q[0], q[1];
    Rxxyyzz(0.1, 0.2, 0.4) q[0], q[1]; RZZ(0.3) q[0], q[1];"""
    last = turn(0.1, X, X) @ turn(0.2, Y, Y) @ turn(0.7, Z, Z) @ turn(0.2, ONE, Z)
    assert np.allclose(unitary(text), last @ turn(np.pi / 2, Z, Z) @ turn(0.3, axis(0.5), ONE))


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        (V2 + "qreg q[2]; gphase(0.3) q[0],q[1]; gphase(0.1) ; x q[1];", [1]),
        (V2 + "qreg q[2]; creg m[2]; x q[0]; measure q[0] -> m[1]; if(m[1]==1) x q[1];", [0, 1]),
        (V2 + "qreg q[1]; creg a[2]; creg s[4]; a = 3; s = (a << 1) ^ 1; if(s>=7) x q[0];", [0]),
        (V3 + "qubit[1] q; sxdg q[0]; sx q[0]; bit[1] m; if (m!=0) x q[0];", []),
        (
            V3 + "def rx(qubit q0) { reset q0; h q0; }\nqreg q[2];\ncreg rec[1];\nrx(q[0]); h q[0];"
            "measure q[0] -> rec[0];rec[0] = rec[0] ^ 1;\nif (ms[0]) {\n X q[1];\n}",
            [1],
        ),
    ],
    ids=["PennyLane's phase", "PennyLane's condition", "pytket's logic", "Cirq", "Stim"],
)
def test_habits_of_other_sdks(text, expected):
    assert ones(text) == expected


@pytest.mark.parametrize(
    ("name", "angles", "images"),  # What the gate makes of X and of Z.
    [
        ("sydg", "pi/2, pi/2, pi/2", (Z, -X)),
        ("hxy", "pi/2, 0, pi/2", (Y, -Z)),
        ("hnxy", "pi/2, 0, -pi/2", (-Y, -Z)),
        ("hnxz", "pi/2, pi/2, 0", (-Z, -X)),
        ("czyx", "pi/2, pi/2, pi/2", (Z, Y)),
        ("cnxyz", "pi/2, pi/2, pi/2", (-Y, -X)),
        ("cxynz", "pi/2, pi/2, -pi/2", (Y, -X)),
        ("cznyx", "pi/2, -pi/2, pi/2", (Z, -Y)),
    ],
)
def test_stims_misdefined_gates_are_mended(name, angles, images):
    text = V2 + f"gate {name} q0 {{ U({angles}) q0; }}\nqreg q[1]; {name} q[0];"
    found = unitary(text)
    assert np.allclose([found @ pauli @ found.conj().T for pauli in (X, Z)], images)
    assert name in read_qasm(text)[1][0]


CIRQ = """// Generated from Cirq v{}

{}x q[0];
measure q[0] -> m_a[0];
measure q[1] -> m_a[1];

// Operation: (made up)(q(2), q(3)).with_classical_controls(Eq(a, {value}))
if (m_a=={value}) x q[2];
x q[3];

x q[4];
"""


@pytest.mark.parametrize(
    "start", [V2 + "qreg q[5];\ncreg m_a[2];\n", V3 + "qubit[5] q;\nbit[2] m_a;\n"]
)
@pytest.mark.parametrize(
    ("release", "value", "expected"),
    [("1.7.0", 2, [0, 2, 3, 4]), ("1.7.0", 1, [0, 4]), ("1.10.0", 2, [0, 3, 4])],
)
def test_cirqs_conditions_are_mended(start, release, value, expected):
    text = CIRQ.format(release, start, value=value)
    assert ones(text) == expected
    assert ones("\n" + text.replace("\n", " \n\t  ").replace(" ", "\xa0")) == expected
    assert len(read_qasm(text)[1]) == (2 if release == "1.7.0" else 0)


def test_a_condition_in_a_cirq_subcircuit_gets_a_notice():
    text = CIRQ.format("1.7.0", V2 + "qreg q[5];\ncreg m_a[2];\n", value=0)
    (notice,) = read_qasm(
        text.replace("Operation: ", "Operation: [ 2: ─X─ ]\n//\n// ").replace(
            ".with_classical_controls", ""
        )
    )[1]
    assert "unroll_circuit_op" in notice


def test_stims_long_parities_are_not_worked_out():
    rounds = "for int i in [0:299] { obs ^= measure q; h q; }"
    assert read_qasm(V3 + "qubit q; bit obs;" + rounds)[0].count_ops()["measure"] == 300


@pytest.mark.parametrize("state", [random_statevector(8, seed=1).data, "+r1", 5])
def test_qiskits_state_preparations(state):
    prepared = QuantumCircuit(4)
    initialized = QuantumCircuit(4)
    prepared.prepare_state(state, [2, 0, 3])
    prepared.append(library.StatePreparation([0.6, -0.8j]).inverse(), [1])
    initialized.h(0)
    initialized.cx(0, 1)
    initialized.initialize(state, [2, 0, 3])
    for version, circuit in [(qasm2, prepared), (qasm3, prepared), (qasm2, initialized)]:
        assert np.allclose(density(version.dumps(circuit)), Oracle(circuit).density_matrix())


def test_the_amplitudes_of_a_preparation_count_and_not_its_gates():
    text = "gate state_preparation(param0,param1) q0 { h q0; } qreg q[1];"
    found = density(V2 + text + "state_preparation(0.6,0.8j) q[0];")
    assert np.allclose(found, projector([0.6, 0.8j]))


@pytest.mark.parametrize("version", [qasm2, qasm3])
def test_every_standard_gate_of_qiskit(version):
    rng = np.random.default_rng(1)
    circuit = QuantumCircuit(4)
    for gate in library.get_standard_gate_name_mapping().values():
        if hasattr(gate, "control") and gate.num_qubits:
            qubits = rng.permutation(4)[: gate.num_qubits].tolist()
            circuit.append(gate.base_class(*rng.uniform(-4, 4, len(gate.params))), qubits)
    circuit.pauli("XY", [0, 2])
    if version is qasm3:
        circuit.append(library.GlobalPhaseGate(0.3))
    circuit.append(library.UGate(1, 2, 3).control(2, ctrl_state=1, annotated=False), [3, 1, 0])
    assert Operator(unitary(version.dumps(circuit))).equiv(Operator(circuit))


def test_qiskits_control_flow():
    circuit = QuantumCircuit(3, 2)
    circuit.ry(1.1, [0, 1])
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test(expr.logic_or(*circuit.clbits)) as otherwise:
        circuit.h(2)
    with otherwise, circuit.for_loop(range(3)) as index:
        circuit.rx(index / 4, 2)
    with circuit.switch(circuit.cregs[0]) as case:
        with case(1, 2):
            circuit.t(2)
        with case(case.DEFAULT):
            circuit.sx(2)
    circuit.delay(10, 0)
    assert np.allclose(density(qasm3.dumps(circuit)), Oracle(circuit).density_matrix())


def test_what_qfid_exports_reads_the_same():
    (circuit,) = qfid.plan([0.6, 0.8j], np.diag([0.7, 0.3]), method="overlap").circuits(blocks=True)
    assert np.allclose(density(to_qasm(circuit)), Oracle(circuit).density_matrix())
