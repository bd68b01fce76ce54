"""Check, repair and factor a density matrix or state vector."""

import warnings
from typing import Any

import numpy as np
from qiskit.circuit import Instruction
from qiskit.quantum_info.operators.channel.quantum_channel import QuantumChannel

from qfid import checks
from qfid.compiler.evolution import partial_trace
from qfid.compiler.synthesis import qubits_for
from qfid.compiler.wires import System, system_indices
from qfid.errors import InputError, QfidWarning
from qfid.formats.shapes import ROUND_OFF, ROUNDING, check_shape
from qfid.messages import counted, plain

_ZERO = 1e-12  # Dropping an eigenvalue this small moves F by at most 1e-6.
_NOTICEABLE = 1e-7
_REPAIR = "repair=True (--repair)"


def factorise(
    value: Any, *, system: System = None, repair: bool = False, subject: str = "the input"
) -> tuple[np.ndarray, list[str]]:
    """A factor A of the state A A†, and notices of what was done to get it.

    The columns of A are the eigenvectors times the roots of their non-zero eigenvalues, largest
    first, and its rows are padded to a power of two.
    """
    checks.instance("repair", repair, bool, np.bool_)
    array, precision = _as_array(value)
    if array.ndim == 1:
        factor, moved = _factor_vector(array, repair)
        notices = [f"a vector of {len(array):,} amplitudes, read as a pure state"]
    else:
        factor, moved, dropped = _factor_matrix(array, precision, repair)
        notices = []
        if dropped > _NOTICEABLE and moved is None:
            notices.append(
                f"eigenvalues within the matrix's round-off, of total weight {dropped:.2g}, count "
                f"as zero; that can move F by up to {dropped**0.5:.2g}"
            )
    if moved is not None:
        notices.append(f"repaired {subject} to the nearest state, which moved it by {moved:.2g}")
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
        factor = (vectors * roots)[:, roots**2 > max(_ZERO, precision**2)]
        notices.append(f"reduced to qubits {list(kept)} of {qubits} by a partial trace")
    return factor / np.linalg.norm(factor), notices


def _as_array(value: Any) -> tuple[np.ndarray, float]:
    """A finite vector or square matrix in double precision, and the precision that it came in."""
    if isinstance(value, QuantumChannel | Instruction) or hasattr(value, "to_quantumchannel"):
        raise InputError(
            f"this {plain(type(value).__name__)} is a gate or channel, not a state; to compare two "
            "of them, give qfid.states.choi_state(channel) for each, and result.squared is their "
            "process fidelity"
        )
    if hasattr(value, "shape"):
        check_shape(tuple(value.shape))  # Before a sparse matrix is made dense.
    if hasattr(value, "toarray"):
        value = value.toarray()
    elif callable(getattr(value, "full", None)):  # QuTiP
        value = value.full().conj() if getattr(value, "isbra", False) else value.full()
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


def _factor_vector(vector: np.ndarray, repair: bool) -> tuple[np.ndarray, float | None]:
    norm = float(np.linalg.norm(vector))
    if norm < 1e-100:
        raise InputError("the state vector is zero; give one of norm 1")
    if abs(norm - 1) > ROUNDING and not repair:
        raise InputError(
            f"the state vector has norm {norm:.6g}, not 1; normalise it, or let {_REPAIR} do so. "
            "If these are probabilities, put them on the diagonal of a matrix"
        )
    return vector[:, None] / norm, abs(norm - 1) if abs(norm - 1) > ROUND_OFF else None


def _factor_matrix(
    matrix: np.ndarray, precision: float, repair: bool
) -> tuple[np.ndarray, float | None, float]:
    """The factor, how far any repair moved the matrix (Frobenius), and the weight left out."""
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
    # Scale first: spreading a missing trace over the kernel would raise the rank.
    weights = _nearest_distribution(values[order] / trace)
    # Round-off that made one eigenvalue negative has made others positive by about as much.
    noise = max(_ZERO, 2 * precision * np.linalg.norm(weights), 2 * min(negative, ROUND_OFF))
    weights = weights[weights >= min(noise, weights[0])]
    factor = vectors[:, order[: len(weights)]] * np.sqrt(weights / weights.sum())
    dropped = float(values[order[len(weights) :]].clip(0).sum())
    if max(skew.max(), abs(trace - 1), negative) <= ROUND_OFF:
        return factor, None, dropped
    return factor, float(np.linalg.norm(factor @ factor.conj().T - matrix)), dropped


def _nearest_distribution(descending: np.ndarray) -> np.ndarray:
    """The Euclidean projection onto probability vectors: lower all by one amount, and clip."""
    descending = descending - descending[0]  # Keeps the 1 below from vanishing beside huge values.
    shifts = (descending.cumsum() - 1) / np.arange(1, len(descending) + 1)
    return np.maximum(descending - shifts[descending > shifts][-1], 0)
