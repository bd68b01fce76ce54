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
    try:
        if target.exists() and not target.is_file():
            target.write_bytes(data)  # A device or a pipe is written to, never replaced.
        else:
            _replace_file(target, data)
    except OSError as error:
        raise InputError(f"cannot write {path}: {error.strerror}") from error


def _replace_file(target: Path, data: bytes) -> None:
    """Write a draft beside the target, and rename it once all of it is on the disk."""
    draft = target.parent / f".qfid-{secrets.token_hex(8)}.tmp"
    try:
        with draft.open("xb") as file:
            file.write(data)
            file.flush()
            os.fsync(file.fileno())
        draft.replace(target)
    finally:
        draft.unlink(missing_ok=True)


def read_json(path: str | os.PathLike[str], what: str) -> Any:
    """The content of a JSON file. `what` names it in the error."""
    checks.path(path)
    try:
        return json.loads(Path(path).read_bytes())
    except (OSError, ValueError, RecursionError) as error:
        reason = getattr(error, "strerror", None) or error
        raise InputError(f"cannot read {what} from {path}: {reason}") from error


def split_entry(path: str | os.PathLike[str]) -> tuple[str, str]:
    """The file and the entry of `FILE:ENTRY`. A file that really has the whole name wins."""
    text = os.fsdecode(path)
    if os.path.lexists(os.path.expanduser(text)):
        return text, ""
    # Both names may hold colons, so the longest name of an existing file is taken.
    colons = [index for index, character in enumerate(text) if character == ":"]
    for colon in reversed(colons):
        file = text[:colon]
        entry = text[colon + 1 :]
        expanded = os.path.expanduser(file)
        if os.path.exists(expanded) and not os.path.isdir(expanded):
            return file, entry
    return text, ""


def check_writable(path: str | os.PathLike[str], *, inputs: Sequence[str] = ()) -> None:
    """Refuse a path that cannot be written, or that is one of `inputs`, before any work is done."""
    checks.path(path)
    target = Path(os.path.realpath(path))
    if str(target) in _real_paths(inputs):
        raise InputError(f"writing {path} would replace an input; give the output another name")
    if target.is_dir():
        raise InputError(f"cannot write {path}: it is a folder")
    if not target.parent.is_dir():
        raise InputError(f"cannot write {path}: its folder does not exist")
    needs_permission = target if target.exists() else target.parent
    if not os.access(needs_permission, os.W_OK):
        raise InputError(f"cannot write {path}: permission denied")


def _real_paths(inputs: Sequence[str]) -> set[str]:
    """The real path of each input, both with and without the entry that it may name."""
    paths = set()
    for given in inputs:
        file, _ = split_entry(given)
        for name in (given, file):
            paths.add(os.path.realpath(os.path.expanduser(name)))
    return paths
