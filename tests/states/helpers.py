"""States and an independent simulator for the tests of the input layer."""

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import IfElseOp
from qiskit.quantum_info import DensityMatrix, Kraus, Operator, Statevector, random_unitary

A = np.array([[0.7, 0.2 - 0.1j], [0.2 + 0.1j, 0.3]])
B = np.array([[0.4, 0.1j], [-0.1j, 0.6]])
F_AB = 0.907561


def scrambled(qubits, seed, clbits=0):
    """A circuit that prepares a complex, entangled state from standard gates."""
    rng = np.random.default_rng(seed)
    circuit = QuantumCircuit(qubits, clbits) if clbits else QuantumCircuit(qubits)
    for layer in range(3):
        for qubit in range(qubits):
            circuit.u(*rng.uniform(0, 6, 3), qubit)
        for qubit in range(layer % 2, qubits - 1, 2):
            circuit.cx(qubit, qubit + 1)
    return circuit


def unitary(qubits, seed):
    return random_unitary(2**qubits, seed=seed).data


def reduced(matrix, system):
    """The partial trace, with `system` least significant first."""
    width = len(matrix).bit_length() - 1
    rows = list(range(width))[::-1]
    columns = [qubit + width if qubit in system else qubit for qubit in rows]
    output = [*system[::-1], *(qubit + width for qubit in system[::-1])]
    tensor = np.einsum(matrix.reshape((2,) * 2 * width), rows + columns, output)
    return tensor.reshape(2 ** len(system), -1)


def prepared(state):
    """The density matrix that a state's circuit leaves on its system, according to Qiskit."""
    circuit = state.circuit
    if circuit.count_ops().keys() <= {"u", "cx"}:
        width = circuit.num_qubits
        axes = [width - 1 - qubit for qubit in (*state.system[::-1], *state.purifier)]
        amplitudes = Statevector(circuit).data.reshape((2,) * width).transpose(axes)
        amplitudes = amplitudes.reshape(2**state.num_qubits, -1)
        return amplitudes @ amplitudes.conj().T
    return reduced(DensityMatrix(circuit).data, list(state.system))


def averaged(circuit):
    """The density matrix after a dynamic circuit, summed over all its outcomes."""
    start = [(DensityMatrix.from_int(0, 2**circuit.num_qubits), {})]
    return sum(state.data for state, _ in _run(circuit, circuit, start))


def _run(block, whole, branches):
    for instruction in block.data:
        operation = instruction.operation
        qubits = [whole.find_bit(qubit).index for qubit in instruction.qubits]
        following = []
        for state, bits in branches:
            if operation.name == "measure":
                for value in (0, 1):
                    projected = state.evolve(Operator(np.diag([1 - value, value])), qubits)
                    following.append((projected, bits | {instruction.clbits[0]: value}))
            elif isinstance(operation, IfElseOp):
                target, wanted = operation.condition
                register = target if hasattr(target, "size") else [target]
                value = sum(bits.get(bit, 0) << place for place, bit in enumerate(register))
                body = operation.params[0 if value == wanted else 1]
                following += [(state, bits)] if body is None else _run(body, whole, [(state, bits)])
            else:
                channel = Kraus(operation.params) if operation.name == "kraus" else operation
                following.append((state.evolve(channel, qubits), bits))
        branches = following
    return branches
