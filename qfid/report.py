"""Plans and results as labelled rows, for the terminal and for notebooks."""

import html
import math
from collections.abc import Iterable, Mapping
from functools import partial
from typing import TYPE_CHECKING, Any

from qfid.methods.design import Resources

if TYPE_CHECKING:
    from qfid.plans import Plan
    from qfid.result import Result
    from qfid.running.preview import Preview

Rows = list[tuple[str, str]]

COST_LABELS = {
    "qubits": "qubits",
    "oracle_calls_per_circuit": "oracle calls per circuit",
    "two_qubit_gates": "two-qubit gates per circuit",
    "shots": "shots",
    "oracle_calls": "oracle calls in all",
    "copies": "copies in all",
}


def result_rows(result: "Result") -> Rows:
    digits = max(4, 2 - math.floor(math.log10(result.epsilon)))
    between = partial(span, digits=digits)
    truncated = result.truncation_bound is not None
    held = f"at {100 * result.confidence:.10g}% confidence"
    rows = [
        (
            "truncated root fidelity" if truncated else "root fidelity F",
            f"{result.fidelity:.{digits}f}",
        ),
        (
            "interval",
            f"{between(result.interval)} {held if result.guaranteed else 'NOT GUARANTEED'}",
        ),
        (
            "squared, as in Qiskit",
            f"{result.squared:.{digits}f} in {between(result.squared_interval)}",
        ),
    ]
    if result.raw_interval and result.execution and result.execution["mitigated"]:
        raw = f"{result.raw_fidelity:.{digits}f} in {between(result.raw_interval)}"
        rows.append(("before mitigation", raw))
    if truncated:
        rest = f"truncation takes off at most {result.truncation_bound:.3g}"
        rows.append(("untruncated F", f"in {between(result.untruncated_interval)}; {rest}"))
    rows += [
        ("Bures distance", f"in {between(result.bures_interval)}"),
        ("trace distance", f"in {between(result.trace_distance_bounds)}"),
        ("method", f"{result.method}, with the {result.estimator} estimator"),
    ]
    if result.eigenvalues and result.lambda_matrix:
        rows.append(("eigenvalues of rho", "  ".join(f"{x:.4f}" for x in result.eigenvalues)))
        entries = ("  ".join(f"{z:+.4f}" for z in row) for row in result.lambda_matrix)
        rows += _listed("Lambda", entries)
    if result.backend:
        rows.append(("backend", f"{result.backend}, seed {result.seed}"))
    if result.execution and not result.guaranteed:
        rows += _noise_rows(result.execution["tasks"][-1])
    return rows + resource_rows(result.resources) + _listed("assumes", result.assumptions)


def plan_rows(plan: "Plan") -> Rows:
    degrees = ", ".join(f"{name}: {number(each.degree)}" for name, each in plan.polynomials.items())
    rows = [
        ("method", f"{plan.method}, with the {plan.estimator} estimator"),
        (
            "accuracy",
            f"root fidelity to ±{plan.epsilon:g} at {100 * plan.confidence:.10g}% confidence",
        ),
        *resource_rows(plan.resources),
        *([("", "(a likely run: later rounds depend on earlier counts)")] if plan.adaptive else []),
        *([("degrees", degrees)] if degrees else []),
        *_listed("error budget", (f"{share:<8.2g} {key}" for key, share in plan.budget.items())),
    ]
    if plan.truncation_bound is not None:
        rows.append(("truncation", f"takes at most {plan.truncation_bound:.3g} off F"))
    return rows + _listed("assumes", plan.assumptions)


