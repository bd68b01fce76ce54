"""The data about one state: the counts of its settings, or else its exact matrix."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import NamedTuple, Self

import numpy as np

from qfid.errors import InputError
from qfid.statistics.binomial import Floats
from qfid.statistics.counts import Counts
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import LinearMap, Matrix, inverse
from qfid.tomography.frames import Frame, frame_of
from qfid.tomography.pauli import bloch_axes, expectation_frame, local_frame, pauli_frame

_FLOOR_COUNTS = 6  # an outcome is weighted as if it were expected this much more often
_REFINEMENTS = 3
_PURE = 1 - 1e-14
# Against the largest eigenvalue of the sum of some projectors:
_BLIND = 1e-6  # a least one that counts as 0
_EVEN = 1e-12  # a spread that is only rounding


class Setting(NamedTuple):
    """One way of measuring: a stack of effects that add up to the identity, and their counts."""

    effects: Matrix
    counts: Floats


@dataclass(frozen=True, eq=False)
class Reference:
    """A state that is known exactly, and so takes no shots and no risk."""

    matrix: Matrix

    @cached_property
    def pure(self) -> bool:
        return bool(np.linalg.eigvalsh(self.matrix)[-1] > _PURE)


@dataclass(frozen=True, eq=False)
class Sample:
    """A state's counts in the settings of a frame, and their fit by weighted least squares.

    The constructors sort the settings, merge equal ones, and leave out those without a shot.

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
    def in_pauli_bases(
        cls, counts: Mapping[str, Counts], *, guess: Matrix, readout: Readout | None = None
    ) -> Self:
        """The sample of counts by the name of their Pauli basis. It is the quickest to analyse."""
        bases = tuple(sorted(basis for basis in counts if any(counts[basis].values())))
        frame = pauli_frame(bases)
        table = table_of([counts[basis] for basis in bases], frame.outcomes)
        return cls(frame, table, guess, readout)

    @classmethod
    def in_local_bases(
        cls, unitaries: Matrix, counts: Floats, *, guess: Matrix, readout: Readout | None = None
    ) -> Self:
        """The sample of `counts[setting, outcome]`, read after `unitaries[setting, qubit]`."""
        axes, counts = _merged(bloch_axes(np.asarray(unitaries)), np.asarray(counts, dtype=float))
        measured = counts.any(axis=1)
        return cls(local_frame(axes[measured]), counts[measured], guess, readout)

    @classmethod
    def of_expectations(
        cls, means: Mapping[str, float], shots: Mapping[str, float], *, guess: Matrix
    ) -> Self:
        """The sample of the means of Pauli operators, each from shots of its own."""
        labels = sorted(label for label in means if label.strip("I") and shots[label])
        signs = np.array([1, -1])
        counts = [shots[label] * (1 + signs * means[label]) / 2 for label in labels]
        return cls(expectation_frame(labels), np.array(counts), guess)

    @classmethod
    def of_settings(cls, settings: Sequence[Setting], *, guess: Matrix) -> Self:
        """The sample of any settings."""
        settings = [_merged_outcomes(setting) for setting in settings if np.sum(setting.counts)]
        outcomes = max(len(setting.counts) for setting in settings)
        # A setting with fewer outcomes than the others is filled up with effects of zero.
        effects = np.zeros((len(settings), outcomes, *guess.shape), complex)
        counts = np.zeros((len(settings), outcomes))
        for index, setting in enumerate(settings):
            effects[index, : len(setting.counts)] = setting.effects
            counts[index, : len(setting.counts)] = setting.counts
        distinct, counts = _merged(effects.view(float), counts)
        return cls(frame_of(distinct.view(complex)), counts, guess)

    @classmethod
    def of_projectors(cls, effects: Matrix, counts: Floats, *, guess: Matrix) -> Self:
        """The sample of Poisson counts at one unknown rate. Each effect includes its exposure.

        Given their sum, such counts are those of one setting.
        """
        effects, counts = _merged_outcomes(Setting(effects, counts))
        total = effects.sum(axis=0)
        values = np.linalg.eigvalsh(total)
        if values[0] <= _BLIND * values[-1]:
            raise InputError(
                "some state would give no count for any of these projectors, so its share cannot "
                "be told from the unknown rate; add projectors that make up a whole basis"
            )
        frame = frame_of(effects[None] / values.mean())
        if np.ptp(values) > _EVEN * values.mean():
            frame = replace(frame, total=total / values.mean())
        return cls(frame, counts[None], guess)

    @cached_property
    def shots(self) -> Floats:
        """For each setting, its shots, as a column."""
        return self.counts.sum(axis=1, keepdims=True)

    @cached_property
    def read_frame(self) -> Frame:
        """The frame of the outcomes as they are read."""
        return self.frame.misread(self.readout.confusion) if self.readout else self.frame

    @cached_property
    def weights(self) -> Floats:
        """For each outcome, about the inverse of its frequency's variance."""
        floor = np.maximum(_FLOOR_COUNTS / self.shots, self.frame.least_chance)
        return self.shots / (self.read_frame.distributions(self.guess) + floor)

    @cached_property
    def matrix(self) -> Matrix:
        """The fitted matrix. It is unbiased, and so need not be a state."""
        return self.fit(self.counts)

    def fit(self, counts: Floats) -> Matrix:
        """The matrix that fits any counts in these settings, with this sample's weights."""
        frequencies = counts / counts.sum(axis=1, keepdims=True)
        fitted = np.zeros((self.frame.dimension**2, 1))
        for _ in range(_REFINEMENTS):  # fitting the residual mends the rounding of a stiff system
            residual = frequencies - self.read_frame.chances(fitted)
            fitted += self._solve(self.read_frame.weighted_sums(self.weights * residual))
        return self.frame.matrices(fitted)[0]

    def scores(self, columns: Floats) -> Floats:
        """What a shot adds to the fitted mean of an operator, by column, setting and outcome."""
        return self.read_frame.chances(self._solve(columns)) * (self.weights / self.shots)

    def shifts(self, counts: Floats) -> Floats:
        """Columns of what further counts would add to the fit. It is the transpose of `scores`."""
        return self._solve(self.read_frame.weighted_sums(counts * (self.weights / self.shots)))

    def _solve(self, columns: Floats) -> Floats:
        """The inverse of the fit's matrix J on the columns, with zeros where nothing is seen."""
        solved = np.zeros_like(columns)
        solved[self.frame.seen] = self._inverse(columns[self.frame.seen])
        return solved

    @cached_property
    def _inverse(self) -> LinearMap:
        return inverse(self.read_frame.gram(self.weights))


Data = Sample | Reference


def table_of(counts: Sequence[Counts], outcomes: int) -> Floats:
    """Counts by bit string as a table, with a row for each setting."""
    table = np.zeros((len(counts), outcomes))
    for row, own in zip(table, counts, strict=True):
        row[[int(outcome, 2) for outcome in own]] = list(own.values())
    return table


def _merged_outcomes(setting: Setting) -> Setting:
    """The setting with its effects sorted, and those that are equal made one."""
    effects = np.ascontiguousarray(setting.effects, dtype=complex)
    counts = np.asarray(setting.counts, dtype=float)
    distinct, sums = _merged(effects.view(float), np.column_stack([counts, np.ones(len(counts))]))
    counts, repeats = sums.T
    return Setting(distinct.view(complex) * repeats[:, None, None], counts)


def _merged(descriptions: Floats, counts: Floats) -> tuple[Floats, Floats]:
    """The distinct descriptions in sorted order, and for each the sum of its rows of counts."""
    distinct, places = np.unique(descriptions, axis=0, return_inverse=True)
    sums = np.zeros((len(distinct), counts.shape[1]))
    np.add.at(sums, places.ravel(), counts)
    return distinct, sums
