"""The recording of counts in bases or with effects: which bits and shots count, and for what."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts import advice
from qfid.formats.counts.written import CountsTable, Names, SingleShots
from qfid.formats.recordings.kinds import BasisCounts, EffectCounts
from qfid.formats.recordings.options import PLACE_OF_QUBIT_0, ReadingOptions
from qfid.formats.recordings.outcomes import ReadOutcomes, outcomes_in, setting_names
from qfid.formats.recordings.readout import read_readout
from qfid.formats.recordings.recording import Recording
from qfid.formats.recordings.settings import are_labels, bases_array, effects_array
from qfid.messages import counted
from qfid.tomography.direct import Outcomes


def in_bases(written: CountsTable | SingleShots, options: ReadingOptions) -> Recording:
    """The recording of outcomes in a basis for each qubit."""
    given = _given_bases(written, options)
    _check_orders(written, options)
    bases = bases_array(given, options.order_of_bases)
    _check_rows(written, settings=len(bases))
    if isinstance(written, CountsTable):
        _check_lengths(written.lengths, letters=bases.shape[1], options=options)
    read = outcomes_in(written, options, qubits=bases.shape[1])

    chosen = _chosen_bits(options, width=read.width)
    bases = _bases_of_chosen_bits(bases, chosen, options, width=read.width)
    kept = _postselected(read.outcomes, options.postselect or {})
    bits = kept.bits if chosen == list(range(read.width)) else kept.bits[:, chosen]
    if options.plus == "1" and not read.are_signs:
        bits = 1 - bits
    data = BasisCounts.added_up(bases, replace(kept, bits=bits))
    if options.uniform and not data.is_pauli:
        raise InputError("uniform is for Pauli bases, given by their letters; leave it out")
    readout, readout_notices = read_readout(
        options, written.calibration, chosen=chosen, width=read.width
    )

    notices = [*written.notices, *read.notices, *readout_notices]
    if isinstance(written, CountsTable):
        notices += _pooling_notices(read.outcomes, settings=len(bases))
        if len(data.shots) < len(kept.shots) and not options.named_bits:
            notices.append("added up the repeated counts of a basis")
    discarded = None
    if options.postselect:
        discarded = int(read.outcomes.shots.sum()) - data.total
        notices.append(_postselection_notice(options.postselect, data.total, discarded))
    if options.named_bits:
        notices.append(f"the state's qubits, from 0 upwards, are the bits {chosen} of an outcome")
    notices.append(_size_notice(data))
    notices.append(_order_notice(written, options, labels=are_labels(given)))
    notices.append(_sign_notice(read, options.plus))
    return Recording(
        data=data,
        notices=tuple(notices),
        readout=readout,
        corrected=read.corrected,
        uniform=options.uniform,
        discarded=discarded,
    )


def with_effects(written: CountsTable | SingleShots, options: ReadingOptions) -> Recording:
    """The recording of outcomes that each have their effect."""
    options.check_only("effects", "shots", form="counts with effects, which say all of an outcome")
    if isinstance(written, CountsTable) and written.names is not Names.ROW_NUMBERS:
        raise InputError("these counts name their bases; leave out effects")
    given = written.effects if options.effects is None else options.effects
    effects, lengths = effects_array(given)
    _check_rows(written, settings=len(effects))
    if isinstance(written, CountsTable) and written.lengths not in ((), tuple(lengths)):
        raise InputError("each row must have as many counts as its setting has effects")
    width = max((max(lengths) - 1).bit_length(), 1)
    read = outcomes_in(written, options, qubits=width)
    outcomes = read.outcomes
    places = outcomes.bits[:, :width] @ (1 << np.arange(min(width, read.width)))
    if read.width > width or places.max() >= max(lengths):
        raise InputError("an outcome has counts, but no effect; give it one")
    counts = np.zeros(effects.shape[:2], dtype=np.int64)
    np.add.at(counts, (outcomes.circuits, places), outcomes.shots.astype(np.int64))
    data = EffectCounts(effects=effects, counts=counts)
    size = (
        f"read {counted(data.total, 'shot')} on {counted(data.width, 'qubit')}, in "
        f"{counted(len(effects), 'setting')} with effects in Qiskit's order"
    )
    notices = (*written.notices, *read.notices, size)
    return Recording(data=data, notices=notices, corrected=read.corrected)


def _given_bases(written: CountsTable | SingleShots, options: ReadingOptions) -> Any:
    """The basis of each setting, as the source or else the user wrote it."""
    if isinstance(written, CountsTable) and written.names is Names.BASES:
        if options.bases is not None:
            raise InputError("these counts name their bases; leave out bases (--bases-of-rows)")
        if not written.counts:
            raise InputError("the counts hold no shots; give at least one basis that was measured")
        return setting_names(written)
    bases = written.bases if options.bases is None else options.bases
    if bases is None:
        raise InputError(
            f"these {counted(written.rows, 'row')} of counts do not name their bases; give one for "
            f"each row, as in {advice.ROWS} (--bases-of-rows XX,XY,…), or give {advice.EFFECTS}"
        )
    return [bases] if isinstance(bases, str) else bases


def _check_rows(written: CountsTable | SingleShots, *, settings: int) -> None:
    if written.rows and written.rows != settings:
        raise InputError(
            f"there are {counted(written.rows, 'row')} of counts or shots, but "
            f"{counted(settings, 'setting')}; give one basis, or list of effects, for each row"
        )


def _check_lengths(lengths: Sequence[int], *, letters: int, options: ReadingOptions) -> None:
    if not lengths:
        return
    needed = 2 ** (lengths[0].bit_length() - 1 if options.named_bits else letters)
    if set(lengths) != {needed}:
        raise InputError(f"each row must have a count for each of the {needed:,} outcomes")


def _check_orders(written: CountsTable | SingleShots, options: ReadingOptions) -> None:
    if isinstance(written, SingleShots):
        return
    if written.qiskit_order and {options.order_of_bases, options.bit_order} != {"qiskit"}:
        raise InputError(
            "a StateTomography run is in Qiskit's order; leave bit_order and basis_order as they "
            "are"
        )
    # The letters of a basis may well run as the columns do.
    descending = sorted(written.bit_columns, reverse=True)
    is_stated = options.basis_order is not None or options.bit_order != "qiskit"
    if list(written.bit_columns) != descending and not is_stated:
        raise InputError(
            "the columns of bits do not run in Qiskit's order, so the bases may not either; say "
            "where their first qubit is, with basis_order (--basis-order) 'left-to-right' or "
            "'qiskit'"
        )


def _chosen_bits(options: ReadingOptions, *, width: int) -> list[int]:
    """For each qubit of the state, its bit in an outcome."""
    if options.named_bits and max(options.named_bits) >= width:
        raise InputError(
            f"bits or postselect names the bit {max(options.named_bits)}, but an outcome has "
            f"{counted(width, 'bit')}, numbered from 0"
        )
    if options.bits is not None:
        return [int(bit) for bit in options.bits]
    chosen = [bit for bit in range(width) if bit not in (options.postselect or {})]
    if not chosen:
        raise InputError("postselect names every bit, and leaves none for the state")
    return chosen


def _bases_of_chosen_bits(
    bases: np.ndarray, chosen: list[int], options: ReadingOptions, *, width: int
) -> np.ndarray:
    """The bases of the state's qubits, from those of all the bits or of just the chosen ones."""
    letters = bases.shape[1]
    if letters != width:
        if letters == len(chosen):
            return bases
        raise InputError(
            f"a basis is of {counted(letters, 'qubit')}, but an outcome has "
            f"{counted(width, 'bit')}; name those of the state with bits= (--bits)"
        )
    for bit in options.postselect or {}:
        if (bases[:, bit] != bases[0, bit]).any():
            raise InputError(
                f"the bit {bit} is read in several bases, so postselect would keep another state "
                "in each; give only the settings of one"
            )
    return bases if chosen == list(range(width)) else bases[:, chosen]


