"""Listings, which have one value for each name: counts of projectors, or Pauli expectations."""

import re
from collections import Counter
from collections.abc import Callable, Mapping, Sequence
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.cells import Row, is_lost_value, skipped_text, without_margins
from qfid.formats.counts import headings
from qfid.formats.counts.forms import number_in, numbers_the_rows
from qfid.formats.counts.separators import may_be_decimals, thousands_separator
from qfid.formats.counts.written import (
    Column,
    CountsTable,
    Names,
    Role,
    WrittenCount,
    is_basis,
    is_outcome,
    is_projector,
)
from qfid.formats.numbers import parse_number
from qfid.messages import plain

_GLANCE = 40  # The header is within this many rows.
_PAULI = re.compile("[IXYZ]++")
_NOTE = re.compile(r"(?:remark|note|comment|description|annotation)s?")


class _Form(NamedTuple):
    """A kind of listing: how its rows are named, and the headings of its values and sizes."""

    names: Names
    is_name: Callable[[Any], bool]
    value: re.Pattern[str]
    size: re.Pattern[str]
    example: str


def _is_pauli(text: Any) -> bool:
    return isinstance(text, str) and bool(_PAULI.fullmatch(text))


_PROJECTORS = _Form(
    Names.PROJECTORS,
    is_name=is_projector,
    value=headings.COUNT,
    size=re.compile(r"(?:exposure|duration|seconds|(?:exposure|integration) time)(?: s)?"),
    example="one of H, V, D, A, R and L for each photon",
)
_EXPECTATIONS = _Form(
    Names.PAULIS,
    is_name=_is_pauli,
    value=re.compile(r"expectations?(?: values?)?|expvals?"),
    size=headings.SHOTS,
    example="one of I, X, Y and Z for each qubit",
)


def listing_in_rows(rows: Sequence[Row], *, decimal_comma: bool, exact: bool) -> CountsTable | None:
    """The listing in rows of cells, or None. With `exact`, expectations must have their shots."""
    top = without_margins(rows[:_GLANCE])
    if not any(is_projector(cell) or _is_pauli(cell) for row in top for cell in row.cells):
        return None
    for place, header in enumerate(top[:-1]):
        form = _form_under(header, top[place + 1 :])
        if form is None:
            continue
        if form is _EXPECTATIONS and exact and not headings.columns_named(header.cells, form.size):
            return None
        rows = without_margins(rows)
        _check_are_titles(rows[:place])
        table = _table(form, rows[place].cells, rows[place + 1 :], decimal_comma=decimal_comma)
        return table.noting(*skipped_text(rows[:place]))
    rows = without_margins(rows) if all(len(row.cells) == 2 for row in top) else []
    if _are_too_many_for_amplitudes([row.cells[0] for row in rows]):
        return _table(_PROJECTORS, ["projector", "count"], rows, decimal_comma=decimal_comma)
    return None


def is_listing(node: Mapping[Any, Any]) -> bool:
    """Whether a dictionary is like {"HV": 1995, …}, or like {"XZ": 0.198, …, "shots": 5000}."""
    names = [key for key in node if key != "shots"]
    if not names or not all(isinstance(node[name], Real) for name in names):
        return False
    if "shots" in node:
        return all(_is_pauli(name) for name in names)
    return _are_too_many_for_amplitudes(names)


def listing_in_mapping(node: Mapping[Any, Any], shots: Any) -> CountsTable:
    """The table of a dictionary that `is_listing`."""
    if "shots" not in node:
        return listing_of(node, Names.PROJECTORS)
    values = {name: value for name, value in node.items() if name != "shots"}
    return listing_of(values, Names.PAULIS, sizes=shots)


def listing_of(values: Any, names: Names, *, sizes: Any = None) -> CountsTable:
    """The table of values by name. `sizes` is one number, or a list or dictionary of them."""
    if not isinstance(values, Mapping) or not values:
        raise InputError("give a dictionary with a number for each name")
    if isinstance(sizes, Mapping):
        each_size = [sizes.get(name, "missing") for name in values]
    elif np.iterable(sizes):
        each_size = list(sizes)
    else:
        each_size = [sizes] * len(values)
    if len(each_size) != len(values):
        raise InputError(f"give one number of shots or exposure for each of {len(values):,} values")
    counts = []
    for (name, value), size in zip(values.items(), each_size, strict=True):
        own_size = None if size is None else _real(size, name)
        counts.append(WrittenCount(str(name), "", _real(value, name), own_size))
    return CountsTable(counts=tuple(counts), names=names)


def _real(value: Any, name: Any) -> float:
    number = parse_number(str(value))
    if number is None or number.imag:
        raise InputError(f"for {plain(name)}, '{plain(value)}' is not a real number")
    return number.real


