"""Linear maps on a few wires, in the forms that are quickest to apply, and their products.

A wire is one bit of an index, and wire 0 is the least significant. A unitary has one wire for each
qubit. A channel has two: all the kets, then all the bras.
"""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from functools import cache, cached_property, lru_cache
from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit import Instruction
from qiskit.quantum_info import Operator
from scipy.linalg.blas import zgemm

from qfid.gates.composite import Qubits
from qfid.simulation.application import apply_to_front

Matrix = NDArray[np.complex128]
Indices = NDArray[np.intp]

DIAGONAL_GATES = frozenset({"rz", "p", "cp"})
CACHED_WIRES = 14
"""Up to this width, tables of indices are kept."""

_CACHED_SOURCE_WIRES = 10  # up to this width, each monomial also keeps its widened sources
_ROUNDING = 1e-14
_ZERO_ENTRY = 1e-15
_FIXED_GATES = frozenset({"x", "h", "cx", "ccx", "mcx", "swap"})
_RESET = np.array([[1, 0, 0, 1], [0, 0, 0, 0], [0, 0, 0, 0], [0, 0, 0, 0]], dtype=complex)


class Monomial:
    """A permutation with phases: row i holds `phases[i]` in column `sources[i]`."""

    def __init__(self, sources: Indices, phases: Matrix) -> None:
        self.sources = sources
        self.phases = phases
        unmoved, ones = _identity(len(sources).bit_length() - 1)
        # Comparing bytes is many times quicker than `np.array_equal` on short arrays.
        self.is_diagonal = sources is unmoved or sources.tobytes() == unmoved.tobytes()
        self.is_permutation = phases is ones or phases.tobytes() == ones.tobytes()
        self._widened_sources: dict[tuple[Qubits, int], Indices] = {}

    def widened_sources(self, wires: Qubits, width: int) -> Indices:
        """Its sources when it acts on those wires, of `width` in all."""
        sources = self._widened_sources.get((wires, width))
        if sources is None:
            tables = _index_tables(wires, width)
            sources = tables.other_bits | tables.own_bits[self.sources][tables.own_index]
            if width <= _CACHED_SOURCE_WIRES:
                self._widened_sources[wires, width] = sources
        return sources

    @cached_property
    def wire_moves(self) -> Qubits | None:
        """Where each wire goes, or None if the permutation does more than move wires about."""
        width = len(self).bit_length() - 1
        origins = [int(self.sources[1 << wire]).bit_length() - 1 for wire in range(width)]
        if sorted(origins) != list(range(width)):
            return None
        rows = np.arange(len(self))
        sources = np.zeros_like(rows)
        for wire, origin in enumerate(origins):
            sources |= ((rows >> wire) & 1) << origin
        if not np.array_equal(sources, self.sources):
            return None
        return tuple([origins.index(wire) for wire in range(width)])

    def __len__(self) -> int:
        return len(self.sources)

    def __matmul__(self, rows: Matrix) -> Matrix:
        """The product with a matrix, which it may overwrite."""
        if not self.is_diagonal:
            rows = rows[self.sources]
        if not self.is_permutation:
            rows *= self.phases[:, None]
        return rows


class _DiagonalBlock(NamedTuple):
    """The matrix scale·I + Σ weights[j]·|v_j⟩⟨v_j|, where v_j is a gate's column `columns[j]`."""

    scale: complex
    columns: tuple[int, ...]
    weights: Matrix

    def adjoint(self) -> Self:
        return self._replace(scale=self.scale.conjugate(), weights=self.weights.conj())


