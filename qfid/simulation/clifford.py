"""The stabilisers of the state that a Clifford circuit prepares."""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction, Gate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Clifford, PauliList

_TOLERANCE = 1e-10  # how far an entry of a gate may be from that of a Clifford gate
_CACHED_DECIMALS = 13  # gates that differ only by rounding share an entry in the cache


def stabilisers_of(circuit: QuantumCircuit, system: Sequence[int]) -> PauliList | None:
    """Generators for the state that a circuit of `u` and `cx` gates leaves on `system`.

    It is None unless all the gates are Clifford gates, and that state is pure.
    """
    clifford = _as_clifford(circuit)
    if clifford is None:
        return None
    generators = PauliList(clifford.to_labels(mode="S"))
    others = set(range(circuit.num_qubits)).difference(system)
    for qubit in sorted(others):  # keep the products that leave this qubit alone
        generators = _eliminate(generators, acting=generators.x[:, qubit])
        generators = _eliminate(generators, acting=generators.z[:, qubit])
    if len(generators) < len(system):
        return None
    return PauliList.from_symplectic(
        generators.z[:, system], generators.x[:, system], generators.phase
    )


def _eliminate(generators: PauliList, *, acting: np.ndarray) -> PauliList:
    """Generators for the products with an even number of factors among those marked `acting`."""
    rows = np.flatnonzero(acting)
    if len(rows) == 0:
        return generators
    pivot = int(rows[0])
    generators[rows] = generators[rows].compose(generators[pivot])
    return generators.delete(pivot)


def _as_clifford(circuit: QuantumCircuit) -> Clifford | None:
    """The Clifford operator of a lowered circuit, or None if one of its gates is not Clifford."""
    named = QuantumCircuit(circuit.qubits)
    for instruction in circuit.data:
        if instruction.name == "cx":
            named._append(instruction)
            continue
        if instruction.name != "u":
            return None
        gates = _clifford_gates(instruction.matrix.round(_CACHED_DECIMALS).tobytes())
        if gates is None:
            return None
        for gate in gates:
            named._append(CircuitInstruction(gate, instruction.qubits))
    return Clifford(named)


@lru_cache(maxsize=1024)
def _clifford_gates(entries: bytes) -> list[Gate] | None:
    """Named gates that make a one-qubit unitary up to a phase, or None if it is not Clifford."""
    matrix = np.frombuffer(entries, dtype=complex).reshape(2, 2)
    try:
        clifford = Clifford.from_matrix(matrix)
    except QiskitError:
        return None
    # Qiskit rounds to a few decimals, so it also accepts gates that are only nearly Clifford.
    exact = clifford.to_matrix()
    phase = np.vdot(exact, matrix) / 2
    if abs(matrix - phase * exact).max() >= _TOLERANCE:
        return None
    return [instruction.operation for instruction in clifford.to_circuit().data]
