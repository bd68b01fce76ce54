"""The long lists of a job file as compressed text. Short ones stay as they are, to be read."""

import base64
import json
import zlib
from collections.abc import Sequence
from itertools import groupby, islice
from typing import Any

import numpy as np

from qfid.statistics.counts import Counts

_MAX_READABLE_ENTRIES = 40
_MAX_READABLE_OUTCOMES = 400
_MAX_BYTES = 2**31  # of one list, so that a damaged file cannot fill the memory
_MAX_REPEATS = 10_000_000


def write_list(values: list[Any]) -> Any:
    """The list as it is, or if it is long, as its runs of equal values."""
    if len(values) <= _MAX_READABLE_ENTRIES:
        return values
    distinct = []
    repeats = []
    for value, run in groupby(values):
        distinct.append(value)
        repeats.append(len(list(run)))
    return {"values": _json_text(distinct), "repeats": _json_text(repeats)}


def read_list(data: Any) -> list[Any]:
    """The list that `write_list` wrote."""
    if isinstance(data, list):
        return data
    repeats = json.loads(_bytes(data["repeats"]))
    if sum(repeats) > _MAX_REPEATS or min(repeats) < 1:
        raise ValueError("a list has an impossible length")
    values = []
    for value, times in zip(json.loads(_bytes(data["values"])), repeats, strict=True):
        values += [value] * times
    return values


def write_counts(counts: Sequence[Counts] | None) -> Any:
    """The counts of a job's circuits as they are, or if they are many, with a bit for a bit."""
    if counts is None or sum(len(own) for own in counts) <= _MAX_READABLE_OUTCOMES:
        return counts
    digits = "".join(["".join(own) for own in counts])
    bits = np.frombuffer(digits.encode(), dtype=np.uint8) == ord("1")
    return {
        "widths": write_list([len(next(iter(own))) for own in counts]),
        "lengths": _json_text([len(own) for own in counts]),
        "outcomes": _text(np.packbits(bits).tobytes()),
        "shots": _json_text([shots for own in counts for shots in own.values()]),
    }


def read_counts(data: Any) -> Any:
    """The counts that `write_counts` wrote."""
    if not isinstance(data, dict):
        return data
    bits = np.unpackbits(np.frombuffer(_bytes(data["outcomes"]), dtype=np.uint8))
    digits = (bits + ord("0")).tobytes().decode()
    lengths = json.loads(_bytes(data["lengths"]))
    shots = iter(json.loads(_bytes(data["shots"])))
    counts = []
    start = 0
    for width, length in zip(read_list(data["widths"]), lengths, strict=True):
        end = start + width * length
        if end > len(digits):
            raise ValueError("a job's outcomes are incomplete")
        outcomes = [digits[place : place + width] for place in range(start, end, width)]
        counts.append(dict(zip(outcomes, islice(shots, length), strict=True)))
        start = end
    return counts


def _json_text(values: list[Any]) -> str:
    return _text(json.dumps(values, separators=(",", ":")).encode())


def _text(content: bytes) -> str:
    return base64.b64encode(zlib.compress(content)).decode()


def _bytes(text: str) -> bytes:
    """The content of a `_text`. Its checksum shows any damage, which raises `ValueError`."""
    inflater = zlib.decompressobj()
    try:
        content = inflater.decompress(base64.b64decode(text), _MAX_BYTES)
    except zlib.error as error:
        raise ValueError(f"a compressed list cannot be read: {error}") from error
    if not inflater.eof:
        raise ValueError("a compressed list is cut short")
    return content
