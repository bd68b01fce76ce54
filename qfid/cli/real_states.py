"""The two inputs, with the flags that make one a `Prepared` or `Measured` state."""

import argparse
from typing import Any

from qiskit import QuantumCircuit

from qfid.backends.prepared import Prepared
from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.recordings import is_counts
from qfid.messages import about, plain
from qfid.states import Measured
from qfid.storage import read_json

# The flags that apply to every file of counts, and their keywords in `Measured`.
_FLAGS_OF_COUNTS = {
    "bit_order": "bit_order",
    "basis_order": "basis_order",
    "plus": "plus",
    "shots_per_basis": "shots",
    "where": "where",
    "bases_of_rows": "bases",
    "bits": "bits",
    "postselect": "postselect",
    "uniform": "uniform",
}
# The flags of one input's counts, after its name, and their keywords.
_OWN_FLAGS = {
    "readout": "readout_errors",
    "calibration": "calibration",
    "where": "where",
    "bits": "bits",
    "postselect": "postselect",
}


def inputs(args: argparse.Namespace) -> dict[str, Any]:
    """The two inputs and their systems, as keywords for `as_pair`."""
    flags = {name: value for name, value in vars(args).items() if value is not None}
    keywords = {"system": flags.get("system")}
    for name in ("rho", "sigma"):
        if flags.get(f"{name}_on"):
            keywords[name] = _prepared(name, flags)
        else:
            keywords[name] = _path_or_measured(name, flags)
            keywords[f"{name}_system"] = flags.get(f"{name}_system")

    states = [keywords["rho"], keywords["sigma"]]
    any_prepared = any(isinstance(state, Prepared) for state in states)
    if any_prepared and args.system and not any(_names_circuit(state) for state in states):
        keywords["system"] = None  # It has been applied.
    unused = [flag for flag in _FLAGS_OF_COUNTS if flag in flags]
    if any_prepared:
        unused = [flag for flag in unused if flag != "postselect"]
    if unused and not any(isinstance(state, Measured) for state in states):
        raise InputError(f"flags such as {_spelled(unused[0])} need a file of counts")
    return keywords


def _prepared(name: str, flags: dict[str, Any]) -> Prepared:
    if f"{name}_readout" in flags:
        raise InputError(f"--{name}-readout is for counts; a backend's is calibrated")
    for flag in _OWN_FLAGS:
        if f"{name}_{flag}" in flags and flag != "postselect":
            raise InputError(f"--{name}-{flag} is for counts; leave it out with --{name}-on")
    system = flags.get(f"{name}_system") or flags.get("system")
    postselect = flags.get("postselect", {}) | flags.get(f"{name}_postselect", {})
    qubits = flags.get(f"{name}_qubits")
    return Prepared(flags[name], flags[f"{name}_on"], system, qubits, postselect=postselect or None)


def _path_or_measured(name: str, flags: dict[str, Any]) -> str | Measured:
    """An input as a `Measured` state if a flag says how to read its counts, or else its path."""
    if f"{name}_qubits" in flags:
        raise InputError(f"--{name}-qubits needs --{name}-on, to say whose qubits they are")
    path: str = flags[name]
    shared = _options_of_counts(flags)
    own = {}
    for flag, keyword in _OWN_FLAGS.items():
        if f"{name}_{flag}" in flags:
            own[keyword] = flags[f"{name}_{flag}"]
    for conditions in own.keys() & {"where", "postselect"}:
        own[conditions] = shared.get(conditions, {}) | own[conditions]
    if "calibration" in own:
        own["calibration"] = read_json(own["calibration"], "a calibration")
    if own or (shared and is_counts(_content(path))):
        options = shared | own
        return Measured(path, **options)
    return path


def _options_of_counts(flags: dict[str, Any]) -> dict[str, Any]:
    return {keyword: flags[flag] for flag, keyword in _FLAGS_OF_COUNTS.items() if flag in flags}


def _spelled(flag: str) -> str:
    return "--" + flag.replace("_", "-")


def _names_circuit(value: Any) -> bool:
    return isinstance(value, str) and isinstance(_content(value), QuantumCircuit)


def _content(path: str) -> Any:
    with about(plain(path, 200)):
        content, _ = read(path)
    return content
