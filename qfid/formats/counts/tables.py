"""Find a table of counts among rows of cells: its bases, its header, and the text around it."""

import re
from collections import Counter
from collections.abc import Sequence
from itertools import islice

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, is_lost_value, is_word, skipped_text, without_margins
from qfid.formats.counts import headings
from qfid.formats.counts.forms import Grid, long_form, wide_form
from qfid.formats.counts.listings import listing_in_rows
from qfid.formats.counts.written import CountsTable, is_basis, is_outcome
from qfid.formats.numbers import parse_number
from qfid.messages import check_limit, plain

_GLANCE = 40  # The first basis is within this many rows and columns.


def counts_in_rows(
    rows: Sequence[Row], *, decimal_comma: bool = False, exact: bool = True
) -> CountsTable | None:
    """The counts in rows of cells, or None if they are a table of another kind.

    `decimal_comma` says that the kind of file may write 1.5 as 1,5, and so 1500 as 1.500.
    `exact` says that expectations without shots are no counts, but stand for a matrix.
    """
    listing = listing_in_rows(rows, decimal_comma=decimal_comma, exact=exact)
    if listing is not None:
        return listing
    if not any(is_basis(cell) for row in rows[:_GLANCE] for cell in row.cells[:_GLANCE]):
        return None
    rows = without_margins(rows)
    size = len(rows) * max(len(row.cells) for row in rows)
    check_limit(size, limits.MAX_TEXT_FIELDS, "cells in the table", "save the counts as JSON")
    rows_with_bases = (row for row in rows if _bases_in(row))
    if len(list(islice(rows_with_bases, 2))) == 1:
        return _read(_transposed(rows), decimal_comma=decimal_comma) or _read(
            rows, decimal_comma=decimal_comma
        )
    return _read(rows, decimal_comma=decimal_comma) or _read(
        _transposed(rows), decimal_comma=decimal_comma
    )


def _bases_in(row: Row) -> int:
    return sum(is_basis(cell) for cell in row.cells)


def _transposed(rows: Sequence[Row]) -> list[Row]:
    """The table from its row of bases down, with rows and columns exchanged."""
    top = max(rows[:_GLANCE], key=_bases_in)
    below = rows[rows.index(top) + 1 :]
    body = [row for row in below if len(row.cells) > 1 or not is_word(row.cells[0])]
    if not any(is_outcome(row.cells[0]) for row in body):
        return []
    if is_basis(top.cells[0]):  # The corner is left out, as pandas prints it.
        top = Row(top.line, ["", *top.cells])
    table = [top, *body]
    width = max(len(row.cells) for row in table)
    return [Row(top.line, [row.cell(column) for row in table]) for column in range(width)]


def _read(rows: Sequence[Row], *, decimal_comma: bool) -> CountsTable | None:
    """The counts of a table that has its bases in a column."""
    distinct_cells = {cell for row in rows for cell in row.cells}
    written = {cell for cell in distinct_cells if is_basis(cell)}
    bases = Counter(i for row in rows for i, cell in enumerate(row.cells) if cell in written)
    if not bases:
        return None
    basis_column = max(sorted(bases), key=bases.__getitem__)
    places = [
        place
        for place, row in enumerate(rows)
        if row.cell(basis_column) in written and len(row.cells) > 1
    ]
    if not places:
        return None
    body = [rows[place] for place in places]
    header_place = _find_header(rows[: places[0]], body[0], basis_column)
    if header_place is None:
        header = _implied_header(body, basis_column)
    else:
        header = _completed_header(rows[header_place].cells, body, basis_column)
        places.append(header_place)
    grid = Grid(header=header, body=body, basis_column=basis_column, decimal_comma=decimal_comma)
    table = long_form(grid) or wide_form(grid)
    if table is None:
        _check_not_counts(grid)
        return None
    if sum(found == len(body) for found in bases.values()) > 1:
        raise InputError("several columns hold bases; write each basis in one cell, such as XZY")
    if header_place is None and "outcome" not in header:
        table = table.noting("with no header, took the outcomes in the order 0…00, 0…01, …")
    skipped = _text_rows(rows, set(places), grid)
    return table.noting(*skipped_text(skipped))


def _find_header(above: Sequence[Row], first: Row, basis_column: int) -> int | None:
    """Which of the rows above the `first` row of counts is their header, if one is."""
    for place in reversed(range(len(above))):
        if headings.columns_named(above[place].cells, headings.OUTCOME):
            return place
    if not above or _is_mistyped(above[-1].cell(basis_column), first.cells[basis_column]):
        return None
    last = above[-1].cells
    is_as_wide = len(last) >= max(len(first.cells) - 1, 2)
    names_outcomes = any(is_outcome(headings.without_prefix(cell)) for cell in last[1:])
    return len(above) - 1 if is_as_wide or names_outcomes else None


def _is_mistyped(cell: str, basis: str) -> bool:
    """Whether the cell above the first `basis` is more likely another basis than a heading."""
    return len(cell) == len(basis) and bool(re.search("[XYZ]|^I+$", cell))


