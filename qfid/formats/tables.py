"""Delimited tables, as spreadsheets, pandas and `numpy.savetxt` write them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from qfid.errors import InputError
from qfid.formats import matlab
from qfid.formats.cells import Row, is_word, numbers_in, rectangle, split_rows, without_margins
from qfid.formats.coordinates import read_coordinates
from qfid.formats.layouts import Reading, choose, readings
from qfid.formats.numbers import parse_number
from qfid.formats.remarks import without_gap, without_remarks
from qfid.messages import plain

_GLANCE = 8  # This many cells tell what kind of row it is.
_LONG_REMARK = re.compile(r'(?m)(?<=[,;\t])"[^"\n]*+\n[^"]*+"$')


def read_table(text: str) -> Reading:
    """Delimited rows, perhaps with a title, a header, labels and a footer."""
    text = _LONG_REMARK.sub(_on_one_line, text)
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]
    lines, factor = matlab.take_factor(lines)
    return read_rows(split_rows(matlab.join_pages(lines), "\t;|,"), factor)


def _on_one_line(cell: re.Match[str]) -> str:
    """Its line ends move behind it, so that later rows keep their numbers."""
    return cell[0].replace("\n", " ") + "\n" * cell[0].count("\n")


def read_rows(rows: Sequence[Row], factor: float = 1.0) -> Reading:
    """The state in the cells of a table or a worksheet, whose numbers share a `factor`."""
    indented = {row.line for row in rows if row.cells and not row.cells[0]}
    rows = without_margins(rows)
    if listed := read_coordinates(rows):
        return listed
    rows, notices = without_remarks(rows)
    skipped, rows, labelled = _find_body(without_margins(rows) if notices else rows)
    _check_first_amplitude(rows, skipped, labelled, indented)
    if skipped:
        rows = without_margins(rows)  # A title may stand further left.
        where = plain(", ".join(str(row.line) for row in skipped))
        notices.append(f"skipped text on line{'s' * (len(skipped) > 1)} {where}")
    if labelled:
        rows = [Row(line, cells[1:]) for line, cells in rows]
        notices.append("skipped a column of labels")
    elif _has_corner(rows):
        rows[0].cells[:] = ["0", *rows[0].cells[1 - len(rows[1].cells) :]]
        table = rectangle(rows, numbers_in(rows))
        return _read_indexed(table, rows[0].line, notices)
    rows = without_gap(rows)
    table = factor * rectangle(rows, numbers_in(rows))
    header = next((row.cells for row in reversed(skipped) if row.line < rows[0].line), [])
    return choose(_table_readings(table, header, notices), table.shape)


def _check_first_amplitude(
    rows: Sequence[Row], skipped: Sequence[Row], labelled: bool, indented: set[int]
) -> None:
    """A vector one short of a power of two may have lost its first cell as a label or a margin."""
    line, cells = rows[0]
    if len(rows) == 1 and (labelled or line in indented):
        length = len(cells) - labelled
    elif len(cells) == 1 and any(row.line == line - 1 and len(row.cells) == 1 for row in skipped):
        length, line = len(rows), line - 1
    else:
        return
    if length > 1 and (length + 1).bit_count() == 1:
        raise InputError(
            f"line {line}: the first cell is not a number, and may be a missing amplitude, as "
            f"{length} follow it; fill it in, or delete it if it is a label"
        )


def _find_body(rows: Sequence[Row]) -> tuple[list[Row], list[Row], bool]:
    """The rows of text, the rows of data, and whether those begin with a label."""
    outlines = [_outline(row) for row in rows]
    counts = Counter(outline for outline in reversed(outlines) if outline)
    if not counts:
        where = f"line {rows[-1].line} has '{plain(rows[-1].cells[0])}'" if rows else "it is empty"
        raise InputError(f"the file holds no numbers ({where}); write entries such as 0.2-0.1j")
    width, labelled = usual = counts.most_common(1)[0][0]

    def is_data(row: Row, outline: tuple[int, bool] | None) -> bool:
        if len(row.cells) == width and any(map(_is_fraction, row.cells[1:_GLANCE])):
            return True  # Headers hold whole numbers at most.
        if labelled:
            return outline == usual and not is_word(row.cells[1])
        if outline is None:  # A row of mistyped numbers must fail, not pass as a title.
            return len(row.cells) == width and not any(map(is_word, row.cells))
        return not outline[1]

    data = [i for i, row in enumerate(rows) if is_data(row, outlines[i])] or [0, len(rows) - 1]
    start, stop = data[0], data[-1] + 1
    # A footer is words below a table. Anything else there is more likely damaged data.
    if len(data) == 1 or not all(is_word(row.cells[0]) for row in rows[stop:]):
        stop = len(rows)
    return [*rows[:start], *rows[stop:]], list(rows[start:stop]), labelled


def _outline(row: Row) -> tuple[int, bool] | None:
    """The row's length and whether it begins with a word, or None if it holds no number."""
    if all(parse_number(cell) is None for cell in row.cells[:_GLANCE]):
        return None
    return len(row.cells), is_word(row.cells[0])


def _is_fraction(cell: str) -> bool:
    return not cell.isalnum() and parse_number(cell) is not None


def _has_corner(rows: Sequence[Row]) -> bool:
    """Whether the cell above an index is empty or, as in a printed DataFrame, absent."""
    if len(rows) < 2:
        return False
    first, second = rows[0].cells, rows[1].cells
    if len(first) == len(second) - 1:
        return all(map(str.isdigit, first))
    return len(first) == len(second) and not first[0]


def _read_indexed(table: np.ndarray, line: int, notices: list[str]) -> Reading:
    if not (_counts_up(table[0, 1:]) and _counts_up(table[1:, 0])):
        raise InputError(
            f"line {line}: the first cell is missing, but the first row and column are not the "
            "indices 0, 1, … in order; fill the cell, or sort the table"
        )
    inner = table[1:, 1:]
    return choose(readings(inner, [*notices, "skipped a header row and an index"]), inner.shape)


def _table_readings(
    table: np.ndarray, header: list[str], notices: list[str], final: bool = False
) -> Iterator[Reading]:
    """The readings with and without a first row or column that may be only indices."""
    rows, columns = table.shape
    parts = re.findall(r"(?<![a-z])(re|im)(?:al|ag|aginary)?(?![a-z])", " ".join(header).lower())
    if parts[:2] == ["im", "re"]:
        raise InputError("the header puts imaginary parts first; put real parts first")
    if parts == ["re", "im"] and table.shape == (2, 2) and len(header) == 2:
        yield Reading(table @ [1, 1j], [*notices, "read a vector's real and imaginary parts"])
        return
    yield from readings(table, notices)
    if final or (rows == columns and len(header) not in (columns, columns - 1)):
        return
    if columns > 1 and _counts_up(table[:, 0]):
        yield from _table_readings(table[:, 1:], parts, [*notices, "skipped an index"], True)
    # pandas heads a single column with "0", which only the vector's length can give away.
    if rows > 2 and _counts_up(table[0]) and (columns > 1 or (rows - 1).bit_count() == 1):
        yield from readings(table[1:], [*notices, "skipped a header row"])


def _counts_up(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, …, or 1, 2, 3, …, or the bit strings 00, 01, 10, …."""
    indices = np.arange(len(values))
    if np.array_equal(values, indices) or np.array_equal(values, indices + 1):
        return True
    return all(value == int(f"{index:b}") for index, value in enumerate(values))
