"""Check, repair and factor a density matrix or state vector."""

import warnings
from collections.abc import Mapping
from decimal import ROUND_CEILING, Context
from typing import Any, NamedTuple

import numpy as np
from qiskit.circuit import Instruction
from qiskit.quantum_info.operators.channel.quantum_channel import QuantumChannel

from qfid import checks
from qfid.compiler.synthesis import qubits_for
from qfid.compiler.wires import System, system_indices
from qfid.errors import InputError, QfidWarning
from qfid.formats.qudits import from_qobj, is_qobj
from qfid.formats.shapes import ROUND_OFF, ROUNDING, check_shape
from qfid.messages import counted, plain
from qfid.simulation.evolution import partial_trace
from qfid.tomography.algebra import nearest_distribution

_DOUBLE_PRECISION = float(np.finfo(float).eps)
_ZERO_EIGENVALUE = 1e-12
_ZERO_DISTANCE = 1e-13
_NOTICEABLE_SHIFT = 3e-4  # of F
_HUGE = 1e100  # Entries between these two can be squared and summed safely.
_TINY = 1e-100
_REPAIR = "repair=True (--repair)"

# Round-off that made eigenvalues negative has made others positive, by about as much. These say
# how many times as much is still put down to round-off: for one eigenvalue, and for their sum.
_MIRRORED_EIGENVALUE = 2
_MIRRORED_SUM = 8


class Factored(NamedTuple):
    """A state A A†, as its factor A.

    Attributes:
        factor: Its columns are the eigenvectors times the roots of their non-zero eigenvalues,
            largest first, and its rows are padded to a power of two.
        notices: What was done to get it.
        round_off: How far F can have moved because faint eigenvalues were counted as zero.
    """

    factor: np.ndarray
    notices: list[str]
    round_off: float


class _Repair(NamedTuple):
    """How far a repair moved the input, in Frobenius norm, and how far that can move F."""

    distance: float
    shift: float


class _Decomposition(NamedTuple):
    """A factor, any repair that it took, and how far leaving out faint eigenvalues can move F."""

    factor: np.ndarray
    repair: _Repair | None
    round_off: float


def factorise(
    value: Any, *, system: System = None, repair: bool = False, subject: str = "the input"
) -> Factored:
    """The state that a matrix or vector describes, reduced to the qubits `system`."""
    checks.instance("repair", repair, bool, np.bool_)
    array, precision = _as_array(value)
    notices = []
    if array.ndim == 1:
        decomposition = _decompose_vector(array, repair=repair)
        notices.append(f"a vector of {len(array):,} amplitudes, read as a pure state")
    else:
        decomposition = _decompose_matrix(array, precision=precision, repair=repair)
    if decomposition.repair is not None:
        notice = (
            f"repaired {subject} to the nearest state, which moved it by "
            f"{decomposition.repair.distance:.2g} and can move F by up to "
            f"{_rounded_up(decomposition.repair.shift)}"
        )
        notices.append(notice)
        warnings.warn(notice, QfidWarning, stacklevel=3)

    factor = decomposition.factor
    round_off = decomposition.round_off
    dimension = len(factor)
    qubits = qubits_for(dimension)
    if dimension < 2**qubits:
        if system is not None:
            raise InputError(
                f"a state of dimension {dimension} is not made of qubits, so none can be "
                "named as its system; take the partial trace yourself"
            )
        factor = np.pad(factor, [(0, 2**qubits - dimension), (0, 0)])
        notices.append(f"dimension {dimension} padded with zeros to {counted(qubits, 'qubit')}")
    if system is not None:
        kept = system_indices(system, qubits)
        reduced = _reduce(factor, kept, precision=precision)
        factor = reduced.factor
        round_off += reduced.round_off
        notices.append(f"reduced to qubits {list(kept)} of {qubits} by a partial trace")
    if round_off > _NOTICEABLE_SHIFT:
        notices.append(
            "eigenvalues within the matrix's round-off count as zero, which can move F by up to "
            f"{_rounded_up(round_off)}; an estimate's interval allows for that"
        )
    return Factored(factor / np.linalg.norm(factor), notices, round_off)


