"""Simulators on this machine, and samplers: their jobs cannot be found again later."""

import copy
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.transpiler import Target
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qfid.backends.device import Device
from qfid.backends.ibm import client
from qfid.backends.ibm.contact import without_secrets
from qfid.backends.noise import models, sampling
from qfid.backends.protocol import CircuitCounts, Parcel, Save
from qfid.backends.simulator import vector
from qfid.backends.templates import Pub, Sendable, pubs_of
from qfid.errors import BackendError, RefusedError
from qfid.hardware.dynamic import final_measurements
from qfid.hardware.instructions import qubits_used
from qfid.statistics.counts import Counts, checked_counts, pooled, whole_counts

_SEED_OPTIONS = ("seed_simulator", "sampler_seed")  # Qiskit's name, and IonQ's
_MAX_SEED = 2**31
CIRCUITS_PER_CALL = 300  # for a backend that names no limit

_TOO_MANY_FOR_AER = "Aer would not finish so many bases in time, so qfid's own engine sampled them"

RunOne = Callable[[QuantumCircuit, int, int], CircuitCounts]


@dataclass(eq=False, kw_only=True)
class Local(Device):
    """A backend or sampler in this process.

    Attributes:
        engine: What applies the gates, unless qfid samples many bases itself.
        asks_for_aer: The user has named Aer, which then samples bases too, if it can in time.
        run_one: Gives a circuit's counts, from the circuit, the shots and a seed.
        run_bases: Gives the counts of each basis of a pub, likewise.
        simulator_for: If Aer runs its circuits, this takes the place of `run_bases`.
        simulated: It simulates noise on this machine, which can take very long.
    """

    name: str
    engine: str
    own_target: Target | None
    run_one: RunOne
    run_bases: Callable[[Pub, int, int], list[Counts]] | None = None
    simulator_for: models.SimulatorFor | None = None
    asks_for_aer: bool = False
    noisy: bool = True
    simulated: bool = False
    options: Any = None
    backend: BackendV2 | None = None

    @property
    def target(self) -> Target | None:
        return self.own_target

    def simulation_seconds(self, circuits: Sequence[Sendable], shots: int) -> float:
        if not self.simulated:
            return 0.0
        return sum(self._pub_seconds(pub, shots) for pub in pubs_of(circuits))

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        # Within one call a seeded sampler repeats its random numbers, so each pub goes alone.
        for job, circuits, seed_at in parcels:
            received = []
            engines = set()
            for pub in pubs_of(circuits):
                with self._reporting_failures():
                    engine = self._engine_for(pub, job.shots)
                    received += self._run(pub, job.shots, seed_at(pub.start), engine=engine)
                engines.add(engine)
            note: dict[str, Any] = {"engines": sorted(engines)}
            if self.asks_for_aer and vector.ENGINE_NAME in engines:
                note["notices"] = [_TOO_MANY_FOR_AER]
            job.descriptions = [_with_note(each, note) for each in job.descriptions]
            job.receive(received)
            save()

    def _engine_for(self, pub: Pub, shots: int) -> str:
        if not (pub.bound and self.simulator_for):
            return self.engine
        on_aer = sampling.runs_on_aer(
            self.simulator_for(pub.circuit),
            pub.circuit,
            bases=pub.size,
            shots=shots,
            patience=self.settings.time_limit if self.asks_for_aer else 0,
        )
        return self.engine if on_aer else vector.ENGINE_NAME

    def _pub_seconds(self, pub: Pub, shots: int) -> float:
        circuit = pub.circuit
        if pub.bound and self.simulator_for:
            simulator = self.simulator_for(circuit)
            return sampling.forecast_seconds(simulator, circuit, bases=pub.size, shots=shots)
        qubits = len(qubits_used(circuit))
        return pub.size * models.forecast_seconds(qubits=qubits, gates=circuit.size(), shots=shots)

    def _run(self, pub: Pub, shots: int, seed: int, *, engine: str) -> list[CircuitCounts]:
        if not pub.bound:
            return [self.run_one(pub.circuit, shots, seed)]
        if self.simulator_for:
            simulator = self.simulator_for(pub.circuit)
            values = pub.values()
            counts = sampling.sample_bases(
                simulator,
                pub.circuit,
                values,
                shots=shots,
                seed=seed,
                on_aer=engine != vector.ENGINE_NAME,
            )
        else:
            assert self.run_bases is not None
            counts = self.run_bases(pub, shots, seed)
        return [CircuitCounts(counts=own, randomisations=[]) for own in counts]

    @contextmanager
    def _reporting_failures(self) -> Iterator[None]:
        try:
            yield
        except (RefusedError, BackendError):
            raise
        except Exception as error:  # a provider's client may raise anything
            reason = without_secrets(str(getattr(error, "message", error)))
            raise BackendError(f"{self.name} failed: {reason}") from error


