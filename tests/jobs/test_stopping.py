"""A run costs about its quote, keeps to its cap and its time, and goes on where it stopped."""

import json
import re
from itertools import count
from types import SimpleNamespace

import pytest
from qiskit import QuantumCircuit

import qfid
from benchmarks.twirling import Noise
from qfid.backends import progress
from qfid.backends.local import Local
from qfid.cli import main
from qfid.jobs import clock
from qfid.methods.measurement.direct import DirectAnalysis
from qfid.report import span
from tests.service import NAME, PLAIN, device_plan, overlap_plan, two_device_plan

FAKE = "fake_manila"


@pytest.fixture(autouse=True)
def _own_folder(monkeypatch, tmp_path):
    monkeypatch.setenv("QFID_JOBS", str(tmp_path / "jobs"))


def width(result):
    low, high = result.interval
    return high - low


def job_file_in(text):
    return re.search(r"qfid collect (\S+)", text)[1]


def suggested_cap(text):
    return int(re.search(r"pass max_qpu_seconds=(\d+)", text)[1])


def waiting_plus(microseconds, **options):
    plus = QuantumCircuit(1)
    plus.h(0)
    waiting = plus.copy()
    waiting.delay(microseconds, unit="us")
    return qfid.plan(qfid.Prepared(waiting, FAKE, qubits=[0]), plus, **options)


def test_a_delay_is_billed_and_raises_the_shots_that_are_quoted():
    prompt = waiting_plus(0, epsilon=0.01).preview()
    late = waiting_plus(1000, epsilon=0.01).preview()
    shots_with_a_copy = 48 * 32
    assert late.qpu_seconds - prompt.qpu_seconds == pytest.approx(shots_with_a_copy * 1e-3)
    assert late.likely_shots > 2 * prompt.likely_shots


def test_the_quote_follows_the_readout_and_says_how_often_the_run_queues():
    good = device_plan("fake_kolkata", epsilon=0.01).preview()
    plan = device_plan(FAKE, epsilon=0.01)
    poor = plan.preview()
    assert poor.likely_shots > 1.2 * good.likely_shots
    result = plan.run(seed=1)
    assert 1 / 2 < result.execution["qpu_seconds"] / poor.likely_qpu_seconds < 2
    assert poor.rounds == len(result.rounds) == 2
    assert re.search(r"times in the queue +about 2", str(poor))


def test_a_cap_is_spent_and_a_higher_one_goes_on(service):
    result = device_plan(epsilon=0.005).run(max_qpu_seconds=12)
    assert 11.5 < service.billed_seconds() <= 12
    assert result.execution["qpu_seconds"] == pytest.approx(service.billed_seconds(), rel=1e-3)
    assert 0.005 < 1 - result.interval[0] < (1 - result.rounds[0]["interval"][0]) / 2
    assert all("\n" not in notice for notice in result.notices)

    path = job_file_in(result.notices[-1])
    jobs = len(service.jobs)
    assert qfid.collect(path, wait=True).interval == result.interval
    assert len(service.jobs) == jobs

    finished = qfid.collect(path, wait=True, max_qpu_seconds=200)
    assert finished.rounds[:2] == result.rounds
    assert finished.fidelity - 0.005 <= finished.interval[0]
    assert qfid.collect(path) == finished


def test_a_run_that_goes_on_analyses_no_round_again(monkeypatch):
    risks = []
    interval = DirectAnalysis.interval

    def noting(self, ledger):
        risks.append(ledger.total)
        return interval(self, ledger)

    monkeypatch.setattr(DirectAnalysis, "interval", noting)
    result = device_plan(FAKE, epsilon=0.01).run(seed=1, max_qpu_seconds=5)
    path = job_file_in(result.notices[-1])
    for cap in (5, 12, 12, 1000):
        result = qfid.collect(path, max_qpu_seconds=cap)
    assert len(risks) == len(result.rounds) >= 3
    assert sum(risks) <= 0.05
    assert width(result) <= 0.02


