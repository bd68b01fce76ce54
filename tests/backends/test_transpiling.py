import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector
from qiskit_ibm_runtime.fake_provider import FakeNairobiV2
from qiskit_ibm_runtime.utils.validations import validate_isa_circuits

import qfid
from qfid.backends import transpiling
from qfid.backends.noise import mitigation
from tests.support import first_experiment, fused, pair


@pytest.mark.parametrize("qubits", [1, 2])
def test_routed_circuits_and_their_companions_keep_their_outcomes(qubits):
    target = FakeNairobiV2().target
    experiment = first_experiment(qfid.plan(*pair(qubits), method="uhlmann", epsilon=0.2))
    test = transpiling.transpiled(experiment, target, exact=False)
    translator = transpiling.Translator(target)
    parts = {"test": test} | mitigation.readouts(test, translator)
    parts |= mitigation.folds(test, translator)
    validate_isa_circuits([part.circuit() for part in parts.values()], target)
    ideal = fused(experiment)
    basis = np.eye(len(ideal))
    expected = {"test": ideal, "folded": ideal, "echo": basis[0], "zeros": basis[0]}
    for role, part in parts.items():
        seen = Statevector(part.body).probabilities(part.measured)
        np.testing.assert_allclose(seen, expected.get(role, basis[-1]), atol=1e-4)
    assert parts["folded"].two_qubit_gates == 3 * test.two_qubit_gates


def test_survival_and_duration_come_from_the_calibration_data():
    target, circuit = FakeNairobiV2().target, QuantumCircuit(7)
    circuit.sx([0, 1])
    circuit.cx(0, 1)
    gates = [target["sx"][0,], target["sx"][1,], target["cx"][0, 1]]
    assert transpiling.survival(circuit, target) == pytest.approx(
        np.prod([1 - g.error for g in gates])
    )
    assert transpiling.duration(circuit, target) == pytest.approx(
        gates[0].duration + gates[2].duration
    )
    circuit.cx(0, 6)
    with pytest.raises(qfid.RefusedError, match=r"no cx gate on qubits \(0, 6\)"):
        transpiling.validate(circuit, target)
