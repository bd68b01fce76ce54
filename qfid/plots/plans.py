"""Pictures of plans: their polynomials, their error budget, and their cost."""

from collections.abc import Mapping, Sequence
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
from qfid.plots.style import colour, look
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
    "sign": "bias in aligning the two states\n(a polynomial stands for sign x)",
    "square root of rho": "bias of the polynomial for √ρ",
    "square root of sigma": "bias of the polynomial for √σ",
    "inverse square root": "bias of the polynomial for 1/√x",
    "tail": "small eigenvalues that are left out",
    "threshold": "the threshold's soft edge",
    "exponentiation": "bias of evolving under copies",
    "phases": "rounding of the gates' angles",
    "rounding": "rounding in the arithmetic",
}
_EPSILONS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)


def polynomials(plan: Plan) -> Figure:
    """Each polynomial over its target, and under it the error that the budget bounds."""
    checks.instance("plan", plan, Plan)
    shown = {name: each for name, each in plan.polynomials.items() if name in _TARGETS}
    if not shown:
        raise InputError(f"a {plan.method} plan has no polynomial to show")
    figure = picture(max(3 * len(shown), 5.5), 4.8)
    columns = figure.subplots(2, len(shown), squeeze=False, sharex=True).T
    for (name, polynomial), (top, bottom) in zip(shown.items(), columns, strict=True):
        label, target, weight = _TARGETS[name]
        values = _values(polynomial)
        top.plot(_X, target * (polynomial.scale if name == "g" else 1), "k--", lw=1, label=label)
        top.plot(_X, values, color=colour(plan.method), label=name)
        top.set(title=f"{name}(x), of degree {polynomial.degree:,}", ylim=(-0.05, 1.08))
        top.legend(frameon=False, loc="upper right" if name == "g" else "lower right")
        if name == "g":  # its error is measured against h/x, which is all that the proof uses
            error, meaning = values / polynomial.scale - _values(shown["h"]) / _X, "g/c − h/x"
        else:
            error = weight * (target - values)
            meaning = "x·(1 − p)" if name == "p" else f"√x − {name}"
        _draw_error(bottom, error, meaning, polynomial.error, colour(plan.method))
        bottom.set_xlabel("singular value x" if name == "p" else "eigenvalue x")
    columns[0][0].set_ylabel("polynomial and target")
    columns[0][1].set_ylabel("error")
    return figure


def _draw_error(axes: Axes, error: np.ndarray, meaning: str, bound: float, shade: str) -> None:
    if abs(error).max() < 1e-9:
        note = f"no error of its own:\n{meaning} is exactly 0"
        axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        axes.spines[["top", "left", "right"]].set_visible(False)
        return
    axes.plot(_X, error, color=shade, lw=0.8, label=meaning)
    axes.axhline(bound, color="k", ls=":", label="bound")
    if (beyond := _X[error > 1.001 * bound + 1e-9]).size:  # under a promise or a threshold
        axes.axvspan(0, beyond.max(), color="0.88")
        note = "No bound is claimed in a grey band: eigenvalues there are ruled out, or truncated."
        axes.figure.supxlabel(note, size="medium")
    axes.set_ylim(1.1 * max(min(error.min(), -0.1 * bound), -bound), 1.9 * bound)
    axes.legend(fontsize="small", loc="upper right", frameon=False)


def error_budget(plan: Plan) -> Figure:
    """The share of epsilon that each source of error takes."""
    checks.instance("plan", plan, Plan)
    shares = visible_shares(plan.budget)
    figure = picture(7, 1.1 + 0.4 * len(shares))
    draw_budget(figure.subplots(), shares, plan.epsilon)
    return figure


def costs(rho: Any, sigma: Any, *, epsilons: Sequence[float] = _EPSILONS, **options: Any) -> Figure:
    """Oracle calls and copies against epsilon, for each method and estimator that applies."""
    if not len(epsilons):
        raise InputError("epsilons must hold at least one accuracy")
    figure = picture(8.5, 4.2)
    axes = figure.subplots()
    for estimator, style in (("shots", "-"), ("amplitude", "--")):
        tables = [
            compare(rho, sigma, epsilon=each, estimator=estimator, **options) for each in epsilons
        ]
        for method in tables[0]:
            points = [
                (epsilon, float(cost.oracle_calls + cost.copies))
                for epsilon, table in zip(epsilons, tables, strict=True)
                if isinstance(cost := table[method], Resources)
            ]
            if points:
                axes.loglog(*zip(*points, strict=True), ls=style, **look(method, estimator))
    axes.set(xlabel="allowed error ε on F", ylabel="oracle calls and copies in all")
    axes.set_xticks(epsilons, [f"{each:g}" for each in epsilons])
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    figure.legend(frameon=False, loc="outside right upper", title="method, estimator")
    return figure


def visible_shares(budget: Mapping[str, float]) -> dict[str, float]:
    """Those that are large enough for a bar."""
    return {key: share for key, share in budget.items() if share > 1e-3 * sum(budget.values())}


def draw_budget(axes: Axes, shares: Mapping[str, float], epsilon: float) -> None:
    names = [_SOURCES.get(key, key) for key in shares]
    bars = axes.barh(names, [*shares.values()], height=0.6, color="0.6")
    axes.bar_label(bars, fmt="%.2g", padding=3)
    axes.set_xlim(0, 1.15 * max(shares.values()))
    axes.set_title(f"How the allowed error ε = {epsilon:g} is shared", size="medium")
    axes.set_xlabel("largest error on F from each source")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def _values(polynomial: Approximation) -> np.ndarray:
    return polynomial(_X if polynomial.signal == "linear" else np.sin(np.pi / 2 * _X))
