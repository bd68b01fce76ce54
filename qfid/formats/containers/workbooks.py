"""Workbooks of Excel and LibreOffice. A sheet is read as a table, and no formula is evaluated."""

import io
import json

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, cell_of
from qfid.formats.containers.arrays import ZIP_SIGNATURE, open_archive
from qfid.formats.containers.entries import collect
from qfid.formats.containers.lost_cells import LostCell, lost_cells_in_xlsx, suspect_blanks
from qfid.formats.containers.parts import Entry, part_named
from qfid.formats.counts.tables import counts_in_rows
from qfid.formats.counts.written import CountsTable, is_basis, is_projector
from qfid.formats.isolation import isolated
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.matrices.stacks import StoredArray
from qfid.formats.matrices.tables import read_rows
from qfid.formats.numbers import parse_number
from qfid.formats.text import read_text
from qfid.messages import check_limit, parsing

_OLD_EXCEL_SIGNATURE = b"\xd0\xcf\x11\xe0"
_MAIN_PARTS = {"xl/workbook.xml", "xl/workbook.bin", "content.xml"}
_REMEDY = "save the state alone, as .npy"

# So much of a sheet tells whether it is a table or prose.
_SAMPLE_ROWS = 1000
_SAMPLE_COLUMNS = 20


def is_workbook(data: bytes) -> bool:
    if not data.startswith(ZIP_SIGNATURE):
        return data.startswith(_OLD_EXCEL_SIGNATURE)
    form = "a workbook" if b"xl/" in data[:4096] else "a .npz archive or a workbook"
    with parsing(form), open_archive(data) as archive:
        return not _MAIN_PARTS.isdisjoint(archive.namelist())


def sheet_entries(data: bytes) -> dict[str, Entry]:
    """What each sheet holds. Sheets of prose are left out, unless there are no others."""
    cells_as_json, _ = isolated(cells_to_json, data, "a workbook")
    sheets = {}
    for name, rows in json.loads(cells_as_json).items():
        if rows:
            sheets[name] = [Row(line, cells) for line, cells in rows]
    entries = collect((name, _entry(rows)) for name, rows in sheets.items())
    tables = {
        name: entry
        for name, entry in entries.items()
        if not isinstance(entry, InputError) or part_named(name) or _is_table(sheets[name])
    }
    return tables or entries


def cells_to_json(data: bytes) -> tuple[bytes, list[str]]:
    """For each sheet, the number and the cells of each row that is not empty."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    workbook = CalamineWorkbook.from_filelike(io.BytesIO(data))
    lost_by_sheet = lost_cells_in_xlsx(data)
    sheets = {}
    size = 0
    for metadata in workbook.sheets_metadata:
        if metadata.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(metadata.name)
        lost = [] if lost_by_sheet is None else lost_by_sheet[metadata.name]
        last_row, last_column = sheet.end or (0, 0)
        for cell in lost:
            last_row = max(last_row, cell.row)
            last_column = max(last_column, cell.column)
        size += (last_row + 1) * (last_column + 1)
        check_limit(size, limits.MAX_TEXT_FIELDS, "cells in the workbook", _REMEDY)
        check_limit(last_row, limits.MAX_TEXT_SIDE, "rows in a sheet", _REMEDY)

        values = sheet.to_python(skip_empty_area=False)
        cells = [[cell_of(value) for value in row] for row in values]
        _mark(cells, suspect_blanks(cells) if lost_by_sheet is None else lost)
        rows = enumerate(cells, start=1)
        sheets[metadata.name] = [(line, row) for line, row in rows if any(row)]
    result = json.dumps(sheets).encode()
    check_limit(len(result), limits.MAX_TEXT_BYTES, "bytes of text in the workbook", _REMEDY)
    return result, []


def _mark(cells: list[list[str]], lost: list[LostCell]) -> None:
    """Write each lost cell's text in its place, which may be beyond the other cells."""
    for row, column, text in lost:
        while len(cells) <= row:
            cells.append([])
        while len(cells[row]) <= column:
            cells[row].append("")
        cells[row][column] = text


def _entry(rows: list[Row]) -> Entry:
    try:
        found = _read_sheet(rows)
    except InputError as error:
        return error
    if isinstance(found, CountsTable):
        return found
    return StoredArray.of(found.array, notices=tuple(found.notices), dims=found.dims)


def _read_sheet(rows: list[Row]) -> StateArray | CountsTable:
    if any(any(row.cells[1:]) for row in rows):
        return counts_in_rows(rows) or read_rows(rows)
    # One column may be text that was pasted in whole.
    lines = [""] * rows[-1].line
    for row in rows:
        lines[row.line - 1] = row.cells[0]
    return read_text("\n".join(lines))


def _is_table(rows: list[Row]) -> bool:
    """Whether most of a sheet's cells are numbers, bases or projectors."""
    cells = [cell for row in rows[:_SAMPLE_ROWS] for cell in row.cells[:_SAMPLE_COLUMNS] if cell]
    numbers = sum(parse_number(cell) is not None for cell in cells)
    names = sum(is_basis(cell) or is_projector(cell) for cell in cells)
    return 2 * (numbers + names) > len(cells)
