"""Matrices, vectors and counts in JSON."""

import json
from collections.abc import Iterator
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.containers.encoded import ExperimentDecoder
from qfid.formats.containers.entries import CALIBRATION_KEY, check_depth, collect
from qfid.formats.containers.parts import IMAGINARY, REAL, Entry, part_named
from qfid.formats.counts.headings import meaningful_keys
from qfid.formats.counts.rows import is_list_of_counts, table_of_rows
from qfid.formats.counts.trees import counts_in_tree
from qfid.formats.matrices.labels import check_labels
from qfid.formats.matrices.stacks import StoredArray
from qfid.formats.numbers import LARGEST_ENTRY, parse_number, plain_signs
from qfid.messages import plain

_DEEPEST_ARRAY = 8

_NamedEntries = Iterator[tuple[str, Entry | None]]


class _Surroundings(NamedTuple):
    """What the objects around a node say of it.

    Attributes:
        shots: The value of that key in the nearest object.
        unread_keys: Their keys that could change the meaning of any counts.
        calibration: The value of that key in the nearest object, if it holds counts.
    """

    decoder: ExperimentDecoder
    depth: int = 0
    shots: Any = None
    unread_keys: tuple[str, ...] = ()
    calibration: Any = None


def json_entries(text: str, *, strict: bool) -> dict[str, Entry] | None:
    """The entries of JSON text. None if it is not JSON, unless `strict` says it should be."""
    try:
        document = json.loads(plain_signs(text), object_pairs_hook=_with_unique_keys)
    except InputError:
        raise
    except (ValueError, RecursionError) as error:
        if not strict:
            return None
        raise InputError(
            f"this is not valid JSON: {plain(error, 200)}; write it with json.dump"
        ) from error
    return collect(_walk("", document, _Surroundings(ExperimentDecoder())))


def _with_unique_keys(pairs: list[tuple[str, Any]]) -> dict[str, Any]:
    result = dict(pairs)
    if len(result) < len(pairs):
        raise InputError("a JSON object has the same key twice; keep one")
    return result


def _walk(name: str, node: Any, around: _Surroundings) -> _NamedEntries:
    """The entries at and below `node`."""
    check_depth(around.depth)
    try:
        node = around.decoder.opened(node)
        if isinstance(node, Entry):
            yield name, node
            return
        if not isinstance(node, list | dict):
            return
        counts = counts_in_tree(node, around.shots)
        if counts is None and not name and is_list_of_counts(node):
            counts = table_of_rows(node)
        if counts:
            if around.calibration is not None:
                counts = replace(counts, calibration=around.calibration)
            yield name, replace(counts, unread_keys=around.unread_keys)
            return
        node = _as_columns(node)
        if isinstance(node, list) and not _holds_objects(node):
            if not name or part_named(name) or not _is_labels(node):
                yield from _arrays(name, node)
            return
        if isinstance(node, dict):
            _check_labels_of_lists(node)
    except InputError as error:
        yield name, error
        return
    yield from _walk_members(name, node, around)


def _walk_members(name: str, node: Any, around: _Surroundings) -> _NamedEntries:
    around = around._replace(depth=around.depth + 1)
    if isinstance(node, list):
        members = {f"{name}[{place}]": item for place, item in enumerate(node)}
    else:
        prefix = f"{name}/" if name else ""
        members = {prefix + key: item for key, item in node.items()}
        unread_keys = (*around.unread_keys, *meaningful_keys(node))
        around = around._replace(
            shots=node.get("shots"), unread_keys=unread_keys, calibration=_calibration_in(node)
        )
    for member, item in members.items():
        if isinstance(item, list | dict | Entry):
            inside = _walk(member, item, around)
            # Whatever holds no entry still counts towards the limit.
            yield next(inside, (member, None))
            yield from inside


def _calibration_in(node: dict[str, Any]) -> Any:
    """The counts of two or more prepared states, in a list or by their bits; or None."""
    calibration = node.get(CALIBRATION_KEY)
    rows: Any = list(calibration.values()) if isinstance(calibration, dict) else calibration
    return calibration if is_list_of_counts(rows) and len(rows) > 1 else None


