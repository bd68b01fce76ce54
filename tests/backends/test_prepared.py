"""States as a backend really makes them."""

import json

import numpy as np
import pytest
from qiskit import QuantumCircuit, qasm2, transpile
from qiskit.quantum_info import random_statevector
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, ReadoutError, depolarizing_error
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from qfid.backends.noise import sampling
from qfid.cli import main
from qfid.hardware.instructions import steps
from tests.backends.noisy import ghz, noisy_backend, state_made
from tests.reference import fidelity
from tests.tomography.helpers import ghz_matrix, pauli_counts

MANILA = FakeManilaV2()


def gates(circuit):
    return [(step.name, on, *step.params) for step, on in steps(circuit)]


def twisted():
    circuit = ghz(2)
    circuit.s(1)
    circuit.ry(0.7, 0)
    return circuit


def holds(result, truth):
    return result.interval[0] <= truth <= result.interval[1]


def test_every_circuit_begins_with_the_very_same_gates(monkeypatch):
    ran = []
    sample_bases = sampling.sample_bases

    def recorded(simulator, template, values, **options):
        ran.extend(template.assign_parameters(row) for row in values)
        return sample_bases(simulator, template, values, **options)

    monkeypatch.setattr(sampling, "sample_bases", recorded)
    circuit = ghz(2)
    circuit.cx([0, 0], [1, 1])  # these would cancel
    circuit.delay(160, 1)
    circuit.h([0, 0])  # as would one of these against the basis X
    made = qfid.Prepared(circuit, MANILA, qubits=[4, 3])
    assert (made.system, made.circuit.count_ops()["cx"]) == ((4, 3), 3)
    qfid.estimate(made, circuit, epsilon=0.2, bases="pauli", seed=1)
    own = gates(made.circuit)
    measurements = [sent for sent in ran if "cx" in sent.count_ops()]
    assert len(measurements) >= 9
    for sent in measurements:
        assert gates(sent)[: len(own) + 1] == [*own, ("barrier", (4, 3))]
        assert gates(sent)[-2:] == [("measure", (4,)), ("measure", (3,))]


def test_a_transpiled_circuit_is_left_as_it_is():
    far = QuantumCircuit(3)
    far.h(0)
    far.cx(0, [1, 2])
    ready = transpile(far, MANILA, initial_layout=[4, 0, 2], seed_transpiler=1)
    made = qfid.Prepared(ready, MANILA)
    assert gates(made.circuit) == gates(ready)
    assert list(made.system) == ready.layout.final_index_layout()


@pytest.mark.parametrize("qubits", [None, [0, 4, 2]])
def test_the_system_is_followed_through_routing_and_synthesis(qubits):
    circuit = QuantumCircuit(3)
    circuit.prepare_state(random_statevector(8, seed=1))
    circuit.measure_all()
    made = qfid.Prepared(circuit, MANILA, system=[2, 0], qubits=qubits)
    assert np.allclose(
        state_made(made, AerSimulator()), qfid.Copies(circuit, [2, 0]).density_matrix()
    )


@pytest.mark.parametrize("reference", [twisted(), ghz_matrix(2, 0.3)])
def test_the_real_state_is_set_against_a_reference(reference):
    made = qfid.Prepared(twisted(), backend := noisy_backend(0.15))
    truth = qfid.exact_fidelity(state_made(made, backend), reference)
    result = qfid.estimate(made, reference, epsilon=0.08, seed=1)
    assert holds(result, truth)
    assert np.ptp(result.interval) <= 0.16
    assert (result.states, result.guaranteed) == ("real", True)
    assert "sigma is the reference" in result.assumptions[-1]
    assert result.raw_fidelity != result.fidelity
    assert "readout uncorrected" in str(result)
    assert "ideal" not in "".join(result.notices)


def test_two_backends_go_through_a_preview_and_a_job_file(path):
    backends = noisy_backend(0.02), noisy_backend(0.05, damping=True)
    pair = [qfid.Prepared(twisted(), each) for each in backends]
    plan = qfid.plan(*pair, epsilon=0.1)
    assert plan.preview().jobs == 2
    plan.submit(path, seed=1)
    with pytest.raises(qfid.InputError, match="pass it again"):
        qfid.collect(path)
    result = qfid.collect(path, backend=backends)
    assert holds(result, fidelity(*map(state_made, pair, backends)))
    assert result.interval == plan.run(seed=1).interval


