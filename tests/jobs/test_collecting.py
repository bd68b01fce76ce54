"""Whatever goes wrong, finished counts are kept and nothing is submitted twice."""

import json
from concurrent.futures import ThreadPoolExecutor

import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_ibm_runtime import Sampler

import qfid
from qfid.backends.ibm import client
from tests.service import (
    NAME,
    PLAIN,
    POST_JOB,
    RESULTS,
    STATUS,
    Instance,
    ProcessEnded,
    overlap_plan,
)

THREE_JOBS = {**PLAIN, "shots": 900, "max_executions": 1600}


def finished(path, service, **options):
    service.finish()
    result = qfid.collect(path, wait=True, **options)
    plan = overlap_plan()
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.06)
    return result


def test_pending_then_partly_then_wholly_finished(service, path):
    pending = overlap_plan().submit(path, NAME, **THREE_JOBS)
    assert list(pending.jobs) == ["job-0", "job-1", "job-2"]
    assert all(job.shots <= 1600 for job in service.jobs)
    service.jobs[1].end("Completed")
    assert qfid.collect(path).jobs == {"job-0": "queued", "job-2": "queued"}
    result = finished(path, service)
    assert [job.reads for job in service.jobs] == [1, 1, 1]
    assert result.resources.shots == 900
    assert (result.backend, result.guaranteed) == (NAME, False)
    service.reset()
    assert qfid.collect(path) == result
    assert not service.requests


def test_a_lost_id_is_found_by_its_tag_past_an_instance_that_answers_403(service, path):
    service.instances.insert(0, Instance("locked", "open", forbidden=True))
    service.faults[POST_JOB] = [None, "drop after"]
    with pytest.raises(qfid.BackendError, match="cannot submit"):
        overlap_plan().submit(path, NAME, **THREE_JOBS)
    assert [job["id"] for job in json.loads(path.read_text())["jobs"]] == ["job-0", None, None]
    finished(path, service)
    assert len(service.jobs) == 3


def test_a_job_not_yet_listed_is_not_sent_again_however_long_it_took_to_prepare(
    service, path, monkeypatch
):
    module = client.client(".executor_sampler.sampler")
    prepare = module.prepare
    monkeypatch.setattr(module, "prepare", lambda *a, **k: service.sleep(90) or prepare(*a, **k))
    service.faults[POST_JOB], service.listing = ["end after"], False
    with pytest.raises(ProcessEnded):
        overlap_plan().submit(path, NAME, **PLAIN)
    service.ended = False
    assert list(qfid.collect(path, retry=True).jobs.values()) == ["unconfirmed"]
    service.listing = True
    finished(path, service)
    assert len(service.jobs) == 1


@pytest.mark.parametrize("faults", [{POST_JOB: [400]}, {"GET /backends/.*/status": [403]}])
def test_a_job_that_surely_did_not_arrive_is_not_unconfirmed(service, path, faults):
    overlap_plan().submit(path, NAME, **PLAIN)
    service.jobs[0].end("Failed")
    service.faults = faults
    with pytest.raises(qfid.BackendError, match="cannot submit"):
        qfid.collect(path, retry=True)
    assert qfid.collect(path).jobs == {"job-1": "submitted"}


def test_more_than_five_jobs_wait_out_the_rate_limit(service, path):
    pending = overlap_plan().submit(path, NAME, **PLAIN, shots=700, max_executions=500)
    assert len(pending.jobs) == len(service.jobs) == 7 < service.requests.count(POST_JOB)


def test_a_wait_outlasts_dropped_connections_and_rate_limits_but_not_for_ever(service, path):
    overlap_plan().submit(path, NAME, **THREE_JOBS)
    service.faults[STATUS], said = ["drop before"] * 100, []
    with pytest.raises(qfid.BackendError, match="cannot fetch job job-0"):
        qfid.collect(path, wait=True, notify=said.append)
    assert 3600 <= sum(service.pauses) < 3700
    assert service.pauses == sorted(service.pauses)
    assert (max(service.pauses), len(said)) == (60, 1)
    service.faults = {STATUS: [429, 503, "drop after"], RESULTS: [None, 502]}
    finished(path, service)
    assert [job.reads for job in service.jobs] == [1, 1, 1]


def test_a_wait_ends_when_the_account_is_shut_out(service, path):
    overlap_plan().submit(path, NAME, **PLAIN)
    service.instances[0].forbidden = True
    with pytest.raises(qfid.BackendError, match="403"):
        qfid.collect(path, wait=True)
    assert not service.pauses
    service.instances[0].forbidden = False
    finished(path, service)


