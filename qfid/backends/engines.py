"""The engine of a backend, which is what really applies the gates.

Each job notes it under "engines" in the descriptions of its circuits, so a job file keeps it.
"""

import sys
from typing import Any

from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer import AerSimulator
from qiskit_aer.backends.aerbackend import AerBackend

from qfid.backends.ibm import client
from qfid.backends.simulator import aer

QISKIT = "qiskit"
HARDWARE = "hardware"

IBM_FAKE = "fake_provider.fake_backend.FakeBackendV2"

_AER_TRUNCATION = 1e-16  # the default for a matrix product state, which is rounding error


def is_fake(backend: Any) -> bool:
    """Whether it is a model of a device, which is simulated with Aer's noise model."""
    return client.is_a(backend, IBM_FAKE) or type(backend) is GenericBackendV2


def is_local(backend: Any) -> bool:
    """Whether a `BackendV2` is known to be a simulator on this machine, which costs nothing."""
    if isinstance(backend, AerBackend | BasicSimulator) or is_fake(backend):
        return True
    return is_from(backend, "qiskit_braket_provider", "BraketLocalBackend")


def is_from(backend: Any, module: str, class_name: str) -> bool:
    """Whether it is of that class of a provider's client, which need not be installed."""
    kind = getattr(sys.modules.get(module), class_name, None)
    return kind is not None and isinstance(backend, kind)


def engine_of(backend: Any) -> str:
    """The engine of a user's backend or sampler. One that qfid does not know goes by its name."""
    if isinstance(backend, AerBackend):
        return aer.engine_name(backend.options.get("device"))
    if is_fake(backend):
        return aer.engine_name("CPU")
    if isinstance(backend, BasicSimulator | StatevectorSampler):
        return QISKIT
    return str(getattr(backend, "name", type(backend).__name__))


def truncates(simulator: AerSimulator) -> bool:
    """Whether its options let a matrix product state drop more than rounding error."""
    options = simulator.options
    return not (
        options.matrix_product_state_max_bond_dimension is None
        and options.matrix_product_state_truncation_threshold <= _AER_TRUNCATION
    )
