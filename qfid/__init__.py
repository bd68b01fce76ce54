"""Estimate the root fidelity of two mixed quantum states with Qiskit circuits."""

from importlib import import_module
from typing import TYPE_CHECKING, Any

from qfid.errors import BackendError, InputError, QfidError, QfidWarning, RefusedError
from qfid.version import __version__

if TYPE_CHECKING:
    from qfid.backends.prepared import Prepared
    from qfid.estimation.plan import Plan
    from qfid.estimation.planning import compare, estimate, plan
    from qfid.estimation.spectrum import Spectrum, sample_spectrum
    from qfid.estimation.sweeps import estimate_many
    from qfid.jobs.collecting import collect
    from qfid.jobs.preview import Preview
    from qfid.jobs.waiting import Pending
    from qfid.logical.cost import LogicalCost
    from qfid.methods.design import Resources
    from qfid.result import Result
    from qfid.states import Copies, Measured, Oracle, exact_fidelity

# Qiskit takes most of a second to import, so these load on first use and `qfid --help` is quick.
_HOMES = {
    "Copies": "states",
    "LogicalCost": "logical.cost",
    "Measured": "states",
    "Oracle": "states",
    "Pending": "jobs.waiting",
    "Plan": "estimation.plan",
    "Prepared": "backends.prepared",
    "Preview": "jobs.preview",
    "Resources": "methods.design",
    "Result": "result",
    "Spectrum": "estimation.spectrum",
    "collect": "jobs.collecting",
    "compare": "estimation.planning",
    "estimate": "estimation.planning",
    "estimate_many": "estimation.sweeps",
    "exact_fidelity": "states",
    "plan": "estimation.planning",
    "sample_spectrum": "estimation.spectrum",
}
_PACKAGES = ("gates", "plots", "polynomials", "states", "theory")

__all__ = [
    "BackendError",
    "Copies",
    "InputError",
    "LogicalCost",
    "Measured",
    "Oracle",
    "Pending",
    "Plan",
    "Prepared",
    "Preview",
    "QfidError",
    "QfidWarning",
    "RefusedError",
    "Resources",
    "Result",
    "Spectrum",
    "__version__",
    "collect",
    "compare",
    "estimate",
    "estimate_many",
    "exact_fidelity",
    "plan",
    "sample_spectrum",
]


def __getattr__(name: str) -> Any:
    if name in _HOMES:
        return getattr(import_module(f"qfid.{_HOMES[name]}"), name)
    if name in _PACKAGES:
        return import_module(f"qfid.{name}")
    raise AttributeError(f"module 'qfid' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, *_PACKAGES]
