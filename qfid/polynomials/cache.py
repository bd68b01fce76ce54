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
    with contextlib.suppress(OSError):
        content = path.read_bytes()
        checksum, payload = content[:_DIGEST_SIZE], content[_DIGEST_SIZE:]
        if checksum == _digest(key + payload):
            return np.frombuffer(payload, dtype="<f8")
    payload = compute().astype("<f8").tobytes()
    with contextlib.suppress(OSError, InputError):
        folder.mkdir(parents=True, exist_ok=True)
        write_atomically(path, _digest(key + payload) + payload)
    return np.frombuffer(payload, dtype="<f8")


def _digest(content: bytes) -> bytes:
    return hashlib.sha256(_FORMAT + content).digest()
