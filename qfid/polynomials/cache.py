"""A disk cache of arrays that survives concurrent runs, damage, and a folder it cannot write."""

import contextlib
import hashlib
import os
from collections.abc import Callable
from pathlib import Path

import numpy as np
import platformdirs

from qfid.errors import InputError
from qfid.polynomials.series import Floats
from qfid.storage import write_atomically

_FORMAT = b"qfid cache 1"  # part of every key: change it whenever a design or a convention changes
_DIGEST_SIZE = 32


def cached(key: bytes, compute: Callable[[], Floats]) -> Floats:
    """The array stored under `key`, computed and stored first if it is missing or damaged."""
    folder = Path(os.environ.get("QFID_CACHE") or platformdirs.user_cache_dir("qfid"))
    path = folder / _digest(key).hex()
    payload = _read(path, key)
    if payload is None:
        payload = compute().astype("<f8").tobytes()
        _write(path, key, payload)
    return np.frombuffer(payload, dtype="<f8")


def _read(path: Path, key: bytes) -> bytes | None:
    """What a file holds after its checksum, or None if it is missing or damaged."""
    try:
        content = path.read_bytes()
    except OSError:
        return None
    checksum = content[:_DIGEST_SIZE]
    payload = content[_DIGEST_SIZE:]
    return payload if checksum == _digest(key + payload) else None


def _write(path: Path, key: bytes, payload: bytes) -> None:
    """Store a payload after its checksum, if the folder allows it."""
    with contextlib.suppress(OSError, InputError):
        path.parent.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _digest(key + payload) + payload)


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(_FORMAT + content).digest()
