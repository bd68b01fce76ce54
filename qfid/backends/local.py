"""Backends and samplers that are waited for: their jobs cannot be found again later."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.providers import BackendV2
from qiskit.transpiler import Target

from qfid.backends import transpiling
from qfid.backends.device import Device
from qfid.backends.ibm import client
from qfid.backends.noise import models
from qfid.backends.protocol import Parcel, Save
from qfid.errors import BackendError


@dataclass(eq=False)
class Local(Device):
    """A backend or sampler in this process.

    Attributes:
        run_one: A circuit's result, given the shots and a seed.
        simulated: It simulates noise on this machine, which can take very long.
    """

    name: str
    own_target: Target | None
    run_one: Callable[[QuantumCircuit, int, int], Any]
    noisy: bool = True
    simulated: bool = False
    options: Any = None
    backend: BackendV2 | None = None

    @property
    def target(self) -> Target | None:
        return self.own_target

    def simulation_seconds(self, circuits: Sequence[QuantumCircuit], shots: int) -> float:
        if not self.simulated:
            return 0.0
        qubits = max(len(transpiling.qubits_used(each)) for each in circuits)
        return models.seconds(qubits, sum(each.size() for each in circuits), shots)

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        # Within one call a seeded sampler repeats its random numbers, so each circuit goes alone.
        for job, circuits, seeds in parcels:
            try:
                pairs = zip(circuits, seeds, strict=True)
                job.receive(
                    [client.counts_of(self.run_one(c, job.shots, seed)) for c, seed in pairs]
                )
            except QiskitError as error:
                raise BackendError(f"{self.name} failed: {error.message}") from error
            save()
