"""The groups into which a column splits a table's rows: choose one, or pool those that agree."""

import cmath
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from scipy.special import chdtrc

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import cell_of, is_lost_value
from qfid.formats.counts.written import Column, CountsTable, Role
from qfid.formats.numbers import parse_number
from qfid.messages import check_limit, plain

_FALSE_ALARM = 1e-4  # About this often, groups of one state are found to disagree.
_LEAST_EXPECTED = 5  # Pearson's test is unreliable for cells that expect fewer shots.


class LabelledCount(NamedTuple):
    """The shots of one outcome of one basis, and their cell in each column of labels."""

    basis: str
    outcome: str
    shots: int
    labels: tuple[str, ...]


def chosen_rows(table: CountsTable, where: Mapping[str, Any]) -> CountsTable:
    """The table with only the rows that have these values in these columns."""
    counts = table.counts
    columns = list(table.columns)
    for name, value in where.items():
        place = _place_of(name, table.columns)
        labels = list(dict.fromkeys(count.labels[place] for count in counts))
        _check_no_label_is_lost(name, labels, value)
        wanted = {label for label in labels if canonical(label) == canonical(value)}
        if not wanted:
            raise InputError(
                f"no row has '{plain(value)}' in the column '{plain(name)}'; it holds "
                f"{plain(', '.join(labels))}"
            )
        counts = tuple(count for count in counts if count.labels[place] in wanted)
        columns[place] = Column(columns[place].name, Role.REMARK)
        table = table.noting(f"kept the rows where '{plain(name)}' is {plain(value)}")
    table = replace(table, counts=counts, columns=tuple(columns))
    _check_roles(table)
    return table


def canonical(label: Any) -> str:
    """One spelling for a label, so that 1, "1" and "1.0" are the same."""
    text = cell_of(label)
    if (
        text.isascii() and text.isdecimal()
    ):  # As numbers, long identifiers would be rounded, and 01 would be 1.
        return text
    number = parse_number(text)
    return text if number is None else cell_of(number)


def _check_no_label_is_lost(name: str, labels: Sequence[str], value: Any) -> None:
    """Refuse a damaged label, whose row may be one of those that have the wanted value."""
    wants_number = _is_finite(cell_of(value))
    for label in labels:
        if wants_number:
            is_lost = not _is_finite(label)
        else:  # A word such as 'none' is a label like any other here.
            is_lost = not label or (is_lost_value(label) and not label.isalpha())
        if is_lost and canonical(label) != canonical(value):
            raise InputError(
                f"a row has '{plain(label)}' in the column '{plain(name)}', so it may be one of "
                f"those with {plain(value)}; give each row its label"
            )


def _is_finite(label: str) -> bool:
    number = parse_number(label)
    return number is not None and cmath.isfinite(number)


def _place_of(name: str, columns: Sequence[Column]) -> int:
    places = [i for i, column in enumerate(columns) if column.name.lower() == str(name).lower()]
    if not places:
        names = plain(", ".join(column.name for column in columns)) or "none"
        raise InputError(
            f"where (--where) names '{plain(name)}', but the columns that label these counts are: "
            f"{names}"
        )
    return places[-1]  # A table's own column comes after the sections that qfid numbers.


def _check_roles(table: CountsTable) -> None:
    for place, column in enumerate(table.columns):
        labels = list(dict.fromkeys(count.labels[place] for count in table.counts))
        if column.role is Role.UNKNOWN_COUNTS:
            raise InputError(
                f"a column headed '{plain(column.name)}' may hold counts, and qfid does not know "
                "of what; name it 'count' or by its outcome, or if it labels the rows, "
                f"{_choose(column, labels[0])}. If it counts lost shots, delete it, and F is then "
                "that of the state given that a shot was kept"
            )
        if column.role is Role.EXPERIMENT and len(labels) > 1:
            raise InputError(
                f"the run holds several tomography experiments ({plain(', '.join(labels))}); "
                f"{_choose(column, labels[0])}"
            )


