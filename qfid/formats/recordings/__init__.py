"""From measurements in any form to a `Recording`.

A reader in `qfid.formats.counts` copies what its source wrote. That is interpreted here, in the
same way for every source: its rows are chosen, its values made whole, and its settings read.
"""

import os
from collections.abc import Mapping
from dataclasses import replace
from numbers import Real
from typing import Any

from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.counts.advice import FORMS
from qfid.formats.counts.experiments import counts_in_experiment, is_experiment_data
from qfid.formats.counts.rows import is_list_of_counts, table_of_rows
from qfid.formats.counts.shots import is_qiskit_result, written_in_result
from qfid.formats.counts.trees import counts_in_tree
from qfid.formats.counts.written import CountsTable, Names, SingleShots, Written
from qfid.formats.recordings.bases import in_bases, with_effects
from qfid.formats.recordings.groups import chosen_rows
from qfid.formats.recordings.listed import of_expectations, of_named_projectors
from qfid.formats.recordings.options import ReadingOptions
from qfid.formats.recordings.origins import origin_of
from qfid.formats.recordings.recording import Recording
from qfid.messages import about, plain


def is_counts(value: Any) -> bool:
    """Whether a value is meant as counts, valid or not. A path is not looked into."""
    if isinstance(value, Written) or is_experiment_data(value) or is_qiskit_result(value):
        return True
    if hasattr(value, "shape"):  # SciPy has a sparse matrix that is a dictionary.
        return False
    try:
        return counts_in_tree(value) is not None or is_list_of_counts(value)
    except InputError:
        return True


def read_counts(source: Any, **keywords: Any) -> Recording:
    """The recording in a file, or in any object that `Measured` takes, with its options."""
    options = ReadingOptions(**keywords)
    are_rows = options.bases is not None or options.effects is not None
    if not isinstance(source, str | os.PathLike):
        return _interpret(_written_in_object(source, are_rows=are_rows), options)
    with about(plain(os.fspath(source), 200)):
        written, _ = read(source, counts=True)
        if not isinstance(written, Written):
            raise InputError(f"the file holds no counts that say what was measured. {FORMS}")
        return _interpret(written, options)


def _written_in_object(source: Any, *, are_rows: bool) -> Written:
    if isinstance(source, Written):
        return source
    if is_experiment_data(source):
        return counts_in_experiment(source)
    if is_qiskit_result(source):
        return written_in_result(source)
    table = counts_in_tree(source)
    if table is not None:
        return table
    if are_rows or is_list_of_counts(source):
        return table_of_rows(source)
    if isinstance(source, Mapping) and all(isinstance(each, Real) for each in source.values()):
        raise InputError(
            "cannot read this dictionary as counts, since it names no basis; give the counts of "
            "each Pauli basis, as in {'ZZ': counts, 'XX': …}. One basis alone seldom fixes F"
        )
    raise InputError(f"cannot read this {plain(type(source).__name__)} as counts. {FORMS}")


def _interpret(whole: Written, options: ReadingOptions) -> Recording:
    assert isinstance(whole, CountsTable | SingleShots)
    where = options.where or {}
    written = chosen_rows(whole, where) if isinstance(whole, CountsTable) else whole
    names = written.names if isinstance(written, CountsTable) else Names.ROW_NUMBERS
    if isinstance(written, CountsTable) and names is Names.PROJECTORS:
        recording = of_named_projectors(written, options)
    elif isinstance(written, CountsTable) and names is Names.PAULIS:
        recording = of_expectations(written, options)
    elif options.effects is not None or written.effects is not None:
        recording = with_effects(written, options)
    else:
        recording = in_bases(written, options)
    return replace(recording, origin=origin_of(whole, {**where, **_as_columns(options.postselect)}))


def _as_columns(postselect: Mapping[int, int] | None) -> dict[str, int]:
    """Post-selection as conditions on columns, since it keeps shots apart as those do."""
    return {f"post-selected bit {bit}": value for bit, value in (postselect or {}).items()}
