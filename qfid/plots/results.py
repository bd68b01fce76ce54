"""Pictures of results."""

from collections.abc import Sequence

import numpy as np
from matplotlib.figure import Figure

from qfid import checks, report
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.plots.files import picture
from qfid.plots.plans import draw_budget
from qfid.result import Result


def summary(plan: Plan, result: Result) -> Figure:
    """The estimate and its interval, above the error budget."""
    checks.instance("plan", plan, Plan)
    checks.instance("result", result, Result)
    height = 1 + 0.35 * len(plan.budget)
    figure = picture(7, 1.5 + height)
    top, bottom = figure.subplots(2, height_ratios=[0.7, height])
    held = f"at {report.percent(result.confidence)}" if result.guaranteed else "(not guaranteed)"
    top.barh(0, np.diff(result.interval), left=result.interval[0], height=0.5, alpha=0.4)
    top.plot(result.fidelity, 0, "o", clip_on=False)
    top.set(xlim=(0, 1), ylim=(-0.6, 0.6), yticks=[], xlabel=result._quantity)
    top.set_title(
        f"{result.method}: {result.fidelity:.4f} in {report.span(result.interval)} {held}"
    )
    top.spines[["top", "left", "right"]].set_visible(False)
    draw_budget(bottom, plan)
    return figure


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
