"""Pictures of plans: their polynomials, their error budget, and their cost."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure

from qfid import checks
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.estimation.planning import compare
from qfid.methods.design import Resources
from qfid.plots.figures import picture
from qfid.plots.style import colour, series_style
from qfid.polynomials import Approximation


class _Curve(NamedTuple):
    """A function to draw, with its values at `_X`."""

    label: str
    values: np.ndarray


_X = np.linspace(0, 1, 4001)[1:] ** 2  # They crowd near 0, where the polynomials change fastest.
_DRAWN_POLYNOMIALS = ("h", "s", "g", "p")
_ROUNDING = 1e-9
_BOUND_SLACK = 1.001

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
_LEAST_VISIBLE_SHARE = 1e-3

_EPSILONS = (0.2, 0.1, 0.05, 0.02, 0.01, 0.005)
_LINE_STYLES = {"shots": "-", "amplitude": "--"}


def polynomials(plan: Plan) -> Figure:
    """Each polynomial over its target, and under it the error that the budget bounds."""
    checks.instance("plan", plan, Plan)
    shown = {name: each for name, each in plan.polynomials.items() if name in _DRAWN_POLYNOMIALS}
    if not shown:
        raise InputError(f"a {plan.method} plan has no polynomial to show")
    shade = colour(plan.method)

    figure = picture(width=max(3 * len(shown), 5.5), height=4.8)
    top_row, bottom_row = figure.subplots(nrows=2, ncols=len(shown), squeeze=False, sharex=True)
    for name, top, bottom in zip(shown, top_row, bottom_row, strict=True):
        _draw_polynomial(top, name, shown[name], shade=shade)
        _draw_error(bottom, _error(name, shown), bound=shown[name].error, shade=shade)
        bottom.set_xlabel("singular value x" if name == "p" else "eigenvalue x")
    top_row[0].set_ylabel("polynomial and target")
    bottom_row[0].set_ylabel("error")
    return figure


def _values(polynomial: Approximation) -> np.ndarray:
    """A polynomial's values for the eigenvalues `_X`, of which it may be given the sine."""
    if polynomial.signal == "linear":
        return polynomial(_X)
    return polynomial(np.sin(np.pi / 2 * _X))


def _target(name: str, polynomial: Approximation) -> _Curve:
    """The function that the polynomial of this name stands for."""
    if name == "g":
        return _Curve("c/√x", polynomial.scale / np.sqrt(_X))
    if name == "p":
        return _Curve("sign x", np.ones_like(_X))
    return _Curve("√x", np.sqrt(_X))


def _error(name: str, by_name: Mapping[str, Approximation]) -> _Curve:
    """The error of the polynomial of this name, as its bound measures it."""
    values = _values(by_name[name])
    if name == "g":  # It is measured against h/x, which is all that the proof uses.
        return _Curve("g/c − h/x", values / by_name["g"].scale - _values(by_name["h"]) / _X)
    if name == "p":
        return _Curve("x·(1 − p)", _X * (1 - values))
    return _Curve(f"√x − {name}", np.sqrt(_X) - values)


def _draw_polynomial(axes: Axes, name: str, polynomial: Approximation, *, shade: str) -> None:
    target = _target(name, polynomial)
    axes.plot(_X, target.values, "k--", linewidth=1, label=target.label)
    axes.plot(_X, _values(polynomial), color=shade, label=name)
    axes.set(title=f"{name}(x), of degree {polynomial.degree:,}", ylim=(-0.05, 1.08))
    axes.legend(frameon=False, loc="upper right" if name == "g" else "lower right")


