"""Many bases go as the parameter values of one circuit, and are stored in little room."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers import Options
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.quantum_info import Operator, Statevector
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

import qfid
from qfid.backends.ibm import job_limits
from qfid.hardware.instructions import steps
from qfid.jobs import compact
from tests.service import NAME


def ansatz(qubits):
    circuit = efficient_su2(qubits, reps=1)
    angles = np.random.default_rng(1).uniform(0, 6, circuit.num_parameters)
    return circuit.assign_parameters(angles)


def chances(circuit):
    """Of the outcomes, for a circuit that measures its qubits 3, 2 and 1."""
    assert [on for step, on in steps(circuit) if step.name == "measure"] == [(3,), (2,), (1,)]
    state = Statevector.from_int(0, 16)
    for step, qubits in steps(circuit):
        if step.is_standard_gate():
            state = state.evolve(Operator(step.matrix), qubits)
    return state.probabilities([3, 2, 1])


def posted_circuits(service):
    return [
        item.circuit.assign_parameters(row)
        for job in service.jobs
        for item in job.program.items
        for row in item.circuit_arguments
    ]


def test_the_posted_values_make_the_circuits_of_the_plan(service, path):
    plan = qfid.plan(qfid.Prepared(ansatz(3), NAME, qubits=[3, 2, 1]), ansatz(3), epsilon=0.15)
    plan.submit(path, seed=1)
    with_gates = [each for job in service.jobs for each in job.circuits if "cx" in each.count_ops()]
    assert len(with_gates) == 1
    for posted, planned in zip(posted_circuits(service), plan.circuits(), strict=True):
        assert not planned.parameters
        assert np.allclose(chances(posted), chances(planned))
    result = qfid.collect(path, wait=True)
    assert list(result.counts) == [counts for job in service.jobs for counts in job.counts]
    assert result.interval[0] > 0.8


@pytest.mark.parametrize(("limit", "value"), [("MAX_VALUES", 120), ("MAX_INSTRUCTIONS", 2000)])
def test_bases_are_split_over_jobs_within_the_limits(service, path, monkeypatch, limit, value):
    monkeypatch.setattr(job_limits, limit, value)
    plan = qfid.plan(qfid.Prepared(ansatz(3), NAME), ansatz(3))
    plan.submit(path, seed=1)
    assert len(plan.circuits()) == len(posted_circuits(service)) > 40
    for job in service.jobs:
        assert sum(len(item.circuit_arguments) for item in job.program.items) <= 24


def test_every_basis_counts_towards_the_executions_of_a_job(service, path):
    plan = qfid.plan(qfid.Prepared(ansatz(3), NAME), ansatz(3))
    plan.submit(path, seed=1, max_executions=1000)
    assert max(job.shots for job in service.jobs) <= 1000
    wanted = sum(circuit.metadata["shots"] for circuit in plan.circuits())
    assert sum(job.shots for job in service.jobs) == wanted


@pytest.mark.parametrize(
    "backend",
    [
        StatevectorSampler(seed=1),
        AerSampler(seed=1),
        AerSampler(options={"run_options": {"method": "statevector"}}),
        BasicSimulator(),
        BackendSamplerV2(backend=BasicSimulator()),
        AerSimulator(seed_simulator=1),
    ],
)
def test_equal_bases_get_independent_and_repeatable_shots(backend):
    plus = QuantumCircuit(1)
    plus.h(0)
    plan = qfid.plan(qfid.Prepared(plus, backend), [1, 0], bases="pauli", epsilon=0.3)
    result = plan.run(seed=1, shots=2000)
    x, y, z = result.counts[:3]
    assert x == {"0": 2000}
    assert y != z  # both are fair coins
    assert result.counts == plan.run(seed=1, shots=2000).counts


def test_a_backend_without_a_seed_gets_the_bases_in_one_call():
    calls = []

    class Unseeded(BasicSimulator):
        @classmethod
        def _default_options(cls):
            return Options(shots=1)

        def run(self, circuits, shots):
            calls.append(circuits)
            return BasicSimulator().run(circuits, shots=shots, seed_simulator=1)

    made = qfid.Prepared(QuantumCircuit(2), Unseeded())
    result = qfid.estimate(made, [1, 0, 0, 0], bases="pauli", epsilon=0.3)
    assert [len(each) for each in calls] == [9, 4]
    assert result.counts[8] == {"00": 200}


@pytest.fixture
def finished(path):
    plan = qfid.plan(qfid.Prepared(ansatz(7), "aer"), ansatz(7), epsilon=0.1)
    plan.submit(path, seed=1)
    return qfid.collect(path)


def test_a_job_file_keeps_each_shot_once_and_gives_the_whole_result(path, finished):
    assert len(finished.counts) > 200
    data = json.loads(path.read_text())
    progress = json.dumps([data["readings"], data["jobs"], data["result"]])
    assert len(progress) < 5000 + 15 * len(finished.counts) + 2 * finished.resources.shots
    assert qfid.collect(path) == finished
    task = finished.execution["tasks"][0]
    assert task["read"] == task["jobs"][0]["counts"]["test"] == finished.counts[0]


def test_damage_to_compressed_counts_is_reported(path, finished):
    data = json.loads(path.read_text())
    counts = next(job["counts"] for job in data["jobs"] if isinstance(job["counts"], dict))
    whole = counts["outcomes"]
    for damaged in (whole[:-8], whole[:40] + whole[40:48][::-1] + whole[48:], None):
        counts["outcomes"] = damaged
        path.write_text(json.dumps(data))
        with pytest.raises(qfid.InputError, match="is damaged"):
            qfid.collect(path)


def test_counts_of_any_widths_are_read_as_they_were_written():
    counts = [{f"{n:0{11 + n % 60}b}": n + 1, "1" * (11 + n % 60): 2**62} for n in range(700)]
    written = json.loads(json.dumps(compact.write_counts(counts)))
    assert isinstance(written, dict)
    assert compact.read_counts(written) == counts
