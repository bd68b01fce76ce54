"""Labelled rows, tables and numbers, for the terminal and for notebooks."""

import html
import math
from collections.abc import Iterable
from itertools import groupby

from qfid.methods.design import Resources

Rows = list[tuple[str, str]]

COST_LABELS = {
    "qubits": "qubits",
    "oracle_calls_per_circuit": "oracle calls per circuit",
    "two_qubit_gates": "two-qubit gates per circuit",
    "shots": "shots",
    "oracle_calls": "oracle calls in all",
    "copies": "copies in all",
}


class Summary:
    """Prints, and shows in a notebook, as the rows that a subclass gives."""

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        left = 'style="text-align: left"'
        cells = (
            f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"
            for label, value in self._rows()
        )
        return f"<table>{''.join(cells)}</table>"


def resource_rows(cost: Resources) -> Rows:
    rows = [("qubits", number(cost.qubits))]
    for label, each, total in (
        ("oracle calls", cost.oracle_calls_per_circuit, cost.oracle_calls),
        ("copies", cost.copies_per_circuit, cost.copies),
    ):
        if total:
            rows.append((label, f"{number(each)} per circuit, {number(total)} in all"))
    gates = f"{number(cost.two_qubit_gates)} per circuit"
    return [*rows, ("two-qubit gates", gates), ("shots", number(cost.shots))]


def span(interval: tuple[float, float], digits: int = 4) -> str:
    """Rounded outwards, so that what is printed still holds."""
    unit = 10**digits
    low, high = math.floor(interval[0] * unit) / unit, math.ceil(interval[1] * unit) / unit
    return f"[{low:.{digits}f}, {high:.{digits}f}]"


def runs(indices: Iterable[int]) -> str:
    """Ascending indices, with three or more in a row written as 2-5."""
    groups = groupby(enumerate(indices), lambda pair: pair[1] - pair[0])
    rows = ([str(index) for _, index in group] for _, group in groups)
    return ", ".join(f"{row[0]}-{row[-1]}" if len(row) > 2 else ", ".join(row) for row in rows)


def share(value: float | None) -> str:
    return "" if value is None else f"{value:.1%}" if value >= 0.001 else "under 0.1%"


def percent(confidence: float) -> str:
    return f"{100 * confidence:.10g}%"


def number(value: float) -> str:
    return f"{value:,}" if value < 1e10 else f"{value:.2e}"


def as_columns(table: list[list[str]]) -> str:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )


def as_text(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


def listed(label: str, values: Iterable[str]) -> Rows:
    return [("" if index else label, value) for index, value in enumerate(values)]
