"""Tables with a line for each entry of a matrix: `row,col,re,im`."""

import math
import re
from collections.abc import Sequence

import numpy as np

from qfid.errors import InputError
from qfid.formats.cells import Row, is_lost_value, is_word, numbers_in
from qfid.formats.matrices.labels import check_header
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.shapes import check_shape
from qfid.messages import plain

_ROW = r"rows?(?: (?:index|idx))?|i|m|r"
_COLUMN = r"col(?:umn)?s?(?: (?:index|idx))?|j|n|c"
_REAL = r"(?:\w+ )?re(?:al)?(?: \w+)*"
_IMAGINARY = r"(?:\w+ )?im(?:ag|aginary)?(?: \w+)*"
_VALUE = r"val(?:ue)?s?|entry|element|data|rho(?: ij)?"
_INDEX = re.compile(r"[0-9]{1,18}(?:\.0*(?:e\+00)?)?|[0-9]\.[0-9]+e\+0[1-3]")
_GLANCE = 20  # The header is among this many rows, and has at most this many cells.


def read_coordinates(rows: Sequence[Row]) -> StateArray | None:
    """The matrix, or None if the table is of another kind."""
    for place, row in enumerate(rows[:_GLANCE]):
        columns = _named_columns(row.cells)
        if columns:
            return _read_headed(row.cells, list(rows[place + 1 :]), columns)
    start = 0
    while start < len(rows) and all(is_word(cell) for cell in rows[start].cells[:4]):
        start += 1
    body = rows[start:]
    if not _lists_every_entry(body):
        return None
    if start:
        check_header(rows[start - 1].cells)
    return _matrix(body, columns=range(len(body[0].cells)), notices=[])


def _named_columns(header: Sequence[str]) -> list[int] | None:
    """Where the row, the column and the value or its two parts are, if the header names them."""
    if len(header) > _GLANCE:
        return None
    names = [" ".join(re.findall(r"[^\W_]+", cell[:50].lower())) for cell in header]

    def named(pattern: str) -> list[int]:
        return [column for column, name in enumerate(names) if re.fullmatch(pattern, name)]

    matches = [named(_ROW), named(_COLUMN), named(_REAL) or named(_VALUE)]
    if not all(matches):
        return None
    if named(_IMAGINARY):
        matches.append(named(_IMAGINARY))
    for columns in matches:
        if len(columns) > 1:
            raise InputError(
                f"the columns '{plain(header[columns[0]])}' and '{plain(header[columns[1]])}' "
                "could mean the same; keep only row, col, re and im"
            )
    return [columns[0] for columns in matches]


def _read_headed(header: list[str], body: list[Row], columns: list[int]) -> StateArray:
    while body and _is_footer(body[-1]):
        body.pop()
    unused = [column for column, cell in enumerate(header) if cell and column not in columns]
    if len(columns) == 3:
        for column in unused:
            _check_not_imaginary_part(header[column], [row.cell(column) for row in body])
    notices = []
    if unused:
        names = ", ".join(header[column] for column in unused)
        notices.append(f"skipped the columns {plain(names)}")
    return _matrix(body, columns=columns, notices=notices)


def _is_footer(row: Row) -> bool:
    return all(is_word(cell) and not is_lost_value(cell) for cell in row.cells if cell)


def _check_not_imaginary_part(heading: str, cells: Sequence[str]) -> None:
    """Refuse a column of fractions beside a real matrix, unless it is headed as their errors."""
    has_fractions = any(re.match(r"[+-]?\d*[.,]\d*[1-9]", cell) for cell in cells)
    is_error = re.search(r"(?i)err|std|sigma|uncertain|dev|note|remark|comment", heading)
    if has_fractions and len(set(cells)) > 1 and not is_error:
        raise InputError(
            f"the column '{plain(heading)}' may be part of the entries; name it 'im' if it holds "
            "their imaginary parts, or delete it"
        )


