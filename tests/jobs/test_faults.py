"""One fault at each request of a run in turn: no count is lost, and no job is paid for twice.

A job's submission meets every kind of fault, and any other request one kind, chosen by a seed.
With QFID_ALL_FAULTS=1, every request meets every kind.
"""

import os
import random
import shutil
from contextlib import suppress

import pytest

import qfid
from qfid.backends import transpiling
from qfid.jobs import reach
from tests.service import (
    FAULTS,
    NAME,
    OTHER,
    PLAIN,
    POST_JOB,
    ProcessEnded,
    device_plan,
    overlap_plan,
    two_device_plan,
)

RUNS = {
    "plain": lambda _: (overlap_plan(), {"backend": NAME, "shots": 200, "max_executions": 500}),
    "adaptive": lambda get: (overlap_plan(estimator="amplitude", epsilon=0.1), {"backend": get()}),
    "two devices": lambda get: (two_device_plan(get(), get(OTHER)), {"shots": 600}),
}


@pytest.fixture(autouse=True)
def _quick(monkeypatch):
    """The circuits are the same in every run, and advice plays no part."""
    transpile, made = transpiling.transpile, {}

    def once(circuit, *, target, **options):
        gates = [(step.name, step.params, on) for step, on in transpiling.steps(circuit)]
        if (key := repr((gates, options))) not in made:
            made[key] = transpile(circuit, target=target, **options)
        return made[key].copy()

    monkeypatch.setattr(transpiling, "transpile", once)
    monkeypatch.setattr(reach, "best_accuracy", lambda *_: None)


def check(result, service):
    """The result holds every job that the service took, with the counts that it gave."""
    jobs, used = {job.id: job for job in service.jobs}, set()
    for share in (share for task in result.execution["tasks"] for share in task["jobs"]):
        assert all(counts in jobs[share["id"]].counts for counts in share["counts"].values())
        assert not share["earlier"]
        used.add(share["id"])
    assert used == set(jobs)


def fault_cases(requests, rng):
    return [
        (place, fault)
        for place, request in enumerate(requests)
        for fault in (
            FAULTS if request == POST_JOB or os.getenv("QFID_ALL_FAULTS") else [rng.choice(FAULTS)]
        )
    ]


@pytest.mark.filterwarnings("ignore:Unable to retrieve IBM Cloud access token")
@pytest.mark.parametrize("name", RUNS)
def test_a_fault_at_any_request_loses_nothing(service, tmp_path, monkeypatch, name):
    (plan, options), rng = RUNS[name](service.backend), random.Random(1)
    options |= {"notify": lambda _: None, **PLAIN}
    service.reset()
    check(plan.run(**options), service)
    assert len(service.jobs) == 2
    for number, (place, fault) in enumerate(fault_cases(service.requests, rng)):
        monkeypatch.setenv("QFID_JOBS", str(folder := tmp_path / str(number)))
        service.reset()
        service.fault_at[place], result = fault, None
        with suppress(qfid.BackendError, ProcessEnded):
            result = plan.run(**options)
        assert len(service.requests) > place
        if not (paths := list(folder.glob("*.json"))):
            assert not service.jobs, (place, fault)
            continue
        assert result or service.ended, (place, fault)
        service.ended = False
        check(qfid.collect(*paths, wait=True, notify=options["notify"]), service)


@pytest.mark.filterwarnings("ignore:Unable to retrieve IBM Cloud access token")
@pytest.mark.parametrize("caps", [(None, 9), (9, 100)], ids=["shrinks", "goes on"])
def test_a_fault_around_a_cap_loses_nothing_and_keeps_to_it(service, tmp_path, caps):
    """The first step stops the run for want of money, and the second gives it more."""
    quiet = {"notify": lambda _: None}
    first_cap, cap = caps
    stopped = tmp_path / "stopped.json"
    device_plan(epsilon=0.01).submit(stopped, max_qpu_seconds=5, **quiet)
    before = qfid.collect(stopped, wait=True, max_qpu_seconds=first_cap, **quiet)
    assert "can go on" in before.notices[-1]
    earlier_jobs = list(service.jobs)

    def go_on(path):
        return qfid.collect(path, wait=True, max_qpu_seconds=cap, **quiet)

    def fresh_copy(name):
        service.reset()
        service.jobs += earlier_jobs
        return shutil.copy(stopped, tmp_path / f"{name}.json")

    expected = go_on(fresh_copy("plain"))
    assert len(service.jobs) > len(earlier_jobs)
    for number, (place, fault) in enumerate(fault_cases(service.requests, random.Random(1))):
        path = fresh_copy(number)
        service.fault_at[place] = fault
        with suppress(qfid.BackendError, ProcessEnded):
            go_on(path)
        service.ended = False
        service.fault_at.clear()
        result = go_on(path)
        check(result, service)
        assert result.rounds == expected.rounds, (place, fault)
        assert service.billed_seconds() <= cap
