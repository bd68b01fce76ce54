import json

import numpy as np
import pytest

from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.counts.written import CountsTable
from qfid.formats.recordings import is_counts, read_counts
from qfid.states import as_state
from tests.formats.containers.helpers import save_workbook
from tests.states.helpers import A

COUNTS = {"XZY": {"001": 12, "110": 8}, "ZZX": {"000": 5, "010": 20, "001": 15}}
LONG = [(basis, outcome, n) for basis, row in COUNTS.items() for outcome, n in row.items()]
SHOTS = {"XZY": 20, "ZZX": 40}
ALL = [f"{i:03b}" for i in range(8)]
WIDE = [[basis, *(row.get(outcome, 0) for outcome in ALL)] for basis, row in COUNTS.items()]
SIGNS = str.maketrans("01", "+-")

TABLES = {
    "long": [["basis", "outcome", "count"], *LONG],
    "long without header": LONG,
    "titled and reordered": [
        ["Run 3"],
        ["Counts", "Note", "Setting", "Bitstring"],
        *([n, "fine", b.lower(), o] for b, o, n in LONG),
    ],
    "indexed": [["", "basis", "outcome", "shots"], *([i, *row] for i, row in enumerate(LONG))],
    "stripped zeros": [["basis", "outcome", "n"], *([b, int(o), n] for b, o, n in LONG)],
    "decimal": [[b, int(o, 2), n] for b, o, n in LONG],
    "hex": [[b, hex(int(o, 2)), n] for b, o, n in LONG],
    "signs": [[b, o.translate(SIGNS), n] for b, o, n in LONG],
    "kets": [[b, f"|{o}>", n] for b, o, n in LONG],
    "single shots": [["basis", "outcome"], *([b, o] for b, o, n in LONG for _ in range(n))],
    "frequencies": [
        ["basis", "outcome", "frequency", "shots"],
        *([b, o, n / SHOTS[b], SHOTS[b]] for b, o, n in LONG),
    ],
    "wide": [["basis", *ALL], *WIDE],
    "wide without header": WIDE,
    "wide with totals": [
        ["", *map(int, ALL), "Total"],
        *([*row, sum(row[1:])] for row in WIDE),
        ["Total", *np.sum([row[1:] for row in WIDE], axis=0).tolist(), 60],
    ],
    "wide percentages": [
        ["basis", "shots", *(f"P({o})" for o in ALL)],
        *([b, SHOTS[b], *(100 * n / SHOTS[b] for n in row)] for b, *row in WIDE),
    ],
    "transposed": list(zip(["outcome", *ALL], *WIDE, strict=True)),
}
TREES = {
    "by basis": COUNTS,
    "with shots": {b: {"counts": row, "shots": SHOTS[b]} for b, row in COUNTS.items()},
    "lists": {basis: row for basis, *row in WIDE},
    "by outcome": {o: {b: row.get(o, 0) for b, row in COUNTS.items()} for o in ALL},
    "rows": LONG,
    "records": [dict(zip(("basis", "outcome", "count"), row, strict=True)) for row in LONG],
    "records of counts": [{"basis": basis, "counts": row} for basis, row in COUNTS.items()],
    "columns": {name: [row[i] for row in LONG] for i, name in enumerate(("basis", "bits", "n"))},
    "frequencies": {
        "shots": SHOTS,
        **{b: {o: n / SHOTS[b] for o, n in row.items()} for b, row in COUNTS.items()},
    },
}


def text_of(rows, delimiter=","):
    return "\n".join(delimiter.join(map(str, row)) for row in rows)


@pytest.mark.parametrize("rows", TABLES.values(), ids=TABLES)
def test_tables(write, tmp_path, in_process, rows):
    for delimiter in ",;\t":
        assert read_counts(write(text_of(rows, delimiter))).counts == COUNTS
    assert read_counts(save_workbook(tmp_path / "a.xlsx", {"a": rows})).counts == COUNTS


@pytest.mark.parametrize("tree", TREES.values(), ids=TREES)
def test_dictionaries_and_json(write, tree):
    assert is_counts(tree)
    assert read_counts(tree).counts == COUNTS
    assert read_counts(write(json.dumps({"device": "a", "data": tree}))).counts == COUNTS


@pytest.mark.parametrize(
    "text", ["Z + 7\nZ - 3", "Z,+1,7\nZ,-1,3", "Z,1,7\nZ,-1,3", "Z,7,3", "   0  1\nZ  7  3"]
)
def test_one_qubit(write, text):
    assert read_counts(write(text)).counts == {"Z": {"0": 7, "1": 3}}


def test_conventions_are_applied_and_stated():
    recording = read_counts({"XZY": {"001": 2}})
    counts, notices = recording.counts, recording.notices
    assert "rightmost" in notices[-2]
    assert "outcome 0 is the eigenvalue +1" in notices[-1]
    recording = read_counts(counts, bit_order="left-to-right", plus="1")
    counts, notices = recording.counts, recording.notices
    assert counts == {"YZX": {"011": 2}}
    assert "leftmost" in notices[-2]
    assert "outcome 1 is the eigenvalue +1" in notices[-1]
    assert read_counts({"XZ": {"+-": 2}}, plus="1").counts == {"XZ": {"01": 2}}


