"""From counts or shots as they were written, to arrays of bits with whole numbers of shots."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts.written import CountsTable, Names, SingleShots, row_name
from qfid.formats.recordings.frequencies import to_whole_counts
from qfid.formats.recordings.groups import LabelledCount, check_groups_agree
from qfid.formats.recordings.options import ReadingOptions
from qfid.formats.recordings.spelling import read_outcomes, spelled_width
from qfid.messages import counted
from qfid.tomography.direct import Outcomes


@dataclass(frozen=True, kw_only=True, eq=False)
class ReadOutcomes:
    """The outcomes of a source, with all their bits, and with bit 0 first.

    Attributes:
        are_signs: They were written as eigenvalues, and 0 now stands for +1.
        remark: How they were read, if they were not plain bits.
        corrected: The source's counts were not raw, and have been rounded.
    """

    outcomes: Outcomes
    notices: Sequence[str] = ()
    are_signs: bool = False
    remark: str = ""
    corrected: bool = False

    @property
    def width(self) -> int:
        return self.outcomes.bits.shape[1]


def setting_names(table: CountsTable) -> list[str]:
    """The name of each setting of a table, in the order that numbers them."""
    if table.names is Names.ROW_NUMBERS:
        return [row_name(index) for index in range(table.rows)]
    return list(dict.fromkeys(count.basis for count in table.counts))


def outcomes_in(
    written: CountsTable | SingleShots, options: ReadingOptions, *, qubits: int
) -> ReadOutcomes:
    """The outcomes of settings that act on so many `qubits`."""
    if isinstance(written, CountsTable):
        return _outcomes_in_table(written, options, qubits=qubits)
    if options.bit_order != "qiskit" or options.shots is not None or options.where:
        raise InputError(
            "bit_order, shots and where do not apply to single shots, in which bit k is qubit k; "
            "reorder the qubits with bits="
        )
    outcomes = Outcomes(written.settings, written.bits, np.ones(len(written.bits)))
    return ReadOutcomes(outcomes=outcomes, are_signs=written.are_signs)


def _outcomes_in_table(table: CountsTable, options: ReadingOptions, *, qubits: int) -> ReadOutcomes:
    names = setting_names(table)
    whole = to_whole_counts(table, _shots_by_name(options, table, names))
    if not any(whole.values):
        raise InputError("the counts hold no shots; give at least one basis that was measured")
    bases, texts, _, _, labels = zip(*table.counts, strict=True)
    written = set(texts)
    width = qubits
    if options.named_bits:
        width = spelled_width(written) or max(qubits, max(options.named_bits) + 1)
    spelling = read_outcomes(written, width)

    notices = list(whole.notices)
    # If all rows have the same labels, there are no groups to compare, and one row shows that.
    rows = len(table.counts) if len(set(labels)) > 1 else 1
    labelled = [
        LabelledCount(_bare(count.basis), spelling.bits[count.outcome], shots, count.labels)
        for count, shots in zip(table.counts[:rows], whole.values, strict=False)
        if shots
    ]
    notices += check_groups_agree(labelled, table.columns)

    digits = np.frombuffer("".join(spelling.bits.values()).encode(), np.uint8)
    bits = digits.reshape(-1, width) - ord("0")
    if options.bit_order == "qiskit" or table.bit_columns:
        bits = bits[:, ::-1]
    shots = np.array(whole.values, dtype=float)
    came_up = shots > 0
    outcomes = Outcomes(
        circuits=_places(bases, among=names)[came_up],
        bits=bits[_places(texts, among=list(spelling.bits))[came_up]],
        shots=shots[came_up],
    )
    return ReadOutcomes(
        outcomes=outcomes,
        notices=notices,
        are_signs=spelling.are_signs,
        remark=spelling.remark,
        corrected=whole.corrected,
    )


def _shots_by_name(options: ReadingOptions, table: CountsTable, names: list[str]) -> Any:
    """The option `shots`, as one number or by the names that the table has for its settings."""
    shots = options.shots
    if table.names is not Names.ROW_NUMBERS:
        return shots
    if isinstance(shots, Mapping) and options.bases is not None:
        shots = [shots.get(str(basis)) for basis in options.bases]
    if not isinstance(shots, list | tuple | np.ndarray):
        return shots
    if not np.iterable(shots) or len(shots) != len(names):
        raise InputError(f"shots is one number, or one for each of {counted(len(names), 'row')}")
    return dict(zip(names, shots, strict=True))


def _bare(basis: str) -> str:
    return basis.replace(" ", "").upper()


def _places(texts: Sequence[str], *, among: Sequence[str]) -> np.ndarray:
    place_of = {text: place for place, text in enumerate(among)}
    return np.array([place_of[text] for text in texts], dtype=np.intp)
