import numpy as np
import pytest
from qiskit.circuit.library import RYGate

import qfid
from qfid.gates.composite import compose
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import grover_phase
from tests.reference import gate_by_gate


@pytest.mark.parametrize("size", [4, 6, 10, 14, 16])
@pytest.mark.parametrize("qubits", [1, 2, 3])
def test_the_register_reads_both_eigenphases_through_any_window(size, qubits):
    angle, window = 0.4, np.random.default_rng(size).normal(size=size)
    window /= np.linalg.norm(window)
    turns = [(RYGate(np.pi - 2 * angle + qubit), [qubit]) for qubit in range(qubits)]
    test = Experiment(compose("test", qubits, turns, counts_as="oracle_calls"), (0,))
    experiment = grover_phase(test, window, bits=5)
    ramps = np.exp(1j * np.outer([np.pi + 2 * angle, np.pi - 2 * angle], np.arange(size)))
    expected = (np.abs(np.fft.fft(window * ramps, 32)) ** 2).mean(axis=0) / 32
    np.testing.assert_allclose(gate_by_gate(experiment), expected, atol=1e-9)
    assert qfid.Resources.of([experiment]).oracle_calls == size - 1
