"""Turn the values of a table into whole counts, and never into more shots than were taken."""

from collections import Counter, defaultdict
from collections.abc import Mapping
from dataclasses import dataclass, replace
from decimal import Decimal
from numbers import Real
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts.written import CountsTable, WrittenCount
from qfid.messages import plain

LARGEST_COUNT = 2**53  # Beyond this, floating point skips whole numbers.
_SUM_SLACK = 0.02  # The most by which rounded frequencies may miss their sum, as a share of it.
_ROUND_OFF = 1e-6
_SHOTS_OPTION = "shots= (--shots-per-basis)"


class WholeCounts(NamedTuple):
    """A whole number for each count of a table. `corrected` says that they were not raw."""

    values: list[int]
    notices: list[str]
    corrected: bool = False


@dataclass(frozen=True, kw_only=True)
class _Basis:
    """The values of one basis.

    Attributes:
        places: Where they stand in the table.
        values: A blank is 0 here.
        shots: Those of one run, if they are known.
        most_runs: How often the basis can have been run, which is how often an outcome is listed.
        blank: An outcome whose value is blank, if there is one.
    """

    name: str
    places: list[int]
    values: np.ndarray
    shots: int | None
    most_runs: int
    blank: str | None

    @property
    def total(self) -> float:
        return float(self.values.sum())

    def runs(self, each: float | None) -> int:
        """The number of runs, if the values of one add up to about `each`. Otherwise 0."""
        if not each:
            return 0
        runs = round(self.total / each)
        fits = 1 <= runs <= self.most_runs and abs(self.total / each - runs) <= _SUM_SLACK
        return runs if fits else 0

    def has_all_shots(self) -> bool:
        """Whether the values add up to the shots exactly."""
        if not self.shots or not self.total:
            return False
        return self.total == self.runs(self.shots) * self.shots


def to_whole_counts(table: CountsTable, shots: Any) -> WholeCounts:
    """The table's values as counts. `shots` serves where the table gives none."""
    bases = _bases(table, shots)
    if table.maybe_decimals and _are_decimals(bases, shots_given=shots is not None):
        bases = [replace(basis, values=basis.values / 1000) for basis in bases]
    counts = np.zeros(len(table.counts), dtype=np.int64)

    if table.scale is None and _are_counts(bases):
        _check_totals(bases)
        for basis in bases:
            counts[basis.places] = basis.values
        return WholeCounts(counts.tolist(), notices=[])

    if table.scale is None and all(basis.runs(basis.shots) for basis in bases):
        for basis in bases:
            counts[basis.places] = _from_corrected(basis)
        notice = (
            "the counts are not whole, so they were corrected, and are rounded here; corrected "
            "counts vary more than raw ones, so the interval is no guarantee: for one, give the "
            "raw counts with readout_errors"
        )
        return WholeCounts(counts.tolist(), notices=[notice], corrected=True)

    largest = max((basis.values.max() for basis in bases), default=0)
    scale = table.scale or (100 if largest > 1 + _SUM_SLACK else 1)
    moved = 0.0
    for basis in bases:
        counts[basis.places] = _from_frequencies(basis, scale)
        exact = basis.values * (basis.shots or 0) / scale
        moved = max(moved, float(abs(counts[basis.places] - exact).max()))
    notice = "turned frequencies back into counts"
    if moved > 0.01:
        notice += f"; they have few decimals, and rounding moved a count by up to {moved:.2g}"
    return WholeCounts(counts.tolist(), notices=[notice])


def _bases(table: CountsTable, shots: Any) -> list[_Basis]:
    """The bases that have any shots. Runs of one basis with different shots stay apart."""
    places_of: dict[tuple[str, float | None], list[int]] = defaultdict(list)
    for place, count in enumerate(table.counts):
        if count.value is not None and not 0 <= count.value < LARGEST_COUNT:
            raise InputError(
                f"the basis {plain(count.basis)} has the count {count.value:g}; give the raw "
                "counts, from before any readout mitigation"
            )
        places_of[count.basis, count.shots].append(place)
    bases = []
    for (name, own_shots), places in places_of.items():
        counts = [table.counts[place] for place in places]
        values = np.array([count.value or 0 for count in counts], dtype=float)
        blank = _blank_outcome(counts)
        if values.any() or blank is not None:
            basis = _Basis(
                name=name,
                places=places,
                values=values,
                shots=_shots(name, own_shots, shots),
                most_runs=max(Counter(count.outcome for count in counts).values()),
                blank=blank,
            )
            bases.append(basis)
    return bases


def _blank_outcome(counts: list[WrittenCount]) -> str | None:
    return next((count.outcome for count in counts if count.value is None), None)


def _shots(basis: str, own: float | None, given: Any) -> int | None:
    """The shots of a basis, from the table's `own` or else as `given` by the user."""
    if isinstance(given, Mapping):
        given = given.get(basis)
    for shots in (own, given):
        is_number = isinstance(shots, Real) and not isinstance(shots, bool)
        if shots is not None and not (is_number and 0 <= shots < LARGEST_COUNT and shots % 1 == 0):
            raise InputError(f"shots is a whole number, or one for each basis, not {plain(shots)}")
    if own is None:
        return None if given is None else int(given)
    if given is not None and own != given:
        raise InputError(
            f"the basis {plain(basis)} has {own:,.0f} shots of its own, but shots= says "
            f"{given:,}; leave shots= out"
        )
    return int(own)


