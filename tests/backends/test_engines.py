"""What a result names as its engine is what ran. The GPU is a mock: Aer's CPU stands in for it."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error
from qiskit_aer.primitives import SamplerV2

import qfid
from qfid.backends.simulator import Simulator
from qfid.cli import main
from qfid.methods import METHODS
from qfid.methods.design import run_rounds
from tests.reference import fidelity, random_density
from tests.service import NAME
from tests.support import bare, design_of, first_experiment, fused, pair

RHO, SIGMA = pair(qubits=1)
PURE = random_density(1, 1, 7)
COUNTS = {basis: {"0": 300, "1": 200} for basis in "XYZ"}


def damped():
    circuit = QuantumCircuit(1)
    circuit.u(1.1, 0.4, 0.2, 0)
    circuit.append(amplitude_damping_error(0.3), [0])
    return qfid.Copies(circuit)


def ghz(width):
    circuit = QuantumCircuit(width)
    circuit.h(0)
    for qubit in range(1, width):
        circuit.cx(qubit - 1, qubit)
    return circuit


def overlap_plan():
    return qfid.plan(RHO, PURE, method="overlap", epsilon=0.2)


CASES = {
    "overlap": ("overlap", RHO, PURE, {}),
    "overlap of a channel": ("overlap", damped(), PURE, {}),
    "uhlmann": ("uhlmann", RHO, SIGMA, {}),
    "amplitude estimation": ("uhlmann", RHO, SIGMA, {"estimator": "amplitude"}),
    "phase estimation": ("overlap", RHO, PURE, {"estimator": "phase"}),
    "block-encoding": ("block-encoding", RHO, SIGMA, {}),
    "measurement": ("measurement", RHO, SIGMA, {}),
    "measurement of a channel": ("measurement", damped(), SIGMA, {}),
    "spectral": ("spectral", np.diag([0.8, 0.2]), SIGMA, {"phase_solver": "nlft"}),
}


@pytest.fixture
def aer_calls(monkeypatch):
    """For each circuit that Aer is given, the options of its simulator."""
    calls = []
    real_run = AerSimulator.run

    def run(self, *args, **options):
        calls.append(dict(self.options.items()) | options)
        return real_run(self, *args, **options | {"device": "CPU"})

    monkeypatch.setattr(AerSimulator, "available_devices", lambda _: ("CPU", "GPU"))
    monkeypatch.setattr(AerSimulator, "run", run)
    return calls


def test_the_cases_cover_every_method():
    assert {method for method, *_ in CASES.values()} == set(METHODS)


@pytest.mark.parametrize("case", CASES)
def test_every_method_runs_on_aer_with_the_probabilities_of_the_default(case, aer_calls):
    method, rho, sigma, options = CASES[case]
    plan = qfid.plan(rho, sigma, method=method, epsilon=0.3, **options)
    result = plan.run("aer", seed=1)
    assert aer_calls
    assert (result.backend, result.engine) == ("aer", "aer")
    assert result.interval[0] <= qfid.exact_fidelity(rho, sigma) <= result.interval[1]

    done, _ = run_rounds(design_of(plan).rounds(), Simulator(seed=1).run)
    for experiment, _ in done:
        expected = fused(experiment)
        aer_calls.clear()
        np.testing.assert_allclose(fused(experiment, aer_options={}), expected, atol=1e-8)
        assert aer_calls


@pytest.mark.parametrize("backend", [None, "qfid"])
def test_the_default_does_not_claim_aer(backend, aer_calls):
    result = overlap_plan().run(backend, seed=1)
    assert not aer_calls
    assert (result.backend, result.engine) == ("qfid", "numpy")
    assert "aer" not in str(result).lower()


def test_the_default_names_aer_where_that_holds_a_density_matrix(aer_calls):
    copies = bare(np.diag([0.8, 0.2]), qfid.Copies)
    plan = qfid.plan(copies, SIGMA, method="block-encoding", epsilon=0.4, threshold=0.15)
    assert plan.run(seed=1).engine == "aer"
    assert {call["method"] for call in aer_calls} == {"density_matrix"}


@pytest.mark.parametrize("method", ["overlap", "measurement"])
@pytest.mark.parametrize(
    ("options", "engine", "received"),
    [
        ({"device": "GPU"}, "aer-gpu", {"device": "GPU"}),
        ({"device": "GPU", "aer_options": {"target_gpus": [0]}}, "aer-gpu", {"target_gpus": [0]}),
        ({"aer_options": {"max_parallel_threads": 1}}, "aer", {"max_parallel_threads": 1}),
    ],
)
def test_options_for_aer_reach_it(method, options, engine, received, aer_calls):
    result = qfid.estimate(RHO, PURE, method=method, epsilon=0.3, seed=1, **options)
    assert result.engine == engine
    assert len(aer_calls) == len(result.counts)
    assert all(call.items() >= received.items() for call in aer_calls)


@pytest.mark.parametrize(
    ("width", "options"),
    [
        pytest.param(60, {"backend": "aer"}, id="too wide"),
        pytest.param(60, {"device": "GPU"}, id="too wide for a GPU"),
        pytest.param(22, {"backend": "aer", "time_limit": 0.2}, id="too slow"),
        pytest.param(18, {"aer_options": {"max_memory_mb": 1}}, id="too little memory"),
    ],
)
@pytest.mark.usefixtures("aer_calls")
def test_what_is_out_of_aers_reach_runs_with_a_notice(width, options):
    state = qfid.Copies(ghz(width), [width - 1])
    result = qfid.estimate(state, SIGMA, method="measurement", epsilon=0.3, seed=1, **options)
    assert result.engine.replace("-gpu", "") == "aer and numpy"  # Aer still takes the narrow σ
    assert sum("Aer was asked for" in notice for notice in result.notices) == 1
    assert result.interval[0] <= fidelity(np.eye(2) / 2, SIGMA) <= result.interval[1]


def test_circuits_that_only_measure_a_state_share_aers_time_limit(aer_calls):
    experiment = first_experiment(qfid.plan(RHO, SIGMA, method="measurement"))
    many = [replace(experiment, shots=shots) for shots in range(1, 41)]
    simulator = Simulator(aer_options={}, time_limit=0.05)
    simulator.run(many)
    assert not aer_calls
    assert simulator.notices
    simulator.run(many[:2])
    assert len(aer_calls) == 2


def test_what_no_engine_reaches_is_still_refused():
    with pytest.raises(qfid.RefusedError, match="time limit"):
        qfid.estimate(RHO, SIGMA, method="uhlmann", backend="aer", time_limit=1e-9)


def test_options_that_have_no_effect_get_a_notice():
    result = overlap_plan().run(aer_options={"target_gpus": [0]})
    assert any("target_gpus in aer_options had no effect" in each for each in result.notices)
    result = qfid.estimate(qfid.Measured(COUNTS), PURE, aer_options={"max_parallel_threads": 1})
    assert any("no circuit ran" in each for each in result.notices)


@pytest.mark.parametrize(
    ("backend", "options", "engine"),
    [
        (AerSimulator(), {}, "aer"),
        (SamplerV2(), {}, "aer"),
        (StatevectorSampler(), {}, "qiskit"),
        (BackendSamplerV2(backend=BasicSimulator()), {}, "qiskit"),
        ("fake_manila", {}, "aer"),
        ("fake_manila", {"device": "GPU"}, "aer-gpu"),
    ],
)
def test_other_simulators_name_their_engines(backend, options, engine, aer_calls):
    result = overlap_plan().run(backend, seed=1, shots=50, mitigation=False, **options)
    assert result.engine == engine
    devices = {"aer": {"CPU"}, "aer-gpu": {"GPU"}, "qiskit": set()}
    assert {call["device"] for call in aer_calls} == devices[engine]


def test_a_device_is_hardware(service, path):
    overlap_plan().submit(path, NAME, twirling=False, mitigation=False, shots=50)
    assert qfid.collect(path, wait=True).engine == "hardware"


def test_there_is_no_engine_where_qfid_ran_no_circuit():
    assert qfid.estimate(qfid.Measured(COUNTS), PURE).engine is None
    assert overlap_plan().result_from_counts([{"0": 60, "1": 40}]).engine is None


def test_the_engine_is_stored_and_an_older_result_has_none():
    stored = overlap_plan().run("aer").to_dict()
    assert qfid.Result.from_dict(stored).engine == "aer"
    del stored["engine"]
    assert qfid.Result.from_dict(stored).engine is None


@pytest.mark.parametrize(
    ("name", "method"),
    [
        ("aer_simulator", "automatic"),
        ("aer_simulator_statevector", "statevector"),
        ("aer_simulator_density_matrix", "density_matrix"),
        ("statevector_simulator", "statevector"),
    ],
)
@pytest.mark.usefixtures("service")
def test_aers_own_names_open_aer(name, method, aer_calls, path):
    overlap_plan().submit(path, name, seed=1)
    result = qfid.collect(path)
    assert result.engine == "aer"
    assert result.guaranteed
    assert {call["method"] for call in aer_calls} == {method}


@pytest.mark.parametrize("name", ["aer_simulator_statevectr", "aer_simulator_unitary"])
@pytest.mark.usefixtures("service")
def test_a_wrong_name_for_aer_lists_the_right_ones(name):
    with pytest.raises(qfid.InputError, match="aer_simulator_statevector"):
        overlap_plan().run(name)


def test_a_job_file_that_names_aer_finishes(path):
    assert overlap_plan().submit(path, "aer", seed=1).backend == "aer"
    result = qfid.collect(path)
    assert (result.backend, result.engine) == ("aer", "aer")
    assert result.counts == overlap_plan().run("aer", seed=1).counts


@pytest.mark.parametrize("backend", [None, "aer", "qfid"])
def test_a_state_prepared_on_the_default_is_made_by_aer(backend, aer_calls):
    result = qfid.estimate(qfid.Prepared(ghz(1), backend), [1, 0], epsilon=0.3, seed=1)
    assert aer_calls
    assert (result.backend, result.engine) == ("aer_simulator", "aer")


def test_the_demo_runs_the_papers_circuit_on_aer(aer_calls, capsys):
    assert main(["demo"]) == 0
    lines = [line.split() for line in capsys.readouterr().out.splitlines()]
    assert ["gates", "applied", "by", "aer", "aer"] in lines
    assert len(aer_calls) >= 2


def test_a_summary_names_an_estimator_only_where_there_is_a_choice():
    assert "overlap, with the shots estimator" in str(overlap_plan().run())
    assert "estimator" not in str(qfid.estimate(qfid.Measured(COUNTS), PURE))


@pytest.mark.parametrize("backend", ["fake_manila", AerSimulator()])
def test_bases_that_qfid_samples_itself_are_not_credited_to_aer(backend, aer_calls):
    result = qfid.estimate(qfid.Prepared(ghz(4), backend), ghz(4), epsilon=0.3, seed=1)
    assert "numpy" in result.engine
    assert ("aer" in result.engine) == bool(aer_calls)


def test_bases_that_aer_cannot_finish_in_time_get_a_notice(aer_calls, monkeypatch):
    monkeypatch.setattr("qfid.backends.noise.sampling.aer.forecast_seconds", lambda *_, **__: 1e9)
    result = qfid.estimate(qfid.Prepared(ghz(2), "aer"), ghz(2), epsilon=0.3, seed=1)
    assert (result.engine, aer_calls) == ("numpy", [])
    assert any("qfid's own engine sampled them" in notice for notice in result.notices)
