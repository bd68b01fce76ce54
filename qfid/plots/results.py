"""Pictures of results."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from matplotlib.figure import Figure, SubFigure

from qfid import checks, report
from qfid.errors import InputError
from qfid.estimation.plan import Plan
from qfid.plots.devices import draw_departures, draw_rounds
from qfid.plots.figures import picture
from qfid.plots.plans import calls_and_copies, draw_budget, visible_shares
from qfid.plots.style import colour, series_style
from qfid.result import Result
from qfid.states.apparatus import RealState

_VERDICTS = {True: "Yes", False: "No", None: "Undecided"}

# The sizes of a summary and its panels, in inches.
_WIDTH = 7
_WIDTH_WITH_DEPARTURES = 9
_DEVICE_HEIGHT = 3.4
_INTERVAL_HEIGHT = 1.8
_STATES_HEIGHT = 5
_BUDGET_FRAME_HEIGHT = 1
_BAR_HEIGHT = 0.4

_MAX_TICKS = 8
_MAX_SIDE_WITH_NUMBERS = 4


class _Panel(NamedTuple):
    """A row of a summary: its height in inches, and what draws it."""

    height: float
    draw: Callable[[SubFigure], None]


def summary(plan: Plan | None, result: Result) -> Figure:
    """The estimate and its interval, above the fitted states or else the error budget.

    For real states it also shows the interval after each round, and where the states differ. The
    plan only tells which state is the reference, and may be None.
    """
    if plan is not None:
        checks.instance("plan", plan, Plan)
    checks.instance("result", result, Result)
    panels = _panels(plan, result)
    heights = [panel.height for panel in panels]
    width = _WIDTH_WITH_DEPARTURES if _shows_departures(result) else _WIDTH
    figure = picture(width=width, height=sum(heights))
    grid = figure.add_gridspec(nrows=len(panels), height_ratios=heights, hspace=0.06)
    for row, panel in enumerate(panels):
        panel.draw(figure.add_subfigure(grid[row]))
    return figure


def _panels(plan: Plan | None, result: Result) -> list[_Panel]:
    """The rows that a result has something to show in, from the top."""
    panels = [_Panel(_interval_height(result), lambda row: _draw_interval(row.subplots(), result))]
    if _shows_rounds(result) or _shows_departures(result):
        panels.append(_Panel(_DEVICE_HEIGHT, lambda row: _draw_device(row, result)))

    shares = visible_shares(result.budget)
    # A yes or no stops early, so the budget of its finest stage says nothing of its interval.
    shows_budget = len(shares) > 1 and result.at_least is None and result.states == "ideal"
    if result.fitted_states:
        panels.append(_Panel(_STATES_HEIGHT, lambda row: _draw_states(row, plan, result)))
    elif shows_budget:
        height = _BUDGET_FRAME_HEIGHT + _BAR_HEIGHT * len(shares)
        epsilon = result.epsilon
        panels.append(
            _Panel(height, lambda row: draw_budget(row.subplots(), shares, epsilon=epsilon))
        )
    return panels


def _shows_rounds(result: Result) -> bool:
    ran_with_noise = result.states == "real" or result.raw_interval is not None
    return ran_with_noise and len(result.rounds) > 1


def _shows_departures(result: Result) -> bool:
    return len(result.departures) > 1  # a single qubit leaves no question of where


def _draw_device(row: SubFigure, result: Result) -> None:
    """Draw the rounds, the departures, or both side by side."""
    if not _shows_departures(result):
        draw_rounds(row.subplots(), result)
    elif not _shows_rounds(result):
        draw_departures(row.subplots(), result.departures)
    else:
        left, right = row.subplots(ncols=2, width_ratios=[1, 2.8])
        draw_rounds(left, result)
        draw_departures(right, result.departures)


def _interval_height(result: Result) -> float:
    if _is_corrected(result):  # The raw interval gets a bar too.
        return _INTERVAL_HEIGHT + _BAR_HEIGHT
    return _INTERVAL_HEIGHT


def _is_corrected(result: Result) -> bool:
    """Whether mitigation or a correction of the readout has moved the interval."""
    return result.raw_interval is not None and result.raw_interval != result.interval


def _quantity(result: Result) -> str:
    """The name of what a result estimates."""
    return result._quantity


def _draw_interval(axes: Axes, result: Result) -> None:
    """Draw the estimate in its interval, with the raw ones and the threshold if there are any."""
    _draw_estimate(axes, result)
    in_view = [*result.interval, result.fidelity]  # An estimate may lie outside its interval.
    method = result.method.replace("uhlmann", "Uhlmann")
    title = f"{result.fidelity:.4f} in {report.span(result.interval)}, by the {method} method"
    if result.backend:
        title += f" on {result.backend}"

    if result.raw_interval and result.raw_fidelity is not None and _is_corrected(result):
        change = "readout corrected" if result.states == "real" else "mitigated"
        _draw_raw_estimate(axes, result.raw_fidelity, result.raw_interval, change=change)
        in_view.extend([*result.raw_interval, result.raw_fidelity])

    threshold = result.at_least
    if threshold is not None:
        axes.axvline(threshold, color="k", linestyle=":", label=f"F = {threshold:g}")
        title = f"Is F at least {threshold:g}? {_VERDICTS[result.verdict]}.\n{title}"
        in_view.append(threshold)

    _zoom_to(axes, low=min(in_view), high=max(in_view))
    axes.set_title(title, pad=24)
    axes.legend(frameon=False, ncols=3, loc="lower center", bbox_to_anchor=(0.5, 0.95), fontsize=9)
    axes.tick_params(left=False)
    axes.spines[["top", "left", "right"]].set_visible(False)


def _draw_estimate(axes: Axes, result: Result) -> None:
    low, high = result.interval
    shade = colour(result.method)
    if result.guaranteed:
        bar_label = f"interval at {report.percent(result.confidence)}"
    else:
        bar_label = "interval (no guarantee)"
    axes.barh(y=0, width=high - low, left=low, height=0.6, color=shade, alpha=0.35, label=bar_label)

    error = result.standard_error
    dot_label = "estimate" if error is None else "estimate ± standard error"
    axes.errorbar(result.fidelity, 0, xerr=error, fmt="o", color=shade, label=dot_label)
    axes.set(ylim=(0.5, -0.5), yticks=[], xlabel=_quantity(result))


def _draw_raw_estimate(
    axes: Axes, fidelity: float, interval: tuple[float, float], *, change: str
) -> None:
    """Draw the raw estimate in grey, under the one that `change` names."""
    low, high = interval
    axes.barh(y=1, width=high - low, left=low, height=0.6, color="0.85")
    axes.plot(fidelity, 1, "o", color="0.4")
    axes.set(ylim=(1.5, -0.5), yticks=[0, 1], yticklabels=[change, "raw"])


def _zoom_to(axes: Axes, *, low: float, high: float) -> None:
    """Show these fidelities with a margin, which reaches only a little past 0 and 1."""
    margin = (high - low) / 3 + 1e-12  # Matplotlib needs the two limits to differ.
    overhang = margin / 10
    left = max(low - margin, -overhang)
    right = min(high + margin, 1 + overhang)
    axes.set_xlim(left, right)
    axes.ticklabel_format(axis="x", useOffset=False)


def _draw_states(panel: SubFigure, plan: Plan | None, result: Result) -> None:
    """Draw the real and the imaginary parts of the two density matrices, on one scale."""
    matrices = np.array(result.fitted_states)
    limit = abs(matrices).max()
    names = _state_names(plan, result)
    grid = panel.subplots(nrows=2, ncols=2, sharex=True, sharey=True)
    for (left, right), name, matrix in zip(grid, names, matrices, strict=True):
        left.set_ylabel(name)
        _draw_matrix(left, matrix.real, limit=limit)
        _draw_matrix(right, matrix.imag, limit=limit)
    grid[0, 0].set_title("real part", size="medium")
    grid[0, 1].set_title("imaginary part", size="medium")
    (image,) = grid[1, 1].images
    panel.colorbar(image, ax=grid, shrink=0.7, label="entry of the density matrix")


def _state_names(plan: Plan | None, result: Result) -> list[str]:
    """The names of the two matrices, with the origin of each if a plan tells it."""
    if plan is None:
        return ["ρ", "σ"]
    names = []
    for symbol, state in (("ρ", plan.rho), ("σ", plan.sigma)):
        is_fitted = result.states == "ideal" or isinstance(state, RealState)
        origin = "fitted to counts" if is_fitted else "the reference"
        names.append(f"{symbol}, {origin}")
    return names


def _draw_matrix(axes: Axes, matrix: np.ndarray, *, limit: float) -> None:
    """Draw a real matrix in colours from −limit to limit, with the basis states on its axes."""
    side = len(matrix)
    is_small = side <= _MAX_SIDE_WITH_NUMBERS
    num_qubits = side.bit_length() - 1
    tick_spacing = max(side // _MAX_TICKS, 1)
    ticks = range(0, side, tick_spacing)
    labels = [f"{index:0{num_qubits}b}" for index in ticks]

    axes.imshow(matrix, cmap="RdBu_r", vmin=-limit, vmax=limit)
    axes.set_xticks(ticks, labels, rotation=0 if is_small else 90, size="small")
    axes.set_yticks(ticks, labels, size="small")
    if is_small:
        _write_entries(axes, matrix, decimals=2, dark_above=0.6 * limit)


def _write_entries(axes: Axes, matrix: np.ndarray, *, decimals: int, dark_above: float) -> None:
    """Write each entry on its cell, in white where its modulus makes the cell dark."""
    for (row, column), value in np.ndenumerate(matrix):
        text = f"{value.real:z.{decimals}f}"
        imaginary = f"{value.imag:+.3f}"
        if float(imaginary) != 0:
            text += f"\n{imaginary}i"
        text = text.replace("-", "−")
        ink = "white" if abs(value) > dark_above else "black"
        axes.text(column, row, text, ha="center", va="center", size=8, color=ink)


def convergence(results: Sequence[Result], *, exact: float | None = None) -> Figure:
    """Estimates and their intervals against what they cost, with the exact value if given."""
    checks.instance("results", results, Sequence)
    series: dict[tuple[str, str], list[Result]] = {}
    for result in results:
        checks.instance("each of the results", result, Result)
        series.setdefault((result.method, result.estimator), []).append(result)

    figure = picture(width=8.5, height=3.8)
    axes = figure.subplots()
    for (method, estimator), members in series.items():
        _draw_series(axes, members, method=method, estimator=estimator)
    if exact is not None:
        axes.axhline(exact, color="k", linestyle="--", linewidth=1, label="exact")
    quantities = dict.fromkeys(_quantity(result) for result in results)
    axes.set(xscale="log", xlabel="oracle calls and copies in all", ylabel=" or ".join(quantities))
    figure.legend(frameon=False, loc="outside right upper")
    return figure


def _draw_series(axes: Axes, results: Sequence[Result], *, method: str, estimator: str) -> None:
    costs = [calls_and_copies(result.resources) for result in results]
    estimates = [result.fidelity for result in results]
    lows, highs = np.transpose([result.interval for result in results])
    axes.plot(costs, estimates, linestyle="", **series_style(method, estimator))
    axes.vlines(costs, lows, highs, color=colour(method), zorder=1)


def spectrum(result: Result) -> Figure:
    """The eigenvalues of ρ that the spectral method found, and its estimate of Λ = √ρ σ √ρ."""
    checks.instance("result", result, Result)
    if not result.eigenvalues or result.lambda_matrix is None:
        raise InputError("this result has no spectrum: that comes from the spectral method")
    indices = range(len(result.eigenvalues))
    figure = picture(width=8.5, height=3.5)
    left, right = figure.subplots(nrows=1, ncols=2)

    bars = left.bar(indices, result.eigenvalues, color=colour(result.method))
    left.bar_label(bars, fmt="%.3f")
    left.set(title="Eigenvalues of ρ", xlabel="eigenvector of ρ", xticks=indices)
    left.margins(y=0.12)

    matrix = np.array(result.lambda_matrix)
    moduli = abs(matrix)
    image = right.imshow(moduli, cmap="Greys", vmin=0)
    right.set(title="Λ = √ρ σ √ρ, as measured", xticks=indices, yticks=indices)
    right.set(xlabel="eigenvector of ρ", ylabel="eigenvector of ρ")
    _write_entries(right, matrix, decimals=3, dark_above=0.55 * moduli.max())
    figure.colorbar(image, label="modulus of the entry")
    return figure
