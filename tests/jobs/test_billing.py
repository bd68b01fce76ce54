"""What is sent is what was previewed, and it fits the quota and the service's limits."""

import pytest
from qiskit_ibm_runtime import Batch, Sampler

import qfid
from tests.service import NAME, PLAIN, Instance, overlap_plan
from tests.support import pair


def billed(job, target, delay):
    """From the circuits that the service received, by Qiskit's own reckoning."""
    durations = [each.estimate_duration(target) + delay for each in job.circuits]
    return 2 + job.shots * sum(durations) / len(durations)


@pytest.mark.parametrize("source", ["backend", "sampler"])
def test_the_quote_has_the_real_repetition_delay_and_long_jobs_are_split(service, path, source):
    given = {"execution": {"rep_delay": 4e-3}} if source == "sampler" else {}
    if source == "backend":
        service.devices[NAME].configuration["default_rep_delay"] = 4000
    sampler, plan = Sampler(mode=service.backend(), options=given), overlap_plan(epsilon=0.002)
    preview = plan.preview(sampler)
    plan.submit(path, sampler)
    seconds = [billed(job, sampler.backend().target, 4e-3) for job in service.jobs]
    assert preview.qpu_seconds == pytest.approx(sum(seconds), rel=1e-3)
    assert max(seconds) <= 2 * 3600 < 3 * 3600 < sum(seconds)
    assert (preview.jobs, preview.shots) == (len(seconds), sum(job.shots for job in service.jobs))


@pytest.mark.parametrize(
    "twirling",
    [
        {},
        {"num_randomizations": 300},
        {"shots_per_randomization": 400},
        {"num_randomizations": 300, "shots_per_randomization": 400},
    ],
)
def test_the_previewed_shots_are_sent_however_they_are_twirled(service, path, twirling):
    sampler = Sampler(mode=service.backend(), options={"twirling": twirling})
    options = {"twirling": True, "shots": 6301, "max_executions": 17_000}
    preview = overlap_plan().preview(sampler, **options)
    overlap_plan().submit(path, sampler, **options)
    assert 5 * 6301 <= preview.shots == sum(job.shots for job in service.jobs) < 5 * 7000
    assert all(job.shots <= 17_000 for job in service.jobs)


def test_the_preview_names_the_instance_and_a_run_past_its_quota_is_refused(service, path):
    service.instances.append(free := Instance("free", "open", quota=600))
    plan = overlap_plan(epsilon=0.002)
    preview = plan.preview(NAME, **PLAIN)
    assert "the instance free (open plan, 600 s left)" in str(preview)
    assert preview.to_dict()["instances"][0]["crn"] == free.crn
    with pytest.raises(qfid.RefusedError, match="free has 600 s left"):
        plan.submit(path, NAME, force=True, **PLAIN)
    assert not service.jobs
    assert not service.sessions


@pytest.mark.parametrize("delay", [250, 4000])
def test_the_advice_fits_the_quota(service, delay):
    service.devices[NAME].configuration["default_rep_delay"] = delay
    states, backend = pair(1), service.backend()
    plan = qfid.plan(*states, method="uhlmann", epsilon=0.1, max_degree=7)
    plan = overlap_plan() if delay == 250 else plan
    unlimited = plan.preview(backend, **PLAIN).best_options
    service.instances[0].quota = 600
    advised = plan.preview(backend, **PLAIN).best_options
    costs = [
        qfid.plan(plan.rho, plan.sigma, **each).preview(backend, **PLAIN)
        for each in (advised, unlimited)
    ]
    assert costs[0].refusal is None
    assert costs[0].qpu_seconds < 600 < costs[1].qpu_seconds


def test_an_adaptive_run_is_judged_whole_and_goes_on_when_the_quota_is_back(service, path):
    plan, service.instances[0].quota = overlap_plan(estimator="amplitude", epsilon=0.03), 5
    with pytest.raises(qfid.RefusedError, match="its likely rounds would take"):
        plan.submit(path, NAME, **PLAIN)
    plan.submit(path, NAME, force=True, **PLAIN)
    service.instances[0].quota = 0
    with pytest.raises(qfid.RefusedError, match="0 s left"):
        qfid.collect(path, wait=True)
    assert len(service.jobs) == 1
    service.instances[0].quota = 600
    assert len(qfid.collect(path, wait=True).counts) == len(service.jobs) > 1


def test_a_retry_must_fit_the_quota_too(service, path):
    overlap_plan().submit(path, NAME, **PLAIN)
    service.jobs[0].end("Failed")
    service.instances[0].quota = 3
    with pytest.raises(qfid.RefusedError, match="3 s left"):
        qfid.collect(path, retry=True)
    assert len(service.jobs) == 1


@pytest.mark.parametrize(
    ("plan", "seconds", "batches"),
    [("open", 300, 1), ("open", 590, 0), ("premium", 590, 1), ("premium", 11.8 * 3600, 0)],
)
def test_a_round_that_would_outlive_a_batch_goes_without_one(service, path, plan, seconds, batches):
    service.instances[0].plan = plan
    overlap_plan().submit(path, NAME, shots=round(seconds / 5 / 257e-6), **PLAIN)
    assert [each["accepting_jobs"] for each in service.sessions] == [False] * batches
    assert {job.sent.get("session_id") for job in service.jobs} == {"batch-0" if batches else None}


def test_a_job_past_the_users_cap_is_refused_or_on_request_split(service, path):
    sampler = Sampler(mode=service.backend(), options={"max_execution_time": 8})
    with pytest.raises(qfid.RefusedError, match="max_execution_time is 8 s"):
        overlap_plan().submit(path, sampler)
    overlap_plan().submit(path, sampler, force=True)
    assert len(service.jobs) > 1
    target = sampler.backend().target
    assert all(billed(job, target, 250e-6) < job.sent["cost"] == 8 for job in service.jobs)


def test_a_round_past_the_life_of_the_users_batch_is_refused(service, path):
    with Batch(service.backend(), max_time=5), pytest.raises(qfid.RefusedError, match="5 s left"):
        overlap_plan().submit(path, Sampler())
    assert not service.jobs
