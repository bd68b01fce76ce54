import json
import shutil
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator
from qiskit_aer.noise import amplitude_damping_error

import qfid
from qfid.jobs import stored_request
from qfid.jobs.conclusion import result_of
from qfid.methods import METHODS
from qfid.methods.design import run_rounds
from tests.service import PLAIN, Instance, Job, overlap_plan
from tests.support import first_experiment, fused, pair, request_of

STORED = Path(__file__).parent / "stored"


@pytest.fixture
def no_planners(monkeypatch):
    """As if a later release planned differently."""
    for name in METHODS:
        monkeypatch.setitem(METHODS, name, replace(METHODS[name], design=None))


def edited(tmp_path, edit, source=STORED / "job-v1.json"):
    data = json.loads(source.read_text())
    edit(data)
    (tmp_path / "edited.json").write_text(json.dumps(data))
    return tmp_path / "edited.json"


def test_a_version_1_result_opens_whole():
    stored = json.loads((STORED / "result-v1.json").read_text())
    result = qfid.Result.load(STORED / "result-v1.json")
    again = json.loads(json.dumps(result.to_dict()))
    assert {name: again[name] for name in stored} == stored
    assert "before mitigation" in str(result)


@pytest.mark.usefixtures("no_planners")
def test_a_version_1_job_finishes_without_a_planner(tmp_path):
    result = qfid.collect(shutil.copy(STORED / "job-v1.json", tmp_path))
    stored = qfid.Result.load(STORED / "result-v1.json")
    assert (result.counts, result.resources) == (stored.counts, stored.resources)
    assert result.interval == pytest.approx(stored.interval)
    # That release centred the value in its interval, and so leaned high.
    assert 0 < stored.fidelity - result.fidelity < stored.budget["sign"]


@pytest.mark.parametrize("third", ["lost", "known", "on another instance"])
def test_a_version_1_job_goes_on_where_it_began(tmp_path, service, third):
    """Its account lists an instance that answers 403, and prefers one that it did not use."""
    service.instances[:0] = [Instance("locked", "flex", forbidden=True), Instance("free", "open")]
    tasks = json.loads((STORED / "amplitude-job-v1.json").read_text())["tasks"]
    home = "free" if third == "on another instance" else "lab"
    overlap_plan().submit(tmp_path / "new.json", service.backend(instance=home), shots=79, **PLAIN)
    service.jobs[0].sent["tags"] = [tasks[2]["jobs"][0]["tag"]]
    service.jobs.append(Job("first", "lab", {"tags": [tasks[0]["jobs"][0]["tag"]]}))

    def edit(data):
        data["tasks"][2]["jobs"][0]["id"] = None if third == "lost" else "job-0"

    result = qfid.collect(edited(tmp_path, edit, STORED / "amplitude-job-v1.json"), wait=True)
    assert result.counts[2] == service.jobs[0].counts[0]
    assert {job.instance for job in service.jobs[2:]} == {"lab"}
    assert len(service.jobs) == len(result.counts) - 1


def test_a_version_1_job_resumes_amplitude_estimation(tmp_path, service, request):
    plan = overlap_plan()
    request.getfixturevalue("no_planners")
    result = qfid.collect(shutil.copy(STORED / "amplitude-job-v1.json", tmp_path), wait=True)
    assert len(result.counts) == 2 + len(service.jobs) > 2
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.02)


@pytest.mark.parametrize(
    ("edit", "message"),
    [
        (lambda data: data.update(format="other"), "not a qfid job"),
        (lambda data: data.update(format_version=4), "upgrade qfid"),
        (lambda data: data.pop("tasks"), "damaged"),
        (lambda data: data["plan"]["rho"]["gates"].append(["system", [0], []]), "damaged"),
        (lambda data: data["plan"]["test"]["blocks"][0]["gates"].append(["x", [9], []]), "damaged"),
        (lambda data: data["tasks"][0]["jobs"][0]["counts"].pop("ones"), "damaged"),
        (lambda data: data["tasks"][0]["fingerprint"].update(calls=1), "other circuits"),
    ],
)
def test_a_bad_file_is_refused_and_left_alone(tmp_path, edit, message):
    path = edited(tmp_path, edit)
    before = path.read_bytes()
    with pytest.raises(qfid.InputError, match=message):
        qfid.collect(path)
    assert path.read_bytes() == before


def damped_copies():
    circuit = QuantumCircuit(1)
    circuit.u(1.1, 0.4, 0, 0)
    circuit.append(amplitude_damping_error(0.3).to_quantumchannel().to_instruction(), [0])
    return qfid.Copies(circuit)


@pytest.mark.parametrize(
    "make",
    [
        lambda: qfid.plan(*pair(2), method="uhlmann", epsilon=0.2),
        lambda: qfid.plan(*pair(1), method="block-encoding", epsilon=0.4),
        lambda: qfid.plan(np.array([0.6, 0.8j]), damped_copies()),
    ],
)
def test_a_stored_design_is_the_same_design(make):
    plan = make()
    stored = stored_request.read(json.loads(json.dumps(stored_request.write(request_of(plan)))))
    (experiment,) = next(stored.design.rounds()).experiments
    np.testing.assert_allclose(fused(experiment), fused(first_experiment(plan)), atol=1e-12)
    np.testing.assert_allclose(
        stored.sigma.density_matrix(), plan.sigma.density_matrix(), atol=1e-9
    )
    counts = list(plan.run(seed=1).counts)
    results = [
        result_of(request, *run_rounds(request.design.rounds(), lambda _: counts))
        for request in (stored, request_of(plan))
    ]
    assert results[0] == results[1]