def _choose(column: Column, label: str) -> str:
    name = plain(column.name)
    value = plain(label)
    return f"choose with where={{'{name}': '{value}'}} (--where '{name}={value}')"


def check_groups_agree(counts: Sequence[LabelledCount], columns: Sequence[Column]) -> list[str]:
    """Refuse counts whose groups come from different states. Returns notices of what is pooled."""
    varying = [i for i in range(len(columns)) if len({count.labels[i] for count in counts}) > 1]
    grouping = [place for place in varying if columns[place].role is Role.GROUP]
    if varying and _has_repeats(counts, grouping):
        grouping = [i for i in varying if i in grouping or not _differs_in_each(counts, i)]

    notices = []
    skipped = []
    for place, column in enumerate(columns):
        if place in grouping:
            notices.append(_compare(counts, [place], columns))
        elif column.name != "section":
            skipped.append(column.name)
    if len(grouping) > 1:  # Each column's groups can agree, while their combinations do not.
        _compare(counts, grouping, columns)
    if skipped:
        notices.append(f"no rows are told apart by the columns {plain(', '.join(skipped))}")
    return notices


def _has_repeats(counts: Sequence[LabelledCount], places: Sequence[int]) -> bool:
    """Whether an outcome is listed twice with the same labels in these columns."""
    distinct = {(count.basis, count.outcome, _labels(count, places)) for count in counts}
    return len(distinct) < len(counts)


def _differs_in_each(counts: Sequence[LabelledCount], place: int) -> bool:
    return len({count.labels[place] for count in counts}) == len(counts)


def _labels(count: LabelledCount, places: Sequence[int]) -> tuple[str, ...]:
    return tuple(count.labels[place] for place in places)


def _compare(
    counts: Sequence[LabelledCount], places: Sequence[int], columns: Sequence[Column]
) -> str:
    """Refuse the groups of these columns if they disagree, and else give a notice."""
    by_basis: dict[str, dict[tuple[str, ...], Counter[str]]]
    by_basis = defaultdict(lambda: defaultdict(Counter))
    for count in counts:
        by_basis[count.basis][_labels(count, places)][count.outcome] += count.shots

    statistic = 0.0
    degrees = 0.0
    compared = False
    for groups in by_basis.values():
        # A single shot can neither agree nor disagree.
        samples = [group for group in groups.values() if group.total() > 1]
        if len(samples) > 1:
            value, mean = _pearson(samples)
            statistic += value
            degrees += mean
            compared = True

    name = plain(" and ".join(columns[place].name for place in places))
    if not compared:
        return f"pooled the groups of '{name}', which share no basis and so cannot be compared"
    if chdtrc(max(degrees, 1), statistic) < _FALSE_ALARM:
        labels = list(dict.fromkeys(count.labels[places[0]] for count in counts))
        raise InputError(
            f"'{name}' splits the rows into groups ({plain(', '.join(labels))}) whose counts "
            f"disagree, so they are not of one state; {_choose(columns[places[0]], labels[0])}, "
            "or delete what tells them apart, to pool them"
        )
    return f"pooled the groups of '{name}', whose counts agree"


def _pearson(samples: Sequence[Counter[str]]) -> tuple[float, float]:
    """Pearson's χ² for whether the samples have one distribution, and its mean if they do."""
    outcomes = list(dict.fromkeys(outcome for sample in samples for outcome in sample))
    size = len(samples) * len(outcomes)
    check_limit(size, limits.MAX_TEXT_FIELDS, "counts to compare", "choose one group with where")
    observed = np.array([[sample[each] for each in outcomes] for sample in samples], dtype=float)
    shots = observed.sum()
    sample_share = observed.sum(axis=1, keepdims=True) / shots
    outcome_share = observed.sum(axis=0, keepdims=True) / shots
    expected = shots * sample_share * outcome_share
    variance = expected * (1 - sample_share) * (1 - outcome_share) * shots / (shots - 1)
    weight = 1 / np.maximum(expected, _LEAST_EXPECTED)
    return float((weight * (observed - expected) ** 2).sum()), float((weight * variance).sum())
