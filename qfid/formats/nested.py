"""Matrices and vectors in JSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.arrays import pick
from qfid.formats.layouts import Reading, choose, readings
from qfid.formats.numbers import parse_number, plain_signs
from qfid.messages import plain

_DEEPEST = 8


def read_json(text: str, *, strict: bool) -> Reading | None:
    """The state in JSON text. None if it is not JSON, unless `strict` says it should be."""
    try:
        document = json.loads(plain_signs(text), object_pairs_hook=_unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if not strict:
            return None
        raise InputError(f"this is not valid JSON: {plain(error, 200)}") from error
    notices: list[str] = []
    array = _array(document, notices, 0)
    if not np.all(abs(array.real) + abs(array.imag) < 1e100):
        raise InputError("an entry is NaN, infinite or huge; check the step that produced it")
    if array.ndim == 3 and not array.imag.any() and (ways := [*_pairings(array, notices)]):
        return choose(ways, array.shape)
    if array.ndim == 2:
        return choose(readings(array, notices), array.shape)
    return Reading(array, notices)


def _pairings(array: np.ndarray, notices: list[str]) -> Iterator[Reading]:
    if array.shape[2] == 2:
        yield Reading(array @ [1, 1j], [*notices, "read entries as [real, imaginary] pairs"])
    if array.shape[0] == 2 and array.shape[1] == array.shape[2]:
        yield Reading(array[0] + 1j * array[1], [*notices, "read a real and an imaginary matrix"])


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise InputError("a JSON object has the same key twice; keep one")
    return result


def _array(node: Any, notices: list[str], depth: int) -> np.ndarray:
    if depth > _DEEPEST:
        raise InputError("the JSON is nested too deeply to be a matrix; give a list of rows")
    if isinstance(node, dict):
        # Beside arrays, plain values are metadata. Alone, they are the parts of one entry.
        inner = {key: value for key, value in node.items() if isinstance(value, list | dict)}
        found, said = pick(inner or node, lambda value: _array(value, notices, depth + 1))
        notices.extend(notice for notice in said if inner and notice not in notices[:_DEEPEST])
        return found
    if not isinstance(node, list):
        return np.array(_number(node))
    if not any(isinstance(item, list | dict) for item in node):
        return np.array([_number(item) for item in node], dtype=complex)
    items = [_array(item, notices, depth + 1) for item in node]
    if len({item.shape for item in items}) > 1:
        raise InputError("the JSON's rows or entries differ in length; write them all alike")
    return np.array(items)


def _number(value: Any) -> complex:
    if isinstance(value, float):
        return value
    number = parse_number(str(value)) if isinstance(value, str | int) else None
    if number is None:
        raise InputError(
            f"{plain(json.dumps(value))} is not a number; write entries such as 0.5, "
            '"0.2-0.1j" or [0.2, -0.1]'
        )
    return number
