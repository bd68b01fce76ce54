"""The stabilisers of the state that a Clifford circuit prepares."""

from collections.abc import Sequence
from functools import cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import HGate, SGate
from qiskit.quantum_info import Clifford, PauliList

_TOLERANCE = 1e-10


def stabilisers_of(circuit: QuantumCircuit, system: Sequence[int]) -> PauliList | None:
    """Generators for the state that a circuit of `u` and `cx` gates leaves on `system`.

    None unless all its gates are Clifford gates, and that state is pure.
    """
    plain = QuantumCircuit(circuit.qubits)
    for step in circuit.data:
        if step.name == "cx":
            plain._append(step)
        elif step.name == "u" and (word := _word(step.matrix)) is not None:
            for letter in word:
                getattr(plain, letter)(step.qubits[0])
        else:
            return None
    rows = PauliList(Clifford(plain).to_labels(mode="S"))
    for qubit in sorted(set(range(circuit.num_qubits)) - set(system)):
        for part in ("x", "z"):  # keep the products that leave this qubit alone
            if len(acting := np.flatnonzero(getattr(rows, part)[:, qubit])):
                rows[acting] = rows[acting].compose(rows[int(acting[0])])
                rows = rows.delete(int(acting[0]))
    if len(rows) < len(system):
        return None
    return PauliList.from_symplectic(rows.z[:, system], rows.x[:, system], rows.phase)


def _word(matrix: np.ndarray) -> str | None:
    """The H and S gates that make it, up to a phase."""
    words, matrices = _one_qubit_cliffords()
    overlaps = np.einsum("kij,ij->k", matrices.conj(), matrix) / 2
    best = int(abs(overlaps).argmax())
    return words[best] if abs(matrix - overlaps[best] * matrices[best]).max() < _TOLERANCE else None


@cache
def _one_qubit_cliffords() -> tuple[list[str], np.ndarray]:
    words, matrices = [""], [np.eye(2, dtype=complex)]
    for word, matrix in zip(words, matrices, strict=False):  # both grow as they are read
        for gate in (HGate(), SGate()):
            product = gate.to_matrix() @ matrix
            if all(abs(np.vdot(each, product)) < 1.9 for each in matrices):
                words.append(word + gate.name)
                matrices.append(product)
    return words, np.array(matrices)
