"""Whatever could change the state that counts describe is understood, or refused by name."""

import json
import random

import numpy as np
import pytest

import qfid
from qfid.cli import main
from qfid.errors import InputError
from qfid.formats.recordings import read_counts
from qfid.formats.recordings.recording import Recording
from qfid.states import as_state
from qfid.states.measured import share_shots
from tests.formats.containers.helpers import save_workbook
from tests.formats.counts.test_counts import text_of
from tests.reference import random_density

OUTCOMES = ["00", "01", "10", "11"]
ROWS = {"XY": [32, 631, 286, 51], "YX": [392, 286, 233, 89], "ZZ": [380, 299, 98, 223]}
COUNTS = {basis: dict(zip(OUTCOMES, row, strict=True)) for basis, row in ROWS.items()}
LONG = [[basis, outcome, n] for basis, row in COUNTS.items() for outcome, n in row.items()]
OTHER = [[basis, outcome, 250] for basis, outcome, _ in LONG]
HEADER = ["basis", "outcome", "count"]


def grouped(first, second, name="herald"):
    return text_of([[*HEADER, name], *([*row, 1] for row in first), *([*row, 0] for row in second)])


@pytest.mark.parametrize("header", ["basis,minus,plus", "basis,N_minus,N_plus", "basis,-1,+1"])
def test_outcomes_named_by_words(write, header):
    assert read_counts(write(f"{header}\nX,623,377")).counts == {"X": {"0": 377, "1": 623}}


@pytest.mark.parametrize("names", [("bit 1", "bit 0"), ("q2", "q1"), ("c[1]", "c[0]")])
def test_a_column_for_each_bit(write, names):
    rows = [["basis", *names, "count"], *([basis, *bits, n] for basis, bits, n in LONG)]
    assert read_counts(write(text_of(rows))).counts == COUNTS
    ascending = write(text_of([basis, right, left, n] for basis, left, right, n in rows))
    with pytest.raises(InputError, match="basis_order"):
        read_counts(ascending)
    assert read_counts(ascending, basis_order="qiskit").counts == COUNTS


def test_bases_may_run_otherwise_than_outcomes():
    mixed = {basis[::-1]: row for basis, row in COUNTS.items()}
    state = qfid.Measured(mixed, basis_order="left-to-right")
    assert state.counts == COUNTS
    assert "leftmost in bases (basis_order='left-to-right'), and rightmost" in state.notices[-2]


def test_groups_that_disagree_must_be_chosen(write):
    path = write(grouped(LONG, OTHER))
    with pytest.raises(InputError, match=r"'herald' splits the rows.*where=\{'herald': '1'\}"):
        qfid.Measured(path)
    assert qfid.Measured(path, where={"Herald": 1.0}).counts == COUNTS
    for where, message in [({"herald": 2}, "it holds 1, 0"), ({"run": 1}, "section, herald")]:
        with pytest.raises(InputError, match=message):
            qfid.Measured(path, where=where)


@pytest.mark.parametrize("label", ["", "NaN", "#REF!", "about 1"])
def test_a_row_with_a_damaged_label_is_not_left_out(write, label):
    path = write(grouped(LONG, OTHER).replace("XY,00,32,1", f"XY,00,32,{label}"))
    with pytest.raises(InputError, match=f"'{label}' in the column 'herald'"):
        read_counts(path, where={"herald": 1})


@pytest.mark.parametrize("parting", ["# second sample", "", "Second sample", "basis,outcome,count"])
def test_sections_are_groups(write, parting):
    path = write(text_of([HEADER, *LONG, [parting], *OTHER]))
    with pytest.raises(InputError, match="'section' splits the rows"):
        read_counts(path)
    assert read_counts(path, where={"section": 1}).counts == COUNTS


@pytest.mark.parametrize("shots", [3, 30, 3000])
def test_groups_of_one_state_are_pooled(shots):
    rng = np.random.default_rng(shots)
    for _ in range(30):
        runs = rng.multinomial(shots, [0.6, 0.39, 0.009, 0.001], size=8).tolist()
        rows = [["ZZ", f"r{run}", *counts] for run, counts in enumerate(runs)]
        read = read_counts([["basis", "run", *OUTCOMES], *rows])
        assert sum(read.counts["ZZ"].values()) == 8 * shots
        assert "pooled the groups of 'run', whose counts agree" in read.notices


def test_columns_that_agree_singly_are_compared_together(write):
    text = "basis,a,b,0,1\nZ,u,u,90,10\nZ,u,v,10,90\nZ,v,u,10,90\nZ,v,v,90,10"
    with pytest.raises(InputError, match="'a and b' splits"):
        read_counts(write(text))