def test_tomography_is_fitted_to_a_cap():
    states = two_device_plan(FAKE, "fake_lima")
    plan = qfid.plan(states.rho, states.sigma, epsilon=0.002)
    assert plan.preview().qpu_seconds > 25
    result = plan.run(seed=1, max_qpu_seconds=25)
    assert 20 < result.execution["qpu_seconds"] <= 25
    assert len(result.rounds) > 1


def test_a_paid_run_asks_before_it_passes_three_times_its_quote(service):
    service.noise = Noise(up=0.25, down=0.25)  # far worse than the calibration data say
    plan = device_plan(epsilon=0.05)
    quote = plan.preview().likely_qpu_seconds
    result = plan.run()
    assert len(result.rounds) == 1
    assert service.billed_seconds() < quote
    reason, how = result.notices[-2:]
    assert f"past 3 times its quote of {quote:.0f} s" in reason
    path = job_file_in(how)
    assert len(qfid.collect(path, wait=True, force=True).rounds) == 1
    allowed = qfid.collect(path, wait=True, max_qpu_seconds=suggested_cap(reason))
    assert 3 * quote < service.billed_seconds() <= suggested_cap(reason)
    assert width(allowed) <= 0.1


def test_a_run_that_a_quota_stopped_goes_on(service, path):
    device_plan(epsilon=0.02).submit(path)
    service.instances[0].quota = 1
    stopped = qfid.collect(path, wait=True)
    assert "has 1 s left" in stopped.notices[-2]
    service.instances[0].quota = 600
    assert width(qfid.collect(path, wait=True)) <= 0.04 < width(stopped)


def test_failed_jobs_count_against_the_cap(service, path):
    overlap_plan().submit(path, NAME, shots=1000, max_qpu_seconds=5, **PLAIN)
    service.jobs[0].end("Failed")
    with pytest.raises(qfid.RefusedError, match="max_qpu_seconds=5 leaves") as refusal:
        qfid.collect(path, retry=True)
    assert len(service.jobs) == 1
    cap = suggested_cap(str(refusal.value))
    result = qfid.collect(path, wait=True, max_qpu_seconds=cap)
    assert result.execution["qpu_seconds"] == pytest.approx(service.billed_seconds(), rel=1e-3)
    assert len(service.jobs) == 2


def test_a_single_round_is_thinned_to_the_cap(service, path):
    plan = overlap_plan(epsilon=0.005)
    preview = plan.preview(NAME, max_qpu_seconds=4, **PLAIN)
    plan.submit(path, NAME, max_qpu_seconds=4, **PLAIN)
    result = qfid.collect(path, wait=True)
    assert 3.9 < service.billed_seconds() <= 4
    assert preview.shots == service.jobs[0].shots
    assert preview.notices[-1] in result.notices
    assert result.interval[0] < qfid.exact_fidelity(plan.rho, plan.sigma) < result.interval[1]


def test_a_cap_below_the_first_round_pays_nothing(service):
    with pytest.raises(qfid.RefusedError, match="max_qpu_seconds=3 leaves"):
        device_plan().run(max_qpu_seconds=3)
    assert not service.jobs


@pytest.mark.parametrize("cap", [-1, "10", True, float("nan")])
def test_a_cap_is_a_number(cap):
    with pytest.raises(qfid.InputError, match="max_qpu_seconds"):
        overlap_plan().run(max_qpu_seconds=cap)


def test_amplitude_estimation_gives_its_interval_so_far_and_goes_on():
    plan = overlap_plan(estimator="amplitude", epsilon=0.02)
    stopped = plan.run(FAKE, seed=1, max_qpu_seconds=5)
    assert 0.04 < width(stopped) < 1
    finished = qfid.collect(job_file_in(stopped.notices[-1]), max_qpu_seconds=100)
    assert finished.interval == plan.run(FAKE, seed=1).interval


