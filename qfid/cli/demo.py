"""`qfid demo`: the paper's algorithm and the Uhlmann method, side by side."""

import argparse
from typing import Any

from qfid.cli import arguments, output

_EPSILON = 0.1
_METHODS = ("block-encoding", "uhlmann")
_COSTS = ("qubits", "oracle_calls_per_circuit", "two_qubit_gates", "shots", "oracle_calls")


def add_commands(subparsers: Any) -> None:
    parser = arguments.add_command(subparsers, "demo", demo)
    parser.add_argument(
        "--seed", type=int, default=1, metavar="N", help="seeds the shots (default: 1)"
    )


def demo(args: argparse.Namespace) -> None:
    """Run two methods on a pair of built-in states.

    example:
      # The same states, with other shots
      qfid demo --seed 2
    """
    from qfid import report
    from qfid.estimation.planning import estimate
    from qfid.states import Oracle, exact_fidelity, random_state

    # As bare circuits, the states promise nothing but their rank.
    states = [random_state(2, 2, seed=seed) for seed in (1, 2)]
    rho, sigma = (Oracle(state.circuit, state.system) for state in states)
    running: dict[str, Any] = {"seed": args.seed, "progress": output.shows_progress()}
    results = [estimate(rho, sigma, method=name, epsilon=_EPSILON, **running) for name in _METHODS]
    truth = exact_fidelity(rho, sigma)
    table = [
        ["", *_METHODS],
        ["estimate", *(f"{each.fidelity:.4f}" for each in results)],
        ["95% interval", *(report.span(each.interval) for each in results)],
        ["exact value", *(f"{truth:.4f}" for _ in results)],
        *(
            [
                report.COST_LABELS[key],
                *(report.number(getattr(each.resources, key)) for each in results),
            ]
            for key in _COSTS
        ),
    ]
    title = (
        f"Root fidelity of two non-commuting 2-qubit states of rank 2, to ±{_EPSILON}, simulated"
    )
    data = {"exact": truth, "results": [each.to_dict() for each in results]}
    output.show(f"{title}\n\n{report.as_columns(table)}", data, as_json=args.json)
