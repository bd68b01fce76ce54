"""Cut text into rows of cells."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.numbers import LARGEST_ENTRY, parse_number, plain_signs
from qfid.messages import check_limit, plain

# The delimiter is chosen from this many lines, and from this many characters of each.
SAMPLE_LINES = 40
SAMPLE_CHARACTERS = 2000

_REAL = r"[+-]?[\d.]++(?:[eEdD][+-]?\d++)?"
_PAIR = re.compile(rf"\( *+({_REAL}) *+, *+({_REAL}) *+\)")
_LOOSE_SIGN = re.compile(r" ([+-]) ")
_LOOSE_UNIT = re.compile(r"(?<=[\d.]) (?=I\b)")
_PADDED = re.compile(r"(?<=[\d.]) (?=[+-][\d.]++(?:[eE][+-]?\d++)?[ij])")
_BOTH_PARTS = re.compile(r"[\d.][+-].*[ij]")
_NUMBER_START = re.compile(r"[(\s+-]*+[.,]?\d")
_LOST_VALUE = re.compile(r"(?i)#[a-z/0_]+[!?]|#?n/?a|err:\d+|null|none|missing|indeterminate")


class Line(NamedTuple):
    """A line of text, numbered from 1."""

    number: int
    text: str


class Row(NamedTuple):
    """The cells of a line or of a spreadsheet's row, numbered from 1."""

    line: int
    cells: list[str]

    def cell(self, column: int) -> str:
        """The cell in a column, which is empty if the row ends before it."""
        return self.cells[column] if column < len(self.cells) else ""


def filled_lines(text: str) -> list[Line]:
    """The lines of a text that are not empty."""
    lines = enumerate(text.split("\n"), start=1)
    return [Line(number, line) for number, line in lines if line.strip()]


def split_rows(lines: Sequence[Line], delimiters: str) -> list[Row]:
    """The lines as rows of cells.

    Of the `delimiters` and white space, the one that makes numbers of the most digits is used.
    """
    if not any(";" in line.text for line in lines):
        # C++ and Fortran write a complex number as (re,im).
        lines = [Line(number, _PAIR.sub(r"\1+\2j", text)) for number, text in lines]
    sample = lines
    if len(lines) > SAMPLE_LINES:
        half = SAMPLE_LINES // 2
        sample = [*lines[:half], *lines[-half:]]
    sample = [Line(number, text[:SAMPLE_CHARACTERS]) for number, text in sample]
    present = [mark for mark in delimiters if any(mark in line.text for line in sample)]

    def digits_read(delimiter: str) -> int:
        return sum(_digits_read(row.cells) for row in split_at(sample, delimiter))

    delimiter = max([*present, " "], key=digits_read)
    rows = split_at(lines, delimiter)
    widest = max((len(row.cells) for row in rows), default=0)
    check_limit(widest, limits.MAX_TEXT_SIDE, "entries in a row", "save it as .npy")
    return rows


def _digits_read(cells: Sequence[str]) -> int:
    """The digits in a row's numbers, and in any remark after them."""
    read = [cell for cell in cells if parse_number(cell) is not None]
    if read and is_word(cells[-1]):
        read.append(cells[-1])
    return sum(character.isdigit() for character in "".join(read))


def split_at(lines: Sequence[Line], delimiter: str) -> list[Row]:
    """The lines as rows of cells, split at one delimiter."""
    if delimiter == " ":
        return _split_at_spaces(lines)
    rows = []
    for number, text in lines:
        if '"' not in text:
            cells = text.split(delimiter)
        else:
            try:
                cells = next(csv.reader([text], delimiter=delimiter, skipinitialspace=True))
            except csv.Error as error:
                raise InputError(f"line {number}: {error}; check its quotation marks") from error
        rows.append(Row(number, [cell.strip().strip("'") for cell in cells]))
    return rows


