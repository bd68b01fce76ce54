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

_DOUBLE = float(np.finfo(float).eps)
_ZERO = 1e-12
_NOTICEABLE = 3e-4
_REPAIR = "repair=True (--repair)"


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


def factorise(
    value: Any, *, system: System = None, repair: bool = False, subject: str = "the input"
) -> Factored:
    """The state that a matrix or vector describes, reduced to the qubits `system`."""
    checks.instance("repair", repair, bool, np.bool_)
    array, precision = _as_array(value)
    if array.ndim == 1:
        (factor, repaired), round_off = _factor_vector(array, repair), 0.0
        notices = [f"a vector of {len(array):,} amplitudes, read as a pure state"]
    else:
        factor, repaired, round_off = _factor_matrix(array, precision, repair)
        notices = []
    if repaired is not None:
        notices.append(
            f"repaired {subject} to the nearest state, which moved it by {repaired.distance:.2g} "
            f"and can move F by up to {_rounded_up(repaired.shift)}"
        )
        warnings.warn(notices[-1], QfidWarning, stacklevel=3)

    qubits = qubits_for(len(factor))
    if len(factor) < 2**qubits:
        if system is not None:
            raise InputError(
                f"a state of dimension {len(factor)} is not made of qubits, so none can be "
                "named as its system; take the partial trace yourself"
            )
        notices.append(f"dimension {len(factor)} padded with zeros to {counted(qubits, 'qubit')}")
        factor = np.pad(factor, [(0, 2**qubits - len(factor)), (0, 0)])
    if system is not None:
        kept = system_indices(system, qubits)
        vectors, roots, _ = np.linalg.svd(partial_trace(factor, kept), full_matrices=False)
        faint = roots**2 <= max(_ZERO, precision**2)
        factor = (vectors * roots)[:, ~faint]
        round_off += float(np.linalg.norm(roots[faint & (roots > len(roots) * _DOUBLE)]))
        notices.append(f"reduced to qubits {list(kept)} of {qubits} by a partial trace")
    if round_off > _NOTICEABLE:
        notices.append(
            "eigenvalues within the matrix's round-off count as zero, which can move F by up to "
            f"{_rounded_up(round_off)}; an estimate's interval allows for that"
        )
    return Factored(factor / np.linalg.norm(factor), notices, round_off)


def _as_array(value: Any) -> tuple[np.ndarray, float]:
    """A finite vector or square matrix in double precision, and the precision that it came in."""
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
    if is_qobj(value):
        value = from_qobj(value)
    if hasattr(value, "shape"):
        check_shape(tuple(value.shape))  # Before a sparse matrix is made dense.
    if hasattr(value, "toarray"):
        value = value.toarray()
    try:
        array = np.asarray(value)
        precision = np.finfo(array.dtype if array.dtype.kind in "fc" else float).eps
        if array.ndim == 0 or array.dtype.kind not in "biufcO":
            raise TypeError
        check_shape(array.shape)
        array = array.astype(complex).squeeze()
    except InputError:
        raise
    except (TypeError, ValueError, OverflowError):
        raise InputError(
            f"cannot read this {plain(type(value).__name__)} as a state; give a density matrix "
            "or state vector of numbers, in rows of equal length"
        ) from None
    # The bound also keeps squares and sums from overflowing.
    if (bad := np.argwhere(~(abs(array) < 1e100))).size:
        raise InputError(
            f"entry {bad[0].tolist()} is NaN, infinite or huge; a state's entries are at most 1 "
            "in size, so check the step that produced it"
        )
    return (array if array.imag.any() else array.real), float(precision)


def _factor_vector(vector: np.ndarray, repair: bool) -> tuple[np.ndarray, _Repair | None]:
    norm = float(np.linalg.norm(vector))
    if norm < 1e-100:
        raise InputError("the state vector is zero; give one of norm 1")
    if abs(norm - 1) > ROUNDING and not repair:
        raise InputError(
            f"the state vector has norm {norm:.6g}, not 1; normalise it, or let {_REPAIR} do so. "
            "If these are probabilities, put them on the diagonal of a matrix"
        )
    defect = abs(norm - 1)
    return vector[:, None] / norm, _Repair(defect, defect) if defect > ROUND_OFF else None


