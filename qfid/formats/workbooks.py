"""Workbooks of Excel and LibreOffice. A sheet is read as a table, and no formula is evaluated."""

import io
import json

from qfid import limits
from qfid.errors import InputError
from qfid.formats.arrays import open_archive
from qfid.formats.cells import Row, cell_of
from qfid.formats.count_tables import counts_in_rows
from qfid.formats.entries import collect
from qfid.formats.isolation import isolated
from qfid.formats.numbers import parse_number
from qfid.formats.parts import Entry, part_named
from qfid.formats.stacks import Stored
from qfid.formats.tables import read_rows
from qfid.formats.tallies import CountsTable
from qfid.formats.text import read_text
from qfid.messages import check_limit, parsing

_OLD_EXCEL = b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_REMEDY = "save the state alone, as .npy"
_SAMPLE = 1000


def is_workbook(data: bytes) -> bool:
    if not data.startswith(b"PK\x03\x04"):
        return data.startswith(_OLD_EXCEL)
    form = "a workbook" if b"xl/" in data[:4096] else "a .npz archive or a workbook"
    with parsing(form), open_archive(data) as archive:
        return not _MAIN_PARTS.isdisjoint(archive.namelist())


def sheet_entries(data: bytes) -> dict[str, Entry]:
    """What each sheet holds. Sheets of prose are left out, unless there are no others."""
    result, _ = isolated(cells_to_json, data, "a workbook")
    sheets = {
        name: [Row(*row) for row in rows] for name, rows in json.loads(result).items() if rows
    }
    entries = collect((name, _entry(rows)) for name, rows in sheets.items())
    tables = {
        name: entry
        for name, entry in entries.items()
        if not isinstance(entry, InputError) or part_named(name) or _is_mostly_numbers(sheets[name])
    }
    return tables or entries


def cells_to_json(data: bytes) -> tuple[bytes, list[str]]:
    """For each sheet, the number and the cells of each row that is not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    sheets, fields = {}, 0
    for about in workbook.sheets_metadata:
        if about.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(about.name)
        last_row, last_column = sheet.end or (0, 0)
        fields += (last_row + 1) * (last_column + 1)
        check_limit(fields, limits.MAX_TEXT_FIELDS, "cells in the workbook", _REMEDY)
        check_limit(last_row, limits.MAX_TEXT_SIDE, "rows in a sheet", _REMEDY)
        rows = ([*map(cell_of, row)] for row in sheet.to_python(skip_empty_area=False))
        sheets[about.name] = [(n, cells) for n, cells in enumerate(rows, start=1) if any(cells)]
    result = json.dumps(sheets).encode()
    check_limit(len(result), limits.MAX_TEXT_BYTES, "bytes of text in the workbook", _REMEDY)
    return result, []


def _entry(rows: list[Row]) -> Entry:
    try:
        if any(any(cells[1:]) for _, cells in rows):
            found = counts_in_rows(rows) or read_rows([Row(n, [*cells]) for n, cells in rows])
        else:  # One column may be text that was pasted in whole.
            lines = dict(rows)
            found = read_text("\n".join(lines.get(n + 1, [""])[0] for n in range(rows[-1].line)))
    except InputError as error:
        return error
    if isinstance(found, CountsTable):
        return found
    return Stored.of(found.array, notices=tuple(found.notices), dims=found.dims)


def _is_mostly_numbers(rows: list[Row]) -> bool:
    cells = [cell for row in rows[:_SAMPLE] for cell in row.cells[:20] if cell]
    return 2 * sum(parse_number(cell) is not None for cell in cells) > len(cells)
