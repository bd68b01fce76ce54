"""The `qfid` command. Its modules import Qiskit late, so that `--help` answers at once."""

import argparse
import os
import sys
import warnings
from collections.abc import Sequence

from qfid.cli import commands, demo, devices
from qfid.errors import BackendError, QfidError, QfidWarning
from qfid.version import __version__

_FAILED, _BAD_INPUT, _INTERRUPTED = 1, 2, 130


def main(argv: Sequence[str] | None = None) -> int:
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QfidWarning)  # each is printed as a notice
            status = args.command(args)
        sys.stdout.flush()
    except QfidError as error:
        print(f"qfid: {error}", file=sys.stderr)
        return _FAILED if isinstance(error, BackendError) else _BAD_INPUT
    except KeyboardInterrupt:
        print("qfid: interrupted", file=sys.stderr)
        return _INTERRUPTED
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # that is only `| head`
            print(f"qfid: {error}", file=sys.stderr)
        # Python would fail again when it flushes standard output at exit.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return _FAILED
    return int(status or 0)


def _parser() -> argparse.ArgumentParser:
    parser = argparse.ArgumentParser(
        prog="qfid",
        description="Estimate the root fidelity F = Tr sqrt(sqrt(rho) sigma sqrt(rho)) of two "
        "quantum states with Qiskit circuits. Qiskit's own state_fidelity is F squared.",
        epilog="Try 'qfid demo' first. 'qfid COMMAND --help' ends with examples, whose files are "
        "in the folder circuits of qfid's source.",
    )
    parser.add_argument("--version", action="version", version=f"qfid {__version__}")
    subparsers = parser.add_subparsers(title="commands", metavar="COMMAND", required=True)
    for module in (commands, demo, devices):
        module.add_commands(subparsers)
    return parser
