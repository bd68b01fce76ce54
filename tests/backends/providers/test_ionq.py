"""IonQ's backends, through its own client: what is sent, what is read, and what is claimed."""

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import Statevector, random_statevector, state_fidelity

import qfid
from tests.backends.providers.faults import FAULTS, Death
from tests.backends.providers.states import plan_for, tilted_pair

qiskit_ionq = pytest.importorskip("qiskit_ionq")
service = pytest.importorskip("tests.backends.providers.ionq")

pytestmark = pytest.mark.filterwarnings("ignore:Transpiler default optim", "ignore:Retrying")

BACKENDS = {
    "simulator": lambda ionq: ionq.backend("simulator"),
    "device": lambda ionq: ionq.backend("qpu.aria-1"),
    "native gates": lambda ionq: ionq.backend("qpu.aria-1", gateset="native"),
    "Qiskit's sampler": lambda ionq: BackendSamplerV2(backend=ionq.backend("simulator")),
}


@pytest.fixture
def ionq(monkeypatch, tmp_path):
    return service.IonQ(monkeypatch, tmp_path)


@pytest.mark.parametrize("name", BACKENDS)
def test_orthogonal_states_have_no_fidelity(ionq, name):
    result = qfid.estimate([0.6, 0.8j], [0.8, -0.6j], backend=BACKENDS[name](ionq), seed=1)
    assert result.fidelity < 0.05
    assert ionq.jobs


@pytest.mark.parametrize("name", ["simulator", "device"])
def test_three_qubits_are_read_in_their_order(ionq, name):
    circuit = QuantumCircuit(3)
    circuit.x(0)
    circuit.h(1)
    circuit.s(1)
    made = qfid.Prepared(circuit, BACKENDS[name](ionq))
    assert qfid.estimate(made, circuit, epsilon=0.2, seed=1).interval[0] > 0.6
    assert qfid.estimate(made, circuit.reverse_bits(), epsilon=0.2, seed=1).interval[1] < 0.4


def test_ideal_states_of_three_qubits_have_their_fidelity(ionq):
    first, second = (random_statevector(8, seed=seed) for seed in (1, 2))
    result = qfid.estimate(first, second, backend=ionq.backend("qpu.aria-1"), mitigation=False)
    assert result.fidelity == pytest.approx(state_fidelity(first, second) ** 0.5, abs=0.04)


def test_each_circuit_has_its_own_seed(ionq):
    backend = ionq.backend("simulator")
    backend.set_options(sampler_seed=5)
    qfid.estimate(Statevector([0.6, 0.8]), [1, 0], backend=backend, seed=1)
    assert len({job["metadata"]["sampler_seed"] for job in ionq.jobs}) == len(ionq.jobs) > 1


def test_a_failed_job_is_reported_with_its_reason(ionq):
    ionq.failing = {0}
    with pytest.raises(qfid.BackendError, match="the trap is empty"):
        qfid.estimate([0.6, 0.8], [1, 0], backend=ionq.backend("qpu.aria-1"))


def test_shots_past_the_limit_fill_as_few_jobs_as_the_preview_says(ionq):
    backend = ionq.backend(gateset="native")
    plan = qfid.plan([0.6, 0.8], [1, 0])
    preview = plan.preview(backend, shots=25_000)
    assert not ionq.jobs
    plan.run(backend, shots=25_000)
    assert ionq.sizes == [(5, 8334), (5, 8333), (5, 8333)]
    assert (preview.jobs, preview.shots, preview.qpu_seconds) == (3, 125_000, None)


def test_a_round_of_bases_shares_a_job_and_is_announced(ionq, capsys):
    plan = plan_for(ionq.backend(), bases="pauli")
    preview = plan.preview()
    plan.run(seed=1)
    first_round = ionq.sizes[: preview.jobs]
    assert first_round[0][0] >= 9
    assert sum(circuits * shots for circuits, shots in first_round) == preview.shots
    assert str(ionq.job_file) in capsys.readouterr().err


def test_gates_that_the_compiler_would_cancel_are_not_paid_for(ionq):
    result = qfid.estimate([0.6, 0.8], [1, 0], backend=ionq.backend())
    assert result.execution["tasks"][0]["jobs"][0]["roles"] == ("test", "zeros", "ones")


def test_a_compiled_preparation_is_said_to_be_one(ionq):
    plan = plan_for(ionq.backend())
    assert 'gateset="native"' in str(plan.preview().notices)
    result = plan.run(seed=1)
    assert sum("compiles circuits" in notice for notice in result.notices) == 1
    assert not any("as it is" in notice for notice in result.notices)
    assert not result.guaranteed


@pytest.mark.parametrize("fault", FAULTS)
@pytest.mark.parametrize("name", ["qpu.aria-1", "simulator"])
def test_no_fault_at_any_request_loses_or_repeats_a_job(ionq, name, fault):
    """The device gets two jobs of three circuits, and the simulator one job in five parts."""
    backend = ionq.backend(name)
    plan = qfid.plan([0.6, 0.8], [1, 0])
    backend._max_shots = 50
    shots = 100
    ionq.reset()
    expected = plan.run(backend, seed=1, shots=shots)
    sizes = ionq.sizes
    for request in range(ionq.requests):
        ionq.reset()
        ionq.fault_at = {request: fault}
        try:
            result = plan.run(backend, seed=1, shots=shots)
        except Death:
            result = qfid.collect(ionq.job_file, backend=backend, wait=True)
        assert ionq.sizes == sizes, request
        assert result.counts == expected.counts, request


