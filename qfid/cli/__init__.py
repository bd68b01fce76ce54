"""The `qfid` command. Its modules import Qiskit late, so that `--help` answers at once."""

import argparse
import atexit
import gc
import os
import sys
import warnings
from collections.abc import Sequence

from qfid.cli import commands, demo, devices, output
from qfid.errors import BackendError, QfidError, QfidWarning
from qfid.version import __version__

# Exit statuses.
_FAILED = 1
_BAD_INPUT = 2
_INTERRUPTED = 130

_NEW_OBJECTS_PER_COLLECTION = 50_000  # where Python's own default is 700


def main(argv: Sequence[str] | None = None) -> int:
    """Run the command that the arguments name, and return its exit status."""
    if argv is None:  # the process is the command's own
        _collect_garbage_rarely()
    args = _parser().parse_args(argv)
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", QfidWarning)  # each is printed as a notice
            status = args.command(args)
        sys.stdout.flush()
    except QfidError as error:
        output.notice(str(error))
        return _FAILED if isinstance(error, BackendError) else _BAD_INPUT
    except KeyboardInterrupt:
        output.notice("interrupted")
        return _INTERRUPTED
    except OSError as error:
        if not isinstance(error, BrokenPipeError):  # that is only `| head`
            output.notice(str(error))
        _discard_standard_output()
        return _FAILED
    return 0 if status is None else int(status)


def _collect_garbage_rarely() -> None:
    """Spare the searches through all that Qiskit imports, which take a sixth of a short command."""
    gc.set_threshold(_NEW_OBJECTS_PER_COLLECTION)
    atexit.register(gc.freeze)


def _discard_standard_output() -> None:
    """Point standard output at nothing, or Python would fail again when it flushes it at exit."""
    nowhere = os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, sys.stdout.fileno())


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
