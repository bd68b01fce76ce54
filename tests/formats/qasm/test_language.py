"""OpenQASM 3 as its specification defines it."""

import numpy as np
import openqasm3
import pytest
from scipy.linalg import block_diag, expm

from qfid.errors import InputError
from qfid.formats.circuits import read_qasm
from qfid.formats.qasm.parser import Parser
from tests.formats.qasm.helpers import V2, V3, X, Y, Z, density, ones, spec_u, unitary

SELECTIONS = {
    "x q[1:-1];": [1, 2, 3, 4],
    "x q[2:-1:0];": [0, 1, 2],
    "x q[0:2:5];": [0, 2, 4],
    "x q[-2:];": [3, 4],
    "x q[{4, -4}];": [1, 4],
    "let a = q[3:4] ++ q[0]; x a[1:2][-1];": [0],
    "x q[0]; cx q[0:1], q[3:4]; cx q[0], q[1:2];": [0, 1, 2, 3],
    "const int n = 5; for uint i in [n - 1:-2:1] x q[i];": [2, 4],
    "int i = 0; while (true) { i += 1; if (i == 2) continue; if (i > 3) break; x q[i]; }": [1, 3],
    "array[int[8], 2, 2] a = {{0, 1}, {2, 3}}; a[0] = a[1]; for int i in a[0] x q[i];": [2, 3],
    'bit[3] c = "110"; int i; for bit b in c { if (b) x q[i]; i += 1; }': [1, 2],
    "int i = 1; { int i = 2; x q[i]; } x q[i];": [1, 2],
    "switch (2 + 1) { case 1, 3 { x q[1]; } case 2 { x q[2]; } default { x q[4]; } }": [1],
    "def f(qubit[2] a, int i) { x a[i]; i = 0; } int i = 1; f(q[2:3], i); x q[i];": [1, 3],
    "def f(mutable array[int, #dim=1] a) { a[0] = sizeof(a); }array[int, 3] b; f(b); x q[b[0]];": [
        3
    ],
    "def f(int n) -> int { if (n < 2) return 1; return n * f(n - 1); } x q[f(3) - 2];": [4],
    "gate g a { for int i in [0:2] { x a; } } g q[2];": [2],
    'bit[2] c = "10"; x q[uint[2](uint(c) + 3)]; rx(pi * c / 2) q[4];': [1, 4],
    "x q[0]; end; x q[1];": [0],
    "x q[0]; bit c = measure q[0]; if (c) end; x q[1];": [0],
    "stretch s; box [2 * s] { delay[durationof({x q[1];})] q; x[20ns] q[0]; } barrier;": [0],
    "input float unused; extern f(bit) -> int; int i = f(1); x q[1];": [1],
    "x q[0]; bit[2] c; let d = c[1]; d = measure q[0]; if (c == 2) x q[4];": [0, 4],
    "x q[0]; bit c = measure q[0]; switch (int(c)) { case 0 {} default { x q[2]; } }": [0, 2],
}


@pytest.mark.parametrize(("text", "expected"), SELECTIONS.items())
def test_statements_select_the_right_qubits(text, expected):
    assert ones(V3 + "qubit[5] q;" + text) == expected


TRUTHS = [
    "-7 / 2 == -3 && -7 % 2 == -1 && 7.0 / 2 == 3.5 && mod(7, 4) == 3",
    "-2 ** 2 == -4 && 2 ** 3 ** 2 == 512 && 2 ** -1 == 0.5 && 1 + 2 << 1 == 6",
    "0x1F == 31 && 0b1_01 == 5 && 0o17 == 15 && 1_0.e-1 == 1 && .5 == 0.5",
    'uint[4](19) == 3 && int[4]("1111") == -1 && int(-2.7) == -2 && bool(0.1)',
    '~"0011" == "1100" && "1001" << 1 == "0010" && rotl("1001", 1) == 3 && rotr("01", 1) == 2',
    'popcount("1011") == 3 && uint[4](6)[1:2] == "11" && (5 ^ 1 | 2 & 3) == 6',
    'bit[4](angle[4](9 * pi / 8)) == "1001" && angle[4](pi / 4) * 9 == pi / 4',
    "float(-angle[4](pi / 2)) == 3 * pi / 2 && angle[4](pi) / angle[4](pi / 4) == 4",
    "float[32](0.1) != 0.1 && floor(-0.5) == -1 && ceiling(0.5) == 1 && τ == 2 * π",
    "real((1 + 2im) * 3im) == -6 && imag(sqrt(-4 + 0im)) == 2 && 1us / 500ns > 1.99",
    "arccos(-1) == pi && arcsin(1) == pi / 2 && arctan(1) == pi / 4 && log(euler) == 1",
]


