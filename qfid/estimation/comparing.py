"""Every method's cost with each estimator, side by side, and the automatic choice among them."""

from collections.abc import Mapping
from dataclasses import asdict
from typing import Any

from qfid import report
from qfid.errors import QfidError
from qfid.estimation.choice import Choice
from qfid.estimation.planning import compare
from qfid.methods.design import Resources
from qfid.methods.options import ESTIMATORS, Options
from qfid.states import State


class Comparison:
    """What `qfid plan --compare` shows."""

    def __init__(self, rho: State, sigma: State, options: Mapping[str, Any]) -> None:
        self._own = (checked := Options(**options)).estimator
        self._costs = {self._own: compare(rho, sigma, **options)}
        for estimator in (each for each in ESTIMATORS if each != self._own):
            try:
                self._costs[estimator] = compare(rho, sigma, **{**options, "estimator": estimator})
            except QfidError:  # it does not go with another of the options
                continue
        try:
            choice = Choice(rho, sigma, checked)
            self._chosen, self._reason = choice.best, choice.reason
        except QfidError:
            self._chosen = self._reason = ""

    def to_dict(self) -> dict[str, Any]:
        """By method, its cost with the estimator that was asked for, or else a sentence."""
        costs = self._costs[self._own].items()
        data = {name: cost if isinstance(cost, str) else asdict(cost) for name, cost in costs}
        return data | ({"auto": f"{self._chosen}, since {self._reason}"} if self._chosen else {})

    def __str__(self) -> str:
        tables = [self._table(each) for each in self._costs if self._usable(each)]
        tables = [each for each in tables if "\n" in each]  # counts in hand cost nothing
        notes = [f'* the choice of method="auto", since {self._reason}'] * bool(self._chosen)
        if any(c.extrapolated for e in self._costs for c in self._usable(e).values()):
            notes.append("~ extrapolated from fitted curves, without building the circuits")
        reasons = self._costs[self._own].items()
        notes += [f"{name}: {why}" for name, why in reasons if isinstance(why, str)]
        return "\n\n".join([*tables, "\n".join(notes)])

    def _usable(self, estimator: str) -> dict[str, Resources]:
        return {k: v for k, v in self._costs[estimator].items() if isinstance(v, Resources)}

    def _table(self, estimator: str) -> str:
        usable, marked = self._usable(estimator), self._chosen * (estimator == self._own)
        table = [[f"{estimator} estimator", *(name + "*" * (name == marked) for name in usable)]]
        for key, label in report.COST_LABELS.items():
            cells = [(cost.extrapolated, getattr(cost, key)) for cost in usable.values()]
            if any(value for _, value in cells):
                table.append([label, *("~" * (r and x > 0) + report.number(x) for r, x in cells)])
        return report.as_columns(table)
