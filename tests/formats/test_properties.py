"""Round trips through every format, and a seeded fuzz of the readers."""

import contextlib
import json
import random
import warnings

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import qasm2, qasm3, qpy
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import DensityMatrix
from qiskit_experiments.framework import ExperimentEncoder
from scipy.io import savemat

from qfid.errors import QfidError, QfidWarning
from qfid.formats.recordings import read_counts
from qfid.states import as_state
from tests.formats.containers import helpers as containers
from tests.formats.counts import test_counts
from tests.formats.matrices.test_text import FORMS_OF_A
from tests.formats.recordings.test_forms import TEXTS
from tests.reference import random_density
from tests.states.helpers import A, B, reduced

seeds = st.integers(0, 10**6)
WRITERS = {
    "a.npy": np.save,
    "a.npz": np.savez_compressed,
    "a.txt": np.savetxt,
    "a.csv": lambda path, m: np.savetxt(path, m.view(float), delimiter=","),
    "a.tsv": lambda path, m: np.savetxt(path, np.hstack([m.real, m.imag]), delimiter="\t"),
    "print.txt": lambda path, m: path.write_text(np.array2string(m, precision=17)),
    "pairs.json": lambda path, m: path.write_text(json.dumps(m[..., None].view(float).tolist())),
    "strings.json": lambda path, m: path.write_text(json.dumps(m.astype(str).tolist())),
}
SPLINTERS = [
    *"[]{}(),;\t\n \"'#|+-*/.eEijI0\x00\x1b−²٣",
    "nan",
    "1e999",
    "9" * 400,
    "null",
    "re,im",
]


@given(seeds, st.integers(1, 3), st.integers(1, 8))
def test_matrices_survive_every_format(tmp_path_factory, seed, qubits, rank):
    matrix = random_density(qubits, min(rank, 2**qubits), seed)
    folder = tmp_path_factory.mktemp("matrices")
    for name, save in WRITERS.items():
        save(folder / name, matrix)
        assert np.allclose(as_state(folder / name).density_matrix(), matrix, atol=1e-12), name


@settings(max_examples=10)
@given(seeds)
def test_circuits_survive_openqasm(tmp_path_factory, seed):
    circuit = random_circuit(3, 4, seed=seed)
    path = tmp_path_factory.mktemp("circuits") / "a.qasm"
    for version in (qasm2, qasm3):
        path.write_text(version.dumps(circuit))
        found = as_state(path, system=[2, 0]).density_matrix()
        assert np.allclose(found, reduced(DensityMatrix(circuit).data, [2, 0]))


def test_the_isolated_formats_survive_too(tmp_path):
    circuit = random_circuit(4, 20, seed=1)
    matrix = reduced(DensityMatrix(circuit).data, [3, 1])
    savemat(tmp_path / "a.mat", {"rho": matrix})
    with open(tmp_path / "a.qpy", "wb") as file:
        qpy.dump(circuit, file)
    assert np.allclose(as_state(tmp_path / "a.mat").density_matrix(), matrix)
    assert np.allclose(as_state(tmp_path / "a.qpy", system=[3, 1]).density_matrix(), matrix)


def mutated(text, rng):
    for _ in range(rng.randint(1, 4)):
        start = rng.randint(0, len(text))
        stop = start + rng.choice([0, 0, 1, 1, 3, 20])
        text = text[:start] + rng.choice([*SPLINTERS, "", text[start:stop] * 2]) + text[stop:]
    return text


def fuzz(path, samples, rounds, seed):
    rng = random.Random(seed)
    for _ in range(rounds):
        text = mutated(rng.choice(samples), rng)
        path.write_bytes(text.encode())
        try:
            with warnings.catch_warnings():
                warnings.simplefilter("error")
                warnings.simplefilter("ignore", QfidWarning)
                state = as_state(path, repair=rng.random() < 0.5)
        except QfidError as error:
            message = str(error)
        else:
            matrix, message = state.density_matrix(), " ".join(state.notices)
            assert matrix.trace() == pytest.approx(1), text
            assert np.linalg.eigvalsh(matrix)[0] > -1e-12, text
        assert message.isprintable(), text