def _factor_matrix(
    matrix: np.ndarray, precision: float, repair: bool
) -> tuple[np.ndarray, _Repair | None, float]:
    """The factor, any repair, and how far leaving out faint eigenvalues can move F.

    Both bounds are Hölder's: |F(A, σ) − F(B, σ)| ≤ ‖√A − √B‖₂.
    """
    skew = abs(matrix - matrix.conj().T)
    if skew.max() > ROUNDING and not repair:
        row, column = np.unravel_index(skew.argmax(), skew.shape)
        mirror = f" and entry [{column}, {row}] is {matrix[column, row]:.6g}"
        raise InputError(
            f"the matrix is not Hermitian: entry [{row}, {column}] is {matrix[row, column]:.6g}"
            f"{', which is not real' if row == column else mirror}; correct it, or take its "
            f"Hermitian part with {_REPAIR}"
        )
    trace = matrix.trace().real
    if trace < 1e-100:
        raise InputError(f"the matrix has trace {trace:.6g}; a density matrix has trace 1")
    if abs(trace - 1) > ROUNDING and not repair:
        raise InputError(
            f"the matrix has trace {trace:.6g}, not 1; normalise it, or let {_REPAIR} do so"
        )
    values, vectors = np.linalg.eigh((matrix + matrix.conj().T) / 2)
    negative = max(-values[0], 0)
    if negative > ROUNDING and not repair:
        raise InputError(
            f"the matrix has the negative eigenvalue {values[0]:.6g}, so it is not a state; "
            f"{_REPAIR} replaces it with the nearest one"
        )

    order = np.argsort(-values, kind="stable")
    values, vectors = values[order], vectors[:, order]
    values[abs(values) < len(values) * _DOUBLE * trace] = 0  # the eigensolver's own noise
    # Scale first: spreading a missing trace over the kernel would raise the rank.
    nearest = nearest_distribution(values / trace)
    nearest[values == 0] = 0
    weights = np.where(_are_round_off(nearest, values, vectors, matrix, precision), 0, nearest)
    weights /= weights.sum()
    factor = (vectors * np.sqrt(weights))[:, weights > 0]
    if max(skew.max(), abs(trace - 1), negative) <= ROUND_OFF:
        positive = values.clip(0)
        return factor, None, _root_distance(weights, positive / positive.sum())
    distance = float(np.linalg.norm(factor @ factor.conj().T - matrix))
    # Powers and Størmer: ‖√A − √B‖₂² ≤ ‖A − B‖₁.
    lopsided = np.sqrt(np.linalg.norm(matrix - matrix.conj().T, "nuc")) if skew.any() else 0
    repaired = _Repair(distance, _root_distance(weights, values) + float(lopsided))
    return factor, repaired, _root_distance(weights, nearest)


def _are_round_off(
    weights: np.ndarray,
    values: np.ndarray,
    vectors: np.ndarray,
    matrix: np.ndarray,
    precision: float,
) -> np.ndarray:
    """Which eigenvalues the rounding of the matrix's entries could have made from zero."""
    sizes = abs(vectors)
    noise = 2 * precision * (sizes * (abs(matrix) @ sizes)).sum(axis=0) / values.sum()
    faint = weights < np.minimum(np.maximum(noise, _ZERO), weights[0])
    # Round-off that made eigenvalues negative has made others positive, by about as much.
    negatives = -values.clip(-ROUND_OFF, 0)
    mirrored = weights < 2 * negatives.max()
    return faint | mirrored if weights[mirrored].sum() <= 8 * negatives.sum() else faint


def _root_distance(weights: np.ndarray, values: np.ndarray) -> float:
    distance = float(np.linalg.norm(np.sqrt(weights) - np.sqrt(values.astype(complex))))
    return distance if distance > 1e-13 else 0.0


def _rounded_up(bound: float) -> str:
    return f"{float(Context(2, ROUND_CEILING).create_decimal(min(bound, 1.0))):g}"


def nearest_distribution(descending: np.ndarray) -> np.ndarray:
    """The Euclidean projection onto probability vectors: lower all by one amount, and clip."""
    descending = descending - descending[0]  # Keeps the 1 below from vanishing beside huge values.
    shifts = (descending.cumsum() - 1) / np.arange(1, len(descending) + 1)
    return np.maximum(descending - shifts[descending > shifts][-1], 0)
