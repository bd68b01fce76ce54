"""The four kinds of recorded data. In every array here, the index k of a qubit is qubit k.

Each kind holds only arrays, and checks them, so that a job file can keep it as it is.
"""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Self

import numpy as np

from qfid.errors import InputError
from qfid.messages import check_limit
from qfid.statistics.counts import Counts
from qfid.tomography.direct import Outcomes, labels_of

PauliCounts = dict[str, Counts]
"""`{"XZ": {"01": 12, …}, …}`, with qubit 0 rightmost, and 0 for the eigenvalue +1."""

MAX_EFFECT_ENTRIES = 2**22
"""Entries of the matrices of all the effects. A setting of one-qubit gates counts as one."""

TOLERANCE = 1e-5
"""How far a gate may be from unitary, or effects from positive and complete: six decimals."""

_LARGEST_NUMBER = 2**62


@dataclass(frozen=True, kw_only=True, eq=False)
class BasisCounts:
    """Counts in a basis for each qubit, with a row for each outcome of a setting that came up.

    Attributes:
        bases: By setting and qubit, 0, 1 or 2 for X, Y or Z; or the gate before Z is read.
        settings, bits, shots: For each row, its setting, its outcome and how often it came.
    """

    bases: np.ndarray
    settings: np.ndarray
    bits: np.ndarray
    shots: np.ndarray

    def __post_init__(self) -> None:
        if not self.is_pauli:
            products = self.bases @ self.bases.conj().swapaxes(-1, -2)
            if not abs(products - np.eye(2)).max() <= TOLERANCE:
                raise InputError("each of the gates in bases must be a unitary 2×2 matrix")
            check_effect_entries(len(self.bases) * 4**self.width)
        elif self.bases.max() > 2:
            raise InputError("a basis is X, Y or Z, or else 0, 1 or 2, for each qubit")
        fits = self.bits.shape == (len(self.settings), self.width) and self.bits.max() <= 1
        if not fits or not 0 <= self.settings.min() <= self.settings.max() < len(self.bases):
            raise InputError("the outcomes do not fit their bases")
        _check_counts(self.shots, shape=self.settings.shape)

    @classmethod
    def added_up(cls, bases: np.ndarray, outcomes: Outcomes) -> Self:
        """The counts with equal bases and outcomes joined, and without bases that have no shot."""
        if bases.ndim == 2:
            numbers = _ranks(_numbers(bases, base=3))
        else:
            numbers = _ranks(np.unique(bases, axis=0, return_inverse=True)[1].ravel())
        settings = _ranks(numbers[outcomes.circuits])
        rows = _ranks(_numbers(outcomes.bits, base=2, leading=settings))
        examples = _example_of_each(rows)
        return cls(
            bases=bases[outcomes.circuits[_example_of_each(settings)]],
            settings=settings[examples],
            bits=outcomes.bits[examples],
            shots=np.bincount(rows, outcomes.shots).astype(np.int64),
        )

    @property
    def is_pauli(self) -> bool:
        return self.bases.ndim == 2

    @property
    def width(self) -> int:
        return self.bases.shape[1]

    @property
    def total(self) -> int:
        return int(self.shots.sum(dtype=float))

    @property
    def outcomes(self) -> Outcomes:
        return Outcomes(self.settings, self.bits, self.shots.astype(float))

    @cached_property
    def rows(self) -> list[Counts]:
        """The counts of each setting, as Qiskit writes them."""
        digits = np.ascontiguousarray(self.bits[:, ::-1] + ord("0"), dtype=np.uint8)
        texts = digits.view(f"S{self.width}").ravel().astype(str).tolist()
        rows: list[Counts] = [{} for _ in self.bases]
        for setting, text, shots in zip(
            self.settings.tolist(), texts, self.shots.tolist(), strict=True
        ):
            rows[setting][text] = shots
        return rows

    @cached_property
    def by_label(self) -> PauliCounts:
        """The counts by the name of their Pauli basis."""
        return dict(zip(labels_of(self.bases), self.rows, strict=True))

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        outcomes = replace(self.outcomes, bits=self.bits[:, qubits])
        return self.added_up(self.bases[:, qubits], outcomes)


@dataclass(frozen=True, kw_only=True, eq=False)
class EffectCounts:
    """Counts of any measurements, by setting and outcome. Effects of zero fill up a short one."""

    effects: np.ndarray
    counts: np.ndarray

    def __post_init__(self) -> None:
        _check_effects(self.effects)
        _check_counts(self.counts, shape=self.effects.shape[:2])
        sums = self.effects.sum(axis=1)
        if not abs(sums - np.eye(sums.shape[-1])).max() <= TOLERANCE:
            raise InputError(
                "the effects of each setting must add up to the identity; group them as "
                "[setting][outcome], or if each was counted by itself, give them to "
                "Measured.from_projectors as kets"
            )
        if self.counts[~self.effects.any(axis=(2, 3))].any():
            raise InputError("an outcome has counts, but no effect; give it one")

    @property
    def width(self) -> int:
        return self.effects.shape[-1].bit_length() - 1

    @property
    def total(self) -> int:
        return int(self.counts.sum(dtype=float))

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        return replace(self, effects=_reordered(self.effects, qubits))