@pytest.mark.parametrize(
    ("change", "reason"),
    [
        ({"state": {"status": "Failed", "reason": "the fridge warmed up"}}, "fridge"),
        ({"state": {"status": "Cancelled", "reason": "its batch expired"}}, "batch expired"),
        ({"state": {"status": "Cancelled"}}, "cancelled"),
        ({"state": {"status": "Failed"}}, "error"),
        ({"deleted": True}, "was deleted"),
        ({"answer": ""}, "results are gone"),
        ({"answer": "<html>"}, "cannot be read"),
    ],
)
def test_a_failed_job_is_sent_again_only_on_request(service, path, change, reason):
    overlap_plan().submit(path, NAME, **THREE_JOBS)
    service.finish()
    service.sleep(100)
    vars(service.jobs[0]).update(change)
    for _ in range(2):
        with pytest.raises(qfid.BackendError, match=f"job-0: .*{reason}"):
            qfid.collect(path)
    assert len(service.jobs) == 3
    service.faults[STATUS] = ["drop before"]  # the retry is not forgotten over this
    result = finished(path, service, retry=True)
    assert [job.reads for job in service.jobs[1:]] == [1, 1, 1]
    assert result.execution["tasks"][0]["jobs"][0]["earlier"] == ("job-0",)


def test_a_job_is_retried_once_even_across_an_outage(service, path):
    overlap_plan().submit(path, NAME, **PLAIN)
    service.on_wait = lambda: [job.end("Failed") for job in service.jobs]
    service.on_wait()
    service.faults[POST_JOB] = ["drop after"]
    with pytest.raises(qfid.BackendError, match="job-1"):
        qfid.collect(path, wait=True, retry=True)
    assert len(service.jobs) == 2


def test_private_results_that_were_lost_on_their_way_can_be_run_again(service, path):
    sampler = Sampler(mode=service.backend(), options={"environment": {"private": True}})
    overlap_plan().submit(path, sampler)
    service.faults[RESULTS] = ["drop after"]
    with pytest.raises(qfid.BackendError, match="private and were read once"):
        qfid.collect(path, wait=True)
    finished(path, service, retry=True)
    assert [job.sent["private"] for job in service.jobs] == [True, True]


def test_a_job_wrongly_reported_missing_is_not_paid_for_again(service, path):
    overlap_plan().submit(path, NAME, **PLAIN)
    service.sleep(100)
    service.faults[STATUS] = [404]
    with pytest.raises(qfid.BackendError, match="was deleted"):
        qfid.collect(path)
    finished(path, service, retry=True)
    assert len(service.jobs) == 1


def test_jobs_are_collected_from_a_retired_device(service, path):
    overlap_plan().submit(path, NAME, **THREE_JOBS)
    del service.devices[NAME]
    finished(path, service)


def test_amplitude_estimation_resumes_between_rounds_with_two_collectors(service, path):
    overlap_plan(estimator="amplitude", epsilon=0.03).submit(path, NAME, **PLAIN)
    outcomes = [None]
    with ThreadPoolExecutor(2) as pool:
        while not isinstance(outcomes[0], qfid.Result):
            before = len(service.jobs)
            service.finish()
            outcomes = list(pool.map(qfid.collect, [path, path]))
            assert len(service.jobs) <= before + 1
    assert outcomes[0] == outcomes[1] == finished(path, service)
    assert [job.reads for job in service.jobs] == [1] * len(outcomes[0].counts) != [1]


def test_an_interrupted_run_leaves_a_job_file(service, tmp_path, capsys):
    service.on_wait = service.interrupt
    with pytest.raises(KeyboardInterrupt):
        overlap_plan().run("least-busy", **PLAIN)
    (path,) = (tmp_path / "jobs").glob("*.json")
    printed = capsys.readouterr()
    assert f"qfid collect {path}" in printed.err
    assert "QPU time" in printed.err
    assert not printed.out
    assert finished(path, service).backend == NAME
    assert len(service.jobs) == 1


def test_a_job_file_is_never_overwritten_nor_left_by_a_refusal(service, path):
    with pytest.raises(qfid.RefusedError):
        overlap_plan().submit(path, NAME, shots=10**10)
    assert not path.exists()
    overlap_plan().submit(path, NAME, **PLAIN)
    with pytest.raises(qfid.InputError, match="exists"):
        overlap_plan().submit(path, NAME, **PLAIN)
    assert len(service.jobs) == 1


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
