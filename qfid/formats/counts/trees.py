"""Counts in dictionaries and lists, from Python or from JSON."""

import math
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, cell_of
from qfid.formats.counts.experiments import counts_in_records, is_records
from qfid.formats.counts.headings import SHOTS, meaningful_keys, words_of
from qfid.formats.counts.listings import is_listing, listing_in_mapping
from qfid.formats.counts.separators import parse_count, thousands_separator
from qfid.formats.counts.tables import counts_in_rows
from qfid.formats.counts.written import (
    CountsTable,
    Names,
    WrittenCount,
    is_basis,
    is_outcome,
    is_projector,
)
from qfid.messages import check_limit, plain

_WIDEST_LIST = 64  # No list has an item for each outcome of more qubits.
_SUM_SLACK = 0.02


def counts_in_tree(node: Any, shots: Any = None) -> CountsTable | None:
    """The counts that `node` is, or None. `shots` is a number, or one for each basis."""
    if is_records(node):
        return counts_in_records(node)
    if isinstance(node, list | tuple):
        return _counts_in_lists(_rows_of_records(node), shots)
    if not isinstance(node, Mapping):
        return None
    shots = node.get("shots", shots)
    table: CountsTable | None
    if _is_keyed_by_basis(node):
        table = _by_basis(node, shots)
    elif is_listing(node):
        table = listing_in_mapping(node, shots)
    else:
        table = _counts_in_lists(_rows_of_columns(node), shots)
    if table is not None:
        columns = {column.name for column in table.columns}
        _check_understood([key for key in meaningful_keys(node) if key not in columns])
    return table


def _check_understood(keys: list[str]) -> None:
    if keys:
        raise InputError(
            f"the key '{plain(keys[0])}' could change what the counts mean, and qfid does not read "
            "it; delete it, and give what it says as an option, such as bit_order or readout_errors"
        )


def _is_keyed_by_basis(node: Mapping[Any, Any]) -> bool:
    values = {key: value for key, value in node.items() if is_basis(key)}
    if any(_by_outcome(basis, value) for basis, value in values.items()):
        return True
    # One such list may be a vector that is merely named x.
    return len(values) > 1 and all(_is_frequencies(*item) for item in values.items())


def _by_outcome(basis: str, value: Any) -> Mapping[Any, Any] | None:
    """The counts by outcome that a basis maps to, or None if it maps to something else."""
    if isinstance(value, Mapping):
        value = value.get("counts", value)
    if isinstance(value, Mapping):
        is_counts = is_basis(basis) and all(isinstance(count, int) for count in value.values())
        has_outcomes = any(is_outcome(key) for key in value)
        return value if has_outcomes or is_counts or not value else None
    listed = _listed_outcomes(basis, value)
    if listed is None or not all(isinstance(item, int) and item >= 0 for item in listed.values()):
        return None
    return None if sum(listed.values()) == 1 else listed  # A vector such as [1, 0] is no counts.


def _listed_outcomes(basis: str, value: Any) -> dict[str, Any] | None:
    """A list with an item for each outcome of the basis, keyed by outcome; or None."""
    items = value.tolist() if hasattr(value, "tolist") else value
    if not isinstance(items, list | tuple) or len(items) != 2 ** min(len(basis), _WIDEST_LIST):
        return None
    return {f"{outcome:0{len(basis)}b}": item for outcome, item in enumerate(items)}


def _is_frequencies(basis: str, value: Any) -> bool:
    listed = _listed_outcomes(basis, value)
    if not listed or not all(isinstance(item, int | float) for item in listed.values()):
        return False
    is_vector = all(item in (0, 1) for item in listed.values()) and basis.islower()
    if is_vector or not all(0 <= item <= 1 for item in listed.values()):
        return False
    return math.isclose(sum(listed.values()), 1, abs_tol=_SUM_SLACK)


def _by_basis(node: Mapping[Any, Any], shots: Any) -> CountsTable:
    """The counts of a dictionary such as {"XZ": {"01": 12}}."""
    counts = []
    skipped = []
    for basis, value in node.items():
        if basis == "shots":
            continue
        outcomes = _by_outcome(basis, value) if isinstance(basis, str) else None
        if outcomes is None and is_basis(basis) and _is_frequencies(basis, value):
            outcomes = _listed_outcomes(basis, value)
        if not outcomes and isinstance(basis, str) and not is_basis(basis):
            skipped.append(basis)
            continue
        if outcomes is None:
            raise InputError(
                f"'{plain(basis)}' is not a basis with its counts; write them as in "
                "{'XZ': {'01': 12, '10': 9}}"
            )
        own_shots = None
        if isinstance(value, Mapping):
            own_shots = value.get("shots")
            if "counts" in value:
                skipped += _keys_beside_counts(value)
        total = _shots_of(basis, shots if own_shots is None else own_shots)
        for outcome, count in outcomes.items():
            if outcome != "shots":
                counts.append(WrittenCount(basis, _cell(outcome), _number(count, basis), total))
    notices = []
    if skipped:
        notices.append(f"skipped the keys {plain(', '.join(dict.fromkeys(skipped)))}")
    return CountsTable(counts=tuple(counts), notices=tuple(notices))


