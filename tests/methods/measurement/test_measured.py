"""States that are known by their counts."""

import json

import numpy as np
import pytest

import qfid
from qfid.cli import main
from tests.backends.noisy import ghz, noisy_backend
from tests.reference import fidelity, random_density
from tests.tomography.helpers import ghz_matrix, pauli_counts

RHO, SIGMA = random_density(2, 4, 1), random_density(2, 2, 2)
TRUTH = fidelity(RHO, SIGMA)
ERRORS = [(0.02, 0.12), (0.08, 0.03)]


def holds(result, truth=TRUTH):
    return result.interval[0] <= truth <= result.interval[1]


def test_two_records_give_an_interval_an_error_and_their_states(tmp_path):
    result = qfid.estimate(
        pauli_counts(RHO, 10**5, 1), qfid.Measured(pauli_counts(SIGMA, 10**6, 2))
    )
    assert holds(result)
    assert np.ptp(result.interval) < 0.15
    assert abs(result.fidelity - TRUTH) < 3 * result.standard_error < 0.02
    assert np.allclose(result.fitted_states, [RHO, SIGMA], atol=0.005)
    assert (result.states, result.guaranteed, result.resources.shots) == ("real", True, 0)
    assert f"{result.standard_error:.4f}: no guarantee" in str(result)
    result.save(tmp_path / "result.json")
    assert qfid.Result.load(tmp_path / "result.json") == result


@pytest.mark.parametrize(("phase", "least", "most"), [(0.2, 0.8, 1), (np.pi, 0, 0.6)])
def test_few_shots_still_tell_like_from_unlike(phase, least, most):
    rho, sigma = ghz_matrix(3, 0.03), ghz_matrix(3, 0.02, phase)
    result = qfid.estimate(pauli_counts(rho, 200, 1), pauli_counts(sigma, 200, 2))
    assert least <= result.interval[0] <= fidelity(rho, sigma) <= result.interval[1] <= most
    assert "too few shots" in result.notices[-1]


@pytest.mark.parametrize("reference", [SIGMA, random_density(2, 1, 3)])
def test_a_reference_is_exact_and_listed(reference):
    counts = pauli_counts(RHO, 20_000) | pauli_counts(RHO, 3000, bases=["XY", "ZZ"])
    result = qfid.estimate(reference, counts)
    assert holds(result, fidelity(RHO, reference))
    assert np.ptp(result.interval) < 0.1
    assert result.assumptions[0].startswith("rho is the reference")


def test_two_bases_certify_a_ghz_state():
    counts = pauli_counts(ghz_matrix(4, 0.02), 5000, bases=["XXXX", "ZZZZ"])
    result = qfid.estimate(counts, ghz_matrix(4))
    assert holds(result, fidelity(ghz_matrix(4, 0.02), ghz_matrix(4)))
    assert result.interval[0] > 0.9
    assert result.standard_error is None  # no one state is the most likely


def test_given_readout_errors_are_corrected_and_the_raw_value_kept():
    state, pure = ghz_matrix(2, 0.05), ghz_matrix(2, phase=0.3)
    counts = pauli_counts(state, 10**5, errors=ERRORS)
    for other in (pure, qfid.Measured(pauli_counts(pure, 300))):
        result = qfid.estimate(qfid.Measured(counts, readout_errors=ERRORS), other)
        assert holds(result, fidelity(state, pure))
        assert result.raw_fidelity < result.fidelity - 0.05
        assert result.guaranteed


def test_the_conventions_can_be_changed():
    counts = pauli_counts(RHO, 1000, errors=ERRORS)
    swap = str.maketrans("01", "10")
    other = {b[::-1]: {o[::-1].translate(swap): n for o, n in r.items()} for b, r in counts.items()}
    errors = [each[::-1] for each in ERRORS]
    read = qfid.Measured(other, bit_order="left-to-right", plus="1", readout_errors=errors)
    assert (read.counts, read.readout_errors) == (counts, tuple(ERRORS))


def test_some_of_the_qubits_can_be_named():
    counts = pauli_counts(np.kron(SIGMA, np.eye(2) / 2), 5000)
    result = qfid.estimate(counts, RHO, rho_system=[1, 2])
    assert holds(result)
    assert np.ptp(result.interval) < 0.3


@pytest.mark.parametrize("fault", ["drift", "labels"])
def test_counts_that_fit_no_state_are_no_guarantee(fault):
    counts = pauli_counts(RHO, 2000)
    if fault == "drift":
        counts |= pauli_counts(SIGMA, 2000, bases=["ZX", "ZY", "ZZ", "YY"])
    else:
        counts["XZ"], counts["ZX"] = counts["ZX"], counts["XZ"]
    result = qfid.estimate(counts, SIGMA)
    assert not result.guaranteed
    assert any("rho fit no single state: their deviance" in each for each in result.notices)


@pytest.mark.parametrize(("rank", "shots"), [(1, 10), (1, 10**5), (4, 10), (4, 10**9)])
def test_honest_counts_pass_the_test_of_fit(rank, shots):
    state = random_density(2, rank, shots)
    assert qfid.estimate(pauli_counts(state, shots), SIGMA).guaranteed


