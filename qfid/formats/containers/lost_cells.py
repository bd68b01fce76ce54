"""Find a workbook's errors, such as #REF!, and its formulas that have no saved value.

python-calamine gives an empty cell for both, which would pass as a count of 0 or a shorter vector.
Outside .xlsx, such a formula at the very end of a vector cannot be seen.
"""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from typing import NamedTuple
from xml.etree import ElementTree

from qfid.formats.containers.arrays import open_archive
from qfid.formats.numbers import parse_number

_UNSAVED = "#UNSAVED!"
_ERROR_OR_BLANK = "#BLANK!"
_SIGN_OF_LOSS = re.compile(rb"""t=["']e["']|<(?:\w+:)?f[ >/]""")


class LostCell(NamedTuple):
    """A cell, counted from 0, and the text to show in its place."""

    row: int
    column: int
    text: str


def lost_cells_in_xlsx(data: bytes) -> dict[str, list[LostCell]] | None:
    """The lost cells of each sheet, or None if the workbook is of another format."""
    if not zipfile.is_zipfile(io.BytesIO(data)):
        return None
    with open_archive(data) as archive:
        if "xl/workbook.xml" not in archive.namelist():
            return None
        return {name: list(_lost_cells(xml)) for name, xml in _sheets(archive)}


def _sheets(archive: zipfile.ZipFile) -> Iterator[tuple[str, bytes]]:
    """The name and the XML of each sheet."""
    relations = ElementTree.fromstring(archive.read("xl/_rels/workbook.xml.rels"))
    targets = {relation.attrib["Id"]: relation.attrib["Target"] for relation in relations}
    workbook = ElementTree.fromstring(archive.read("xl/workbook.xml"))
    for sheet in workbook.iterfind("{*}sheets/{*}sheet"):
        relation = next(value for key, value in sheet.attrib.items() if key.endswith("}id"))
        path = posixpath.normpath(posixpath.join("/xl", targets[relation]))
        yield sheet.attrib["name"], archive.read(path.lstrip("/"))


def _lost_cells(xml: bytes) -> Iterator[LostCell]:
    if not _SIGN_OF_LOSS.search(xml):
        return
    row = -1
    for _, element in ElementTree.iterparse(io.BytesIO(xml)):
        if element.tag.rpartition("}")[2] != "row":
            continue
        # A row or a cell without its address follows the one before it.
        row = int(element.attrib["r"]) - 1 if "r" in element.attrib else row + 1
        column = -1
        for cell in element.iterfind("{*}c"):
            column = _column_of(cell.attrib["r"]) if "r" in cell.attrib else column + 1
            text = _text_if_lost(cell)
            if text:
                yield LostCell(row, column, text)
        element.clear()


def _column_of(address: str) -> int:
    """The column, from 0, of an address such as AB12."""
    number = 0
    for letter in address.upper().rstrip("0123456789"):
        number = 26 * number + ord(letter) - ord("A") + 1
    return number - 1


def _text_if_lost(cell: ElementTree.Element) -> str | None:
    value = cell.findtext("{*}v")
    if cell.get("t") == "e":
        return value or "#N/A"
    is_saved = bool(value) or (value == "" and cell.get("t") == "str")
    if cell.find("{*}f") is not None and not is_saved:
        return _UNSAVED
    return None


def suspect_blanks(cells: list[list[str]]) -> list[LostCell]:
    """The blanks that would shorten a vector, in a format whose errors cannot be told from them.

    The cells reach as far as the sheet has any content, so a blank at their end is such an error.
    In any other table, the readers refuse a blank themselves.
    """
    numbers = [
        (row, column)
        for row, values in enumerate(cells)
        for column, cell in enumerate(values)
        if cell and parse_number(cell) is not None
    ]
    rows = {row for row, _ in numbers}
    columns = {column for _, column in numbers}
    if len(columns) == 1:
        (column,) = columns
        blank_rows = [row for row in range(min(rows), len(cells)) if not any(cells[row])]
        return [LostCell(row, column, _ERROR_OR_BLANK) for row in blank_rows]
    if len(rows) == 1 and not any(values[-1] for values in cells):
        (row,) = rows
        return [LostCell(row, len(cells[row]) - 1, _ERROR_OR_BLANK)]
    return []
