"""Short circuits for states and isometries, with nothing from Qiskit taken on trust.

Qiskit's routines round gates that are nearly special to the special ones, and its state
preparation can fail outright on tiny amplitudes. Whatever they return is simulated first.
"""

from collections.abc import Iterator

import numpy as np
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
_FEW_AMPLITUDES = 2**12  # Up to this many, it is cheap to try every construction.
_RANDOM_ATTEMPTS = 2


def qubits_for(dimension: int) -> int:
    """The fewest qubits that have at least `dimension` basis states."""
    return (dimension - 1).bit_length()


def nearest_isometry(matrix: np.ndarray) -> np.ndarray:
    """The nearest matrix with orthonormal columns."""
    left, _, right = np.linalg.svd(matrix, full_matrices=False)
    return left @ right


def purification(factor: np.ndarray) -> list[Step]:
    """Steps that purify A A†, for a factor A with orthogonal columns. The system comes first."""
    dimension, rank = factor.shape
    purifier_dimension = 2 ** qubits_for(rank)
    padded = np.pad(factor, [(0, 0), (0, purifier_dimension - rank)])
    remedy = "give the state as a circuit, or lower its rank"
    check_limit(padded.size, limits.MAX_SYNTHESIS, "amplitudes to synthesise", remedy)

    candidates = []
    nearly_square = 2 * purifier_dimension >= dimension
    if rank > 1 and (nearly_square or dimension**2 <= _FEW_AMPLITUDES):
        candidates.append(_by_eigenbasis(factor))
    if not candidates or padded.size <= _FEW_AMPLITUDES:
        candidates.append(preparation(padded.T.ravel()))
    return min(candidates, key=cx_count)


def _by_eigenbasis(factor: np.ndarray) -> list[Step]:
    """Steps that purify the diagonal state with the same spectrum, and then change its basis."""
    weights = np.linalg.norm(factor, axis=0)
    basis = _completed(factor / weights)
    basis = basis * _cheapest_phases(basis)
    return _schmidt_pairs(weights, cut=qubits_for(len(factor))) + isometry(basis)


def preparation(vector: np.ndarray) -> list[Step]:
    """Steps that take |0…0⟩ to the unit `vector`, with its global phase."""
    if len(vector) == 2:
        return cascade(vector)
    candidates = [_by_halves(vector)]
    if np.count_nonzero(vector) <= _FEW_AMPLITUDES:
        candidates.append(cascade(vector))
    return min(candidates, key=cx_count)


def _by_halves(vector: np.ndarray) -> list[Step]:
    """Steps from the Schmidt form across the middle (Plesch and Brukner, arXiv:1003.5760)."""
    width = qubits_for(len(vector))
    cut = (width + 1) // 2
    high_qubits = range(cut, width)
    low_basis, weights, high_rows = np.linalg.svd(vector.reshape(-1, 2**cut).T)
    weights = weights[weights > _NEGLIGIBLE]
    if len(weights) == 1:
        return preparation(low_basis[:, 0]) + moved(preparation(high_rows[0]), high_qubits)
    phases = _cheapest_phases(low_basis)
    low_steps = isometry(low_basis * phases)
    high_steps = isometry(high_rows.T / phases[: len(high_rows)])
    return _schmidt_pairs(weights, cut=cut) + low_steps + moved(high_steps, high_qubits)


def _schmidt_pairs(weights: np.ndarray, *, cut: int) -> list[Step]:
    """Steps that prepare Σ wᵢ |i⟩|i⟩, with the two registers starting at qubits `cut` and 0."""
    pairs = qubits_for(len(weights))
    amplitudes = np.pad(weights, (0, 2**pairs - len(weights)))
    prepare = moved(cascade(amplitudes), range(cut, cut + pairs))
    copy = [Step("cx", (cut + qubit, qubit)) for qubit in range(pairs)]
    return prepare + copy


def _cheapest_phases(unitary: np.ndarray) -> np.ndarray:
    """Phases for the columns of a unitary that make it cost less.

    A two-qubit U of determinant 1 takes two CX, not three, if Tr[U YY Uᵀ YY] is real (Shende,
    Markov and Bullock, quant-ph/0308033). Some factor exp(iθ ZZ) always makes it so.
    """
    if len(unitary) != 4:
        return np.ones(len(unitary))
    yy = Pauli("YY").to_matrix()
    zz_diagonal = np.array([1, -1, -1, 1])
    special = unitary / complex(np.linalg.det(unitary)) ** 0.25
    trace = np.trace(special @ yy @ special.T @ yy)
    if abs(trace.imag) <= _NEGLIGIBLE:
        return np.ones(4)
    trace_with_zz = np.trace((special * zz_diagonal) @ yy @ special.T @ yy)
    angle = np.arctan2(-trace.imag, trace_with_zz.real)
    return np.exp(0.5j * angle * zz_diagonal)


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
    """Unverified decompositions of an isometry, shortest first."""
    dimension, count = columns.shape
    if dimension >= 4 * count:
        yield _decomposed(columns)
    unitary = _completed(columns)
    yield _decomposed(unitary)
    # A random unitary moves both halves away from the special cases that defeat the routine.
    for seed in range(_RANDOM_ATTEMPTS):
        random, _ = np.linalg.qr(_gaussian(dimension, dimension, seed=seed))
        yield _decomposed(random) + _decomposed(unitary @ random.conj().T)


def _decomposed(columns: np.ndarray) -> list[Step]:
    """Qiskit's decomposition. If it gives up there are no steps, which then fail the check."""
    dimension, count = columns.shape
    try:
        if count == dimension:
            circuit = qs_decomposition(columns)
        else:
            circuit = Isometry(columns, num_ancillas_zero=0, num_ancillas_dirty=0).definition
        return list(merged(circuit_steps(circuit, range(circuit.num_qubits))))
    except (QiskitError, ValueError):
        return []


def implements(steps: list[Step], columns: np.ndarray) -> bool:
    """Whether the steps' unitary begins with `columns`. A random input exposes any difference."""
    dimension, count = columns.shape
    probe = _gaussian(count, 1, seed=0)
    probe /= np.linalg.norm(probe)
    padded = np.pad(probe, [(0, dimension - count), (0, 0)])
    error = np.linalg.norm(evolve(padded, steps) - columns @ probe)
    return bool(error < _TOLERANCE)


def _completed(columns: np.ndarray) -> np.ndarray:
    """A unitary that begins with the given orthonormal columns."""
    basis, triangle = np.linalg.qr(columns, mode="complete")
    diagonal = triangle.diagonal()
    basis[:, : len(diagonal)] *= diagonal / abs(diagonal)
    return basis


def _gaussian(rows: int, columns: int, *, seed: int) -> np.ndarray:
    """A matrix of independent complex Gaussian entries."""
    real_and_imaginary = np.random.default_rng(seed).normal(size=(rows, columns, 2))
    return real_and_imaginary @ [1, 1j]
