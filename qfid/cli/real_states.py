"""The two inputs, with the flags that make one a `Prepared` or `Measured` state."""

import argparse
from typing import Any

from qiskit import QuantumCircuit

from qfid.backends.prepared import Prepared
from qfid.errors import InputError
from qfid.formats import read
from qfid.formats.counts import is_counts
from qfid.messages import about, plain
from qfid.states import Measured

_OF_COUNTS = {"bit_order": "bit_order", "plus": "plus", "shots_per_basis": "shots"}


def inputs(args: argparse.Namespace) -> dict[str, Any]:
    """Keywords for `as_pair`."""
    flags = {name: value for name, value in vars(args).items() if value is not None}
    reading = {keyword: flags[flag] for flag, keyword in _OF_COUNTS.items() if flag in flags}
    found = {name: flags.get(name) for name in ("system", "rho_system", "sigma_system")}
    for name in ("rho", "sigma"):
        path, errors = flags[name], flags.get(f"{name}_readout")
        if backend := flags.get(f"{name}_on"):
            if errors is not None:
                raise InputError(f"--{name}-readout is for counts; a backend's is calibrated")
            system = found.pop(f"{name}_system") or args.system
            found[name] = Prepared(path, backend, system, flags.get(f"{name}_qubits"))
        elif f"{name}_qubits" in flags:
            raise InputError(f"--{name}-qubits needs --{name}-on, to say whose qubits they are")
        elif errors is not None or (reading and is_counts(_content(path))):
            found[name] = Measured(path, readout_errors=errors, **reading)
        else:
            found[name] = path
    made = [type(found[name]) for name in ("rho", "sigma")]
    if Prepared in made and args.system and not any(map(_names_circuit, found.values())):
        found["system"] = None  # it has been applied
    if reading and Measured not in made:
        raise InputError("--bit-order, --plus and --shots-per-basis need a file of counts")
    return found


def _names_circuit(value: Any) -> bool:
    return isinstance(value, str) and isinstance(_content(value), QuantumCircuit)


def _content(path: str) -> Any:
    with about(plain(path, 200)):
        return read(path)[0]
