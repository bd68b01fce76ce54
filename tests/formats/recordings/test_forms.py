"""Each form of recorded data is read as what it means, or is refused by name."""

import json
import random
from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.primitives import BitArray, StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_ibm_runtime import RuntimeEncoder

from qfid import Measured, QfidError, limits
from qfid.cli import main
from qfid.errors import InputError
from qfid.formats.recordings.recording import arrays_of
from qfid.states import as_state
from qfid.states.measured import share_shots
from tests.formats.containers.helpers import save_workbook
from tests.formats.counts.test_counts import text_of

COUNTS = {"XZ": {"01": 3, "10": 1}, "YY": {"00": 2, "01": 2}}
BASES = list(COUNTS)
ROWS = list(COUNTS.values())
ARRAY = np.array([[0, 3, 1, 0], [2, 2, 0, 0]])
SHOTS = [(b, outcome) for b, row in COUNTS.items() for outcome, n in row.items() for _ in range(n)]
BITS = np.array([[int(bit) for bit in outcome[::-1]] for _, outcome in SHOTS])
RECIPES = np.array([["XYZ".index(letter) for letter in basis[::-1]] for basis, _ in SHOTS])
BIT_ARRAYS = [BitArray.from_counts(row, num_bits=2) for row in ROWS]
PHOTONS = {"H": 90, "V": 12, "D": 60, "R": 45}
MEANS = {"XZ": 0.2, "IY": -0.5}
Z_EFFECTS = [np.diag([1, 0]), np.diag([0, 1])]

TEXTS = {
    "projectors": text_of([["Run 3"], ["setting", "coincidences"], *PHOTONS.items()]),
    "exposures": text_of([["exposure", "setting", "count"], *([2, *e] for e in PHOTONS.items())]),
    "expectations": text_of(
        [["pauli", "expectation", "shots"], *([*e, 100] for e in MEANS.items())]
    ),
    "printout": str(COUNTS),
    "lines": "\n".join(f"{basis}: {Counter(row)}" for basis, row in COUNTS.items()),
    "calibrated": json.dumps({"counts": COUNTS, "calibration": [{"00": 9, "01": 1}, {"11": 5}]}),
    "listing": json.dumps(MEANS | {"shots": 100}),
}


def same(first, second):
    ours, theirs = (arrays_of(state._recording.data).values() for state in (first, second))
    return all(np.allclose(*pair) for pair in zip(ours, theirs, strict=True))


@pytest.mark.parametrize(
    ("rows", "options"),
    [
        (ROWS, {}),
        (ARRAY, {}),
        (ARRAY / 4, {"shots": 4}),
        (ARRAY / 4, {"shots": [4, 4]}),
        (ARRAY / 4, {"shots": {"XZ": 4, "YY": 4}}),
        (BIT_ARRAYS, {}),
        (BitArray(np.array([each.array for each in BIT_ARRAYS]), 2), {}),
        (ROWS, {"bases": [[2, 0], [1, 1]]}),
        (ROWS, {"bases": np.array(["zx", "yy"], dtype=object), "basis_order": "left-to-right"}),
        ([{"01": 2}, ROWS[1], {"01": 1, "10": 1}, {}], {"bases": [*BASES, "XZ", "ZZ"]}),
    ],
)
def test_rows_with_their_bases(rows, options):
    assert Measured(rows, **{"bases": BASES} | options).counts == COUNTS


@pytest.mark.parametrize(
    ("outcomes", "bases"),
    [
        (BITS, RECIPES),
        (1 - 2.0 * BITS, np.array(list("XYZ"))[RECIPES]),
        ([outcome for _, outcome in SHOTS], [basis for basis, _ in SHOTS]),
    ],
)
def test_single_shots(outcomes, bases):
    assert Measured.from_shots(outcomes, bases).counts == COUNTS


def test_shots_too_wide_for_one_integer_are_told_apart():
    rng = np.random.default_rng(1)
    bases = np.zeros((300, 150), dtype=int)
    bits = np.zeros((300, 150), dtype=int)
    bases[:, [0, 70, 149]] = rng.integers(3, size=(300, 3))
    bits[:, [0, 149]] = rng.integers(2, size=(300, 2))
    expected = Counter(
        ("".join("XYZ"[i] for i in basis[::-1]), "".join(map(str, outcome[::-1])))
        for basis, outcome in zip(bases, bits, strict=True)
    )
    counts = Measured.from_shots(bits, bases).counts
    assert {(b, o): n for b, row in counts.items() for o, n in row.items()} == expected


