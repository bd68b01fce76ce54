"""Find the state among the named entries of a file, or the one that `FILE:NAME[INDEX]` picks."""

import math
import re
from collections.abc import Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError, RefusedError
from qfid.formats.containers.parts import Entry, with_parts_joined
from qfid.formats.counts.advice import FORMS, advising, form_of_array
from qfid.formats.counts.written import Written
from qfid.formats.matrices.expectations import check_not_expectations
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.matrices.stacks import (
    ALL,
    Index,
    StackError,
    StoredArray,
    checked_index,
    index_text,
    resembles_state,
    state_at,
)
from qfid.formats.numbers import LARGEST_ENTRY
from qfid.formats.shapes import is_state_shape
from qfid.messages import check_limit, plain

CALIBRATION_KEY = "calibration"

_LAST_INDEX = re.compile(r"\[\s*((?:-?[0-9]{1,18}|:)(?:\s*,\s*(?:-?[0-9]{1,18}|:))*)\s*\]$")
_METADATA = re.compile(r"(?i)(?:^|[/.])(?:dims|shape|metadata|(?:raw_)?eigvals)(?:$|[/.\[])")
_MEASUREMENTS = re.compile(r"(?i)recipes|effects|povms?")
_LISTED = 12  # Entries that a message lists, and that are unpacked to see what they hold.
_SMALL = 10_000  # Any other entry is unpacked only if it has fewer numbers than this.
_NEARLY_POSITIVE = 0.2  # A diagonal's distance from the positive, over the largest entry.


class WantedEntry(NamedTuple):
    """The file as the user wrote it, the text after its colon, and whether only counts will do."""

    file: str
    entry: str = ""
    counts: bool = False

    def typed(self, entry: str) -> str:
        """What the user would type to pick an entry of this file."""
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


def check_depth(depth: int) -> None:
    check_limit(depth, limits.MAX_NESTING, "levels of nesting", "save the state alone")


def pick(entries: Mapping[str, Entry], wanted: WantedEntry) -> StateArray | Written:
    """The entry that is wanted, or else the only one that could be a state."""
    wholes = with_parts_joined(entries)
    wholes_and_parts = {**entries, **wholes}
    name, index = _name_and_index(wanted.entry, wholes_and_parts)
    is_named = bool(name) and name in wholes_and_parts
    notices: list[str] = []
    if not is_named:
        candidates = _entries_in(name, wholes, wanted)
        with advising(lambda: _form_of_entries(candidates.values())):
            name, notices = _only_state(candidates, wanted)
    entry = wholes_and_parts[name]

    if isinstance(entry, InputError):
        if name:
            raise InputError(f"in '{plain(name)}': {entry}")
        raise entry
    if isinstance(entry, Written):
        if index:
            raise InputError(f"counts take no index; leave out {index_text(index)}")
        if not is_named:
            _check_keys_are_read(entry, name, wanted)
        elif CALIBRATION_KEY in entry.unread_keys:
            entry = replace(entry, calibration=None)  # The counts are wanted alone.
        if name:
            notices.insert(0, f"read the entry '{plain(name)}'")
        return entry.noting(*notices)

    index = checked_index(entry, index)
    try:
        with advising(lambda: _form_of_entries([entry])):
            state = state_at(entry, index)
    except StackError as stack:
        raise InputError(
            f"this is a stack of states, of shape {entry.shape}; pick one, from "
            f"{_span(name, stack, wanted)}"
        ) from None
    leaf = _path(name).rpartition("/")[2]
    check_not_expectations(state.array, description=leaf)
    if name or index:
        notices.insert(0, f"read the array '{plain(name)}{index_text(index)}'")
    return state._replace(notices=[*notices, *state.notices])


def _form_of_entries(entries: Iterable[Entry]) -> str | None:
    """The nearest form of measurements to any of the first small arrays, or None."""
    for entry in list(entries)[:_LISTED]:
        if isinstance(entry, StoredArray) and math.prod(entry.shape) < _SMALL:
            form = form_of_array(entry.fetch(()))
            if form:
                return form
    return None


def _check_keys_are_read(entry: Written, name: str, wanted: WantedEntry) -> None:
    for key in entry.unread_keys:
        if key != CALIBRATION_KEY or entry.calibration is None:
            raise InputError(
                f"the key '{plain(key)}' could change what the counts mean, and qfid does not "
                f"read it; pick {wanted.typed(name)} to take them alone, and give what it says as "
                "an option, such as bit_order or calibration"
            )


def _name_and_index(text: str, entries: Mapping[str, Entry]) -> tuple[str, Index]:
    """The two parts of `NAME[INDEX]`. Brackets that are part of an entry's name stay in it."""
    names_by_path = {_path(name): name for name in entries}
    index: Index = ()
    while text not in entries:
        path = _path(text)
        if path in names_by_path:
            return names_by_path[path], index
        brackets = _LAST_INDEX.search(text)
        is_group = any(_is_inside(other, path) for other in names_by_path)
        if not brackets or is_group:
            break
        items = [ALL if item.strip() == ":" else int(item) for item in brackets[1].split(",")]
        index = (*items, *index)
        text = text[: brackets.start()]
    return text, index


