"""Preparations that measure, reset, feed forward and post-select."""

import itertools
from functools import reduce

import numpy as np
import pytest
from qiskit import ClassicalRegister, QuantumCircuit, QuantumRegister
from qiskit.circuit.classical import expr
from qiskit.primitives import StatevectorSampler
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.quantum_info import random_unitary
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel, pauli_error

import qfid
from qfid.hardware.instructions import nested_steps
from qfid.states import noisy_state
from tests.service import NAME

ONE = np.eye(2)
X = np.array([[0, 1], [1, 0]])
Z = np.diag([1, -1])
MESSAGE = np.array([np.cos(0.4), np.exp(0.9j) * np.sin(0.4)])
CODEWORD = np.eye(16)[[0, 15]].sum(axis=0) / np.sqrt(2)


def teleportation():
    circuit = QuantumCircuit(3, 2)
    circuit.u(0.8, 0.9, 0, 0)
    circuit.h(1)
    circuit.cx([1, 0], [2, 1])
    circuit.h(0)
    circuit.measure([0, 1], [0, 1])
    with circuit.if_test((1, 1)):
        circuit.x(2)
    with circuit.if_test((0, 1)):
        circuit.z(2)
    return circuit


def misreading(up=0.1, down=0.2):
    """Only the two qubits that are measured in mid-circuit are misread."""
    model = NoiseModel()
    for qubit in (0, 1):
        model.add_readout_error([[1 - up, up], [down, 1 - down]], [qubit])
    model.add_quantum_error(pauli_error([("Z", 0.1), ("I", 0.9)]), "x", [2])
    return model


def teleported(kept=lambda *_: True, up=0.1, down=0.2):
    """The state under `misreading`, from the sixteen ways in which two bits are made and read."""
    chance = np.array([[1 - up, up], [down, 1 - down]])
    total = np.zeros((2, 2), complex)
    for z, x, z_read, x_read in itertools.product((0, 1), repeat=4):
        vector = [ONE, X][x] @ [ONE, Z][z] @ MESSAGE
        vector = [ONE, Z][z_read] @ [ONE, X][x_read] @ vector
        state = np.outer(vector, vector.conj())
        if x_read:
            state = 0.9 * state + 0.1 * Z @ state @ Z
        total += kept(z_read, x_read) * chance[z, z_read] * chance[x, x_read] * state / 4
    return total / total.trace(), total.trace().real


def flagged():
    """The state |00⟩ of the [[4,2,2]] code. Qubit 4 compares the ends of its chain of gates."""
    circuit = QuantumCircuit(5, 5)
    circuit.h(0)
    circuit.cx([0, 1, 2, 3, 0], [1, 2, 3, 4, 4])
    circuit.measure(range(5), range(5))
    return circuit


def flipping(chance=0.15):
    model = NoiseModel()
    model.add_all_qubit_quantum_error(pauli_error([("XI", chance), ("II", 1 - chance)]), "cx")
    return model


def flagged_state(chance=0.15):
    """The kept state under `flipping`, and its share, by matrices on all five qubits."""

    def on(operators):
        return reduce(np.kron, [operators.get(qubit, ONE) for qubit in reversed(range(5))])

    vector = on({0: (X + Z) / np.sqrt(2)})[:, 0]
    state = np.outer(vector, vector)
    for control, target in zip([0, 1, 2, 3, 0], [1, 2, 3, 4, 4], strict=True):
        gate = on({control: (ONE + Z) / 2}) + on({control: (ONE - Z) / 2, target: X})
        state = gate @ state @ gate
        state = (1 - chance) * state + chance * on({target: X}) @ state @ on({target: X})
    kept = state[:16, :16]
    return kept / kept.trace(), kept.trace()


def heralded(chance):
    """Qubit 0 is 1 when the herald fires, and otherwise 0."""
    circuit = QuantumCircuit(2, 1)
    circuit.ry(2 * np.arcsin(np.sqrt(chance)), 1)
    circuit.cx(1, 0)
    circuit.measure(1, 0)
    return circuit


