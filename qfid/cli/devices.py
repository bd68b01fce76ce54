"""The options and commands that choose where circuits run."""

import argparse
from typing import Any

from qfid.cli import arguments, output, plotting
from qfid.storage import check_writable

_PENDING = 3  # the exit status, so that a script can tell it from a result and from a failure
_JOB_FILE_HELP = "the job file (default: %(default)s)"
_DEFAULT_JOB_FILE = "qfid-job.json"

# The flags that `Plan.run` takes under the same names.
_RUN_OPTIONS = (
    "backend",
    "seed",
    "shots",
    "time_limit",
    "max_qpu_seconds",
    "device",
    "mitigation",
    "twirling",
    "decoupling",
    "force",
    "max_two_qubit_gates",
    "max_executions",
)
_NOT_FOR_A_PREVIEW = ("seed", "notify")


def add_run_options(parser: argparse.ArgumentParser) -> None:
    """Add the flags that say where and how circuits run."""
    _add_running_flags(parser)
    _add_noise_flags(parser)


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    """The keywords for `Plan.run`. A flag that was not given leaves its default in place."""
    options: dict[str, Any] = {"notify": output.notice}
    for name in _RUN_OPTIONS:
        value = getattr(args, name)
        if value is not None:
            options[name] = value
    if args.blocking_qubits is not None:
        options["aer_options"] = {"blocking_enable": True, "blocking_qubits": args.blocking_qubits}
    return options


def add_commands(subparsers: Any) -> None:
    _add_submit(subparsers)
    _add_collect(subparsers)


def submit(args: argparse.Namespace) -> None:
    """Send the circuits to a backend, write a job file, and return.

    examples:
      # See what a check of a device would cost
      qfid submit circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila --dry-run
      # Start it; qfid collect job.json finishes it
      qfid submit circuits/bell.qasm circuits/bell.qasm --rho-on fake_manila -o job.json
    """
    plan = arguments.make_plan(args)
    options = run_options(args)
    if args.dry_run:
        for name in _NOT_FOR_A_PREVIEW:
            options.pop(name, None)
        preview = plan.preview(**options)
        output.show(preview, preview.to_dict(), as_json=args.json)
    else:
        pending = plan.submit(args.output, **options)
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
    if args.plot:
        plotting.check_path(args.plot, inputs=[args.job])
    outcome = collecting.collect(
        args.job,
        wait=args.wait,
        retry=args.retry,
        force=args.force,
        backend=args.backend,
        notify=output.notice,
        max_qpu_seconds=args.max_qpu_seconds,
        time_limit=args.time_limit,
    )
    if isinstance(outcome, Pending):
        output.show(outcome, outcome.to_dict(), as_json=args.json)
        return _PENDING
    for notice in outcome.notices:
        output.notice(notice)
    output.show_result(outcome, as_json=args.json)
    if args.output:
        outcome.save(args.output)
    if args.plot:
        plotting.save(args.plot, outcome)
    return output.exit_status(outcome)


def _add_submit(subparsers: Any) -> None:
    parser = arguments.add_command(subparsers, "submit", submit)
    arguments.add_states(parser)
    arguments.add_plan_options(parser)
    add_run_options(parser)
    add = parser.add_argument
    add("--output", "-o", metavar="FILE", default=_DEFAULT_JOB_FILE, help=_JOB_FILE_HELP)
    add("--dry-run", action="store_true", help="only show the gates, signal and QPU time")


def _add_collect(subparsers: Any) -> None:
    parser = arguments.add_command(subparsers, "collect", collect)
    add = parser.add_argument
    add("job", metavar="JOB", nargs="?", default=_DEFAULT_JOB_FILE, help=_JOB_FILE_HELP)
    add("--wait", action="store_true", help="return only with the result")
    add("--retry", action="store_true", help="submit failed jobs again")
    add("--backend", metavar="NAME", help="a device to take the place of a retired one")
    add("--force", action="store_true", help="run even a round that noise would erase")
    add("--max-qpu-seconds", type=float, metavar="S", help="a new cap on the whole run's QPU time")
    add("--time-limit", type=float, metavar="S", help="a new limit on the time to simulate")
    add("--output", "-o", metavar="FILE", help="also save the result, as JSON")
    plotting.add_flag(parser)


def _add_running_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add(
        "--backend",
        metavar="NAME",
        help="qfid (default), aer, a fake backend such as fake_boston, or from your saved IBM "
        "account, a device's name or least-busy. F stays that of the ideal states; to check "
        "a device, use --rho-on",
    )
    add("--seed", type=int, metavar="N", help="makes a simulated run repeatable")
    add("--shots", type=int, metavar="N", help="for each circuit, in place of the plan's")
    add("--time-limit", type=float, metavar="S", help="of a simulated run (default: 1800)")
    add(
        "--max-qpu-seconds",
        type=float,
        metavar="S",
        help="cap the whole run's QPU time, and take the interval that this buys",
    )
    add("--device", metavar="KIND", help="cpu (default), or gpu to simulate with Aer on a GPU")
    add(
        "--blocking-qubits",
        type=int,
        metavar="N",
        help="share the state between GPUs, in chunks of this many qubits",
    )


def _add_noise_flags(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("on a noisy backend").add_argument
    switch = argparse.BooleanOptionalAction
    add(
        "--mitigation", action=switch, help="correct readout, extrapolate to no noise (default: on)"
    )
    add("--twirling", action=switch, help="Pauli twirling (default: on for a real device)")
    add("--decoupling", action=switch, help="dynamical decoupling (default: on for a real device)")
    add("--force", action="store_true", help="run even a circuit that noise would erase")
    add(
        "--max-two-qubit-gates",
        type=int,
        metavar="N",
        help="the service's limit for a circuit (default: 5000000)",
    )
    add(
        "--max-executions",
        type=int,
        metavar="N",
        help="the service's limit on the shots in a job (default: 10000000)",
    )
