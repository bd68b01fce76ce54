"""Counts as their source wrote them. Each reader gives a `CountsTable` or `SingleShots`."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import Any, NamedTuple, Self

import numpy as np

_BASIS = re.compile(r"(?i)[I ]*+[XYZ][IXYZ ]*+")
_PROJECTOR = re.compile("[HVDARL]++")
_DIGITS_OR_SIGNS = r"(?:0b)?[0-9+-][0-9+\-_,. ]*+"
_SIGNS_IN_WORDS = r"(?:(?:plus|minus)[_, ]*+)++"
_OUTCOME = re.compile(
    rf"(?i)[|(\[' ]*+(?:0x[0-9a-f]++|{_DIGITS_OR_SIGNS}|{_SIGNS_IN_WORDS})[>⟩)\]' ]*+"
)


class WrittenCount(NamedTuple):
    """One count or frequency.

    Attributes:
        value: None if the source left it blank.
        shots: The shots of its basis, if the source gives them.
        labels: Its cell in each of the table's `columns`.
    """

    basis: str
    outcome: str
    value: float | None
    shots: float | None = None
    labels: tuple[str, ...] = ()


class Role(Enum):
    """What a column is taken for, if it is none of the basis, outcome, count and shots."""

    GROUP = auto()
    """It may tell states apart, so its groups of rows must agree."""
    REMARK = auto()
    """A note, time or row number. It makes groups only where it tells repeated rows apart."""
    UNKNOWN_COUNTS = auto()
    """It may count shots of an outcome that qfid does not know, so it is refused."""
    EXPERIMENT = auto()
    """It tells experiments apart, which are never pooled."""


class Column(NamedTuple):
    """A column of labels, by which `where` can choose rows."""

    name: str
    role: Role


@dataclass(frozen=True, kw_only=True, eq=False)
class Written:
    """What a source holds of measurements.

    Attributes:
        notices: How it was laid out, and what was skipped.
        bases, effects, calibration: As the options of `Measured`, if the source gives them.
        jobs: The identifiers of the jobs that took the shots, if the source names them.
        unread_keys: Keys beside the counts in their file, which could change their meaning.
    """

    notices: tuple[str, ...] = ()
    bases: Any = field(default=None, repr=False)
    effects: Any = field(default=None, repr=False)
    calibration: Any = field(default=None, repr=False)
    jobs: tuple[str, ...] = ()
    unread_keys: tuple[str, ...] = ()

    def noting(self, *notices: str) -> Self:
        """The same data, with these notices ahead of its own."""
        return replace(self, notices=(*notices, *self.notices))


class Names(Enum):
    """What the `basis` of each count in a table is."""

    BASES = auto()
    ROW_NUMBERS = auto()
    """The settings are described apart from the counts."""
    PROJECTORS = auto()
    """Each count has no outcome, and its `shots` are its exposure."""
    PAULIS = auto()
    """Each value is an expectation, and has no outcome."""


@dataclass(frozen=True, kw_only=True, eq=False)
class CountsTable(Written):
    """Counts, frequencies or expectations, one by one.

    Attributes:
        rows: How many rows there are, if they are only numbered.
        lengths: If each row is a list with an item for each outcome, the items of each.
        scale: 1 if the source calls its values probabilities, and 100 if percentages.
        maybe_decimals: Each value, such as 37.700, may also be a thousandth of what was read.
        bit_columns: If each bit has a column, their qubits from left to right. The outcomes are
            then in Qiskit's order.
        qiskit_order: The source fixes the order of its bases and outcomes as Qiskit's.
        simultaneous: Its groups of rows are different qubits of the same shots.
    """

    counts: tuple[WrittenCount, ...] = field(repr=False)
    names: Names = Names.BASES
    rows: int = 0
    lengths: tuple[int, ...] = ()
    columns: tuple[Column, ...] = ()
    scale: int | None = None
    maybe_decimals: bool = False
    bit_columns: tuple[int, ...] = ()
    qiskit_order: bool = False
    simultaneous: bool = False


@dataclass(frozen=True, kw_only=True, eq=False)
class SingleShots(Written):
    """Shots, one by one.

    Attributes:
        bits: By shot and bit, with bit 0 first.
        settings: For each shot, the number of its setting. There are `rows` settings.
        are_signs: They were written as eigenvalues, and 0 now stands for +1.
    """

    bits: np.ndarray = field(repr=False)
    settings: np.ndarray = field(repr=False)
    rows: int
    are_signs: bool = False


def row_name(index: int) -> str:
    """What stands for the basis in a table whose rows are only numbered."""
    return f"#{index}"


def is_basis(text: object) -> bool:
    """Whether this is meant as a Pauli basis. One with an I is, and is refused later."""
    return isinstance(text, str) and bool(_BASIS.fullmatch(text))


def is_projector(text: object) -> bool:
    """Whether this names a polarisation for each photon."""
    return isinstance(text, str) and bool(_PROJECTOR.fullmatch(text))


def is_outcome(text: object) -> bool:
    """Whether this is meant as an outcome, of any number of qubits."""
    return bool(_OUTCOME.fullmatch(str(text)))
