"""The names that stand for a simulator without noise."""

from typing import Any

from qiskit_aer import AerSimulator

from qfid.errors import InputError

DEFAULT = "qfid"
"""qfid's own simulator, on whichever engine is quickest."""

FUSED_AER = "aer"
"""The same simulator, with Aer as its engine."""

_OLDER_AER_NAMES = {
    "qasm_simulator": "aer_simulator",
    "statevector_simulator": "aer_simulator_statevector",
    "unitary_simulator": "aer_simulator_unitary",
}
_METHODS_WITHOUT_MEASUREMENT = ("unitary", "superop")


def is_default(backend: Any) -> bool:
    """Whether it stands for qfid's own simulator, on any engine."""
    return backend is None or (isinstance(backend, str) and backend in (DEFAULT, FUSED_AER))


def is_aer_name(name: str) -> bool:
    """Whether it is meant as one of Aer's own backends, such as "aer_simulator_statevector"."""
    return name.startswith("aer_") or name in _OLDER_AER_NAMES


def aer_named(name: str) -> AerSimulator:
    """Aer's own backend of that name."""
    usable = _aer_backends()
    name = _OLDER_AER_NAMES.get(name, name)
    if name not in usable:
        raise InputError(
            "Aer has no backend of that name that can measure qubits on this machine; "
            f"it has {', '.join(usable)}"
        )
    return usable[name]


def _aer_backends() -> dict[str, AerSimulator]:
    """Those that can measure, by name. Aer's own list has "aer_simulator" twice if it has a GPU."""
    aer = AerSimulator()
    backends: dict[str, AerSimulator] = {}
    for device in aer.available_devices():
        for method in aer.available_methods():
            if method not in _METHODS_WITHOUT_MEASUREMENT:
                backend = AerSimulator(method=method, device=device)
                backends.setdefault(backend.name, backend)
    return backends
