"""Columns beside a table of numbers that are no part of it."""

import re
from collections.abc import Sequence

from qfid.formats.cells import Row, is_word
from qfid.formats.numbers import parse_number

_HEADING = re.compile(r"(?i)(?:remark|note|comment|description|annotation)s?:?")
_NO_VALUE = re.compile(r"(?i)#.*|n/?a|null|none|missing|indeterminate|\W*")
_GLANCE = 8  # This many cells at the end of a row tell whether it has a remark.


def without_remarks(rows: Sequence[Row]) -> tuple[list[Row], list[str]]:
    """The rows without the words to the right of their numbers, and a notice if there were any."""
    start = _headed(rows) or _unheaded(rows)
    if not start:
        return list(rows), []
    return [Row(line, cells[:start]) for line, cells in rows], ["skipped a column of remarks"]


def without_gap(rows: Sequence[Row]) -> list[Row]:
    """The rows without the empty columns between two square blocks that stand side by side."""
    side = len(rows)
    gap = len(rows[0].cells) - 2 * side
    if side < 2 or gap < 1 or any(any(cells[side : side + gap]) for _, cells in rows):
        return list(rows)
    return [Row(line, cells[:side] + cells[side + gap :]) for line, cells in rows]


def _headed(rows: Sequence[Row]) -> int | None:
    """Under a heading that says so, a remark may be anything, even a number."""
    for place, (_, header) in enumerate(rows[:_GLANCE]):
        if len(header) > 1 and _HEADING.fullmatch(header[-1]):
            ends = {_end_of_numbers(cells) for _, cells in rows[place + 1 :] if len(cells) > 1}
            # A title such as "Lab notes", cut at its spaces, stands over numbers alone.
            if min(ends, default=0) == len(header) - 1:
                return len(header) - 1
    return None


def _unheaded(rows: Sequence[Row]) -> int | None:
    """The column at which the numbers of every row end, if words follow in some."""
    wordy = (cells for _, cells in rows if any(map(is_word, cells[1:][-_GLANCE:])))
    if not any(map(_is_data, wordy)):
        return None
    data = [cells for _, cells in rows if _is_data(cells)]
    ends = [_end_of_numbers(cells) for cells in data]
    start = max(ends)
    rests = [" ".join(cells[start:]).strip() for cells in data[ends.index(start) :]]
    # Words in place of numbers are damage, and must be reported as such.
    if ends.count(start) < 2 or all(map(_NO_VALUE.fullmatch, rests)):
        return None
    return start if all(is_word(rest.split()[0]) for rest in rests if rest) else None


def _is_data(cells: Sequence[str]) -> bool:
    return any(parse_number(cell) is not None for cell in cells[:2])


def _end_of_numbers(cells: Sequence[str]) -> int:
    return next((i for i in range(1, len(cells)) if parse_number(cells[i]) is None), len(cells))