def test_only_the_failed_job_is_sent_again(ionq):
    backend = ionq.backend()
    ionq.failing = {1}
    with pytest.raises(qfid.BackendError, match="the trap is empty"):
        qfid.plan([0.6, 0.8], [1, 0]).run(backend, shots=25_000)
    with pytest.raises(qfid.BackendError, match="retry"):
        qfid.collect(ionq.job_file, backend=backend)
    assert len(ionq.jobs) == 3
    result = qfid.collect(ionq.job_file, backend=backend, retry=True, wait=True)
    assert len(ionq.jobs) == 4
    assert sum(result.counts[0].values()) == 25_000


def test_only_the_failed_part_of_a_job_is_sent_again(ionq):
    backend = ionq.backend("simulator")
    ionq.failing = {2}
    with pytest.raises(qfid.BackendError, match="the trap is empty"):
        qfid.estimate([0.6, 0.8], [1, 0], backend=backend)
    qfid.collect(ionq.job_file, backend=backend, retry=True, wait=True)
    assert len(ionq.jobs) == 6


def test_a_refused_job_is_due_again_at_once(ionq):
    backend = ionq.backend()
    ionq.fault_at = {ionq.requests: 400}
    with pytest.raises(qfid.BackendError, match="too many shots"):
        qfid.estimate([0.6, 0.8], [1, 0], backend=backend)
    qfid.collect(ionq.job_file, backend=backend)
    assert len(ionq.jobs) == 1


def test_a_submitted_plan_of_one_round_is_collected_without_its_backend(ionq, path):
    qfid.plan([0.6, 0.8], [1, 0]).submit(path, backend=ionq.backend())
    assert qfid.collect(path).fidelity == pytest.approx(0.6, abs=0.05)
    assert "token" not in path.read_text()


def test_native_gates_are_sent_as_they_are_and_keep_the_guarantee(ionq):
    circuit = QuantumCircuit(1)
    for phase in (0.125, 0.125, 0.25):
        circuit.append(qiskit_ionq.GPIGate(phase), [0])
    made = qfid.Prepared(circuit, ionq.backend(gateset="native"))
    result = qfid.estimate(made, [0, 1], epsilon=0.2, seed=1)
    assert result.guaranteed
    assert result.interval[0] > 0.6
    sent = service.circuits_of(ionq.jobs[0])[0]
    assert [gate["phase"] for gate in sent[:3]] == [0.125, 0.125, 0.25]
    assert all(job["settings"] == {"error_mitigation": {"debiasing": False}} for job in ionq.jobs)


def test_debiasing_is_left_on_if_asked_for_and_costs_the_guarantee(ionq):
    backend = ionq.backend(gateset="native")
    backend.set_options(error_mitigation=qiskit_ionq.ErrorMitigation.DEBIASING)
    result = plan_for(backend).run(seed=1)
    assert ionq.jobs[0]["settings"] == {"error_mitigation": {"debiasing": True}}
    assert "debias" in str(result.notices)
    assert not result.guaranteed


def test_the_frequencies_of_shots_are_as_good_as_the_shots(ionq):
    plan = plan_for(ionq.backend(gateset="native"))
    from_shots = plan.run(seed=1)
    ionq.reset()
    ionq.gives = "frequencies"
    from_frequencies = plan.run(seed=1)
    assert from_frequencies.counts == from_shots.counts
    assert from_frequencies.guaranteed


def test_other_probabilities_are_no_guarantee(ionq):
    ionq.gives = "probabilities"
    result = plan_for(ionq.backend(gateset="native")).run(seed=1)
    assert "did not return the raw shots" in str(result.notices)
    assert result.fidelity == pytest.approx(tilted_pair().fidelity, abs=0.05)
    assert not result.guaranteed


def test_a_circuit_that_resets_goes_in_a_job_of_its_own(ionq):
    circuit = QuantumCircuit(1)
    circuit.h(0)
    circuit.reset(0)
    made = qfid.Prepared(circuit, ionq.backend(gateset="native"))
    preview = qfid.plan(made, [1, 0], bases="pauli", epsilon=0.3).preview()
    assert (preview.circuits, preview.jobs) == (5, 4)  # the two that calibrate share one
    assert "compiles circuits that reset" in str(preview.notices)


def test_native_gates_outlive_the_process_in_the_job_file(ionq):
    backend = ionq.backend(gateset="native")
    plan = plan_for(backend)
    ionq.reset()
    expected = plan.run(seed=1)
    programs = [service.circuits_of(job) for job in ionq.jobs]
    ionq.reset()
    ionq.fault_at = {0: "dies after"}
    with pytest.raises(Death):
        plan.run(seed=1)
    result = qfid.collect(ionq.job_file, backend=backend, wait=True)
    assert [service.circuits_of(job) for job in ionq.jobs] == programs
    assert result.interval == expected.interval