def _keys_beside_counts(record: Mapping[Any, Any]) -> list[str]:
    """The keys that may be skipped in a basis's record, such as {"counts": …, "date": …}."""
    others = [str(key) for key in record if key not in ("counts", "shots")]
    totals = [key for key in others if SHOTS.fullmatch(words_of(key))]
    has_lost_shots = [key for key in totals if record[key] != _total(record["counts"])]
    _check_understood(meaningful_keys(record) + has_lost_shots)
    return others


def _total(counts: Any) -> float:
    values = counts.values() if isinstance(counts, Mapping) else counts
    return sum(float(value) for value in values if isinstance(value, Real))


def _counts_in_lists(lists: list[list[Any]], shots: Any) -> CountsTable | None:
    """The counts of a table that is given as a list for each row."""
    rows = [
        Row(line, [_cell(value) for value in values]) for line, values in enumerate(lists, start=1)
    ]
    table = counts_in_rows(rows)
    if table is None or table.names is Names.PROJECTORS:
        return table
    if shots is None or table.counts[0].shots is not None:
        return table
    counts = (count._replace(shots=_shots_of(count.basis, shots)) for count in table.counts)
    return replace(table, counts=tuple(counts))


def _rows_of_columns(node: Mapping[Any, Any]) -> list[list[Any]]:
    """The rows of columns by name, each a list or keyed by row, as pandas writes a table."""
    columns: dict[Any, Mapping[Any, Any]] = {}
    for name, column in node.items():
        if isinstance(column, Mapping):
            columns[name] = column
        elif isinstance(column, list):
            columns[name] = dict(enumerate(column))
    first_items = [next(iter(column.items())) for column in columns.values() if column]
    indexed_by_basis = any(is_basis(key) and isinstance(value, Real) for key, value in first_items)
    has_bases = indexed_by_basis or _has_basis([value for _, value in first_items])
    if len(columns) < 2 or not has_bases:
        return []
    index = dict.fromkeys(key for column in columns.values() for key in column)
    _check_size(len(index) * len(columns))
    rows = [["", *columns]]
    for key in index:
        cells = [
            _cell_of_column(column, key, is_sparse=indexed_by_basis) for column in columns.values()
        ]
        rows.append([key if indexed_by_basis else "", *cells])
    return rows


def _cell_of_column(column: Mapping[Any, Any], key: Any, *, is_sparse: bool) -> Any:
    """A column's value in one row. Counts that are keyed by basis may leave their zeros out."""
    return column.get(key, 0 if is_sparse else None)


def _rows_of_records(node: Any) -> list[list[Any]]:
    """The rows of a list of rows, or of a list of records by column name."""
    if not any(_has_basis(item) for item in node[:2]):
        return []
    if all(isinstance(item, list | tuple) for item in node):
        return node
    if not all(isinstance(item, Mapping) for item in node):
        return []
    records: list[dict[Any, Any]] = []
    for record in node:
        records += _one_for_each_outcome(record)
        _check_size(len(records))
    names = list(dict.fromkeys(name for record in records for name in record))
    _check_size(len(records) * len(names))
    rows = [names]
    for record in records:
        rows.append([record.get(name, 0 if is_outcome(name) else None) for name in names])
    return rows


def _has_basis(item: Any) -> bool:
    values = list(item.values()) if isinstance(item, Mapping) else item
    if not isinstance(values, list | tuple):
        return False
    return any(is_basis(value) or is_projector(value) for value in values)


def _one_for_each_outcome(record: Mapping[Any, Any]) -> list[dict[Any, Any]]:
    """The record, or a record for each outcome if it holds a dictionary of counts."""
    keys = [key for key, value in record.items() if _holds_outcomes(value)]
    if not keys:
        return [dict(record)]
    filled = [key for key in keys if record[key]]
    if len(filled) > 1:
        raise InputError(
            f"the keys '{plain(filled[0])}' and '{plain(filled[1])}' both hold counts; keep one"
        )
    counts = record[filled[0]] if filled else {}
    shared = {key: value for key, value in record.items() if key not in keys}
    _check_size(len(counts) * len(shared))
    return [shared | {"outcome": outcome, "count": count} for outcome, count in counts.items()]


def _holds_outcomes(value: Any) -> bool:
    return isinstance(value, Mapping) and (not value or any(is_outcome(key) for key in value))


def _check_size(cells: int) -> None:
    check_limit(cells, limits.MAX_TEXT_FIELDS, "cells in the table", "key the counts by basis")


def _cell(value: Any) -> str:
    """The text of a value. A list or dictionary is marked, so that it passes for no number."""
    if isinstance(value, str) and value.isalnum():  # A short cut for nearly every outcome.
        return value
    return f"…{value}" if isinstance(value, Mapping | list) else cell_of(value)


def _shots_of(basis: str, shots: Any) -> float | None:
    if isinstance(shots, Mapping):
        shots = shots.get(basis)
    return _number(shots, basis)


def _number(value: Any, basis: str) -> float | None:
    """The number that a value is, or None if it is null."""
    if value is None:
        return None
    number = None
    if isinstance(value, int | Real):  # The first test is far quicker.
        number = parse_count(str(value))
    elif isinstance(value, str):
        number = parse_count(value, thousands_separator([value], candidates=","))
    if number is None:
        raise InputError(f"in the basis {plain(basis)}, '{plain(value)}' is not a number")
    return number