def _draw_error(axes: Axes, error: _Curve, *, bound: float, shade: str) -> None:
    if abs(error.values).max() < _ROUNDING:
        note = f"no error of its own:\n{error.label} is exactly 0"
        axes.text(0.5, 0.5, note, ha="center", va="center", transform=axes.transAxes)
        axes.set_yticks([])
        axes.spines[["top", "left", "right"]].set_visible(False)
        return
    axes.plot(_X, error.values, color=shade, linewidth=0.8, label=error.label)
    axes.axhline(bound, color="k", linestyle=":", label="bound")

    # Under a promise or a threshold, the bound does not hold for the smallest eigenvalues.
    is_unbounded = error.values > _BOUND_SLACK * bound + _ROUNDING
    if is_unbounded.any():
        axes.axvspan(0, _X[is_unbounded].max(), color="0.88")
        note = "No bound is claimed in a grey band: eigenvalues there are ruled out, or truncated."
        axes.figure.supxlabel(note, size="medium")

    lowest = np.clip(error.values.min(), -bound, -0.1 * bound)
    axes.set_ylim(1.1 * lowest, 1.9 * bound)
    axes.legend(fontsize="small", loc="upper right", frameon=False)


def error_budget(plan: Plan) -> Figure:
    """The share of epsilon that each source of error takes."""
    checks.instance("plan", plan, Plan)
    shares = visible_shares(plan.budget)
    figure = picture(width=7, height=1.1 + 0.4 * len(shares))
    draw_budget(figure.subplots(), shares, epsilon=plan.epsilon)
    return figure


def visible_shares(budget: Mapping[str, float]) -> dict[str, float]:
    """The shares of an error budget that are large enough for a bar."""
    least = _LEAST_VISIBLE_SHARE * sum(budget.values())
    return {source: share for source, share in budget.items() if share > least}


def draw_budget(axes: Axes, shares: Mapping[str, float], *, epsilon: float) -> None:
    """Draw a bar for each source of error."""
    names = [_SOURCES.get(source, source) for source in shares]
    bars = axes.barh(names, list(shares.values()), height=0.6, color="0.6")
    axes.bar_label(bars, fmt="%.2g", padding=3)
    axes.set_xlim(0, 1.15 * max(shares.values()))
    axes.set_title(f"How the allowed error ε = {epsilon:g} is shared", size="medium")
    axes.set_xlabel("largest error on F from each source")
    axes.invert_yaxis()
    axes.spines[["top", "right"]].set_visible(False)


def costs(rho: Any, sigma: Any, *, epsilons: Sequence[float] = _EPSILONS, **options: Any) -> Figure:
    """Oracle calls and copies against epsilon, for each method and estimator that applies."""
    if len(epsilons) == 0:
        raise InputError("epsilons must hold at least one accuracy")
    figure = picture(width=8.5, height=4.2)
    axes = figure.subplots()
    for estimator in _LINE_STYLES:
        comparisons = [
            compare(rho, sigma, epsilon=epsilon, estimator=estimator, **options)
            for epsilon in epsilons
        ]
        for method in comparisons[0]:
            forecasts = [comparison[method] for comparison in comparisons]
            _draw_costs(axes, epsilons, forecasts, method=method, estimator=estimator)
    axes.set(xlabel="allowed error ε on F", ylabel="oracle calls and copies in all")
    axes.set_xticks(epsilons, labels=[f"{epsilon:g}" for epsilon in epsilons])
    axes.set_xticks([], minor=True)
    axes.grid(alpha=0.3)
    figure.legend(frameon=False, loc="outside right upper", title="method, estimator")
    return figure


def _draw_costs(
    axes: Axes, epsilons: Sequence[float], forecasts: Sequence[Any], *, method: str, estimator: str
) -> None:
    """Draw one method's line, through the accuracies at which it applies."""
    reached = []
    totals = []
    for epsilon, forecast in zip(epsilons, forecasts, strict=True):
        if isinstance(forecast, Resources):
            reached.append(epsilon)
            totals.append(calls_and_copies(forecast))
    if reached:
        style = series_style(method, estimator)
        axes.loglog(reached, totals, linestyle=_LINE_STYLES[estimator], **style)


def calls_and_copies(cost: Resources) -> float:
    """All uses of the two states. It is a float, as the count may not fit NumPy's integers."""
    return float(cost.oracle_calls + cost.copies)
