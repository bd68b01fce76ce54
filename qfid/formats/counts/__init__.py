"""Counts of measurements in Pauli bases, from a dictionary, a file or a tomography run.

There are two steps. A reader (`tables`, `trees` or `experiments`) copies what its source wrote
into a `CountsTable`. Then `read_counts` interprets that, in the same way for every source: it
chooses the rows, makes the values whole, reads the bases and outcomes, and pools what agrees.
"""

import os
import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import dataclass
from typing import Any, NamedTuple

from qfid.errors import InputError
from qfid.formats.counts.experiments import counts_in_experiment, is_experiment_data
from qfid.formats.counts.frequencies import to_whole_counts
from qfid.formats.counts.groups import LabelledCount, check_groups_agree, chosen_rows
from qfid.formats.counts.origins import origin_of
from qfid.formats.counts.outcomes import Outcomes, read_outcomes
from qfid.formats.counts.trees import counts_in_tree
from qfid.formats.counts.written import CountsTable
from qfid.messages import about, counted, plain
from qfid.statistics.counts import Counts

PauliCounts = dict[str, Counts]
"""`{"XZ": {"01": 12, …}, …}`, with qubit 0 rightmost, and 0 for the eigenvalue +1."""

_PLACE_OF_QUBIT_0 = {"qiskit": "rightmost", "left-to-right": "leftmost"}
_EXAMPLE = "{'XZ': {'01': 12, '10': 9}, …}"
_FLIP = str.maketrans("01", "10")


class ReadCounts(NamedTuple):
    """The counts of a source.

    Attributes:
        notices: How they were read.
        origin: Identifies their shots, as `origins` describes.
        corrected: The source's counts were not raw, and have been rounded.
    """

    counts: PauliCounts
    notices: list[str]
    origin: str
    corrected: bool


@dataclass(frozen=True, kw_only=True)
class _Options:
    """The options of `read_counts`, checked."""

    bit_order: str
    basis_order: str | None
    plus: str
    shots: Any
    where: Mapping[str, Any]

    def __post_init__(self) -> None:
        _check_order("bit_order", self.bit_order)
        if self.basis_order is not None:
            _check_order("basis_order", self.basis_order)
        if self.plus not in ("0", "1"):
            raise InputError(
                f"plus is '0' or '1', the bit for the eigenvalue +1, not '{plain(self.plus)}'"
            )
        if not isinstance(self.where, Mapping):
            raise InputError(
                "where gives the value that a column must have, as in {'herald': 1}, not "
                f"'{plain(self.where)}'"
            )


class _Orders(NamedTuple):
    """The order of the qubits in a source's bases, and in its outcomes."""

    bases: str
    outcomes: str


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
    basis_order: str | None = None,
    plus: str = "0",
    shots: int | Mapping[str, int] | None = None,
    where: Mapping[str, Any] | None = None,
) -> ReadCounts:
    """The counts in a dictionary, a file, a `CountsTable` or an `ExperimentData`.

    The options are those of `Measured`.
    """
    options = _Options(
        bit_order=bit_order,
        basis_order=basis_order,
        plus=str(plus),
        shots=shots,
        where={} if where is None else where,
    )
    if not isinstance(source, str | os.PathLike):
        return _interpret(_table_in_object(source), options)
    with about(plain(os.fspath(source), 200)):
        return _interpret(_table_in_file(source), options)


def _check_order(name: str, order: Any) -> None:
    if not (isinstance(order, str) and order in _PLACE_OF_QUBIT_0):
        raise InputError(f"{name} is 'qiskit' or 'left-to-right', not '{plain(order)}'")


def _table_in_file(path: str | os.PathLike[str]) -> CountsTable:
    from qfid.formats import read  # Late, because the readers of files use those of counts.

    table, _ = read(path, counts=True)
    if not isinstance(table, CountsTable):
        raise InputError(
            "the file holds no counts; give a table with the columns basis, outcome and count, or "
            f"JSON such as {_EXAMPLE}"
        )
    return table


def _table_in_object(source: Any) -> CountsTable:
    if isinstance(source, CountsTable):
        return source
    if is_experiment_data(source):
        return counts_in_experiment(source)
    table = counts_in_tree(source)
    if table is None:
        raise InputError(
            f"cannot read this {plain(type(source).__name__)} as counts; give the counts of each "
            f"Pauli basis, as in {_EXAMPLE}"
        )
    return table