def _reduce(factor: np.ndarray, kept: tuple[int, ...], *, precision: float) -> _Decomposition:
    """The state of the kept qubits, without its faint eigenvalues."""
    vectors, roots, _ = np.linalg.svd(partial_trace(factor, kept), full_matrices=False)
    faint = roots**2 <= max(_ZERO_EIGENVALUE, precision**2)
    above_solver_noise = roots > len(roots) * _DOUBLE_PRECISION
    round_off = float(np.linalg.norm(roots[faint & above_solver_noise]))
    return _Decomposition((vectors * roots)[:, ~faint], repair=None, round_off=round_off)


def _as_array(value: Any) -> tuple[np.ndarray, float]:
    """A finite vector or square matrix in double precision, and the precision that it came in."""
    _refuse_other_kinds(value)
    if is_qobj(value):
        value = from_qobj(value)
    if hasattr(value, "shape"):
        check_shape(tuple(value.shape))  # Before a sparse matrix is made dense.
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        given = np.asarray(value)
        if given.ndim == 0 or given.dtype.kind not in "biufcO":
            raise TypeError
        check_shape(given.shape)
        array = given.astype(complex).squeeze()
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"cannot read this {plain(type(value).__name__)} as a state; give a density matrix "
            "or state vector of numbers, in rows of equal length"
        ) from None
    bad_entries = np.argwhere(~(abs(array) < _HUGE))  # A NaN fails every comparison.
    if bad_entries.size:
        raise InputError(
            f"entry {bad_entries[0].tolist()} is NaN, infinite or huge; a state's entries are at "
            "most 1 in size, so check the step that produced it"
        )
    if not array.imag.any():
        array = array.real
    is_floating = given.dtype.kind in "fc"
    precision = float(np.finfo(given.dtype).eps) if is_floating else _DOUBLE_PRECISION
    return array, precision


def _refuse_other_kinds(value: Any) -> None:
    """Refuse, with advice, a channel or a dictionary that was given as a state."""
    if isinstance(value, QuantumChannel | Instruction) or hasattr(value, "to_quantumchannel"):
        raise InputError(
            f"this {plain(type(value).__name__)} is a gate or channel, not a state; to compare two "
            "of them, give qfid.states.choi_state(channel) for each, and result.squared is their "
            "process fidelity"
        )
    if isinstance(value, Mapping) and not hasattr(value, "shape"):  # not SciPy's sparse dictionary
        raise InputError(
            "a dictionary must name the Pauli basis of each set of counts, as in "
            "{'ZZ': {'00': 12, '11': 9}, 'XX': …}"
        )


def _decompose_vector(vector: np.ndarray, *, repair: bool) -> _Decomposition:
    norm = float(np.linalg.norm(vector))
    if norm < _TINY:
        raise InputError("the state vector is zero; give one of norm 1")
    defect = abs(norm - 1)
    if defect > ROUNDING and not repair:
        raise InputError(
            f"the state vector has norm {norm:.6g}, not 1",
            remedy=f"normalise it, or let {_REPAIR} do so. "
            "If these are probabilities, put them on the diagonal of a matrix",
        )
    repaired = _Repair(distance=defect, shift=defect) if defect > ROUND_OFF else None
    return _Decomposition(vector[:, None] / norm, repaired, round_off=0.0)


def _decompose_matrix(matrix: np.ndarray, *, precision: float, repair: bool) -> _Decomposition:
    """The factor of the nearest state to a matrix.

    Both bounds on the shift of F are Hölder's: |F(A, σ) − F(B, σ)| ≤ ‖√A − √B‖₂.
    """
    if not repair and _is_a_gate(matrix):
        raise InputError(
            "the matrix is unitary, and so a gate and not a state; for the state that it prepares, "
            "give its circuit, and to compare two gates, give qfid.states.choi_state(gate) for each"
        )
    skew = _checked_skew(matrix, repair=repair)
    trace = _checked_trace(matrix, repair=repair)
    values, vectors = _checked_spectrum(matrix, repair=repair)
    largest_defect = max(skew, abs(trace - 1), -values[-1])

    solver_noise = len(values) * _DOUBLE_PRECISION * trace
    values[abs(values) < solver_noise] = 0
    # Scale first: spreading a missing trace over the kernel would raise the rank.
    nearest = nearest_distribution(values / trace)
    nearest[values == 0] = 0
    noise = _rounding_noise(matrix, vectors, precision=precision) / values.sum()
    weights = np.where(_are_round_off(nearest, values, noise), 0, nearest)
    weights /= weights.sum()
    factor = (vectors * np.sqrt(weights))[:, weights > 0]

    if largest_defect <= ROUND_OFF:
        positive = values.clip(min=0)
        round_off = _root_distance(weights, positive / positive.sum())
        return _Decomposition(factor, repair=None, round_off=round_off)
    distance = float(np.linalg.norm(factor @ factor.conj().T - matrix))
    shift = _root_distance(weights, values)
    if skew:  # Powers and Størmer: ‖√A − √B‖₂² ≤ ‖A − B‖₁.
        shift += float(np.sqrt(np.linalg.norm(matrix - matrix.conj().T, ord="nuc")))
    round_off = _root_distance(weights, nearest)
    return _Decomposition(factor, _Repair(distance, shift), round_off)


