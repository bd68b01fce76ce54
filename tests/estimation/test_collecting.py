"""Whatever goes wrong, finished counts are kept and nothing is submitted twice."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_ibm_runtime import Sampler

import qfid
from qfid.backends import remote
from tests.service import NAME, PLAIN, overlap_plan

THREE_JOBS = {**PLAIN, "shots": 900, "max_executions": 1600}


@pytest.fixture
def path(tmp_path):
    return tmp_path / "job.json"


def finished(path, service, **options):
    service.finish()
    result = qfid.collect(path, wait=True, **options)
    plan = overlap_plan()
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.06)
    return result


def test_pending_then_partly_then_wholly_finished(service, path):
    pending = overlap_plan().submit(path, NAME, **THREE_JOBS)
    assert list(pending.jobs) == ["job-0", "job-1", "job-2"]
    assert all(job.program.shots * len(job.program.items) <= 1600 for job in service.received)
    service.received[1].state = "DONE"
    assert qfid.collect(path).jobs == {"job-0": "queued", "job-2": "queued"}
    result = finished(path, service)
    assert sorted(service.fetched) == ["job-0", "job-1", "job-2"]
    assert result.resources.shots == 900
    assert (result.backend, result.guaranteed) == (NAME, False)
    service.faults["backend"] = [ConnectionError()]
    assert qfid.collect(path) == result


@pytest.mark.parametrize("fault", [KeyboardInterrupt, ConnectionError])
def test_a_job_whose_id_was_lost_is_found_by_its_tag(service, path, fault):
    service.faults["after accepting"] = [None, fault()]
    with pytest.raises((KeyboardInterrupt, qfid.BackendError)):
        overlap_plan().submit(path, NAME, **THREE_JOBS)
    assert [job["id"] for job in json.loads(path.read_text())["jobs"]] == ["job-0", None, None]
    finished(path, service)
    assert len(service.received) == 3


def test_a_job_not_yet_listed_is_not_sent_again(service, path):
    service.faults["after accepting"], service.listing = [ConnectionError()], False
    with pytest.raises(qfid.BackendError):
        overlap_plan().submit(path, NAME, **PLAIN)
    assert list(qfid.collect(path, retry=True).jobs.values()) == ["unconfirmed"]
    service.listing = True
    finished(path, service)
    assert len(service.received) == 1


def test_a_job_that_never_arrived_is_sent_in_the_end(service, path, monkeypatch):
    service.faults["before accepting"] = [ConnectionError()]
    with pytest.raises(qfid.BackendError, match="cannot submit"):
        overlap_plan().submit(path, NAME, **PLAIN)
    monkeypatch.setattr(remote, "LISTING_DELAY", 0)
    finished(path, service)
    assert len(service.received) == 1


@pytest.mark.parametrize("event", ["job", "result"])
def test_a_dropped_connection_keeps_what_was_fetched(service, path, event):
    overlap_plan().submit(path, NAME, **THREE_JOBS)
    service.finish()
    service.faults[event] = [None, ConnectionError()]
    with pytest.raises(qfid.BackendError, match="job-1"):
        qfid.collect(path)
    finished(path, service)
    assert service.fetched == ["job-0", "job-1", "job-2"]


@pytest.mark.parametrize(("state", "reason"), [("ERROR", "fridge"), ("CANCELLED", "cancelled")])
def test_a_failed_job_is_sent_again_only_on_request(service, path, state, reason):
    overlap_plan().submit(path, NAME, **THREE_JOBS)
    service.finish()
    service.received[0].state = state
    for _ in range(2):
        with pytest.raises(qfid.BackendError, match=reason):
            qfid.collect(path)
    assert len(service.received) == 3
    result = finished(path, service, retry=True)
    assert service.fetched == ["job-1", "job-2", "job-3"]
    assert result.execution["tasks"][0]["jobs"][0]["earlier"] == ("job-0",)


def test_amplitude_estimation_resumes_between_rounds_with_two_collectors(service, path):
    overlap_plan(estimator="amplitude", epsilon=0.03).submit(path, NAME, **PLAIN)
    outcomes = [None]
    with ThreadPoolExecutor(2) as pool:
        while not isinstance(outcomes[0], qfid.Result):
            before = len(service.received)
            service.finish()
            outcomes = list(pool.map(qfid.collect, [path, path]))
            assert len(service.received) <= before + 1
    assert outcomes[0] == outcomes[1] == finished(path, service)
    assert len(outcomes[0].counts) == len(service.received) == len(service.fetched) > 1


def test_an_interrupted_run_leaves_a_job_file(service, tmp_path, capsys):
    service.faults["sleep"] = [KeyboardInterrupt()]
    with pytest.raises(KeyboardInterrupt):
        overlap_plan().run("least-busy", **PLAIN)
    (path,) = (tmp_path / "jobs").glob("*.json")
    printed = capsys.readouterr()
    assert f"qfid collect {path}" in printed.err
    assert "QPU time" in printed.err
    assert not printed.out
    assert finished(path, service).backend == NAME
    assert (len(service.received), service.min_num_qubits) == (1, 2)


def test_a_real_device_is_twirled_and_decoupled_by_default(service):
    result = overlap_plan().run(service.device, shots=100)
    (job,) = service.received
    assert "delay" in job.program.items[0].circuit.count_ops()
    assert result.resources.shots == 128  # twirling rounds up
    assert result.execution["settings"]["twirling"]


def test_the_users_own_sampler_keeps_its_options(service):
    sampler = Sampler(mode=service.device, options={"environment": {"job_tags": ["mine"]}})
    result = overlap_plan().run(sampler, shots=100)
    assert service.received[0].tags[:2] == ["mine", "qfid"]
    assert sampler.options.environment.job_tags == ["mine"]
    assert not result.execution["settings"]["twirling"]


def test_a_job_file_is_never_overwritten_nor_left_by_a_refusal(service, path):
    with pytest.raises(qfid.RefusedError):
        overlap_plan().submit(path, NAME, shots=10**10)
    assert not path.exists()
    overlap_plan().submit(path, NAME, **PLAIN)
    with pytest.raises(qfid.InputError, match="exists"):
        overlap_plan().submit(path, NAME, **PLAIN)
    assert len(service.received) == 1


@pytest.mark.parametrize("backend", [None, "fake_manila"])
def test_submit_and_collect_agree_with_run(path, backend):
    plan = overlap_plan(estimator="amplitude", epsilon=0.05)
    assert not plan.submit(path, backend, seed=3).jobs
    assert qfid.collect(path) == plan.run(backend, seed=3)


def test_a_sampler_must_be_given_again_for_later_rounds(path):
    plan, sampler = overlap_plan(estimator="amplitude", epsilon=0.02), StatevectorSampler()
    plan.submit(path, sampler, seed=1)
    with pytest.raises(qfid.InputError, match="pass it again"):
        qfid.collect(path)
    with pytest.raises(qfid.InputError, match="must be finished there"):
        qfid.collect(path, backend="fake_manila")
    assert qfid.collect(path, backend=sampler) == plan.run(sampler, seed=1)
