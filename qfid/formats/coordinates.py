"""Tables with a line for each entry of a matrix: `row,col,re,im`."""

import math
import re
from collections.abc import Sequence
from itertools import dropwhile

import numpy as np

from qfid.errors import InputError
from qfid.formats.cells import Row, is_word, numbers_in
from qfid.formats.layouts import Reading
from qfid.formats.shapes import check_shape
from qfid.messages import plain

_ROLES = {
    "row": r"rows?(?: (?:index|idx))?|i|m|r",
    "column": r"col(?:umn)?s?(?: (?:index|idx))?|j|n|c",
    "real": r"(?:\w+ )?re(?:al)?(?: \w+)*",
    "imaginary": r"(?:\w+ )?im(?:ag|aginary)?(?: \w+)*",
    "value": r"val(?:ue)?s?|entry|element|data|rho(?: ij)?",
}
_TITLES = 20  # The header is among this many rows.


def read_coordinates(rows: Sequence[Row]) -> Reading | None:
    """The matrix, or None if the table is of another kind."""
    for place, row in enumerate(rows[:_TITLES]):
        if columns := _roles(row.cells):
            body = list(rows[place + 1 :])
            while body and all(is_word(cell) for cell in body[-1].cells if cell):
                body.pop()
            unused = [cell for i, cell in enumerate(row.cells) if cell and i not in columns]
            notices = [f"skipped the columns {plain(', '.join(unused))}"] * bool(unused)
            return _matrix(body, columns, notices)
    body = list(dropwhile(lambda row: all(map(is_word, row.cells[:4])), rows))
    return _matrix(body, range(len(body[0].cells)), []) if _is_grid(body) else None


def _roles(header: Sequence[str]) -> list[int] | None:
    """Where the row, the column and the value or its two parts are, if the header names them."""
    if len(header) > _TITLES:
        return None
    names = [" ".join(re.findall(r"[^\W_]+", cell[:50].lower())) for cell in header]
    found = {
        role: [i for i, name in enumerate(names) if re.fullmatch(pattern, name)]
        for role, pattern in _ROLES.items()
    }
    values = [found["real"] or found["value"], *filter(None, [found["imaginary"]])]
    columns = [found["row"], found["column"], *values]
    if not all(columns):
        return None
    if any(len(each) > 1 for each in columns):
        twice = next(each for each in columns if len(each) > 1)
        raise InputError(
            f"the columns '{plain(header[twice[0]])}' and '{plain(header[twice[1]])}' could "
            "mean the same; keep only row, col, re and im"
        )
    return [each[0] for each in columns]


def _is_grid(rows: Sequence[Row]) -> bool:
    """Whether, with no header, the first two columns run through all pairs of indices."""
    side = math.isqrt(len(rows))
    if side < 2 or {len(row.cells) for row in rows} not in ({3}, {4}) or side**2 != len(rows):
        return False
    pairs = {(row.cells[0], row.cells[1]) for row in rows}
    labels = {label for pair in pairs for label in pair}
    return len(pairs) == len(rows) and len(labels) == side and all(map(_is_index, labels))


def _is_index(label: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,18}(?:\.0*(?:e\+00)?)?|[0-9]\.[0-9]+e\+0[1-3]", label))


def _matrix(body: Sequence[Row], columns: Sequence[int], notices: list[str]) -> Reading:
    if not body:
        raise InputError("the table has a header but no entries; write a line for each")
    body = [Row(line, [(cells[i : i + 1] or [""])[0] for i in columns]) for line, cells in body]
    parts = np.array(numbers_in([Row(line, cells[2:]) for line, cells in body]))
    if len(columns) == 4 and parts.imag.any():
        raise InputError("the real and imaginary parts must be real numbers")
    places, counting = _indices(body)
    side = int(places.max()) + 1
    check_shape((side, side))
    matrix, given = np.zeros((side, side), dtype=complex), np.zeros((side, side), dtype=bool)
    for (line, _), (row, column) in zip(body, places.tolist(), strict=True):
        if given[row, column]:
            raise InputError(f"line {line} repeats an entry; give one state, and each entry once")
        given[row, column] = True
    matrix[places[:, 0], places[:, 1]] = parts @ [1, 1j][: parts.shape[1]]

    notices = [*notices, f"read a {side}×{side} matrix entry by entry, with indices {counting}"]
    if np.tril(given, -1).any() != np.triu(given, 1).any():
        matrix, given = np.where(given, matrix, matrix.conj().T), given | given.T
        notices.append("completed one triangle to a Hermitian matrix")
    if not given.all():
        if counting == "from 1":
            raise InputError(
                "the table leaves entries out and has no index 0, so its indices may count from "
                "0 or from 1; list every entry, or count from 0 and add a line for entry 0,0"
            )
        notices.append(f"took the {np.count_nonzero(~given):,} entries left out as zero")
    return Reading(matrix, notices)


def _indices(body: Sequence[Row]) -> tuple[np.ndarray, str]:
    """The row and column of each line, from 0, and how the table wrote them."""
    labels = [[cell.strip("|<>⟨⟩ ") for cell in cells[:2]] for _, cells in body]
    for (line, _), pair in zip(body, labels, strict=True):
        if bad := [label for label in pair if not (_is_index(label) and float(label) % 1 == 0)]:
            raise InputError(
                f"line {line}: '{plain(bad[0])}' is not an index; number the rows and columns "
                "0, 1, 2, … or by bit strings"
            )
    distinct = {label for pair in labels for label in pair}
    if all(set(label) <= {"0", "1"} for label in distinct) and max(map(len, distinct)) > 1:
        # A spreadsheet turns 00, 01, 10, 11 into 0, 1, 10, 11.
        unbroken = {int(label, 2) for label in distinct} == set(range(len(distinct)))
        if not unbroken and not any(len(label) > 1 and label[0] == "0" for label in distinct):
            raise InputError("the indices may be bit strings or decimal; list every entry")
        return np.array([[int(label, 2) for label in pair] for pair in labels]), "in binary"
    places = np.array(labels, dtype=float).astype(np.int64)
    return (places - 1, "from 1") if places.min() else (places, "from 0")