def assert_holds(result, state, vector):
    truth = np.sqrt((vector.conj() @ state @ vector).real)
    assert result.interval[0] <= truth + 1e-9
    assert truth - 1e-9 <= result.interval[1] <= result.interval[0] + 2 * result.epsilon


@pytest.mark.parametrize("bases", [{}, {"bases": "pauli"}])
def test_teleportation_with_misread_bits(bases):
    made = qfid.Prepared(teleportation(), AerSimulator(noise_model=misreading()), system=[2])
    result = qfid.estimate(made, MESSAGE, epsilon=0.04, seed=1, **bases)
    assert_holds(result, teleported()[0], MESSAGE)
    assert result.interval[1] < 0.99
    assert result.acceptance is None
    assert result.resources.two_qubit_gates == 2


def test_a_flagged_codeword_goes_through_a_job_file(path):
    backend = AerSimulator(noise_model=flipping())
    made = qfid.Prepared(flagged(), backend, system=range(4), postselect={4: 0})
    assert made.circuit.count_ops()["measure"] == 1
    qfid.plan(made, CODEWORD, epsilon=0.03).submit(path, seed=1)
    result = qfid.collect(path, backend=backend)
    state, acceptance = flagged_state()
    assert_holds(result, state, CODEWORD)
    assert result.interval[0] > 0.85**1.5  # F without post-selection
    assert result.acceptance == pytest.approx(acceptance, abs=0.02)
    assert result.resources.shots == sum(sum(counts.values()) for counts in result.counts)
    assert "shots that are kept, in which bit 4 is 0" in result.assumptions[0]


@pytest.mark.parametrize("bases", [{}, {"bases": "pauli"}])
def test_later_rounds_make_up_for_a_rare_herald(bases):
    made = qfid.Prepared(heralded(0.01), "aer", system=[0], postselect={0: 1})
    result = qfid.estimate(made, [0.6, 0.8], seed=1, **bases)
    assert_holds(result, np.diag([0, 1]), np.array([0.6, 0.8]))
    assert result.acceptance == pytest.approx(0.01, rel=0.1)
    calibration = [sum(own.values()) for own in result.counts if len(next(iter(own))) == 1]
    assert sum(calibration) < result.resources.shots / 10


@pytest.mark.parametrize("bases", [{}, {"bases": "pauli"}])
def test_a_basis_may_keep_no_shot(bases):
    circuit = QuantumCircuit(3, 1).compose(heralded(0.5), [0, 1])
    made = qfid.Prepared(circuit, "aer", system=[0, 2], postselect={0: 1})
    plan = qfid.plan(made, [0, 0.8, 0.6, 0], **bases)
    circuits = plan.circuits()
    answer = AerSimulator().run(circuits, shots=1000, seed_simulator=1).result()
    counts = answer.get_counts()
    counts[0] = {"000": 1000}
    result = plan.result_from_counts(counts)
    assert result.interval[0] <= 0.8 <= result.interval[1]
    assert 0.2 < result.acceptance < 0.5


def test_a_herald_that_never_fires_is_refused_after_one_small_round(service):
    made = qfid.Prepared(heralded(0), NAME, system=[0], postselect={0: 1})
    plan = qfid.plan(made, [0, 1], epsilon=0.01)
    with pytest.raises(qfid.RefusedError, match="the herald of rho never fired"):
        plan.run(seed=1)
    first_round = sum(circuit.metadata["shots"] for circuit in plan.circuits())
    assert sum(job.shots for job in service.jobs) == first_round < 5000


def test_feed_forward_is_posted_as_it_is_in_every_round(service, path):
    made = qfid.Prepared(teleportation(), NAME, system=[2], qubits=[0, 2, 4], postselect={0: 1})
    qfid.plan(made, MESSAGE, epsilon=0.02).submit(path, seed=1)
    result = qfid.collect(path, wait=True)
    assert result.interval[0] > 0.95
    assert result.acceptance == pytest.approx(0.5, abs=0.05)

    def gates(circuit):
        listed = nested_steps(circuit)
        return [(step.name, on, step.is_standard_gate() and step.params) for step, on in listed]

    own = gates(made.circuit)
    posted = [each for job in service.jobs for each in job.circuits if "cx" in each.count_ops()]
    assert len(posted) > 1
    assert all(gates(each)[: len(own)] == own for each in posted)


