"""The JSON of qiskit-experiments' `ExperimentEncoder`.

It names the modules and classes to rebuild its objects with. Here those names are only compared
with a few known ones: nothing is imported, constructed or unpickled.
"""

import base64
import math
import zlib
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import replace
from typing import Any

from qfid import limits
from qfid.errors import InputError
from qfid.formats.arrays import npy_entry
from qfid.formats.qudits import qiskit_dims
from qfid.formats.stacks import Stored
from qfid.formats.tomography import counts_in_records, is_records
from qfid.messages import check_limit, parsing, plain

_FORM = "qiskit-experiments' JSON"


class Decoder:
    """Opens the encoded objects of one file, which share the limit on unpacked bytes."""

    def __init__(self) -> None:
        self.unpacked = 0

    def opened(self, node: Any) -> Any:
        """An entry for an encoded array or state, and plain JSON for any other object."""
        with parsing(_FORM):
            while isinstance(node, dict) and node.keys() == {"__type__", "__value__"}:
                kind, value = node["__type__"], node["__value__"]
                if kind == "ndarray":
                    entry = npy_entry(self._bytes(value["__value__"]))
                    scalar = isinstance(entry, Stored) and math.prod(entry.shape) < 2
                    return None if scalar else entry
                if kind == "qiskit.quantum_info":
                    return self._state(value["class"], value["settings"])
                if kind == "spmatrix":
                    return InputError("this is a SciPy sparse matrix; save matrix.toarray()")
                if kind != "object":
                    return None
                name, settings = _class_name(node), value["settings"]
                if name in ("DensityMatrix", "Statevector"):  # As older versions wrote them.
                    return self._state(name, settings)
                if name == "ExperimentData":
                    return _experiment(settings)
                node = settings
        return node

    def _bytes(self, value: dict[str, Any]) -> bytes:
        data = base64.standard_b64decode(value["encoded"])
        if value["compressed"]:
            room = max(limits.MAX_FILE_BYTES - self.unpacked, 0)
            data = zlib.decompressobj().decompress(data, room + 1)
        self.unpacked += len(data)
        remedy = "save the state alone"
        check_limit(self.unpacked, limits.MAX_FILE_BYTES, "bytes in the JSON once unpacked", remedy)
        return data

    def _state(self, name: str, settings: dict[str, Any]) -> Any:
        if name not in ("DensityMatrix", "Statevector"):
            return InputError(
                f"this is Qiskit's {plain(name)}; save a DensityMatrix or a Statevector"
            )
        data = self.opened(settings["data"])
        dims = settings.get("dims")
        if isinstance(data, Stored) and isinstance(dims, list) and len(dims) < 64:
            stated = qiskit_dims(dims)
            return replace(data, dims=stated if math.prod(stated) == data.shape[0] else ())
        return data


def _experiment(settings: dict[str, Any]) -> dict[str, Any]:
    """The counts of a run, and its fitted states under the names of their results."""
    states = defaultdict(list)
    for node in _objects([settings.get("_analysis_results"), settings.get("_child_data")]):
        value = node.get("value", node.get("_value"))
        if isinstance(value, dict) and _class_name(value) in ("DensityMatrix", "Statevector"):
            states[str(node.get("name", "state"))].append(value)
    found: dict[str, Any] = {
        name: each[0] if len(each) == 1 else each for name, each in states.items()
    }
    stores = _objects(settings.get("_result_data"))
    records = next((each for node in stores for each in node.values() if is_records(each)), None)
    if records:
        try:
            found["counts"] = counts_in_records(records, _bases(settings.get("_experiment")))
        except InputError as error:
            found["counts"] = error
    return found


def _bases(experiment: Any) -> list[str]:
    """The classes of an encoded experiment's measurement bases."""
    names = []
    for node in _objects(experiment):
        if isinstance(basis := node.get("measurement_basis"), dict):
            names.append(_class_name(basis))
        elif (name := _class_name(node)).endswith("MeasurementBasis"):
            names.append(name)
        elif name == "MitigatedStateTomography":  # It offers no other.
            names.append("PauliMeasurementBasis")
    return names


def _class_name(node: dict[str, Any]) -> str:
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
