import sys
import traceback

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, depolarizing_error, pauli_error
from qiskit_aer.primitives import SamplerV2
from qiskit_ibm_runtime import Sampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from qfid.backends.noise import models
from qfid.backends.opening import open_backend
from qfid.backends.protocol import Job
from qfid.backends.settings import Settings
from qfid.jobs.packing import seeds
from tests.service import NAME, TOKEN, overlap_plan
from tests.support import first_experiment, fused, pair

EXACT = [
    StatevectorSampler,
    SamplerV2,
    AerSimulator,
    lambda: BackendSamplerV2(backend=AerSimulator()),
    lambda: Sampler(mode=AerSimulator()),
]


def noise():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.02, 2), ["cx"])
    return model


class UnknownSampler(StatevectorSampler):
    pass


@pytest.mark.parametrize("make", EXACT)
def test_exact_backends_agree_with_the_fused_path(make):
    plan = qfid.plan(*pair(2), method="uhlmann", epsilon=0.2)
    result = plan.run(make(), seed=1, shots=8000)
    expected = fused(first_experiment(plan))
    seen = [result.counts[0].get(f"{outcome:03b}", 0) / 8000 for outcome in range(8)]
    np.testing.assert_allclose(seen, expected, atol=0.02)
    assert result.guaranteed
    assert (result.raw_fidelity, result.notices) == (None, ())
    assert result.interval == plan.result_from_counts(result.counts).interval


@pytest.mark.parametrize(
    "make",
    [
        UnknownSampler,
        lambda: AerSimulator(noise_model=noise()),
        lambda: SamplerV2(options={"run_options": {"noise_model": noise()}}),
        lambda: GenericBackendV2(3, seed=1),
        lambda: Sampler(mode=FakeManilaV2(), options={"twirling": {"enable_measure": True}}),
    ],
)
def test_other_backends_are_mitigated_and_give_no_guarantee(make):
    plan = overlap_plan()
    result = plan.run(make(), seed=1, shots=2000)
    assert not result.guaranteed
    assert "NOT GUARANTEED" in str(result)
    assert result.execution["mitigated"]
    assert result.fidelity == pytest.approx(qfid.exact_fidelity(plan.rho, plan.sigma), abs=0.05)


@pytest.mark.parametrize("make", [*EXACT, FakeManilaV2])
def test_seeds_repeat_a_run_but_not_a_circuit(make):
    circuit = QuantumCircuit(4)
    circuit.sx(range(4))
    circuit.measure_all()
    device = open_backend(make(), Settings())

    def sample(copies):
        job = Job(shots=100, experiments=[0], roles=[{str(i): i for i in range(copies)}])
        device.send([(job, [circuit] * copies, seeds(job, [job], 1))], lambda: None)
        return job.counts

    first, second = sample(2)
    assert first != second
    assert sample(1) == [first]


def test_a_samplers_own_seed_is_the_default():
    assert overlap_plan().run(StatevectorSampler(seed=7)).seed == 7


def test_resets_run_on_aer_but_not_as_one_trajectory():
    circuit = QuantumCircuit(2)
    circuit.u(1.2, 0.5, 0, 0)
    circuit.cx(0, 1)
    circuit.reset(1)
    circuit.cx(0, 1)
    plan = qfid.plan(np.array([0.6, 0, 0, 0.8j]), qfid.Copies(circuit))
    truth = qfid.exact_fidelity(plan.rho, plan.sigma)
    assert plan.run(AerSimulator(), seed=1).fidelity == pytest.approx(truth, abs=0.05)
    assert "only its readout" in plan.run("fake_manila", seed=1).notices[-1]
    with pytest.raises(qfid.RefusedError, match="one trajectory"):
        plan.run(StatevectorSampler())


