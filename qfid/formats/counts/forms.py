"""The forms of a table of counts: long, with a row for each outcome, and wide, for each basis."""

import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, replace
from typing import NamedTuple

from qfid.errors import InputError
from qfid.formats.cells import Row, is_lost_value, is_word
from qfid.formats.counts import headings
from qfid.formats.counts.separators import may_be_decimals, parse_count, thousands_separator
from qfid.formats.counts.written import Column, CountsTable, Role, WrittenCount, is_outcome
from qfid.formats.numbers import parse_number
from qfid.messages import counted, plain

_GLANCE = 40  # This many rows tell counts from a matrix.
_LEAST_INDEX = 4  # Fewer counts than this may run 1, 2, 3 by chance.
_FRACTION = re.compile(r"\.[0-9]*[1-9]")
_ONE_BIT = re.compile(r"(?i)(?:0|[+-]?1)(?:\.0)?|[+-]|plus|minus")


@dataclass(frozen=True, kw_only=True)
class Grid:
    """The header and the rows of a table, each of which has a basis in `basis_column`."""

    header: list[str]
    body: list[Row]
    basis_column: int
    decimal_comma: bool

    @property
    def qubits(self) -> int:
        return len(self.body[0].cells[self.basis_column].replace(" ", ""))

    @property
    def names(self) -> list[str]:
        """A heading for each column, which is "" for the bases and beyond the header."""
        width = max(len(row.cells) for row in self.body)
        names = self.header + [""] * (width - len(self.header))
        names[self.basis_column] = ""
        return names

    def cells(self, column: int) -> list[str]:
        return [row.cell(column) for row in self.body]


class _Value(NamedTuple):
    """The counts in one column, or one shot for each row if `column` is None."""

    column: int | None
    outcomes: Sequence[str]


def long_form(grid: Grid) -> CountsTable | None:
    """The counts of a table with a column of outcomes, or a column for each bit; or None."""
    names = grid.names
    bit_columns = _bit_columns(grid)
    outcome_columns = _outcome_columns(grid, bit_columns)
    if not outcome_columns:
        return None
    shots_column = headings.column_named(names, headings.SHOTS)
    value_column = _value_column(names)
    suspects = [column for column, name in enumerate(names) if _is_named_count(name)]
    if value_column is None:
        value_column = shots_column
        shots_column = None
    if value_column is None or _is_same_within_bases(grid, value_column):
        suspects = list(range(len(names)))  # The counts may stand under another heading.
    parts = [grid.cells(column) for column in outcome_columns]
    outcomes = [",".join(bits) for bits in zip(*parts, strict=True)]
    table = _table(
        grid,
        [_Value(value_column, outcomes)],
        shots_column=shots_column,
        outcome_columns=outcome_columns,
        suspects=suspects,
    )
    if value_column is None:
        table = table.noting("read a row for each shot")
    else:
        table = table.noting("read a row for each basis and outcome")
        table = replace(table, scale=_scale(names[value_column]))
    return replace(table, bit_columns=tuple(bit_columns))


def wide_form(grid: Grid) -> CountsTable | None:
    """The counts of a table whose header names the outcomes, or None."""
    names = grid.names
    outcomes = {}
    for column, name in enumerate(names):
        outcome = headings.without_prefix(name)
        if is_outcome(outcome):
            outcomes[column] = outcome
    is_row_of_values = any(_FRACTION.search(outcome) for outcome in outcomes.values())
    if not outcomes or is_row_of_values or _is_complex(grid, outcomes):
        return None
    _check_outcome_headings(grid, list(outcomes.values()))
    suspects = [column for column, name in enumerate(names) if not _is_known(name)]
    if len(outcomes) < 2**grid.qubits:  # A missing outcome may stand under any heading.
        suspects = list(range(len(names)))
    table = _table(
        grid,
        [_Value(column, [outcome] * len(grid.body)) for column, outcome in outcomes.items()],
        shots_column=headings.column_named(names, headings.SHOTS),
        outcome_columns=(),
        suspects=suspects,
    )
    return table.noting("read a table of bases by outcomes")