def test_two_corners_of_one_device_share_their_job(tmp_path, capsys):
    qasm2.dump(ghz(2), file := tmp_path / "bell.qasm")
    words = [str(file), str(file), "--rho-on", "fake_manila", "--sigma-on", "fake_manila"]
    words += ["--rho-qubits", "0,1", "--sigma-qubits", "3,4", "--system", "0,1", "--json"]
    assert main(["submit", *words, "--dry-run"]) == 0
    preview = json.loads(capsys.readouterr().out)
    assert (preview["jobs"], preview["qubits"], preview["refusal"]) == (1, [0, 1, 3, 4], None)
    assert preview["qpu_seconds"] > 0


def test_counts_are_set_against_a_device():
    made = qfid.Prepared(ghz(2), backend := noisy_backend(0.05))
    seen = ghz_matrix(2, 0.05, 0.4)
    result = qfid.estimate(pauli_counts(seen, 1000), made, seed=1)
    assert holds(result, fidelity(seen, state_made(made, backend)))
    assert result.interval[0] > 0.8
    assert 0 < result.standard_error < 0.02


def test_noise_in_the_circuit_is_part_of_the_state():
    circuit = QuantumCircuit(1)
    circuit.append(depolarizing_error(0.4, 1), [0])
    assert holds(qfid.estimate(qfid.Prepared(circuit, "aer"), [1, 0], seed=1), 0.8**0.5)


def test_a_dead_readout_ends_in_a_result_that_says_so():
    (model := NoiseModel()).add_all_qubit_readout_error(ReadoutError([[0.5, 0.5], [0.5, 0.5]]))
    made = qfid.Prepared(QuantumCircuit(1), AerSimulator(noise_model=model))
    result = qfid.estimate(made, [1, 0], seed=1)
    assert result.interval == (0, 1)
    assert "can hardly tell 0 from 1" in result.notices[-1]


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda _: qfid.Prepared(np.eye(2) / 2, MANILA), "needs a circuit"),
        (lambda _: qfid.Prepared(ghz(6), MANILA), "does not fit"),
        (lambda _: qfid.Prepared(ghz(2), MANILA, qubits=[0]), "names 1, and the circuit has 2"),
        (lambda _: qfid.Prepared(ghz(2), MANILA, qubits=[0, 5]), "qubit 5"),
        (lambda _: qfid.Prepared(transpile(ghz(2), MANILA), "fake_sherbrooke"), "another backend"),
        (lambda _: qfid.plan(*[qfid.Prepared(ghz(7), None)] * 2), "only with a pure reference"),
        (lambda made: qfid.estimate(made, ghz(2), backend=MANILA), "leave out backend"),
        (lambda made: qfid.estimate(made, ghz(2), twirling=True), "would change the state"),
        (lambda made: qfid.estimate(made, ghz(2), mitigation=False), "raw_fidelity"),
        (lambda made: qfid.estimate(made, ghz(2), bases="adapted"), "leave out bases"),
        (lambda made: qfid.sample_spectrum(made), "Oracle or Copies"),
    ],
)
def test_mistakes_are_named(action, words):
    with pytest.raises(qfid.QfidError, match=words):
        action(qfid.Prepared(ghz(2), MANILA))


def test_the_second_state_of_a_plan_can_be_used_again_alone():
    both = qfid.plan(qfid.Prepared(ghz(2), None), qfid.Prepared(ghz(2), None))
    assert qfid.estimate(both.sigma, ghz(2), seed=1).fidelity > 0.95


def test_the_system_flag_serves_a_device_beside_a_matrix(tmp_path, capsys):
    qasm2.dump(ghz(2), circuit := tmp_path / "bell.qasm")
    np.save(matrix := tmp_path / "mixed.npy", np.eye(2) / 2)
    words = [str(circuit), str(matrix), "--rho-on", "aer", "--system", "0", "--json"]
    assert main(["estimate", *words, "--seed", "1"]) == 0
    assert json.loads(capsys.readouterr().out)["fidelity"] > 0.95


