"""Pictures of results."""

from collections.abc import Sequence

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qfid import checks, report
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.plots.files import picture
from qfid.plots.plans import draw_budget, visible_shares
from qfid.plots.style import colour, look
from qfid.result import Result
from qfid.states.apparatus import RealState

_VERDICTS = {True: "Yes", False: "No", None: "Undecided"}


def summary(plan: Plan, result: Result) -> Figure:
    """The estimate and its interval, above the fitted states or else the error budget."""
    checks.instance("plan", plan, Plan)
    checks.instance("result", result, Result)
    shares = visible_shares(result.budget)
    # A yes or no stops early, so the budget of its finest stage says nothing of its interval.
    budgeted = len(shares) > 1 and result.at_least is None
    above = 1.8 + 0.4 * _corrected(result)
    below = 5 if result.fitted_states else (1 + 0.4 * len(shares)) * budgeted
    figure = picture(7, above + below)
    if not below:
        _draw_interval(figure.subplots(), result)
        return figure
    grid = figure.add_gridspec(2, height_ratios=[above, below], hspace=0.06)
    top, bottom = (figure.add_subfigure(grid[row]) for row in (0, 1))
    _draw_interval(top.subplots(), result)
    if result.fitted_states:
        fitted = [
            result.states == "ideal" or isinstance(x, RealState) for x in (plan.rho, plan.sigma)
        ]
        _draw_states(bottom, np.array(result.fitted_states), fitted)
    else:
        draw_budget(bottom.subplots(), shares, result.epsilon)
    return figure


def _corrected(result: Result) -> bool:
    return result.raw_interval not in (None, result.interval)


def _draw_interval(axes: Axes, result: Result) -> None:
    (low, high), shade = result.interval, colour(result.method)
    method = result.method.replace("uhlmann", "Uhlmann")
    held = f"at {report.percent(result.confidence)}" if result.guaranteed else "(no guarantee)"
    axes.barh(
        0, high - low, left=low, height=0.6, color=shade, alpha=0.35, label=f"interval {held}"
    )
    label = "estimate" + " ± standard error" * (result.standard_error is not None)
    axes.errorbar(result.fidelity, 0, xerr=result.standard_error, fmt="o", c=shade, label=label)
    title = f"{result.fidelity:.4f} in {report.span(result.interval)}, by the {method} method"
    axes.set(ylim=(0.5, -0.5), yticks=[], xlabel=result._quantity)
    if result.raw_interval and result.raw_fidelity is not None and _corrected(result):
        start, end = result.raw_interval
        axes.barh(1, end - start, left=start, height=0.6, color="0.85")
        axes.plot(result.raw_fidelity, 1, "o", color="0.4")
        change = "readout corrected" if result.states == "real" else "mitigated"
        axes.set(ylim=(1.5, -0.5), yticks=[0, 1], yticklabels=[change, "raw"])
        low, high = min(low, start), max(high, end)
    if (wanted := result.at_least) is not None:
        axes.axvline(wanted, color="k", ls=":", label=f"F = {wanted:g}")
        title = f"Is F at least {wanted:g}? {_VERDICTS[result.verdict]}.\n{title}"
        low, high = min(low, wanted), max(high, wanted)
    margin = (high - low) / 3 + 1e-12
    axes.set_xlim(max(low - margin, -margin / 10), min(high + margin, 1 + margin / 10))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.set_title(title, pad=24)
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.95), fontsize=9)
    axes.tick_params(left=False)
    axes.spines[["top", "left", "right"]].set_visible(False)


def _draw_states(figure: SubFigure, states: np.ndarray, fitted: Sequence[bool]) -> None:
    size, limit = states.shape[1], abs(states).max()
    ticks = range(0, size, max(size // 8, 1))
    labels = [f"{index:0{size.bit_length() - 1}b}" for index in ticks]
    grid = figure.subplots(2, 2, sharex=True, sharey=True)
    for row, name, state, is_fit in zip(grid, "ρσ", states, fitted, strict=True):
        row[0].set_ylabel(f"{name}, {'fitted to counts' if is_fit else 'the reference'}")
        for axes, values in zip(row, (state.real, state.imag), strict=True):
            image = axes.imshow(values, cmap="RdBu_r", vmin=-limit, vmax=limit)
            axes.set_xticks(ticks, labels, rotation=90 * (size > 4), size="small")
            axes.set_yticks(ticks, labels, size="small")
            if size <= 4:
                _write_entries(axes, values, "z.2f", dark=0.6 * limit)
    for axes, part in zip(grid[0], ("real part", "imaginary part"), strict=True):
        axes.set_title(part, size="medium")
    figure.colorbar(image, ax=grid, shrink=0.7, label="entry of the density matrix")


def _write_entries(axes: Axes, matrix: np.ndarray, form: str, *, dark: float) -> None:
    for (row, column), value in np.ndenumerate(matrix):
        text = f"{value.real:{form}}"
        if float(imaginary := f"{value.imag:+.3f}"):
            text += f"\n{imaginary}i"
        ink = "white" if abs(value) > dark else "black"
        axes.text(column, row, text.replace("-", "−"), ha="center", va="center", size=8, c=ink)


def convergence(results: Sequence[Result], *, exact: float | None = None) -> Figure:
    """Estimates and their intervals against what they cost, with the exact value if given."""
    checks.instance("results", results, Sequence)
    for each in results:
        checks.instance("each of the results", each, Result)
    figure = picture(8.5, 3.8)
    axes = figure.subplots()
    for kind in dict.fromkeys((each.method, each.estimator) for each in results):
        group = [each for each in results if (each.method, each.estimator) == kind]
        spent = [float(each.resources.oracle_calls + each.resources.copies) for each in group]
        values = [each.fidelity for each in group]
        reach = np.abs(np.transpose([each.interval for each in group]) - values)
        axes.errorbar(spent, values, reach, ls="", capsize=3, **look(*kind))
    if exact is not None:
        axes.axhline(exact, color="k", ls="--", lw=1, label="exact")
    label = " or ".join(dict.fromkeys(each._quantity for each in results))
    axes.set(xscale="log", xlabel="oracle calls and copies in all", ylabel=label)
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def spectrum(result: Result) -> Figure:
    """The eigenvalues of ρ that the spectral method found, and its estimate of Λ = √ρ σ √ρ."""
    checks.instance("result", result, Result)
    if not result.eigenvalues or result.lambda_matrix is None:
        raise InputError("this result has no spectrum: that comes from the spectral method")
    matrix, places = np.array(result.lambda_matrix), range(len(result.eigenvalues))
    figure = picture(8.5, 3.5)
    left, right = figure.subplots(1, 2)
    left.bar_label(left.bar(places, result.eigenvalues, color=colour(result.method)), fmt="%.3f")
    left.set(title="Eigenvalues of ρ", xlabel="eigenvector of ρ", xticks=places)
    left.margins(y=0.12)
    image = right.imshow(abs(matrix), cmap="Greys", vmin=0)
    right.set(title="Λ = √ρ σ √ρ, as measured", xticks=places, yticks=places)
    right.set(xlabel="eigenvector of ρ", ylabel="eigenvector of ρ")
    _write_entries(right, matrix, "z.3f", dark=0.55 * abs(matrix).max())
    figure.colorbar(image, label="modulus of the entry")
    return figure
