"""Results go to standard output, and everything else to standard error."""

import json
import sys
from typing import Any


def show(text: object, data: Any, *, as_json: bool) -> None:
    _write(json.dumps(data) if as_json else str(text), sys.stdout)


def notice(message: str) -> None:
    _write(f"qfid: {message}", sys.stderr)


def shows_progress() -> bool:
    return sys.stderr.isatty()


def _write(text: str, stream: Any) -> None:
    """A terminal that lacks a character gets a stand-in, not a traceback."""
    encoding = stream.encoding or "utf-8"
    print(text.encode(encoding, "replace").decode(encoding), file=stream)
