"""Every method's cost with each estimator, side by side, and the automatic choice among them."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import asdict
from typing import Any

from qfid import report
from qfid.errors import QfidError
from qfid.estimation.planning import choice_for, compare
from qfid.methods.design import Resources
from qfid.methods.options import ESTIMATORS, Options
from qfid.states import State


class Comparison:
    """What `qfid plan --compare` shows."""

    def __init__(self, rho: State, sigma: State, options: Mapping[str, Any]) -> None:
        self._estimator = Options(**options).estimator
        self._costs = {self._estimator: compare(rho, sigma, **options)}
        for estimator in ESTIMATORS:
            if estimator != self._estimator:
                with suppress(QfidError):  # it does not go with another of the options
                    other_options: Any = {**options, "estimator": estimator}
                    self._costs[estimator] = compare(rho, sigma, **other_options)
        self._chosen: str | None = None
        with suppress(QfidError):
            choice = choice_for(rho, sigma, options)
            self._chosen = choice.default.method.name
            self._reason = choice.reason

    def to_dict(self) -> dict[str, Any]:
        """By method, its cost with the estimator that was asked for, or else a sentence."""
        costs = self._costs[self._estimator].items()
        data = {name: cost if isinstance(cost, str) else asdict(cost) for name, cost in costs}
        if self._chosen:
            data["auto"] = f"{self._chosen}, since {self._reason}"
        return data

    def __str__(self) -> str:
        tables = [self._table(estimator) for estimator in self._costs]
        with_rows = [report.as_columns(table) for table in tables if len(table) > 1]
        return "\n\n".join([*with_rows, "\n".join(self._notes())])

    def _notes(self) -> list[str]:
        notes = []
        if self._chosen:
            notes.append(f'* the choice of method="auto", since {self._reason}')
        costs = [cost for estimator in self._costs for cost in self._usable(estimator).values()]
        if any(cost.extrapolated for cost in costs):
            notes.append("~ extrapolated from fitted curves, without building the circuits")
        for name, reason in self._costs[self._estimator].items():
            if isinstance(reason, str):
                notes.append(f"{name}: {reason}")
        return notes

    def _usable(self, estimator: str) -> dict[str, Resources]:
        costs = self._costs[estimator].items()
        return {name: cost for name, cost in costs if isinstance(cost, Resources)}

    def _table(self, estimator: str) -> list[list[str]]:
        """A header, and a row for each kind of cost that some method has."""
        usable = self._usable(estimator)
        marked = self._chosen if estimator == self._estimator else None
        names = [f"{name}*" if name == marked else name for name in usable]
        table = [[f"{estimator} estimator", *names]]
        for key, label in report.COST_LABELS.items():
            if any(getattr(cost, key) for cost in usable.values()):
                table.append([label, *(_cell(cost, key) for cost in usable.values())])
        return table


def _cell(cost: Resources, key: str) -> str:
    value = getattr(cost, key)
    text = report.number(value)
    return f"~{text}" if cost.extrapolated and value > 0 else text
