"""Counts in dictionaries and lists, from Python or from JSON."""

from collections.abc import Mapping
from numbers import Real
from typing import Any

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, cell_of
from qfid.formats.count_tables import counts_in_rows
from qfid.formats.numbers import parse_number
from qfid.formats.tallies import CountsTable, Tally, is_basis, is_outcome
from qfid.formats.tomography import counts_in_records, is_records
from qfid.messages import check_limit, plain


def counts_in_tree(node: Any, shots: Any = None) -> CountsTable | None:
    """The counts that `node` is, or None. `shots` is a number, or one for each basis."""
    if is_records(node):
        return counts_in_records(node)
    if isinstance(node, Mapping):
        shots = node.get("shots", shots)
        if any(is_basis(key) and _outcomes(key, value) for key, value in node.items()):
            return _by_basis(node, shots)
        rows = _from_columns(node)
    elif isinstance(node, list | tuple) and node:
        rows = _from_records(node)
    else:
        return None
    table = counts_in_rows([Row(n, [*map(_cell, row)]) for n, row in enumerate(rows, start=1)])
    if table and shots is not None and table.tallies and table.tallies[0].shots is None:
        tallies = (each._replace(shots=_shots(shots, each.basis)) for each in table.tallies)
        return CountsTable(tuple(tallies), table.notices, whole=table.whole)
    return table


def _outcomes(basis: str, value: Any) -> Mapping[Any, Any] | None:
    """The counts by outcome that a basis maps to, if that is what it maps to."""
    if isinstance(value, Mapping):
        value = value.get("counts", value)
    if isinstance(value, Mapping):
        return value if any(map(is_outcome, value)) or not value else None
    listed = value.tolist() if hasattr(value, "tolist") else value
    # A vector that is merely named x has neither whole numbers nor more than one shot.
    if isinstance(listed, list | tuple) and len(listed) == 2 ** min(len(basis), 64):
        whole = all(isinstance(item, int) and item >= 0 for item in listed)
        if whole and sum(listed) != 1:
            return {f"{i:0{len(basis)}b}": item for i, item in enumerate(listed)}
    return None


def _by_basis(node: Mapping[Any, Any], shots: Any) -> CountsTable:
    tallies, skipped = [], []
    for basis, value in node.items():
        outcomes = _outcomes(basis, value) if isinstance(basis, str) else None
        if basis == "shots":
            continue
        if not outcomes and not is_basis(basis) and isinstance(basis, str):
            skipped.append(basis)
            continue
        if outcomes is None:
            raise InputError(
                f"'{plain(basis)}' is not a basis with its counts; write them as in "
                "{'XZ': {'01': 12, '10': 9}}"
            )
        own = value.get("shots") if isinstance(value, Mapping) else None
        total = _shots(shots if own is None else own, basis)
        tallies += [
            Tally(basis, _cell(outcome), _number(count, basis), total)
            for outcome, count in outcomes.items()
            if outcome != "shots" and count is not None
        ]
    notices = [f"skipped the keys {plain(', '.join(skipped))}"] * bool(skipped)
    return CountsTable(tuple(tallies), tuple(notices))


def _from_columns(node: Mapping[Any, Any]) -> list[list[Any]]:
    """Columns by name, each a list or keyed by row, as pandas writes a table."""
    columns = {
        name: each if isinstance(each, Mapping) else dict(enumerate(each))
        for name, each in node.items()
        if isinstance(each, Mapping | list)
    }
    firsts = [next(iter(each.items())) for each in columns.values() if each]
    by_basis = any(is_basis(key) and isinstance(value, Real) for key, value in firsts)
    if len(columns) < 2 or not (by_basis or any(is_basis(value) for _, value in firsts)):
        return []
    keys = dict.fromkeys(key for each in columns.values() for key in each)
    _check_cells(len(keys) * len(columns))
    rows = [
        [key if by_basis else "", *(each.get(key) for each in columns.values())] for key in keys
    ]
    return [["", *columns], *rows]


def _from_records(node: Any) -> list[list[Any]]:
    """Rows as they are, or records by column name, in which `counts` may hold the outcomes."""
    leading = [[*each.values()] if isinstance(each, Mapping) else each for each in node[:2]]
    if not any(isinstance(each, list | tuple) and any(map(is_basis, each)) for each in leading):
        return []
    if all(isinstance(each, list | tuple) for each in node):
        return node
    if not all(isinstance(each, Mapping) for each in node):
        return []
    records: list[dict[Any, Any]] = []
    for each in node:
        inner = next((key for key, value in each.items() if _holds_outcomes(value)), None)
        about = {key: value for key, value in each.items() if key != inner}
        pairs = (
            [{}] if inner is None else [{"outcome": k, "count": v} for k, v in each[inner].items()]
        )
        _check_cells(len(records) + len(pairs) * len(about))
        records += [about | pair for pair in pairs]
    names = dict.fromkeys(key for record in records for key in record)
    _check_cells(len(records) * len(names))
    return [[*names], *([record.get(name) for name in names] for record in records)]


def _holds_outcomes(value: Any) -> bool:
    return isinstance(value, Mapping) and all(map(is_outcome, value))


def _check_cells(cells: int) -> None:
    check_limit(cells, limits.MAX_TEXT_FIELDS, "cells in the table", "key the counts by basis")


def _cell(value: Any) -> str:
    return "…" if isinstance(value, Mapping | list) else cell_of(value)


def _shots(shots: Any, basis: str) -> float | None:
    shots = shots.get(basis) if isinstance(shots, Mapping) else shots
    return None if shots is None else _number(shots, basis)


def _number(value: Any, basis: str) -> float:
    number = parse_number(str(value)) if isinstance(value, Real | str) else None
    if number is None or number.imag:
        raise InputError(f"in the basis {plain(basis)}, '{plain(value)}' is not a number")
    return number.real
