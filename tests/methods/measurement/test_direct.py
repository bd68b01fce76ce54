import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.random import random_circuit
from qiskit.quantum_info import PauliList, Statevector, random_clifford
from qiskit_aer import AerSimulator

import qfid
from qfid.simulation.clifford import stabilisers_of
from qfid.statistics.betting import bounded_mean
from tests.backends.noisy import ghz, noisy_backend, state_made


def generators(circuit, system=None):
    state = qfid.Oracle(circuit, system)
    return stabilisers_of(state.circuit, state.system)


@pytest.mark.parametrize("seed", range(4))
def test_the_generators_fix_the_state(seed):
    circuit = random_clifford(4, seed=seed).to_circuit()
    found = generators(circuit)
    assert len(found) == 4
    assert np.allclose([Statevector(circuit).expectation_value(each) for each in found], 1)


def test_only_pure_clifford_states_have_generators():
    circuit = ghz(3)
    assert generators(circuit, [0, 1]) is None
    circuit.cx(1, 2)
    circuit.x(0)
    assert set(generators(circuit, [1, 0]).to_labels()) <= {"XX", "-ZZ", "YY"}
    circuit.rz(1e-6, 0)
    assert generators(circuit) is None


def test_a_bet_holds_at_about_its_risk_and_follows_the_variance():
    rng = np.random.default_rng(0)
    draws = (np.where(rng.random(300) < 0.02, -1.0, 1.0) for _ in range(80))
    ends = np.array([bounded_mean(each, np.ones(300), 1, 0.1) for each in draws])
    assert ((ends[:, 0] > 0.96) | (ends[:, 1] < 0.96)).sum() <= 6
    assert np.diff(ends).mean() < 0.11  # Hoeffding's bound would give 0.28
    assert bounded_mean(np.ones(1), np.array([300.0]), 1, 0.1)[0] < 0.985


@pytest.mark.parametrize("qubits", [4, 7])
def test_a_noisy_ghz_state_is_measured_by_its_stabilisers(qubits):
    backend = noisy_backend(0.01)
    made = qfid.Prepared(ghz(qubits), backend)
    truth = np.sqrt(state_made(made, backend)[np.ix_([0, -1], [0, -1])].sum().real / 2)
    result = qfid.estimate(made, ghz(qubits), epsilon=0.05 if qubits == 4 else 0.2, seed=1)
    assert result.interval[0] <= truth <= result.interval[1]
    assert np.ptp(result.interval) <= 2 * result.epsilon
    assert result.raw_interval[0] < result.raw_fidelity < truth - 0.04
    assert abs(result.fidelity - truth) < 4 * result.standard_error + 0.3 * result.epsilon
    assert (result.fitted_states is None) == (qubits > 6)


def test_the_scouting_round_proves_nothing_and_seeds_the_next():
    plan = qfid.plan(qfid.Prepared(QuantumCircuit(12), AerSimulator()), QuantumCircuit(12))
    first = plan.circuits()
    counts = [{"0" * 12: 99 * each.metadata["shots"]} for each in first[:-1]] + [{"1" * 12: 10**5}]
    assert plan.result_from_counts(counts).interval == (0, 1)
    tossed = [*counts[:-3], {"01" * 6: 32}, *counts[-2:]]
    assert first[-3].name == "rho_coins"
    assert plan.circuits(counts)[0].name != plan.circuits(tossed)[0].name


def test_the_interval_allows_for_a_short_calibration():
    plan = qfid.plan(qfid.Prepared(QuantumCircuit(4), AerSimulator()), QuantumCircuit(4))
    counts = [{"0000": 10**9}] * 17 + [{"1111": 10**9}]
    assert plan.result_from_counts(counts).interval[0] > 0.9999
    counts[-2:] = {"0000": 2000}, {"1111": 2000}
    assert 0.95 < plan.result_from_counts(counts).interval[0] < 0.997


def test_the_identity_counts_among_the_stabilisers():
    plan = qfid.plan(qfid.Prepared(QuantumCircuit(4), AerSimulator()), QuantumCircuit(4))
    uniform = {f"{index:04b}": 10**6 for index in range(16)}
    result = plan.result_from_counts([uniform] * 16 + [{"0000": 10**9}, {"1111": 10**9}])
    assert result.interval == pytest.approx((0.25, 0.25), abs=0.005)


