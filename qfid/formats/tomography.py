"""The counts of qiskit-experiments' `StateTomography`, which is never imported."""

from collections.abc import Mapping, Sequence
from typing import Any

from qfid.errors import InputError
from qfid.formats.tallies import CountsTable, Tally
from qfid.messages import counted, parsing, plain

_LETTERS = {0: "Z", 1: "X", 2: "Y"}


def is_experiment_data(value: Any) -> bool:
    return callable(getattr(value, "data", None)) and hasattr(value, "experiment_type")


def is_records(value: Any) -> bool:
    """Whether this is what `ExperimentData.data()` returns: a record for each circuit."""
    return (
        isinstance(value, list)
        and bool(value)
        and all(isinstance(each, Mapping) and "counts" in each for each in value)
        and any(
            isinstance(about := each.get("metadata"), Mapping)
            and ("m_idx" in about or "composite_metadata" in about)
            for each in value
        )
    )


def counts_in_experiment(data: Any) -> CountsTable:
    if hasattr(data, "block_for_results"):
        data.block_for_results()  # Until then, only the finished jobs' counts are there.
    return counts_in_records(data.data(), _bases(getattr(data, "experiment", None)))


def _bases(experiment: Any) -> list[str]:
    if hasattr(experiment, "component_experiment"):
        return [name for each in experiment.component_experiment() for name in _bases(each)]
    # The analysis has a public option for the basis, but this one made the circuits.
    basis = getattr(experiment, "_meas_circ_basis", None)
    return [] if basis is None else [type(basis).__name__]


def counts_in_records(records: Sequence[Any], bases: Sequence[str] = ()) -> CountsTable:
    """The counts of a run whose measurement bases, where known, are of the classes `bases`."""
    if others := [name for name in bases if name != "PauliMeasurementBasis"]:
        raise InputError(
            f"the experiment measured in a {plain(others[0])}, and qfid reads only Pauli bases; "
            "run StateTomography with its default measurement_basis"
        )
    tallies, components, skipped, conditional = [], set(), 0, False
    with parsing("a StateTomography run"):
        for record in records:
            about, component = _own_metadata(record.get("metadata") or {})
            if "p_idx" in about:
                raise InputError("this is process tomography; give a StateTomography run")
            if "m_idx" not in about:
                skipped += 1
                continue
            components.add(component)
            conditional |= bool(about.get("cond_clbits"))
            tallies += _tallies(about, record["counts"])
    if len(components) != 1:
        raise InputError(
            "the run holds several tomography experiments; give one of its child_data()"
            if components
            else "the run has no counts of a state tomography; give a finished StateTomography run"
        )
    notices = {
        "read a StateTomography run, whose k-th measured qubit is qubit k": True,
        "the run does not name its measurement basis, so it is taken to be Pauli's": not bases,
        f"skipped {counted(skipped, 'other circuit')}, such as readout calibrations": skipped,
        "the counts are raw, so misreadings count as noise unless you give readout_errors": skipped,
        "summed over the circuit's own measurements, which gives the average state": conditional,
    }
    said = tuple(notice for notice, applies in notices.items() if applies)
    return CountsTable(tuple(tallies), said, ordered=True)


def _own_metadata(about: Mapping[str, Any]) -> tuple[Mapping[str, Any], tuple[int, ...]]:
    """A circuit's metadata from within any batches, and its experiment's place in them."""
    component: tuple[int, ...] = ()
    while "composite_metadata" in about:
        if about.get("composite_clbits"):
            raise InputError("the run holds parallel experiments; give one of its child_data()")
        component += tuple(about["composite_index"])
        about = about["composite_metadata"][0]
    return about, component


def _tallies(about: Mapping[str, Any], counts: Mapping[Any, Any]) -> list[Tally]:
    if not set(about["m_idx"]) <= _LETTERS.keys():
        raise InputError(
            f"the basis {plain(about['m_idx'])} is not a Pauli basis (0, 1, 2: Z, X, Y)"
        )
    basis = "".join(_LETTERS[index] for index in reversed(about["m_idx"]))
    clbits = about.get("clbits") or range(len(basis))
    tallies = []
    for key, value in counts.items():
        text = key.replace(" ", "")
        bits = int(text, 16 if text.startswith("0x") else 2)
        outcome = "".join(str(bits >> clbit & 1) for clbit in reversed(clbits))
        tallies.append(Tally(basis, outcome, float(value)))
    return tallies