def _with_note(description: dict[str, Any], note: dict[str, Any]) -> dict[str, Any]:
    """A circuit's description with what its job showed. Its own notices are kept."""
    noted = description | note
    if "notices" in note:
        noted["notices"] = [*description.get("notices", ()), *note["notices"]]
    return noted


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
    options |= dict.fromkeys(seed_options(backend), seed)
    (counts,) = _counts_from(backend, [circuit], options)
    return CircuitCounts(counts=counts, randomisations=[])


def bases_on_backend(
    backend: BackendV2,
    pub: Pub,
    shots: int,
    seed: int,
    *,
    run_options: Mapping[str, Any] | None = None,
) -> list[Counts]:
    """The counts in each basis. A backend that takes a seed may use it anew for each circuit."""
    if seed_options(backend):
        run_one = partial(run_on_backend, backend, run_options=run_options)
        return _one_by_one(run_one, pub, shots, seed)
    options = {**(run_options or {}), "shots": shots}
    circuits = pub.circuits()
    counts = []
    while batch := list(islice(circuits, backend.max_circuits or CIRCUITS_PER_CALL)):
        counts += _counts_from(backend, batch, options)
    return counts


def run_on_sampler(
    sampler: BaseSamplerV2, circuit: QuantumCircuit, shots: int, seed: int
) -> CircuitCounts:
    """One circuit's counts from a V2 sampler, which is seeded if qfid knows how."""
    if isinstance(sampler, BackendSamplerV2):
        run_options = sampler.options.run_options
        return run_on_backend(sampler.backend, circuit, shots, seed, run_options=run_options)
    (counts,) = _sampled(sampler, Pub(circuit, start=0), shots, seed)
    return counts


def bases_on_sampler(sampler: BaseSamplerV2, pub: Pub, shots: int, seed: int) -> list[Counts]:
    """The counts in each basis from a V2 sampler, in one call if their shots stay independent."""
    if isinstance(sampler, BackendSamplerV2):
        run_options = sampler.options.run_options
        return bases_on_backend(sampler.backend, pub, shots, seed, run_options=run_options)
    if isinstance(sampler, AerSampler):
        return _one_by_one(partial(run_on_sampler, sampler), pub, shots, seed)
    # Unlike a number, a generator goes on from one basis to the next.
    return [each.counts for each in _sampled(sampler, pub, shots, np.random.default_rng(seed))]


def seed_options(backend: BackendV2) -> list[str]:
    """The names of the options by which the backend takes a seed."""
    return [name for name in _SEED_OPTIONS if hasattr(backend.options, name)]


def _one_by_one(run_one: RunOne, pub: Pub, shots: int, seed: int) -> list[Counts]:
    """The counts in each basis, from a call and a seed of its own."""
    seeds = np.random.default_rng(seed).integers(1, _MAX_SEED, size=pub.size).tolist()
    pairs = zip(pub.circuits(), seeds, strict=True)
    return [run_one(circuit, shots, own_seed).counts for circuit, own_seed in pairs]


def _counts_from(
    backend: BackendV2, circuits: list[QuantumCircuit], options: Mapping[str, Any]
) -> list[Counts]:
    """The counts of circuits with equally many bits, from one call of the backend."""
    alone = len(circuits) == 1
    result = backend.run(circuits[0] if alone else circuits, **options).result()
    if not result.success:
        raise BackendError(f"{backend.name} failed: {without_secrets(str(result.status))}")
    reported = whole_counts([result.get_counts()] if alone else result.get_counts())
    if len(reported) != len(circuits):
        raise BackendError(f"{backend.name} answered {len(reported)} of {len(circuits)} circuits")
    return [pooled([checked_counts(own, circuits[0].num_clbits)]) for own in reported]


def _measures_early(circuit: QuantumCircuit) -> bool:
    return sum(bool(step.clbits) for step in circuit.data) > len(final_measurements(circuit))


def _sampled(
    sampler: BaseSamplerV2, pub: Pub, shots: int, seed: int | np.random.Generator
) -> list[CircuitCounts]:
    has_channels = not {"reset", "kraus"}.isdisjoint(pub.circuit.count_ops())
    if isinstance(sampler, StatevectorSampler) and has_channels:
        raise RefusedError(
            "StatevectorSampler follows only one trajectory through resets and noise "
            "channels, which copies of these states need; use Aer"
        )
    if isinstance(sampler, StatevectorSampler) and _measures_early(pub.circuit):
        raise RefusedError("StatevectorSampler cannot measure in mid-circuit; use Aer")
    if isinstance(sampler, StatevectorSampler | AerSampler):
        sampler = copy.copy(sampler)
        sampler._seed = seed  # neither has a public way to change it
    (result,) = sampler.run(client.sampler_pubs([pub]), shots=shots).result()
    return client.counts_of(result)
