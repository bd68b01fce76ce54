"""The JSON of qiskit-experiments' `ExperimentEncoder`, and of a sampler's `RuntimeEncoder`.

It names the modules and classes to rebuild its objects with. Here those names are only compared
with a few known ones: nothing is imported, constructed or unpickled.
"""

import base64
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import Any

from qiskit.primitives import BitArray

from qfid import limits
from qfid.errors import InputError
from qfid.formats.containers.arrays import npy_entry
from qfid.formats.counts.experiments import ALL_QUBITS, PAULI_BASIS, counts_in_records, is_records
from qfid.formats.counts.shots import CircuitShots, shots_of_circuits
from qfid.formats.matrices.stacks import StoredArray
from qfid.formats.qudits import qiskit_dims
from qfid.messages import check_limit, parsing, plain

_STATE_CLASSES = ("DensityMatrix", "Statevector")
_MOST_SUBSYSTEMS = 64


class ExperimentDecoder:
    """Opens the encoded objects of one file, which share the limit on unpacked bytes."""

    def __init__(self) -> None:
        self._unpacked = 0

    def opened(self, node: Any) -> Any:
        """An entry for an encoded array or state, and plain JSON for any other object."""
        with parsing("Qiskit's JSON"):
            while isinstance(node, dict) and node.keys() == {"__type__", "__value__"}:
                node = self._decoded(node)
        return node

    def _decoded(self, node: dict[str, Any]) -> Any:
        """What one encoded object holds, which may be another. None if it is of no use."""
        kind = node["__type__"]
        value = node["__value__"]
        if kind == "ndarray":
            encoded = value["__value__"]
            return self._array(encoded["encoded"], compressed=encoded["compressed"])
        if kind == "qiskit.quantum_info":
            return self._state(value["class"], value["settings"])
        if kind == "spmatrix":
            return InputError("this is a SciPy sparse matrix; save matrix.toarray()")
        if kind == "PrimitiveResult":
            return shots_of_circuits([self._circuit(pub) for pub in value["pub_results"]])
        if kind != "object":
            return None
        name = _class_name(node)
        if name in _STATE_CLASSES:  # As older versions wrote them.
            return self._state(name, value["settings"])
        if name == "ExperimentData":
            return _run_contents(value["settings"])
        return value["settings"]

    def _circuit(self, pub: dict[str, Any]) -> CircuitShots:
        """The shots of one circuit in a sampler's result."""
        data = pub["__value__"]["data"]["__value__"]
        registers = []
        for name in data["field_names"]:
            field = data["fields"][name]
            if field["__type__"] != "BitArray":
                raise InputError(f"'{plain(name)}' holds no shots; save the result of a sampler")
            packed = npy_entry(self._unpack(field["__value__"]["array"]["__value__"]))
            if isinstance(packed, InputError):
                raise packed
            registers.append(BitArray(packed.fetch(()), field["__value__"]["num_bits"]))
        return CircuitShots(registers, pub["__value__"]["metadata"].get("circuit_metadata"))

    def _array(self, encoded: str, *, compressed: bool) -> StoredArray | InputError | None:
        entry = npy_entry(self._unpack(encoded, compressed=compressed))
        is_scalar = isinstance(entry, StoredArray) and math.prod(entry.shape) < 2
        return None if is_scalar else entry

    def _unpack(self, encoded: str, *, compressed: bool = True) -> bytes:
        data = base64.standard_b64decode(encoded)
        if compressed:
            room = max(limits.MAX_FILE_BYTES - self._unpacked, 0)
            data = zlib.decompressobj().decompress(data, room + 1)
        self._unpacked += len(data)
        check_limit(
            self._unpacked,
            limits.MAX_FILE_BYTES,
            "bytes in the JSON once unpacked",
            "save the state alone",
        )
        return data

    def _state(self, class_name: str, settings: dict[str, Any]) -> Any:
        if class_name not in _STATE_CLASSES:
            return InputError(
                f"this is Qiskit's {plain(class_name)}; save a DensityMatrix or a Statevector"
            )
        data = self.opened(settings["data"])
        dims = settings.get("dims")
        has_dims = isinstance(dims, list) and len(dims) < _MOST_SUBSYSTEMS
        if isinstance(data, StoredArray) and has_dims:
            subsystems = qiskit_dims(settings["dims"])
            if math.prod(subsystems) == data.shape[0]:
                return replace(data, dims=subsystems)
        return data


def _run_contents(settings: dict[str, Any]) -> dict[str, Any]:
    """The counts of a run, and its fitted states under the names of their results."""
    contents = _fitted_states(settings)
    records = _records(settings)
    if records:
        basis_class = _basis_class(settings.get("_experiment"))
        measured = _measured_qubits(settings.get("_experiment"))
        try:
            table = counts_in_records(records, lambda place: basis_class, measured=measured)
            contents["counts"] = table
        except InputError as error:
            contents["counts"] = error
    return contents


def _fitted_states(settings: dict[str, Any]) -> dict[str, Any]:
    """By the name of a result, its encoded state, or a list if there are several."""
    states = defaultdict(list)
    for node in _objects([settings.get("_analysis_results"), settings.get("_child_data")]):
        value = node.get("value", node.get("_value"))
        if isinstance(value, dict) and _class_name(value) in _STATE_CLASSES:
            states[str(node.get("name", "state"))].append(value)
    return {name: each[0] if len(each) == 1 else each for name, each in states.items()}


def _records(settings: dict[str, Any]) -> Any:
    for node in _objects(settings.get("_result_data")):
        for value in node.values():
            if is_records(value):
                return value
    return None


def _measured_qubits(experiment: Any) -> Sequence[int] | None:
    """The qubits that an encoded `MitigatedStateTomography` measures; or else None."""
    if not isinstance(experiment, dict) or _class_name(experiment) != "MitigatedStateTomography":
        return None
    config = experiment["__value__"]["settings"]
    for node in _objects(config):
        if "args" in node and "kwargs" in node:
            if len(node["args"]) > 1:  # They may be among the arguments that have no name.
                return None
            indices = node["kwargs"].get("measurement_indices")
            return ALL_QUBITS if indices is None else indices
    return None


def _basis_class(experiment: Any) -> str | None:
    """The class of an encoded experiment's measurement basis, or None if it names none.

    Where it has several, any that is not Pauli's stands for them all.
    """
    names = []
    for node in _objects(experiment):
        basis = node.get("measurement_basis")
        name = _class_name(node)
        if isinstance(basis, dict):
            names.append(_class_name(basis) or "measurement_basis")
        elif name.endswith("MeasurementBasis"):
            names.append(name)
        elif name == "MitigatedStateTomography":  # It offers no other.
            names.append(PAULI_BASIS)
    others = [name for name in names if name != PAULI_BASIS]
    if others:
        return others[0]
    return PAULI_BASIS if names else None


def _class_name(node: dict[str, Any]) -> str:
    """The name of an encoded object's class, or "" if the node is no such object."""
    name: Any = node
    for key in ("__value__", "class", "__value__", "name"):
        if isinstance(name, dict):
            name = name.get(key)
    return name if isinstance(name, str) else ""


def _objects(node: Any) -> Iterator[dict[str, Any]]:
    """Every JSON object at or below `node`, in order."""
    waiting = [node]
    while waiting:
        node = waiting.pop()
        if isinstance(node, dict):
            yield node
            waiting.extend(reversed(node.values()))
        elif isinstance(node, list):
            waiting.extend(reversed(node))
