"""IBM's client, which is optional and so imported late, and the fake backends that it ships."""

import difflib
from importlib import import_module
from typing import Any

from qiskit.providers import BackendV2

from qfid.errors import BackendError, InputError
from qfid.messages import plain


def client(module: str = "") -> Any:
    """The package `qiskit_ibm_runtime`, or a module of it such as ".fake_provider"."""
    try:
        return import_module(f"qiskit_ibm_runtime{module}")
    except ImportError as error:
        raise BackendError(
            "IBM's devices and fake backends need qiskit-ibm-runtime; in qfid's folder, run: "
            'pip install ".[ibm]"'
        ) from error


def is_fake_name(name: str) -> bool:
    return name.lower().startswith("fake")


def fake_named(name: str) -> BackendV2:
    """The fake backend with a name such as "fake_boston"."""
    classes = {}
    for member in vars(client(".fake_provider")).values():
        if getattr(member, "backend_name", None):
            classes[member.backend_name] = member
    if name not in classes:
        similar = difflib.get_close_matches(name.lower(), classes, n=1)
        suggestion = similar[0] if similar else "fake_boston"
        raise InputError(f"there is no fake backend {plain(name)!r}; did you mean {suggestion}?")
    return classes[name]()
