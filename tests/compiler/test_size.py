import pytest
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction
from qiskit.circuit.library import HGate, QFTGate

from qfid import limits
from qfid.errors import RefusedError
from qfid.states import Oracle


def nested(depth, uses):
    gate = HGate()
    for level in range(depth):
        body = QuantumCircuit(1)
        for _ in range(uses):
            body.append(gate, [0], copy=False)
        gate = Gate(f"level{level}", 1, [])
        gate.definition = body
    return gate


def circular():
    gate, body = Gate("itself", 1, []), QuantumCircuit(1)
    body.append(gate, [0], copy=False)
    gate.definition = body
    return gate


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: nested(40, 2), "gates"),
        (lambda: nested(100, 1), "nesting"),
        (circular, "nesting"),
        (lambda: HGate().power(10**12, annotated=True), "gates"),
        (lambda: QFTGate(5000), "gates"),
        (lambda: Instruction("kraus", 9, 0, []), "noise channel"),
        (lambda: Gate("wide", limits.MAX_QUBITS + 1, []), "qubits"),
    ],
)
def test_refusals(make, message):
    operation = make()
    circuit = QuantumCircuit(operation.num_qubits)
    circuit.append(operation, circuit.qubits, copy=False)
    with pytest.raises(RefusedError, match=message):
        Oracle(circuit)


def test_nested_loops_multiply():
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(10**4)), circuit.for_loop(range(10**4)):
        pass
    with pytest.raises(RefusedError, match="gates"):
        Oracle(circuit)


def test_nesting_within_the_limits_is_expanded():
    circuit = QuantumCircuit(1)
    circuit.append(nested(limits.MAX_NESTING - 1, 1), [0], copy=False)
    assert Oracle(circuit).circuit.size() == 1


def test_added_qubits_count(monkeypatch):
    monkeypatch.setattr(limits, "MAX_QUBITS", 10)
    circuit = QuantumCircuit(1)
    with circuit.for_loop(range(20)):
        circuit.h(0)
        circuit.reset(0)
    with pytest.raises(RefusedError, match="qubits"):
        Oracle(circuit)
