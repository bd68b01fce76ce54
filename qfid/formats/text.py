"""Tell what plain text holds: counts, a delimited table of numbers, or a printout in brackets."""

import re
from collections.abc import Sequence

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import SAMPLE_CHARACTERS, SAMPLE_LINES, Line, Row, filled_lines, split_at
from qfid.formats.counts.advice import advising, form_of_text
from qfid.formats.counts.tables import counts_in_rows
from qfid.formats.counts.written import CountsTable, is_basis, is_projector
from qfid.formats.matrices.expectations import check_not_expectations
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.matrices.printouts import as_described, read_brackets
from qfid.formats.matrices.tables import read_table
from qfid.formats.numbers import plain_signs
from qfid.messages import check_limit

# A spreadsheet's error, such as #REF!, is no comment.
_COMMENT = re.compile(r"(?m)(?:^|(?<=\s))(?:#(?![A-Z/]+[!?/])|%|//).*")
_SIGN_OF_BASES = re.compile(r"(?<!\w)(?:(?i:I*+[XYZ][IXYZ]*+)|[HVDARL]++)(?!\w)")
_PRINTED_COUNTS = re.compile(r"""\{['"][01 ]++['"]: ?[0-9]""")
_HEAD = 100_000  # Titles and the first basis are within this many characters.
_ROOM_FOR_TITLES = 1000


def read_text(text: str, *, counts: bool = False) -> StateArray | CountsTable:
    """The state or the counts in text that is neither JSON nor OpenQASM.

    With `counts`, expectations are taken as measured even if the text gives no shots.
    """
    rows = max(text.count(mark) for mark in "\n[{") - _ROOM_FOR_TITLES
    check_limit(rows, limits.MAX_TEXT_SIDE, "rows in the text", "save it as .npy")
    with_comments = plain_signs(text)
    text = _COMMENT.sub("", with_comments)
    if _PRINTED_COUNTS.search(text[:_HEAD]):
        raise InputError(
            "this printout of counts has more in it than qfid reads; keep one dictionary such as "
            "{'XZ': {'01': 12, '10': 9}}, or a line such as XZ {'01': 12, '10': 9} for each basis"
        )
    with advising(lambda: form_of_text(text)):
        state = read_brackets(text)
    if state is None:
        table = _counts_in_text(text, exact=not counts)
        if table is not None:
            return table
        with advising(lambda: form_of_text(text)):
            state = read_table(text)
    check_not_expectations(state.array, description=with_comments[:_HEAD])
    return as_described(with_comments, state)


def _counts_in_text(text: str, *, exact: bool) -> CountsTable | None:
    """The counts in delimited text, or None if it is a table of another kind."""
    if not _SIGN_OF_BASES.search(text[:_HEAD]):
        return None
    lines = filled_lines(text)
    sample = [Line(number, line[:SAMPLE_CHARACTERS]) for number, line in lines[:SAMPLE_LINES]]

    def rows_with_bases(delimiter: str) -> int:
        rows = [row for row in _split(sample, delimiter) if len(row.cells) > 1]
        return sum(any(is_basis(cell) or is_projector(cell) for cell in row.cells) for row in rows)

    delimiter = max("\t;,| ", key=rows_with_bases)
    return counts_in_rows(_split(lines, delimiter), decimal_comma=delimiter != ",", exact=exact)


def _split(lines: Sequence[Line], delimiter: str) -> list[Row]:
    if delimiter != " ":
        return split_at(lines, delimiter)
    # A lone + or - is an outcome here, and no part of a number.
    return [Row(number, [cell.strip("\"'") for cell in text.split()]) for number, text in lines]
