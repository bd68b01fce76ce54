"""Round trips through every format, and a seeded fuzz of the readers of text."""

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
from scipy.io import savemat

from qfid.errors import QfidError, QfidWarning
from qfid.states import as_state
from tests.formats.test_text import FORMS_OF_A
from tests.reference import random_density
from tests.states.helpers import reduced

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
]


def test_fuzzed_text_gives_a_state_or_an_error(tmp_path):
    fuzz(tmp_path / "a.txt", [*FORMS_OF_A.values(), *JSON_SAMPLES], rounds=2000, seed=1)


def test_fuzzed_json_gives_a_state_or_an_error(tmp_path):
    fuzz(tmp_path / "a.json", JSON_SAMPLES, rounds=2000, seed=2)