def _check_labels_of_lists(node: dict[str, Any]) -> None:
    """Refuse labels, such as ["X", "Y", "Z"], that make a list beside them no state vector."""
    lists = [item for item in node.values() if isinstance(item, list) and item]
    lengths = {len(item) for item in lists if isinstance(item[0], int | float)}
    for item in lists:
        if len(item) in lengths and all(isinstance(label, str) for label in item):
            check_labels(item, is_square=False)


def _as_columns(node: Any) -> Any:
    """Records that each have a `row`, or pandas' indexed columns, as one list for each key."""
    if isinstance(node, dict) and _has_row_key(node):
        index = next(iter(node.values()))
        if all(isinstance(each, dict) and each.keys() == index.keys() for each in node.values()):
            return {key: [column[place] for place in index] for key, column in node.items()}
    if isinstance(node, list) and node and all(isinstance(item, dict) for item in node):
        keys = node[0].keys()
        if _has_row_key(node[0]) and all(item.keys() == keys for item in node):
            return {key: [item[key] for item in node] for key in keys}
    return node


def _has_row_key(node: dict[str, Any]) -> bool:
    return any(key.lower() == "row" for key in node)


def _holds_objects(node: list[Any]) -> bool:
    """Whether a list, perhaps nested, leads to objects that are more than numbers or arrays."""
    first: Any = node
    while isinstance(first, list) and first:
        first = first[0]
    return isinstance(first, dict) and not _is_value(first)


def _is_value(node: dict[str, Any]) -> bool:
    """Whether an object stands for a number or an array, as {"re": 0.2, "im": 0.1} does."""
    if "__type__" in node:
        return node["__type__"] in ("complex", "safe_float")
    if len(node) == 1 and not any(isinstance(value, list | dict) for value in node.values()):
        return True
    return _real_and_imaginary(node) is not None


def _real_and_imaginary(node: dict[str, Any]) -> tuple[Any, Any] | None:
    """The real and the imaginary part, if the object has keys for both."""
    for real, imaginary in (("re", "im"), ("real", "imag")):  # A short cut for large matrices.
        if real in node and imaginary in node:
            return node[real], node[imaginary]
    parts = {part_named(key): value for key, value in node.items()}
    if REAL in parts and IMAGINARY in parts:
        return parts[REAL], parts[IMAGINARY]
    return None


def _is_labels(node: list[Any]) -> bool:
    return all(_is_label(item) for item in node)


def _is_label(item: Any) -> bool:
    if isinstance(item, str):
        return parse_number(item) is None
    return item is None or isinstance(item, bool)


def _arrays(name: str, node: list[Any]) -> _NamedEntries:
    """One array, or else one for each matrix of a list whose matrices differ in size."""
    if node and all(isinstance(item, list) for item in node):
        items = [_array(item, depth=1) for item in node]
        sizes_differ = len({item.shape for item in items}) > 1
        if sizes_differ and all(item.ndim > 1 for item in items):
            for place, item in enumerate(items):
                yield f"{name}[{place}]", _entry_of(item)
            return
        array = _stacked(items)
    else:
        array = _array(node, depth=0)
    if array.size > 1 or not name or part_named(name):
        yield name, _entry_of(array)


def _entry_of(array: np.ndarray) -> Entry:
    if not np.all(abs(array.real) + abs(array.imag) < LARGEST_ENTRY):
        return InputError("an entry is NaN, infinite or huge; check the step that produced it")
    return StoredArray.of(array, real_only=True)


def _array(node: Any, *, depth: int) -> np.ndarray:
    """The numbers of a value, or of lists of values."""
    if depth > _DEEPEST_ARRAY:
        raise InputError("the JSON is nested too deeply to be a matrix; give a list of rows")
    if isinstance(node, dict) and _is_value(node):
        return _array_of_object(node, depth=depth + 1)
    if not isinstance(node, list):
        return np.array(_number(node))
    if not any(isinstance(item, list | dict) for item in node):
        return np.array([_number(item) for item in node], dtype=complex)
    return _stacked([_array(item, depth=depth + 1) for item in node])


def _array_of_object(node: dict[str, Any], *, depth: int) -> np.ndarray:
    parts: Any = _real_and_imaginary(node)
    if node.get("__type__") == "complex":
        parts = node.get("__value__")
    if not (isinstance(parts, list | tuple) and len(parts) == 2):
        last_value = list(node.values())[-1]
        return _array(last_value, depth=depth)
    real = _array(parts[0], depth=depth)
    imaginary = _array(parts[1], depth=depth)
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