def test_a_corner_of_a_chip_has_the_noise_of_the_whole():
    circuit, backend = QuantumCircuit(5), FakeManilaV2()
    circuit.sx(2)
    circuit.cx(2, 3)

    def state(simulator, circuit, *_):
        circuit = circuit.copy()
        circuit.save_density_matrix([2, 3])
        return simulator.run(circuit, method="density_matrix").result().data()["density_matrix"]

    corner = state(models.on_own_qubits(backend, {})(circuit), circuit, 1, 1)
    assert corner == state(AerSimulator.from_backend(backend), circuit)
    assert corner.purity().real < 0.999


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"backend": 3}, "a name, a BackendV2"),
        ({"backend": "fake_bostn"}, "did you mean fake_boston"),
        ({"backend": "Aer"}, "must be aer"),
        ({"device": "ibm_boston"}, "CPU or GPU"),
        ({"shots": 0}, "shots must be"),
        ({"force": "yes"}, "True or False"),
        ({"mitigate": False}, "did you mean mitigation"),
        ({"aer_options": {"noise_model": None}}, "pass an AerSimulator"),
        ({"backend": StatevectorSampler(), "twirling": True}, "twirling and decoupling need"),
    ],
)
@pytest.mark.usefixtures("service")
def test_bad_options(options, message):
    with pytest.raises(qfid.InputError, match=message):
        overlap_plan().run(**options)


def test_wide_circuits_keep_their_noise_as_pauli_errors(monkeypatch):
    plan = qfid.plan(*pair(1), method="uhlmann", epsilon=0.2)
    options = {"seed": 1, "mitigation": False, "shots": 500}
    dense = plan.run("fake_manila", **options)
    monkeypatch.setattr(models, "MAX_DENSE_QUBITS", 1)
    assert plan.run("fake_manila", **options).fidelity == pytest.approx(dense.fidelity, abs=0.05)
    error = pauli_error([("II", 0.9), ("XZ", 0.1)])
    assert models.pauli_twirl(error).to_quantumchannel() == error.to_quantumchannel()


def test_no_error_shows_a_token(service):
    service.faults["GET /instances/usage"] = [401]
    for name, message in ((NAME, r"apikey=\[hidden\]"), (TOKEN, "must be aer")):
        with pytest.raises(qfid.QfidError, match=message) as caught:
            overlap_plan().run(name)
        assert TOKEN not in "".join(traceback.format_exception(caught.value))


def test_a_missing_client_names_the_extra(monkeypatch):
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime", None)
    monkeypatch.setitem(sys.modules, "qiskit_ibm_runtime.fake_provider", None)
    with pytest.raises(qfid.BackendError, match=r'pip install "\.\[ibm\]"'):
        overlap_plan().run("fake_manila")
    assert overlap_plan().run(StatevectorSampler(), seed=1).guaranteed


def test_a_missing_gpu_names_the_install_step(monkeypatch):
    monkeypatch.setattr(AerSimulator, "available_devices", lambda _: ("CPU",))
    with pytest.raises(
        qfid.BackendError, match=r"qiskit-aer==(\S+) && pip install qiskit-aer-gpu==\1"
    ):
        overlap_plan().run(device="gpu")


def test_gpu_options_reach_aer(monkeypatch):
    seen, original = [], AerSimulator.__init__

    def on_the_cpu(self, **options):
        seen.append(options)
        original(self, **options | {"device": "CPU"})

    monkeypatch.setattr(AerSimulator, "available_devices", lambda _: ("CPU", "GPU"))
    monkeypatch.setattr(AerSimulator, "__init__", on_the_cpu)
    plan = qfid.plan(*pair(2), method="uhlmann", epsilon=0.2)
    blocking = {"blocking_enable": True, "blocking_qubits": 20}
    result = plan.run(seed=1, device="GPU", aer_options=blocking)
    assert seen[-1].items() >= (blocking | {"device": "GPU"}).items()
    assert result.counts == plan.run(seed=1).counts


@pytest.mark.parametrize("wrap", [lambda aer: aer, SamplerV2.from_backend])
def test_a_failure_of_the_users_own_aer_is_reported(wrap):
    cliffords_only = AerSimulator(method="stabilizer")
    circuit = QuantumCircuit(1)
    circuit.rz(0.3, 0)
    with pytest.raises(qfid.BackendError, match=r"aer_simulator_stabilizer failed: .*\w"):
        qfid.estimate(qfid.Prepared(circuit, wrap(cliffords_only)), [1, 0])


def test_the_users_own_aer_without_its_gpu_is_reported():
    if "GPU" in AerSimulator().available_devices():
        pytest.skip("this machine has a GPU")
    with pytest.raises(qfid.BackendError, match=r"failed: .*GPU"):
        overlap_plan().run(AerSimulator(device="GPU"))
