"""Backends and samplers that are waited for: their jobs cannot be found again later."""

import copy
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qfid.backends.device import Device
from qfid.backends.ibm import client
from qfid.backends.ibm.contact import without_secrets
from qfid.backends.noise import models
from qfid.backends.protocol import CircuitCounts, Parcel, Save
from qfid.errors import BackendError, RefusedError
from qfid.hardware.instructions import qubits_used
from qfid.statistics.counts import checked_counts, pooled, whole_counts

_SEED_OPTIONS = ("seed_simulator", "sampler_seed")  # Qiskit's name, and IonQ's


@dataclass(eq=False, kw_only=True)
class Local(Device):
    """A backend or sampler in this process.

    Attributes:
        run_one: Gives a circuit's counts, from the circuit, the shots and a seed.
        simulated: It simulates noise on this machine, which can take very long.
    """

    name: str
    own_target: Target | None
    run_one: Callable[[QuantumCircuit, int, int], CircuitCounts]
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
        qubits = max(len(qubits_used(circuit)) for circuit in circuits)
        gates = sum(circuit.size() for circuit in circuits)
        return models.forecast_seconds(qubits=qubits, gates=gates, shots=shots)

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        # Within one call a seeded sampler repeats its random numbers, so each circuit goes alone.
        for job, circuits, seeds in parcels:
            pairs = zip(circuits, seeds, strict=True)
            job.receive([self._run(circuit, job.shots, seed) for circuit, seed in pairs])
            save()

    def _run(self, circuit: QuantumCircuit, shots: int, seed: int) -> CircuitCounts:
        try:
            return self.run_one(circuit, shots, seed)
        except (RefusedError, BackendError):
            raise
        except Exception as error:  # a provider's client may raise anything
            reason = without_secrets(str(getattr(error, "message", error)))
            raise BackendError(f"{self.name} failed: {reason}") from error


def run_on_backend(
    backend: BackendV2,
    circuit: QuantumCircuit,
    shots: int,
    seed: int,
    *,
    run_options: Mapping[str, Any] | None = None,
) -> CircuitCounts:
    """One circuit's counts, as the backend itself reports them.

    Qiskit's `BackendSamplerV2` reads the list of single shots instead. It takes that for
    hexadecimal, and a missing one for zeros, which is wrong for other providers' backends.
    """
    options = {**(run_options or {}), "shots": shots}
    for name in _SEED_OPTIONS:
        if hasattr(backend.options, name):
            options[name] = seed
    result = backend.run(circuit, **options).result()
    if not result.success:
        raise BackendError(f"{backend.name} failed: {without_secrets(str(result.status))}")
    (reported,) = whole_counts([result.get_counts()])
    counts = checked_counts(reported, circuit.num_clbits)
    return CircuitCounts(counts=pooled([counts]), randomisations=[])


def run_on_sampler(
    sampler: BaseSamplerV2, circuit: QuantumCircuit, shots: int, seed: int
) -> CircuitCounts:
    """One circuit's counts from a V2 sampler, which is seeded if qfid knows how."""
    if isinstance(sampler, BackendSamplerV2):
        run_options = sampler.options.run_options
        return run_on_backend(sampler.backend, circuit, shots, seed, run_options=run_options)
    has_channels = not {"reset", "kraus"}.isdisjoint(circuit.count_ops())
    if isinstance(sampler, StatevectorSampler) and has_channels:
        raise RefusedError(
            "StatevectorSampler follows only one trajectory through resets and noise "
            "channels, which copies of these states need; use Aer"
        )
    if isinstance(sampler, StatevectorSampler | AerSampler):
        sampler = copy.copy(sampler)
        sampler._seed = seed  # neither has a public way to change it
    (result,) = sampler.run([circuit], shots=shots).result()
    return client.counts_of(result)
