"""A state that is given by the expectations of its Pauli operators, such as a Bloch vector."""

import re
from collections.abc import Sequence

import numpy as np
from qiskit.quantum_info import SparsePauliOp

from qfid.errors import InputError
from qfid.formats.matrices.layouts import StateArray
from qfid.messages import plain

_PAULI = re.compile(r"(?i)[<⟨]?(?:(?:sigma|pauli|[σsrm])[ _]?)?([IXYZ]+)[>⟩]?")
_STOKES = re.compile(r"(?i)S_?[0-3]")
_MARKING_WORD = re.compile(r"(?i)bloch|stokes|expectation|expval")
_HEADING = re.compile(r"(?i)expectations?(?:[ _]values?)?|expvals?")
_MOST_QUBITS = 10
_REMEDY = (
    "give a table with the columns pauli, expectation and shots, or Measured.from_expectations("
    "{'XZ': 0.198, …}, shots=5000). Exact values need no shots, but a row for every Pauli operator"
)


def read_expectations(
    labels: Sequence[str], table: np.ndarray, *, heading: str
) -> StateArray | None:
    """The density matrix, if the table is one column of all the expectations; or else None."""
    if table.shape[1] != 1 or table.imag.any() or not _HEADING.fullmatch(heading):
        return None
    paulis = [_pauli(label) for label in labels]
    if not paulis or not all(paulis) or len({len(pauli) for pauli in paulis}) > 1:
        return None
    qubits = len(paulis[0])
    expectations = dict(zip(paulis, table[:, 0].real, strict=True))
    is_repeated = len(expectations) < len(paulis)
    expectations.setdefault("I" * qubits, 1.0)
    if is_repeated or len(expectations) != 4**qubits:
        return None
    matrix = SparsePauliOp.from_list(expectations.items()).to_matrix() / 2**qubits
    return StateArray(matrix, ["read Pauli expectations as exact, with qubit 0 rightmost"])


def _pauli(label: str) -> str:
    """The letters of a label such as XZ, <X> or sigma_x, or "" if it is no Pauli operator."""
    match = _PAULI.fullmatch(label)
    return match[1].upper() if match else ""


def check_not_paulis(labels: Sequence[str]) -> None:
    """Refuse the labels of amplitudes, if they are all Pauli operators."""
    if all(_pauli(label) or _STOKES.fullmatch(label) for label in labels):
        raise InputError(
            f"the labels {plain(', '.join(labels))} mark these numbers as Pauli expectations, and "
            f"not amplitudes; {_REMEDY}"
        )


def check_not_expectations(array: np.ndarray, *, description: str) -> None:
    """Refuse a vector that has the size of Pauli expectations, if its description says so."""
    word = _MARKING_WORD.search(description) if _has_one_for_each_pauli(array) else None
    if word:
        raise InputError(
            f"'{word[0]}' marks these numbers as Pauli expectations, and not amplitudes; {_REMEDY}"
        )


def _has_one_for_each_pauli(array: np.ndarray) -> bool:
    """Whether this is a vector of 4ⁿ entries, or of 4ⁿ − 1 without the identity."""
    if array.size != max(array.shape, default=0):
        return False
    sizes = [4**qubits for qubits in range(1, _MOST_QUBITS + 1)]
    return array.size in sizes or array.size + 1 in sizes
