"""Short circuits for states and isometries, with nothing from Qiskit taken on trust.

Qiskit's routines round gates that are nearly special to the special ones, and its state
preparation can fail outright on tiny amplitudes. Whatever they return is simulated first.
"""

from collections.abc import Iterator

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit.library import Isometry
from qiskit.exceptions import QiskitError
from qiskit.quantum_info import Pauli
from qiskit.synthesis import qs_decomposition

from qfid import limits
from qfid.compiler.cascade import cascade
from qfid.errors import RefusedError
from qfid.messages import check_limit
from qfid.simulation.evolution import evolve
from qfid.simulation.steps import Step, circuit_steps, cx_count, merged, moved

_TOLERANCE = 1e-9
_NEGLIGIBLE = 1e-14
_SMALL = 2**12  # Up to this many amplitudes, it is cheap to try every construction.


def qubits_for(dimension: int) -> int:
    return (dimension - 1).bit_length()


def purification(factor: np.ndarray) -> list[Step]:
    """Steps that purify A A†, for a factor A with orthogonal columns. The system comes first."""
    dimension, rank = factor.shape
    padded = np.pad(factor, [(0, 0), (0, 2 ** qubits_for(rank) - rank)])
    remedy = "give the state as a circuit, or lower its rank"
    check_limit(padded.size, limits.MAX_SYNTHESIS, "amplitudes to synthesise", remedy)
    options = []
    square = 2 * padded.shape[1] >= dimension
    if rank > 1 and (square or dimension**2 <= _SMALL):
        weights = np.linalg.norm(factor, axis=0)
        basis, _ = _rephased(_completed(factor / weights))
        options.append(_schmidt_pairs(weights, qubits_for(dimension)) + isometry(basis))
    if not options or padded.size <= _SMALL:
        options.append(preparation(padded.T.ravel()))
    return min(options, key=cx_count)


def preparation(vector: np.ndarray) -> list[Step]:
    """Steps that take |0…0⟩ to the unit `vector`, with its global phase."""
    if len(vector) == 2:
        return cascade(vector)
    options = [_by_halves(vector)]
    if len(vector) <= _SMALL or np.count_nonzero(vector) <= _SMALL:
        options.append(cascade(vector))
    return min(options, key=cx_count)


def _by_halves(vector: np.ndarray) -> list[Step]:
    """The Schmidt form across the middle qubit (Plesch and Brukner, arXiv:1003.5760)."""
    width = qubits_for(len(vector))
    cut = (width + 1) // 2
    upper = range(cut, width)
    low, weights, high = np.linalg.svd(vector.reshape(-1, 2**cut).T)
    weights = weights[weights > _NEGLIGIBLE]
    if len(weights) == 1:
        return preparation(low[:, 0]) + moved(preparation(high[0]), upper)
    low, phases = _rephased(low)
    high = high.T / phases[: len(high)]
    return _schmidt_pairs(weights, cut) + isometry(low) + moved(isometry(high), upper)


def _schmidt_pairs(weights: np.ndarray, cut: int) -> list[Step]:
    """Prepare Σ wᵢ |i⟩|i⟩, with the two registers starting at qubits `cut` and 0."""
    pairs = qubits_for(len(weights))
    amplitudes = np.pad(weights, (0, 2**pairs - len(weights)))
    copy = [Step("cx", (cut + qubit, qubit)) for qubit in range(pairs)]
    return moved(cascade(amplitudes), range(cut, cut + pairs)) + copy


def _rephased(basis: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """A unitary with its columns rephased so that it costs less, and the phases used.

    A two-qubit U of determinant 1 takes two CX, not three, if Tr[U YY Uᵀ YY] is real (Shende,
    Markov and Bullock, quant-ph/0308033). Some factor exp(iθ ZZ) always makes it so.
    """
    phases = np.ones(len(basis))
    if len(basis) == 4:
        yy, zz = Pauli("YY").to_matrix(), np.array([1, -1, -1, 1])
        special = basis / complex(np.linalg.det(basis)) ** 0.25
        plain, turned = (np.trace(special * signs @ yy @ special.T @ yy) for signs in (1, zz))
        if abs(plain.imag) > _NEGLIGIBLE:
            phases = np.exp(0.5j * np.arctan2(-plain.imag, turned.real) * zz)
    return basis * phases, phases


def isometry(columns: np.ndarray) -> list[Step]:
    """Steps whose unitary begins with the given orthonormal columns."""
    if columns.shape == (2, 2):
        return [Step("u", (0,), columns.astype(complex))]
    if columns.shape[1] == 1:
        return preparation(columns[:, 0])
    for steps in _attempts(columns.astype(complex)):
        if implements(steps, columns):
            return steps
    raise RefusedError(
        f"Qiskit could not decompose a unitary of dimension {len(columns)} accurately; "
        "give it as a circuit of gates"
    )


def _attempts(columns: np.ndarray) -> Iterator[list[Step]]:
    dimension, count = columns.shape
    if dimension >= 4 * count:
        yield _decomposed(columns)
    unitary = _completed(columns)
    yield _decomposed(unitary)
    # A random factor moves both halves away from the special cases that defeat the routine.
    for seed in range(2):
        factor, _ = np.linalg.qr(_gaussian(dimension, dimension, seed))
        yield _decomposed(factor) + _decomposed(unitary @ factor.conj().T)


def _decomposed(columns: np.ndarray) -> list[Step]:
    """Qiskit's attempt. No steps if it gives up, which then fails the check like any other."""
    try:
        square = columns.shape[0] == columns.shape[1]
        circuit: QuantumCircuit = (
            qs_decomposition(columns) if square else Isometry(columns, 0, 0).definition
        )
        return list(merged(circuit_steps(circuit, range(circuit.num_qubits))))
    except (QiskitError, ValueError):
        return []


def implements(steps: list[Step], columns: np.ndarray) -> bool:
    """Whether the steps' unitary begins with `columns`. A random input exposes any difference."""
    dimension, count = columns.shape
    probe = _gaussian(count, 1, seed=0)
    probe /= np.linalg.norm(probe)
    result = evolve(np.pad(probe, [(0, dimension - count), (0, 0)]), steps)
    return bool(np.linalg.norm(result - columns @ probe) < _TOLERANCE)


def _completed(columns: np.ndarray) -> np.ndarray:
    """A unitary that begins with the given orthonormal columns."""
    basis, triangle = np.linalg.qr(columns, mode="complete")
    diagonal = triangle.diagonal()
    basis[:, : len(diagonal)] *= diagonal / abs(diagonal)
    return basis


def _gaussian(rows: int, columns: int, seed: int) -> np.ndarray:
    return np.random.default_rng(seed).normal(size=(rows, columns, 2)) @ [1, 1j]
