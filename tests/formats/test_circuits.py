import io

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm3, qpy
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


def doubling(levels, uses=2):
    lines = [f"gate g{n + 1} a {{ {f'g{n} a; ' * uses}}}\n" for n in range(levels)]
    return "gate g0 a { h a; }\n" + "".join(lines) + f"qreg q[1]; g{levels} q[0];"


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


def test_openqasm_3_takes_the_quick_parser_and_gets_the_same_tree():
    import openqasm3

    from qfid.formats.qasm3 import _quick_syntax_tree

    text = qasm3.dumps(scrambled(3, 1))
    assert _quick_syntax_tree(text) == openqasm3.parse(text)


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
        (V2 + "qreg q[1]; gate g(t) a { rx(ln(t)) a; } g(-1) q[0];", "cannot expand"),
        (V2, "no qubits"),
        ("OPENQASM 4; qubit q;", "versions 2 and 3"),
        (V2 + f"qreg q[1]; h q[{10**30}];", "line 3: an index"),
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


TOO_LARGE = {
    "definitions 2": V2 + doubling(60),
    "definitions 3": V3 + doubling(60),
    "depth 2": V2 + doubling(500, uses=1),
    "depth 3": V3 + doubling(70, uses=1),
    "many definitions": V2 + doubling(6000, uses=1),
    "qubits 2": V2 + "qreg q // split\n [4000000000];",
    "bits 2": V2 + "qreg q[1]; creg c[4000000000];",
    "qubits 3": V3 + "qubit[4000000000] q;",
    "bits 3": V3 + "bit[4000000000] c;",
    "physical": V3 + "h $4000000000;",
    "broadcast 2": V2 + "qreg q[9000];" + "h q;" * 300,
    "broadcast 3": V3 + "qubit[10000] q;" + "h q[:];" * 101,
    "aliases": V3 + "qubit[2] a0;" + "".join(f"let a{n + 1} = a{n} ++ a{n};" for n in range(40)),
    "barriers": V2 + "qreg q[9000];" + "barrier;" * 300,
    "conditions": V2 + "qreg q[9000]; creg c[9000]; if (c == 1) x q;",
    "expression": V2 + "qreg q[1]; gate g(a) b { rx(" + "a+" * 10**5 + "1) b; } g(1) q[0];",
    "loop": V3 + "qubit q; for int i in [0:1000000000000] { h q; }",
    "controls": V3
    + "qubit[9] q;"
    + "ctrl @ " * 8
    + "h "
    + ",".join(f"q[{i}]" for i in range(9))
    + ";",
}


@pytest.mark.parametrize("text", TOO_LARGE.values(), ids=TOO_LARGE)
def test_small_files_that_expand_are_refused(write, text):
    with pytest.raises(RefusedError, match="too many"):
        as_state(write(text))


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


def test_a_damaged_qpy_file_cannot_crash_the_process(write):
    data = as_qpy(scrambled(2, 1))
    with pytest.raises(QfidError, match="QPY"):
        as_state(write(data[:40] + b"\xff" * (len(data) - 40)))
