"""The whole method, through the public interface."""

import json
import pickle

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import random_unitary

import qfid
from qfid.backends.simulator import Simulator
from qfid.states import dephased_ghz
from tests.reference import apply_to_eigenvalues, fidelity, random_density

RHO, SIGMA = random_density(1, 2, 1, [0.8, 0.2]), random_density(1, 2, 2)


def plan(rho, sigma, **options):
    return qfid.plan(rho, sigma, method="spectral", phase_solver="nlft", **options)


def hidden(matrix):
    """As a circuit, so that nothing can be read from the matrix."""
    state = qfid.Oracle.from_matrix(matrix)
    return qfid.Oracle(state.circuit, system=state.system)


def assert_holds(result, exact):
    low, high = result.interval
    assert low - 1e-9 <= exact <= high + 1e-9
    assert high - low <= 2 * result.epsilon
    assert abs(result.fidelity - exact) <= result.epsilon


def test_the_phases_off_the_diagonal_count():
    u, w = np.ones(4) / 2, np.array([1, 1j, -1, 0]) / np.sqrt(3)
    basis, values = random_unitary(4, seed=1).data, [0.6, 0.33, 0.07, 0]
    entries = 0.6 * np.outer(u, u) + 0.4 * np.outer(w, w.conj())
    rho, sigma = (basis @ each @ basis.conj().T for each in (np.diag(values), entries))
    result = plan(rho, sigma, epsilon=0.01).run(seed=1)
    assert_holds(result, fidelity(rho, sigma))
    assert fidelity(np.diag(values), np.abs(entries)) > result.interval[1]
    expected = (np.sqrt(np.outer(values, values)) * entries)[:3, :3]
    np.testing.assert_allclose(result.eigenvalues, values[:3], atol=0.005)
    np.testing.assert_allclose(np.abs(result.lambda_matrix), np.abs(expected), atol=0.005)
    assert np.linalg.eigvalsh(result.lambda_matrix).min() >= -1e-12


@pytest.mark.parametrize(
    ("rho", "sigma"),
    [
        (random_density(2, 1, 1), random_density(2, 3, 2)),
        (np.diag([0.8, 0.2, 0, 0]), np.kron(np.diag([0, 1]), SIGMA)),
        (RHO, RHO),
        (np.diag([0.8, 0.2]), np.diag([0.3, 0.7])),
    ],
    ids=["pure", "orthogonal", "equal", "commuting"],
)
def test_special_states(rho, sigma):
    assert_holds(plan(rho, sigma).run(seed=1), fidelity(rho, sigma))


@pytest.mark.parametrize(
    "entries",
    [
        {(0, 1): 0.2j, (1, 2): 0.1 + 0.1j},
        {(0, 2): 0.3j},
        {(0, 1): 0.02j, (1, 2): 0.02, (0, 2): 0.012 + 0.012j},
    ],
    ids=["chain", "two groups", "faint enough to amplify"],
)
def test_entries_that_vanish_or_nearly(entries):
    sigma, basis = np.diag([1, 1, 1, 0j]) / 3, random_unitary(4, seed=2).data
    for (i, j), value in entries.items():
        sigma[i, j], sigma[j, i] = value, np.conj(value)
    rho, rotated = (basis @ m @ basis.conj().T for m in (np.diag([0.62, 0.33, 0.05, 0]), sigma))
    result = plan(rho, rotated, epsilon=0.01).run(seed=1)
    assert_holds(result, fidelity(rho, rotated))
    (_, a, c), (_, _, b), _ = result.lambda_matrix
    if len(entries) == 3:
        assert np.angle(a * b / c) == pytest.approx(np.pi / 4, abs=0.2)


@pytest.mark.parametrize("small", [0.2, 3e-3, 1e-5])
def test_circuits_with_an_eigenvalue_of_any_size(small):
    rho, sigma = (random_density(1, 2, 1, [1 - x, x]) for x in (small, 0.9))
    assert_holds(plan(hidden(rho), hidden(sigma), gap=0.5).run(seed=1), fidelity(rho, sigma))


