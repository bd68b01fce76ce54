"""Pictures of results."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qfid import checks, report
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.plots.files import picture
from qfid.plots.plans import draw_budget
from qfid.result import Result


def summary(plan: Plan, result: Result) -> Figure:
    """The estimate and its interval, above the fitted states or else the error budget."""
    checks.instance("plan", plan, Plan)
    checks.instance("result", result, Result)
    height = 5.6 if result.fitted_states else 1.2 + 0.3 * len(plan.budget)
    figure = picture(7, 1.5 + height)
    grid = figure.add_gridspec(2, height_ratios=[1.5, height])
    top, bottom = (figure.add_subfigure(grid[row]) for row in (0, 1))
    _draw_interval(top.subplots(), result)
    if result.fitted_states:
        _draw_states(bottom, np.array(result.fitted_states))
    else:
        draw_budget(bottom.subplots(), plan)
    return figure


def _draw_interval(axes: Axes, result: Result) -> None:
    low, high = result.interval
    held = f"at {report.percent(result.confidence)}" if result.guaranteed else "(not guaranteed)"
    axes.barh(0, high - low, left=low, height=0.5, alpha=0.4, label=f"interval {held}")
    label = "estimate" + " ± standard error" * (result.standard_error is not None)
    axes.errorbar(result.fidelity, 0, xerr=result.standard_error, fmt="o", label=label)
    if result.at_least is not None:
        axes.axvline(result.at_least, color="k", ls="--", lw=1, label="at least this?")
        low, high = min(low, result.at_least), max(high, result.at_least)
    margin = (high - low) / 2 + 1e-12
    axes.set_xlim(max(low - margin, -margin / 20), min(high + margin, 1 + margin / 20))
    axes.set(ylim=(-0.4, 1), yticks=[], xlabel=result._quantity)
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_title(f"{result.method}: {result.fidelity:.4f} in {report.span(result.interval)}")
    axes.legend(frameon=False, ncols=3, loc="upper center", fontsize="small", borderaxespad=0)
    axes.spines[["top", "left", "right"]].set_visible(False)


def _draw_states(figure: SubFigure, states: np.ndarray) -> None:
    size, limit = states.shape[1], abs(states).max()
    ticks = range(0, size, max(size // 8, 1))
    labels = [f"{index:0{size.bit_length() - 1}b}" for index in ticks]
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for row, name, state in zip(grid, "ρσ", states, strict=True):
        for axes, part, values in zip(row, ("Re", "Im"), (state.real, state.imag), strict=True):
            image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit)
            axes.set_title(f"{part} {name}", size="medium")
            axes.set_xticks(ticks, labels, rotation=90, size="small")
            axes.set_yticks(ticks, labels, size="small")
    figure.colorbar(image, ax=grid, shrink=0.7, label="entry of the fitted density matrix")


def convergence(results: Sequence[Result], *, exact: float | None = None) -> Figure:
    """Estimates and their intervals against what they cost, with the exact value if given."""
    checks.instance("results", results, Sequence)
    for each in results:
        checks.instance("each of the results", each, Result)
    figure = picture(7, 3.8)
    axes = figure.subplots()
    for kind in dict.fromkeys((each.method, each.estimator) for each in results):
        group = [each for each in results if (each.method, each.estimator) == kind]
        spent = [float(each.resources.oracle_calls + each.resources.copies) for each in group]
        values = [each.fidelity for each in group]
        reach = np.abs(np.transpose([each.interval for each in group]) - values)
        axes.errorbar(spent, values, reach, fmt="o", capsize=3, label=", ".join(kind))
    if exact is not None:
        axes.axhline(exact, color="k", ls="--", lw=1, label="exact")
    label = " or ".join(dict.fromkeys(each._quantity for each in results))
    axes.set(xscale="log", xlabel="oracle calls and copies in all", ylabel=label)
    axes.legend(frameon=False)
    return figure


def spectrum(result: Result) -> Figure:
    """The eigenvalues of ρ that the spectral method found, and its estimate of Λ = √ρ σ √ρ."""
    checks.instance("result", result, Result)
    if not result.eigenvalues or result.lambda_matrix is None:
        raise InputError("this result has no spectrum: that comes from the spectral method")
    matrix, places = np.array(result.lambda_matrix), range(len(result.eigenvalues))
    figure = picture(10, 3.2)
    bars, *parts = figure.subplots(1, 3)
    bars.bar_label(bars.bar(places, result.eigenvalues), fmt="%.3f")
    bars.set(title="Eigenvalues of ρ", xticks=places, ylim=(0, 1.12 * max(result.eigenvalues)))
    limit = 1.6 * np.abs(matrix).max()
    for axes, name, part in zip(parts, ("Re", "Im"), (matrix.real, matrix.imag), strict=True):
        axes.imshow(part, cmap="RdBu_r", vmin=-limit, vmax=limit)
        axes.set(title=rf"{name} $\hat\Lambda$", xticks=places, yticks=places)
        for (row, column), value in np.ndenumerate(part):
            axes.text(column, row, f"{value:z.3f}", ha="center", va="center", size="small")
    return figure