def test_the_flags_choose_rows_and_orders(write, capsys):
    path = str(write(grouped(LONG, OTHER)))
    flags = ["--rho-where", "herald=1", "--sigma-where", "herald=0", "--basis-order", "qiskit"]
    assert main(["plan", path, path, *flags]) == 0
    assert "sigma: kept the rows where 'herald' is 0" in capsys.readouterr().err
    assert main(["plan", path, path, "--where", "herald=7"]) != 0
    assert "no row has '7'" in capsys.readouterr().err


def test_corrected_counts_keep_their_shots():
    corrected = {"X": {"0": 3638.4, "1": 6361.6}, "Z": {"0": 4151.4, "1": 5858.6}}
    read = read_counts(corrected, shots=10_000)
    assert read.counts == {"X": {"0": 3638, "1": 6362}, "Z": {"0": 4147, "1": 5853}}
    assert read.corrected
    assert "no guarantee" in read.notices[0]


@pytest.mark.parametrize("values", [(25, 75), (25.5, 74.5), (0.5, 1.5), (250.5, 749.5), (1, 0)])
@pytest.mark.parametrize("shots", [1, 2, 10, 50, 100, 200, 1000])
def test_no_more_shots_are_credited_than_were_taken(values, shots):
    try:
        counts = read_counts({"Z": dict(enumerate(values))}, shots=shots).counts
    except InputError:
        assert sum(values) != shots
    else:
        assert sum(counts["Z"].values()) == shots


@pytest.mark.parametrize(
    ("text", "shots", "expected"),
    [
        ('basis,0,1\nZ,"37,700","62,300"', None, (37_700, 62_300)),
        ('Z,"1,200,000",5', None, (1_200_000, 5)),
        ("basis;0;1\nZ;3.638;6.362", None, (3638, 6362)),
        ("basis;0;1\nZ;1,200;800", None, (1200, 800)),
        ("basis;0;1\nZ;37\u202f700;62 300", None, (37_700, 62_300)),
        ("basis,0,1\nZ,37'700,62'300", None, (37_700, 62_300)),
        ("basis;0;1;shots\nZ;37.700;62.300;100.000", None, (37_700, 62_300)),
        ("basis;0;1;shots\nZ;0,377;0,623;1.000", None, (377, 623)),
        ("basis\t0\t1\nZ\t37.700\t62.300", 100_000, (37_700, 62_300)),
        ("basis\t0\t1\nZ\t37.700\t62.300", 1000, (377, 623)),
        ("basis,0,1\nZ,377.000,623.000", None, (377, 623)),
        ('{"Z": {"0": "1,200", "1": "800"}}', None, (1200, 800)),
    ],
)
def test_thousands_separators(write, text, shots, expected):
    assert tuple(read_counts(write(text), shots=shots).counts["Z"].values()) == expected


