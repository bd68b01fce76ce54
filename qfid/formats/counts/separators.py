"""The numbers of a table of counts, which may have thousands separators."""

import re
from collections.abc import Sequence

from qfid.formats.numbers import parse_number

_NEVER_DECIMAL = " '’"


def thousands_separator(cells: Sequence[str], candidates: str) -> str:
    """The mark that parts the thousands in these cells, or "" if none does.

    `candidates` holds those of the comma and the point that the kind of file may use so.
    """
    for mark in _NEVER_DECIMAL + candidates:
        marked = [cell for cell in cells if mark in cell]
        grouped = re.compile(rf"[1-9][0-9]{{0,2}}(?:{re.escape(mark)}[0-9]{{3}})+(?:[.,][0-9]+)?")
        if marked and all(grouped.fullmatch(cell) for cell in marked):
            return mark
    return ""


def may_be_decimals(cells: Sequence[str], separator: str) -> bool:
    """Whether the cells could as well be numbers that were printed with three decimals."""
    if separator not in (",", "."):
        return False
    return all(cell in ("", "0") or cell.count(separator) == 1 for cell in cells)


def parse_count(cell: str, separator: str = "") -> float | None:
    """The real number or percentage in a cell, or None if it holds neither."""
    if cell.isdecimal():  # A short cut for nearly every cell.
        return float(cell)
    if separator:
        cell = cell.replace(separator, "")
    number = parse_number(cell.removesuffix("%"))
    if number is None or number.imag:
        return None
    return number.real / 100 if cell.endswith("%") else number.real
