"""The options and commands that choose where circuits run."""

import argparse
from typing import Any

from qfid.cli import arguments, output
from qfid.storage import check_writable

_PENDING = 3  # the exit status, so that a script can tell it from a result and from a failure
_JOB_FILE = "the job file (default: %(default)s)"

_SWITCH: dict[str, Any] = {"action": argparse.BooleanOptionalAction}
_OPTIONS: dict[str, dict[str, dict[str, Any]]] = {
    "running": {
        "backend": {
            "metavar": "NAME",
            "help": "aer (default), a fake backend such as fake_boston, or from your saved IBM "
            "account, a device's name or least-busy. F stays that of the ideal states; to check "
            "a device, use --rho-on",
        },
        "seed": {"type": int, "metavar": "N", "help": "makes a simulated run repeatable"},
        "shots": {"type": int, "metavar": "N", "help": "for each circuit, in place of the plan's"},
        "time_limit": {
            "type": float,
            "metavar": "S",
            "help": "refuse longer simulations (default: 1800)",
        },
        "device": {"metavar": "KIND", "help": "where Aer simulates: cpu (default) or gpu"},
        "blocking_qubits": {
            "type": int,
            "metavar": "N",
            "help": "share the state between GPUs, in chunks of this many qubits",
        },
    },
    "on a noisy backend": {
        "mitigation": _SWITCH | {"help": "correct readout, extrapolate to no noise (default: on)"},
        "twirling": _SWITCH | {"help": "Pauli twirling (default: on for a real device)"},
        "decoupling": _SWITCH | {"help": "dynamical decoupling (default: on for a real device)"},
        "force": {"action": "store_true", "help": "run even a circuit that noise would erase"},
        "max_two_qubit_gates": {
            "type": int,
            "metavar": "N",
            "help": "the service's limit for a circuit (default: 5000000)",
        },
        "max_executions": {
            "type": int,
            "metavar": "N",
            "help": "the service's limit on the shots in a job (default: 10000000)",
        },
    },
}


def add_run_options(parser: argparse.ArgumentParser) -> None:
    for title, options in _OPTIONS.items():
        group = parser.add_argument_group(title)
        for name, details in options.items():
            group.add_argument(f"--{name.replace('_', '-')}", **details)


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Plan.run`."""
    given = {name: getattr(args, name) for group in _OPTIONS.values() for name in group}
    if (qubits := given.pop("blocking_qubits")) is not None:
        given["aer_options"] = {"blocking_enable": True, "blocking_qubits": qubits}
    given |= {"progress": output.shows_progress(), "notify": output.notice}
    return {name: value for name, value in given.items() if value is not None}


def add_commands(subparsers: Any) -> None:
    parser = arguments.add_command(subparsers, "submit", submit)
    arguments.add_states(parser)
    arguments.add_plan_options(parser)
    add_run_options(parser)
    add = parser.add_argument
    add("--output", "-o", metavar="FILE", default="qfid-job.json", help=_JOB_FILE)
    add("--dry-run", action="store_true", help="only show the gates, signal and QPU time")

    add = arguments.add_command(subparsers, "collect", collect).add_argument
    add("job", metavar="JOB", nargs="?", default="qfid-job.json", help=_JOB_FILE)
    add("--wait", action="store_true", help="return only with the result")
    add("--retry", action="store_true", help="submit failed jobs again")
    add("--backend", metavar="NAME", help="a device to take the place of a retired one")
    add("--force", action="store_true", help="run even a round that noise would erase")
    add("--output", "-o", metavar="FILE", help="also save the result, as JSON")


def submit(args: argparse.Namespace) -> None:
    """Send the circuits to a backend, write a job file, and return.

    examples:
      # See what a check of a device would cost
      qfid submit circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila --dry-run
      # Start it; qfid collect job.json finishes it
      qfid submit circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila -o job.json
    """
    made, options = arguments.make_plan(args), run_options(args)
    if args.dry_run:
        for name in ("seed", "progress", "notify"):
            options.pop(name, None)
        preview = made.preview(options.pop("backend", None), **options)
        return output.show(preview, preview.to_dict(), as_json=args.json)
    pending = made.submit(args.output, **options)
    output.show(pending, pending.to_dict(), as_json=args.json)


def collect(args: argparse.Namespace) -> int:
    """Finish a submitted estimate, or say what is pending and exit with 3.

    example:
      # Wait for what qfid submit -o job.json began, and save the result
      qfid collect job.json --wait -o result.json
    """
    from qfid.jobs import collecting
    from qfid.jobs.waiting import Pending

    if args.output:
        check_writable(args.output, inputs=[args.job])
    switches = {name: getattr(args, name) for name in ("wait", "retry", "force", "backend")}
    outcome = collecting.collect(args.job, notify=output.notice, **switches)
    if isinstance(outcome, Pending):
        output.show(outcome, outcome.to_dict(), as_json=args.json)
        return _PENDING
    for notice in outcome.notices:
        output.notice(notice)
    output.show_result(outcome, as_json=args.json)
    if args.output:
        outcome.save(args.output)
    return output.exit_status(outcome)
