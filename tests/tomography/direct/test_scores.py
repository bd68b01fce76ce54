import json
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Pauli, random_clifford, random_statevector

from qfid.errors import InputError
from qfid.statistics.readout import Readout
from qfid.tomography.direct import (
    Outcomes,
    Selection,
    Size,
    bases_of,
    labels_of,
    scores_for_circuit,
    scores_for_vector,
)
from qfid.tomography.direct.chain import Chain
from qfid.tomography.direct.line import line_of_vector
from qfid.tomography.direct.table import Table
from tests.tomography.direct import truth

ERRORS = np.array([[0.02, 0.11], [0.08, 0.01], [0.0, 0.05], [0.04, 0.03]])
KINDS = ["stabilisers", "table", "unturned", "chain", "adapted", "uncentred"]


def target(kind):
    """A vector of 4 qubits, its scores, and all their bases."""
    if kind == "stabilisers":
        vector = truth.vector_of(random_clifford(4, seed=3).to_circuit())
        scores = scores_for_vector(vector, epsilon=0.05)
        return vector, scores, scores.all_bases()
    vector = random_statevector(16, seed=1).data
    chain = replace(Chain.along(line_of_vector(vector, 0)), cuts=[0, 1, 4])
    scores = {
        "table": scores_for_vector(vector, epsilon=0.05),
        "unturned": Table.unturned(vector),
        "chain": chain,
        "adapted": chain.adapted(Readout(ERRORS[::-1])),
        "uncentred": replace(chain, cuts=[0, 2, 4], visibility=0.0),
    }
    return vector, scores[kind], truth.pauli_bases(4)


def mean_score(scores, bases, chances, readout):
    values = scores.values(bases, truth.outcomes_of(chances), readout).reshape(chances.shape)
    return scores.offset + scores.chances(bases) @ (values * chances).sum(axis=1)


@pytest.mark.parametrize("kind", KINDS)
def test_the_mean_score_is_the_squared_fidelity_under_lopsided_readout(kind):
    vector, scores, bases = target(kind)
    density = truth.noisy(vector, 0.4)
    chances = truth.chances_of(density, scores.turns, bases, ERRORS)
    expected = truth.fidelity(vector, density) ** 2
    assert scores.chances(bases).sum() == pytest.approx(1)
    assert mean_score(scores, bases, chances, Readout(ERRORS)) == pytest.approx(expected, abs=1e-6)
    assert mean_score(scores, bases, chances, Readout.exact(4)) < expected - 0.05


@pytest.mark.parametrize("kind", KINDS)
@pytest.mark.parametrize("scale", [0, 1, 3])
def test_no_score_exceeds_the_reach_and_some_come_near_it(kind, scale):
    _, scores, bases = target(kind)
    readout = Readout(scale * ERRORS)
    values = scores.values(bases, truth.outcomes_of(np.ones((len(bases), 16))), readout)
    assert 0.2 < abs(values).max() / scores.reach(readout) <= 1 + 1e-6


@pytest.mark.parametrize("kind", KINDS)
def test_bases_are_drawn_with_their_chances(kind):
    _, scores, bases = target(kind)
    drawn = scores.draw(20_000, np.random.RandomState(0))
    counts = (drawn[:, None] == bases).all(axis=2).sum(axis=0)
    expected = len(drawn) * scores.chances(bases)
    assert counts.sum() == len(drawn)
    assert ((counts - expected) ** 2 / expected).mean() < 1.6


@pytest.mark.parametrize("kind", ["stabilisers", "table", "unturned", "chain"])
def test_the_sensitivity_is_the_norm_of_what_one_error_does_to_the_target(kind):
    vector, scores, _ = target(kind)
    turn = np.eye(1)
    for each in scores.turns:
        turn = np.kron(each, turn)
    turned = (turn @ vector).reshape([2] * 4)
    norms = []
    for axis in range(4):
        front = np.moveaxis(turned, axis, 0).reshape(2, -1)
        moved = np.outer(front, front.conj())
        for letter, sign in (("I", -1), ("X", 1), ("Y", 1), ("Z", 1)):
            rest = (Pauli(letter).to_matrix() @ front).T @ front.conj()
            moved += sign * np.kron(np.eye(2), rest) / 2
        norms.append(np.linalg.norm(moved))
    assert scores.sensitivity == pytest.approx(max(norms), abs=1e-5)


@pytest.mark.parametrize("kind", ["table", "chain"])
def test_centres_make_the_bases_agree_at_their_visibility(kind):
    vector, scores, bases = target(kind)
    scores = replace(scores, visibility=1.0)
    chances = truth.chances_of(np.outer(vector, vector.conj()), scores.turns, bases)
    values = scores.values(bases, truth.outcomes_of(chances), Readout.exact(4))
    assert abs((values.reshape(chances.shape) * chances).sum(axis=1)).max() < 1e-5


