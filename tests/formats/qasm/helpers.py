import numpy as np
from qiskit.quantum_info import Operator

from qfid.formats.circuits import read_qasm
from qfid.states import Oracle

V2 = 'OPENQASM 2.0;\ninclude "qelib1.inc";\n'
V3 = 'OPENQASM 3.0;\ninclude "stdgates.inc";\n'

X, Y, Z = np.array([[[0, 1], [1, 0]], [[0, -1j], [1j, 0]], [[1, 0], [0, -1]]])


def density(text, system=None):
    return Oracle(read_qasm(text)[0], system).density_matrix()


def unitary(text):
    return Operator(Oracle(read_qasm(text)[0]).circuit).data


def ones(text):
    """The qubits that a program certainly leaves in |1⟩, the others being in |0⟩."""
    (index,) = np.flatnonzero(density(text).diagonal().real > 1e-9)
    return [qubit for qubit in range(64) if int(index) >> qubit & 1]


def spec_u(theta, phi, lam):
    """U as the OpenQASM 3 specification gives it."""
    plus = 1 + np.exp(1j * theta)
    minus = 1 - np.exp(1j * theta)
    first = np.exp(1j * phi)
    second = np.exp(1j * lam)
    return np.array([[plus, -1j * second * minus], [1j * first * minus, first * second * plus]]) / 2
