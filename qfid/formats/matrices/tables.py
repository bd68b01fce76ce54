"""Delimited tables, as spreadsheets, pandas and `numpy.savetxt` write them."""

import re
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.cells import (
    Row,
    filled_lines,
    is_lost_value,
    is_word,
    numbers_in,
    rectangle,
    skipped_text,
    split_rows,
    without_margins,
)
from qfid.formats.matrices import labels
from qfid.formats.matrices.coordinates import read_coordinates
from qfid.formats.matrices.expectations import check_not_expectations, read_expectations
from qfid.formats.matrices.labels import GLANCE
from qfid.formats.matrices.layouts import StateArray, candidates_in, choose
from qfid.formats.matrices.printouts import join_matlab_pages, without_matlab_factor
from qfid.formats.numbers import parse_number
from qfid.messages import plain

_CELL_OF_SEVERAL_LINES = re.compile(r'(?m)(?<=[,;\t])"[^"\n]*+\n[^"]*+"$')


class _RowShape(NamedTuple):
    """How many cells a row has, and whether the first is a word."""

    width: int
    labelled: bool


class _Body(NamedTuple):
    """A table's rows of data, the text around them, and whether each row begins with a label."""

    rows: list[Row]
    skipped: list[Row]
    labelled: bool

    @property
    def header(self) -> list[str]:
        """The cells of the last row of text above the data."""
        above = [row for row in self.skipped if row.line < self.rows[0].line]
        return above[-1].cells if above else []


def read_table(text: str) -> StateArray:
    """The state in delimited rows, perhaps with a title, a header, labels and a footer."""
    text = _CELL_OF_SEVERAL_LINES.sub(_on_one_line, text)
    lines, factor = without_matlab_factor(filled_lines(text))
    rows = split_rows(join_matlab_pages(lines), "\t;|,")
    return read_rows(rows, factor=factor)


def _on_one_line(cell: re.Match[str]) -> str:
    """The cell with its line ends moved behind it, so that later rows keep their numbers."""
    line_ends = "".join(character for character in cell[0] if character == "\n")
    return cell[0].replace("\n", " ") + line_ends


def read_rows(rows: Sequence[Row], *, factor: float = 1.0) -> StateArray:
    """The state in the cells of a table or a worksheet, whose numbers share a `factor`."""
    indented = {row.line for row in rows if row.cells and not row.cells[0]}
    rows = without_margins(rows)
    listed = read_coordinates(rows)
    if listed:
        return listed
    rows, notices = labels.without_remarks(rows)
    body = _find_body(without_margins(rows) if notices else rows)
    _check_first_amplitude(body, indented)
    labels.check_only_text(body.skipped, body.rows)

    notices += skipped_text(body.skipped)
    rows = without_margins(body.rows) if body.skipped else body.rows  # A title may stand out.
    row_labels = []
    if body.labelled:
        row_labels = [row.cells[0] for row in rows]
        rows = [Row(line, cells[1:]) for line, cells in rows]
        notices.append("skipped a column of labels")
    elif _has_corner(rows):
        return _read_indexed(rows, notices)
    rows = _without_gap(rows)
    table = factor * rectangle(rows, numbers_in(rows))
    return _read_labelled(table, body, row_labels, notices)


def _read_labelled(
    table: np.ndarray, body: _Body, row_labels: list[str], notices: list[str]
) -> StateArray:
    """The state in a table of numbers, if the words around it allow that it is one."""
    if body.header:
        state = read_expectations(row_labels, table, heading=body.header[-1])
        if state:
            return state
    height, width = table.shape
    labels.check_not_counts(table, body.header)
    labels.check_labels(row_labels, is_square=height == width)
    labels.check_labels(body.header[-width:], is_square=height == width)
    labels.check_header(body.header)
    state = choose(_candidates(table, body.header, notices), table.shape)
    text = " ".join(cell for row in body.skipped for cell in row.cells)
    check_not_expectations(state.array, description=" ".join([text, *row_labels[:1]]))
    return state


def _check_first_amplitude(body: _Body, indented: set[int]) -> None:
    """Refuse a vector, one short of a power of two, whose first cell passed as text or a margin."""
    line, cells = body.rows[0]
    is_row = len(body.rows) == 1
    has_word_above = any(row.line == line - 1 and len(row.cells) == 1 for row in body.skipped)
    if is_row and body.labelled:
        length = len(cells) - 1
    elif is_row and line in indented:
        length = len(cells)
    elif len(cells) == 1 and has_word_above:
        length = len(body.rows)
        line -= 1
    else:
        return
    if length > 1 and _is_power_of_two(length + 1):
        raise InputError(
            f"line {line}: the first cell is not a number, and may be a missing amplitude, as "
            f"{length} follow it; fill it in, or delete it if it is a label"
        )


def _is_power_of_two(number: int) -> bool:
    return number.bit_count() == 1