def _are_decimals(bases: list[_Basis], *, shots_given: bool) -> bool:
    """Whether values such as 37.700, which were read as thousands, have a decimal mark."""
    all_round = not any((basis.values % 1000).any() for basis in bases)
    # A column of shots that ends in .000 is as doubtful as the values.
    shots_known = shots_given or (not all_round and all(basis.shots for basis in bases))
    if shots_known:
        return not all(basis.has_all_shots() for basis in bases)
    # As decimals, they would be percentages, or the corrected counts of at least 100 shots.
    are_many = all(basis.total / 1000 >= 100 * (1 - _SUM_SLACK) for basis in bases)
    if all_round or are_many:
        raise InputError(
            "the counts may have a thousands separator, or a decimal mark and three decimals; "
            f"write them with neither, or give {_SHOTS_OPTION}"
        )
    return False


def _are_counts(bases: list[_Basis]) -> bool:
    if any((basis.values % 1).any() for basis in bases):
        return False
    # The frequencies of outcomes that are certain are whole too.
    return not bases or not all(basis.total == 1 and basis.shots for basis in bases)


def _check_totals(bases: list[_Basis]) -> None:
    """Check whole counts against their shots. A blank is 0 only where the shots leave no other."""
    totals = {basis.total for basis in bases}
    equal_shots = len(totals) == 1 and any(basis.blank is None for basis in bases)
    for basis in bases:
        if basis.has_all_shots():
            continue
        if basis.shots is not None or not equal_shots:
            _check_no_blank(basis)
        if basis.shots is not None:
            raise InputError(
                f"the counts of the basis {plain(basis.name)} add up to {basis.total:,.0f}, but "
                f"its shots are {basis.shots:,}; correct one, or leave the shots out"
            )


def _check_no_blank(basis: _Basis) -> None:
    if basis.blank is not None:
        raise InputError(
            f"in the basis {plain(basis.name)}, the count of the outcome {plain(basis.blank)} is "
            "blank or null, and may have been lost; write 0 if it is zero, or delete the basis"
        )


def _from_corrected(basis: _Basis) -> np.ndarray:
    """The nearest whole counts, which add up to no more than the shots."""
    assert basis.shots is not None
    _check_no_blank(basis)
    shots = basis.runs(basis.shots) * basis.shots
    return _apportioned(basis.values, total=min(shots, round(basis.total)))


def _from_frequencies(basis: _Basis, scale: int) -> np.ndarray:
    """The counts behind frequencies that add up to `scale`."""
    runs = basis.runs(scale)
    rounding = rounding_of(basis.values)
    if not runs or abs(basis.total - runs * scale) > rounding.sum() + _ROUND_OFF:
        _check_no_blank(basis)
        raise InputError(
            f"the values of the basis {plain(basis.name)} add up to {basis.total:.6g}, and are "
            "neither whole counts nor frequencies that add up to 1; give the raw counts, or for "
            f"corrected counts the shots that they add up to, as {_SHOTS_OPTION}"
        )
    if not basis.shots:
        raise InputError(
            "these are frequencies, and the width of an interval depends on the shots behind "
            f"them, which the basis {plain(basis.name)} lacks; give counts, a column of shots, or "
            f"{_SHOTS_OPTION}"
        )
    exact = basis.values * basis.shots / scale
    if abs(exact.sum() - runs * basis.shots) >= 0.5:
        _check_no_blank(basis)
    unexplained = abs(exact - exact.round()) > rounding * basis.shots / scale + _ROUND_OFF
    if unexplained.any():
        raise InputError(
            f"in the basis {plain(basis.name)}, {basis.values[unexplained][0]:.6g} is no whole "
            f"number out of {basis.shots:,} shots; check the shots, and give frequencies from "
            "before any mitigation"
        )
    return _apportioned(exact, total=runs * basis.shots)


def rounding_of(values: np.ndarray) -> np.ndarray:
    """The most by which each value can have moved when it was printed."""
    exponents = [int(Decimal(f"{value:.6g}").as_tuple().exponent) for value in values]
    decimals = np.clip(-np.array(exponents), 0, None)
    # Trailing zeros are lost, so a value such as 0.5 or 0 has as many decimals as most others.
    usual = np.floor(np.median(decimals[values > 0])) if values.any() else 0
    return 0.51 * 10.0 ** -np.maximum(decimals, usual)


def _apportioned(values: np.ndarray, *, total: int) -> np.ndarray:
    """Whole numbers that add up to `total`, as nearly in the proportions of `values` as can be."""
    shares = values * (total / values.sum())
    counts = np.floor(shares).astype(np.int64)
    missing = max(total - int(counts.sum()), 0)
    by_remainder = np.argsort(counts - shares, kind="stable")
    counts[by_remainder[:missing]] += 1
    return counts
