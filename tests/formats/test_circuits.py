import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, qpy
from qiskit.circuit.library import QFTGate, RZGate, StatePreparation
from qiskit.quantum_info import Operator

from qfid.errors import InputError, QfidError, RefusedError
from qfid.states import as_state, exact_fidelity
from tests.states.helpers import scrambled

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'


def as_qpy(circuits):
    file = io.BytesIO()
    qpy.dump(circuits, file)
    return file.getvalue()


def test_gates_that_qiskit_writes_without_defining(write):
    path = write(V2 + "qreg q[2]; sx q[0]; u0(1000000000000) q[0]; swap q[0], q[1];")
    assert exact_fidelity(path, [1, 0], system=[1]) == pytest.approx(0.707107, abs=1e-6)


@pytest.mark.parametrize(
    "text",
    [
        V2 + "gate sx a { x a; } qreg q[1]; sx q[0];",
        "OPENQASM 2.0; gate z a { U(pi, 0, pi) a; } qreg q[1]; z q[0];",
        "OPENQASM 3; gate z a { U(pi, 0, pi) a; } qubit q; z q;",
    ],
)
def test_a_files_own_definition_wins(write, text):
    assert exact_fidelity(write(text), [0, 1]) == pytest.approx(1)


@pytest.mark.parametrize(
    "text",
    [
        V2 + "qreg q[2]; creg c[1]; h q[0]; measure q[0] -> c[0]; if (c == 1) x q[1];",
        V3 + "qubit[2] q; bit c; h q[0]; c = measure q[0]; if (c) { x q[1]; }",
        V3 + "/* include 'a'; */ qubit[2] q; h q[0]; negctrl @ inv @ x q[0], q[1];",
        V3 + "qubit[2] q; for int i in [1:3] { h q[0]; } let r = q[0:1]; cx r[0], r[1];",
        V3 + "h $155; cx $155, $1;",
    ],
)
def test_language_features(write, text):
    state = as_state(write(text.replace("\n", "\r\n").encode("utf-16")), system=[1])
    assert np.allclose(state.density_matrix(), np.eye(2) / 2)
    assert state.circuit.num_qubits <= 3


def test_qpy_keeps_phases_and_annotated_operations(write):
    circuit = scrambled(3, 1)
    circuit.global_phase = 0.7
    circuit.append(RZGate(0.3).control(2, ctrl_state=2, annotated=True), [2, 0, 1])
    lowered = as_state(write(as_qpy(circuit))).circuit
    assert np.allclose(Operator(lowered).data, Operator(circuit).data)


@pytest.mark.parametrize("version", ["2.0", "3.0"])
def test_includes_are_never_opened(write, version):
    other = write("gate mine a { U(0, 0, 0) a; }", "mine.inc")
    with pytest.raises(InputError, match="line 2: qfid opens no file"):
        as_state(write(f'OPENQASM {version};\ninclude // note\n "{other}"; qreg q[1];'))


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (V2 + "qreg q[1];\nfoo q[0];", r"OpenQASM 2: line 4.*'foo'"),
        (V2 + "qreg q[1]; opaque foo a; foo q[0];", "'foo' has no definition"),
        (V2 + "qreg q[1]; gate g(t) a { rx(1 / t) a; } g(0) q[0];", "zero"),
        (V2 + "qreg q[1]; gate g(t) a { rx(ln(t)) a; } g(-1) q[0];", "line 3: cannot evaluate"),
        (V2, "no qubits"),
        ("OPENQASM 4; qubit q;", "versions 2 and 3"),
        (V2 + f"qreg q[1]; h q[{10**30}];", "line 3: the index"),
        (V3 + "qubit q;\nh q q;", "line 4"),
        (V3 + "qubit q; foo q;", "'foo' is not defined"),
        (V3 + "input float a; qubit q; rx(a) q;", r"unbound parameters \(a\)"),
        (V3 + "qubit q; \x1b[2J", r"\\x1b"),
    ],
)
def test_errors_name_the_cause(write, capfd, text, message):
    with pytest.raises(InputError, match=message):
        as_state(write(text))
    assert capfd.readouterr() == ("", "")


def test_a_qpy_file_that_expands_is_refused(write):
    circuit = QuantumCircuit(5000)
    circuit.append(QFTGate(5000), circuit.qubits)
    with pytest.raises(RefusedError, match="too many gates"):
        as_state(write(as_qpy(circuit)))


def test_an_inverse_that_qpy_would_lose_is_refused(write):
    circuit = QuantumCircuit(1)
    circuit.append(StatePreparation([0.6, 0.8j]).inverse(), [0])
    with pytest.raises(InputError, match="decompose"):
        as_state(write(as_qpy(circuit)))
    remedied = as_state(write(as_qpy(circuit.decompose())))
    assert exact_fidelity(remedied, circuit) == pytest.approx(1)


def test_aers_save_instructions_are_ignored_but_not_those_that_set(write):
    import qiskit_aer  # noqa: F401

    plain, circuit = scrambled(2, 1), scrambled(2, 1)
    circuit.save_density_matrix()
    circuit.save_statevector(label="psi")
    circuit.save_probabilities([1])
    for saved in (as_qpy(circuit), qasm2.dumps(circuit)):
        assert exact_fidelity(write(saved), plain) == pytest.approx(1)
    with pytest.raises(InputError, match="'set_statevector' has no definition"):
        as_state(write(V2 + "opaque set_statevector a; qreg q[1]; set_statevector q[0];"))


def test_a_damaged_qpy_file_cannot_crash_the_process(write):
    data = as_qpy(scrambled(2, 1))
    with pytest.raises(QfidError, match="QPY"):
        as_state(write(data[:40] + b"\xff" * (len(data) - 40)))
