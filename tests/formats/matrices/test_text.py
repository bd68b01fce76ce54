import io

import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.formats.numbers import parse_number
from qfid.states import as_state, exact_fidelity
from tests.reference import random_density
from tests.states.helpers import F_AB, A, B, unitary

CSV = "0.7,0.2-0.1j\n0.2+0.1j,0.3\n"
FORMS_OF_A = {
    "csv": CSV,
    "tsv": CSV.replace(",", "\t"),
    "spaces": "  0.7   0.2-0.1j\n0.2+0.1j  0.3",
    "savetxt": " (7.0e-01+0.0e+00j)  (2.0e-01-1.0e-01j)\n (2.0e-01+1.0e-01j)  (3.0e-01+0.0e+00j)",
    "old savetxt": "(0.7+0j) (0.2+-0.1j)\n(0.2+0.1j) (0.3+0j)",
    "matlab": "rho =\n\n   0.7000 + 0.0000i   0.2000 - 0.1000i\n   0.2000 + 0.1000i   0.3000\n",
    "matlab csv": "0.7,0.2 - 0.1i\n0.2 + 0.1i,0.3",
    "matlab source": "rho = [0.7, 0.2 - 0.1i; 0.2 + 0.1i, 0.3];",
    "matlab source on lines": "[0.7 0.2-0.1i\n 0.2+0.1i 0.3]",
    "mathematica": "{{0.7, 0.2 - 0.1*I}, {200.*^-3 + 1.*^-1*I, 0.3`}}",
    "mathematica exact": "{{7/10, 1/5 - I/10},\n {1/5 + (2*I)/20, 3/10}}",
    "mathematica table": "0.7\t0.2 - 0.1 I\n0.2 + 0.1*I\t0.3",
    "julia": "2×2 Matrix{ComplexF64}:\n 0.7+0.0im  0.2-0.1im\n 0.2+0.1im  0.3+0.0im",
    "c++": "(0.7,0) (0.2,-0.1)\n(0.2,0.1) (0.3,0)",
    "long exponents": "7e-001+1e-015i 2.0D-01-1E-001i\n0.2+0.1i 0.3",
    "unicode minus": "0.7,0.2\u22120.1j\n0.2+0.1j,\u00a00.3",
    "fractions": "7/10 1/5-1/10j\n1/5+1j/10 3/10",
    "numpy print": str(A),
    "numpy repr": repr(A.astype(np.complex64)),
    "qiskit repr": repr(DensityMatrix(A)),
    "python": str(A.tolist()),
    "decimal commas": "0,7;0,2-0,1j\n0,2+0,1j;0,3",
    "decimal commas and spaces": "0,7 0,2-0,1j\n0,2+0,1j 0,3",
    "quoted": '"0,7","0,2-0,1j"\n"0,2+0,1j","0,3"',
    "excel hint": "sep=;\n0,7;0,2-0,1i;\n0,2+0,1i;0,3;\n;;\n",
    "title": "Density matrix, run 3 (2 x 2)\n\n" + CSV,
    "title that begins with a number": "2026-03-01 tomography\n" + CSV,
    "comments and footer": "# rho\n0.7,0.2-0.1j # first\n\n,\n% more\n0.2+0.1j,0.3\nEnd of data",
    "margin": ",,,\n,0.7,0.2-0.1j,\n,0.2+0.1j,0.3,",
    "pandas": ",0,1\n0,(0.7+0j),(0.2-0.1j)\n1,(0.2+0.1j),(0.3+0j)",
    "pandas print": "          0         1\n0  0.7+0.0j  0.2-0.1j\n1  0.2+0.1j  0.3+0.0j",
    "pandas without index": "0,1\n" + CSV,
    "pandas without header": "0,0.7,0.2-0.1j\n1,0.2+0.1j,0.3",
    "named index": "row,0,1\n0,0.7,0.2-0.1j\n1,0.2+0.1j,0.3",
    "labels": ",H,V\nH,0.7,0.2-0.1j\nV,0.2+0.1j,0.3",
    "labels under a named corner": "basis,0,1\nH,0.7,0.2-0.1j\nV,0.2+0.1j,0.3",
    "kets": ",|0>,|1>\n|0>,0.7,0.2-0.1j\n|1>,0.2+0.1j,0.3",
    "alternating": "0.7,0,0.2,-0.1\n0.2,0.1,0.3,0",
    "side by side": "re0 re1 im0 im1\n0.7 0.2 0 -0.1\n0.2 0.3 0.1 0",
    "indexed pairs": ",0,1,2,3\n0,0.7,0,0.2,-0.1\n1,0.2,0.1,0.3,0",
    "blocks": "0.7,0.2,,0,-0.1\n0.2,0.3,,0.1,0",
    "remarks": "0.7\t0.2-0.1j\trun 3 of 5\n0.2+0.1j\t0.3",
    "remarks after spaces": "H 0.7 0.2-0.1j see run 3\nV 0.2+0.1j 0.3 fine",
    "headed remarks": "re0,im0,re1,im1,Notes\n0.7,0,0.2,-0.1,2026-03-01\n0.2,0.1,0.3,0,17",
    "remark of two lines": 'a,b,Notes\n0.7,0.2-0.1j,"drift,\n2 runs"\n0.2+0.1j,0.3,"fine"',
    "title that ends like a heading": "Lab notes\n0.7 0.2-0.1j\n0.2+0.1j 0.3",
    "entry by entry": "row,col,re,im\n0,0,0.7,0\n0,1,0.2,-0.1\n1,0,0.2,0.1\n1,1,0.3,0",
    "qutip": "Quantum object: dims=[[2], [2]], shape=(2, 2), type='oper'\nQobj data =\n" + str(A),
    "stacked": "0.7 0.2\n0.2 0.3\n\n0 -0.1\n0.1 0",
}


