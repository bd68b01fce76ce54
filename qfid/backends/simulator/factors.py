"""Matrices that act on a few wires, and their products. Wire 0 is the least significant bit.

A unitary has one wire per qubit. A channel has two: all the kets, then all the bras.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction
from qiskit.quantum_info import Operator
from scipy.linalg.blas import zgemm

from qfid.gates.composite import Qubits

Matrix = NDArray[np.complex128]
Indices = NDArray[np.intp]

DIAGONAL_GATES = frozenset({"rz", "p", "cp"})
CACHED_WIRES = 14
"""Up to this width, tables of indices are kept."""

_CACHED_PICKS = 10  # wires
_ROUNDING = 1e-14
_RESET = np.array([[1, 0, 0, 1], [0] * 4, [0] * 4, [0] * 4], dtype=complex)


class Monomial:
    """A permutation with phases: row i holds `phases[i]` in column `sources[i]`."""

    def __init__(self, sources: Indices, phases: Matrix) -> None:
        self.sources, self.phases = sources, phases
        unmoved, unit = _identity(len(sources).bit_length() - 1)
        self.is_diagonal = sources is unmoved or sources.tobytes() == unmoved.tobytes()
        self.is_permutation = phases is unit or phases.tobytes() == unit.tobytes()
        self._picks: dict[tuple[Qubits, int], Indices] = {}

    def widened(self, wires: Qubits, width: int) -> tuple[Indices | None, Matrix | None]:
        """Its sources and phases on those of `width` wires; None for either if it does nothing."""
        local, rest, bits, _, _ = _layout(wires, width)
        picked = self._picks.get((wires, width))
        if picked is None and not self.is_diagonal:
            picked = rest | bits[self.sources][local]
            if width <= _CACHED_PICKS:
                self._picks[wires, width] = picked
        return picked, None if self.is_permutation else self.phases[local]

    @cached_property
    def wire_moves(self) -> Qubits | None:
        """If its permutation only moves wires about, where each one goes."""
        rows, width = np.arange(len(self)), len(self).bit_length() - 1
        origins = [int(self.sources[1 << wire]).bit_length() - 1 for wire in range(width)]
        if sorted(origins) != list(range(width)):
            return None
        moved = sum((rows >> wire & 1) << origin for wire, origin in enumerate(origins))
        return (
            tuple(map(origins.index, range(width))) if np.array_equal(moved, self.sources) else None
        )

    def __len__(self) -> int:
        return len(self.sources)

    def __matmul__(self, rows: Matrix) -> Matrix:
        """It may overwrite `rows`."""
        rows = rows if self.is_diagonal else rows[self.sources]
        if not self.is_permutation:
            rows *= self.phases[:, None]
        return rows


class Branch(NamedTuple):
    """scale·I + Σ weights[j]·|v_j⟩⟨v_j|, where v_j is the gate's column `columns[j]`."""

    scale: complex
    columns: Qubits
    weights: Matrix


@dataclass(frozen=True, eq=False)
class LowRank:
    """G·D·G†, for a gate G on the low wires and a diagonal D on all.

    For each value of the high wires it is a `Branch`: where D departs from a constant in a few
    entries, only those columns of G matter.
    """

    branches: Sequence[Branch]
    size: int
    columns_of_gate: Callable[[Qubits], Matrix]

    @classmethod
    def of(cls, diagonal: Matrix, size: int, columns: Callable[[Qubits], Matrix]) -> "LowRank":
        branches = []
        for entries in diagonal.reshape(-1, size):
            excess = entries - entries[-1]
            (odd,) = (abs(excess) > _ROUNDING).nonzero()
            branches.append(Branch(entries[-1], tuple(odd.tolist()), excess[odd]))
        return cls(branches, size, columns)

    def __len__(self) -> int:
        return len(self.branches) * self.size

    def __matmul__(self, rows: Matrix) -> Matrix:
        """It may overwrite `rows`."""
        blocks = np.ascontiguousarray(rows).reshape(len(self.branches), self.size, -1)
        for block, (scale, columns, weights) in zip(blocks, self.branches, strict=True):
            if not columns:
                block *= scale
            elif len(columns) == 1 or block.any():  # a clean work qubit leaves its branch empty
                vectors = self.columns_of_gate(columns)
                overlaps = (vectors * weights.conj()).conj().T @ block
                zgemm(1, overlaps.T, vectors.T, scale, block.T, overwrite_c=True)
        return blocks.reshape(rows.shape)


Factor = Monomial | LowRank | Matrix
Placed = tuple[Factor, Qubits]


