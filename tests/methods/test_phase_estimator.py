"""`estimator="phase"`, through the public interface."""

import json
import pickle

import numpy as np
import pytest
from qiskit import qasm3
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error

import qfid
from qfid.cli import main
from qfid.methods import uhlmann
from qfid.methods.design import run_rounds
from qfid.polynomials import approximations
from qfid.statistics.windows import Window
from tests.reference import apply_to_eigenvalues, fidelity, random_density
from tests.service import NAME, PLAIN, Device
from tests.support import bare, design_of, first_experiment, fused, pair

RHO, SIGMA = pair()
PURE = ([1, 0], [0.6, 0.8j])


def plan(*states, **options):
    return qfid.plan(*states, **{"estimator": "phase", "epsilon": 0.15} | options)


def holds(result, value):
    return result.interval[0] <= value <= result.interval[1]


@pytest.mark.parametrize(("epsilon", "most"), [(0.025, 25_000), (0.05, 6_500)])
def test_the_cost_at_rank_two_is_known_in_advance(epsilon, most):
    made = plan(bare(RHO), bare(SIGMA), epsilon=epsilon)
    result = made.run(seed=1)
    assert not made.adaptive
    assert result.resources == made.resources
    assert result.resources.shots == 1
    assert result.resources.oracle_calls <= most
    assert holds(result, fidelity(RHO, SIGMA))


ORTHOGONAL = np.diag([0.7, 0.3, 0, 0]), np.diag([0, 0, 0.4, 0.6])
SMALL = pair(qubits=1, spectrum=[0.7, 0.3])


@pytest.mark.parametrize(
    ("states", "options"),
    [
        (ORTHOGONAL, {"method": "uhlmann"}),
        ((SMALL[0], SMALL[0]), {"method": "uhlmann", "confidence": 0.999999}),
        (SMALL, {"method": "uhlmann", "max_degree": 5, "confidence": 0.3}),
        (SMALL, {"method": "block-encoding"}),
        (([1, 0], [0, 1]), {"method": "block-encoding"}),
        (([1, 0], [0, 1]), {"method": "overlap"}),
        (([1, 0], [1, 0]), {"method": "overlap"}),
        ((np.diag([1, 0]), SMALL[1]), {"method": "overlap", "epsilon": 0.9}),
    ],
)
def test_exact_coverage_and_width_over_every_outcome(states, options):
    made, truth = plan(*states, **options), fidelity(*map(as_matrix, states))
    assert_calibrated(made, truth)


def test_the_swap_test_of_a_pure_state_with_a_purifier():
    circuit = qfid.Oracle.from_matrix([0.6, 0.8, 0, 0]).circuit
    made = plan(qfid.Oracle(circuit, [0]), bare(SMALL[1]), method="overlap", rank=1)
    assert_calibrated(made, fidelity(as_matrix([0.6, 0.8]), SMALL[1]))


def as_matrix(state):
    return np.outer(state, np.conj(state)) if np.ndim(state) == 1 else state


def assert_calibrated(made, truth):
    experiment, covered = first_experiment(made), 0
    chances = fused(experiment)
    for outcome in np.flatnonzero(chances > 1e-2 * (1 - made.confidence) / len(chances) ** 0.5):
        counts = {f"{outcome:0{len(experiment.measured)}b}": 1}
        found = run_rounds(design_of(made).rounds(), lambda _, counts=counts: [counts])[1]
        low, high = found.interval
        assert max(found.fidelity - low, high - found.fidelity) <= made.epsilon + 1e-12
        covered += chances[outcome] * (low - 1e-12 <= truth <= high + 1e-12)
    assert covered >= made.confidence


@pytest.mark.parametrize("method", ["uhlmann", "block-encoding"])
def test_a_threshold(method):
    rho = random_density(1, 2, 1, [0.998, 0.002])
    result = plan(rho, SMALL[1], method=method, threshold=0.5).run(seed=1)
    assert holds(result, fidelity(apply_to_eigenvalues(lambda x: x * (x > 0.5), rho), SMALL[1]))


def test_the_search_finds_the_degree_with_the_fewest_real_calls(monkeypatch):
    chosen, costs = plan(RHO, SIGMA, epsilon=0.1).resources.oracle_calls, []
    for degree in range(7, 19, 2):
        monkeypatch.setattr(
            uhlmann, "cheapest", lambda each, *_, d=degree, **__: each[0](approximations, [d])
        )
        costs.append(plan(RHO, SIGMA, epsilon=0.1, method="uhlmann").resources.oracle_calls)
    assert chosen == min(costs)


def test_the_circuit_runs_elsewhere_with_any_shots():
    made = pickle.loads(pickle.dumps(plan(*PURE)))
    (circuit,) = made.circuits()
    assert circuit.metadata["shots"] == 1
    counts = AerSimulator(seed_simulator=1).run(circuit, shots=500).result().get_counts()
    many, one = made.result_from_counts([counts]), made.run(seed=1)
    assert holds(many, 0.6)
    assert np.ptp(many.interval) < np.ptp(one.interval) / 2
    assert many.resources.oracle_calls == 500 * one.resources.oracle_calls
    assert made.circuits([counts]) == []


def test_noisy_counts_are_not_mitigated_and_the_cost_stays_as_planned():
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(depolarizing_error(1e-4, 2), "cx")
    made = plan(*PURE, epsilon=0.3)
    result = made.run(AerSimulator(noise_model=noise), seed=1)
    assert not result.guaranteed
    assert any("not mitigated" in notice for notice in result.notices)
    assert result.resources == made.resources


def test_a_job_is_finished_with_its_own_window(service, tmp_path, monkeypatch):
    made, path = plan(*PURE, epsilon=0.4), tmp_path / "job.json"
    service.devices[NAME] = Device(NAME, "guadalupe")  # the register does not fit on five qubits
    made.submit(path, NAME, **PLAIN)
    service.finish()
    stored = json.loads(path.read_text())
    monkeypatch.delattr(Window, "reaching")
    assert qfid.collect(path, wait=True).resources == made.resources
    stored["plan"]["design"]["window"]["span"] = 2
    path.write_text(json.dumps(stored))
    with pytest.raises(qfid.InputError, match="confidence"):
        qfid.collect(path)


def test_the_command_estimates_and_exports(tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("rho.npy", "sigma.npy")]
    for name, state in zip(files, PURE, strict=True):
        np.save(name, state)
    options = [*files, "--estimator", "phase", "--epsilon", "0.3"]
    main(["estimate", *options, "--seed", "1", "--json"])
    low, high = json.loads(capsys.readouterr().out)["interval"]
    assert low <= 0.6 <= high
    main(["export", *options])
    circuit = qasm3.loads(capsys.readouterr().out)
    (data,) = StatevectorSampler(seed=1).run([circuit], shots=50).result()
    assert holds(plan(*PURE, epsilon=0.3).result_from_counts([data.join_data().get_counts()]), 0.6)


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"access": "copies"}, qfid.InputError, "copies do not allow"),
        ({"method": "spectral"}, qfid.InputError, "no phase estimator"),
        ({"method": "overlap", "epsilon": 1e-9}, qfid.RefusedError, 'estimator="amplitude"'),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        plan(*PURE, **options)
