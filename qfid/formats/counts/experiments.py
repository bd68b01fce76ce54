"""The counts of qiskit-experiments' `StateTomography`. That library is never imported."""

from collections import defaultdict
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
from qiskit.quantum_info import Pauli

from qfid.errors import InputError
from qfid.formats.counts.written import Column, CountsTable, Role, WrittenCount
from qfid.messages import counted, parsing, plain
from qfid.statistics.counts import Counts, bit_string, checked_counts, letters_at, marginal, pooled

PAULI_BASIS = "PauliMeasurementBasis"

Place = tuple[int, ...]
"""Where an experiment is in a run: its index in each batch or parallel experiment around it."""

ALL_QUBITS: Sequence[int] = ()
"""Stands for the measured qubits, where they are all the circuit's in their order."""

_LETTERS = {0: "Z", 1: "X", 2: "Y"}
_ROUND_OFF = 1e-6


class _Part(NamedTuple):
    """One experiment's part in a circuit. `clbits` are its own, or None if all of them are."""

    place: Place
    metadata: Mapping[str, Any]
    clbits: Sequence[int] | None


def is_experiment_data(value: Any) -> bool:
    return callable(getattr(value, "data", None)) and hasattr(value, "experiment_type")


def is_records(value: Any) -> bool:
    """Whether this is what `ExperimentData.data()` returns: a record for each circuit."""
    if not isinstance(value, list):
        return False
    if not all(isinstance(record, Mapping) and "counts" in record for record in value):
        return False
    return any(_describes_tomography(record.get("metadata")) for record in value)


def _describes_tomography(metadata: Any) -> bool:
    if not isinstance(metadata, Mapping):
        return False
    return "m_idx" in metadata or "composite_metadata" in metadata


def counts_in_experiment(data: Any) -> CountsTable:
    """The counts of an `ExperimentData`."""
    if hasattr(data, "block_for_results"):
        data.block_for_results()  # Until then, only the finished jobs' counts are there.
    experiment = getattr(data, "experiment", None)
    if experiment is not None:
        return counts_in_records(
            data.data(),
            lambda place: _basis_class(experiment, place),
            measured=_measured_qubits(experiment),
        )
    # The child data of a batch or parallel experiment does not know its experiment.
    table = counts_in_records(data.data())
    if data.experiment_type == "StateTomography":
        _check_fit_is_of_pauli_bases(data, table)
    return table


def _measured_qubits(experiment: Any) -> Sequence[int] | None:
    """The qubits that a `MitigatedStateTomography` measures, or None for another experiment."""
    if type(experiment).__name__ != "MitigatedStateTomography":
        return None
    return getattr(experiment.component_experiment(1), "_meas_indices", None)


def _basis_class(experiment: Any, place: Place) -> str | None:
    for index in place:
        experiment = experiment.component_experiment(index)
    # The analysis has a public option for the basis, but this one made the circuits.
    basis = getattr(experiment, "_meas_circ_basis", None)
    return None if basis is None else type(basis).__name__


def counts_in_records(
    records: Sequence[Any],
    basis_class: Callable[[Place], str | None] = lambda place: None,
    *,
    measured: Sequence[int] | None = None,
) -> CountsTable:
    """The counts of a run. `basis_class` names the class of an experiment's basis, if known.

    The records do not say which of the calibrated qubits were `measured`. Without that, a
    calibration is skipped.
    """
    counts = []
    parts = []
    skipped = 0
    with parsing("a StateTomography run"):
        for record in records:
            found = list(_tomography_parts(_Part((), record.get("metadata") or {}, None)))
            if not found:
                skipped += 1
            for part in found:
                counts += _written_counts(part, record["counts"], basis_class(part.place))
            parts += found
        calibration = None if measured is None else _calibration(records, measured)
        is_named = all(basis_class(part.place) for part in parts)
    if not parts:
        raise InputError(
            "the run has no counts of a state tomography; give a finished StateTomography run"
        )

    notices = ["read a StateTomography run, whose k-th measured qubit is qubit k"]
    if not is_named:
        notices.append("the run does not name its measurement basis, so it is taken to be Pauli's")
    if skipped and not calibration:
        notices += [
            f"skipped {counted(skipped, 'other circuit')}, such as readout calibrations",
            "the counts are raw, so misreadings count as noise unless you give readout_errors",
        ]
    if any(part.metadata.get("cond_clbits") for part in parts):
        notices.append("summed over the circuit's own measurements, which gives the average state")
    jobs = {str(record["job_id"]) for record in records if record.get("job_id")}
    table = CountsTable(
        counts=tuple(counts),
        notices=tuple(notices),
        calibration=calibration or None,
        qiskit_order=True,
        jobs=tuple(sorted(jobs)),
        simultaneous=any(part.clbits is not None for part in parts),
    )
    if any(part.place for part in parts):
        return replace(table, columns=(Column("experiment", Role.EXPERIMENT),))
    return table