def _is_a_gate(matrix: np.ndarray) -> bool:
    """Whether it is unitary. The identity is not counted, as it may be a state to be normalised."""
    identity = np.eye(len(matrix))
    has_unit_rows = np.allclose(np.linalg.norm(matrix, axis=1), 1)
    if not has_unit_rows or np.allclose(matrix, identity):
        return False
    return np.allclose(matrix @ matrix.conj().T, identity)


def _checked_skew(matrix: np.ndarray, *, repair: bool) -> float:
    """The largest difference between an entry of the matrix and that of its adjoint."""
    differences = abs(matrix - matrix.conj().T)
    skew = float(differences.max())
    if skew <= ROUNDING or repair:
        return skew
    row, column = np.unravel_index(differences.argmax(), differences.shape)
    cause = f"entry [{row}, {column}] is {matrix[row, column]:.6g}"
    if row == column:
        cause += ", which is not real"
    else:
        cause += f" and entry [{column}, {row}] is {matrix[column, row]:.6g}"
    raise InputError(
        f"the matrix is not Hermitian: {cause}",
        remedy=f"correct it, or take its Hermitian part with {_REPAIR}",
    )


def _checked_trace(matrix: np.ndarray, *, repair: bool) -> float:
    trace = float(matrix.trace().real)
    if trace < _TINY:
        raise InputError(f"the matrix has trace {trace:.6g}; a density matrix has trace 1")
    if abs(trace - 1) > ROUNDING and not repair:
        raise InputError(
            f"the matrix has trace {trace:.6g}, not 1",
            remedy=f"normalise it, or let {_REPAIR} do so",
        )
    return trace


def _checked_spectrum(matrix: np.ndarray, *, repair: bool) -> tuple[np.ndarray, np.ndarray]:
    """The eigenvalues of the matrix's Hermitian part, largest first, and its eigenvectors."""
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    if values[0] < -ROUNDING and not repair:
        raise InputError(
            f"the matrix has the negative eigenvalue {values[0]:.6g}, so it is not a state",
            remedy=f"{_REPAIR} replaces it with the nearest one",
        )
    descending = np.argsort(-values, kind="stable")
    return values[descending], vectors[:, descending]


def _rounding_noise(matrix: np.ndarray, vectors: np.ndarray, *, precision: float) -> np.ndarray:
    """How far rounding the matrix's entries can have moved the eigenvalue of each vector."""
    sizes = abs(vectors)
    return 2 * precision * (sizes * (abs(matrix) @ sizes)).sum(axis=0)


def _are_round_off(weights: np.ndarray, values: np.ndarray, noise: np.ndarray) -> np.ndarray:
    """Which of a state's `weights` could have come from zero, given the input's eigenvalues."""
    threshold = np.maximum(noise, _ZERO_EIGENVALUE)
    faint = weights < np.minimum(threshold, weights[0])  # The largest always stays.
    negative_parts = -values.clip(-ROUND_OFF, 0)
    mirrored = weights < _MIRRORED_EIGENVALUE * negative_parts.max()
    if weights[mirrored].sum() <= _MIRRORED_SUM * negative_parts.sum():
        return faint | mirrored
    return faint


def _root_distance(weights: np.ndarray, values: np.ndarray) -> float:
    """‖√A − √B‖₂, for matrices with these eigenvalues in one basis. `values` may be negative."""
    distance = float(np.linalg.norm(np.sqrt(weights) - np.sqrt(values.astype(complex))))
    return distance if distance > _ZERO_DISTANCE else 0.0


def _rounded_up(bound: float) -> str:
    """A bound on a change of F, to two digits."""
    two_digits_up = Context(prec=2, rounding=ROUND_CEILING)
    rounded = two_digits_up.create_decimal(min(bound, 1.0))
    return f"{float(rounded):g}"
