from collections import Counter

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit
from qiskit.circuit import Parameter, ParameterVector
from qiskit.circuit.library import SXGate
from qiskit.quantum_info import Kraus, random_unitary
from qiskit_aer import AerSimulator
from qiskit_aer.noise import (
    NoiseModel,
    ReadoutError,
    amplitude_damping_error,
    depolarizing_error,
    pauli_error,
)
from scipy.stats import chi2_contingency

from qfid.backends.noise.sampling import aer, forecast_seconds, sample_bases, trajectories
from qfid.hardware.ibm import fake_named
from qfid.hardware.regions import Corner
from qfid.statistics.counts import marginal

SHOTS = 20_000


@pytest.fixture
def without_aer(monkeypatch):
    """The trajectories must do the work, however quick Aer would be."""
    monkeypatch.setattr(aer, "forecast_seconds", lambda *_, **__: np.inf)
    monkeypatch.delattr(aer, "sample")


def template_of(preparation, measured, gate="rz"):
    template = preparation.copy()
    register = ClassicalRegister(len(measured), "turned")
    template.add_register(register)
    template.barrier(measured)
    angles = iter(ParameterVector("angle", 3 * len(measured)))
    for qubit in measured:
        if gate == "u":
            template.u(next(angles), next(angles), next(angles), qubit)
            continue
        for _ in range(2):
            template.rz(next(angles), qubit)
            template.sx(qubit)
        template.rz(next(angles), qubit)
    template.measure(measured, register)
    return template


def scrambled(width, pairs):
    rng = np.random.default_rng(1)
    circuit = QuantumCircuit(width)
    for pair in pairs:
        for qubit in pair:
            circuit.rz(rng.uniform(0, 6), qubit)
            circuit.sx(qubit)
        circuit.cx(*pair)
    return circuit


def strong_noise():
    """Non-unital errors that differ between qubits, and between the directions of a gate."""
    damping = amplitude_damping_error
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(damping(0.05), ["sx", "u"])
    noise.add_quantum_error(damping(0.2, 1), "sx", [1], warnings=False)
    noise.add_all_qubit_quantum_error(damping(0.15).tensor(depolarizing_error(0.05, 1)), "cx")
    noise.add_quantum_error(pauli_error([("XY", 0.2), ("II", 0.8)]), "cx", [1, 0], warnings=False)
    noise.add_all_qubit_quantum_error(damping(0.15), "measure")
    noise.add_all_qubit_quantum_error(damping(0.3, 1), ["reset", "slow", "delay"])
    noise.add_all_qubit_readout_error([[0.97, 0.03], [0.1, 0.9]])
    noise.add_readout_error([[0.8, 0.2], [0.02, 0.98]], [2], warnings=False)
    return noise


def assert_like_aer(simulator, template, shots=SHOTS):
    values = np.random.default_rng(2).uniform(0, 6, (3, template.num_parameters))
    sampled = sample_bases(simulator, template, values, shots=shots, seed=3)
    for row, counts in zip(values, sampled, strict=True):
        job = simulator.run(template.assign_parameters(row), shots=shots, seed_simulator=4)
        expected = {key.replace(" ", ""): n for key, n in job.result().get_counts().items()}
        outcomes = sorted(counts.keys() | expected.keys())
        table = [[side.get(outcome, 0) for outcome in outcomes] for side in (counts, expected)]
        assert sum(counts.values()) == shots
        assert chi2_contingency(table).pvalue > 1e-4


@pytest.mark.parametrize("gate", ["rz", "u"])
@pytest.mark.parametrize("noise", [None, strong_noise()], ids=["ideal", "noisy"])
def test_counts_are_distributed_as_aers(without_aer, noise, gate):
    preparation = scrambled(6, [(0, 1), (1, 0), (2, 4), (1, 2), (4, 0), (4, 5), (2, 1)])
    assert_like_aer(AerSimulator(noise_model=noise), template_of(preparation, [2, 0, 3, 1], gate))


def test_batches_that_are_split_keep_the_distribution(without_aer, monkeypatch):
    monkeypatch.setattr(trajectories, "_AMPLITUDES_AT_ONCE", 1024)
    monkeypatch.setattr(trajectories, "_SHOTS_AT_ONCE", 7001)
    preparation = scrambled(4, [(0, 1), (2, 3), (1, 2), (3, 0), (0, 2), (1, 3)])
    simulator = AerSimulator(noise_model=strong_noise())
    assert_like_aer(simulator, template_of(preparation, [0, 1, 2, 3]))


def test_resets_channels_labels_and_heralds(without_aer):
    preparation = scrambled(4, [(0, 1), (1, 2)])
    preparation.add_register(ClassicalRegister(2))
    preparation.reset(1)
    preparation.append(SXGate(label="slow"), [0])
    preparation.delay(10, 2)
    preparation.unitary(random_unitary(8, seed=1), [2, 0, 1])
    preparation.append(Kraus([0.8 * np.eye(4), 0.6 * random_unitary(4, seed=2).data]), [2, 1])
    preparation.cx(2, 1)
    preparation.append(amplitude_damping_error(0.4), [0])
    preparation.cx(0, 3)
    preparation.measure(3, 1)
    simulator = AerSimulator(noise_model=strong_noise())
    assert_like_aer(simulator, template_of(preparation, [0, 1, 2]))


def test_a_fake_device_relaxes_during_delays(without_aer):
    simulator = AerSimulator.from_backend(Corner(fake_named("fake_manila"), frozenset({2, 3, 4})))
    preparation = scrambled(5, [(2, 3), (4, 3)])
    preparation.delay(160_000, 3)
    preparation.cx(3, 2)
    preparation.delay(160_000, 4)
    assert_like_aer(simulator, template_of(preparation, [4, 2, 3]))