def _split_at_spaces(lines: Sequence[Line]) -> list[Row]:
    """The lines split at spaces, except those inside a complex number."""
    texts = []
    for line in lines:
        text = " ".join(line.text.split())
        text = _LOOSE_SIGN.sub(r"\1", text)
        texts.append(_LOOSE_UNIT.sub("", text))
    return [
        Row(line.number, [cell.strip('"') for cell in text.split()])
        for line, text in zip(lines, _without_padding(texts), strict=True)
    ]


def _without_padding(texts: list[str]) -> list[str]:
    """The lines without the spaces that NumPy prints inside complex numbers.

    "0.2 -0.1j" is one number in NumPy's printout, but two in "0.4 -0.1j / 0.1j 0.6". NumPy prints
    both parts of every entry, which tells the cases apart.
    """
    if not any(_PADDED.search(text) for text in texts):
        return texts
    joined = [_PADDED.sub("", text) for text in texts]
    entries = [entry for text in joined if not is_word(text) for entry in text.split()]
    if len(entries) > 1 and all(_BOTH_PARTS.search(entry[:200]) for entry in entries):
        return joined
    return texts


def cell_of(value: object) -> str:
    """The text of a value from a workbook or from JSON."""
    if value is None:
        return ""
    if isinstance(value, complex) and not value.imag:
        value = value.real
    if not isinstance(value, float):
        return " ".join(plain_signs(str(value)).split())
    if not value.is_integer():
        return str(value)
    # Beyond 15 digits a spreadsheet has rounded what may have been a bit string.
    return f"{value:.0f}" if abs(value) < 1e15 else f"{value:.17e}"


def without_margins(rows: Sequence[Row]) -> list[Row]:
    """The rows without empty ones, and without the empty cells beside a spreadsheet's table."""
    rows = [row for row in rows if any(row.cells)]
    if all(row.cells[0] and row.cells[-1] for row in rows):  # Most tables have none.
        return rows
    margin = min((_leading_blanks(row.cells) for row in rows), default=0)
    trimmed = []
    for line, cells in rows:
        cells = cells[margin:]
        while not cells[-1]:
            cells.pop()
        trimmed.append(Row(line, cells))
    return trimmed


def _leading_blanks(cells: Sequence[str]) -> int:
    return next(column for column, cell in enumerate(cells) if cell)


def is_word(cell: str) -> bool:
    """Whether a cell is a title or a label, and not even a mistyped number."""
    return bool(cell) and not _NUMBER_START.match(cell) and parse_number(cell) is None


def is_lost_value(cell: str) -> bool:
    """Whether a cell stands where a value should, as a spreadsheet's #REF! does."""
    return bool(_LOST_VALUE.fullmatch(cell))


def skipped_text(rows: Sequence[Row]) -> list[str]:
    """A notice that these rows were skipped, unless there are none."""
    if not rows:
        return []
    noun = "lines" if len(rows) > 1 else "line"
    numbers = ", ".join(str(row.line) for row in rows)
    return [f"skipped text on {noun} {plain(numbers)}"]


def numbers_in(rows: Sequence[Row]) -> list[np.ndarray]:
    """The complex numbers of each row. Any other cell is refused."""
    values = []
    for line, cells in rows:
        numbers = [parse_number(cell) for cell in cells]
        for cell, number in zip(cells, numbers, strict=True):
            if number is None or not abs(number.real) + abs(number.imag) < LARGEST_ENTRY:
                fault = f"'{plain(cell)}' is not a finite number" if cell else "a cell is empty"
                raise InputError(f"line {line}: {fault}; write entries such as 0, 1/3 or 0.2-0.1j")
        values.append(np.array(numbers, dtype=complex))
    return values


def rectangle(rows: Sequence[Row], values: Sequence[np.ndarray]) -> np.ndarray:
    """The values of the rows as one table. Rows of different lengths are refused."""
    if not rows:
        return np.empty((0, 0))
    first = rows[0]
    for line, cells in rows:
        if len(cells) != len(first.cells):
            raise InputError(
                f"line {line} has {len(cells)} entries, but line {first.line} has "
                f"{len(first.cells)}; give every row the same number"
            )
    return np.array(values).reshape(len(rows), -1)
