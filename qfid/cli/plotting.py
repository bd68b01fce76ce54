"""The flag --plot, for the commands that end with a result."""

import argparse
from typing import TYPE_CHECKING

from qfid.storage import check_writable

# Matplotlib is optional and slow to import, so the functions import it only when they need it.
if TYPE_CHECKING:
    from qfid.estimation.plan import Plan
    from qfid.result import Result


def add_flag(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--plot", metavar="FILE", help="also save a figure: .png, .pdf or .svg")


def check_path(path: str, *, inputs: list[str]) -> None:
    """Raise an `InputError` if no figure could be saved there."""
    from qfid.plots import figures

    check_writable(path, inputs=inputs)
    figures.check_format(path)


def save(path: str, result: "Result", *, plan: "Plan | None" = None) -> None:
    """Save the summary of a result."""
    from qfid.plots import figures, summary

    figures.save(summary(plan, result), path)