def test_a_hundred_qubits_are_planned_with_nothing_of_their_dimension():
    plan = qfid.plan(qfid.Prepared(ghz(100), AerSimulator(method="stabilizer")), ghz(100))
    circuits = plan.circuits()
    labels = [each.name.removeprefix("rho_") for each in circuits[:-3]]
    assert PauliList(labels).commutes_with_all(PauliList(["X" * 100])).size == len(labels) == 48
    assert plan.preview().shots == sum(each.metadata["shots"] for each in circuits)


def twisted(qubits, seed=0):
    """A complex state with no symmetry, whose gates join neighbours."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits)
    for qubit in range(qubits):
        circuit.u(*rng.uniform(0, 3, 3), qubit)
        if qubit:
            circuit.cx(qubit - 1, qubit)
    return circuit


@pytest.mark.parametrize("device_first", [True, False])
def test_any_pure_target_is_measured_directly_and_its_state_still_fitted(device_first):
    backend = noisy_backend(0.03)
    made = qfid.Prepared(twisted(3), backend)
    target = Statevector(twisted(3, seed=1)).data + 3 * Statevector(twisted(3)).data
    target /= np.linalg.norm(target)
    state = state_made(made, backend)
    truth = np.sqrt(np.vdot(target, state @ target).real)
    order = 1 if device_first else -1
    result = qfid.estimate(*[made, target][::order], seed=1)
    assert result.interval[0] <= truth <= result.interval[1]
    assert np.abs(np.subtract(result.interval, result.fidelity)).max() <= 0.05
    assert abs(result.fidelity - truth) < 4 * result.standard_error < 0.05
    assert result.raw_fidelity < result.fidelity
    expected = [state, np.outer(target, target.conj())][::order]
    assert np.allclose(result.fitted_states, expected, atol=0.05)


def test_pauli_bases_keep_full_tomography():
    made = qfid.Prepared(ghz(4), AerSimulator())
    names = {each.name for each in qfid.plan(made, ghz(4), bases="pauli").circuits()}
    assert len(names) == 3**4 + 2
    result = qfid.estimate(made, ghz(4), epsilon=0.2, seed=1)
    assert any("of the 81 bases that determine the state" in notice for notice in result.notices)


def test_a_verdict_goes_through_a_job_file(path):
    backend = noisy_backend(0.01)
    plan = qfid.plan(qfid.Prepared(twisted(2), backend), twisted(2, seed=1), at_least=0.9)
    plan.submit(path, seed=1)
    result = qfid.collect(path, backend=backend)
    assert result.verdict is False
    assert result == plan.run(seed=1)


@pytest.mark.parametrize("shots", [1, 2, 3])
@pytest.mark.parametrize("qubits", [1, 3])
def test_any_number_of_shots_gives_a_result(qubits, shots):
    made = qfid.Prepared(twisted(qubits), noisy_backend(0.0))
    result = qfid.estimate(made, twisted(qubits), shots=shots, seed=shots)
    assert result.interval[1] == 1
    assert "not proven to be within" in result.notices[-1]


def test_a_target_out_of_reach_is_refused_with_its_cost_and_what_to_ask_instead():
    circuit = random_circuit(24, 12, max_operands=2, seed=1)
    with pytest.raises(qfid.RefusedError, match=r"10\^\d+ shots.*a few of its qubits"):
        qfid.plan(qfid.Prepared(circuit, AerSimulator()), circuit)


def test_the_result_lists_its_rounds():
    result = qfid.estimate(qfid.Prepared(twisted(2), AerSimulator()), twisted(2), seed=1)
    first, *_, last = result.rounds
    assert first["interval"][0] < last["interval"][0]
    assert last["interval"] == result.interval
    assert sum(each["shots"] for each in result.rounds) == result.resources.shots
    assert sum(each["circuits"] for each in result.rounds) == len(result.counts)


def test_counts_that_fit_no_state_are_no_guarantee():
    plan = qfid.plan(qfid.Prepared(twisted(2), AerSimulator()), twisted(2))
    circuits = plan.circuits()
    # The first qubit reads what the second one's basis is, as no state can make it.
    counts = [{"01" if each.name[-2] == "X" else "00": 5000} for each in circuits[:-2]]
    result = plan.result_from_counts([*counts, {"00": 10**5}, {"11": 10**5}])
    assert not result.guaranteed
    assert any("fit no single state" in notice for notice in result.notices)
