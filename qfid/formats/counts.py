"""Counts of measurements in Pauli bases, from a dictionary, a file or a tomography run."""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from typing import Any

from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.count_trees import counts_in_tree
from qfid.formats.frequencies import whole_counts
from qfid.formats.outcomes import read_outcomes
from qfid.formats.tallies import CountsTable
from qfid.formats.tomography import counts_in_experiment, is_experiment_data
from qfid.messages import about, counted, plain

PauliCounts = dict[str, dict[str, int]]
"""`{"XZ": {"01": 12, …}, …}`, with qubit 0 rightmost, and 0 for the eigenvalue +1."""

_ORDERS = {"qiskit": "rightmost", "left-to-right": "leftmost"}
_EXAMPLE = "{'XZ': {'01': 12, '10': 9}, …}"


def is_counts(value: Any) -> bool:
    """Whether a value is meant as counts, valid or not. A path is not looked into."""
    if isinstance(value, CountsTable) or is_experiment_data(value):
        return True
    if hasattr(value, "shape"):  # SciPy has a sparse matrix that is a dictionary.
        return False
    try:
        return counts_in_tree(value) is not None
    except InputError:
        return True


def read_counts(
    source: Any,
    *,
    bit_order: str = "qiskit",
    plus: str = "0",
    shots: int | Mapping[str, int] | None = None,
) -> tuple[PauliCounts, list[str]]:
    """The counts in `source`, and notices of how they were read.

    Args:
        source: A dictionary of counts by basis, a file path, a `CountsTable`, or the
            `ExperimentData` of a `StateTomography` run.
        bit_order: "qiskit" if qubit 0 is rightmost in the source's bases and outcomes, and
            "left-to-right" if it is leftmost.
        plus: The bit that the source writes for the eigenvalue +1: "0" or "1".
        shots: The shots behind frequencies: one number, or one for each basis.
    """
    if not (isinstance(bit_order, str) and bit_order in _ORDERS):
        raise InputError(f"bit_order is 'qiskit' or 'left-to-right', not '{plain(bit_order)}'")
    if str(plus) not in ("0", "1"):
        raise InputError(f"plus is '0' or '1', the bit for the eigenvalue +1, not '{plain(plus)}'")
    if not isinstance(source, str | os.PathLike):
        return _interpret(_table(source), bit_order, str(plus), shots)
    with about(plain(os.fspath(source), 200)):
        table, _ = read(source, counts=True)
        if not isinstance(table, CountsTable):
            raise InputError(
                "the file holds no counts; give a table with the columns basis, outcome and "
                f"count, or JSON such as {_EXAMPLE}"
            )
        return _interpret(table, bit_order, str(plus), shots)


def _table(source: Any) -> CountsTable:
    if isinstance(source, CountsTable):
        return source
    table = counts_in_experiment(source) if is_experiment_data(source) else counts_in_tree(source)
    if table is None:
        raise InputError(
            f"cannot read this {plain(type(source).__name__)} as counts; give the counts of each "
            f"Pauli basis, as in {_EXAMPLE}"
        )
    return table


def _interpret(
    table: CountsTable, bit_order: str, plus: str, shots: Any
) -> tuple[PauliCounts, list[str]]:
    if table.ordered and bit_order != "qiskit":
        raise InputError("a StateTomography run is in Qiskit's order; leave bit_order as it is")
    bases = _bases(tally.basis for tally in table.tallies)
    values, notices = whole_counts(table, shots)
    if not any(values):
        raise InputError("the counts hold no shots; give at least one basis that was measured")
    width = len(bases[table.tallies[0].basis])
    outcomes, reading = read_outcomes({tally.outcome for tally in table.tallies}, width, plus)

    step = 1 if bit_order == "qiskit" else -1
    counts: dict[str, Counter[str]] = defaultdict(Counter)
    repeated = False
    for tally, value in zip(table.tallies, values, strict=True):
        if value:
            row, outcome = counts[bases[tally.basis][::step]], outcomes[tally.outcome][::step]
            repeated |= outcome in row
            row[outcome] += value
    if repeated:
        notices.append("added up the repeated counts of a basis")
    if empty := len(set(bases.values())) - len(counts):
        notices.append(f"dropped the bases with no shots: {empty:,}")
    summary = (
        f"read {counted(sum(values), 'shot')} on {counted(width, 'qubit')}, in {len(counts):,} of "
        f"the {f'{3**width:,}' if width < 10 else f'3^{width}'} Pauli bases"
    )
    order = f"qubit 0 is {_ORDERS[bit_order]} in bases and outcomes (bit_order='{bit_order}')"
    result = {basis: dict(row) for basis, row in counts.items()}
    return result, [*table.notices, *notices, summary, order, reading]


def _bases(written: Iterable[str]) -> dict[str, str]:
    bases = {text: text.replace(" ", "").upper() for text in written}
    first = next(iter(bases.values()), "")
    for text, basis in bases.items():
        if not re.fullmatch("[XYZ]+", basis):
            hint = "; for I, name the basis that the qubit was measured in" * ("I" in basis)
            raise InputError(
                f"'{plain(text)}' is not a basis; write X, Y or Z for each qubit{hint}"
            )
        if len(basis) != len(first):
            raise InputError(
                f"the bases {plain(first)} and {plain(basis)} differ in length; give every basis "
                "a letter for each qubit"
            )
    return bases