def _bit_columns(grid: Grid) -> dict[int, int]:
    """For each numbered qubit, the column that holds its bit. Empty if there are no such."""
    numbered = []
    for column, name in enumerate(grid.names):
        qubit = headings.qubit_named(name)
        if qubit is not None:
            numbered.append((qubit, column))
    damaged = [
        (row, column)
        for _, column in numbered
        for row in grid.body
        if not _ONE_BIT.fullmatch(row.cell(column))
    ]
    if not numbered or (len(numbered) == 1 and damaged):  # 'outcome 1' may hold all the bits.
        return {}
    if len(damaged) > len(grid.body):  # Such as c0 and c1, over counts or a matrix.
        return {}
    if damaged:
        row, column = damaged[0]
        raise InputError(
            f"line {row.line}: '{plain(row.cell(column))}' under '{plain(grid.names[column])}' "
            "is not a bit; write 0 or 1"
        )
    qubits = sorted(qubit for qubit, _ in numbered)
    if qubits not in (list(range(grid.qubits)), list(range(1, grid.qubits + 1))):
        listed = plain(", ".join(grid.names[column] for _, column in numbered))
        raise InputError(
            f"the columns of bits ({listed}) do not match bases of {counted(grid.qubits, 'qubit')};"
            " give one for each qubit, and number them from 0"
        )
    return dict(numbered)


def _outcome_columns(grid: Grid, bit_columns: dict[int, int]) -> list[int]:
    """The columns whose cells, side by side, are the outcome."""
    names = grid.names
    if bit_columns:
        columns = [bit_columns[qubit] for qubit in sorted(bit_columns, reverse=True)]
        if not set(headings.columns_named(names, headings.OUTCOME)) <= set(columns):
            raise InputError("the table has a column of outcomes and columns of bits; keep one")
        return columns
    column = headings.column_named(names, headings.OUTCOME)
    if column is None and _value_column(names) is not None:
        column = headings.column_named(names, headings.STATE)
    return [] if column is None else [column]


def _value_column(names: Sequence[str]) -> int | None:
    """The column of counts, or failing that of frequencies."""
    column = headings.column_named(names, headings.COUNT)
    if column is None:
        return headings.column_named(names, headings.COUNT_OR_FREQUENCY)
    return column


def _is_named_count(heading: str) -> bool:
    return bool(headings.COUNT.search(headings.words_of(heading))) and not _is_known(heading)


def _is_same_within_bases(grid: Grid, column: int) -> bool:
    """Whether a column has one value for each basis, as the shots of a basis have."""
    bases = grid.cells(grid.basis_column)
    pairs = set(zip(bases, grid.cells(column), strict=True))
    return len(pairs) == len(set(bases)) < len(bases)


def _scale(heading: str) -> int | None:
    """What the values of a basis add up to, if their heading says so."""
    heading = heading.lower()
    if re.search("%|percent", heading):
        return 100
    return 1 if heading.startswith("p") else None


def _is_complex(grid: Grid, columns: Collection[int]) -> bool:
    """Whether the cells are complex, as in a matrix whose rows are named x, y and z."""
    numbers = (parse_number(row.cell(i)) for row in grid.body[:_GLANCE] for i in columns)
    return any(number and number.imag for number in numbers)


def _check_outcome_headings(grid: Grid, outcomes: list[str]) -> None:
    over_bases = grid.header[grid.basis_column] if grid.basis_column < len(grid.header) else ""
    if over_bases and not is_word(over_bases):
        raise InputError(
            f"the bases are headed '{plain(over_bases)}', so the header may only number the "
            "columns; name them, as in basis,outcome,count or basis,00,01,10,11"
        )
    if len(outcomes) == 1 and len(set(grid.cells(grid.basis_column))) > 1:
        raise InputError(
            f"only the outcome '{plain(outcomes[0])}' has a column; give the counts of the others"
        )
    if len(set(outcomes)) < len(outcomes):
        twice = max(outcomes, key=outcomes.count)
        raise InputError(f"two columns are headed '{plain(twice)}'; give each outcome one column")


def _is_known(heading: str) -> bool:
    words = headings.words_of(heading)
    patterns = (headings.GROUP, headings.REMARK, headings.DERIVED)
    return any(pattern.fullmatch(words) for pattern in patterns)


