import math

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate, HGate, SdgGate
from qiskit.quantum_info import DensityMatrix, Statevector
from qiskit_aer.noise import amplitude_damping_error, depolarizing_error

import qfid
from qfid.backends.simulator import Simulator, reduced
from qfid.gates.composite import compose
from qfid.gates.experiment import Experiment
from qfid.gates.overlap_tests import swap_test, uncompute_test
from qfid.gates.preparation import preparation
from qfid.simulation.reduction import Reduction
from qfid.states import random_state
from tests.reference import gate_by_gate
from tests.support import fused

BASIS = compose("basis", 3, [*preparation(random_state(3, 1, seed=5)).parts] * 6)
TAILS = [
    [],
    [(HGate(), [2]), (CXGate(), [2, 0])],
    [(BASIS, [1, 2, 0]), (compose("y", 1, [(SdgGate(), [0]), (HGate(), [0])]), [1])],
    [(BASIS, [0, 1, 2]), (BASIS.inverse(), [2, 1, 0]), (HGate(), [0])],
]


def ladder(width, noisy):
    circuit = QuantumCircuit(width)
    for qubit in range(width):
        circuit.u(1 + qubit, 2, 3, qubit)
        if qubit:
            circuit.cx(qubit - 1, qubit)
        if noisy:
            circuit.append(
                (depolarizing_error(0.1, 1), amplitude_damping_error(0.2))[qubit % 2], [qubit]
            )
    return circuit


def measurements(state, measured=(0, 1, 2), shots=10**18):
    prepare = preparation(state)
    head = (prepare, range(prepare.num_qubits))
    operations = (compose("basis", prepare.num_qubits, [head, *tail]) for tail in TAILS)
    return [Experiment(operation, measured, shots) for operation in operations]


@pytest.mark.parametrize("kind", [qfid.Oracle, qfid.Copies])
@pytest.mark.parametrize("measured", [(0, 1, 2), (2, 0, 1)])
def test_shared_states_equal_the_gates_one_by_one(kind, measured):
    for experiment in measurements(kind(ladder(4, noisy=True), [3, 0, 1]), measured):
        assert reduced.is_local(experiment)
        np.testing.assert_allclose(fused(experiment), gate_by_gate(experiment), atol=1e-14)


def test_a_preparation_is_simulated_once_for_all_rounds(monkeypatch):
    calls, factor = [], Reduction.factor
    monkeypatch.setattr(Reduction, "factor", lambda self: calls.append(self) or factor(self))
    state, simulator = qfid.Oracle(ladder(30, noisy=True), [27, 28, 29]), Simulator(seed=1)
    for _ in range(2):
        assert {sum(counts.values()) for counts in simulator.run(measurements(state))} == {10**18}
    assert len(calls) == 1
    alone = [simulator.seconds(experiment) for experiment in measurements(state)]
    assert max(alone) < simulator.seconds(*measurements(state)) < sum(alone) / 2


def test_overlap_tests_of_states_too_wide_with_their_purifiers():
    pure, noisy = ladder(8, noisy=False), ladder(8, noisy=True)
    overlap = Statevector(pure).data.conj() @ DensityMatrix(noisy).data @ Statevector(pure).data
    uncomputed = fused(uncompute_test(qfid.Oracle(pure), qfid.Oracle(noisy)))[0]
    swapped = fused(swap_test(qfid.Copies(pure), qfid.Copies(noisy)))[0]
    assert [uncomputed, 2 * swapped - 1] == pytest.approx([overlap.real] * 2, abs=1e-13)


def test_what_no_engine_holds_takes_for_ever():
    state = qfid.Copies(ladder(40, noisy=True))
    experiment = uncompute_test(qfid.Oracle(ladder(40, noisy=False)), state)
    assert Simulator().seconds(experiment) == math.inf


def test_a_round_that_is_too_long_is_refused_before_it_starts(monkeypatch):
    monkeypatch.setattr(Reduction, "factor", None)
    experiments = measurements(random_state(3, 2, seed=1))
    simulator = Simulator(time_limit=2 * Simulator().seconds(*experiments))
    with pytest.raises(qfid.RefusedError, match=r"400 circuits would take.*time_limit=\d"):
        simulator.run(experiments * 100)
