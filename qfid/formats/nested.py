"""Matrices, vectors and counts in JSON."""

import json
from collections.abc import Iterator
from typing import Any

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats import experiments
from qfid.formats.count_trees import counts_in_tree
from qfid.formats.entries import collect
from qfid.formats.numbers import parse_number, plain_signs
from qfid.formats.parts import Entry, part_named
from qfid.formats.stacks import Stored
from qfid.messages import check_limit, plain

_DEEPEST = 8


def json_entries(text: str, *, strict: bool) -> dict[str, Entry] | None:
    """The entries of JSON text. None if it is not JSON, unless `strict` says it should be."""
    try:
        document = json.loads(plain_signs(text), object_pairs_hook=_unique)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if not strict:
            return None
        raise InputError(f"this is not valid JSON: {plain(error, 200)}") from error
    return collect(_walk("", document, experiments.Decoder(), None, 0))


def _unique(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise InputError("a JSON object has the same key twice; keep one")
    return result


def _walk(
    name: str, node: Any, decoder: experiments.Decoder, shots: Any, depth: int
) -> Iterator[tuple[str, Entry | None]]:
    """The entries at and below `node`. `shots` is the value of that key beside it."""
    check_limit(depth, limits.MAX_NESTING, "levels of nesting", "save the state alone")
    try:
        node = decoder.opened(node)
        if isinstance(node, Entry):
            yield name, node
            return
        if not isinstance(node, list | dict):
            return
        if counts := counts_in_tree(node, shots):
            yield name, counts
            return
        node = _as_columns(node)
        if isinstance(node, list) and not _holds_objects(node):
            if not name or part_named(name) or not _is_labels(node):
                yield from _arrays(name, node)
            return
    except InputError as error:
        yield name, error
        return
    if isinstance(node, list):
        members = [(f"{name}[{place}]", item) for place, item in enumerate(node)]
    else:
        shots = node.get("shots")
        members = [(f"{name}/{key}" if name else key, item) for key, item in node.items()]
    for member, item in members:
        if isinstance(item, list | dict | Entry):
            # Whatever holds no entry still counts towards the limit.
            inside = _walk(member, item, decoder, shots, depth + 1)
            yield next(inside, (member, None))
            yield from inside


def _as_columns(node: Any) -> Any:
    """Records that each have a `row`, or pandas' indexed columns, as one list for each key."""
    if isinstance(node, dict) and "row" in map(str.lower, node):
        index = next(iter(node.values()))
        if all(isinstance(each, dict) and each.keys() == index.keys() for each in node.values()):
            return {key: [each[place] for place in index] for key, each in node.items()}
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        keys = node[0].keys()
        if "row" in map(str.lower, keys) and all(item.keys() == keys for item in node):
            return {key: [item[key] for item in node] for key in keys}
    return node


def _holds_objects(node: list[Any]) -> bool:
    """Whether a list, perhaps nested, leads to objects that are more than numbers or arrays."""
    first: Any = node
    while isinstance(first, list) and first:
        first = first[0]
    return isinstance(first, dict) and not _is_value(first)


def _is_value(node: dict[str, Any]) -> bool:
    if "__type__" in node:
        return node["__type__"] in ("complex", "safe_float")
    alone = len(node) == 1 and not any(isinstance(value, list | dict) for value in node.values())
    return alone or _parts(node) is not None


def _parts(node: dict[str, Any]) -> tuple[Any, Any] | None:
    """The real and the imaginary part, if the object has keys for both."""
    for real, imaginary in (("re", "im"), ("real", "imag")):  # A short cut for large matrices.
        if real in node and imaginary in node:
            return node[real], node[imaginary]
    parts = {part_named(key): value for key, value in node.items()}
    return (
        (parts["", False], parts["", True]) if {("", False), ("", True)} <= parts.keys() else None
    )


def _is_labels(node: list[Any]) -> bool:
    return all(
        item is None
        or isinstance(item, bool)
        or (isinstance(item, str) and parse_number(item) is None)
        for item in node
    )


def _arrays(name: str, node: list[Any]) -> Iterator[tuple[str, Entry]]:
    """One array, or else one for each matrix of a list whose matrices differ in size."""
    nested = bool(node) and all(isinstance(item, list) for item in node)
    items = [_array(item, 1) for item in node] if nested else [_array(node, 0)]
    if len({item.shape for item in items}) > 1 and all(item.ndim > 1 for item in items):
        for place, item in enumerate(items):
            yield f"{name}[{place}]", _stored(item)
        return
    array = _stacked(items) if nested else items[0]
    if array.size > 1 or not name or part_named(name):
        yield name, _stored(array)


def _stored(array: np.ndarray) -> Entry:
    if not np.all(abs(array.real) + abs(array.imag) < 1e100):
        return InputError("an entry is NaN, infinite or huge; check the step that produced it")
    return Stored.of(array, real_only=True)


def _array(node: Any, depth: int) -> np.ndarray:
    if depth > _DEEPEST:
        raise InputError("the JSON is nested too deeply to be a matrix; give a list of rows")
    if isinstance(node, dict) and _is_value(node):
        return _value(node, depth + 1)
    if not isinstance(node, list):
        return np.array(_number(node))
    if not any(isinstance(item, list | dict) for item in node):
        return np.array([_number(item) for item in node], dtype=complex)
    return _stacked([_array(item, depth + 1) for item in node])


def _value(node: dict[str, Any], depth: int) -> np.ndarray:
    parts: Any = _parts(node)
    if node.get("__type__") == "complex":
        parts = node.get("__value__")
    if not (isinstance(parts, list | tuple) and len(parts) == 2):
        return _array(list(node.values())[-1], depth)
    real, imaginary = (_array(part, depth) for part in parts)
    if real.shape != imaginary.shape or real.imag.any() or imaginary.imag.any():
        raise InputError("the real and imaginary parts must be real, and of the same shape")
    with np.errstate(invalid="ignore"):  # Infinities are reported with the other defects.
        return real + 1j * imaginary


def _stacked(items: list[np.ndarray]) -> np.ndarray:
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
