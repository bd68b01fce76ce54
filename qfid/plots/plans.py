"""Pictures of plans: their polynomials, their error budget, and their cost."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfid import checks
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.estimation.planning import compare
from qfid.methods.design import Resources
from qfid.plots.files import picture
from qfid.polynomials import Approximation

_X = np.linspace(0, 1, 4001)[1:] ** 2
_TARGETS = {
    "h": ("√x", np.sqrt(_X), 1.0),
    "s": ("√x", np.sqrt(_X), 1.0),
    "g": ("c/√x", 1 / np.sqrt(_X), 1.0),
    "p": ("sign x", np.ones_like(_X), _X),
}
_SOURCES = {
    "sampling": "shot noise",
    "sampling and filters": "shot noise, and leaks of the filters",
    "sign": "the polynomial for sign x",
    "square root of rho": "the polynomial for √ρ",
    "square root of sigma": "the polynomial for √σ",
    "inverse square root": "the polynomial for 1/√ρ",
    "tail": "eigenvalues beyond the rank",
    "threshold": "the threshold's soft edge",
    "exponentiation": "making e^(itρ) from copies",
    "phases": "the accuracy of the phases",
}
_EPSILONS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)


def polynomials(plan: Plan) -> Figure:
    """Each polynomial over its target, and under it the error that the budget bounds."""
    checks.instance("plan", plan, Plan)
    shown = {name: each for name, each in plan.polynomials.items() if name in _TARGETS}
    if not shown:
        raise InputError(f"a {plan.method} plan has no polynomial to show")
    figure = picture(max(3 * len(shown), 5), 4.6)
    columns = figure.subplots(2, len(shown), squeeze=False, sharex=True).T
    for (name, polynomial), (top, bottom) in zip(shown.items(), columns, strict=True):
        label, target, weight = _TARGETS[name]
        values = _values(polynomial)
        top.plot(_X, target * (polynomial.scale if name == "g" else 1), "k--", lw=1, label=label)
        top.plot(_X, values, label=name)
        top.set(title=f"{name}, degree {polynomial.degree}", ylim=(-0.05, 1.08))
        top.legend(frameon=False)
        if name == "g":  # its error is measured against h/x, which is all that the proof uses
            error, meaning = values / polynomial.scale - _values(shown["h"]) / _X, "g/c − h/x"
            bottom.set_ylim(np.array([-1.3, 1.3]) * max(polynomial.error, 1e-3))
        else:
            error = weight * (target - values)
            meaning = "x·(1 − p)" if name == "p" else f"√x − {name}"
        bottom.plot(_X, error, color="C1", lw=0.8, label=meaning)
        bottom.axhline(polynomial.error, color="C3", ls=":", label="bound")
        bottom.set_xlabel("singular value x" if name == "p" else "eigenvalue x")
        bottom.margins(y=0.4)
        bottom.legend(fontsize="small", loc="upper right", ncols=2, frameon=False)
    return figure


def error_budget(plan: Plan) -> Figure:
    """The share of epsilon that each source of error takes."""
    checks.instance("plan", plan, Plan)
    figure = picture(6.5, 1.1 + 0.35 * len(plan.budget))
    draw_budget(figure.subplots(), plan)
    return figure


def costs(rho: Any, sigma: Any, *, epsilons: Sequence[float] = _EPSILONS, **options: Any) -> Figure:
    """Oracle calls and copies against epsilon, for each method and estimator that applies."""
    if not len(epsilons):
        raise InputError("epsilons must hold at least one accuracy")
    figure = picture(7, 4.2)
    axes = figure.subplots()
    for estimator, style in (("shots", "o-"), ("amplitude", "s--")):
        tables = [
            compare(rho, sigma, epsilon=each, estimator=estimator, **options) for each in epsilons
        ]
        for index, method in enumerate(tables[0]):
            points = [
                (epsilon, float(cost.oracle_calls + cost.copies))
                for epsilon, table in zip(epsilons, tables, strict=True)
                if isinstance(cost := table[method], Resources)
            ]
            if points:
                label = f"{method}, {estimator}"
                axes.loglog(*zip(*points, strict=True), style, color=f"C{index}", label=label)
    axes.set(xlabel="error ε on F", ylabel="oracle calls and copies in all")
    axes.set_xticks(epsilons, [f"{each:g}" for each in epsilons])
    axes.set_xticks([], minor=True)
    axes.invert_xaxis()
    axes.grid(alpha=0.3)
    axes.legend(frameon=False)
    return figure


def draw_budget(axes: Axes, plan: Plan) -> None:
    shown = {key: share for key, share in plan.budget.items() if share > 1e-4 * plan.epsilon}
    colours = ["C1" if key.startswith("sampling") else "C0" for key in shown]
    bars = axes.barh([_SOURCES.get(key, key) for key in shown], [*shown.values()], color=colours)
    axes.bar_label(bars, fmt="%.2g", padding=3)
    axes.set(xlim=(0, plan.epsilon * 1.1), title=f"How the error ε = {plan.epsilon:g} is shared")
    axes.set_xlabel("largest error on F from each source")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def _values(polynomial: Approximation) -> np.ndarray:
    return polynomial(_X if polynomial.signal == "linear" else np.sin(np.pi / 2 * _X))