def _calibration(records: Sequence[Any], measured: Sequence[int]) -> dict[str, Counts]:
    """The counts of a mitigated run's calibration on the measured qubits, by prepared state."""
    parts = defaultdict(list)
    for record in records:
        (metadata,) = record["metadata"]["composite_metadata"]
        prepared = metadata.get("state_label")
        if prepared is not None:
            qubits = measured or range(len(prepared))
            counts = checked_counts(record["counts"], len(prepared))
            parts[letters_at(prepared, qubits)].append(marginal(counts, qubits))
    return {prepared: pooled(counts) for prepared, counts in parts.items()}


def _tomography_parts(part: _Part) -> Iterator[_Part]:
    """The state tomographies in a circuit, from within any batches and parallel experiments."""
    metadata = part.metadata
    if "p_idx" in metadata:
        raise InputError("this is process tomography; give a StateTomography run")
    if "m_idx" in metadata:
        yield part
    for position, inner in enumerate(metadata.get("composite_metadata", ())):
        clbits = part.clbits
        if metadata.get("composite_clbits"):
            clbits = _circuit_clbits(part, metadata["composite_clbits"][position])
        place = (*part.place, metadata["composite_index"][position])
        yield from _tomography_parts(_Part(place, inner, clbits))


def _circuit_clbits(part: _Part, own: Sequence[int]) -> list[int]:
    """The bits of the whole circuit that an experiment knows by the numbers `own`."""
    if part.clbits is None:
        return list(own)
    return [part.clbits[clbit] for clbit in own]


def _written_counts(
    part: _Part, counts: Mapping[str, Any], basis_class: str | None
) -> list[WrittenCount]:
    labels = (".".join(str(index) for index in part.place),)
    indices = part.metadata["m_idx"]
    if basis_class not in (None, PAULI_BASIS):
        basis = str(basis_class)  # It is refused only if this experiment is chosen.
    elif set(indices) <= _LETTERS.keys():
        basis = "".join(_LETTERS[index] for index in reversed(indices))
    else:
        raise InputError(f"the basis {plain(indices)} is not a Pauli basis (0, 1, 2: Z, X, Y)")
    clbits = _circuit_clbits(part, part.metadata.get("clbits") or range(len(indices)))
    written = []
    for key, value in counts.items():
        # Four bits to a character is enough for a key in hexadecimal.
        width = max(4 * len(key), max(clbits) + 1)
        digits = key if key.startswith("0x") else f"0b{key}"
        bits = bit_string(digits, width)
        if bits is None:
            raise InputError(f"'{plain(key)}' is not an outcome; give the run's own counts")
        written.append(WrittenCount(basis, letters_at(bits, clbits), float(value), labels=labels))
    return written


def _check_fit_is_of_pauli_bases(data: Any, table: CountsTable) -> None:
    """Refuse a run whose own fit shows that its bases were not Pauli's.

    The default fit keeps the eigenvectors of the linear inversion, so the two commute.
    """
    fit = _default_fit(data)
    bases = {count.basis for count in table.counts}
    if fit is None or len(bases) < 3 ** len(table.counts[0].basis):
        return
    inversion = _linear_inversion(table)
    if fit.shape == inversion.shape and not np.allclose(
        fit @ inversion, inversion @ fit, atol=_ROUND_OFF
    ):
        raise InputError(
            "the run's own fit does not match its counts as Pauli measurements, and qfid "
            "reads only Pauli bases; if they were, give the parent's ExperimentData with "
            "where={'experiment': index}"
        )


def _default_fit(data: Any) -> np.ndarray | None:
    """The run's one fitted state, if it was fitted by linear inversion; or None."""
    results = data.analysis_results(dataframe=True, columns="all").to_dict("records")
    states = [result for result in results if result["name"] == "state"]
    if len(states) != 1:
        return None
    if states[0].get("fitter_metadata", {}).get("fitter") != "linear_inversion":
        return None
    return np.asarray(states[0]["value"].data)


def _linear_inversion(table: CountsTable) -> np.ndarray:
    """The matrix whose Pauli expectations are the means of counts in all the Pauli bases."""
    qubits = len(table.counts[0].basis)
    shots: dict[str, float] = defaultdict(float)
    for count in table.counts:
        shots[count.basis] += count.value or 0
    # One qubit's six outcomes, each with the operator that its frequency multiplies.
    outcomes = [(letter, bit) for letter in "XYZ" for bit in "01"]
    duals = [
        np.eye(2) / 6 + (-1) ** int(bit) * Pauli(letter).to_matrix() / 2 for letter, bit in outcomes
    ]
    tensor = np.zeros((len(outcomes),) * qubits)
    for count in table.counts:
        index = tuple(outcomes.index(pair) for pair in zip(count.basis, count.outcome, strict=True))
        tensor[index] += (count.value or 0) / shots[count.basis]
    for _ in range(qubits):
        tensor = np.tensordot(tensor, np.array(duals), axes=(0, 0))
    row_axes = range(0, 2 * qubits, 2)
    column_axes = range(1, 2 * qubits, 2)
    return tensor.transpose([*row_axes, *column_axes]).reshape(2**qubits, 2**qubits)
