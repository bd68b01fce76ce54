"""Matrices that act on a few wires, and their products. Wire 0 is the least significant bit.

A unitary has one wire per qubit. A channel has two: all the kets, then all the bras.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from qfid.gates.composite import Qubits

Matrix = NDArray[np.complex128]
Indices = NDArray[np.intp]


@dataclass(frozen=True, eq=False)
class Monomial:
    """A permutation with phases: row i holds `phases[i]` in column `sources[i]`."""

    sources: Indices
    phases: Matrix

    @property
    def is_diagonal(self) -> bool:
        return bool((self.sources == np.arange(len(self.sources))).all())


Factor = Monomial | Matrix
Placed = tuple[Factor, Qubits]


def simplest(matrix: Matrix) -> Factor:
    """The matrix as a `Monomial`, if it is one up to rounding."""
    rows, columns = np.nonzero(np.abs(matrix) > 1e-15)
    return Monomial(columns, matrix[rows, columns]) if len(rows) == len(matrix) else matrix


def dense(factor: Factor) -> Matrix:
    if not isinstance(factor, Monomial):
        return factor
    return factor.phases[:, None] * np.eye(len(factor.sources))[factor.sources]


def conjugate(factor: Factor) -> Factor:
    if isinstance(factor, Monomial):
        return Monomial(factor.sources, factor.phases.conj())
    return factor.conj()


def adjoint(factor: Factor) -> Factor:
    if not isinstance(factor, Monomial):
        return factor.conj().T
    order = np.argsort(factor.sources)
    return Monomial(order, factor.phases[order].conj())


def multiply(factors: Iterable[Placed], width: int, start: Matrix | None = None) -> Factor:
    """The factors applied in order on `width` wires, to the columns of `start` if given.

    Monomials, and the reordering of rows around each dense factor, pile up in one pending
    monomial. So a dense factor costs one gather and one matrix product, and the rest is free.
    """
    size = 1 << width
    unit = np.ones(size, dtype=complex)
    matrix, sources, phases = start, np.arange(size), unit
    for factor, wires in factors:
        local, rest, spread, order, undo = _layout(wires, width)
        if isinstance(factor, Monomial):
            picked = rest | spread[factor.sources][local]
            sources, phases = sources[picked], phases[picked] * factor.phases[local]
            continue
        rows = (np.eye(size, dtype=complex) if matrix is None else matrix)[sources[order]]
        if phases is not unit:
            rows *= phases[order, None]
        matrix = (factor @ rows.reshape(len(factor), -1)).reshape(size, -1)
        sources, phases = undo, unit
    return Monomial(sources, phases) if matrix is None else phases[:, None] * matrix[sources]


def _compute_layout(wires: Qubits, width: int) -> tuple[Indices, ...]:
    """For each row its index on the wires and its other bits; for each index on the wires its
    bits in a row; the order of rows that puts the wires first; and that order's inverse."""
    rows, values = np.arange(1 << width), np.arange(1 << len(wires))
    local, spread = np.zeros_like(rows), np.zeros_like(values)
    for bit, wire in enumerate(wires):
        local |= (rows >> wire & 1) << bit
        spread |= (values >> bit & 1) << wire
    order = (spread[:, None] | rows[local == 0]).ravel()
    undo = np.empty_like(order)
    undo[order] = rows
    return local, rows & ~spread[-1], spread, order, undo


_cached_layout = lru_cache(maxsize=512)(_compute_layout)


def _layout(wires: Qubits, width: int) -> tuple[Indices, ...]:
    return _cached_layout(wires, width) if width <= 14 else _compute_layout(wires, width)