def _interpret(whole_table: CountsTable, options: _Options) -> ReadCounts:
    table = chosen_rows(whole_table, options.where)
    orders = _orders(table, options)
    letters = _read_bases(count.basis for count in table.counts)
    whole = to_whole_counts(table, options.shots)
    if not any(whole.values):
        raise InputError("the counts hold no shots; give at least one basis that was measured")
    width = len(letters[table.counts[0].basis])
    outcomes = read_outcomes({count.outcome for count in table.counts}, width)

    bases = {text: _in_qiskit_order(basis, orders.bases) for text, basis in letters.items()}
    bits = _bits_in_qiskit_convention(outcomes, orders.outcomes, options.plus)
    labelled = [
        LabelledCount(bases[count.basis], bits[count.outcome], shots, count.labels)
        for count, shots in zip(table.counts, whole.values, strict=True)
        if shots
    ]
    notices = [*table.notices, *whole.notices, *check_groups_agree(labelled, table.columns)]
    counts = _by_basis(labelled)

    if len(labelled) > sum(len(row) for row in counts.values()):
        notices.append("added up the repeated counts of a basis")
    empty_bases = len(set(bases.values())) - len(counts)
    if empty_bases:
        notices.append(f"dropped the bases with no shots: {empty_bases:,}")
    notices.append(_size_notice(sum(whole.values), width, len(counts)))
    notices.append(_order_notice(table, orders))
    notices.append(_sign_notice(outcomes, options.plus))
    origin = origin_of(whole_table, options.where)
    return ReadCounts(counts, notices, origin=origin, corrected=whole.corrected)


def _orders(table: CountsTable, options: _Options) -> _Orders:
    orders = _Orders(bases=options.basis_order or options.bit_order, outcomes=options.bit_order)
    if table.qiskit_order and set(orders) != {"qiskit"}:
        raise InputError(
            "a StateTomography run is in Qiskit's order; leave bit_order and basis_order as they "
            "are"
        )
    if not table.bit_columns:
        return orders
    # The letters of a basis may well run as the columns do.
    descending = sorted(table.bit_columns, reverse=True)
    is_stated = options.basis_order is not None or options.bit_order != "qiskit"
    if list(table.bit_columns) != descending and not is_stated:
        raise InputError(
            "the columns of bits do not run in Qiskit's order, so the bases may not either; say "
            "where their first qubit is, with basis_order (--basis-order) 'left-to-right' or "
            "'qiskit'"
        )
    return _Orders(bases=orders.bases, outcomes="qiskit")


def _read_bases(written: Iterable[str]) -> dict[str, str]:
    """The letters of each basis as it was written."""
    bases = {text: text.replace(" ", "").upper() for text in dict.fromkeys(written)}
    first = next(iter(bases.values()), "")
    for text, basis in bases.items():
        if not re.fullmatch("[XYZ]+", basis):
            remedy = "write X, Y or Z for each qubit"
            if re.fullmatch("[IXYZ]+", basis):
                remedy += "; for I, name the basis that the qubit was measured in"
            raise InputError(
                f"'{plain(text)}' is not a basis for qfid, which reads only Pauli bases; {remedy}"
            )
        if len(basis) != len(first):
            raise InputError(
                f"the bases {plain(first)} and {plain(basis)} differ in length; give every basis "
                "a letter for each qubit"
            )
    return bases


def _in_qiskit_order(text: str, order: str) -> str:
    return text if order == "qiskit" else text[::-1]


def _bits_in_qiskit_convention(outcomes: Outcomes, order: str, plus: str) -> dict[str, str]:
    """Each written outcome with qubit 0 rightmost, and 0 for the eigenvalue +1."""
    converted = {}
    for text, bits in outcomes.bits.items():
        if plus == "1" and not outcomes.are_signs:
            bits = bits.translate(_FLIP)
        converted[text] = _in_qiskit_order(bits, order)
    return converted


def _by_basis(counts: Iterable[LabelledCount]) -> PauliCounts:
    by_basis: dict[str, Counter[str]] = defaultdict(Counter)
    for basis, outcome, shots, _ in counts:
        by_basis[basis][outcome] += shots
    return {basis: dict(row) for basis, row in by_basis.items()}


def _size_notice(shots: int, width: int, bases: int) -> str:
    all_bases = f"{3**width:,}" if width < 10 else f"3^{width}"
    return (
        f"read {counted(shots, 'shot')} on {counted(width, 'qubit')}, in {bases:,} of the "
        f"{all_bases} Pauli bases"
    )


def _order_notice(table: CountsTable, orders: _Orders) -> str:
    in_bases = f"qubit 0 is {_PLACE_OF_QUBIT_0[orders.bases]} in bases"
    if table.bit_columns:
        return f"{in_bases} (basis_order='{orders.bases}'), and is the lowest column of bits"
    if orders.bases == orders.outcomes:
        return f"{in_bases} and outcomes (bit_order='{orders.outcomes}')"
    return (
        f"{in_bases} (basis_order='{orders.bases}'), and {_PLACE_OF_QUBIT_0[orders.outcomes]} in "
        f"outcomes (bit_order='{orders.outcomes}')"
    )


def _sign_notice(outcomes: Outcomes, plus: str) -> str:
    if outcomes.are_signs:
        return "the outcomes + and - are the eigenvalues +1 and −1"
    return f"the outcome {plus} is the eigenvalue +1 (plus='{plus}'){outcomes.remark}"