def _completed_header(written: Sequence[str], body: Sequence[Row], basis_column: int) -> list[str]:
    """The header, with a heading over each column whose meaning is certain."""
    header = list(written)
    if is_outcome(header[0]) and len(header) < len(body[0].cells):
        header.insert(0, "")  # The corner is left out, as pandas prints it.
    if len(header) != basis_column + 3 or headings.columns_named(header, headings.OUTCOME):
        return header
    if not _is_plainly_long(body, basis_column):
        return header
    outcome, value = header[-2:]
    if not (is_word(outcome) and is_word(value)) or is_outcome(headings.without_prefix(outcome)):
        return header
    if not headings.columns_named([value], headings.COUNT_OR_FREQUENCY):
        value = "count"
    return [*header[:-2], "outcome", value]


def _is_plainly_long(body: Sequence[Row], basis_column: int) -> bool:
    """Whether the rows are a basis, its bits and a count, whatever words head them."""
    pairs = set()
    for row in body:
        basis = row.cell(basis_column)
        outcome = row.cell(basis_column + 1)
        if len(outcome) != len(basis) or outcome.strip("01"):
            return False
        pairs.add((basis, outcome))
    bases = {basis for basis, _ in pairs}
    return len(bases) < len(pairs) == len(body)


def _implied_header(body: Sequence[Row], basis_column: int) -> list[str]:
    """The header of rows that have none, or [] if they fit neither the long nor the wide form."""
    rows = [row.cells[basis_column + 1 :] for row in body]
    qubits = len(body[0].cells[basis_column].replace(" ", ""))
    widths = {len(cells) for cells in rows}
    is_long = widths == {2} and all(is_outcome(first) and "." not in first for first, _ in rows)
    is_wide = widths == {2**qubits} and all(_is_count(cell) for cells in rows for cell in cells)
    if is_long and is_wide:
        is_long = all(first in ("0", "1") for first, _ in rows)
        bases = {row.cells[basis_column] for row in body}
        if is_long and len(bases) == len(body):
            raise InputError("the second column may hold outcomes or counts; add a header")
    margin = [""] * (basis_column + 1)
    if is_long:
        return [*margin, "outcome", "count"]
    if is_wide:
        return [*margin, *(f"{outcome:0{qubits}b}" for outcome in range(2**qubits))]
    return []


def _is_count(cell: str) -> bool:
    return bool(re.fullmatch(r"[0-9]+|[1-9][0-9]{0,2}(?:[, '’][0-9]{3})+", cell))


def _check_not_counts(grid: Grid) -> None:
    """Refuse bases with whole numbers beside them, which no reader of matrices should try."""
    cells = [cell for row in grid.body for cell in row.cells[grid.basis_column + 1 :]]
    if not grid.header or not all(_is_count(cell) for cell in cells):
        return
    if set(cells) <= {"0", "1"}:
        return
    unknown = plain(", ".join(grid.header[grid.basis_column + 1 :]))
    raise InputError(
        f"the header does not say which outcomes were counted ({unknown}); head each column of "
        "counts with its bits, as in basis,00,01,10,11, or write the columns basis,outcome,count"
    )


def _text_rows(rows: Sequence[Row], used: set[int], grid: Grid) -> list[Row]:
    """The titles and totals among the rows. Any other row that was not `used` is refused."""
    first = min(used)
    last = max(used)
    others = []
    for place, row in enumerate(rows):
        if place in used:
            continue
        others.append(row)
        label = row.cell(grid.basis_column)
        if headings.SHOTS.fullmatch(headings.words_of(label)) or row.cells == grid.header:
            continue
        _check_not_unsplit(row, grid)
        if place > first:
            _check_not_damaged(row, grid)
        numbers = sum(parse_number(cell) is not None for cell in row.cells)
        is_inside = place > first and (place < last or len(row.cells) == len(grid.body[0].cells))
        if numbers > 1 or (is_inside and numbers > 0 and len(row.cells) > 1):
            raise InputError(
                f"line {row.line}: '{plain(label)}' is not a basis; write one of X, Y and Z for "
                "each qubit, in every row"
            )
    return others


def _check_not_unsplit(row: Row, grid: Grid) -> None:
    """Refuse a row of counts that a stray quotation mark or delimiter has made into text."""
    text = ",".join(row.cells)
    pieces = re.split(r"[,;|\s]+", text)
    numbers = sum(parse_number(piece) is not None for piece in pieces)
    is_joined = len(row.cells) < len(pieces) == len(grid.body[0].cells)
    is_like_a_row = numbers > 1 or (numbers == 1 and any(is_basis(piece) for piece in pieces))
    if is_joined and is_like_a_row:
        raise InputError(
            f"line {row.line}: '{plain(text)}' is not split into cells as the other rows are; "
            "check its quotation marks and delimiters"
        )


def _check_not_damaged(row: Row, grid: Grid) -> None:
    """Refuse text below the header that is what is left of a row, or is another header."""
    if is_basis(row.cell(grid.basis_column)) or any(is_lost_value(cell) for cell in row.cells):
        text = plain(", ".join(row.cells))
        raise InputError(f"line {row.line}: '{text}' has lost its counts; fill them in")
    names_outcomes = any(is_outcome(cell) and is_word(cell) for cell in row.cells[1:])
    if names_outcomes or (row.cells[1:] and headings.columns_named(row.cells, headings.OUTCOME)):
        raise InputError(f"line {row.line} is a second header, unlike the first; give one table")