def test_a_spectral_job_checks_the_circuits_that_it_builds_again(tmp_path):
    rho, sigma = pair(1)
    vectors = list(np.linalg.eigh(rho)[1].T)
    plan = qfid.plan(rho, sigma, method="spectral", eigenstates=vectors, epsilon=0.3)
    path, sampler = tmp_path / "job.json", StatevectorSampler()
    plan.submit(path, sampler, seed=1)
    other = edited(tmp_path, lambda data: data["plan"].update(sigma=data["plan"]["rho"]), path)
    with pytest.raises(qfid.InputError, match="other circuits"):
        qfid.collect(other, backend=sampler)
    result = qfid.collect(path, backend=sampler)
    assert result.interval[0] <= qfid.exact_fidelity(rho, sigma) <= result.interval[1]
    assert result == qfid.collect(path)


@pytest.mark.parametrize(
    ("name", "backend", "circuits", "lower_end"),
    [
        ("spectral-job-v1.json", AerSimulator, 6, 0.474877),
        ("supplied-spectral-job-v1.json", StatevectorSampler, 8, 0.628668),
    ],
)
def test_a_pending_version_1_spectral_job_finishes(tmp_path, name, backend, circuits, lower_end):
    """The figures are those with which the release that wrote the file finished it."""
    result = qfid.collect(shutil.copy(STORED / name, tmp_path), backend=backend())
    assert len(result.counts) == circuits
    assert result.interval == pytest.approx((lower_end, 1), abs=1e-6)


@pytest.mark.parametrize(
    ("name", "backend", "truth"),
    [
        ("measurement", AerSimulator, 0.8944),
        ("prepared", lambda: None, 0.999),
        ("stabiliser", AerSimulator, 1),
        ("top-up", AerSimulator, 0.9931),
        ("pauli", AerSimulator, 0.9931),
        ("recorded", AerSimulator, 0.6886),
        ("pure-target", AerSimulator, 0.9113),
        ("all-stabilisers", AerSimulator, 1),
        ("drawn-stabilisers", AerSimulator, 1),
        ("phase", AerSimulator, 0.6),
        ("at-least", AerSimulator, 0.6),
    ],
)
def test_a_pending_version_2_job_finishes_with_its_counts(tmp_path, name, backend, truth):
    source = STORED / f"{name}-job-v2.json"
    kept = [each for job in json.loads(source.read_text())["jobs"] for each in job["counts"] or ()]
    result = qfid.collect(shutil.copy(source, tmp_path), backend=backend())
    assert kept
    assert list(result.counts[: len(kept)]) == kept
    assert result.interval[0] <= truth <= result.interval[1] < result.interval[0] + 0.45


@pytest.mark.parametrize("name", ["measured", "prepared", "stabiliser"])
def test_a_result_about_real_states_opens_whole(name):
    file = STORED / f"{name}-result-v1.json"
    stored = json.loads(file.read_text())
    again = json.loads(json.dumps(qfid.Result.load(file).to_dict()))
    assert {name: again[name] for name in stored} == stored


def test_a_version_2_job_is_charged_the_most_risk_that_its_rounds_can_have_spent(tmp_path):
    path = Path(shutil.copy(STORED / "top-up-job-v2.json", tmp_path))
    qfid.collect(path, backend=AerSimulator())
    rounds = json.loads(path.read_text())["rounds"]
    assert [each["risk"] for each in rounds[:3]] == pytest.approx([0.002, 0.024, 0.012])
    assert [each["proven"] for each in rounds[:3]] == [[0, 1]] * 3
    assert sum(each["risk"] for each in rounds) <= 0.05


def test_retuning_the_measurement_method_strands_no_counts(path, service, monkeypatch):
    rho, sigma = pair(1)
    plan = qfid.plan(rho, sigma, method="measurement", bases="adapted", epsilon=0.05)
    plan.submit(path, service.backend(), **PLAIN)
    service.finish()
    qfid.collect(path)
    paid = json.loads(path.read_text())["rounds"]
    assert len(paid) == 2
    monkeypatch.setattr("qfid.methods.measurement.full_tomography.SCOUTING_SHARE", 0.1)
    monkeypatch.setattr("qfid.methods.measurement.full_tomography._EXTRA_COORDINATES", 30)
    monkeypatch.setattr("qfid.tomography.samples._FLOOR_COUNTS", 40)
    result = qfid.collect(path, wait=True)
    assert json.loads(path.read_text())["rounds"][:2] == paid
    assert list(result.counts) == [counts for job in service.jobs for counts in job.counts]
    assert result.interval[0] <= qfid.exact_fidelity(rho, sigma) <= result.interval[1]
