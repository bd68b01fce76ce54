"""The gates that turn a basis into the computational one, so that it can be measured."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from qiskit.circuit.library import CXGate, HGate, SdgGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qfid.compiler.synthesis import isometry, qubits_for
from qfid.gates.composite import Composite, Part, compose
from qfid.simulation.steps import assemble

_TURNS = {"I": (), "Z": (), "X": (HGate(),), "Y": (SdgGate(), HGate())}


@dataclass(frozen=True, eq=False)
class TurnTable:
    """The one-qubit gates from which a family of bases is made.

    Attributes:
        gates: By qubit and choice, the 2×2 matrix that is applied before that qubit is read.
    """

    gates: np.ndarray

    @cached_property
    def angles(self) -> np.ndarray:
        """By qubit and choice, the three angles of the `u` gate that makes the matrix."""
        decomposer = OneQubitEulerDecomposer("U")
        return np.array([[decomposer.angles(gate) for gate in row] for row in self.gates])


@dataclass(frozen=True)
class Basis:
    """A basis of one qubit each. Such bases differ only in angles, so they can share a circuit.

    Attributes:
        name: That of the circuit which measures in it.
        choices: For each measured qubit, the index of its gate in the table.
    """

    name: str
    table: TurnTable
    choices: bytes

    @property
    def angles(self) -> np.ndarray:
        """For each measured qubit, the three angles of its `u` gate."""
        return self.table.angles[np.arange(len(self.choices)), list(self.choices)]


def pauli_basis(label: str) -> list[Part]:
    """The gates for a letter on each qubit, in Qiskit's order. A bit 0 then means +1."""
    return [(gate, (qubit,)) for qubit, letter in enumerate(label[::-1]) for gate in _TURNS[letter]]


def pair_basis(mask: int, *, imaginary: bool) -> list[Part]:
    """The gates for the real or imaginary mixtures of |i⟩ and |i ⊕ mask⟩.

    The highest qubit of the mask reads the sign, and the others read the lesser of the two.
    """
    top = mask.bit_length() - 1
    gather: list[Part] = [(CXGate(), (top, qubit)) for qubit in range(top) if mask >> qubit & 1]
    return gather + [(gate, (top,)) for gate in _TURNS["Y" if imaginary else "X"]]


def basis_change(name: str, vectors: np.ndarray) -> Composite:
    """The gate that takes column i of a unitary matrix to |i⟩."""
    circuit = assemble(isometry(vectors.conj().T), qubits_for(len(vectors)))
    index = {qubit: place for place, qubit in enumerate(circuit.qubits)}
    parts = [(step.operation, [index[qubit] for qubit in step.qubits]) for step in circuit]
    return compose(name, circuit.num_qubits, parts)