def _table(
    grid: Grid,
    values: Sequence[_Value],
    *,
    shots_column: int | None,
    outcome_columns: Collection[int],
    suspects: Collection[int],
) -> CountsTable:
    """The table of these values. Numbers in a column of `suspects` may be counts too."""
    value_columns = [value.column for value in values if value.column is not None]
    value_cells = [cell for column in value_columns for cell in grid.cells(column)]
    shots_cells = [] if shots_column is None else grid.cells(shots_column)
    candidates = ",." if grid.decimal_comma else ","
    separator = thousands_separator(value_cells + shots_cells, candidates)

    used = {grid.basis_column, shots_column, *value_columns, *outcome_columns}
    columns, derived = _other_columns(grid, used, suspects)
    labels = [_sections(grid.body), *(grid.cells(column) for column in columns)]

    counts = []
    labels_of_rows = list(zip(*labels, strict=True))
    for place, row in enumerate(grid.body):
        basis = row.cells[grid.basis_column]
        shots = None if shots_column is None else number_in(row, shots_column, separator)
        row_labels = labels_of_rows[place]
        for column, outcomes in values:
            value = 1 if column is None else number_in(row, column, separator)
            counts.append(WrittenCount(basis, outcomes[place], value, shots, row_labels))

    notices = []
    if derived:
        notices.append(f"skipped the columns {plain(', '.join(derived))}")
    return CountsTable(
        counts=tuple(counts),
        columns=(Column("section", Role.REMARK), *columns.values()),
        notices=tuple(notices),
        maybe_decimals=grid.decimal_comma and may_be_decimals(value_cells, separator),
    )


def _sections(body: Sequence[Row]) -> list[str]:
    """The section of each row, from 1. A title, a comment or an empty line begins a new one."""
    sections = []
    section = 1
    previous = body[0]
    for row in body:
        if row.line > previous.line + 1:
            section += 1
        sections.append(str(section))
        previous = row
    return sections


def _other_columns(
    grid: Grid, used: Collection[int | None], suspects: Collection[int]
) -> tuple[dict[int, Column], list[str]]:
    """The columns of labels by their place, and the names of those derived from the counts."""
    columns = {}
    derived = []
    for place, heading in enumerate(grid.names):
        if place in used:
            continue
        cells = grid.cells(place)
        if not any(cells) or (not heading and numbers_the_rows(cells)):
            continue
        role = _role(heading, cells, is_suspect=place in suspects)
        if role is None:
            derived.append(heading)
        else:
            columns[place] = Column(heading or f"column {place + 1}", role)
    return columns, derived


def _role(heading: str, cells: Sequence[str], *, is_suspect: bool) -> Role | None:
    """What a column is taken for. None if it is derived from the counts."""
    words = headings.words_of(heading)
    if headings.LOST_SHOTS.search(words) and any(cell not in ("", "0") for cell in cells):
        return Role.UNKNOWN_COUNTS
    if len(cells) >= _LEAST_INDEX and numbers_the_rows(cells):
        return Role.REMARK
    if (is_suspect or not heading) and _could_be_counts(cells):
        return Role.UNKNOWN_COUNTS
    if headings.DERIVED.fullmatch(words):
        return None
    if not heading or headings.REMARK.fullmatch(words):
        return Role.REMARK
    return Role.GROUP


def numbers_the_rows(cells: Sequence[str]) -> bool:
    if cells[0] not in ("0", "1"):
        return False
    return all(cell == str(number) for number, cell in enumerate(cells, start=int(cells[0])))


def _could_be_counts(cells: Sequence[str]) -> bool:
    """Whether most of the filled cells are numbers, and some are not zero."""
    filled = [cell for cell in cells if cell and not is_lost_value(cell)]
    numbers = [parse_count(re.sub("[ '’,]", "", cell)) for cell in filled]
    return any(numbers) and 2 * numbers.count(None) <= len(numbers)


def number_in(row: Row, column: int, separator: str) -> float | None:
    """The number in a cell, or None if the cell is blank."""
    cell = row.cell(column)
    if not cell:
        return None
    number = parse_count(cell, separator)
    if number is None:
        raise InputError(f"line {row.line}: '{plain(cell)}' is not a count; write a whole number")
    return number