def test_registers_expressions_loops_and_resets_survive_a_job_file(path):
    qubits = QuantumRegister(3)
    bits = ClassicalRegister(2)
    circuit = QuantumCircuit(qubits, bits)
    circuit.h([0, 1])
    circuit.cx([0, 1], 2)
    circuit.measure([0, 1], bits)
    with circuit.if_test(expr.bit_xor(bits[0], bits[1])):
        circuit.x(2)
    with circuit.if_test((bits, 2)) as otherwise:
        circuit.x(1)
    with otherwise, circuit.if_test((bits[1], 1)):
        circuit.x(1)
    circuit.reset(0)
    with circuit.for_loop(range(2)):
        circuit.ry(0.3, 0)
    turn = random_unitary(4, seed=1)
    circuit.unitary(turn, [1, 2])
    qfid.plan(
        qfid.Prepared(circuit, "aer"), np.kron(turn.data[:, 0], [np.cos(0.3), np.sin(0.3)])
    ).submit(path, seed=1)
    assert qfid.collect(path).interval[0] > 0.93


def test_feed_forward_is_read_from_openqasm(tmp_path):
    file = tmp_path / "copy.qasm"
    file.write_text(
        'OPENQASM 3; include "stdgates.inc"; qubit[2] q; bit m; h q[0]; cx q[0], q[1];'
        "m = measure q[0]; if (m) { ry(-pi/2) q[1]; } else { h q[1]; }"
    )
    assert (
        qfid.estimate(qfid.Prepared(file, "aer", system=[1]), [1, 1] / np.sqrt(2), seed=1).fidelity
        > 0.99
    )


def test_noisy_state_takes_feed_forward_and_post_selection():
    whole = noisy_state(teleportation(), misreading(), system=[2])
    assert np.allclose(whole.density_matrix(), teleported()[0])
    kept = noisy_state(teleportation(), misreading(), system=[2], postselect={0: 0, 1: 1})
    assert np.allclose(kept.density_matrix(), teleported(lambda z, x: (z, x) == (0, 1))[0])
    code = noisy_state(flagged(), flipping(), system=range(4), postselect={4: 0})
    assert np.allclose(code.density_matrix(), flagged_state()[0])
    with pytest.raises(qfid.RefusedError, match="never fires"):
        noisy_state(heralded(0), NoiseModel(), system=[0], postselect={0: 1})


def measuring_early():
    circuit = heralded(0.5)
    circuit.x(1)
    return circuit


def without_resets():
    backend = GenericBackendV2(2, seed=1)
    backend._target = Target.from_configuration(["rz", "sx", "cx", "measure"], 2)
    return backend


@pytest.mark.parametrize(
    ("action", "words"),
    [
        (lambda: qfid.Prepared(teleportation(), GenericBackendV2(3, seed=1)), "act on the outcome"),
        (lambda: qfid.Prepared(measuring_early(), without_resets()), "measure in mid-circuit"),
        (
            lambda: qfid.estimate(
                qfid.Prepared(measuring_early(), StatevectorSampler()), [1, 0, 0, 0]
            ),
            "measure in mid-circuit",
        ),
        (lambda: qfid.Prepared(flagged(), "aer", postselect={4: 0}), "name the other qubits"),
        (lambda: qfid.Prepared(flagged(), "aer", postselect={5: 0}), "has 5 classical bits"),
        (lambda: qfid.Prepared(flagged(), "aer", postselect={4: 2}), "0 or 1"),
        (lambda: qfid.Prepared(flagged(), "aer", postselect=[4]), "must map"),
        (lambda: qfid.Prepared(QuantumCircuit(1, 1), "aer", postselect={0: 0}), "nothing is meas"),
    ],
)
def test_what_cannot_run_is_named(action, words):
    with pytest.raises(qfid.QfidError, match=words):
        action()