@pytest.mark.parametrize("text", FORMS_OF_A.values(), ids=FORMS_OF_A)
def test_forms(write, text):
    path = write(text)
    assert np.allclose(as_state(path).density_matrix(), A)
    assert exact_fidelity(path, B) == pytest.approx(F_AB, abs=1e-6)


@pytest.mark.parametrize("end", ["\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32", "cp1252"]
)
def test_encodings_and_line_ends(write, encoding, end):
    data = ("Größe\n" + CSV).replace("\n", end).encode(encoding)
    assert np.allclose(as_state(write(data)).density_matrix(), A)


@pytest.mark.parametrize("text", ["0.4 -0.1i\n0.1i 0.6", "[[0.4 -0.1j] [0.1j 0.6]]"])
def test_a_lone_imaginary_entry_is_not_joined_to_its_neighbour(write, text):
    assert np.allclose(as_state(write(text)).density_matrix(), B.T)


@pytest.mark.parametrize("show", [str, repr])
@pytest.mark.parametrize(
    "array", [random_density(3, 8, 1), np.kron(A, B), unitary(2, 1)[0], unitary(4, 1)[0]]
)
def test_padded_and_wrapped_numpy_printouts(write, show, array):
    expected = as_state(array).density_matrix()
    assert np.allclose(as_state(write(show(array))).density_matrix(), expected, atol=1e-7)


@pytest.mark.parametrize(
    "text",
    [
        "0.6\n-0.8j",
        "0.6, -0.8j",
        "0.6 -0.8j",
        "[0.6 -0.8j]",
        "amplitude\n0.6\n-0.8j",
        ",0\n0,0.6\n1,-0.8j",
        "re,im\n0.6,0\n0,-0.8",
        "real,imag\n0.6,0\n0,-0.8",
        ",real,imag\n0,0.6,0\n1,0,-0.8",
    ],
)
def test_vectors(write, text):
    assert exact_fidelity(write(text), [0.6, -0.8j]) == pytest.approx(1)


def test_bit_strings_as_indices(write):
    matrix, labels = np.kron(A, B), ["00", "01", "10", "11"]
    rows = [[label, *map(str, row)] for label, row in zip(labels, matrix, strict=True)]
    text = "\n".join(",".join(row) for row in [["", *labels], *rows])
    assert np.allclose(as_state(write(text)).density_matrix(), matrix)


