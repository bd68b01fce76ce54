"""Stored files. An interrupted write never destroys an earlier one."""

import json
import os
import secrets
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from qfid import checks
from qfid.errors import InputError


def write_atomically(path: str | os.PathLike[str], content: bytes | str) -> None:
    """Replace the file at `path` with `content` in one step, or leave it as it was."""
    checks.path(path)
    target = Path(os.path.realpath(path))
    data = content.encode() if isinstance(content, str) else content
    draft = target.parent / f".qfid-{secrets.token_hex(8)}.tmp"
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # a device or a pipe is written to, never replaced
            return
        try:
            with draft.open("xb") as file:
                file.write(data)
                file.flush()
                os.fsync(file.fileno())
            draft.replace(target)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def read_json(path: str | os.PathLike[str], what: str) -> Any:
    checks.path(path)
    try:
        return json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {what} from {path}: {reason}") from error


def split_entry(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The file and the entry of `FILE:ENTRY`. A file that really has the whole name wins."""
    text = os.fsdecode(path)
    if not os.path.lexists(os.path.expanduser(text)):
        for colon in reversed([place for place, mark in enumerate(text) if mark == ":"]):
            file = os.path.expanduser(text[:colon])
            if os.path.exists(file) and not os.path.isdir(file):
                return text[:colon], text[colon + 1 :]
    return text, ""


def check_writable(path: str | os.PathLike[str], *, inputs: Sequence[str] = ()) -> None:
    """Fail now, rather than after the work whose result is to go there."""
    checks.path(path)
    target = Path(os.path.realpath(path))
    files = [*inputs, *(split_entry(each)[0] for each in inputs)]
    if any(str(target) == os.path.realpath(os.path.expanduser(each)) for each in files):
        raise InputError(f"writing {path} would replace an input; give the output another name")
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    if not os.access(target if target.exists() else target.parent, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")
