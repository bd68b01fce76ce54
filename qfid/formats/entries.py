"""Find the state among the named entries of a file, or the one that `FILE:NAME[INDEX]` picks."""

import math
import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.formats.layouts import Reading
from qfid.formats.parts import Entry, joined
from qfid.formats.stacks import (
    ALL,
    Index,
    StackError,
    Stored,
    complete,
    resembles_state,
    state_at,
    written,
)
from qfid.formats.tallies import CountsTable
from qfid.messages import check_limit, plain

_LAST_INDEX = re.compile(r"\[\s*((?:-?[0-9]{1,18}|:)(?:\s*,\s*(?:-?[0-9]{1,18}|:))*)\s*\]$")
_METADATA = re.compile(r"(?i)(?:^|[/.])(?:dims|shape|metadata|(?:raw_)?eigvals)(?:$|[/.\[])")
_LISTED = 12  # Entries that a message lists, and that are unpacked to see what they hold.


class Wanted(NamedTuple):
    """The file as the user wrote it, the text after its colon, and whether only counts will do."""

    file: str
    entry: str = ""
    counts: bool = False

    def typed(self, entry: str) -> str:
        return f"'{plain(self.file, 400)}:{plain(entry, 200)}'"


def collect(entries: Iterable[tuple[str, Entry | None]]) -> dict[str, Entry]:
    """The entries by name. One that is None only counts towards the limit."""
    found: dict[str, Entry] = {}
    for number, (name, entry) in enumerate(entries, start=1):
        check_limit(number, limits.MAX_ENTRIES, "entries in the file", "save the state alone")
        if entry is None:
            continue
        if name in found:
            raise InputError(f"two entries are named '{plain(name)}'; rename one")
        found[name] = entry
    return found


def pick(entries: Mapping[str, Entry], wanted: Wanted) -> Reading | CountsTable:
    """The entry that is wanted, or else the only one that could be a state."""
    choices = joined(entries)
    name, index = _split(wanted.entry, {**entries, **choices})
    notices: list[str] = []
    if not name or (name not in choices and name not in entries):
        name, notices = _only(_inside(name, choices, wanted), wanted)
    entry = choices[name] if name in choices else entries[name]
    if isinstance(entry, InputError):
        raise InputError(f"in '{plain(name)}': {entry}") if name else entry
    if isinstance(entry, CountsTable):
        if index:
            raise InputError(f"counts take no index; leave out {written(index)}")
        return entry.noting(*[f"read the entry '{plain(name)}'"] * bool(name), *notices)
    index = complete(entry, index)
    try:
        reading = state_at(entry, index)
    except StackError as stack:
        raise InputError(
            f"this is a stack of states, of shape {entry.shape}; pick one, from "
            f"{_span(name, stack, wanted)}"
        ) from None
    if name or index:
        notices.insert(0, f"read the array '{plain(name)}{written(index)}'")
    return reading._replace(notices=[*notices, *reading.notices])


def _split(text: str, entries: Mapping[str, Entry]) -> tuple[str, Index]:
    """The name and the index. Brackets that are part of an entry's name stay in the name."""
    spellings = {_path(name): name for name in entries}
    index: Index = ()
    while text not in entries:
        path = _path(text)
        if path in spellings:
            return spellings[path], index
        match = _LAST_INDEX.search(text)
        if not match or any(_is_inside(each, path) for each in spellings):
            break
        items = [item.strip() for item in match[1].split(",")]
        index = (*(ALL if item == ":" else int(item) for item in items), *index)
        text = text[: match.start()]
    return text, index


def _path(name: str) -> str:
    """One spelling for a/b, /a/b and a.b."""
    return name.replace(".", "/").strip("/ ")


def _is_inside(path: str, group: str) -> bool:
    return not group or path.startswith((f"{group}/", f"{group}["))


def _inside(group: str, entries: Mapping[str, Entry], wanted: Wanted) -> dict[str, Entry]:
    """The entries of a group, or of the whole file."""
    found = {name: each for name, each in entries.items() if _is_inside(_path(name), _path(group))}
    if group and entries and not found:
        raise InputError(
            f"the file has no entry '{plain(group)}' that holds a state; it has "
            f"{_listed(entries, wanted)}"
        )
    if not found:
        raise InputError("the file holds no numeric array; save the state as one")
    if wanted.entry.endswith("]") and group != wanted.entry and any("[" in name for name in found):
        raise InputError(
            f"the file has no entry '{plain(wanted.entry)}'; it has {_listed(found, wanted)}"
        )
    return found


def _only(entries: Mapping[str, Entry], wanted: Wanted) -> tuple[str, list[str]]:
    """The name of the one entry that could be the state, and a notice of those passed over."""
    names = [name for name in entries if not _METADATA.search(name)] or list(entries)
    if wanted.counts:
        likely = [name for name in names if isinstance(entries[name], CountsTable)]
    elif "" in entries:  # Parts named plainly 'real' and 'imag' are the file's own state.
        likely = [""]
    elif len(names) > 1:
        likely = [name for name in names[:_LISTED] if _could_be_state(entries[name])]
        likely += [name for name in names[_LISTED:] if not _is_plainly_no_state(entries[name])]
    else:
        likely = names
    if len(likely := likely or names) > 1:
        listed = _listed({name: entries[name] for name in likely}, wanted)
        raise InputError(f"the file holds several entries that could be the state; pick {listed}")
    others = ", ".join(name for name in names if name != likely[0])
    return likely[0], [f"passed over the other entries ({plain(others, 100)})"] * bool(others)


def _is_plainly_no_state(entry: Entry) -> bool:
    """Whether an entry is cheap to look at, and turns out to be no state."""
    small = isinstance(entry, Stored) and math.prod(entry.shape) < 1e4
    return small and not _could_be_state(entry)


def _could_be_state(entry: Entry) -> bool:
    """Errs towards yes, so that a flawed state never loses in silence to another entry."""
    if not isinstance(entry, Stored):
        return True
    try:
        array = state_at(entry, ()).array.squeeze().astype(complex)
    except (StackError, RefusedError):
        return True
    except InputError:
        return False
    if resembles_state(array) or not np.all(abs(array) < 1e100):
        return True
    if array.ndim == 1:
        return False
    # A diagonal of populations, at any scale; or of zeros, as an imaginary part has.
    diagonal = array.diagonal()
    return bool(abs(diagonal - abs(diagonal)).max() <= 0.2 * abs(array).max())


def _listed(entries: Mapping[str, Entry], wanted: Wanted) -> str:
    forms = []
    for name, entry in list(entries.items())[:_LISTED]:
        forms.append(wanted.typed(name))
        try:
            if isinstance(entry, Stored):
                state_at(entry, ())
        except StackError as stack:
            forms[-1] = _span(name, stack, wanted)
        except (InputError, RefusedError):
            pass  # Picking the entry tells what is wrong with it.
    if len(entries) > _LISTED:
        forms.append(f"one of {len(entries) - _LISTED:,} more")
    return " or ".join(forms)


def _span(name: str, stack: StackError, wanted: Wanted) -> str:
    return " to ".join(wanted.typed(name + written(end)) for end in (stack.first, stack.last))
