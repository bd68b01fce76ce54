"""Counts as their source wrote them, before the bit order and the outcomes are interpreted."""

import re
from dataclasses import dataclass, field, replace
from typing import NamedTuple, Self

_BASIS = re.compile(r"(?i)[I ]*+[XYZ][IXYZ ]*+")
_OUTCOME = re.compile(r"(?i)[|(\[' ]*+(?:0x[0-9a-f]++|(?:0b)?[0-9+-][0-9+\-_,. ]*+)[>⟩)\]' ]*+")


class Tally(NamedTuple):
    """A count or a frequency, with the shots of its basis if the source gives them."""

    basis: str
    outcome: str
    value: float
    shots: float | None = None


@dataclass(frozen=True)
class CountsTable:
    """The counts found in a file. `qfid.formats.counts.read_counts` checks and interprets them.

    Attributes:
        notices: How the table was laid out, and what was skipped.
        ordered: The source fixes the bit order as Qiskit's.
        whole: The sum of a basis's values, if the source calls them probabilities or percentages.
    """

    tallies: tuple[Tally, ...] = field(repr=False)
    notices: tuple[str, ...] = ()
    ordered: bool = False
    whole: int | None = None

    def noting(self, *notices: str) -> Self:
        return replace(self, notices=(*notices, *self.notices))


def is_basis(text: object) -> bool:
    """Whether this is meant as a Pauli basis. One with an I is, and is refused later."""
    return isinstance(text, str) and bool(_BASIS.fullmatch(text))


def is_outcome(text: object) -> bool:
    return bool(_OUTCOME.fullmatch(str(text)))