def test_repeats_add_up_and_empty_bases_go(write):
    path = write("basis,0,1\nZ,7,3\nX,0,0\nZ,1,0")
    assert read_counts(path).counts == {"Z": {"0": 8, "1": 3}}
    assert read_counts({"Z": {0: np.int64(2)}, "X": {}}).counts == {"Z": {"0": 2}}


def test_frequencies_need_their_shots():
    thirds = {"Z": {"0": 0.333, "1": 0.667}}
    with pytest.raises(InputError, match="depends on the shots"):
        read_counts(thirds)
    assert read_counts(thirds, shots=30).counts == {"Z": {"0": 10, "1": 20}}
    assert read_counts({"Z": {"0": 1.0}}, shots={"Z": 30}).counts == {"Z": {"0": 30}}
    recording = read_counts({"ZZ": dict.fromkeys(["00", "01", "10"], 0.333)}, shots=8192)
    counts, notices = recording.counts, recording.notices
    assert sum(counts["ZZ"].values()) == 8192
    assert "few decimals" in notices[0]


def test_a_file_is_known_by_its_content(write):
    path = write(text_of(LONG))
    table, _ = read(path)
    assert isinstance(table, CountsTable)
    assert read_counts(table).counts == COUNTS
    for matrix in (A, A.tolist(), {"x": [0.6, 0.8]}, "a.csv"):
        assert not is_counts(matrix)
    assert np.allclose(as_state(write(",0,1\nx,0.7,0.2-0.1j\ny,0.2+0.1j,0.3")).density_matrix(), A)
    with pytest.raises(InputError, match="holds no counts"):
        read_counts(write("1 0\n0 0"))


def test_entries(write, tmp_path, in_process):
    path = write(json.dumps({"a": COUNTS, "b": {"Z": {"0": 1}}, "rho": [1, 0]}))
    assert read_counts(f"{path}:a").counts == COUNTS
    with pytest.raises(InputError, match=r"pick '.*:a' or '[^']*:b'$"):
        read_counts(path)
    path = save_workbook(tmp_path / "a.xlsx", {"fit": A, "raw": LONG})
    assert read_counts(path).counts == read_counts(f"{path}:raw").counts == COUNTS


@pytest.mark.parametrize(
    ("source", "options", "message"),
    [
        ({"XI": {"00": 1}}, {}, "for I, name the basis"),
        ({"XX": {"00": 1}, "XQ": {"00": 1}}, {}, "'XQ' is not a basis"),
        ({"XX": {"00": 1}, "X": {"0": 1}}, {}, "differ in length"),
        ({"XX": {"000": 1}}, {}, "'000' is not an outcome of 2 qubits"),
        ({"XXX": {"01": 1}}, {}, "'01' is not an outcome"),
        ({"XX": {"0x4": 1}}, {}, "not an outcome"),
        ({"XXXX": {10: 1, 1: 1}}, {}, "may be a decimal number"),
        ({"X": {"0": 1.02, "1": -0.02}}, {}, "before any readout mitigation"),
        ({"X": {"0": 12.5, "1": 3}}, {}, "neither whole counts nor frequencies"),
        ({"X": {"0": 0.25, "1": 0.75}}, {"shots": 10}, "no whole number out of 10"),
        ({"X": {"0": 25, "1": 75}}, {"shots": 200}, "add up to 100"),
        ({"X": {"0": 0}}, {}, "no shots"),
        ({"00": 5, "11": 5}, {}, "counts of each Pauli basis"),
        (COUNTS, {"bit_order": "big"}, "left-to-right"),
        (COUNTS, {"plus": "+"}, "plus is"),
        (COUNTS, {"shots": 2.5}, "whole number"),
        ("basis,outcome,count\nXX,00,5\nX?,01,5", {}, "line 3: 'X.' is not a basis"),
        ("XQ,1,0,10,11\nXX,5,5,5,5", {}, "line 1: 'XQ' is not a basis"),
        ("basis,outcome,count\nXX,00,five", {}, "line 2: 'five'"),
        ("basis;outcome;count\nX;0;37,700\nX;1;62,300", {}, "thousands"),
        ("basis,outcome,probability\nZ,0,1", {}, "depends on the shots"),
        ("basis,outcome,count\nZZ.,00,10\nXX,01,1", {}, "line 2: 'ZZ.' is not a basis"),
        ("basis,00,O1,10,11\nXX,5,5,5,5", {}, "headed 'O1'"),
        ("X,0,10\nZ,1,10", {}, "add a header"),
        ("q0,q1,outcome,count\nX,Z,00,5", {}, "one cell"),
    ],
)
def test_errors_name_the_cause(write, source, options, message):
    with pytest.raises(InputError, match=message):
        read_counts(write(source) if isinstance(source, str) else source, **options)
