"""A small check of a device, whose answer changes if qubits or phases are mixed up."""

from types import SimpleNamespace

from qiskit import QuantumCircuit
from qiskit.quantum_info import Statevector, state_fidelity

import qfid


def _tilted(angle):
    circuit = QuantumCircuit(2)
    circuit.ry(angle, 0)
    circuit.cx(0, 1)
    circuit.rx(0.9, 1)
    return circuit


def tilted_pair():
    made = _tilted(0.7)
    target = Statevector(_tilted(1.6))
    fidelity = state_fidelity(Statevector(made), target) ** 0.5
    return SimpleNamespace(made=made, target=target, fidelity=fidelity)


def plan_for(backend, **options):
    pair = tilted_pair()
    return qfid.plan(qfid.Prepared(pair.made, backend), pair.target, epsilon=0.15, **options)
