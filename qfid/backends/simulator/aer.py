"""One call to Aer."""

from collections.abc import Iterable, Mapping
from typing import Any

from qiskit.circuit import CircuitInstruction, Instruction, QuantumCircuit

from qfid.errors import BackendError
from qfid.gates.composite import Part


def run_on_aer(parts: Iterable[Part], width: int, options: Mapping[str, Any]) -> Any:
    """Run operations that Aer knows, ending in one that saves something, and return that."""
    from qiskit_aer import AerSimulator

    circuit = QuantumCircuit(width)
    bits = circuit.qubits
    for operation, qubits in parts:
        circuit._append(CircuitInstruction(operation, [bits[qubit] for qubit in qubits]))
    result = AerSimulator(**options).run(circuit, shots=1).result()
    if not result.success:
        raise BackendError(f"Aer failed: {result.status}")
    (saved,) = result.data().values()
    return saved


def native(name: str, num_qubits: int, *params: Any) -> Instruction:
    """One of Aer's matrix instructions. Qiskit's classes for them check and copy, slowly."""
    return Instruction(name, num_qubits, 0, list(params))
