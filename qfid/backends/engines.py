"""The engine of a backend, which is what really applies the gates.

Each job notes it under "engines" in the descriptions of its circuits, so a job file keeps it.
"""

from typing import Any

from qiskit.primitives import StatevectorSampler
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit_aer.backends.aerbackend import AerBackend

from qfid.backends.ibm import client
from qfid.backends.simulator import aer

QISKIT = "qiskit"
HARDWARE = "hardware"

IBM_FAKE = "fake_provider.fake_backend.FakeBackendV2"


def is_fake(backend: Any) -> bool:
    """Whether it is a model of a device, which Aer simulates."""
    return client.is_a(backend, IBM_FAKE) or type(backend) is GenericBackendV2


def engine_of(backend: Any) -> str:
    """The engine of a user's backend or sampler. One that qfid does not know goes by its name."""
    if isinstance(backend, AerBackend):
        return aer.engine_name(backend.options.get("device"))
    if is_fake(backend):
        return aer.engine_name("CPU")
    if isinstance(backend, BasicSimulator | StatevectorSampler):
        return QISKIT
    return str(getattr(backend, "name", type(backend).__name__))