def preview_rows(preview: "Preview") -> Rows:
    gates = number(preview.two_qubit_gates)
    lowered = preview.depth is not None
    best = ", ".join(f"{name}={value!r}" for name, value in (preview.best_options or {}).items())
    reach = f"about {preview.best_epsilon}, with {best}" if best else "none: no plan survives"
    rows = {
        "backend": preview.backend,
        "qubits": ", ".join(map(str, preview.qubits)),
        "two-qubit gates": gates if lowered else f"about {gates}",
        "depth": lowered and number(preview.depth or 0),
        "expected signal": _share(preview.signal),
        "in the deepest round": _share(preview.deepest_signal),
        "shots": number(preview.shots) + (f" in {preview.jobs:,} job(s)" if preview.jobs else ""),
        "QPU time": preview.qpu_seconds and f"about {preview.qpu_seconds:,.0f} s",
        "best epsilon here": preview.best_options is not None and reach,
        "refused": preview.refusal,
    }
    return [(label, str(value)) for label, value in rows.items() if value]


def _noise_rows(task: Mapping[str, Any]) -> Rows:
    circuit = task["jobs"][-1]["circuit"]
    size = f"{circuit['two_qubit_gates']:,} two-qubit gates, depth {circuit['depth']:,}"
    shares = {"expected": circuit["expected_signal"], "measured": task["signal"]}
    signal = ", ".join(f"{_share(x)} {how}" for how, x in shares.items() if x is not None)
    return [("on the backend", size), *([("surviving signal", signal)] if signal else [])]


def _share(value: float | None) -> str:
    return "" if value is None else f"{value:.1%}" if value >= 0.001 else "under 0.1%"


def resource_rows(cost: Resources) -> Rows:
    rows = [("qubits", number(cost.qubits))]
    for label, each, total in (
        ("oracle calls", cost.oracle_calls_per_circuit, cost.oracle_calls),
        ("copies", cost.copies_per_circuit, cost.copies),
    ):
        if total:
            rows.append((label, f"{number(each)} per circuit, {number(total)} in all"))
    gates = f"{number(cost.two_qubit_gates)} per circuit"
    return [*rows, ("two-qubit gates", gates), ("shots", number(cost.shots))]


def comparison_table(costs: Mapping[str, Resources | str]) -> str:
    """One column for each method that applies, and the reasons why the others do not."""
    usable = {name: cost for name, cost in costs.items() if isinstance(cost, Resources)}
    table = [["", *usable]]
    for key, label in COST_LABELS.items():
        if any(getattr(cost, key) for cost in usable.values()):
            cells = [
                "~" * cost.extrapolated + number(getattr(cost, key)) for cost in usable.values()
            ]
            table.append([label, *cells])
    lines = [as_columns(table)] if usable else []
    if any(cost.extrapolated for cost in usable.values()):
        lines.append("~ extrapolated from fitted error curves, without building the circuit")
    lines += [f"{name}: {why}" for name, why in costs.items() if isinstance(why, str)]
    return "\n".join(lines)


def span(interval: tuple[float, float], digits: int = 4) -> str:
    """Rounded outwards, so that what is printed still holds."""
    unit = 10**digits
    low, high = math.floor(interval[0] * unit) / unit, math.ceil(interval[1] * unit) / unit
    return f"[{low:.{digits}f}, {high:.{digits}f}]"


def number(value: float) -> str:
    return f"{value:,}" if value < 1e10 else f"{value:.2e}"


def as_columns(table: list[list[str]]) -> str:
    """The first column flush left, the others flush right."""
    widths = [max(map(len, column)) for column in zip(*table, strict=True)]
    return "\n".join(
        "   ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in table
    )


def as_text(rows: Rows) -> str:
    width = max(len(label) for label, _ in rows)
    return "\n".join(f"{label:<{width}}  {value}" for label, value in rows)


def as_html(rows: Rows) -> str:
    left = 'style="text-align: left"'
    cells = (
        f"<tr><th {left}>{html.escape(label)}</th><td {left}>{html.escape(value)}</td></tr>"
        for label, value in rows
    )
    return f"<table>{''.join(cells)}</table>"


def _listed(label: str, values: Iterable[str]) -> Rows:
    return [("" if index else label, value) for index, value in enumerate(values)]