@dataclass(frozen=True, eq=False)
class LowRankConjugation:
    """G·D·G†, for a gate G on the low wires and a diagonal D on all.

    It has one block for each value of the high wires. Where D departs from a constant in only a
    few entries of a block, only those columns of G matter.

    Attributes:
        blocks: The blocks on its diagonal.
        block_size: The dimension of G.
        columns_of_gate: Computes the columns of G that have the given indices.
    """

    blocks: Sequence[_DiagonalBlock]
    block_size: int
    columns_of_gate: Callable[[tuple[int, ...]], Matrix]

    @classmethod
    def of(
        cls,
        diagonal: Matrix,
        *,
        block_size: int,
        columns_of_gate: Callable[[tuple[int, ...]], Matrix],
    ) -> Self:
        blocks = []
        for entries in diagonal.reshape(-1, block_size):
            scale = entries[-1]
            excess = entries - scale
            (columns,) = (abs(excess) > _ROUNDING).nonzero()
            blocks.append(_DiagonalBlock(scale, tuple(columns.tolist()), weights=excess[columns]))
        return cls(blocks, block_size, columns_of_gate)

    def __len__(self) -> int:
        return len(self.blocks) * self.block_size

    def __matmul__(self, rows: Matrix) -> Matrix:
        """The product with a matrix, which it may overwrite."""
        by_block = np.ascontiguousarray(rows).reshape(len(self.blocks), self.block_size, -1)
        for own_rows, (scale, columns, weights) in zip(by_block, self.blocks, strict=True):
            if not columns:
                own_rows *= scale
            elif len(columns) == 1 or own_rows.any():  # a clean work qubit leaves its rows empty
                vectors = self.columns_of_gate(columns)
                overlaps = (vectors * weights.conj()).conj().T @ own_rows
                # This is own_rows = scale * own_rows + vectors @ overlaps, in one pass.
                zgemm(1, overlaps.T, vectors.T, scale, own_rows.T, overwrite_c=True)
        return by_block.reshape(rows.shape)


LinearMap = Monomial | LowRankConjugation | Matrix
PlacedMap = tuple[LinearMap, Qubits]
"""A map, and the wires that it acts on."""


def simplest(matrix: Matrix) -> LinearMap:
    """The matrix as a `Monomial` if it is one up to rounding, and otherwise as it is."""
    rows, columns = np.nonzero(np.abs(matrix) > _ZERO_ENTRY)
    if len(rows) == len(matrix):
        return Monomial(columns, matrix[rows, columns])
    return matrix


def dense(linear_map: LinearMap) -> Matrix:
    """The map as a plain matrix."""
    if isinstance(linear_map, np.ndarray):
        return linear_map
    return linear_map @ np.eye(len(linear_map), dtype=complex)


def conjugate(linear_map: LinearMap) -> LinearMap:
    """The complex conjugate, which is how a gate acts on the bras of a density matrix."""
    if isinstance(linear_map, Monomial):
        return Monomial(linear_map.sources, linear_map.phases.conj())
    return dense(linear_map).conj()


def adjoint(linear_map: LinearMap) -> LinearMap:
    """The conjugate transpose, in the same form."""
    if isinstance(linear_map, np.ndarray):
        return linear_map.conj().T
    if isinstance(linear_map, LowRankConjugation):
        return replace(linear_map, blocks=[block.adjoint() for block in linear_map.blocks])
    sources = linear_map.sources if linear_map.is_diagonal else np.argsort(linear_map.sources)
    return Monomial(sources, linear_map.phases[sources].conj())


_fixed_maps: dict[tuple[str, int], LinearMap] = {}


def standard(operation: Instruction) -> LinearMap:
    """The map of one of Qiskit's own operations."""
    name = operation.name
    if name == "reset":
        return _RESET
    if name == "kraus":
        return np.sum([np.kron(kraus.conj(), kraus) for kraus in operation.params], axis=0)
    if name in DIAGONAL_GATES:
        unmoved, _ = _identity(operation.num_qubits)
        return Monomial(unmoved, operation.to_matrix().diagonal())
    if name == "u":
        return np.asarray(operation.to_matrix())
    if name not in _FIXED_GATES:
        return simplest(Operator(operation).data)
    key = (name, operation.num_qubits)
    if key not in _fixed_maps:
        if name == "mcx":
            _fixed_maps[key] = _toffoli(operation.num_qubits)
        else:
            _fixed_maps[key] = simplest(operation.to_matrix())
    return _fixed_maps[key]