def test_the_notices_say_what_was_read(write):
    assert "alternating" in as_state(write(FORMS_OF_A["alternating"])).notices[0]
    assert as_state(write(FORMS_OF_A["side by side"])).notices == (
        "skipped text on line 1",
        "read real and imaginary parts side by side",
    )


def test_two_readings_that_agree_are_accepted(write):
    assert as_state(write("1 0 0 0\n0 0 0 0")).spectrum == (1.0,)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("0.5 0 0 0\n0 0.5 0.5 0", "neither a square Hermitian"),
        ("0.5 0.5\n0.5 0.5\n0 0\n0 0", "ambiguous"),
        ("0\n0.6\n0.8", "ambiguous"),
        ("# note\n0.7,0.2-0.1x\n0.2+0.1j,0.3", r"state\.txt: line 2: '0\.2-0\.1x'"),
        ("0.7,0.2-0.1j\n0.2+0.1j,#DIV/0!", "line 2: '#DIV/0!'"),
        ("1,n/a\n0,n/a", "line 1: 'n/a'"),
        ("1,0,0\n0,0,none yet\n0,0,none yet", "line 2: 'none yet'"),
        ("0.7,nan\n0.2,0.3", "line 1: 'nan'"),
        ("1,0,0\n0,,0\n0,0,0", "line 2: a cell is empty"),
        ("1,0,0\n0,0\n0,0,0", "line 2 has 2 entries, but line 1 has 3"),
        ("0.7 0.2\n0.2 0.3\nImaginary:\n0 -0.1\n0.1 0", "line 3"),
        (",1,0\n1,0.7,0\n0,0,0.3", "not the indices"),
        ("imag,real\n0,0.6\n0.8,0", "real parts first"),
        ("0,0.5\n0.5,0", "trace 0"),
        ("0,1\n1,0", "a gate and not a state"),
        ("[0.7 0.2-0.1i; 0.2+0.1i 0.3].'", "should end with the bracket"),
        (str(np.eye(64) / 64), "leaves entries out"),
        ("", "no numbers"),
        ("n/a,0.2\n0.2,0.3", "line 1: 'n/a'"),
        ("0.7,(0.2)\n(0.2),0.3", r"line 1: '\(0\.2\)'"),
        ("0,1\n0.7x;0.2\n", "line 2"),
        ("basis,0,1\nH 0.7 0.2x\n", "line [12]"),
        ("0.7,\x1b[31m\n0,0.3", r"'\\x1b\[31m'"),
        (b"\x89PNG\r\n\x1a\n\0\0\0", "not a format"),
    ],
)
def test_errors_name_the_cause(write, text, message):
    with pytest.raises(InputError, match=message):
        as_state(write(text))


@pytest.mark.parametrize("text", ["0," * 2000, "0\n" * 2000, "[" + "0;" * 2000 + "]"], ids=len)
def test_long_tables_are_refused(write, monkeypatch, text):
    monkeypatch.setattr(limits, "MAX_TEXT_SIDE", 100)
    with pytest.raises(RefusedError, match="the limit is 100"):
        as_state(write(text))


def test_a_missing_file_and_a_folder(tmp_path):
    for path in (tmp_path / "missing.csv", tmp_path, "nul\0"):
        with pytest.raises(InputError, match="cannot open the file"):
            as_state(path)


@pytest.mark.parametrize("cell", ["1 2", "1+2", "1/0", "2ii", "1j+2j", "+", "", "1e", "__import__"])
def test_what_is_not_a_number(cell):
    assert parse_number(cell) is None


@pytest.mark.parametrize("limit", ["MAX_FILE_BYTES", "MAX_TEXT_BYTES", "MAX_TEXT_FIELDS"])
def test_limits(write, monkeypatch, limit):
    monkeypatch.setattr(limits, limit, 100)
    file = io.StringIO()
    np.savetxt(file, np.eye(16) / 16)
    with pytest.raises(RefusedError, match="the limit is 100"):
        as_state(write(file.getvalue()))
