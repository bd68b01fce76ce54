"""Tables of counts: a row for each outcome (long form), or for each basis (wide form)."""

import re
from collections import Counter
from collections.abc import Sequence

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, is_word, without_margins
from qfid.formats.numbers import parse_number
from qfid.formats.tallies import CountsTable, Tally, is_basis, is_outcome
from qfid.messages import check_limit, plain

_GLANCE = 40
_OUTCOMES = re.compile(r"(?:outcome|bit ?string|bit|result|readout)s?")
_VALUES = re.compile(r"(?:count|occurrence|click|coincidence|value)s?|n|p|%|(?:freq|prob|perc).*")
_SHOTS = re.compile(r"(?:(?:n|num|total|number of) ?)?(?:shots|repetitions)|total|sum")
_PREFIX = re.compile(r"(?i)(?:counts?|n|p|prob|f|freq)[ _]?(?=[(|]?[01+-])")


def counts_in_rows(rows: Sequence[Row]) -> CountsTable | None:
    """The counts in rows of cells, or None if they are a table of another kind."""
    if not any(is_basis(cell) for row in rows[:_GLANCE] for cell in row.cells[:_GLANCE]):
        return None
    rows = without_margins([Row(line, [*cells]) for line, cells in rows])
    cells = len(rows) * max(len(row.cells) for row in rows)
    check_limit(cells, limits.MAX_TEXT_FIELDS, "cells in the table", "save the counts as JSON")
    if sum(any(map(is_basis, row.cells)) for row in rows) == 1:
        return _by_rows(_transposed(rows)) or _by_rows(rows)
    return _by_rows(rows) or _by_rows(_transposed(rows))


def _transposed(rows: Sequence[Row]) -> list[Row]:
    """The table from its row of bases down, with rows and columns exchanged."""
    start = max(range(len(rows[:_GLANCE])), key=lambda i: sum(map(is_basis, rows[i].cells)))
    line, header = rows[start]
    body = [cells for _, cells in rows[start + 1 :] if len(cells) > 1]
    if not any(is_outcome(cells[0]) for cells in body):
        return []
    if is_basis(header[0]):  # The corner is left out, as pandas prints it.
        header = ["", *header]
    width = max(map(len, [header, *body]))
    return [Row(line, [_cell(cells, i) for cells in [header, *body]]) for i in range(width)]


def _by_rows(rows: Sequence[Row]) -> CountsTable | None:
    found = Counter(i for _, cells in rows for i, cell in enumerate(cells) if is_basis(cell))
    if not found:
        return None
    column = min(found, key=lambda i: (-found[i], i))
    places = [
        i for i, (_, cells) in enumerate(rows) if is_basis(_cell(cells, column)) and cells[1:]
    ]
    if not places:
        return None
    body = [rows[i] for i in places]
    above = range(places[0] - 1, -1, -1)
    head = next((i for i in above if _find(rows[i].cells, _OUTCOMES) is not None), places[0] - 1)
    header = list(rows[head].cells) if above else []
    if header and not is_word(header[0]) and header[0] and len(header) < len(body[0].cells):
        header.insert(0, "")  # The corner is left out, as pandas prints it.
    table = _long(header, body, column) or _wide(header, body, column)
    if table and header:
        places.append(head)
    table = table or _without_header(body, column)
    if table is None:
        return None
    if sum(count == len(body) for count in found.values()) > 1:
        raise InputError("several columns hold bases; write each basis in one cell, such as XZY")
    return table.noting(*_skipped(rows, set(places), column, len(body[0].cells)))


def _skipped(rows: Sequence[Row], used: set[int], column: int, width: int) -> list[str]:
    """A notice of titles and totals. Any other row with numbers has a mistyped basis."""
    others = [(i, row) for i, row in enumerate(rows) if i not in used]
    for place, (line, cells) in others:
        numbers = sum(parse_number(cell) is not None for cell in cells)
        inside = place > min(used) and numbers > 0 and (place < max(used) or len(cells) == width)
        if (inside or numbers > 1) and not _SHOTS.fullmatch(_name(_cell(cells, column))):
            raise InputError(
                f"line {line}: '{plain(_cell(cells, column))}' is not a basis; write one of X, Y "
                "and Z for each qubit, in every row"
            )
    lines = ", ".join(str(row.line) for _, row in others)
    return [f"skipped text on line{'s' * (len(others) > 1)} {plain(lines)}"] * bool(others)


