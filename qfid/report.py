"""Labelled rows, tables and numbers, for the terminal and for notebooks."""

import html
import math
from collections.abc import Iterable

from qfid.methods.design import Resources

Rows = list[tuple[str, str]]
"""The lines of a summary, each a label and a value."""

COST_LABELS = {
    "qubits": "qubits",
    "oracle_calls_per_circuit": "oracle calls per circuit",
    "two_qubit_gates": "two-qubit gates per circuit",
    "shots": "shots",
    "oracle_calls": "oracle calls in all",
    "copies": "copies in all",
}


class Summary:
    """An object that prints, and shows in a notebook, as the rows that its subclass gives."""

    def _rows(self) -> Rows:
        raise NotImplementedError

    def __str__(self) -> str:
        return as_text(self._rows())

    def _repr_html_(self) -> str:
        flush_left = 'style="text-align: left"'
        lines = []
        for label, value in self._rows():
            header = f"<th {flush_left}>{html.escape(label)}</th>"
            cell = f"<td {flush_left}>{html.escape(value)}</td>"
            lines.append(f"<tr>{header}{cell}</tr>")
        return f"<table>{''.join(lines)}</table>"


def resource_rows(cost: Resources) -> Rows:
    """The rows that tell a cost. Oracle calls and copies appear only if there are any."""
    rows = [("qubits", number(cost.qubits))]
    if cost.oracle_calls:
        calls = _per_circuit_and_total(cost.oracle_calls_per_circuit, cost.oracle_calls)
        rows.append(("oracle calls", calls))
    if cost.copies:
        copies = _per_circuit_and_total(cost.copies_per_circuit, cost.copies)
        rows.append(("copies", copies))
    rows.append(("two-qubit gates", f"{number(cost.two_qubit_gates)} per circuit"))
    rows.append(("shots", number(cost.shots)))
    return rows


def _per_circuit_and_total(per_circuit: float, total: float) -> str:
    return f"{number(per_circuit)} per circuit, {number(total)} in all"


def listed(label: str, values: Iterable[str]) -> Rows:
    """A row for each value, with the label on the first of them alone."""
    rows: Rows = []
    for value in values:
        shown_label = "" if rows else label
        rows.append((shown_label, value))
    return rows


def span(interval: tuple[float, float], digits: int = 4) -> str:
    """An interval as text. It is rounded outwards, so that what is printed still holds."""
    low, high = interval
    scale = 10**digits
    low = math.floor(low * scale) / scale
    high = math.ceil(high * scale) / scale
    return f"[{low:.{digits}f}, {high:.{digits}f}]"


def runs(indices: Iterable[int]) -> str:
    """Ascending indices as text, with three or more in a row written as 2-5."""
    groups: list[list[int]] = []
    previous = None
    for index in indices:
        if previous != index - 1:
            groups.append([])
        groups[-1].append(index)
        previous = index

    pieces = []
    for group in groups:
        if len(group) >= 3:
            pieces.append(f"{group[0]}-{group[-1]}")
        else:
            pieces.extend(str(index) for index in group)
    return ", ".join(pieces)


def share(value: float | None) -> str:
    """A fraction as a percentage with one decimal. None gives an empty text."""
    if value is None:
        return ""
    if value >= 0.001:
        return f"{value:.1%}"
    return "under 0.1%"


def percent(confidence: float) -> str:
    """A confidence as a percentage with all its digits, so that 99.99% never reads as 100%."""
    return f"{100 * confidence:.10g}%"


def number(value: float) -> str:
    """A count with commas, or in scientific notation if it has more than ten digits."""
    if value < 1e10:
        return f"{value:,}"
    return f"{value:.2e}"


def as_columns(table: list[list[str]]) -> str:
    """A table as text, with the first column flush left and the others flush right."""
    columns = zip(*table, strict=True)
    widths = [max(len(cell) for cell in column) for column in columns]
    lines = []
    for label, *values in table:
        cells = [label.ljust(widths[0])]
        for value, width in zip(values, widths[1:], strict=True):
            cells.append(value.rjust(width))
        lines.append("   ".join(cells))
    return "\n".join(lines)


def as_text(rows: Rows) -> str:
    """Labelled rows as text, with their values aligned."""
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)
