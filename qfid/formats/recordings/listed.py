"""The recording of a listing: counts of single projectors, or Pauli expectations."""

from collections import Counter
from collections.abc import Mapping
from functools import reduce
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts.written import CountsTable, Role
from qfid.formats.recordings.frequencies import LARGEST_COUNT, rounding_of
from qfid.formats.recordings.kinds import PauliSigns, ProjectorCounts, check_effect_entries
from qfid.formats.recordings.options import PLACE_OF_QUBIT_0, ReadingOptions
from qfid.formats.recordings.recording import Recording
from qfid.messages import counted, parsing, plain
from qfid.tomography.direct import bases_of

_KETS = {"H": (1, 0), "V": (0, 1), "D": (1, 1), "A": (1, -1), "R": (1, 1j), "L": (1, -1j)}
_MOST_OVERSHOOT = 0.1  # by which a corrected expectation may pass ±1
_MOST_OFF_NORM = 0.01  # of a ket's squared length, from the rounding of its amplitudes
_ROUND_OFF = 1e-6
_CORRECTED = (
    "so they were corrected or averaged, and are rounded here; the interval is proven only for "
    "raw values, and is no guarantee"
)


def of_named_projectors(table: CountsTable, options: ReadingOptions) -> Recording:
    """The recording of projectors that are named by polarisations."""
    options.check_only("bit_order", "basis_order", "where", form="counts of projectors")
    if table.maybe_decimals:
        raise InputError(
            "the counts may have a thousands separator, or a decimal mark and three decimals; "
            "write them with neither"
        )
    names = _names(table, options, letters="".join(_KETS))
    kets = np.array([[_KETS[letter] for letter in reversed(name)] for name in names])
    kets = kets / np.linalg.norm(kets, axis=2, keepdims=True)
    exposures = [1 if count.shots is None else count.shots for count in table.counts]
    recording = of_projectors([count.value for count in table.counts], kets, exposures)
    notices = (
        *table.notices,
        *recording.notices,
        _order_notice(options),
        "took H = |0⟩, D = |+⟩ and R = |+i⟩; if your R is |−i⟩, exchange the letters R and L",
    )
    return Recording(
        data=recording.data, notices=notices, corrected=recording.corrected, polarised=True
    )


def of_projectors(counts: Any, kets: Any, exposures: Any) -> Recording:
    """The recording of projectors that are given by their kets, or by one ket for each qubit."""
    with parsing("counts of projectors"):
        values = _real(counts).ravel()
        times = np.ones(len(values)) if exposures is None else _real(exposures).ravel()
        vectors = _vectors(np.asarray(kets, dtype=complex))
    if not ((values >= 0) & (values < LARGEST_COUNT)).all():
        raise InputError("each count is finite and at least 0; do not subtract accidentals")
    if len(vectors) != len(values):
        raise InputError(f"there are {len(values):,} counts, but {counted(len(vectors), 'ket')}")
    effects = vectors[:, :, None] * vectors[:, None, :].conj()
    data = ProjectorCounts(effects=effects, counts=values.round().astype(np.int64), exposures=times)
    corrected = bool((values % 1).any())
    notices = [f"the counts are not whole, {_CORRECTED}"] if corrected else []
    notices.append(
        f"read {counted(data.total, 'count')} of {counted(len(values), 'projector')} on "
        f"{counted(data.width, 'qubit')}"
    )
    return Recording(data=data, notices=tuple(notices), corrected=corrected)