def test_a_blank_is_zero_where_the_shots_say_so(write):
    counts = {"X": {"0": 6, "1": 4}, "Z": {"0": 10}}
    assert read_counts(write("basis,0,1\nX,6,4\nZ,10,")).counts == counts
    assert read_counts({"Z": {"0": 10, "1": None}}, shots=10).counts == {"Z": {"0": 10}}


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("basis,down,up\nX,623,377", "which outcomes were counted .down, up"),
        ({"X": {"up": 5, "down": 3}}, "'down' is not an outcome"),
        ("basis,0,1,leaked\nX,6,4,2\nZ,9,1,0", "headed 'leaked'"),
        ("basis,other,0,1\nX,7,6,4\nZ,7,9,1", "headed 'other'"),
        ("basis,outcome,count,lost\nX,0,6,2\nX,1,4,2", "headed 'lost'"),
        ("basis,outcome\nX,0,6\nX,1,4", "headed 'column 3'"),
        ("basis,outcome,count\nX,0,1,200\nX,1,800", "headed 'column 4'"),
        ("basis,outcome,count 1,count 2\nX,0,6,2\nX,1,4,2", "headed 'count 1'"),
        ("basis,outcome,N,probability\nX,0,10,0.6\nX,1,10,0.4", "'N' and 'probability'"),
        ("basis,outcome,count\nXX,0,6\nXX,1,4", "or a parity"),
        ("basis,bit 0,count\nXX,0,6\nXX,1,4", "do not match bases of 2 qubits"),
        ("basis,plus\nX,6\nZ,9", "only the outcome 'plus'"),
        ('basis,outcome,count\n"X,0,6\nX,1,4\nZ,0,9', "line 2.*quotation marks"),
        ("basis,00,01,01,11\nXX,1,2,3,4", "two columns are headed '01'"),
        (",0,1,2\n0,XX,00,32\n1,XX,11,5", "only number the columns"),
        ("basis,outcome,count\nX,0,6\nbasis,count,outcome\nZ,1,0", "line 3 is a second header"),
        ("basis\t0\t1\nZ\t377.000\t623.000", "thousands separator"),
        ({"X": {"0": 6, "1": 4}, "Z": {"0": None, "1": 5}}, "basis Z.*outcome 0 is blank or null"),
        ("basis,0,1\nX,6,4\nZ,#N/A,5", "line 3: '#N/A'"),
        ({"X": {"counts": {"0": 6}, "leaked": 4}}, "the key 'leaked'"),
        ({"X": {"0": 6}, "bit_order": "big"}, "the key 'bit_order'"),
        ('{"counts": {"X": {"0": 6}}, "calibration": [{"0": 9}]}', "'calibration'.*:counts'"),
        ({"XX": {"00": 6, "02": 1}}, "given that no qubit leaked"),
        ({"XX": {"00 1": 6}}, "more bits than its basis"),
        ({"X": [0.6, 0.4], "Z": [0.5, 0.5]}, "depends on the shots"),
    ],
)
def test_what_could_change_the_counts_is_refused_by_name(write, source, message):
    with pytest.raises(InputError, match=message):
        read_counts(write(source) if isinstance(source, str) else source)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("pauli,chance\nX,0.6\nY,0.0\nZ,0.8", "Pauli expectations"),
        ("pauli,expectation\nX,0.6\nZ,0.8", "a row for every Pauli"),
        ("Counter({'0': 32, '1': 631})\nCounter({'0': 392, '1': 286})", "do not name their bases"),
        ("<X>,<Y>,<Z>\n0.6,0.0,0.8", "Pauli expectations"),
        ("sx 0.6 0.01\nsy 0.0 0.01\nsz 0.8 0.01", "Pauli expectations"),
        ("# Bloch vector\n[0.6, 0.0, 0.8]", "Pauli expectations"),
        ('{"bloch": [0.6, 0.0, 0.8]}', "Pauli expectations"),
        ('{"operator": ["X", "Y", "Z"], "mean": [0.6, 0.0, 0.8]}', "Pauli expectations"),
        ("|1>,0.6\n|0>,0.8", "in the order"),
        (",V,H\nV,0.7,0\nH,0,0.3", "in the order"),
        ("|00>,0.6\n|11>,0.8", "in the order"),
        ("|0>,0.6\n|1>,0.8\n|10>,", "line 3"),
        ("0.6\n0.8\n#REF!", "line 3: '#REF!'"),
        ("row,col,abs,phase\n0,0,0.5,0\n0,1,0.5,0\n1,0,0.5,0\n1,1,0.5,0", "holds phases"),
        ("row,col,re,y\n0,0,0.5,0\n0,1,0.2,0.1\n1,1,0.5,0", "the column 'y'"),
    ],
)
def test_what_could_change_a_matrix_is_refused_by_name(write, text, message):
    with pytest.raises(InputError, match=message):
        as_state(write(text))


def test_pauli_expectations_are_no_amplitudes(write):
    first = write("pauli,expectation\nX,0.6\nY,0.0\nZ,0.8", "a.csv")
    second = write("pauli,expectation\nX,-0.6\nY,0.0\nZ,-0.8", "b.csv")
    assert qfid.exact_fidelity(first, second) == pytest.approx(0, abs=1e-7)

    rho = random_density(2, 3, seed=1)
    paulis = {
        "I": np.eye(2),
        "X": [[0, 1], [1, 0]],
        "Y": [[0, -1j], [1j, 0]],
        "Z": np.diag([1, -1]),
    }
    rows = [
        [left + right, np.trace(rho @ np.kron(paulis[left], paulis[right])).real]
        for left in paulis
        for right in paulis
    ]
    state = as_state(write(text_of([["pauli", "expectation"], *rows[1:]])))
    assert np.allclose(state.density_matrix(), rho)


def test_arrays_of_shots_are_no_stack_of_states(tmp_path):
    np.savez(tmp_path / "a.npz", bits=np.tile([0, 1], (9, 1)), recipes=np.full((9, 2), 2), t=[1, 2])
    with pytest.raises(InputError, match="'recipes' describes measurements"):
        as_state(tmp_path / "a.npz")


