"""Another provider's backends are read correctly, through that provider's own client."""

import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2
from qiskit.quantum_info import Statevector, random_statevector, state_fidelity

import qfid
from tests.backends.ionq import IonQ

pytestmark = pytest.mark.filterwarnings("ignore:Transpiler default optimization_level")

BACKENDS = {
    "simulator": lambda ionq: ionq.backend("simulator"),
    "device": lambda ionq: ionq.backend("qpu.aria-1"),
    "native gates": lambda ionq: ionq.backend("qpu.aria-1", gateset="native"),
    "Qiskit's sampler": lambda ionq: BackendSamplerV2(backend=ionq.backend("simulator")),
}


@pytest.fixture
def ionq(monkeypatch):
    return IonQ(monkeypatch)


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
    ionq.status = "failed"
    with pytest.raises(qfid.BackendError, match="the trap is empty"):
        qfid.estimate([0.6, 0.8], [1, 0], backend=ionq.backend("qpu.aria-1"))
