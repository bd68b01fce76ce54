"""Check counts against their shots, and turn frequencies back into counts."""

from collections import defaultdict
from collections.abc import Mapping
from decimal import Decimal
from numbers import Real
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.tallies import CountsTable, Tally
from qfid.messages import plain

_LARGEST = 2**53  # Beyond this, floating point skips whole numbers.
_SUM_SLACK = 0.02


def whole_counts(table: CountsTable, shots: Any) -> tuple[list[int], list[str]]:
    """The count of each tally, and notices. `shots` serves where the table gives none."""
    groups: dict[tuple[str, int | None], list[int]] = defaultdict(list)
    for place, tally in enumerate(table.tallies):
        if not 0 <= tally.value < _LARGEST:
            raise InputError(
                f"the basis {plain(tally.basis)} has the count {tally.value:g}; give the raw "
                "counts, from before any readout mitigation"
            )
        groups[tally.basis, _shots(tally, shots)].append(place)
    values = np.array([tally.value for tally in table.tallies], dtype=float)
    groups = {key: places for key, places in groups.items() if values[places].any()}
    certain = all(values[places].sum() == 1 and total for (_, total), places in groups.items())
    if not (table.whole or certain or (values % 1).any()):
        for (basis, total), places in groups.items():
            # A basis may be repeated, with its shots each time.
            if total is not None and (not total or values[places].sum() % total):
                raise InputError(
                    f"the counts of the basis {plain(basis)} add up to "
                    f"{values[places].sum():,.0f}, but its shots are {total:,}; correct one, or "
                    "leave the shots out"
                )
        return [int(value) for value in values], []

    sums = [values[places].sum() for places in groups.values()]
    whole = table.whole or (100 if values.max(initial=0) > 1 + _SUM_SLACK else 1)
    counts, doubt = np.zeros(len(values), dtype=np.int64), 0.0
    for ((basis, total), places), found in zip(groups.items(), sums, strict=True):
        runs = round(found / whole)
        if not runs or abs(found / whole - runs) > _SUM_SLACK:
            raise InputError(
                f"the values of the basis {plain(basis)} add up to {found:.6g}, and are neither "
                "whole counts nor frequencies that add up to 1; give the raw counts"
            )
        if not total:
            raise InputError(
                "these are frequencies, and the width of an interval depends on the shots behind "
                f"them, which the basis {plain(basis)} lacks; give counts, a column of shots, or "
                "shots= (--shots-per-basis)"
            )
        counts[places], moved = _rounded(values[places], whole, total, runs, basis)
        doubt = max(doubt, moved)
    notice = "turned frequencies back into counts"
    if doubt > 0.01:
        notice += f"; they have few decimals, and rounding moved a count by up to {doubt:.2g}"
    return counts.tolist(), [notice]


def _shots(tally: Tally, given: Any) -> int | None:
    if isinstance(given, Mapping):
        given = given.get(tally.basis)
    for shots in (tally.shots, given):
        valid = isinstance(shots, Real) and not isinstance(shots, bool)
        if shots is not None and not (valid and 0 <= shots < _LARGEST and shots % 1 == 0):
            raise InputError(f"shots is a whole number, or one for each basis, not {plain(shots)}")
    if None not in (tally.shots, given) and tally.shots != given and tally.value:
        raise InputError(
            f"the basis {plain(tally.basis)} has {tally.shots:,.0f} shots of its own, but shots= "
            f"says {given:,}; leave shots= out"
        )
    shots = given if tally.shots is None else tally.shots
    return None if shots is None else int(shots)


def _rounded(
    values: np.ndarray, whole: int, shots: int, runs: int, basis: str
) -> tuple[np.ndarray, float]:
    """The nearest counts that add up to the shots, and how far that moved any."""
    exact = values * shots / whole
    decimals = [-int(Decimal(f"{value:.6g}").as_tuple().exponent) for value in values]
    slack = 0.51 * 10.0 ** -np.clip(decimals, 0, None) * shots / whole + 1e-6
    if (unexplained := abs(exact - exact.round()) > slack).any():
        raise InputError(
            f"in the basis {plain(basis)}, {values[unexplained][0]:.6g} is no whole number out of "
            f"{shots:,} shots; check the shots, and give frequencies from before any mitigation"
        )
    scaled = exact * (runs * shots / exact.sum())
    counts = np.floor(scaled).astype(np.int64)
    missing = max(runs * shots - int(counts.sum()), 0)
    counts[np.argsort(counts - scaled, kind="stable")[:missing]] += 1
    return counts, float(abs(counts - exact).max())
