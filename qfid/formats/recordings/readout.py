"""What a user knows of the readout: its errors, its confusion matrices, or its calibration."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.counts.rows import table_of_rows
from qfid.formats.counts.shots import is_qiskit_result, written_in_result
from qfid.formats.counts.written import CountsTable, SingleShots
from qfid.formats.recordings.options import ReadingOptions
from qfid.formats.recordings.outcomes import outcomes_in
from qfid.formats.recordings.spelling import spelled_width
from qfid.messages import about, counted, parsing, plain
from qfid.statistics.readout import Readout

_MOST_MISREAD = 0.8  # At 1, a qubit's reading would say nothing of its state.
_MOST_ROUNDING = 1e-3  # of the sum of a confusion matrix's column


def read_readout(
    options: ReadingOptions, own_calibration: Any, *, chosen: Sequence[int], width: int
) -> tuple[Readout | None, list[str]]:
    """The readout of the `chosen` bits among `width`, with 0 for the eigenvalue +1, and notices.

    An option takes the place of the source's `own_calibration`.
    """
    names = ("readout_errors", "confusion", "calibration")
    given = [name for name in names if getattr(options, name) is not None]
    if len(given) > 1:
        raise InputError(f"{given[0]} and {given[1]} both describe the readout; give only one")
    notices = []
    if given and own_calibration is not None:
        notices.append(f"took {given[0]} in place of the calibration that came with the counts")

    calibration = options.calibration if given else own_calibration
    if options.readout_errors is not None:
        readout = Readout(_errors(options.readout_errors, qubits=len(chosen)))
    elif options.confusion is not None:
        readout = Readout(_errors_of_confusion(options.confusion, qubits=len(chosen)))
    elif calibration is not None:
        with about("calibration"):
            readout = _calibrated(calibration, options, chosen=chosen, width=width)
        notices.append("corrected the readout by the calibration's all-zeros and all-ones counts")
    else:
        return None, notices

    check_errors(readout.errors, source=given[0] if given else "calibration")
    if options.plus == "1":
        shots = None if readout.shots is None else (readout.shots[1], readout.shots[0])
        readout = Readout(readout.errors[:, ::-1], shots)
    return readout, notices


def check_errors(errors: np.ndarray, *, source: str) -> None:
    if not ((errors >= 0).all() and (errors.sum(axis=1) <= _MOST_MISREAD).all()):
        raise InputError(
            f"{source} must give the chances of misreading, such as 0.02: none can be negative, "
            f"and a qubit's two add up to at most {_MOST_MISREAD}, unlike "
            f"{plain(errors.round(3).tolist())}"
        )


def _errors(given: Any, *, qubits: int) -> np.ndarray:
    """The user's readout errors as a pair for each qubit."""
    rows = [given] * qubits if np.isscalar(given) else given
    try:
        errors = np.array([np.broadcast_to(np.asarray(row, dtype=float), 2) for row in rows])
    except (TypeError, ValueError):
        errors = np.empty(0)
    if errors.shape != (qubits, 2):
        raise InputError(
            f"readout_errors must be one number, or a number or pair for each of the "
            f"{counted(qubits, 'qubit')}, not {plain(given)}"
        )
    return errors


def _errors_of_confusion(given: Any, *, qubits: int) -> np.ndarray:
    with parsing("confusion matrices"):
        matrices = np.asarray(given, dtype=float)
    if matrices.shape != (qubits, 2, 2):
        raise InputError(
            f"confusion is a list with a 2×2 matrix for each of the {counted(qubits, 'qubit')}, "
            f"and not of the shape {matrices.shape}"
        )
    if not abs(matrices.sum(axis=1) - 1).max() <= _MOST_ROUNDING:
        raise InputError(
            "each confusion matrix is indexed [read][true], so its columns add up to 1; transpose "
            "it if its rows do"
        )
    return np.column_stack([matrices[:, 1, 0], matrices[:, 0, 1]])


def _calibrated(
    calibration: Any, options: ReadingOptions, *, chosen: Sequence[int], width: int
) -> Readout:
    """The readout that the counts show. They have all `width` bits, or just the chosen ones."""
    written = _written(_zeros_and_ones(calibration))
    qubits = width
    if isinstance(written, CountsTable):
        qubits = spelled_width({count.outcome for count in written.counts}) or width
    read = outcomes_in(written, ReadingOptions(bit_order=options.bit_order), qubits=qubits)
    outcomes = read.outcomes
    if read.width == width:
        outcomes = replace(outcomes, bits=outcomes.bits[:, chosen])
    elif read.width != len(chosen):
        raise InputError(f"its outcomes have {counted(read.width, 'bit')}, and the counts' {width}")
    shots = outcomes.sums(1.0, 2)
    if len(shots) != 2 or not shots.all():
        raise InputError("it needs shots of one circuit for all zeros, and of one for all ones")
    is_misread = outcomes.bits != outcomes.circuits[:, None]
    errors = np.array([outcomes.sums(column, 2) / shots for column in is_misread.T])
    return Readout(errors, shots=(float(shots[0]), float(shots[1])))


def _zeros_and_ones(calibration: Any) -> Any:
    """The counts of the circuits that prepare all zeros and all ones."""
    if not isinstance(calibration, Mapping):
        is_list = isinstance(calibration, Sequence | np.ndarray) and np.iterable(calibration)
        if is_qiskit_result(calibration) or (is_list and len(calibration) == 2):
            return calibration
        raise InputError("give it as {'00': counts, '11': counts}, or as a list of just those two")
    rows = []
    for bit in "01":
        labels = [label for label in calibration if set(str(label).replace(" ", "")) == {bit}]
        if len(labels) != 1:
            raise InputError(f"it needs the counts of one state in which every bit is {bit}")
        rows.append(calibration[labels[0]])
    return rows


def _written(rows: Any) -> CountsTable | SingleShots:
    return written_in_result(rows) if is_qiskit_result(rows) else table_of_rows(rows)