def _path(name: str) -> str:
    """One spelling for a/b, /a/b and a.b."""
    return name.replace(".", "/").strip("/ ")


def _is_inside(path: str, group: str) -> bool:
    return not group or path.startswith((f"{group}/", f"{group}["))


def _entries_in(group: str, entries: Mapping[str, Entry], wanted: WantedEntry) -> dict[str, Entry]:
    """The entries of a group, or of the whole file."""
    path = _path(group)
    found = {name: entry for name, entry in entries.items() if _is_inside(_path(name), path)}
    if group and entries and not found:
        raise InputError(
            f"the file has no entry '{plain(group)}' that holds a state; it has "
            f"{_listed(entries, wanted)}"
        )
    if not found:
        raise InputError("the file holds no numeric array; save the state as one")
    has_index = wanted.entry.endswith("]") and group != wanted.entry
    if has_index and any("[" in name for name in found):
        raise InputError(
            f"the file has no entry '{plain(wanted.entry)}'; it has {_listed(found, wanted)}"
        )
    return found


def _only_state(entries: Mapping[str, Entry], wanted: WantedEntry) -> tuple[str, list[str]]:
    """The name of the one entry that could be the state, and a notice of those passed over."""
    if wanted.counts and all(isinstance(entry, StoredArray) for entry in entries.values()):
        raise InputError(f"the file holds no counts that say what was measured. {FORMS}")
    names = [name for name in entries if not _METADATA.search(name)]
    if not names:
        names = list(entries)
    likely = _likely_states(names, entries, wanted) or names
    _check_not_measurements(names, likely, entries)
    if len(likely) > 1:
        listed = _listed({name: entries[name] for name in likely}, wanted)
        raise InputError(f"the file holds several entries that could be the state; pick {listed}")
    chosen = likely[0]
    others = ", ".join(name for name in names if name != chosen)
    if not others:
        return chosen, []
    return chosen, [f"passed over the other entries ({plain(others, 100)})"]


def _check_not_measurements(
    names: list[str], likely: list[str], entries: Mapping[str, Entry]
) -> None:
    """Refuse arrays of shots or of effects, which would pass as a stack of states."""
    described = [name for name in names if _MEASUREMENTS.fullmatch(name)]
    if described and not any(_is_one_state(entries[name]) for name in likely):
        raise InputError(
            f"'{described[0]}' describes measurements in a form that qfid does not read; load the "
            "arrays, and give Measured(counts, effects=effects) or Measured.from_shots(bits, "
            "recipes). A .npz file opens as it is if it has just the two arrays of those names"
        )


def _is_one_state(entry: Entry) -> bool:
    if not isinstance(entry, StoredArray):
        return True
    return is_state_shape(entry.shape) and _could_be_state(entry)


def _likely_states(
    names: list[str], entries: Mapping[str, Entry], wanted: WantedEntry
) -> list[str]:
    if wanted.counts:
        # An entry that cannot be read may be the counts that are meant.
        return [name for name in names if not isinstance(entries[name], StoredArray)]
    if "" in entries:  # Parts named plainly 'real' and 'imag' are the file's own state.
        return [""]
    if len(names) == 1:
        return names
    likely = []
    for place, name in enumerate(names):
        entry = entries[name]
        is_small = isinstance(entry, StoredArray) and math.prod(entry.shape) < _SMALL
        is_looked_at = place < _LISTED or is_small
        if not is_looked_at or _could_be_state(entry):
            likely.append(name)
    return likely


def _could_be_state(entry: Entry) -> bool:
    """Whether an entry may be the state. A flawed one may, so that it never loses in silence."""
    if not isinstance(entry, StoredArray):
        return True
    try:
        array = state_at(entry, ()).array.squeeze().astype(complex)
    except (StackError, RefusedError):
        return True
    except InputError:
        return False
    if resembles_state(array) or not np.all(abs(array) < LARGEST_ENTRY):
        return True
    if array.ndim == 1:
        return False
    # A diagonal of populations, at any scale; or of zeros, as an imaginary part has.
    diagonal = array.diagonal()
    return bool(abs(diagonal - abs(diagonal)).max() <= _NEARLY_POSITIVE * abs(array).max())


def _listed(entries: Mapping[str, Entry], wanted: WantedEntry) -> str:
    """The entries as the user would pick them."""
    choices = [_choice(name, entries[name], wanted) for name in list(entries)[:_LISTED]]
    if len(entries) > _LISTED:
        choices.append(f"one of {len(entries) - _LISTED:,} more")
    return " or ".join(choices)


def _choice(name: str, entry: Entry, wanted: WantedEntry) -> str:
    if isinstance(entry, StoredArray):
        try:
            state_at(entry, ())
        except StackError as stack:
            return _span(name, stack, wanted)
        except (InputError, RefusedError):
            pass  # Picking the entry tells what is wrong with it.
    return wanted.typed(name)


def _span(name: str, stack: StackError, wanted: WantedEntry) -> str:
    first = wanted.typed(name + index_text(stack.first))
    last = wanted.typed(name + index_text(stack.last))
    return f"{first} to {last}"