def test_a_table_of_shots_may_pass_the_limit_on_rows(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_TEXT_SIDE", 100)
    state = Measured(write(text_of([["basis", "outcome"], *SHOTS * 500])))
    assert state.counts == {b: {o: 500 * n for o, n in row.items()} for b, row in COUNTS.items()}


def test_what_qiskit_returns(write):
    circuit = QuantumCircuit(10, 1, metadata={"basis": "ZZZZZZZZZX"})
    circuit.add_register(ClassicalRegister(9))
    circuit.x([0, 1, 9])
    circuit.measure(range(10), range(10))
    sampled = StatevectorSampler().run([circuit], shots=7).result()
    saved = write(json.dumps(sampled, cls=RuntimeEncoder), "result.json")
    for source in (sampled, sampled[0], saved, AerSimulator().run(circuit, shots=7).result()):
        assert as_state(source).counts == {"ZZZZZZZZZX": {"1000000011": 7}}
        assert Measured(source, bases=["YX"], bits=[9, 2]).counts == {"YX": {"01": 7}}


def test_archives_that_say_what_they_hold(tmp_path):
    np.savez(tmp_path / "shadow.npz", bits=BITS, recipes=RECIPES)
    assert as_state(tmp_path / "shadow.npz").counts == COUNTS
    np.savez(tmp_path / "povm.npz", effects=Z_EFFECTS, counts=[7, 3])
    assert same(as_state(tmp_path / "povm.npz"), Measured([[7, 3]], effects=[Z_EFFECTS]))


def test_printouts_are_read_and_never_evaluated(write, tmp_path):
    with_numpy = {b: {np.str_(o): np.int64(n) for o, n in row.items()} for b, row in COUNTS.items()}
    for text in (TEXTS["printout"], TEXTS["lines"], f"# run 3\n{with_numpy}"):
        assert as_state(write(text)).counts == COUNTS
    lines = write("\n".join(str(Counter(row)) for row in ROWS))
    assert Measured(lines, bases=BASES).counts == COUNTS
    with pytest.raises(InputError, match="printout of counts"):
        as_state(write(f"{{'Z': {{'0': 1, '1': open('{tmp_path}/made', 'w')}}}}"))
    assert not (tmp_path / "made").exists()


def test_tables_of_projectors_and_expectations(write, tmp_path, in_process):
    photons = Measured.from_projectors(PHOTONS)
    book = save_workbook(tmp_path / "a.xlsx", {"a": [["projector", "counts"], *PHOTONS.items()]})
    assert same(as_state(book), photons)
    for text in (TEXTS["projectors"], text_of(PHOTONS.items(), ";"), json.dumps(PHOTONS)):
        assert same(as_state(write(text)), photons)
    assert same(as_state(write(TEXTS["exposures"])), Measured.from_projectors(PHOTONS, exposures=2))
    means = Measured.from_expectations(MEANS, shots=100)
    assert means._recording.data.counts.tolist() == [[60, 40], [25, 75]]
    for text in (TEXTS["expectations"], TEXTS["listing"]):
        assert same(as_state(write(text)), means)
    bare = write(text_of([["pauli", "expectation"], *MEANS.items()]))
    assert same(Measured(bare, shots=100), means)


@pytest.mark.parametrize(
    "make",
    [
        lambda: Measured.from_projectors(PHOTONS | {"H": 90.4}),
        lambda: Measured.from_expectations({"X": 0.2013}, shots=100),
        lambda: Measured.from_expectations({"X": 1.01}, shots=100),
    ],
)
def test_values_that_are_not_raw_are_no_guarantee(make):
    assert make()._recording.corrected
    assert "no guarantee" in make().notices[0]


def test_counts_in_bases_are_no_listing(write):
    for text in (
        "sample,basis,outcome,count\nA,z,0,7",
        "basis,plus,minus,expectation,shots\nZ,7,0,1,7",
    ):
        assert as_state(write(text)).counts == {"Z": {"0": 7}}


def test_chosen_bits_and_post_selection():
    heralded = {b: {f"1 {o}": n for o, n in row.items()} | {"0 11": 4} for b, row in COUNTS.items()}
    assert Measured(heralded, postselect={2: 1}).counts == COUNTS
    with_letter = {f"Z{basis}": row for basis, row in heralded.items()}
    assert Measured(with_letter, postselect={2: 1}).counts == COUNTS
    swapped = Measured(with_letter, bits=[1, 0], postselect={2: 1}, plus="1")
    assert swapped.counts == {"ZX": {"01": 3, "10": 1}, "YY": {"11": 2, "01": 2}}
    assert Measured(heralded, bits=[0, 1]).counts["XZ"] == COUNTS["XZ"] | {"11": 4}
    kept, others = (Measured(heralded, postselect={2: value}) for value in (1, 0))
    assert not share_shots(kept, others)
    assert share_shots(kept, Measured(heralded, bits=[0, 1]))


def test_confusion_and_calibration(write):
    errors = ((0.1, 0.0), (0.0, 0.2))
    confusion = [[[0.9, 0], [0.1, 1]], [[1, 0.2], [0, 0.8]]]
    calibration = {"00": {"00": 9, "01": 1}, "11": {"11": 16, "01": 4}}
    assert Measured(COUNTS, confusion=confusion).readout_errors == errors
    assert Measured(COUNTS, calibration=calibration).readout_errors == errors
    assert Measured(COUNTS, calibration=calibration, bits=[1, 0]).readout_errors == errors[::-1]
    other = Measured(COUNTS, calibration=calibration, bit_order="left-to-right", plus="1")
    assert other.readout_errors == ((0.2, 0.0), (0.0, 0.1))
    assert other._recording.readout.shots == (20, 10)
    path = write(TEXTS["calibrated"])
    assert as_state(path).readout_errors == ((0.1, 0.0), (0.0, 0.0))
    assert as_state(f"{path}:counts").readout_errors is None


def test_the_flags(write, capsys):
    rows = str(write(json.dumps([{"001": 3, "110": 5}, {"000": 2}])))
    calibration = str(write(json.dumps([{"000": 9}, {"111": 9}]), "calibration.json"))
    flags = [
        "--bases-of-rows",
        "X,Z",
        "--rho-bits",
        "0",
        "--sigma-bits",
        "1",
        "--postselect",
        "2=0",
    ]
    flags += ["--rho-calibration", calibration, "--uniform", "settings"]
    assert main(["estimate", rows, rows, *flags, "--json"]) == 0
    printed = capsys.readouterr()
    assert json.loads(printed.out)["acceptance"] == 0.5
    assert "rho: corrected the readout" in printed.err
    assert "sigma: the state's qubits, from 0 upwards, are the bits [1]" in printed.err


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: Measured(ROWS), "do not name their bases"),
        (lambda: Measured(ARRAY), "bases="),
        (lambda: Measured(ROWS, bases=["XX"]), "2 rows of counts or shots, but 1 setting"),
        (lambda: Measured(ARRAY[:, :3], bases=BASES), "each of the 4 outcomes"),
        (lambda: Measured(COUNTS, bases=BASES), "name their bases"),
        (lambda: Measured([[1, 2]], bases=[[[[1, 1], [0, 1]]]]), "unitary"),
        (lambda: Measured([1, 2], effects=[np.eye(2)] * 2), "add up to the identity"),
        (lambda: Measured([1, 2], effects=[np.diag([2, 0]), np.diag([-1, 1])]), "negative"),
        (lambda: Measured([1, 2, 3], effects=Z_EFFECTS), "as many counts"),
        (lambda: Measured([1, 2], effects=Z_EFFECTS, plus="1"), "plus does not apply"),
        (lambda: Measured(COUNTS, postselect={0: 1}), "read in several bases"),
        (lambda: Measured(COUNTS, bits=[2]), "names the bit 2"),
        (lambda: Measured(COUNTS, bits=[0], postselect={0: 1}), "at most once"),
        (lambda: Measured({"Z": {"00": 1}}, postselect={1: 1}), "no shot passes"),
        (lambda: Measured(COUNTS, confusion=[[[0.9, 0.1], [0, 1]]] * 2), "transpose"),
        (lambda: Measured(COUNTS, calibration={"00": {"00": 5}}), "every bit is 1"),
        (lambda: Measured(COUNTS, calibration=[{"11": 5}, {"00": 5}]), "chances of misreading"),
        (lambda: Measured(COUNTS, confusion=[np.eye(2)] * 2, readout_errors=0), "only one"),
        (lambda: Measured(COUNTS, uniform=True), "'shots' if"),
        (lambda: Measured.from_shots(BITS + 1, RECIPES), "0 or 1"),
        (lambda: Measured.from_shots(BITS, RECIPES + 1), "0, 1 or 2"),
        (lambda: Measured.from_shots(BITS, RECIPES[1:]), "but 7 settings"),
        (lambda: Measured.from_shots(BITS, RECIPES[:, :1]), "bits="),
        (lambda: Measured.from_shots(BITS, 3), "list of bases"),
        (lambda: Measured.from_projectors({"H": 3}), "span the space"),
        (lambda: Measured.from_projectors(PHOTONS | {"Q": 3}), "'Q' must have"),
        (lambda: Measured.from_projectors(PHOTONS | {"H": -3}), "accidentals"),
        (lambda: Measured.from_projectors([3, 4], [[1, 1], [1, 0]]), "length 1"),
        (lambda: Measured.from_projectors(PHOTONS, exposures={"H": 1}), "'missing'"),
        (lambda: Measured.from_projectors(PHOTONS).counts, "not measured in Pauli bases"),
        (lambda: Measured.from_expectations({"X": 20}, 100), "between −1 and 1"),
        (lambda: Measured.from_expectations(MEANS, None), "needs its shots"),
    ],
)
def test_mistakes_are_named(make, message):
    with pytest.raises(InputError, match=message):
        make()


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("setting,count,accidentals\nH,9,1\nV,5,2", "headed 'accidentals'"),
        ("setting,count,time\nH,9,1\nV,5,2", "the column 'time' differs"),
        ("setting,count\nH,9\nV,5\n\nH,1\nV,5", "H is listed 2 times"),
        ("setting,count\nH,9\nV,5\nD,", "line 4 has lost a value"),
        ("setting,count\nH,9\nV,5\nD", "line 4"),
        ("setting,count\nH,9\nV,5\nP,3", "line 4: 'P' must be"),
        ("setting,count\nP,3\nH,9\nV,5", "line 2: 'P' must be"),
        ("pauli,expectation,shots\nX,#REF!,10", "line 2: '#REF!'"),
        ("name,expectation\nsx on 0,0.3", "from_expectations"),
        ("1,9018,1214.02,1,0\n1,8620,1.08,0,1\n1,8874,603,1,1j", "from_projectors"),
        ("32,631,286,51\n392,286,233,89\n380,299,98,223\n107,271,200,422", r"Measured\(rows"),
        ("389\n1995\n596\n1673", "from_projectors"),
    ],
)
def test_a_file_that_is_not_read_shows_the_way(write, text, message):
    with pytest.raises(InputError, match=message) as refusal:
        as_state(write(text))
    assert "repair" not in str(refusal.value).rpartition("/")[2]