@dataclass(frozen=True, kw_only=True, eq=False)
class ProjectorCounts:
    """Counts of one projector at a time, from a source whose rate is unknown."""

    effects: np.ndarray
    counts: np.ndarray
    exposures: np.ndarray

    def __post_init__(self) -> None:
        _check_effects(self.effects)
        _check_counts(self.counts, shape=self.effects.shape[:1])
        are_positive = ((self.exposures > 0) & np.isfinite(self.exposures)).all()
        if self.exposures.shape != self.counts.shape or not are_positive:
            raise InputError("exposures has a positive number for each projector")
        weights = np.linalg.eigvalsh(np.tensordot(self.exposures, self.effects, axes=1))
        if weights[0] <= TOLERANCE * weights[-1]:
            raise InputError(
                "some state passes none of these projectors, so with an unknown rate they say "
                "nothing of F; measure projectors that span the space"
            )

    @property
    def width(self) -> int:
        return self.effects.shape[-1].bit_length() - 1

    @property
    def total(self) -> int:
        return int(self.counts.sum(dtype=float))

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        return replace(self, effects=_reordered(self.effects, qubits))


@dataclass(frozen=True, kw_only=True, eq=False)
class PauliSigns:
    """For each of some Pauli operators, how often it was found to be +1, and how often −1.

    Attributes:
        paulis: By operator and qubit, 0, 1, 2 or 3 for X, Y, Z or I.
    """

    paulis: np.ndarray
    counts: np.ndarray

    def __post_init__(self) -> None:
        _check_counts(self.counts, shape=(len(self.paulis), 2))
        if self.paulis.max() > 3 or (self.paulis == 3).all(axis=1).any():
            raise InputError("a Pauli operator has I, X, Y or Z for each qubit, and not only I")

    @property
    def width(self) -> int:
        return self.paulis.shape[1]

    @property
    def total(self) -> int:
        return int(self.counts.sum(dtype=float))

    def of_qubits(self, qubits: Sequence[int]) -> Self:
        acts_only_there = (np.delete(self.paulis, qubits, axis=1) == 3).all(axis=1)
        paulis = self.paulis[acts_only_there]
        return replace(self, paulis=paulis[:, qubits], counts=self.counts[acts_only_there])


Kind = BasisCounts | EffectCounts | ProjectorCounts | PauliSigns


def check_effect_entries(entries: int) -> None:
    remedy = "give fewer settings or qubits, or Pauli bases by their letters"
    check_limit(entries, MAX_EFFECT_ENTRIES, "entries in the matrices of the effects", remedy)


def _check_counts(counts: np.ndarray, *, shape: tuple[int, ...]) -> None:
    if counts.shape != shape:
        raise InputError(f"the counts have the shape {counts.shape}, where {shape} is needed")
    if counts.dtype.kind not in "iu" or (counts < 0).any():
        raise InputError("counts are whole numbers, and none is negative")
    if not counts.any():
        raise InputError("the counts hold no shots; give at least one setting that was measured")


def _check_effects(effects: np.ndarray) -> None:
    check_effect_entries(effects.size)
    dimension = effects.shape[-1]
    if effects.shape[-2] != dimension or dimension < 2 or dimension & (dimension - 1):
        raise InputError(
            "each effect must be a matrix on qubits, of 2, 4, 8, … rows and columns, in the last "
            f"two axes; these have the shape {effects.shape}"
        )
    is_hermitian = abs(effects - effects.conj().swapaxes(-1, -2)).max() <= TOLERANCE
    if not is_hermitian or np.linalg.eigvalsh(effects).min() < -TOLERANCE:
        raise InputError("each effect must be Hermitian, with no negative eigenvalue")


def _reordered(effects: np.ndarray, qubits: Sequence[int]) -> np.ndarray:
    """The effects with `qubits[k]` as qubit k."""
    width = effects.shape[-1].bit_length() - 1
    if len(qubits) < width:
        raise InputError(
            "effects and projectors act on all their qubits together, so none can be left out; "
            "give those of the qubits that you want"
        )
    states = np.arange(2**width)
    old_states = sum(((states >> new) & 1) << old for new, old in enumerate(qubits))
    return effects[..., old_states, :][..., old_states]


def _numbers(digits: np.ndarray, *, base: int, leading: np.ndarray | None = None) -> np.ndarray:
    """Numbers that sort as the rows do, with `leading` first and then the last digit."""
    numbers = np.zeros(len(digits), dtype=np.int64) if leading is None else leading.copy()
    bound = int(numbers.max()) + 1
    for column in digits.T[::-1]:
        if bound * base > _LARGEST_NUMBER:
            numbers = _ranks(numbers)
            bound = int(numbers.max()) + 1
        numbers *= base
        numbers += column
        bound *= base
    return numbers


def _ranks(numbers: np.ndarray) -> np.ndarray:
    """For each number, how many distinct numbers are smaller."""
    if numbers.max() >= len(numbers):
        return np.unique(numbers, return_inverse=True)[1]
    is_present = np.bincount(numbers) > 0  # This needs no sorting.
    return (np.cumsum(is_present) - 1)[numbers]


def _example_of_each(ranks: np.ndarray) -> np.ndarray:
    """For each rank, a place at which it stands."""
    places = np.empty(ranks.max() + 1, dtype=np.intp)
    places[ranks] = np.arange(len(ranks))
    return places
