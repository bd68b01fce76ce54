"""`qfid demo`: the paper's algorithm and the Uhlmann method, side by side."""

import argparse
from typing import TYPE_CHECKING, Any

from qfid.cli import arguments, output

if TYPE_CHECKING:
    from qfid.result import Result
    from qfid.states import Oracle

_QUBITS = 2
_RANK = 2
_EPSILON = 0.1
_METHODS = ("block-encoding", "uhlmann")
_COSTS = ("qubits", "oracle_calls_per_circuit", "two_qubit_gates", "shots", "oracle_calls")

_TITLE = (
    f"Root fidelity of two non-commuting {_QUBITS}-qubit states of rank {_RANK}, to ±{_EPSILON}.\n"
    "The paper's circuit (block-encoding) and the Uhlmann method's are simulated on Aer."
)


def add_commands(subparsers: Any) -> None:
    parser = arguments.add_command(subparsers, "demo", demo)
    parser.add_argument(
        "--seed", type=int, default=1, metavar="N", help="seeds the shots (default: 1)"
    )


def demo(args: argparse.Namespace) -> None:
    """Run two methods on Aer, on a pair of built-in states.

    example:
      # The same states, with other shots
      qfid demo --seed 2
    """
    from qfid.estimation.planning import plan
    from qfid.states import exact_fidelity

    rho = _built_in_state(seed=1)
    sigma = _built_in_state(seed=2)
    results = []
    for method in _METHODS:
        planned = plan(rho, sigma, method=method, epsilon=_EPSILON)
        results.append(planned.run("aer", seed=args.seed))
    exact = exact_fidelity(rho, sigma)

    text = f"{_TITLE}\n\n{_table(results, exact)}"
    data = {"exact": exact, "results": [result.to_dict() for result in results]}
    output.show(text, data, as_json=args.json)


def _built_in_state(*, seed: int) -> "Oracle":
    """A random state as a bare circuit, which promises nothing but its rank."""
    from qfid.states import Oracle, random_state

    state = random_state(_QUBITS, _RANK, seed=seed)
    return Oracle(state.circuit, state.system)


def _table(results: list["Result"], exact: float) -> str:
    """The results as text, with a column for each."""
    from qfid import report

    columns = [_column(result, exact) for result in results]
    rows = []
    for label in columns[0]:
        cells = [column[label] for column in columns]
        rows.append([label, *cells])
    return report.as_columns(rows)


def _column(result: "Result", exact: float) -> dict[str, str]:
    """One result's cells, by the label of their row."""
    from qfid import report

    cells = {
        "": result.method,
        "estimate": f"{result.fidelity:.4f}",
        "95% interval": report.span(result.interval),
        "exact value": f"{exact:.4f}",
        "gates applied by": str(result.engine),
    }
    for cost in _COSTS:
        label = report.COST_LABELS[cost]
        cells[label] = report.number(getattr(result.resources, cost))
    return cells