def of_expectations(table: CountsTable, options: ReadingOptions) -> Recording:
    """The recording of Pauli expectations, as the counts of their signs."""
    options.check_only("bit_order", "basis_order", "where", "shots", form="Pauli expectations")
    names = _names(table, options, letters="IXYZ")
    means = np.array([count.value for count in table.counts], dtype=float)
    is_identity = np.array([not name.strip("I") for name in names])
    if not (abs(means[is_identity] - 1) <= _ROUND_OFF).all() or is_identity.all():
        raise InputError("the identity's expectation is 1, and says nothing; give the others")
    too_large = ~(abs(means) <= 1 + _MOST_OVERSHOOT)
    if too_large.any():
        raise InputError(f"an expectation lies between −1 and 1, unlike {means[too_large][0]:g}")
    means = means[~is_identity]
    shots = _shots(table, options.shots)[~is_identity]
    if not ((shots >= 1) & (shots < LARGEST_COUNT) & (shots % 1 == 0)).all():
        raise InputError("each expectation needs its shots, as a whole number from 1")

    exact = shots * (1 + means) / 2
    pluses = exact.round().clip(0, shots)
    explained = rounding_of(abs(means)) * shots / 2 + _ROUND_OFF
    corrected = bool((abs(means) > 1 + _ROUND_OFF).any() or (abs(exact - pluses) > explained).any())
    data = PauliSigns(
        paulis=bases_of(names)[~is_identity],
        counts=np.column_stack([pluses, shots - pluses]).astype(np.int64),
    )
    notices = list(table.notices)
    if corrected:
        notices.append(f"the expectations are no means of their shots' signs, {_CORRECTED}")
    notices.append(
        f"read {counted(len(means), 'Pauli expectation')} on {counted(data.width, 'qubit')}, from "
        f"{counted(data.total, 'shot')} in all"
    )
    notices.append(_order_notice(options))
    return Recording(data=data, notices=tuple(notices), corrected=corrected)


def _names(table: CountsTable, options: ReadingOptions, *, letters: str) -> list[str]:
    """The name of each row, checked, and with qubit 0 rightmost."""
    for place, column in enumerate(table.columns):
        if column.role is Role.GROUP and len({count.labels[place] for count in table.counts}) > 1:
            raise InputError(
                f"the column '{plain(column.name)}' differs between the rows, and qfid does not "
                "know it; choose rows by it with where (--where), head it 'exposure' or 'shots' if "
                "it is that, or else delete it"
            )
    names = [count.basis for count in table.counts]
    for name in names:
        if not name or name.strip(letters) or len(name) != len(names[0]):
            raise InputError(
                f"'{plain(name)}' must have one of the letters {', '.join(letters)} for each of "
                f"the {counted(len(names[0]), 'qubit')}"
            )
    name, times = Counter(names).most_common(1)[0]
    if times > 1:
        raise InputError(
            f"{plain(name)} is listed {times} times, perhaps for different states; keep one row "
            "for it, or tell the rows apart by a column, and choose with where (--where)"
        )
    return names if options.order_of_bases == "qiskit" else [name[::-1] for name in names]


def _shots(table: CountsTable, given: Any) -> np.ndarray:
    """The shots of each expectation, from the table or else as they are `given`."""
    shots = []
    for count in table.counts:
        option = given.get(count.basis) if isinstance(given, Mapping) else given
        if count.shots is not None and option not in (None, count.shots):
            raise InputError(f"{count.basis} has {count.shots:,.0f} shots of its own; omit shots=")
        shots.append(option if count.shots is None else count.shots)
    with parsing("numbers of shots"):
        return np.array(shots, dtype=float).reshape(len(shots))


def _real(values: Any) -> np.ndarray:
    array = np.asarray(values, dtype=complex)
    if array.imag.any():
        raise InputError("counts and exposures are real numbers")
    return array.real


def _vectors(kets: np.ndarray) -> np.ndarray:
    """A normalised vector for each projector, in Qiskit's order."""
    if kets.ndim == 3 and kets.shape[2] == 2:
        check_effect_entries(len(kets) * 4 ** kets.shape[1])
        kets = np.array([reduce(np.kron, factors[::-1]) for factors in kets])
    if kets.ndim != 2:
        raise InputError(
            "kets has a vector for each count, or for each count and qubit two amplitudes; this "
            f"has the shape {kets.shape}"
        )
    check_effect_entries(kets.size * kets.shape[1])
    lengths = np.linalg.norm(kets, axis=1, keepdims=True)
    if not (abs(lengths**2 - 1) <= _MOST_OFF_NORM).all():
        raise InputError("each ket must have length 1; give a detector's efficiency in exposures")
    return kets / lengths


def _order_notice(options: ReadingOptions) -> str:
    order = options.order_of_bases
    return f"qubit 0 is the {PLACE_OF_QUBIT_0[order]} letter (bit_order='{order}')"