@pytest.mark.parametrize("lost", ["#REF!", "#N/A", "#DIV/0!", "=1+1"])
def test_a_workbook_s_lost_cells_are_refused(tmp_path, in_process, lost):
    for rows, line in [
        ([["basis", 0, 1], ["X", 6, 4], ["Z", 10, lost]], 3),
        ([[0.6], [0.8], [lost], [0]], 3),
        ([[0.6], [0.8], [0], [lost]], 4),
        ([[0.6, 0.8, 0, lost]], 1),
    ]:
        path = save_workbook(tmp_path / "a.xlsx", {"Empty": [], "a": rows})
        with pytest.raises(InputError, match=f"line {line}: '#"):
            as_state(path)


def test_shots_are_shared_only_within_one_run(write):
    whole = qfid.Measured(COUNTS)
    assert share_shots(as_state(whole, system=[0]), as_state(whole, system=[1]))
    assert share_shots(whole, qfid.Measured(write(text_of(LONG[::-1])), plus="1"))
    backwards = [[basis[::-1], outcome[::-1], n] for basis, outcome, n in LONG]
    assert share_shots(whole, qfid.Measured(backwards))
    assert not share_shots(whole, qfid.Measured(OTHER))
    unknown = Recording(data=read_counts(OTHER).data, notices=())
    assert not share_shots(whole, qfid.Measured(unknown))

    path = write(grouped(LONG, [[basis, outcome, n + 1] for basis, outcome, n in LONG]))
    first = qfid.Measured(path, where={"herald": 1})
    assert not share_shots(first, qfid.Measured(path, where={"herald": 0}))
    assert share_shots(first, qfid.Measured(path))


FORMS = {
    "long": [HEADER, *LONG],
    "wide": [["basis", *OUTCOMES], *([basis, *row] for basis, row in ROWS.items())],
    "transposed": [["outcome", *ROWS], *zip(OUTCOMES, *ROWS.values(), strict=True)],
    "bits": [["basis", "bit 1", "bit 0", "count"], *([b, *o, n] for b, o, n in LONG)],
    "frequencies": [
        ["basis", "outcome", "frequency", "shots"],
        *([basis, outcome, n / 1000, 1000] for basis, outcome, n in LONG),
    ],
}
WORDS = ["", "note", "time", "run", "leaked", "up", "other", "error", "value", "count", "bit 2"]


def inserted(rows, rng):
    fill = rng.choice([lambda: 7, lambda: "fine", lambda: rng.randrange(500), rng.random])
    column = [rng.choice(WORDS), *(fill() for _ in rows[1:])]
    place = rng.randint(0, len(rows[0]))
    return [[*row[:place], cell, *row[place:]] for row, cell in zip(rows, column, strict=True)]


def renamed(rows, rng):
    rows[0][rng.randrange(len(rows[0]))] = rng.choice(WORDS)
    return rows


def permuted(rows, rng):
    order = rng.sample(range(len(rows[0])), len(rows[0]))
    return [[row[place] for place in order] for row in rows]


def blanked(rows, rng):
    rng.choice(rows)[rng.randrange(len(rows[0]))] = rng.choice(["", "", "null", "#N/A"])
    return rows


def emptied(rows, rng):
    place = rng.randrange(len(rows[0]))
    for row in rows[1:]:
        row[place] = ""
    return rows


@pytest.mark.parametrize("change", [inserted, renamed, permuted, blanked, emptied])
@pytest.mark.parametrize("form", FORMS)
def test_a_changed_table_gives_the_same_counts_or_a_refusal(write, form, change):
    rng = random.Random(f"{form} {change.__name__}")
    for _ in range(60):
        rows = change([list(row) for row in FORMS[form]], rng)
        text = text_of(rows, rng.choice(",;\t"))
        try:
            counts = read_counts(write(text)).counts
        except InputError:
            continue
        assert counts == COUNTS, text


def test_a_changed_dictionary_gives_the_same_counts_or_a_refusal(write):
    for basis in COUNTS:
        for outcome in OUTCOMES:
            rest = {key: n for key, n in COUNTS[basis].items() if key != outcome}
            changes = [{outcome: lost} for lost in (None, "", "n/a", float("nan"), [])]
            changes += [{word: COUNTS[basis][outcome]} for word in WORDS]
            for change in changes:
                with pytest.raises(InputError):
                    read_counts(write(json.dumps(COUNTS | {basis: rest | change})))
