"""Frames: the effects of several settings, as one linear map from a state to their chances.

An effect E is the operator of one outcome, which has the chance Tr Eρ. A Hermitian matrix of
dimension d is written in d² real coordinates x, which are orthonormal for Tr AB.
"""

import math
from dataclasses import dataclass, replace
from functools import cache, cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from qfid.statistics.binomial import Floats
from qfid.tomography.algebra import Matrix

_NEGLIGIBLE = 1e-6  # against the largest singular value of the effects
_DENSE_SHARE = 0.25  # of entries that are not 0, from which dense products are quicker


@dataclass(frozen=True, kw_only=True, eq=False)
class Frame:
    """The effects of some settings, in coordinates that suit them.

    Attributes:
        rows: The coordinates of `outcomes` operators for each setting, one setting after another.
            A coordinate is either fixed by the chances of the outcomes, or has a column of zeros.
        outcomes: How many effects each setting has.
        mixing: By operator and outcome, the operator's part in that effect. It is None if the
            operators are the effects. Otherwise each coordinate occurs at one place of a setting.
        units: Takes coordinates to the flattened matrix, as it is written in `vectors`.
        vectors: The columns of the basis in which `units` is written, if not the standard one.
        total: The sum G of a setting's effects, if it is not the identity. The chances are then
            those of the matrix ρ / Tr Gρ.
        least_chance: The smallest chance that the coordinates can express despite rounding.
    """

    rows: sparse.csr_array
    outcomes: int
    units: sparse.csr_array
    mixing: Floats | None = None
    vectors: Matrix | None = None
    total: Matrix | None = None
    least_chance: float = 1e-8

    @property
    def dimension(self) -> int:
        return math.isqrt(self.units.shape[0])

    @cached_property
    def seen(self) -> NDArray[np.int64]:
        """The coordinates on which the outcomes depend."""
        return np.flatnonzero(np.bincount(self.rows.indices))

    @property
    def complete(self) -> bool:
        """Whether the chances of the outcomes determine the state."""
        return len(self.seen) == self.dimension**2

    @cached_property
    def traces(self) -> tuple[float, float]:
        """The least and most trace of the matrix whose chances the outcomes have."""
        if self.total is None:
            return 1.0, 1.0
        values = np.linalg.eigvalsh(self.total)
        return 1 / values[-1], 1 / values[0]

    def unseen_part(self, stack: Matrix) -> Matrix:
        """Of each matrix of a stack, the part on which no outcome depends."""
        columns = self.coordinates(stack)
        columns[self.seen] = 0
        return self.matrices(columns)

    def matrices(self, columns: Floats) -> Matrix:
        """A stack of matrices, from a column of coordinates for each."""
        stack = (self.units @ columns).T.reshape(-1, self.dimension, self.dimension)
        if self.vectors is None:
            return stack
        return self.vectors @ stack @ self.vectors.conj().T

    def coordinates(self, stack: Matrix) -> Floats:
        """A column of coordinates for each matrix of the stack, or one for a lone matrix."""
        if self.vectors is not None:
            stack = self.vectors.conj().T @ stack @ self.vectors
        flattened = stack.conj().reshape(-1, self.dimension**2)
        return (self._transposed_units @ flattened.T).real

    def chances(self, columns: Floats) -> Floats:
        """Tr Eρ, by column of coordinates, setting and outcome."""
        means = (self.rows @ columns).T.reshape(columns.shape[1], -1, self.outcomes)
        return means if self.mixing is None else means @ self.mixing

    def weighted_sums(self, weights: Floats) -> Floats:
        """Columns of coordinates of Σ w·E, from weights in the shape that `chances` returns."""
        if self.mixing is not None:
            weights = weights @ self.mixing.T
        return self._transposed_rows @ weights.reshape(len(weights), -1).T

    def distributions(self, state: Matrix) -> Floats:
        """For each setting, the distribution of its outcomes in a state."""
        chances = self.chances(self.coordinates(state))[0].clip(0)
        return chances / chances.sum(axis=1, keepdims=True)

    def misread(self, confusion: Floats) -> "Frame":
        """The frame of the outcomes that are read, if this matrix confuses the true ones."""
        assert self.mixing is not None, "only strings of bits are misread"
        return replace(self, mixing=self.mixing @ confusion.T)

    def gram(self, weights: Floats) -> sparse.csr_array | Floats:
        """The sum of w·a·aᵀ over the outcomes, where a holds an effect's seen coordinates."""
        rows = self.rows if self.complete else self.rows[:, self.seen]
        if self.mixing is None:
            if rows.nnz > _DENSE_SHARE * math.prod(rows.shape):
                rows = rows.toarray()
            return rows.T @ (rows * weights.reshape(-1, 1))
        blocks = (self.mixing * weights[:, None, :]) @ self.mixing.T
        if rows.nnz > rows.shape[0]:
            return _dense_gram(rows, blocks)
        settings = np.arange(len(blocks) + 1)
        diagonal = sparse.bsr_array((blocks, settings[:-1], settings)).tocsr()
        return rows.T @ (diagonal @ rows)

    @cached_property
    def _transposed_rows(self) -> sparse.csc_array:
        return self.rows.T

    @cached_property
    def _transposed_units(self) -> sparse.csc_array:
        return self.units.T


