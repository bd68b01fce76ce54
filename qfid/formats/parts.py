"""Join the entries of a file that are parts of one state, such as `rho_real` and `rho_imag`."""

import math
import re
from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, cell_of
from qfid.formats.coordinates import read_coordinates
from qfid.formats.stacks import ALL, Index, Stored
from qfid.formats.tallies import CountsTable
from qfid.messages import check_limit, plain

Entry = Stored | CountsTable | InputError
"""An error stands for an entry that may be the state, but cannot be read."""

_WORD = r"(?:(?P<real>real|re|r)|imaginary|imag|im|i)(?:[ _-]?part)?"
_EDGE = r"(?-i:(?<![A-Za-z])|(?<=[a-z])(?=[A-Z]))"
_PART_LAST = re.compile(rf"(?i)(?P<stem>.*?)(?:{_EDGE}|(?=real|imag)){_WORD}[ )]*")
_PART_FIRST = re.compile(rf"(?i){_WORD}(?:[ _(-]+|(?-i:(?<=[a-z])(?=[A-Z])))(?P<stem>.+?)\)?")


def joined(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """The entries, with each set of parts replaced by the whole."""
    result = _with_coordinates(entries)
    pairs: dict[str, tuple[list[str], list[str]]] = defaultdict(lambda: ([], []))
    for name in result:
        if part := part_named(name):
            pairs[part[0]][part[1]].append(name)
    for stem, (real, imaginary) in pairs.items():
        if not real and imaginary and stem in result:
            real = [stem]
        if len(real) == len(imaginary) == 1:
            whole = _join(result.pop(real[0]), result.pop(imaginary[0]))
            result[f"{real[0]}+{imaginary[0]}" if stem in result else stem] = whole
        elif not real and "im" in imaginary[0].lower():
            result[imaginary[0]] = InputError(
                "the file has an imaginary part but no real part; name the two alike, as "
                "'rho_real' and 'rho_imag'"
            )
    return result


def part_named(name: str) -> tuple[str, bool] | None:
    """The name of the whole, and whether this is its imaginary part. None if it is no part."""
    group, leaf = _group_and_leaf(name)
    match = len(leaf) < 200 and (_PART_LAST.fullmatch(leaf) or _PART_FIRST.fullmatch(leaf))
    if not match:
        return None
    return (group + match["stem"]).rstrip(" _-./("), not match["real"]


def _group_and_leaf(name: str) -> tuple[str, str]:
    cut = max(name.rfind("/"), name.rfind(".")) + 1
    return name[:cut], name[cut:].strip()


def _join(real: Entry, imaginary: Entry) -> Entry:
    if not (isinstance(real, Stored) and isinstance(imaginary, Stored)):
        return imaginary if isinstance(real, Stored) else real
    mismatch = InputError("the real and imaginary parts must be real, and of the same shape")
    if real.shape != imaginary.shape:
        return mismatch

    def fetch(index: Index) -> np.ndarray:
        first, second = real.fetch(index), imaginary.fetch(index)
        if first.imag.any() or second.imag.any():
            raise mismatch
        with np.errstate(invalid="ignore"):  # Infinities are reported with the other defects.
            return first + 1j * second

    notices = dict.fromkeys([*real.notices, *imaginary.notices])
    return replace(real, fetch=fetch, notices=(*notices, "joined the real and imaginary parts"))


def _with_coordinates(entries: Mapping[str, Entry]) -> dict[str, Entry]:
    """Lists named `row` and `col`, with the values beside them, are the columns of one table."""
    groups: dict[str, dict[str, Stored]] = defaultdict(dict)
    for name, entry in entries.items():
        if isinstance(entry, Stored) and math.prod(entry.shape) in entry.shape:
            groups[_group_and_leaf(name)[0]][name] = entry
    result = dict(entries)
    for group, lists in groups.items():
        rows = [name for name in lists if name[len(group) :].lower() in ("row", "rows")]
        if not rows:
            continue
        length = math.prod(lists[rows[0]].shape)
        columns = {name: each for name, each in lists.items() if math.prod(each.shape) == length}
        check_limit(length, limits.MAX_TEXT_SIDE, "rows in the table", "save it as a matrix")
        fields = length * len(columns)
        check_limit(fields, limits.MAX_TEXT_FIELDS, "fields in the table", "save it as a matrix")
        values = [
            each.fetch((ALL,) * len(each.shape)).ravel().tolist() for each in columns.values()
        ]
        table = [[name[len(group) :] for name in columns], *zip(*values, strict=True)]
        try:
            found = read_coordinates([Row(n, [*map(cell_of, row)]) for n, row in enumerate(table)])
        except InputError as error:
            raise InputError(f"in the lists beside '{plain(rows[0])}': {error}") from None
        if found:
            result = {name: each for name, each in result.items() if name not in columns}
            result[group.rstrip("/.")] = Stored.of(found.array, notices=tuple(found.notices))
    return result