@pytest.mark.parametrize("threshold", [0.5, 0.99])
def test_threshold(threshold):
    rho, sigma = random_density(2, 3, 1, [0.8, 0.1, 0.1]), random_density(2, 2, 2)
    softness = 0.5 if threshold < 0.8 else 0.15
    result = plan(rho, sigma, threshold=threshold, softness=softness).run(seed=1)
    assert_holds(result, fidelity(apply_to_eigenvalues(lambda x: x * (x > threshold), rho), sigma))
    assert result.interval[0] <= fidelity(rho, sigma) <= result.untruncated_interval[1]


@pytest.mark.parametrize("form", [np.asarray, hidden], ids=["matrix", "circuit"])
def test_with_a_threshold_rank_counts_the_eigenvalues_kept_and_not_those_of_sigma(form):
    pure, options = random_density(1, 1, 2), {"rank": 1, "gap": 0.5, "epsilon": 0.1}
    result = plan(form(RHO), SIGMA, threshold=0.6, **options).run(seed=1)
    assert_holds(result, fidelity(apply_to_eigenvalues(lambda x: x * (x > 0.6), RHO), SIGMA))
    assert "at most 1 eigenvalues of rho reach 0.3" in result.assumptions[0]
    with pytest.raises(qfid.InputError, match="whatever the rank of sigma"):
        plan(form(RHO), pure, threshold=0.15, **options).run(seed=1)


def test_the_result_is_stored_and_shown(tmp_path):
    planned = pickle.loads(pickle.dumps(plan(RHO, SIGMA)))
    result = planned.run(seed=1)
    result.save(tmp_path / "result.json")
    assert qfid.Result.load(tmp_path / "result.json") == result
    assert planned.result_from_counts(result.counts).interval == result.interval
    assert planned.circuits(result.counts) == []
    assert "eigenvalues of rho" in str(result)
    assert result.resources.qubits == planned.resources.qubits
    json.dumps(planned.to_dict())


@pytest.mark.parametrize("shots", [1, 100])
@pytest.mark.parametrize("rho", [RHO, random_density(1, 1, 3)], ids=["mixed", "pure"])
def test_few_shots_give_a_wide_interval(rho, shots, monkeypatch):
    def run(self, experiments):
        rng, counts = np.random.default_rng(1), []
        for chances in map(self.probabilities, experiments):
            drawn = rng.multinomial(shots, list(chances.values()))
            counts.append(dict(zip(chances, drawn.tolist(), strict=True)))
        return counts

    monkeypatch.setattr(Simulator, "run", run)
    low, high = plan(rho, SIGMA).run().interval
    assert low <= fidelity(rho, SIGMA) <= high
    assert high - low > 0.1


@pytest.mark.parametrize(
    ("spectrum", "message"),
    [([0.5, 0.5], "came up in"), ([0.94, 0.03, 0.03], "not one eigenvalue")],
)
def test_a_degenerate_circuit_stops_the_run(spectrum, message):
    rho = hidden(random_density(2, len(spectrum), 1, spectrum))
    with pytest.raises(qfid.InputError, match=f"{message}.*degenerate.*uhlmann"):
        plan(rho, random_density(2, 1, 2), gap=0.9, min_eigenvalue=0.03, epsilon=0.01).run(seed=1)


@pytest.mark.parametrize(
    ("rho", "options", "message"),
    [
        (np.eye(2) / 2, {}, "degenerate.*uhlmann"),
        (RHO, {"gap": 0.7}, "0.6 apart"),
        (hidden(RHO), {}, "needs gap"),
        (RHO, {"access": ("copies", None)}, "oracles"),
        (RHO, {"access": (None, "copies")}, "oracles"),
        (RHO, {"estimator": "amplitude"}, "amplitude"),
    ],
)
def test_where_it_does_not_apply(rho, options, message):
    with pytest.raises(qfid.InputError, match=message):
        plan(rho, SIGMA, **options)