def _toffoli(width: int) -> Monomial:
    """X on the last wire, where all the others are 1."""
    rows = np.arange(1 << width)
    target_bit = 1 << (width - 1)
    control_bits = target_bit - 1
    sources = np.where((rows & control_bits) == control_bits, rows ^ target_bit, rows)
    return Monomial(sources, np.ones(len(rows), dtype=complex))


def spread(diagonal: Matrix, wires: Qubits, width: int) -> Matrix:
    """A diagonal on those wires, as one on all `width`."""
    return diagonal[_index_tables(wires, width).own_index]


def multiply(maps: Iterable[PlacedMap], width: int, *, start: Matrix | None = None) -> LinearMap:
    """The maps applied in order on `width` wires, to the columns of `start` if it is given.

    Monomials, and the reordering of rows around each dense map, pile up in one pending monomial.
    So a dense map costs one gather and one matrix product, and the rest is free.
    """
    unmoved, ones = _identity(width)
    matrix = start
    sources = unmoved  # These two are the pending monomial.
    phases = ones
    for linear_map, wires in maps:
        if isinstance(linear_map, Monomial):
            if not linear_map.is_diagonal:
                permutation = linear_map.widened_sources(wires, width)
                sources = sources[permutation]
                if phases is not ones:
                    phases = phases[permutation]
            if not linear_map.is_permutation:
                new_phases = spread(linear_map.phases, wires, width)
                phases = new_phases if phases is ones else phases * new_phases
            continue
        if matrix is None:
            matrix = np.eye(1 << width, dtype=complex)
        tables = _index_tables(wires, width)
        rows = matrix[sources[tables.to_front]]
        if phases is not ones:
            rows *= phases[tables.to_front, None]
        matrix = apply_to_front(linear_map, rows)
        sources = tables.from_front
        phases = ones
    if matrix is None:
        return Monomial(sources, phases)
    return phases[:, None] * matrix[sources]


@cache
def _identity(width: int) -> tuple[Indices, Matrix]:
    """The sources and phases of a monomial that does nothing."""
    return np.arange(1 << width), np.ones(1 << width, dtype=complex)


class _IndexTables(NamedTuple):
    """How some wires lie within the index of a row.

    Attributes:
        own_index: For each row, the number that those wires hold.
        other_bits: For each row, its index with those wires cleared.
        own_bits: For each number that those wires can hold, its bits in the index of a row.
        to_front: The order of rows that makes those wires the most significant.
        from_front: The order that undoes it.
    """

    own_index: Indices
    other_bits: Indices
    own_bits: Indices
    to_front: Indices
    from_front: Indices


def _index_tables(wires: Qubits, width: int) -> _IndexTables:
    if width <= CACHED_WIRES:
        return _cached_index_tables(wires, width)
    return _new_index_tables(wires, width)


def _new_index_tables(wires: Qubits, width: int) -> _IndexTables:
    rows = np.arange(1 << width)
    numbers = np.arange(1 << len(wires))
    own_index = np.zeros_like(rows)
    own_bits = np.zeros_like(numbers)
    for bit, wire in enumerate(wires):
        own_index |= ((rows >> wire) & 1) << bit
        own_bits |= ((numbers >> bit) & 1) << wire
    other_bits = rows & ~own_bits[-1]
    to_front = (own_bits[:, None] | rows[own_index == 0]).ravel()
    from_front = np.empty_like(to_front)
    from_front[to_front] = rows
    return _IndexTables(own_index, other_bits, own_bits, to_front, from_front)


_cached_index_tables = lru_cache(maxsize=512)(_new_index_tables)