def odd_value(rng):
    shape = [rng.choice([0, 1, 2, 2, 4]) for _ in range(rng.randint(0, 4))]
    array = np.full(shape, rng.choice([0, 1, 0.5, -1, 1j, np.nan, np.inf, 1e300, "X", None]))
    return rng.choice([array, array.tolist(), {"0": array}, {}, "", "XZ", 3, None, [[1], [1, 2]]])


@pytest.mark.filterwarnings("ignore::RuntimeWarning")
def test_fuzzed_arguments_give_a_state_or_an_error():
    calls = [
        (Measured, {"counts": ARRAY, "bases": BASES, "shots": None, "bits": None}),
        (Measured, {"counts": ROWS, "bases": BASES, "calibration": None, "postselect": None}),
        (Measured, {"counts": [7, 3], "effects": Z_EFFECTS}),
        (Measured, {"counts": COUNTS, "confusion": None, "uniform": None}),
        (Measured.from_shots, {"outcomes": BITS, "bases": RECIPES}),
        (Measured.from_projectors, {"counts": [3, 4], "kets": np.eye(2), "exposures": None}),
        (Measured.from_projectors, {"counts": PHOTONS, "exposures": None}),
        (Measured.from_expectations, {"expectations": MEANS, "shots": 100}),
    ]
    rng = random.Random(1)
    for _ in range(1500):
        make, arguments = rng.choice(calls)
        try:
            state = make(**arguments | {rng.choice(list(arguments)): odd_value(rng)})
        except QfidError:
            continue
        assert state._recording.data.total > 0