@pytest.mark.parametrize("text", TRUTHS)
def test_classical_values(text):
    assert ones(V3 + f"qubit[2] q; if ({text}) x q[0]; if (!({text})) x q[1];") == [0]


def test_bits_of_an_integer_can_be_written():
    assert ones(V3 + 'qubit q; int[8] n = 15; n[4:7] = "1010"; if (n == -81) x q;') == [0]


def test_in_version_2_division_is_real_and_the_caret_is_a_power():
    found = unitary(V2 + "qreg input[1]; rx(1 / 2 - 2 ^ 2 ^ 0 + ln(1)) input[0];")
    assert np.allclose(found, expm(0.75j * X))


def test_arguments_bind_in_the_order_written():
    found = unitary(V3 + "gate g(z, a) t { ry(z / 2) t; rz(a) t; } qubit q; g(1, 1.9) q;")
    assert np.allclose(found, expm(-0.95j * Z) @ expm(-0.25j * Y))


def test_a_definition_keeps_the_gates_that_it_saw():
    assert ones(V3 + "gate g a { x a; } gate x a { g a; g a; } qubit[2] q; g q[0]; x q[1];") == [0]


@pytest.mark.parametrize(
    ("gate", "matrix"),
    [
        ("U(0.3, 0.5, 0.7)", spec_u(0.3, 0.5, 0.7)),
        ("u2(0.5, 0.7)", spec_u(np.pi / 2, 0.5, 0.7) * np.exp(-0.5j * (1.2 + np.pi / 2))),
        ("pow(0.5) @ z", np.diag([1, 1j])),
        ("pow(0.5) @ inv @ z", np.diag([1, 1j])),
        ("inv @ pow(0.5) @ z", np.diag([1, -1j])),
        ("pow(0.5) @ x", np.array([[1 + 1j, 1 - 1j], [1 - 1j, 1 + 1j]]) / 2),
        ("pow(2 ** 20 + 1) @ t", np.diag([1, np.exp(0.25j * np.pi)])),
        ("rx(2 * pi)", -np.eye(2)),
        ("rx(1e-7)", expm(-0.5e-7j * X)),
    ],
)
def test_a_control_shows_the_phase_of_a_gate(gate, matrix):
    found = unitary(V3 + f"qubit[2] q; ctrl @ {gate} q[1], q[0];")
    assert np.allclose(found, block_diag(np.eye(2), matrix), rtol=0, atol=1e-9)


def test_teleportation():
    text = """qubit[3] q; bit zz; bit xx;
    U(0.9, 0.4, 0.1) q[0]; h q[1]; cx q[1], q[2]; cx q[0], q[1]; h q[0];
    zz = measure q[0]; measure q[1] -> xx;
    if (xx == 1) x q[2];
    if (zz == 1) { z q[2]; }"""
    sent = spec_u(0.9, 0.4, 0.1)[:, 0]
    assert np.allclose(density(V3 + text, [2]), np.outer(sent, sent.conj()))


@pytest.mark.parametrize("number", [3, 6])
def test_a_fourier_transform_by_measurement_reads_a_phase(number):
    text = f"""qubit[3] q; bit[3] c; h q;
    for int i in [0:2] p({number} * pi / 2 ** i) q[i];
    for int i in [0:2] {{ p(-pi * int(c) / 2 ** i) q[i]; h q[i]; c[i] = measure q[i]; }}"""
    assert sum(2**qubit for qubit in ones(V3 + text)) == number


