"""Join the entries of a file that are parts of one state, such as `rho_real` and `rho_imag`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, cell_of
from qfid.formats.counts.written import Written
from qfid.formats.matrices.coordinates import read_coordinates
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.matrices.stacks import ALL, Index, StoredArray
from qfid.messages import check_limit, plain

Entry = StoredArray | Written | InputError
"""What a file holds under one name. An error stands for what may be a state, but cannot be read."""

_WORD = r"(?:(?P<real>real|re|r)|imaginary|imag|im|i)(?:[ _-]?part)?"
_EDGE = r"(?-i:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_PART_LAST = re.compile(rf"(?i)(?P<stem>.*?)(?:{_EDGE}|(?=real|imag)){_WORD}[ )]*")
_PART_FIRST = re.compile(rf"(?i){_WORD}(?:[ _(-]+|(?-i:(?<=[a-z])(?=[A-Z])))(?P<stem>.+?)\)?")
_LONGEST_NAME = 200


class ComplexPart(NamedTuple):
    """The real or the imaginary part of the entry that is named `whole`."""

    whole: str
    is_imaginary: bool


REAL = ComplexPart(whole="", is_imaginary=False)
IMAGINARY = ComplexPart(whole="", is_imaginary=True)


def part_named(name: str) -> ComplexPart | None:
    """The part that a name stands for, or None if it is no part."""
    group, leaf = _group_and_leaf(name)
    if len(leaf) >= _LONGEST_NAME:
        return None
    match = _PART_LAST.fullmatch(leaf) or _PART_FIRST.fullmatch(leaf)
    if not match:
        return None
    whole = (group + match["stem"]).rstrip(" _-./(")
    return ComplexPart(whole, is_imaginary=not match["real"])


def _group_and_leaf(name: str) -> tuple[str, str]:
    cut = max(name.rfind("/"), name.rfind(".")) + 1
    return name[:cut], name[cut:].strip()


def with_parts_joined(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """The entries, with each set of parts replaced by the whole."""
    result = _with_coordinates_joined(entries)
    names_of: dict[ComplexPart, list[str]] = defaultdict(list)
    for name in result:
        part = part_named(name)
        if part:
            names_of[part].append(name)
    for whole in dict.fromkeys(part.whole for part in names_of):
        real = names_of[ComplexPart(whole, is_imaginary=False)]
        imaginary = names_of[ComplexPart(whole, is_imaginary=True)]
        if not real and whole in result:
            real = [whole]
        if len(real) == len(imaginary) == 1:
            entry = _join(result.pop(real[0]), result.pop(imaginary[0]))
            name = f"{real[0]}+{imaginary[0]}" if whole in result else whole
            result[name] = entry
        elif not real and "im" in imaginary[0].lower():
            result[imaginary[0]] = InputError(
                "the file has an imaginary part but no real part; name the two alike, as "
                "'rho_real' and 'rho_imag'"
            )
    return result


def _join(real: Entry, imaginary: Entry) -> Entry:
    """The complex entry with these parts, or else the part that is no array."""
    if not isinstance(real, StoredArray):
        return real
    if not isinstance(imaginary, StoredArray):
        return imaginary
    mismatch = InputError("the real and imaginary parts must be real, and of the same shape")
    if real.shape != imaginary.shape:
        return mismatch

    def fetch(index: Index) -> np.ndarray:
        real_part = real.fetch(index)
        imaginary_part = imaginary.fetch(index)
        if real_part.imag.any() or imaginary_part.imag.any():
            raise mismatch
        with np.errstate(invalid="ignore"):  # Infinities are reported with the other defects.
            return real_part + 1j * imaginary_part

    notices = dict.fromkeys([*real.notices, *imaginary.notices])
    return replace(real, fetch=fetch, notices=(*notices, "joined the real and imaginary parts"))


def _with_coordinates_joined(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """The entries, with lists named `row` and `col` and their values replaced by the matrix."""
    lists_by_group: dict[str, dict[str, StoredArray]] = defaultdict(dict)
    for name, entry in entries.items():
        if isinstance(entry, StoredArray) and math.prod(entry.shape) in entry.shape:
            group, _ = _group_and_leaf(name)
            lists_by_group[group][name] = entry
    result = dict(entries)
    for group, lists in lists_by_group.items():
        row_names = [name for name in lists if name.removeprefix(group).lower() in ("row", "rows")]
        if not row_names:
            continue
        length = math.prod(lists[row_names[0]].shape)
        columns = {name: each for name, each in lists.items() if math.prod(each.shape) == length}
        rows = _as_rows(columns, group=group, length=length)
        matrix = _matrix_in(rows, row_name=row_names[0])
        if matrix:
            for name in columns:
                del result[name]
            result[group.rstrip("/.")] = StoredArray.of(matrix.array, notices=tuple(matrix.notices))
    return result


def _as_rows(columns: Mapping[str, StoredArray], *, group: str, length: int) -> list[Row]:
    """Lists of one length as a table, under a header of their names."""
    remedy = "save it as a matrix"
    check_limit(length, limits.MAX_TEXT_SIDE, "rows in the table", remedy)
    check_limit(length * len(columns), limits.MAX_TEXT_FIELDS, "fields in the table", remedy)
    header = [name.removeprefix(group) for name in columns]
    values = []
    for column in columns.values():
        everything = (ALL,) * len(column.shape)
        values.append(column.fetch(everything).ravel().tolist())
    table = [header, *zip(*values, strict=True)]
    return [Row(line, [cell_of(value) for value in row]) for line, row in enumerate(table)]


def _matrix_in(rows: list[Row], *, row_name: str) -> StateArray | None:
    try:
        return read_coordinates(rows)
    except InputError as error:
        raise InputError(f"in the lists beside '{plain(row_name)}': {error}") from None
