"""The words around a table of numbers: remarks to skip, and labels that would change its sense."""

import re
from collections.abc import Sequence

import numpy as np

from qfid.errors import InputError
from qfid.formats.cells import Row, is_lost_value, is_word
from qfid.formats.matrices.expectations import check_not_paulis
from qfid.formats.numbers import parse_number
from qfid.messages import plain

GLANCE = 8
"""This many cells tell what kind of row it is, and this many rows hold any header."""

_REMARK_HEADING = re.compile(r"(?i)(?:remark|note|comment|description|annotation)s?:?")
_NO_VALUE = re.compile(r"#.*|\W*")
_COUNTS = re.compile(r"(?i)count|coincidence|click")
_POLAR = re.compile(r"(?i)(?:phase|angle|arg|argument)s?(?: ?[(\[].*)?")
_KET = re.compile(r"[|<⟨]([01]+|[HVDARL+-]+)[|>⟩]|([01]+|[HV]+)")


def check_not_counts(table: np.ndarray, header: Sequence[str]) -> None:
    """Refuse whole numbers that are headed as counts. Repaired, they would pass as a state."""
    headings = [heading for heading in header if _COUNTS.search(heading)]
    if headings and not (table.real % 1).any() and table.real.max() > 1:
        raise InputError(
            f"'{plain(headings[0])}' marks these numbers as counts, but no column holds their "
            "Pauli bases; give a table with the columns basis, outcome and count, with rows such "
            "as XZ,01,12"
        )


def check_labels(labels: Sequence[str], *, is_square: bool) -> None:
    """Refuse the labels of a table's rows or columns, if they are not the states 0, 1, … in order.

    Labels that qfid cannot place, such as a and b, are taken to be in that order.
    """
    labels = [label for label in labels if label]
    if len(labels) < 2:
        return
    listed = plain(", ".join(labels))
    # A matrix for a photon's polarisation may have the rows x and y.
    is_polarisation = is_square and len(labels) == 2
    if not is_polarisation:
        check_not_paulis(labels)
    kets = [_ket(label) for label in labels]
    if all(kets) and len({len(ket) for ket in kets}) == 1 and not _is_standard_basis(kets):
        raise InputError(
            f"the labels {listed} are not all the basis states in the order 0…00, 0…01, …, with H "
            "as 0; list every one of those, in that order"
        )


def _ket(label: str) -> str:
    """The letters of a label such as |01> or HV, or "" if it is no basis state."""
    match = _KET.fullmatch(label)
    if not match:
        return ""
    return match[1] or match[2]


def _is_standard_basis(kets: Sequence[str]) -> bool:
    bits = [ket.replace("H", "0").replace("V", "1") for ket in kets]
    return all(text == f"{index:0{len(text)}b}" for index, text in enumerate(bits))


def check_header(header: Sequence[str]) -> None:
    """Refuse a header that says the columns are not real and imaginary parts, in that order."""
    if parts_in(header)[:2] == ["im", "re"]:
        raise InputError("the header puts imaginary parts first; put real parts first")
    for heading in header[1:]:
        if _POLAR.fullmatch(heading):
            raise InputError(
                f"the column '{plain(heading)}' holds phases; write real and imaginary parts"
            )


def parts_in(header: Sequence[str]) -> list[str]:
    """A "re" or an "im" for each real or imaginary part that a header names."""
    text = " ".join(header).lower()
    return re.findall(r"(?<![a-z])(re|im)(?:al|ag|aginary)?(?![a-z])", text)


def check_only_text(skipped: Sequence[Row], body: Sequence[Row]) -> None:
    """Refuse a title or a footer that is what is left of a row of the table."""
    width = len(body[0].cells)
    for row in skipped:
        is_below = row.line > body[-1].line
        is_lost = is_lost_value(row.cells[-1]) and len(row.cells) == width
        is_bare_label = is_below and len(row.cells) == 1 and bool(_ket(row.cells[0]))
        if is_lost or is_bare_label:
            raise InputError(
                f"line {row.line}: '{plain(row.cells[-1])}' is not a finite number, and a value "
                "may be missing there; fill it in, or delete the line"
            )


def without_remarks(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """The rows without the words to the right of their numbers, and a notice if there were any."""
    column = _headed_remarks(rows) or _unheaded_remarks(rows)
    if not column:
        return list(rows), []
    return [Row(line, cells[:column]) for line, cells in rows], ["skipped a column of remarks"]


def _headed_remarks(rows: Sequence[Row]) -> int | None:
    """The column that is headed as one of remarks. Those may be anything, even numbers."""
    for place, row in enumerate(rows[:GLANCE]):
        last_column = len(row.cells) - 1
        if last_column and _REMARK_HEADING.fullmatch(row.cells[-1]):
            below = [cells for _, cells in rows[place + 1 :] if len(cells) > 1]
            # A title such as "Lab notes", cut at its spaces, stands over numbers alone.
            if min((_end_of_numbers(cells) for cells in below), default=0) == last_column:
                return last_column
    return None


def _unheaded_remarks(rows: Sequence[Row]) -> int | None:
    """The column at which the numbers of every row end, if words follow in some."""
    if not any(_ends_with_words(cells) and _is_data(cells) for _, cells in rows):
        return None
    data = [cells for _, cells in rows if _is_data(cells)]
    ends = [_end_of_numbers(cells) for cells in data]
    column = max(ends)
    remarks = [" ".join(cells[column:]).strip() for cells in data[ends.index(column) :]]
    # Words in place of numbers are damage, and must be reported as such.
    is_damage = all(is_lost_value(remark) or _NO_VALUE.fullmatch(remark) for remark in remarks)
    if is_damage or ends.count(column) < 2:
        return None
    return column if all(is_word(remark.split()[0]) for remark in remarks if remark) else None


def _ends_with_words(cells: Sequence[str]) -> bool:
    return any(is_word(cell) for cell in cells[1:][-GLANCE:])


def _is_data(cells: Sequence[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells[:2])


def _end_of_numbers(cells: Sequence[str]) -> int:
    """The first column after the first that holds no number."""
    for column in range(1, len(cells)):
        if parse_number(cells[column]) is None:
            return column
    return len(cells)