def _dense_gram(rows: sparse.csr_array, blocks: Floats) -> Floats:
    """RᵀBR for a matrix B with a block for each setting, if each column of R keeps to one place."""
    settings, outcomes, _ = blocks.shape
    entries = rows.tocoo()
    by_setting = np.zeros((settings, rows.shape[1]))
    by_setting[entries.row // outcomes, entries.col] = entries.data
    places = np.zeros(rows.shape[1], int)
    places[entries.col] = entries.row % outcomes
    gram = np.empty((len(places), len(places)))
    for place in range(outcomes):
        own = places == place
        gram[own] = by_setting[:, own].T @ (by_setting * blocks[:, place, places])
    return gram


def frame_of(effects: Matrix) -> Frame:
    """The frame of any effects, given by setting and outcome."""
    _, outcomes, dimension, _ = effects.shape
    standard = _pair_frame(dimension)
    rows, turn = with_unseen_apart(standard.coordinates(effects).T)
    return Frame(rows=sparse.csr_array(rows), outcomes=outcomes, units=standard.units @ turn)


def with_unseen_apart(rows: Floats) -> tuple[Floats, sparse.csr_array]:
    """The rows in turned coordinates, of which each is seen or has only zeros, and that turn."""
    size = rows.shape[1]
    triangle = np.linalg.qr(rows, mode="r")
    singular = np.linalg.svd(triangle, compute_uv=False)
    rank = int((singular > _NEGLIGIBLE * singular[0]).sum())
    if rank == size:
        return rows, sparse.eye_array(size, format="csr")
    turn = np.linalg.svd(triangle).Vh.T
    turned = rows @ turn
    turned[:, rank:] = 0
    return turned, sparse.csr_array(turn)


def pair_bases(dimension: int) -> list[tuple[int, bool]]:
    """The bases of an adapted frame after its first, each as a mask and whether it is imaginary.

    Such a basis holds the real or imaginary mixtures of the vectors i and i ⊕ mask.
    """
    return [(mask, imaginary) for mask in range(1, dimension) for imaginary in (False, True)]


def adapted_frame(vectors: Matrix) -> Frame:
    """The frame of the basis whose columns are `vectors`, and of the `pair_bases` built on it."""
    return replace(_pair_frame(len(vectors)), vectors=vectors)


@cache
def _pair_frame(dimension: int) -> Frame:
    """The adapted frame of the standard basis.

    Coordinate (i, i) is ρ_ii. For i < j, (i, j) is √2 Re ρ_ij, and (j, i) is −√2 Im ρ_ij.
    """
    shape = (dimension, dimension**2)
    outcomes = np.arange(dimension)
    blocks = [sparse.coo_array((np.ones(dimension), (outcomes, outcomes * (dimension + 1))), shape)]
    for mask, imaginary in pair_bases(dimension):
        sign_bit = 1 << (mask.bit_length() - 1)
        i = outcomes & ~sign_bit
        j = i ^ mask
        signs = np.where(outcomes & sign_bit, -1, 1)
        between = j * dimension + i if imaginary else i * dimension + j
        values = np.concatenate([np.full(2 * dimension, 0.5), signs / math.sqrt(2)])
        columns = np.concatenate([i * (dimension + 1), j * (dimension + 1), between])
        blocks.append(sparse.coo_array((values, (np.tile(outcomes, 3), columns)), shape))
    return Frame(
        rows=sparse.csr_array(sparse.vstack(blocks)),
        outcomes=dimension,
        units=_pair_units(dimension),
        least_chance=1e-15,  # a small chance has a coordinate of its own
    )


def _pair_units(dimension: int) -> sparse.csr_array:
    i, j = np.triu_indices(dimension, 1)
    upper = i * dimension + j
    lower = j * dimension + i
    diagonal = np.arange(dimension) * (dimension + 1)
    off_diagonal = np.repeat([1, 1, -1j, 1j], len(i)) / math.sqrt(2)
    values = np.concatenate([off_diagonal, np.ones(dimension)])
    rows = np.concatenate([upper, lower, upper, lower, diagonal])
    columns = np.concatenate([upper, upper, lower, lower, diagonal])
    return sparse.csr_array((values, (rows, columns)), (dimension**2, dimension**2))