def _are_too_many_for_amplitudes(names: Sequence[Any]) -> bool:
    if not names or not all(is_projector(name) for name in names):
        return False
    return len(set(names)) > 2 ** len(names[0])


def _form_under(header: Row, body: Sequence[Row]) -> _Form | None:
    """The kind of listing that has this header and begins with these rows, if any does."""
    cells = [cell for row in body for cell in row.cells]
    if headings.columns_named(header.cells, _EXPECTATIONS.value):
        # Counts of outcomes may have their expectations beside them.
        has_outcomes = any(is_outcome(headings.without_prefix(cell)) for cell in header.cells)
        has_outcomes |= bool(headings.columns_named(header.cells, headings.OUTCOME))
        has_outcomes |= any(headings.qubit_named(cell) is not None for cell in header.cells)
        if not has_outcomes and any(_is_pauli(cell) for cell in cells):
            return _EXPECTATIONS
    # Counts in Pauli bases may have a column of labels such as A and D.
    if headings.columns_named(header.cells, _PROJECTORS.value):
        has_bases = any(is_basis(cell) for cell in cells)
        if not has_bases and any(is_projector(cell) for cell in cells):
            return _PROJECTORS
    return None


def _check_are_titles(rows: Sequence[Row]) -> None:
    for row in rows:
        if len(row.cells) > 1 and any(is_projector(cell) or _is_pauli(cell) for cell in row.cells):
            raise InputError(f"line {row.line} stands above the header; put the header first")


def _table(
    form: _Form, header: list[str], body: Sequence[Row], *, decimal_comma: bool
) -> CountsTable:
    names = {(i, cell) for row in body for i, cell in enumerate(row.cells) if form.is_name(cell)}
    names_by_column = Counter(column for column, _ in names)
    name_column = max(sorted(names_by_column), key=names_by_column.__getitem__)
    value_column = headings.column_named(header, form.value)
    size_column = headings.column_named(header, form.size)
    assert value_column is not None
    rows = [row for row in body if row.cells != header]
    columns, skipped = _other_columns(header, rows, used={name_column, value_column, size_column})

    marks = ",." if decimal_comma else ","
    values = [row.cell(value_column) for row in rows]
    value_mark = thousands_separator(values, marks) if form is _PROJECTORS else ""
    size_mark = ""
    if size_column is not None and form is _EXPECTATIONS:
        size_mark = thousands_separator([row.cell(size_column) for row in rows], marks)

    counts = []
    for row in rows:
        name = row.cell(name_column)
        if not form.is_name(name):
            if _is_remark(row):
                continue
            raise InputError(f"line {row.line}: '{plain(name)}' must be {form.example}")
        value = _filled(row, value_column, value_mark)
        size = None if size_column is None else _filled(row, size_column, size_mark)
        labels = tuple(row.cell(place) for place in columns)
        counts.append(WrittenCount(name, "", value, size, labels))
    return CountsTable(
        counts=tuple(counts),
        names=form.names,
        columns=tuple(columns.values()),
        notices=(f"skipped the columns {plain(', '.join(skipped))}",) if skipped else (),
        maybe_decimals=decimal_comma and may_be_decimals(values, value_mark),
    )


def _is_remark(row: Row) -> bool:
    """Whether a row is a few words, and not what is left of a name and its value."""
    text = " ".join(row.cells)
    is_damaged = is_lost_value(text) or re.search(r"[0-9,;\t]|^[A-Z]+$", text)
    return len(row.cells) == 1 and not is_damaged


def _other_columns(
    header: Sequence[str], rows: Sequence[Row], *, used: set[int | None]
) -> tuple[dict[int, Column], list[str]]:
    """The columns of labels by their place, and the names of those that change nothing."""
    columns = {}
    skipped = []
    for place in range(max(len(row.cells) for row in rows)):
        cells = [row.cell(place) for row in rows]
        heading = header[place] if place < len(header) else ""
        words = headings.words_of(heading)
        is_index = words in ("", "unnamed", "index", "row", "id") and numbers_the_rows(cells)
        if place in used or is_index or not any(cells):
            continue
        if headings.DERIVED.fullmatch(words) or _NOTE.fullmatch(words):
            skipped.append(heading)
        elif not heading or headings.LOST_SHOTS.search(words):
            columns[place] = Column(heading or f"column {place + 1}", Role.UNKNOWN_COUNTS)
        else:
            columns[place] = Column(heading, Role.GROUP)
    return columns, skipped


def _filled(row: Row, column: int, separator: str) -> float:
    number = number_in(row, column, separator)
    if number is None:
        raise InputError(f"line {row.line} has lost a value; fill it in, or delete the line")
    return number
