"""A `Measured` state as plain JSON data, for job files. Its arrays are kept compressed."""

import base64
import math
import zlib
from dataclasses import replace
from typing import Any

import numpy as np

from qfid.formats.counts.shots import MAX_SHOT_BITS
from qfid.formats.recordings import read_counts
from qfid.formats.recordings.kinds import (
    BasisCounts,
    EffectCounts,
    Kind,
    PauliSigns,
    ProjectorCounts,
)
from qfid.formats.recordings.readout import check_errors
from qfid.formats.recordings.recording import Recording, arrays_of
from qfid.statistics.readout import Readout

_KINDS: dict[str, type[Kind]] = {
    "bases": BasisCounts,
    "effects": EffectCounts,
    "projectors": ProjectorCounts,
    "expectations": PauliSigns,
}
_TYPES = ("|u1", "<i8", "<f8", "<c16")


def write(recording: Recording) -> dict[str, Any]:
    readout = recording.readout
    arrays = arrays_of(recording.data)
    return {
        "kind": next(name for name, kind in _KINDS.items() if isinstance(recording.data, kind)),
        "arrays": {name: _write_array(array) for name, array in arrays.items()},
        "readout_errors": None if readout is None else readout.errors.tolist(),
        "calibration_shots": None if readout is None else readout.shots,
        "notices": recording.notices,
        "origin": recording.origin,
        "corrected": recording.corrected,
        "uniform": recording.uniform,
        "discarded": recording.discarded,
        "polarised": recording.polarised,
    }


def read(stored: dict[str, Any]) -> Recording:
    if "counts" in stored:  # Version 2 knew only Pauli bases.
        recording = read_counts(stored["counts"], readout_errors=stored["readout_errors"])
        return replace(recording, notices=tuple(stored["notices"]), origin=None)
    arrays = {name: _read_array(array) for name, array in stored["arrays"].items()}
    data = _KINDS[stored["kind"]](**arrays)
    return Recording(
        data=data,
        notices=tuple(stored["notices"]),
        readout=_read_readout(stored, qubits=data.width),
        origin=stored["origin"],
        corrected=bool(stored["corrected"]),
        uniform=stored["uniform"],
        discarded=stored["discarded"],
        polarised=bool(stored["polarised"]),
    )


def _read_readout(stored: dict[str, Any], *, qubits: int) -> Readout | None:
    if stored["readout_errors"] is None:
        return None
    errors = np.array(stored["readout_errors"], dtype=float).reshape(qubits, 2)
    check_errors(errors, source="the readout")
    if stored["calibration_shots"] is None:
        return Readout(errors)
    zeros, ones = stored["calibration_shots"]
    return Readout(errors, shots=(float(zeros), float(ones)))


def _write_array(array: np.ndarray) -> dict[str, Any]:
    stored_type = next(name for name in _TYPES if np.can_cast(array.dtype, name))
    packed = zlib.compress(array.astype(stored_type, copy=False).tobytes(), level=1)
    return {"type": stored_type, "shape": array.shape, "zlib": base64.b64encode(packed).decode()}


def _read_array(stored: dict[str, Any]) -> np.ndarray:
    if stored["type"] not in _TYPES:
        raise ValueError("an array is of an unknown type")
    size = math.prod(stored["shape"]) * np.dtype(stored["type"]).itemsize
    if not 0 < size <= MAX_SHOT_BITS:
        raise ValueError(f"an array has {size} bytes")
    try:
        content = zlib.decompressobj().decompress(base64.b64decode(stored["zlib"]), size + 1)
    except zlib.error as error:
        raise ValueError("an array is damaged") from error
    return np.frombuffer(content, stored["type"]).reshape(stored["shape"])