def test_a_round_is_fitted_to_the_time_that_is_left(monkeypatch):
    """The clock stands still, and a shot is forecast to take a millisecond."""
    monkeypatch.setattr(clock, "time", SimpleNamespace(monotonic=lambda: 0, process_time=lambda: 0))
    monkeypatch.setattr(Local, "simulation_seconds", lambda _, sent, shots: len(sent) * shots / 1e3)
    monkeypatch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: 0))
    result = device_plan(FAKE, epsilon=0.005).run(seed=1, time_limit=20)
    assert 8000 < result.rounds[1]["shots"] <= 9000
    assert "time limit of 20 s" in result.notices[-2]
    assert width(qfid.collect(job_file_in(result.notices[-1]), time_limit=1e4)) <= 0.01


def test_a_simulation_ends_at_its_deadline_and_goes_on(monkeypatch):
    plan = device_plan(FAKE, epsilon=0.02)
    with monkeypatch.context() as patch:
        patch.setattr(progress, "time", SimpleNamespace(monotonic=lambda: 1e18))
        stopped = plan.run(seed=1)
    assert "time limit ran out" in stopped.notices[-2]
    assert len(stopped.rounds) == 1
    assert qfid.collect(job_file_in(stopped.notices[-1])) == plan.run(seed=1)


@pytest.mark.parametrize("jobs_before", [2, 3])
def test_ctrl_c_on_a_fake_backend_keeps_the_run(monkeypatch, jobs_before):
    plan = device_plan("fake_kolkata", epsilon=0.02)
    expected = plan.run(seed=1)
    send = Local.send
    finished_jobs = count()

    def interrupted(self, parcels, save):
        for parcel in parcels:
            if next(finished_jobs) == jobs_before:
                raise KeyboardInterrupt
            send(self, [parcel], save)

    monkeypatch.setattr(Local, "send", interrupted)
    with pytest.raises(KeyboardInterrupt) as interrupt:
        plan.run(seed=1)
    (note,) = interrupt.value.__notes__
    first = expected.rounds[0]
    assert f"round 2: {first['shots']:,} shots so far, F in {span(first['interval'])}" in note
    path = job_file_in(note)
    assert qfid.collect(path, max_qpu_seconds=0).interval == first["interval"] != (0, 1)
    assert qfid.collect(path, max_qpu_seconds=100).counts == expected.counts


def test_the_flags(path, capsys):
    states = ["circuits/bell.qasm", "circuits/bell.qasm", "--rho-on", FAKE, "--epsilon", "0.02"]
    assert main(["submit", *states, "--max-qpu-seconds", "5", "-o", str(path)]) == 0
    rounds = []
    for flags in ([], ["--max-qpu-seconds", "inf", "--time-limit", "100"]):
        capsys.readouterr()
        assert main(["collect", str(path), "--json", *flags]) == 0
        rounds.append(len(json.loads(capsys.readouterr().out)["rounds"]))
    assert rounds[0] == 1 < rounds[1]


def test_a_round_of_too_many_jobs_leaves_the_run_open(service, monkeypatch):
    monkeypatch.setattr("qfid.jobs.survey._MAX_JOBS", 3)
    options = {"max_executions": 4000, "max_qpu_seconds": float("inf"), "notify": print}
    stopped = device_plan(epsilon=0.005).run(**options)
    assert "force=True runs more than 3" in " ".join(stopped.notices)
    path = job_file_in(" ".join(stopped.notices))
    assert width(qfid.collect(path, force=True, wait=True, notify=print)) <= 0.01 < width(stopped)


def test_a_cap_does_not_shrink_the_quote():
    states = two_device_plan("fake_manila", "fake_lima")
    plan = qfid.plan(states.rho, states.sigma, epsilon=0.002)
    capped = plan.preview(max_qpu_seconds=12)
    assert capped.shots < plan.preview().shots
    assert capped.likely_shots == pytest.approx(plan.preview().likely_shots, rel=0.05)


def test_an_endless_cap_is_stored_as_valid_json(path):
    device_plan("fake_manila", epsilon=0.2).submit(path, seed=1, max_qpu_seconds=float("inf"))
    result = qfid.collect(path)
    assert "Infinity" not in path.read_text() + json.dumps(result.to_dict())