def _lists_every_entry(rows: Sequence[Row]) -> bool:
    """Whether, with no header, the first two columns run through all pairs of indices."""
    side = math.isqrt(len(rows))
    if side < 2 or side**2 != len(rows):
        return False
    widths = {len(row.cells) for row in rows}
    if widths not in ({3}, {4}):
        return False
    pairs = {(row.cells[0], row.cells[1]) for row in rows}
    labels = {label for pair in pairs for label in pair}
    if len(pairs) != len(rows) or len(labels) != side:
        return False
    return all(_INDEX.fullmatch(label) for label in labels)


def _matrix(body: Sequence[Row], *, columns: Sequence[int], notices: list[str]) -> StateArray:
    """The matrix whose row, column and value or two parts are in these `columns`."""
    if not body:
        raise InputError("the table has a header but no entries; write a line for each")
    body = [Row(row.line, [row.cell(column) for column in columns]) for row in body]
    values = _values(body)
    places, counting = _indices(body)
    side = int(places.max()) + 1
    check_shape((side, side))
    given = np.zeros((side, side), dtype=bool)
    for (line, _), (row, column) in zip(body, places.tolist(), strict=True):
        if given[row, column]:
            raise InputError(f"line {line} repeats an entry; give one state, and each entry once")
        given[row, column] = True
    matrix = np.zeros((side, side), dtype=complex)
    matrix[places[:, 0], places[:, 1]] = values

    notices = [*notices, f"read a {side}×{side} matrix entry by entry, with indices {counting}"]
    if np.tril(given, -1).any() != np.triu(given, 1).any():
        matrix = np.where(given, matrix, matrix.conj().T)
        given = given | given.T
        notices.append("completed one triangle to a Hermitian matrix")
    if not given.all():
        if counting == "from 1":
            raise InputError(
                "the table leaves entries out and has no index 0, so its indices may count from "
                "0 or from 1; list every entry, or count from 0 and add a line for entry 0,0"
            )
        notices.append(f"took the {np.count_nonzero(~given):,} entries left out as zero")
    return StateArray(matrix, notices)


def _values(body: Sequence[Row]) -> np.ndarray:
    """The entry of each line, from the one or two cells after its indices."""
    parts = np.array(numbers_in([Row(line, cells[2:]) for line, cells in body]))
    if parts.shape[1] == 1:
        return parts[:, 0]
    if parts.imag.any():
        raise InputError("the real and imaginary parts must be real numbers")
    return parts @ [1, 1j]


def _indices(body: Sequence[Row]) -> tuple[np.ndarray, str]:
    """The row and column of each line, from 0, and how the table wrote them."""
    labels = [[_index_label(cell, line) for cell in cells[:2]] for line, cells in body]
    distinct = {label for pair in labels for label in pair}
    only_bits = all(not label.strip("01") for label in distinct)
    if only_bits and any(len(label) > 1 for label in distinct):
        # A spreadsheet turns 00, 01, 10, 11 into 0, 1, 10, 11.
        is_unbroken = {int(label, 2) for label in distinct} == set(range(len(distinct)))
        has_leading_zero = any(len(label) > 1 and label[0] == "0" for label in distinct)
        if not is_unbroken and not has_leading_zero:
            raise InputError("the indices may be bit strings or decimal; list every entry")
        return np.array([[int(label, 2) for label in pair] for pair in labels]), "in binary"
    places = np.array(labels, dtype=float).astype(np.int64)
    if places.min():
        return places - 1, "from 1"
    return places, "from 0"


def _index_label(cell: str, line: int) -> str:
    """The digits of an index, which may be written as a bra or a ket."""
    label = cell.strip("|<>⟨⟩ ")
    if not _INDEX.fullmatch(label) or float(label) % 1:
        raise InputError(
            f"line {line}: '{plain(label)}' is not an index; number the rows and columns "
            "0, 1, 2, … or by bit strings"
        )
    return label
