"""Arrays whose names say that together they hold measurements."""

from dataclasses import replace

import numpy as np

from qfid.formats.containers.parts import Entry
from qfid.formats.counts.rows import table_of_rows
from qfid.formats.counts.shots import shots_in_arrays
from qfid.formats.matrices.stacks import StoredArray


def with_measurements_joined(entries: dict[str, Entry]) -> dict[str, Entry]:
    """The entries as one, if they are just PennyLane's classical shadow, or effects and counts."""
    if not all(isinstance(entry, StoredArray) for entry in entries.values()):
        return entries
    if entries.keys() == {"bits", "recipes"}:
        return {"": shots_in_arrays(_array(entries["bits"]), _array(entries["recipes"]))}
    if entries.keys() == {"effects", "counts"}:
        table = table_of_rows(_array(entries["counts"]))
        return {"": replace(table, effects=_array(entries["effects"]))}
    return entries


def _array(entry: Entry) -> np.ndarray:
    assert isinstance(entry, StoredArray)
    return entry.fetch(())