def _long(header: Sequence[str], body: Sequence[Row], column: int) -> CountsTable | None:
    header = ["" if i == column else cell for i, cell in enumerate(header)]
    outcome, value, shots = (_find(header, each) for each in (_OUTCOMES, _VALUES, _SHOTS))
    if outcome is None and value is not None:
        outcome = _find(header, re.compile("state"))
    if outcome is None:
        return None
    if value is None:
        value, shots = shots, None
    unused = [i for i, cell in enumerate(header) if cell and i not in (outcome, value, shots)]
    if value is None and unused:
        raise InputError("no column holds the counts; name one 'count', or 'frequency'")
    tallies = [
        Tally(
            row.cells[column],
            _cell(row.cells, outcome),
            1 if value is None else _number(row, value),
            None if shots is None else _number(row, shots),
        )
        for row in body
    ]
    notices = [f"read a row for each {'shot' if value is None else 'basis and outcome'}"]
    heading = "" if value is None else header[value].lower()
    whole = 100 if re.search("%|percent", heading) else 1 if heading.startswith("p") else None
    return CountsTable(tuple(tallies), (*notices, *_unused(header, unused)), whole=whole)


def _wide(header: Sequence[str], body: Sequence[Row], column: int) -> CountsTable | None:
    labels = {i: _PREFIX.sub("", cell, count=1) for i, cell in enumerate(header) if i > column}
    outcomes = {i: label for i, label in labels.items() if is_outcome(label)}
    if not outcomes or _is_mistyped(_cell(header, column), body[0].cells[column]):
        return None
    values = (parse_number(_cell(row.cells, i)) for row in body[:_GLANCE] for i in outcomes)
    if any(value and value.imag for value in values):  # A matrix whose rows are named x, y, z.
        return None
    shots = _find(header, _SHOTS)
    for i in labels.keys() - {shots, *outcomes}:
        among = min(outcomes) < i < max(outcomes) or not is_word(header[i])
        if among and any(parse_number(_cell(row.cells, i)) for row in body):
            raise InputError(f"a column of counts is headed '{plain(header[i])}'; name its outcome")
    tallies = []
    for row in body:
        if any(parse_number(cell) for cell in row.cells[len(header) :]):
            raise InputError(f"line {row.line} has more counts than the header has outcomes")
        total = None if shots is None else _number(row, shots)
        for i, outcome in outcomes.items():
            value = _number(row, i) if _cell(row.cells, i) else 0
            tallies.append(Tally(row.cells[column], outcome, value, total))
    unused = [i for i, cell in enumerate(header) if cell and i not in (column, shots, *outcomes)]
    return CountsTable(
        tuple(tallies), ("read a table of bases by outcomes", *_unused(header, unused))
    )


def _is_mistyped(cell: str, basis: str) -> bool:
    """Whether the row above the first `basis` is more likely a row of counts than a header."""
    return len(cell) == len(basis) and bool(re.search("[XYZ]|^I+$", cell))


def _without_header(body: Sequence[Row], column: int) -> CountsTable | None:
    """Rows of a basis, an outcome and a count, or of a basis and the counts of all its outcomes."""
    rows = [cells[column + 1 :] for _, cells in body]
    qubits = len(body[0].cells[column].replace(" ", ""))
    widths = {len(cells) for cells in rows}
    outcomes = all(cells and is_outcome(cells[0]) and "." not in cells[0] for cells in rows)
    long = widths == {2} and outcomes
    wide = widths == {2**qubits} and all(cell.isdecimal() for cells in rows for cell in cells)
    if long and wide:
        long = all(cells[0] in ("0", "1") for cells in rows)
        if long and len({row.cells[column] for row in body}) == len(body):
            raise InputError("the second column may hold outcomes or counts; add a header")
    start = [""] * (column + 1)
    if long:
        return _long([*start, "outcome", "count"], body, column)
    if wide and (
        table := _wide([*start, *(f"{i:0{qubits}b}" for i in range(2**qubits))], body, column)
    ):
        return table.noting("with no header, took the outcomes in the order 0…00, 0…01, …")
    return None


def _unused(header: Sequence[str], columns: Sequence[int]) -> list[str]:
    return [f"skipped the columns {plain(', '.join(header[i] for i in columns))}"] * bool(columns)


def _name(cell: str) -> str:
    return " ".join(re.findall(r"[a-z%]+", cell.lower()))


def _find(header: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    names = (cell if _PREFIX.match(cell) else _name(cell) for cell in header)
    return next((i for i, name in enumerate(names) if pattern.fullmatch(name)), None)


def _cell(cells: Sequence[str], column: int) -> str:
    return cells[column] if column < len(cells) else ""


def _number(row: Row, column: int) -> float:
    cell = _cell(row.cells, column)
    if re.fullmatch(r"[1-9][0-9]{0,2}(?:,[0-9]{3}|\.000(?<!^1\.000))", cell):
        raise InputError(
            f"line {row.line}: '{cell}' may have a decimal mark or a thousands separator; write "
            "counts with neither"
        )
    number = parse_number(cell.removesuffix("%"))
    if number is None or number.imag:
        raise InputError(f"line {row.line}: '{plain(cell)}' is not a count; write a whole number")
    return number.real / 100 if cell.endswith("%") else number.real
