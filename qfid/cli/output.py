"""Results go to standard output, and everything else to standard error."""

import json
import sys
from dataclasses import replace
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from qfid.result import Result

_VERDICT_STATUS = {True: 0, False: 4, None: 5}


def show(text: object, data: Any, *, as_json: bool) -> None:
    _write(json.dumps(data) if as_json else str(text), sys.stdout)


def show_result(result: "Result", *, as_json: bool) -> None:
    """The summary is without the notices, since those go to standard error."""
    show(replace(result, notices=()), result.to_dict(), as_json=as_json)


def notice(message: str) -> None:
    _write(f"qfid: {message}", sys.stderr)


def exit_status(result: "Result") -> int:
    return 0 if result.at_least is None else _VERDICT_STATUS[result.verdict]


def shows_progress() -> bool:
    return sys.stderr.isatty()


def _write(text: str, stream: Any) -> None:
    """A terminal that lacks a character gets a stand-in, not a traceback."""
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)