def _postselected(outcomes: Outcomes, postselect: Mapping[int, int]) -> Outcomes:
    if not postselect:
        return outcomes
    kept = (outcomes.bits[:, list(postselect)] == list(postselect.values())).all(axis=1)
    if not kept.any():
        raise InputError(f"no shot passes postselect={dict(postselect)}")
    return Outcomes(outcomes.circuits[kept], outcomes.bits[kept], outcomes.shots[kept])


def _pooling_notices(outcomes: Outcomes, *, settings: int) -> list[str]:
    empty = settings - np.count_nonzero(outcomes.sums(1.0, settings))
    return [f"dropped the bases with no shots: {empty:,}"] if empty else []


def _postselection_notice(postselect: Mapping[int, int], kept: int, discarded: int) -> str:
    conditions = " and ".join(f"bit {bit} is {value}" for bit, value in postselect.items())
    return f"kept the {kept:,} of {counted(kept + discarded, 'shot')} in which {conditions}"


def _size_notice(data: BasisCounts) -> str:
    size = f"read {counted(data.total, 'shot')} on {counted(data.width, 'qubit')}"
    if not data.is_pauli:
        return f"{size}, in {counted(len(data.bases), 'setting')} of one-qubit gates"
    all_bases = f"{3**data.width:,}" if data.width < 10 else f"3^{data.width}"
    return f"{size}, in {len(data.bases):,} of the {all_bases} Pauli bases"


def _order_notice(
    written: CountsTable | SingleShots, options: ReadingOptions, *, labels: bool
) -> str:
    order = options.order_of_bases
    in_bases = "qubit k has the index k in bases"
    if labels:
        in_bases = f"qubit 0 is {PLACE_OF_QUBIT_0[order]} in bases (basis_order='{order}')"
    if isinstance(written, SingleShots):
        return f"{in_bases}, and qubit k is bit k of a shot"
    if written.bit_columns:
        return f"{in_bases}, and is the lowest column of bits"
    in_outcomes = f"outcomes (bit_order='{options.bit_order}')"
    place = PLACE_OF_QUBIT_0[options.bit_order]
    if not labels:
        return f"{in_bases}, and qubit 0 is {place} in {in_outcomes}"
    if order == options.bit_order:
        return f"qubit 0 is {place} in bases and {in_outcomes}"
    return f"{in_bases}, and {place} in {in_outcomes}"


def _sign_notice(read: ReadOutcomes, plus: str) -> str:
    if read.are_signs:
        return "the outcomes + and - are the eigenvalues +1 and −1"
    return f"the outcome {plus} is the eigenvalue +1 (plus='{plus}'){read.remark}"
