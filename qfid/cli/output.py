"""Results go to standard output, and everything else to standard error."""

import json
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any, TextIO

if TYPE_CHECKING:
    from qfid.result import Result

_VERDICT_STATUS = {True: 0, False: 4, None: 5}


def show(text: object, data: Any, *, as_json: bool) -> None:
    """Print the text for a person, or with `as_json` the data for a program."""
    shown = json.dumps(data) if as_json else str(text)
    _write(shown, sys.stdout)


def show_result(result: "Result", *, as_json: bool) -> None:
    """Print a result. Its summary leaves out the notices, since those go to standard error."""
    without_notices = replace(result, notices=())
    show(without_notices, result.to_dict(), as_json=as_json)


def notice(message: str) -> None:
    """Print a message on standard error."""
    _write(f"qfid: {message}", sys.stderr)


def exit_status(result: "Result") -> int:
    """The command's exit status, which tells a script the verdict if one was asked for."""
    if result.at_least is None:
        return 0
    return _VERDICT_STATUS[result.verdict]


def _write(text: str, stream: TextIO) -> None:
    """Print a line. A terminal that lacks a character gets a stand-in, not a traceback."""
    encoding = stream.encoding or "utf-8"
    printable = text.encode(encoding, errors="replace").decode(encoding)
    print(printable, file=stream)