def test_an_adder():
    text = """qubit[3] a; qubit[4] b; uint[3] first = 5; uint[3] second = 6;
    for uint i in [0:2] { if (bool(first[i])) x a[i]; if (second[i]) x b[i]; }
    for int i in [0:2] {
        if (i < 1) ctrl(4) @ x a[i], b[0], b[1], b[2], b[3];
        if (i < 2) ctrl(3) @ x a[i], b[i], b[i + 1], b[i + 2];
        ccx a[i], b[i], b[i + 1];
        cx a[i], b[i];
    }"""
    assert sum(2**qubit for qubit in ones(V3 + text)) >> 3 == 11


def test_a_bounded_repeat_until_success():
    text = "qubit q; bit c = 1; int i; while (c && i < 3) { h q; c = measure q; i += 1; } z q;"
    assert np.allclose(density(V3 + text), np.diag([7 / 8, 1 / 8]))


def test_a_wide_register_is_compared_without_listing_its_values():
    circuit, _ = read_qasm(V3 + "qubit[40] q; bit[40] c = measure q; if (c != 5) x q[0];")
    assert len(circuit.data[-1].operation.patterns) == 1


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        ("rx(1 / 2 * pi) q;", "1/2 is 0"),
        ("bit[2] c; if (int[2](c) == 3) x q;", "signed"),
        ("@keep this\nx q;", "ignored a pragma"),
    ],
)
def test_surprises_get_a_notice(text, notice):
    (found,) = read_qasm(V3 + "qubit q;\n" + text)[1]
    assert found.startswith("line 4: ")
    assert notice in found


REFUSED = {
    "x q[2];": "out of range",
    "x q[1:0];": "selects nothing",
    "x q[0:0:1];": "cannot be zero",
    "x q[0.5];": "must be an integer",
    "x c;": "expected qubits",
    "cx q[0], q[0];": "same qubit twice",
    "qubit[3] r; cx q, r;": "same size",
    "rx q;": "takes 1 angle",
    "rx(1im) q;": "real and finite",
    "rx(1 / 0) q;": "zero",
    "bit[2] d; if (~d + 3 == 1) x q;": "no arithmetic on a register",
    "x $0;": "not both",
    "bit q;": "already in use",
    "c = measure q;": "2 bits cannot be stored in 1",
    "const int n = 1; n = 2;": "constant",
    "gate g a { g a; } g q;": "'g' is not defined",
    "float f = 1; gate g a { rx(f) a; } g q;": "only its arguments",
    "gate g a { measure a; } g q;": "cannot measure",
    "gate g a { reset a; } inv @ g q;": "resets",
    "break;": "outside any loop",
    "if (true) { qubit r; }": "inside a block",
    "c = measure q[0]; x q[int(c)];": "depends on a measurement",
    "c = 1; while (c) { h q[0]; c = measure q[0]; }": "length depend on the run",
    "extern f(bit) -> bit; if (f(c)) x q;": "extern 'f'",
    "rx(10dt / 1ns) q;": "only a device knows",
    "defcal x $0 { play(drive, wave); }": "pulses",
    "pragma simulator noise model": "does not know the pragma",
    "/* x q;": "expected a name",
    "x q": "the end of the file",
}


@pytest.mark.parametrize(("text", "message"), REFUSED.items())
def test_what_cannot_be_read_is_refused_with_its_line(text, message):
    with pytest.raises(InputError, match=f"line 5: .*{message}"):
        read_qasm(V3 + "qubit[2] q; /* two\nlines */ bit c;\n" + text)


def test_the_reference_parser_gives_the_same_tree():
    different = ("sizeof", "durationof", "extern", "][")  # Held in simpler nodes here.
    programs = [text for text in SELECTIONS if not any(map(text.__contains__, different))]
    text = "".join(programs) + "".join(f"bool b = {truth};" for truth in TRUTHS)
    assert list(Parser(text, 3).program()) == openqasm3.parse(text).statements
