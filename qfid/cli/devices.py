"""The options and commands that choose where circuits run."""

import argparse
from typing import Any

from qfid.cli import output


def add_run_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("running").add_argument
    add("--seed", type=int, metavar="N", help="makes the run repeatable (default: a fresh one)")
    add("--time-limit", type=float, metavar="S", help="refuse longer simulations (default: 1800)")


def run_options(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `Plan.run`."""
    given = {"seed": args.seed, "time_limit": args.time_limit, "progress": output.shows_progress()}
    return {name: value for name, value in given.items() if value is not None}


def add_commands(subparsers: Any) -> None:
    """Add `submit` and `collect`."""