def test_other_rotations_and_expressions(without_aer):
    first = Parameter("first")
    second = Parameter("second")
    template = scrambled(2, [(0, 1), (1, 0)])
    template.p(first, 0)
    template.rx(2 * first - second, 0)
    template.ry(second + 1, 1)
    template.u(0.7, first, 0.2, 1)
    template.measure_all()
    assert_like_aer(AerSimulator(), template)


def test_a_wide_ghz_state_has_the_parity_that_its_errors_give(without_aer):
    width = 60
    qubits = np.random.default_rng(0).permutation(width).tolist()
    preparation = QuantumCircuit(width)
    preparation.h(qubits[0])
    for place in range(1, width):
        preparation.cx(qubits[(place - 1) // 2], qubits[place])
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("ZI", 0.005), ("II", 0.995)]), "cx")
    template = template_of(preparation, qubits, "u")
    all_x = np.tile([np.pi / 2, 0, np.pi], (1, width))
    (counts,) = sample_bases(AerSimulator(noise_model=noise), template, all_x, shots=4000, seed=0)
    parity = sum(n * (-1) ** outcome.count("1") for outcome, n in counts.items()) / 4000
    assert parity == pytest.approx(0.99 ** (width - 1), abs=0.05)


def test_shots_are_independent(without_aer):
    """Shots that shared their errors would spread the counts more than a binomial does."""
    noise = NoiseModel()
    noise.add_all_qubit_quantum_error(pauli_error([("XX", 0.3), ("II", 0.7)]), "cx")
    template = QuantumCircuit(2)
    template.cx(0, 1)
    template.measure_all()
    simulator = AerSimulator(noise_model=noise)
    sampled = sample_bases(simulator, template, np.zeros((4000, 0)), shots=40, seed=0)
    errors = [counts.get("11", 0) for counts in sampled]
    assert np.mean(errors) == pytest.approx(40 * 0.3, rel=0.02)
    assert np.var(errors) == pytest.approx(40 * 0.3 * 0.7, rel=0.1)


def test_a_seed_fixes_the_counts(without_aer):
    template = template_of(scrambled(2, [(0, 1)]), [0, 1])
    simulator = AerSimulator(noise_model=strong_noise())
    first, again, other = (
        sample_bases(simulator, template, np.ones((2, 6)), shots=500, seed=seed)
        for seed in (1, 1, 2)
    )
    assert first == again != other


def feed_forward():
    preparation = scrambled(3, [(0, 1), (1, 2)])
    preparation.add_register(ClassicalRegister(1))
    preparation.measure(0, 0)
    with preparation.if_test((0, 1)):
        preparation.x(1)
    return preparation


def test_aer_takes_feed_forward():
    simulator = AerSimulator(noise_model=strong_noise())
    assert_like_aer(simulator, template_of(feed_forward(), [1, 2]), shots=1000)


def test_aer_takes_correlated_readout_and_truncation(monkeypatch):
    monkeypatch.delattr(trajectories, "sample")
    noise = NoiseModel()
    noise.add_readout_error(ReadoutError(np.eye(4)[::-1]), [0, 1])
    template = template_of(scrambled(2, [(0, 1), (1, 0)]), [0, 1])
    assert_like_aer(AerSimulator(noise_model=noise), template, shots=1000)
    capped = AerSimulator(method="matrix_product_state", matrix_product_state_max_bond_dimension=1)
    assert_like_aer(capped, template, shots=1000)


def test_aer_repeats_no_shot_between_bases():
    template = QuantumCircuit(5, 30)
    for start in range(0, 30, 5):
        template.h(range(5))
        template.measure(range(5), range(start, start + 5))
    first, second = sample_bases(AerSimulator(), template, np.zeros((2, 0)), shots=2500, seed=0)
    assert not Counter(first) & Counter(second)


@pytest.mark.parametrize("preparation", [scrambled(3, [(0, 1), (1, 2)]), feed_forward()])
def test_the_forecast_grows_with_the_work(preparation):
    simulator = AerSimulator(noise_model=strong_noise())
    template = template_of(preparation, [1, 2])
    few = forecast_seconds(simulator, template, bases=1000, shots=40)
    assert 0 < 10 * few < forecast_seconds(simulator, template, bases=100_000, shots=40)


def test_values_must_fit_the_template():
    template = template_of(QuantumCircuit(1), [0])
    with pytest.raises(ValueError, match="a row of 3 values"):
        sample_bases(AerSimulator(), template, np.zeros((5, 2)), shots=1, seed=0)


def test_a_cluster_state_too_wide_for_aer_has_its_stabiliser():
    side = 7
    qubits = range(side**2)
    preparation = QuantumCircuit(len(qubits))
    preparation.h(qubits)
    for qubit in qubits:
        if qubit % side < side - 1:
            preparation.cz(qubit, qubit + 1)
        if qubit + side in qubits:
            preparation.cz(qubit, qubit + side)
    centre = len(qubits) // 2
    values = np.zeros((len(qubits), 3))
    values[centre] = [np.pi / 2, 0, np.pi]
    template = template_of(preparation, list(qubits), "u")
    (counts,) = sample_bases(AerSimulator(), template, values.reshape(1, -1), shots=200, seed=0)
    support = [centre - side, centre - 1, centre, centre + 1, centre + side]
    seen = marginal(counts, support)
    assert len(seen) == 16
    assert all(outcome.count("1") % 2 == 0 for outcome in seen)