def test_deep_filters_are_refused_or_made_leakier():
    with pytest.raises(qfid.RefusedError, match="degree"):
        plan(hidden(RHO), SIGMA, gap=1e-4)
    with pytest.raises(qfid.RefusedError, match="degree"):
        plan(RHO, SIGMA, max_degree=10)
    limit = plan(RHO, SIGMA).polynomials["filter"].degree - 2
    assert_holds(plan(RHO, SIGMA, max_degree=limit).run(seed=1), fidelity(RHO, SIGMA))


def test_large_states_are_costed_but_not_run():
    planned = plan(dephased_ghz(60, 0.1), dephased_ghz(60, 0.2), gap=0.5)
    assert planned.resources.extrapolated
    assert planned.resources.qubits > 180
    with pytest.raises(qfid.RefusedError):
        planned.run(seed=1)


def eigenvectors(rho, count):
    return list(np.linalg.eigh(rho)[1].T[-count:])


@pytest.mark.parametrize("access", ["oracle", "copies"])
def test_supplied_eigenstates_need_no_gap(access, tmp_path):
    rho, sigma = random_density(3, 3, 1, [0.4, 0.4, 0.2]), random_density(3, 3, 2)
    planned = plan(rho, sigma, eigenstates=eigenvectors(rho, 3), access=(access, None))
    result = pickle.loads(pickle.dumps(planned)).run(seed=1)
    assert_holds(result, fidelity(rho, sigma))
    np.testing.assert_allclose(result.eigenvalues, [0.4, 0.4, 0.2], atol=0.02)
    result.save(tmp_path / "result.json")
    assert qfid.Result.load(tmp_path / "result.json") == result


def test_supplied_circuits_give_the_entries_in_their_own_phases():
    first, second = QuantumCircuit(1), QuantumCircuit(1)
    first.h(0)
    second.u(np.pi / 2, np.pi, 0, 0)
    basis = np.array([[1, 1], [1, -1]]) / np.sqrt(2)
    rho = basis @ np.diag([0.7, 0.3]) @ basis
    result = plan(rho, SIGMA, eigenstates=[first, second], epsilon=0.01).run(seed=1)
    expected = np.sqrt(np.outer([0.7, 0.3], [0.7, 0.3])) * (basis @ SIGMA @ basis)
    np.testing.assert_allclose(result.lambda_matrix, expected, atol=0.005)


def test_supplied_eigenstates_with_a_tail():
    rho, sigma = random_density(2, 3, 1, [0.7, 0.2999, 1e-4]), random_density(2, 4, 2)
    states = eigenvectors(rho, 2)
    assert_holds(plan(hidden(rho), sigma, eigenstates=states).run(seed=1), fidelity(rho, sigma))
    result = plan(rho, sigma, eigenstates=states, threshold=0.65).run(seed=1)
    assert_holds(result, fidelity(apply_to_eigenvalues(lambda x: x * (x > 0.65), rho), sigma))


@pytest.mark.parametrize(
    ("states", "message"),
    [
        ([], "must be a list"),
        (np.eye(2), "must be a list"),
        ([SIGMA], "pure"),
        ([[1, 0, 0, 0]], "2 qubits"),
        ([[1, 0]] * 3, "not 3"),
        (eigenvectors(RHO, 1), "leave out"),
        (eigenvectors(RHO, 1) * 2, "not orthogonal"),
        (list(np.array([[1, 1], [1, -1]]) @ eigenvectors(RHO, 2) / 2**0.5), "not an eigenvector"),
    ],
)
def test_bad_eigenstates(states, message):
    with pytest.raises(qfid.InputError, match=message):
        plan(RHO, SIGMA, eigenstates=states).run(seed=1)
