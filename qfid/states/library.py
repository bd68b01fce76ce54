"""Ready-made oracles."""

import math
from numbers import Integral, Real

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Operator, SparsePauliOp

from qfid import checks, limits
from qfid.compiler.size import check_width
from qfid.errors import InputError
from qfid.messages import check_limit, plain
from qfid.states.state import Definition, Oracle

_DEGENERATE = 1e-12  # a gap between energies, relative to the largest, that is only round-off
_NEGLIGIBLE_WEIGHT = 1e-12  # relative to that of a ground state


def random_state(qubits: int, rank: int, *, seed: int | np.random.Generator | None) -> Oracle:
    """A random complex state of the given rank: part of a Haar-random pure state."""
    _check_qubits(qubits)
    _check_dense(qubits)
    if not isinstance(rank, Integral) or not 1 <= rank <= 2**qubits:
        raise InputError(f"rank must be a whole number from 1 to {2**qubits}, not {plain(rank)}")
    if not isinstance(seed, np.random.Generator | None):
        checks.whole("seed", seed, least=0)
    real_and_imaginary = np.random.default_rng(seed).normal(size=(2**qubits, rank, 2))
    gaussian = real_and_imaginary @ [1, 1j]
    vectors, roots, _ = np.linalg.svd(gaussian, full_matrices=False)
    return Oracle(Definition.of_factor(vectors * roots / np.linalg.norm(roots)))


def dephased_ghz(
    qubits: int, coherence: float, *, rotation: Gate | np.ndarray | None = None
) -> Oracle:
    """The GHZ state with its off-diagonal entries multiplied by `coherence`, from −1 to 1.

    Its eigenvalues are (1 ± coherence)/2. `rotation`, a one-qubit gate or 2×2 unitary, is then
    applied to every system qubit. The circuit is a line: the purifier is its qubit 0, and the
    system follows in order.
    """
    _check_qubits(qubits)
    check_width(qubits + 1)
    if not isinstance(coherence, Real) or not -1 <= coherence <= 1:
        raise InputError(f"coherence must be a number from -1 to 1, not {plain(coherence)}")
    circuit = QuantumCircuit(qubits + 1)
    # The purifier chooses between |+⟩ and |−⟩, which the chain turns into |0…0⟩ ± |1…1⟩.
    circuit.ry(math.acos(coherence), 0)
    circuit.cx(0, 1)
    circuit.h(1)
    for qubit in range(1, qubits):
        circuit.cx(qubit, qubit + 1)
    system = range(1, qubits + 1)
    if rotation is not None:
        circuit.append(_one_qubit_gate(rotation), [system])
    return Oracle(circuit, system)


def _one_qubit_gate(rotation: Gate | np.ndarray) -> Gate:
    refusal = InputError("rotation must be a one-qubit gate or a 2×2 unitary")
    try:
        gate = UnitaryGate(Operator(rotation), num_qubits=1)
    except (QiskitError, TypeError, ValueError) as error:
        raise refusal from error
    if gate.to_matrix().shape != (2, 2):
        raise refusal
    return gate


def thermal_state(hamiltonian: SparsePauliOp, beta: float) -> Oracle:
    """The Gibbs state exp(−βH) / Tr exp(−βH), by diagonalising H.

    β = ∞ gives the even mixture of the ground states.
    """
    if not isinstance(hamiltonian, SparsePauliOp) or hamiltonian.parameters:
        raise InputError("the Hamiltonian must be a SparsePauliOp without unbound parameters")
    if not isinstance(beta, Real) or not beta >= 0:
        raise InputError(f"beta, the inverse temperature, must be 0 or more, not {plain(beta)}")
    _check_qubits(hamiltonian.num_qubits)
    _check_dense(hamiltonian.num_qubits)
    energies, vectors = np.linalg.eigh(_hermitian_matrix(hamiltonian))
    gaps = energies - energies[0]
    excited = gaps > _DEGENERATE * abs(energies).max()
    weights = np.ones(len(gaps))
    weights[excited] = np.exp(-float(beta) * gaps[excited])
    kept = weights > _NEGLIGIBLE_WEIGHT
    factor = vectors[:, kept] * np.sqrt(weights[kept] / weights[kept].sum())
    round_off = math.sqrt(weights[~kept].sum() / weights.sum())
    return Oracle(Definition.of_factor(factor, round_off=round_off))


def _hermitian_matrix(hamiltonian: SparsePauliOp) -> np.ndarray:
    """The Hamiltonian's matrix. It is real if it can be, as that is quicker to diagonalise."""
    matrix = hamiltonian.to_matrix()
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.conj().T)):
        raise InputError("the Hamiltonian is not Hermitian; give it real, finite coefficients")
    return matrix if matrix.imag.any() else matrix.real


def _check_qubits(qubits: int) -> None:
    if not isinstance(qubits, Integral) or qubits < 1:
        raise InputError(f"qubits must be a whole number, 1 or more, not {plain(qubits)}")


def _check_dense(qubits: int) -> None:
    most_qubits = limits.MAX_DIMENSION.bit_length() - 1
    check_limit(qubits, most_qubits, "qubits for a dense matrix", "give the state as a circuit")
