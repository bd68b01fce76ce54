"""Counts with a row for each setting, which leave it to the user to say what the settings are."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Any

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.counts.written import CountsTable, Names, WrittenCount, is_outcome, row_name
from qfid.formats.numbers import parse_number
from qfid.messages import check_limit, plain


def is_list_of_counts(value: Any) -> bool:
    """Whether this is a list of dictionaries such as {"01": 12}."""
    if not isinstance(value, list | tuple) or not value:
        return False
    if not all(isinstance(row, Mapping) for row in value):
        return False
    pairs = [pair for row in value for pair in row.items()]
    return bool(pairs) and all(is_outcome(key) and isinstance(n, Real) for key, n in pairs)


def table_of_rows(rows: Any) -> CountsTable:
    """The counts of dictionaries, or of lists with an item for each outcome. One row is taken too.

    The place of an item in a list, written in binary, is its outcome.
    """
    rows = _as_rows(rows)
    size = sum(len(row) for row in rows)
    check_limit(size, limits.MAX_TEXT_FIELDS, "counts", "give the shots to Measured.from_shots")
    lengths: tuple[int, ...] = ()
    if not isinstance(rows[0], Mapping):
        lengths = tuple(len(row) for row in rows)
        width = max((max(lengths) - 1).bit_length(), 1)
        outcomes = [f"{outcome:0{width}b}" for outcome in range(max(lengths))]
        rows = [dict(zip(outcomes, row, strict=False)) for row in rows]
    counts = []
    for index, row in enumerate(rows):
        name = row_name(index)
        counts += [WrittenCount(name, str(key), _number(value, name)) for key, value in row.items()]
    return CountsTable(
        counts=tuple(counts), names=Names.ROW_NUMBERS, rows=len(rows), lengths=lengths
    )


def _as_rows(given: Any) -> list[Any]:
    if isinstance(given, Mapping):
        return [given]
    rows = _as_list(given)
    if rows and isinstance(rows[0], Real):
        return [rows]
    if rows and all(isinstance(row, Mapping) for row in rows):
        return rows
    lists = [_as_list(row) for row in rows]
    if not lists or not all(lists):
        raise InputError(
            "the rows must all be dictionaries of counts, or all be lists with a count for each "
            "outcome, with one row for each setting"
        )
    return lists


def _as_list(given: Any) -> list[Any]:
    """The items of an array or a list. Anything else has none."""
    if hasattr(given, "__array__"):
        given = np.asarray(given).tolist()
    return list(given) if isinstance(given, Sequence) and not isinstance(given, str) else []


def _number(value: Any, row: str) -> float | None:
    if value is None:
        return None
    if isinstance(value, complex) and not value.imag:
        value = value.real
    number = parse_number(str(value)) if isinstance(value, Real) else None
    if number is None:
        raise InputError(f"in the row {row}, '{plain(value)}' is not a count")
    return number.real