def _find_body(rows: Sequence[Row]) -> _Body:
    shapes = [_shape_of(row) for row in rows]
    frequency = Counter(shape for shape in reversed(shapes) if shape)
    if not frequency:
        reason = f"line {rows[-1].line} has '{plain(rows[-1].cells[0])}'" if rows else "it is empty"
        raise InputError(f"the file holds no numbers ({reason}); write entries such as 0.2-0.1j")
    usual, _ = frequency.most_common(1)[0]
    data = [place for place, row in enumerate(rows) if _is_data(row, shapes[place], usual)]
    if not data:
        data = [0, len(rows) - 1]
    start = data[0]
    stop = data[-1] + 1
    # A footer is words below a table. Anything else there is more likely damaged data.
    if len(data) == 1 or not all(is_word(row.cells[0]) for row in rows[stop:]):
        stop = len(rows)
    skipped = [*rows[:start], *rows[stop:]]
    return _Body(rows=list(rows[start:stop]), skipped=skipped, labelled=usual.labelled)


def _shape_of(row: Row) -> _RowShape | None:
    """The shape of a row, or None if it holds no number."""
    if all(parse_number(cell) is None for cell in row.cells[:GLANCE]):
        return None
    first = row.cells[0]
    return _RowShape(width=len(row.cells), labelled=is_word(first) and not is_lost_value(first))


def _is_data(row: Row, shape: _RowShape | None, usual: _RowShape) -> bool:
    is_as_wide = len(row.cells) == usual.width
    if is_as_wide and any(_is_fraction(cell) for cell in row.cells[1:GLANCE]):
        return True  # Headers hold whole numbers at most.
    if usual.labelled:
        return shape == usual and not is_word(row.cells[1])
    if shape is None:  # A row of mistyped numbers must fail, not pass as a title.
        return is_as_wide and not any(is_word(cell) for cell in row.cells)
    return not shape.labelled


def _is_fraction(cell: str) -> bool:
    return not cell.isalnum() and parse_number(cell) is not None


def _has_corner(rows: Sequence[Row]) -> bool:
    """Whether the cell above an index is empty or, as in a printed DataFrame, absent."""
    if len(rows) < 2:
        return False
    first = rows[0].cells
    second = rows[1].cells
    if len(first) == len(second) - 1:
        return all(cell.isdigit() for cell in first)
    return len(first) == len(second) and not first[0]


def _read_indexed(rows: Sequence[Row], notices: list[str]) -> StateArray:
    """The state in a table whose first row and column are indices."""
    columns = len(rows[1].cells) - 1
    header = Row(rows[0].line, ["0", *rows[0].cells[-columns:]])
    rows = [header, *rows[1:]]
    table = rectangle(rows, numbers_in(rows))
    if not (_counts_up(table[0, 1:]) and _counts_up(table[1:, 0])):
        raise InputError(
            f"line {header.line}: the first cell is missing, but the first row and column are not "
            "the indices 0, 1, … in order; fill the cell, or sort the table"
        )
    inner = table[1:, 1:]
    notices = [*notices, "skipped a header row and an index"]
    return choose(candidates_in(inner, notices), inner.shape)


def _without_gap(rows: Sequence[Row]) -> list[Row]:
    """The rows without the empty columns between two square blocks that stand side by side."""
    side = len(rows)
    second_block = len(rows[0].cells) - side
    if side < 2 or second_block <= side or any(any(row.cells[side:second_block]) for row in rows):
        return list(rows)
    return [Row(line, cells[:side] + cells[second_block:]) for line, cells in rows]


def _candidates(table: np.ndarray, header: list[str], notices: list[str]) -> Iterator[StateArray]:
    """The states that a table may be, with and without a first row or column of indices."""
    height, width = table.shape
    yield from _headed_candidates(table, header, notices)
    if _is_vector_in_parts(table, header):
        return
    if height == width and len(header) not in (width, width - 1):
        return
    if width > 1 and _counts_up(table[:, 0]):
        parts = labels.parts_in(header)
        yield from _headed_candidates(table[:, 1:], parts, [*notices, "skipped an index"])
    # pandas heads a single column with "0", which only the vector's length can give away.
    if height > 2 and _counts_up(table[0]) and (width > 1 or _is_power_of_two(height - 1)):
        yield from candidates_in(table[1:], [*notices, "skipped a header row"])


def _headed_candidates(
    table: np.ndarray, header: list[str], notices: list[str]
) -> Iterator[StateArray]:
    if _is_vector_in_parts(table, header):
        yield StateArray(table @ [1, 1j], [*notices, "read a vector's real and imaginary parts"])
    else:
        yield from candidates_in(table, notices)


def _is_vector_in_parts(table: np.ndarray, header: list[str]) -> bool:
    """Whether the header says that a 2×2 table is no matrix."""
    return table.shape == (2, 2) and len(header) == 2 and labels.parts_in(header) == ["re", "im"]


def _counts_up(values: np.ndarray) -> bool:
    """Whether these are 0, 1, 2, …, or 1, 2, 3, …, or the bit strings 00, 01, 10, …."""
    indices = np.arange(len(values))
    if np.array_equal(values, indices) or np.array_equal(values, indices + 1):
        return True
    return all(value == int(f"{index:b}") for index, value in enumerate(values))