def test_counts_go_through_the_command_and_a_job_file(tmp_path, capsys, path):
    (file := tmp_path / "counts.json").write_text(
        json.dumps(pauli_counts(RHO, 9999, errors=ERRORS))
    )
    np.save(target := tmp_path / "target.npy", SIGMA)
    words = [str(file), str(target), "--rho-readout", "0.02/0.12,0.08/0.03", "--plus", "0"]
    assert main(["estimate", *words, "--json", "--plot", str(tmp_path / "figure.png")]) == 0
    result = qfid.Result.from_dict(json.loads(capsys.readouterr().out))
    assert holds(result)
    assert main(["submit", *words, "-o", str(path)]) == 0
    assert qfid.collect(path).interval == result.interval


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda c: qfid.Measured(c, readout_errors=[0.1]), "each of the 2 qubits"),
        (lambda c: qfid.Measured(c, readout_errors=0.97), "chances of misreading"),
        (lambda c: qfid.Measured({"Z": {"0": 0.25, "1": 0.75}}), "shots"),
        (lambda c: qfid.estimate(c, SIGMA, method="uhlmann"), "only the measurement method"),
        (lambda c: qfid.estimate(c, SIGMA, estimator="amplitude"), "use the shots estimator"),
        (lambda c: qfid.estimate(c, SIGMA, backend="fake_manila"), "leave out backend"),
        (lambda c: qfid.estimate(c, [1, 0]), "differ in size"),
        (lambda c: qfid.exact_fidelity(c, SIGMA), "not known exactly"),
        (lambda c: qfid.estimate(*[{"Z" * 7: {"0" * 7: 5}}] * 2), "at most 6 qubits"),
    ],
)
def test_mistakes_are_named(action, words):
    with pytest.raises(qfid.QfidError, match=words):
        action(pauli_counts(RHO, 100))


def test_the_standard_error_allows_for_eigenvalues_that_the_shots_cannot_resolve():
    rho, sigma = ghz_matrix(3, 0.05), ghz_matrix(3, 0.15, 0.3)
    result = qfid.estimate(pauli_counts(rho, 200, 1), pauli_counts(sigma, 200, 2))
    assert 0.01 < fidelity(rho, sigma) - result.fidelity < 2 * result.standard_error


def test_epsilon_does_not_move_the_estimate():
    rho = pauli_counts(ghz_matrix(2, 0.1), 3000, 1)
    sigma = pauli_counts(ghz_matrix(2, 0.2, 0.1), 3000, 2)
    results = [qfid.estimate(rho, sigma, epsilon=epsilon) for epsilon in (1e-3, 0.05, 0.5)]
    assert len({result.fidelity for result in results}) == 1
    assert results[0].fidelity == pytest.approx(fidelity(*map(np.array, results[0].fitted_states)))


@pytest.mark.parametrize("pure_reference", [False, True])
def test_bounds_that_contradict_each_other_leave_the_estimate_and_no_verdict(pure_reference):
    """Every basis reads +1, as no state can."""
    impossible = {basis: {"0": 9900, "1": 100} for basis in "XYZ"}
    bloch = np.array([[1, 1 - 1j], [1 + 1j, -1]]) / 3**0.5
    pure = (np.eye(2) + bloch) / 2
    other = pure if pure_reference else pauli_counts((np.eye(2) + 0.8 * bloch) / 2, 10**4)
    result = qfid.estimate(impossible, other, at_least=0.9)
    assert result.fidelity == pytest.approx(1 if pure_reference else 0.9**0.5, abs=0.005)
    assert (result.interval, result.verdict, result.guaranteed) == ((0, 1), None, False)
    assert any("nothing is proven" in notice for notice in result.notices)


def test_shots_that_serve_both_states_are_noticed_or_else_assumed_apart():
    both = qfid.Measured(pauli_counts(ghz_matrix(2), 300))
    shared = qfid.estimate(both, both, rho_system=[0], sigma_system=[1])
    assert any("come from the same shots" in notice for notice in shared.notices)
    assert holds(shared, 1)
    apart = qfid.estimate(both, pauli_counts(ghz_matrix(2), 300, seed=1))
    assert apart.assumptions[-1] == "no shot serves both rho and sigma"
    assert not any("same shots" in notice for notice in apart.notices)
    # The overlap, which needs independent errors, gives the better bound here.
    assert qfid.estimate(both, both).interval[0] < apart.interval[0] - 0.1


def test_counts_open_no_backend(monkeypatch):
    monkeypatch.setattr("qfid.jobs.sites.open_backend", None)
    assert holds(qfid.estimate(pauli_counts(RHO, 1000), SIGMA))


@pytest.mark.parametrize("shots", [1, 2, 3])
def test_a_device_takes_any_number_of_shots(shots):
    made = qfid.Prepared(ghz(2), noisy_backend(0.01))
    result = qfid.estimate(made, SIGMA, shots=shots, seed=shots)
    assert holds(result, fidelity(ghz_matrix(2), SIGMA))


def test_shots_that_are_better_than_their_readout_allows_prove_nothing():
    rng = np.random.default_rng(0)
    bases = rng.integers(3, size=(6000, 6))
    outcomes = np.where(bases == 2, 0, rng.integers(2, size=bases.shape))
    seen = qfid.Measured.from_shots(outcomes, bases, uniform="shots", readout_errors=0.06)
    result = qfid.estimate(seen, np.eye(64)[0], at_least=0.9)
    assert (result.interval, result.verdict, result.guaranteed) == ((0, 1), None, False)