JSON_SAMPLES = [
    "[[[0.7, 0], [0.2, -0.1]], [[0.2, 0.1], [0.3, 0]]]",
    '{"real": [[0.7, 0.2], [0.2, 0.3]], "imag": [[0, -0.1], [0.1, 0]]}',
    '{"rho": [["0.5", {"re": 0, "im": 0.5}], ["-0.5j", 0.5]]}',
    "[0.6, 0.8]",
    '[{"row": 0, "col": 0, "re": 0.5}, {"row": 1, "col": 1, "re": 0.5}]',
    '{"a": {"rho_re": [[1, 0], [0, 0]], "rho_im": [[0, 0], [0, 0]]}, "b": [[[1, 2]], [[3, 4]]]}',
    json.dumps(DensityMatrix(A, dims=2), cls=ExperimentEncoder),
]


def test_fuzzed_text_gives_a_state_or_an_error(tmp_path):
    fuzz(tmp_path / "a.txt", [*FORMS_OF_A.values(), *JSON_SAMPLES], rounds=2000, seed=1)


def test_fuzzed_json_gives_a_state_or_an_error(tmp_path):
    fuzz(tmp_path / "a.json", JSON_SAMPLES, rounds=2000, seed=2)


def test_fuzzed_counts_give_counts_or_an_error(write):
    samples = [*map(test_counts.text_of, test_counts.TABLES.values())]
    samples += map(json.dumps, test_counts.TREES.values())
    rng = random.Random(3)
    for _ in range(600):
        text = mutated(rng.choice(samples), rng)
        try:
            counts = read_counts(write(text), shots=rng.choice([None, None, 40])).counts
        except QfidError:
            continue
        assert len({len(key) for basis, row in counts.items() for key in (basis, *row)}) == 1, text
        assert all(n > 0 for row in counts.values() for n in row.values()), text


def test_fuzzed_listings_and_printouts_give_data_or_an_error(write):
    rng = random.Random(6)
    for _ in range(600):
        text = mutated(rng.choice(list(TEXTS.values())), rng)
        with contextlib.suppress(QfidError):
            assert read_counts(write(text)).data.total > 0, text


def random_tree(rng, depth=0):
    if depth == 2 or (depth and rng.random() < 0.7):
        shape = [rng.choice([0, 1, 2, 2, 2, 3, 4]) for _ in range(rng.randint(1, 4))]
        filled = np.full(shape, rng.choice([0, 0.5, 1, 1j, 1e300, np.nan, np.inf]))
        return rng.choice([A, A.imag, np.array([A, B]), np.eye(2, dtype=np.int8), filled, filled])
    names = ["rho", "rho_real", "rho_imag", "re", "im", "row", "col", "dims", "x"]
    return {name: random_tree(rng, depth + 1) for name in rng.sample(names, rng.randint(1, 3))}


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("save", containers.TREES)
def test_fuzzed_entries_give_a_state_or_their_own_error(tmp_path, in_process, save):
    rng = random.Random(4)
    for _ in range(80):
        save(tmp_path / "a", random_tree(rng))
        entry = rng.choice(["", "", "rho", "re", "x/rho"]) + rng.choice(["", "", "[1]", "[:,0]"])
        try:
            assert as_state(f"{tmp_path}/a:{entry}").density_matrix().trace() == pytest.approx(1)
        except QfidError as error:
            message = str(error)
            assert "cannot read this as" not in message  # The file itself is sound.


@pytest.mark.parametrize("save", [containers.save_mat73, containers.save_workbook])
def test_damaged_containers_give_a_state_or_an_error(tmp_path, save):
    """Each round starts a child process, as it does for a user."""
    save(tmp_path / "a", {"rho": A})
    sound, rng = (tmp_path / "a").read_bytes(), random.Random(5)
    for _ in range(2):
        data = bytearray(sound)
        for place in rng.sample(range(600, len(data) // 2), 8):
            data[place] = rng.randrange(256)
        (tmp_path / "a").write_bytes(data)
        with contextlib.suppress(QfidError):
            assert np.allclose(as_state(tmp_path / "a").density_matrix(), A)
