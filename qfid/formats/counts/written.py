"""Counts as their source wrote them. Each reader of counts gives a `CountsTable`."""

import re
from dataclasses import dataclass, field, replace
from enum import Enum, auto
from typing import NamedTuple, Self

_BASIS = re.compile(r"(?i)[I ]*+[XYZ][IXYZ ]*+")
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


@dataclass(frozen=True, kw_only=True)
class CountsTable:
    """The counts found in a source. `read_counts` checks and interprets them.

    Attributes:
        notices: How the table was laid out, and what was skipped.
        scale: 1 if the source calls its values probabilities, and 100 if percentages.
        maybe_decimals: Each value, such as 37.700, may also be a thousandth of what was read.
        bit_columns: If each bit has a column, their qubits from left to right. The outcomes are
            then in Qiskit's order.
        qiskit_order: The source fixes the order of its bases and outcomes as Qiskit's.
        jobs: The identifiers of the jobs that took the shots, if the source names them.
        simultaneous: Its groups of rows are different qubits of the same shots.
        unread_keys: Keys beside the counts in their file, which could change their meaning.
    """

    counts: tuple[WrittenCount, ...] = field(repr=False)
    columns: tuple[Column, ...] = ()
    notices: tuple[str, ...] = ()
    scale: int | None = None
    maybe_decimals: bool = False
    bit_columns: tuple[int, ...] = ()
    qiskit_order: bool = False
    jobs: tuple[str, ...] = ()
    simultaneous: bool = False
    unread_keys: tuple[str, ...] = ()

    def noting(self, *notices: str) -> Self:
        """The same table, with these notices ahead of its own."""
        return replace(self, notices=(*notices, *self.notices))


def is_basis(text: object) -> bool:
    """Whether this is meant as a Pauli basis. One with an I is, and is refused later."""
    return isinstance(text, str) and bool(_BASIS.fullmatch(text))


def is_outcome(text: object) -> bool:
    """Whether this is meant as an outcome, of any number of qubits."""
    return bool(_OUTCOME.fullmatch(str(text)))
