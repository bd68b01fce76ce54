"""Braket's backends, through its own client: what is sent, what is read, and what is claimed."""

import pytest
from qiskit import QuantumCircuit

import qfid
from tests.backends.providers.faults import FAULTS, Death
from tests.backends.providers.states import plan_for, tilted_pair

client = pytest.importorskip("qiskit_braket_provider")


@pytest.fixture
def braket(monkeypatch, tmp_path):
    from tests.backends.providers.braket import Braket

    return Braket(monkeypatch, tmp_path)


def programs(braket):
    from tests.backends.providers.braket import programs_of

    return [program for job in braket.jobs for program in programs_of(job)]


def test_a_prepared_circuit_runs_verbatim_and_keeps_the_guarantee(braket):
    result = plan_for(braket.backend()).run(seed=1)
    assert result.interval[0] <= tilted_pair().fidelity <= result.interval[1]
    assert result.fidelity == pytest.approx(tilted_pair().fidelity, abs=0.07)
    assert result.guaranteed
    assert all("#pragma braket verbatim" in program for program in programs(braket))


def test_the_named_qubits_are_used_and_read_in_their_order(braket):
    circuit = QuantumCircuit(2)
    circuit.x(0)
    circuit.cz(0, 1)
    circuit.cz(0, 1)
    made = qfid.Prepared(circuit, braket.backend(), qubits=[2, 1])
    assert qfid.estimate(made, [0, 1, 0, 0], epsilon=0.2, seed=1).interval[0] > 0.6
    assert programs(braket)[0].count("cz $3, $2") == 2


def test_without_verbatim_the_result_is_no_guarantee(braket):
    result = plan_for(braket.backend(verbatim=False)).run(seed=1)
    assert result.fidelity == pytest.approx(tilted_pair().fidelity, abs=0.07)
    assert "no verbatim mode" in str(result.notices)
    assert not result.guaranteed


@pytest.mark.parametrize(
    ("limits", "sizes"),
    [
        ({}, [(5, 600)]),
        ({"shots": (1, 300)}, [(5, 300)] * 2),
        ({"shots": (700, 800)}, [(5, 700)]),
        ({"total_shots": 1000}, [(5, 200)] * 3),
        ({"circuits": 1}, [(1, 600)] * 5),
    ],
)
def test_tasks_keep_to_the_limits_and_are_those_of_the_preview(braket, limits, sizes):
    backend = braket.backend(**limits)
    plan = qfid.plan([0.6, 0.8], [1, 0])
    preview = plan.preview(backend, shots=600)
    result = plan.run(backend, shots=600)
    assert braket.sizes == sizes
    assert result.fidelity == pytest.approx(0.6, abs=0.15)
    assert preview.shots == sum(circuits * shots for circuits, shots in sizes)
    assert preview.jobs == len(sizes)


@pytest.mark.parametrize("circuits", [1, 100])
def test_frequencies_are_raw_shots_and_sharpened_probabilities_are_not(braket, circuits):
    made = qfid.Prepared(QuantumCircuit(1), braket.backend(circuits=circuits))
    plan = qfid.plan(made, [0.6, 0.8], epsilon=0.3)
    braket.gives = "frequencies"
    assert plan.run(seed=1).guaranteed
    braket.gives = "sharpened"
    result = plan.run(seed=1)
    assert "did not return the raw shots" in str(result.notices)
    assert not result.guaranteed


@pytest.mark.parametrize("fault", FAULTS)
def test_no_fault_at_any_request_loses_or_repeats_a_task(braket, fault):
    backend = braket.backend(shots=(1, 20))
    plan = qfid.plan([0.6, 0.8], [1, 0])
    options = {"shots": 40, "mitigation": False, "seed": 1}
    braket.reset()
    expected = plan.run(backend, **options)
    for request in range(braket.requests):
        braket.reset()
        braket.fault_at = {request: fault}
        try:
            result = plan.run(backend, **options)
        except Death:
            result = qfid.collect(braket.job_file, backend=backend, wait=True)
        assert braket.sizes == [(1, 20)] * 2, request
        assert result.counts == expected.counts, request


def test_a_failed_task_is_reported_and_alone_sent_again(braket):
    backend = braket.backend(circuits=1)
    braket.failing = {3}
    with pytest.raises(qfid.BackendError, match="the fridge is warm"):
        qfid.plan([0.6, 0.8], [1, 0]).run(backend, shots=100)
    qfid.collect(braket.job_file, backend=backend, retry=True, wait=True)
    assert len(braket.jobs) == 6


def test_the_local_simulator_is_free_and_keeps_no_job_file(braket):
    backend = client.BraketLocalBackend()
    result = qfid.estimate([0.6, 0.8j], [0.8, -0.6j], backend=backend, mitigation=False)
    assert result.fidelity < 0.05
    assert not braket.folder.exists()
