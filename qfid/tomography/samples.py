"""The data about one state: the counts of its settings, or else its exact matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np
from scipy import sparse

from qfid.statistics.binomial import Floats
from qfid.statistics.counts import Counts
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Factorised, Matrix, factorised
from qfid.tomography.frames import Frame, frame_of
from qfid.tomography.pauli import pauli_frame

_FLOOR_COUNTS = 6  # an outcome is weighted as if it were expected this much more often
_REFINEMENTS = 3
_PURE = 1 - 1e-14


class Setting(NamedTuple):
    """One way of measuring: a stack of effects that add up to the identity, and their counts."""

    effects: Matrix
    counts: Floats


@dataclass(frozen=True, eq=False)
class Reference:
    """A state that is known exactly, and so takes no shots and no risk."""

    matrix: Matrix

    @property
    def guess(self) -> Matrix:
        return self.matrix

    @cached_property
    def pure(self) -> bool:
        return bool(np.linalg.eigvalsh(self.matrix)[-1] > _PURE)


@dataclass(frozen=True, eq=False)
class Sample:
    """A state's counts in the settings of a frame, and their fit by weighted least squares.

    Attributes:
        counts: A row for each setting.
        guess: A state that was fixed before these counts were taken. The nearer it is to the
            truth, the better the outcomes are weighted; the bounds hold for any.
        readout: How the outcomes are misread, if they are strings of bits and may be.
    """

    frame: Frame
    counts: Floats
    guess: Matrix
    readout: Readout | None = None

    @classmethod
    def of_settings(
        cls, settings: Sequence[Setting], *, guess: Matrix, readout: Readout | None = None
    ) -> Self:
        """The sample of any settings. Those without a shot are left out."""
        settings = [setting for setting in settings if np.sum(setting.counts)]
        frame = frame_of([setting.effects for setting in settings])
        counts = np.zeros((len(settings), frame.outcomes))
        for row, setting in zip(counts, settings, strict=True):
            row[: len(setting.counts)] = setting.counts
        return cls(frame, counts, guess, readout)

    @classmethod
    def in_pauli_bases(
        cls, counts: Mapping[str, Counts], *, guess: Matrix, readout: Readout | None = None
    ) -> Self:
        """The sample of counts by the name of their Pauli basis. It is far quicker to analyse."""
        frame = pauli_frame(tuple(counts))
        return cls(frame, table_of(list(counts.values()), frame.outcomes), guess, readout)

    @cached_property
    def shots(self) -> Floats:
        """For each outcome, the shots of its setting."""
        return np.repeat(self.counts.sum(axis=1), self.frame.outcomes)

    @cached_property
    def effects(self) -> sparse.csr_array:
        """The effects as they are read, in the coordinates that the frame sees."""
        effects = self.frame.effects
        if self.readout:
            settings = sparse.eye_array(len(self.counts))
            effects = sparse.csr_array(
                sparse.kron(settings, self.readout.confusion, "csr") @ effects
            )
        return effects if self.frame.complete else effects[:, self.frame.seen]

    def distributions(self, state: Matrix) -> Floats:
        """For each setting, the distribution of the outcomes that are read in a state."""
        distributions = self.frame.distributions(state)
        return distributions @ self.readout.confusion.T if self.readout else distributions

    @cached_property
    def weights(self) -> Floats:
        """For each outcome, about the inverse of its chance."""
        floor = np.maximum(_FLOOR_COUNTS / self.shots, self.frame.least_chance)
        return 1 / (self.distributions(self.guess).ravel() + floor)

    def gram(self, weights: Floats) -> sparse.csr_array:
        """The sum of w·a·aᵀ over the outcomes, where a holds an effect's coordinates."""
        return sparse.csr_array(self.effects.T @ (self.effects * weights[:, None]))

    @cached_property
    def information(self) -> Factorised:
        """The matrix H of weighted least squares."""
        return factorised(self.gram(self.weights * self.shots))

    @cached_property
    def fitted(self) -> Floats:
        """The fitted values of the coordinates that are seen, as a column."""
        fitted = np.zeros((len(self.frame.seen), 1))
        counts = self.counts.reshape(-1, 1)
        for _ in range(_REFINEMENTS):  # fitting the residual mends the rounding of a stiff system
            residual = counts - self.shots[:, None] * (self.effects @ fitted)
            fitted += self.information.solve(self.effects.T @ (self.weights[:, None] * residual))
        return fitted

    @cached_property
    def matrix(self) -> Matrix:
        """The fitted matrix. It is unbiased, and so need not be a state."""
        return self.frame.matrices(self.padded(self.fitted))[0]

    def padded(self, columns: Floats) -> Floats:
        """Columns of the coordinates that are seen, with zeros put in for the others."""
        whole = np.zeros((self.frame.dimension**2, columns.shape[1]))
        whole[self.frame.seen] = columns
        return whole


Data = Sample | Reference


def table_of(counts: Sequence[Counts], outcomes: int) -> Floats:
    """Counts by bit string as a table, with a row for each setting."""
    table = np.zeros((len(counts), outcomes))
    for row, own in zip(table, counts, strict=True):
        row[[int(outcome, 2) for outcome in own]] = list(own.values())
    return table
