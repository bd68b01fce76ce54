"""Cut text into rows of cells."""

import csv
import re
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.numbers import parse_number, plain_signs
from qfid.messages import check_limit, plain

_SAMPLE = 40
_REAL = r"[+-]?[\d.]++(?:[eEdD][+-]?\d++)?"
_PAIR = re.compile(rf"\( *+({_REAL}) *+, *+({_REAL}) *+\)")
_LOOSE_SIGN = re.compile(r" ([+-]) ")
_LOOSE_UNIT = re.compile(r"(?<=[\d.]) (?=I\b)")
_PADDED = re.compile(r"(?<=[\d.]) (?=[+-][\d.]++(?:[eE][+-]?\d++)?[ij])")
_BOTH_PARTS = re.compile(r"[\d.][+-].*[ij]")


class Row(NamedTuple):
    line: int
    cells: list[str]


def split_rows(lines: Sequence[tuple[int, str]], delimiters: str) -> list[Row]:
    """The numbered lines as rows of cells.

    Of the `delimiters` and white space, the one that makes numbers of the most digits is used.
    """
    if not any(";" in text for _, text in lines):
        # C++ and Fortran write a complex number as (re,im).
        lines = [(line, _PAIR.sub(r"\1+\2j", text)) for line, text in lines]
    sample = lines if len(lines) <= _SAMPLE else [*lines[: _SAMPLE // 2], *lines[-_SAMPLE // 2 :]]
    sample = [(line, text[:2000]) for line, text in sample]
    present = [each for each in delimiters if any(each in text for _, text in sample)]

    def digits_read(delimiter: str) -> int:
        return sum(_digits_read(row.cells) for row in split_at(sample, delimiter))

    rows = split_at(lines, max([*present, " "], key=digits_read))
    widest = max((len(row.cells) for row in rows), default=0)
    check_limit(widest, limits.MAX_TEXT_SIDE, "entries in a row", "save it as .npy")
    return rows


def _digits_read(cells: Sequence[str]) -> int:
    """The digits in a row's numbers, and in any remark after them."""
    read = [cell for cell in cells if parse_number(cell) is not None]
    if read and is_word(cells[-1]):
        read.append(cells[-1])
    return sum(map(str.isdigit, "".join(read)))


def cell_of(value: object) -> str:
    """The text of a value from a workbook or from JSON."""
    if isinstance(value, complex) and not value.imag:
        value = value.real
    if isinstance(value, float):
        # Beyond 15 digits a spreadsheet has rounded what may have been a bit string.
        whole = value.is_integer()
        return format(value, "" if not whole else ".0f" if abs(value) < 1e15 else ".17e")
    return "" if value is None else " ".join(plain_signs(str(value)).split())


def without_margins(rows: Sequence[Row]) -> list[Row]:
    """Drop empty rows, and the empty cells that spreadsheets leave beside a table."""
    rows = [row for row in rows if any(row.cells)]
    margin = min((next(i for i, cell in enumerate(row.cells) if cell) for row in rows), default=0)
    for _, cells in rows:
        del cells[:margin]
        while not cells[-1]:
            cells.pop()
    return rows


def is_word(cell: str) -> bool:
    """Whether a cell is a title or a label, and not even a mistyped number."""
    return bool(cell) and not re.match(r"[(\s+-]*+[.,]?\d", cell) and parse_number(cell) is None


def numbers_in(rows: Sequence[Row]) -> list[np.ndarray]:
    values = []
    for line, cells in rows:
        numbers = [parse_number(cell) for cell in cells]
        for cell, number in zip(cells, numbers, strict=True):
            if number is None or not abs(number.real) + abs(number.imag) < 1e100:
                what = f"'{plain(cell)}' is not a finite number" if cell else "a cell is empty"
                raise InputError(f"line {line}: {what}; write entries such as 0, 1/3 or 0.2-0.1j")
        values.append(np.array(numbers, dtype=complex))
    return values


def rectangle(rows: Sequence[Row], values: Sequence[np.ndarray]) -> np.ndarray:
    for line, cells in rows:
        if len(cells) != len(rows[0].cells):
            raise InputError(
                f"line {line} has {len(cells)} entries, but line {rows[0].line} has "
                f"{len(rows[0].cells)}; give every row the same number"
            )
    return np.array(values).reshape(len(rows), -1 if rows else 0)


def split_at(lines: Sequence[tuple[int, str]], delimiter: str) -> list[Row]:
    if delimiter == " ":
        return _split_at_spaces(lines)
    rows = []
    for line, text in lines:
        try:
            quoted = csv.reader([text], delimiter=delimiter, skipinitialspace=True)
            cells = next(quoted) if '"' in text else text.split(delimiter)
        except csv.Error as error:
            raise InputError(f"line {line}: {error}; check its quotation marks") from error
        rows.append(Row(line, [cell.strip().strip("'") for cell in cells]))
    return rows


def _split_at_spaces(lines: Sequence[tuple[int, str]]) -> list[Row]:
    """Split at spaces, except those inside a complex number."""
    texts = [" ".join(text.split()) for _, text in lines]
    texts = [_LOOSE_UNIT.sub("", _LOOSE_SIGN.sub(r"\1", text)) for text in texts]
    # "0.2 -0.1j" is one number in NumPy's padded printout, but two in "0.4 -0.1j / 0.1j 0.6".
    # NumPy prints both parts of every entry, which tells the cases apart.
    if any(map(_PADDED.search, texts)):
        joined = [_PADDED.sub("", text) for text in texts]
        entries = [text.split() for text in joined if not is_word(text)]
        if sum(map(len, entries)) > 1 and all(
            _BOTH_PARTS.search(cell[:200]) for row in entries for cell in row
        ):
            texts = joined
    return [
        Row(line, [cell.strip('"') for cell in text.split()])
        for (line, _), text in zip(lines, texts, strict=True)
    ]
