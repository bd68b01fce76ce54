import numpy as np
import pytest
from qiskit import QuantumCircuit, transpile
from qiskit.circuit.library import CRXGate, HGate
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import (
    Choi,
    Kraus,
    Operator,
    SuperOp,
    process_fidelity,
    random_quantum_channel,
)
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, amplitude_damping_error, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from qfid.states import choi_state, noisy_state

LINE = GenericBackendV2(5, coupling_map=[[q, q + 1] for q in range(4)], seed=1)


def triangle():
    circuit = QuantumCircuit(3)
    for qubit in range(3):
        circuit.u(1 + qubit, 2, 3, qubit)
        circuit.cx(qubit, (qubit + 1) % 3)
    return circuit


def on_aer(circuit, model, qubits):
    saved = circuit.copy()
    saved.save_density_matrix(qubits)
    simulator = AerSimulator(method="density_matrix", noise_model=model)
    return np.asarray(simulator.run(saved).result().data()["density_matrix"])


def test_a_noise_model_acts_as_on_aer():
    model, measured = NoiseModel(), triangle().measure_all(inplace=False)
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), ["cx"])
    model.add_quantum_error(amplitude_damping_error(0.3), ["u"], [1])
    expected = on_aer(triangle(), model, range(3))
    for noise in (model, AerSimulator(noise_model=model)):
        found = noisy_state(measured, noise).density_matrix()
        np.testing.assert_allclose(found, expected, atol=1e-12)


def test_a_backend_acts_as_on_aer_wherever_routing_leaves_the_qubits():
    start = [4, 1, 2]
    routed = transpile(
        triangle(), LINE, initial_layout=start, optimization_level=1, seed_transpiler=0
    )
    assert routed.layout.final_index_layout() != start
    expected = on_aer(routed, NoiseModel.from_backend(LINE), routed.layout.final_index_layout())
    for state in (noisy_state(triangle(), LINE, start), noisy_state(routed, LINE)):
        np.testing.assert_allclose(state.density_matrix(), expected, atol=1e-7)
    assert 0.8 < qfid.exact_fidelity(noisy_state(triangle(), LINE), triangle()) < 0.9999


@pytest.mark.parametrize("microseconds", [1, 100])
def test_an_excited_qubit_decays_during_a_delay(microseconds):
    backend = FakeManilaV2()
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(microseconds, 0, unit="us")
    left = np.exp(-microseconds * 1e-6 / backend.qubit_properties(0).t1)
    model = NoiseModel.from_backend(backend)
    states = [noisy_state(circuit, each, [0]) for each in ("fake_manila", backend)]
    states += [noisy_state(circuit, each) for each in (model, AerSimulator(noise_model=model))]
    for state in states:
        assert state.density_matrix()[1, 1].real == pytest.approx(left, abs=5e-4)


def test_delays_act_as_on_aer_wherever_routing_leaves_the_qubits():
    backend = FakeManilaV2()
    circuit = triangle()
    circuit.delay(160_000, [0, 2])
    routed = transpile(circuit, backend, initial_layout=[4, 1, 2], seed_transpiler=0)
    expected = on_aer(routed, NoiseModel.from_backend(backend), routed.layout.final_index_layout())
    np.testing.assert_allclose(noisy_state(routed, backend).density_matrix(), expected, atol=1e-7)


def test_noise_that_cannot_apply_is_an_error():
    model = NoiseModel()
    model.add_all_qubit_quantum_error(depolarizing_error(0.1, 2), ["cz"])
    for arguments, message in [
        ((triangle(), model), "errors for cz.*transpile"),
        ((triangle(), model, [0]), "leave out qubits"),
        ((triangle(), "fake_manilla"), "did you mean fake_manila"),
        ((triangle(), "ibm_boston"), "pass its backend object"),
        ((QuantumCircuit(6), LINE), "does not fit"),
        ((triangle(), LINE, [0, 1]), "does not fit"),
    ]:
        with pytest.raises(qfid.InputError, match=message):
            noisy_state(*arguments)


def test_choi_states_are_those_of_qiskit():
    noisy = QuantumCircuit(2)
    noisy.append(CRXGate(0.7), [1, 0])
    noisy.append(amplitude_damping_error(0.3), [0])
    channel, error = random_quantum_channel(4, seed=1), depolarizing_error(0.2, 2)
    for each in (CRXGate(0.7), Operator(CRXGate(0.7)), noisy, channel, error, Kraus(channel).data):
        expected = Choi(Kraus(each)).data / 4
        np.testing.assert_allclose(choi_state(each).density_matrix(), expected, atol=1e-10)
    routed = transpile(triangle(), LINE, initial_layout=[4, 1, 2], seed_transpiler=0)
    assert qfid.exact_fidelity(choi_state(routed), choi_state(triangle())) == pytest.approx(1)


def test_the_squared_estimate_is_the_process_fidelity():
    channel = random_quantum_channel(2, seed=1)
    result = qfid.estimate(choi_state(HGate()), choi_state(channel), epsilon=0.005, seed=1)
    assert result.squared == pytest.approx(process_fidelity(channel, Operator(HGate())), abs=0.01)


@pytest.mark.parametrize("value", [np.diag([1, 0.5]), np.eye(3), "h", None])
def test_what_is_no_channel_has_no_choi_state(value):
    with pytest.raises(qfid.InputError, match="channel"):
        choi_state(value)


@pytest.mark.parametrize(
    "channel", [HGate(), SuperOp(HGate()), Choi(HGate()), depolarizing_error(0.1, 1)]
)
def test_a_bare_channel_points_to_its_choi_state(channel):
    with pytest.raises(qfid.InputError, match="choi_state"):
        qfid.estimate(channel, channel)
