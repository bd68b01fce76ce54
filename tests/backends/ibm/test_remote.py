"""Every round runs where the first did, on the user's own terms."""

import math
import warnings

import pytest
from qiskit.primitives import BackendSamplerV2
from qiskit_ibm_runtime import Batch, Sampler
from qiskit_ibm_runtime.server_side import SamplerV2 as ServerSideSampler

import qfid
from qfid.cli import main
from tests.reference import random_density
from tests.service import NAME, OTHER, PLAIN, TOKEN, Instance, overlap_plan, two_device_plan

TERMS = {
    "max_execution_time": 77,
    "environment": {"private": True, "job_tags": ["mine"]},
    "execution": {"rep_delay": 1e-4},
}


def adaptive():
    return overlap_plan(estimator="amplitude", epsilon=0.03)


def qubits_of(job, name):
    steps = ((each, step) for each in job.circuits for step in each.data if step.name == name)
    return {circuit.find_bit(qubit).index for circuit, step in steps for qubit in step.qubits}


@pytest.mark.parametrize("kind", [Sampler, ServerSideSampler])
def test_later_rounds_keep_the_instance_and_the_samplers_options(service, path, monkeypatch, kind):
    service.instances.append(free := Instance("free", "open"))
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        sampler = kind(mode=service.backend(instance="lab"), options=TERMS)
    said = []
    assert adaptive().submit(path, sampler, notify=said.append).jobs == {"job-0": "submitted"}
    assert "the instance lab" in said[0]
    assert sampler.options.environment.job_tags == ["mine"]
    assert TOKEN not in path.read_text()
    monkeypatch.setenv("QISKIT_IBM_INSTANCE", free.crn)
    result = qfid.collect(path, wait=True)
    assert len(service.jobs) == len(result.counts) > 1
    assert not result.execution["settings"]["twirling"]
    for job in service.jobs:
        assert (job.instance, job.sent["cost"], job.sent["private"]) == ("lab", 77, True)
        assert job.sent["tags"][:2] == ["mine", "qfid"]
        assert job.sent["params"]["options"]["rep_delay"] == 1e-4


def test_a_backend_given_to_collect_lends_only_its_account(service, path):
    service.instances.append(Instance("free", "open"))
    adaptive().submit(path, Sampler(mode=service.backend(instance="lab"), options=TERMS))
    service.finish()
    for other in (service.backend(OTHER), OTHER, "fake_manila"):
        with pytest.raises(qfid.InputError, match="must be finished there"):
            qfid.collect(path, backend=other)
    qfid.collect(path, backend=service.backend(instance="free"))
    assert [(job.instance, job.sent["cost"]) for job in service.jobs] == [("lab", 77)] * 2


def test_two_devices_keep_their_own_instances_options_and_quotas(service, path):
    service.instances.append(free := Instance("free", "open", quota=1))
    mine = Sampler(service.backend(instance="lab"), TERMS)
    plan = two_device_plan(mine, service.backend(OTHER, instance="free"))
    with pytest.raises(qfid.RefusedError, match=r"(?s)lab \(premium.*free has 1 s left"):
        plan.submit(path)
    assert not service.jobs
    free.quota = 600
    plan.submit(path)
    qfid.collect(path, wait=True)
    sent = [(job.sent["backend"], job.instance, job.sent.get("cost")) for job in service.jobs]
    assert sent == [(NAME, "lab", 77), (OTHER, "free", None)] * 2
    assert not any(hasattr(item, "samplex") for job in service.jobs for item in job.program.items)


def test_a_run_leaves_a_retired_device_when_told_where_to_go(service, path):
    adaptive().submit(path, Sampler(service.backend(), TERMS))
    del service.devices[NAME]
    with pytest.raises(qfid.RefusedError, match=r"no longer has ibm_mock.*--backend"):
        qfid.collect(path, wait=True)
    with pytest.raises(qfid.InputError, match="no device of that name"):
        qfid.collect(path, backend="ibm_typo")
    assert main(["collect", str(path), "--backend", OTHER]) == 3
    assert qfid.collect(path, wait=True).backend == f"{NAME}, then {OTHER}"
    assert {(job.sent["backend"], job.sent["cost"]) for job in service.jobs[1:]} == {(OTHER, 77)}


def test_the_state_of_a_retired_device_is_judged_by_the_rounds_that_it_ran(service, path):
    two_device_plan().submit(path)
    service.devices["ibm_new"] = service.devices.pop(NAME)
    with pytest.raises(qfid.InputError, match="must be finished there"):
        qfid.collect(path, backend="ibm_new")
    assert qfid.collect(path, wait=True).resources.shots == sum(job.shots for job in service.jobs)
    assert len(service.jobs) == 2


def test_the_users_batch_is_used_while_it_is_open(service, path):
    with Batch(service.backend()):
        adaptive().submit(path, Sampler())
        service.finish()
        qfid.collect(path)
        assert service.sessions[0]["accepting_jobs"]
    service.finish()
    qfid.collect(path)
    assert [job.sent["session_id"] for job in service.jobs] == ["batch-0", "batch-0", "batch-1"]


def test_each_round_is_laid_out_by_the_calibration_of_its_own_time(service):
    def wait():
        service.devices[NAME].spoil(qubits_of(service.jobs[0], "cx"), 0.5)
        service.finish()

    service.on_wait = wait
    adaptive().run(service.backend(), **PLAIN)
    assert qubits_of(service.jobs[0], "cx") != qubits_of(service.jobs[1], "cx")


@pytest.mark.parametrize("twirling", [True, False])
def test_fractional_gates_are_used_unless_gates_are_twirled(service, twirling):
    service.devices[NAME].add_fractional_gates()
    plan = overlap_plan()
    result = plan.run(service.backend(use_fractional_gates=True), twirling=twirling)
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.03)
    steps = (step for each in service.jobs[0].circuits for step in each.data)
    angles = [step.params[0] for step in steps if step.name == "rzz"]
    assert bool(angles) != twirling
    assert all(0 <= angle <= math.pi / 2 for angle in angles)  # as a device demands


def test_twirling_and_decoupling_are_the_default_and_count_in_the_signal(service, path):
    plan, backend = qfid.plan(random_density(2, 1, 0), random_density(2, 2, 1)), service.backend()
    preview = plan.preview(backend)
    plan.submit(path, backend)
    (job,), signal = service.jobs, 1
    for step in (test := job.circuits[0]).data:
        if step.name not in ("measure", "barrier", "delay"):
            on = tuple(test.find_bit(qubit).index for qubit in step.qubits)
            signal *= 1 - backend.target[step.name][on].error
    assert preview.signal == pytest.approx(signal)
    assert preview.signal < plan.preview(backend, **PLAIN).signal - 0.01
    assert set() < qubits_of(job, "x") <= set(preview.qubits) < set(range(5))
    assert job.program.items[0].shape[0] >= 32


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda device: BackendSamplerV2(backend=device), "cannot keep track"),
        (lambda device: Sampler(device, {"execution": {"meas_type": "kerneled"}}), "reads bits"),
        (lambda device: Sampler(device, {"experimental": {"x": {1}}}), "cannot be kept"),
    ],
)
def test_a_sampler_whose_jobs_would_be_wasted_is_refused(service, make, message):
    with pytest.raises(qfid.InputError, match=message):
        overlap_plan().run(make(service.backend()))
    assert not service.jobs