def test_measurements_that_a_transpiler_saw_are_noticed():
    circuit = QuantumCircuit(1, 1)
    circuit.h(0)
    circuit.s(0)
    circuit.measure(0, 0)
    assert "drop phases" not in str(qfid.Prepared(circuit, MANILA).notices)
    ready = transpile(circuit, MANILA, seed_transpiler=1)
    assert "drop phases" in str(qfid.Prepared(ready, MANILA).notices)


@pytest.mark.parametrize(
    ("circuit", "backend", "message"),
    [
        (ghz(2), FakeManilaV2, r"write FakeManilaV2\(\)"),
        (ghz(2), NoiseModel(), "write AerSimulator"),
        (MANILA, ghz(2), "not this FakeManilaV2"),
    ],
)
def test_a_slip_in_the_arguments_is_named(circuit, backend, message):
    with pytest.raises(qfid.InputError, match=message):
        qfid.Prepared(circuit, backend)


def test_exported_circuits_are_on_the_states_own_qubits():
    made = qfid.Prepared(twisted(), MANILA, qubits=[4, 3])
    for circuit in qfid.plan(made, twisted()).circuits():
        assert gates(circuit)[-2:] == [("measure", (4,)), ("measure", (3,))]


def test_a_job_on_aer_is_reopened_by_name(path):
    qfid.plan(qfid.Prepared(twisted(), "aer"), twisted()).submit(path, seed=1)
    result = qfid.collect(path)
    assert result.interval[1] == 1
    assert result.interval[0] >= result.fidelity - 0.05 >= 0.9


@pytest.mark.parametrize("microseconds", [1, 2, 5, 10, 30, 50])
def test_a_delay_of_any_length_is_accepted(microseconds):
    circuit = ghz(2)
    circuit.delay(microseconds, unit="us")
    made = qfid.Prepared(circuit, MANILA)
    lengths = [step.params[0] * MANILA.dt for step in made.circuit if step.name == "delay"]
    assert lengths == pytest.approx([microseconds * 1e-6] * 2, abs=2e-9)


def test_a_qubit_decays_during_its_delay():
    circuit = QuantumCircuit(1)
    circuit.x(0)
    circuit.delay(100, unit="us")
    result = qfid.estimate(qfid.Prepared(circuit, MANILA, qubits=[0]), [0, 1], seed=1)
    assert holds(result, np.exp(-100e-6 / MANILA.qubit_properties(0).t1 / 2))


def test_a_delay_is_never_lost_in_synthesis():
    circuit = QuantumCircuit(1)
    circuit.delay(1, unit="us")
    circuit.unitary([[0, 1j], [1, 0]], [0])
    with pytest.raises(qfid.InputError, match="would lose the delays"):
        qfid.Prepared(circuit, MANILA)


def test_a_delay_in_a_file_keeps_its_length(tmp_path):
    file = tmp_path / "wait.qasm"
    file.write_text('OPENQASM 3; include "stdgates.inc"; qubit q; x q; delay[20us] q;')
    delay = qfid.Prepared(file, MANILA).circuit[-1].operation
    assert (delay.name, delay.duration, delay.unit) == ("delay", 90_000, "dt")


def test_a_loop_is_unrolled_with_its_delays():
    circuit = QuantumCircuit(1)
    circuit.sx(0)
    with circuit.for_loop(range(3)):
        circuit.delay(160, 0)
        circuit.x(0)
    assert qfid.Prepared(circuit, MANILA).circuit.count_ops() == {"delay": 3, "x": 3, "sx": 1}


def test_fixed_shots_still_give_a_useful_interval():
    result = qfid.estimate(qfid.Prepared(ghz(2), MANILA), ghz(2), shots=200, seed=1)
    assert result.interval[0] > 0.75


def test_a_starved_calibration_ends_the_run():
    result = qfid.estimate(qfid.Prepared(ghz(4), MANILA), ghz(4), shots=1000, seed=1)
    assert len(result.rounds) == 2
    assert "fewer shots" in result.notices[-1]


def test_a_circuit_that_is_too_wide_is_told_so():
    with pytest.raises(qfid.RefusedError, match=r"has 100 qubits, and \w+ has only"):
        qfid.Prepared(ghz(100), "aer")