def test_a_table_in_pieces_agrees_with_a_chain_of_one_block():
    vector = truth.vector_of(truth.brickwork(range(9)))
    table = replace(Table.unturned(vector), visibility=1.0)
    line = line_of_vector(vector, 0)
    signs = Readout.exact(9).scores
    chain = Chain(line.tensors, line.order, [0, 9], table.turns, table.weights, signs, 1.0, 0.0)
    rng = np.random.RandomState(0)
    bases = table.draw(20, rng)
    every = truth.outcomes_of(np.ones((20, 2**9)))
    exact = Readout.exact(9)
    values = table.values(bases, every, exact).reshape(20, -1)
    others = chain.values(bases, every, exact).reshape(20, -1)
    scaled = others * (chain.chances(bases) / table.chances(bases))[:, None]
    assert values == pytest.approx(scaled, abs=1e-4)
    assert abs(values).max(axis=1) == pytest.approx(table.reach(exact), rel=1e-5)


def test_an_adapted_chain_pays_for_readout_once_and_not_twice():
    circuit = QuantumCircuit(50)
    circuit.ry(0.3, range(50))
    scores = scores_for_circuit(truth.lowered(circuit), range(50), epsilon=0.05)
    readout = Readout(np.full((50, 2), 0.02))
    assert scores.reach(Readout.exact(50)) == pytest.approx(1.8)
    assert scores.reach(readout) > 1.04**50
    assert scores.adapted(readout).reach(readout) == pytest.approx(1.8 * (0.98 / 0.96) ** 50)


@pytest.mark.parametrize("kind", KINDS)
def test_a_selection_comes_back_from_json_with_the_same_scores(kind):
    _, scores, _ = target(kind)
    selection = Selection.of_size(scores, Size(50, 1, 1, drawn=True), b"entropy")
    back = Selection.from_json(json.loads(json.dumps(selection.to_json())))
    every = truth.outcomes_of(np.ones((50, 16)))
    readout = Readout(ERRORS)
    assert back.drawn
    assert np.array_equal(back.bases, selection.bases)
    assert np.array_equal(back.gates, selection.gates)
    assert back.scores.reach(readout) == pytest.approx(scores.reach(readout))
    expected = scores.values(selection.bases, every, readout)
    assert back.scores.values(back.bases, every, readout) == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("kind", ["stabilisers", "table", "adapted"])
def test_a_stored_selection_keeps_the_chances_that_drew_it(kind):
    # Never regenerate this sample: other chances would bias the rounds that users have stored.
    stored = json.loads(Path(__file__).with_name("selections-1.json").read_text())[kind]
    selection = Selection.from_json(stored["selection"])
    assert selection.scores.chances(selection.bases) == pytest.approx(stored["chances"], rel=1e-5)

    vector, _, bases = target(kind)
    density = truth.noisy(vector, 0.4)
    chances = truth.chances_of(density, selection.scores.turns, bases)
    mean = mean_score(selection.scores, bases, chances, Readout.exact(4))
    assert mean == pytest.approx(truth.fidelity(vector, density) ** 2, abs=1e-6)


@pytest.mark.parametrize("change", [{"version": 2}, {"kind": "other"}, {"scores": {}}])
def test_a_stored_selection_that_cannot_be_read_is_an_input_error(change):
    selection = Selection.of_size(target("table")[1], Size(5, 1, 1, drawn=True), b"")
    with pytest.raises(InputError, match="stored round"):
        Selection.from_json(selection.to_json() | change)


def test_the_entropy_alone_fixes_the_draws():
    scores = target("table")[1]
    size = Size(30, 1, 1, drawn=True)
    first, again, other = (Selection.of_size(scores, size, each) for each in (b"a", b"a", b"b"))
    assert np.array_equal(first.bases, again.bases)
    assert not np.array_equal(first.bases, other.bases)


def test_the_gates_measure_each_letter_after_the_turn():
    scores = target("table")[1]
    gates = Selection(scores, bases_of(["XYZI"]), drawn=True).gates
    for turn, by_letter in zip(scores.turns, gates, strict=True):
        for letter, gate in zip("XYZZ", by_letter, strict=True):
            expected = turn.conj().T @ Pauli(letter).to_matrix() @ turn
            assert gate.conj().T @ np.diag([1, -1]) @ gate == pytest.approx(expected)


def test_labels_and_counts_have_qubit_zero_on_the_right():
    assert bases_of(["IZX"]).tolist() == [[0, 2, 3]]
    assert labels_of(bases_of(["IZX", "YYZ"])) == ["IZX", "YYZ"]
    outcomes = Outcomes.of_counts([{"001": 2, "110": 1}, {}, {"100": 4}])
    assert outcomes.bits.tolist() == [[1, 0, 0], [0, 1, 1], [0, 0, 1]]
    assert outcomes.sums(1.0, 3).tolist() == [3, 0, 4]