def simplest(matrix: Matrix) -> Factor:
    """The matrix as a `Monomial`, if it is one up to rounding."""
    rows, columns = np.nonzero(np.abs(matrix) > 1e-15)
    return Monomial(columns, matrix[rows, columns]) if len(rows) == len(matrix) else matrix


def dense(factor: Factor) -> Matrix:
    if isinstance(factor, np.ndarray):
        return factor
    return factor @ np.eye(len(factor), dtype=complex)


def conjugate(factor: Factor) -> Factor:
    if isinstance(factor, Monomial):
        return Monomial(factor.sources, factor.phases.conj())
    return dense(factor).conj()


def adjoint(factor: Factor) -> Factor:
    if isinstance(factor, np.ndarray):
        return factor.conj().T
    if isinstance(factor, LowRank):
        undone = [Branch(s.conjugate(), columns, w.conj()) for s, columns, w in factor.branches]
        return replace(factor, branches=undone)
    order = factor.sources if factor.is_diagonal else np.argsort(factor.sources)
    return Monomial(order, factor.phases[order].conj())


_fixed_gates: dict[tuple[str, int], Factor] = {}


def standard(operation: Instruction) -> Factor:
    """The factor of one of Qiskit's own operations."""
    name = operation.name
    if name == "reset":
        return _RESET
    if name == "kraus":
        return np.sum([np.kron(kraus.conj(), kraus) for kraus in operation.params], axis=0)
    if name in DIAGONAL_GATES:
        return Monomial(_identity(operation.num_qubits)[0], operation.to_matrix().diagonal())
    if name == "u":
        return np.asarray(operation.to_matrix())
    if name not in ("x", "h", "cx", "ccx", "mcx", "swap"):
        return simplest(Operator(operation).data)
    key = (name, operation.num_qubits)
    if key not in _fixed_gates:
        _fixed_gates[key] = _toffoli(key[1]) if name == "mcx" else simplest(operation.to_matrix())
    return _fixed_gates[key]


def _toffoli(width: int) -> Monomial:
    rows, target = np.arange(1 << width), 1 << width - 1
    sources = np.where(rows % target == target - 1, rows ^ target, rows)
    return Monomial(sources, np.ones(len(rows), dtype=complex))


def spread(entries: Matrix, wires: Qubits, width: int) -> Matrix:
    """A diagonal on those wires, as one on all `width`."""
    return entries[_layout(wires, width)[0]]


def multiply(factors: Iterable[Placed], width: int, start: Matrix | None = None) -> Factor:
    """The factors applied in order on `width` wires, to the columns of `start` if given.

    Monomials, and the reordering of rows around each dense factor, pile up in one pending
    monomial. So a dense factor costs one gather and one matrix product, and the rest is free.
    """
    size, (unmoved, unit) = 1 << width, _identity(width)
    matrix, sources, phases = start, unmoved, unit
    for factor, wires in factors:
        if isinstance(factor, Monomial):
            picked, turns = factor.widened(wires, width)
            if picked is not None:
                sources, phases = sources[picked], phases if phases is unit else phases[picked]
            if turns is not None:
                phases = turns if phases is unit else phases * turns
            continue
        *_, order, undo = _layout(wires, width)
        rows = (np.eye(size, dtype=complex) if matrix is None else matrix)[sources[order]]
        if phases is not unit:
            rows *= phases[order, None]
        matrix = (factor @ rows.reshape(len(factor), -1)).reshape(size, -1)
        sources, phases = undo, unit
    return Monomial(sources, phases) if matrix is None else phases[:, None] * matrix[sources]


@cache
def _identity(width: int) -> tuple[Indices, Matrix]:
    """The sources and phases of a monomial that does nothing."""
    return np.arange(1 << width), np.ones(1 << width, dtype=complex)


def _compute_layout(wires: Qubits, width: int) -> tuple[Indices, ...]:
    """For each row its index on the wires and its other bits; for each index on the wires its
    bits in a row; the order of rows that puts the wires first; and that order's inverse."""
    rows, values = np.arange(1 << width), np.arange(1 << len(wires))
    local, bits = np.zeros_like(rows), np.zeros_like(values)
    for bit, wire in enumerate(wires):
        local |= (rows >> wire & 1) << bit
        bits |= (values >> bit & 1) << wire
    order = (bits[:, None] | rows[local == 0]).ravel()
    undo = np.empty_like(order)
    undo[order] = rows
    return local, rows & ~bits[-1], bits, order, undo


_cached_layout = lru_cache(maxsize=512)(_compute_layout)


def _layout(wires: Qubits, width: int) -> tuple[Indices, ...]:
    return _cached_layout(wires, width) if width <= CACHED_WIRES else _compute_layout(wires, width)
