"""Ready-made oracles."""

import math
from collections.abc import Sequence
from numbers import Integral, Real
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate, Instruction
from qiskit.circuit.library import UnitaryGate
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Kraus, Operator, SparsePauliOp

from qfid import checks, limits
from qfid.compiler.size import check_channel, check_width
from qfid.compiler.wires import locate
from qfid.errors import InputError
from qfid.messages import check_limit, counted, plain
from qfid.states.state import Oracle


def random_state(qubits: int, rank: int, *, seed: int | np.random.Generator | None) -> Oracle:
    """A random complex state of the given rank: part of a Haar-random pure state."""
    _check_qubits(qubits)
    _check_dense(qubits)
    if not isinstance(rank, Integral) or not 1 <= rank <= 2**qubits:
        raise InputError(f"rank must be a whole number from 1 to {2**qubits}, not {plain(rank)}")
    if not isinstance(seed, np.random.Generator | None):
        checks.whole("seed", seed, least=0)
    gaussian = np.random.default_rng(seed).normal(size=(2**qubits, rank, 2)) @ [1, 1j]
    vectors, roots, _ = np.linalg.svd(gaussian, full_matrices=False)
    return Oracle._from_factor(vectors * roots / np.linalg.norm(roots), [])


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
    if rotation is not None:
        try:
            gate = UnitaryGate(Operator(rotation), num_qubits=1)
            if gate.to_matrix().shape != (2, 2):
                raise ValueError
        except (QiskitError, TypeError, ValueError) as error:
            raise InputError("rotation must be a one-qubit gate or a 2×2 unitary") from error
        circuit.append(gate, [range(1, qubits + 1)])
    return Oracle(circuit, range(1, qubits + 1))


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
    matrix = hamiltonian.to_matrix()
    if not (np.isfinite(matrix).all() and np.allclose(matrix, matrix.conj().T)):
        raise InputError("the Hamiltonian is not Hermitian; give it real, finite coefficients")
    energies, vectors = np.linalg.eigh(matrix if matrix.imag.any() else matrix.real)
    gaps = energies - energies[0]
    excited = gaps > 1e-12 * abs(energies).max()  # Round-off must not split the ground states.
    weights = np.ones(len(gaps))
    weights[excited] = np.exp(-float(beta) * gaps[excited])
    kept = weights > 1e-12
    return Oracle._from_factor(vectors[:, kept] * np.sqrt(weights[kept] / weights[kept].sum()), [])


def noisy_state(
    circuit: QuantumCircuit, channel: Any, qubits: Sequence[int] | None = None
) -> Oracle:
    """The state of all the circuit's qubits after a channel, whose environment is the purifier.

    Args:
        circuit: Final measurements are ignored.
        channel: A Qiskit channel such as `Kraus`, an Aer `QuantumError`, or Kraus matrices.
        qubits: Where it acts; by default, everywhere. A one-qubit channel acts on each of them
            independently, and a wider one on all of them together.
    """
    if not isinstance(circuit, QuantumCircuit):
        raise InputError(f"expected a QuantumCircuit, not a {plain(type(circuit).__name__)}")
    check_channel(getattr(channel, "num_qubits", None) or 0)
    try:
        kraus = Kraus(channel)
    except (QiskitError, TypeError, ValueError) as error:
        raise InputError(f"this is not a quantum channel: {plain(error, 200)}") from error
    if not kraus.num_qubits or not kraus.is_cptp():
        raise InputError("the channel must act on qubits, and be completely positive with trace 1")
    targets, _ = locate(circuit, qubits)
    if kraus.num_qubits not in (1, len(targets)):
        raise InputError(
            f"the channel acts on {kraus.num_qubits} qubits, but is given "
            f"{counted(len(targets), 'qubit')}; name its own with qubits=[...]"
        )
    noisy = circuit.remove_final_measurements(inplace=False)
    noise = Instruction("kraus", kraus.num_qubits, 0, kraus.data)
    for group in [[target] for target in targets] if kraus.num_qubits == 1 else [targets]:
        noisy.append(noise, group)
    return Oracle(noisy, range(len(locate(circuit, None)[0])))


def _check_qubits(qubits: int) -> None:
    if not isinstance(qubits, Integral) or qubits < 1:
        raise InputError(f"qubits must be a whole number, 1 or more, not {plain(qubits)}")


def _check_dense(qubits: int) -> None:
    most = limits.MAX_DIMENSION.bit_length() - 1
    check_limit(qubits, most, "qubits for a dense matrix", "give the state as a circuit")
