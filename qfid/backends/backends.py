"""From whatever the user gives as `backend` to something that runs circuits."""

import copy
import sys
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.exceptions import QiskitError
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qfid.backends import ibm, models
from qfid.backends.settings import Settings
from qfid.errors import BackendError, InputError, RefusedError
from qfid.gates.experiment import Counts

_FAKE = "fake_provider.fake_backend.FakeBackendV2"


@dataclass(frozen=True)
class Local:
    """A backend or sampler that is waited for: its jobs cannot be found again later.

    Attributes:
        target: What circuits must be lowered to. None if any standard gate will do.
        noisy: False only if it is known to be exact.
        run_one: A circuit's result, given the shots and a seed.
        simulated: It simulates noise on this machine, which can take very long.
        options: Those of IBM's sampler, if that is used.
    """

    name: str
    target: Target | None
    noisy: bool
    run_one: Callable[[QuantumCircuit, int, int], Any]
    simulated: bool = False
    options: Any = None

    def sample(
        self, circuits: Sequence[QuantumCircuit], shots: int, seed: Sequence[int]
    ) -> list[Counts]:
        # Within one call a seeded sampler repeats its random numbers, so each circuit has its own.
        seeds = np.random.SeedSequence(seed).generate_state(len(circuits)) // 2 + 1
        try:
            return [
                ibm.counts_of(self.run_one(circuit, shots, int(own)))
                for circuit, own in zip(circuits, seeds, strict=True)
            ]
        except QiskitError as error:
            raise BackendError(f"{self.name} failed: {error.message}") from error


Device = Local | ibm.Remote


def is_default(backend: Any) -> bool:
    return backend is None or (isinstance(backend, str) and backend == "aer")


def has_name(backend: Any) -> bool:
    """Whether another process can open the same backend from its name."""
    return isinstance(backend, str) or _is_ibm(backend, _FAKE)


def own_seed(backend: Any) -> int | None:
    """The seed that the user gave their sampler or simulator."""
    seed = None
    if isinstance(backend, StatevectorSampler | AerSampler):
        seed = backend.seed
    elif isinstance(backend, AerSimulator | BasicSimulator | BackendSamplerV2):
        seed = backend.options.seed_simulator
    elif _is_ibm(backend, "Sampler"):
        seed = backend.options.simulator.seed_simulator
    return seed if isinstance(seed, int) else None


def open_device(backend: Any, settings: Settings, min_qubits: int = 1) -> Device:
    """`backend` is a name other than "aer", a `BackendV2` or a V2 sampler."""
    aer_options = settings.for_aer()
    if isinstance(backend, str):
        backend = ibm.backend_named(backend, min_qubits)
    if not isinstance(backend, BackendV2 | BaseSamplerV2):
        raise InputError(
            f"backend must be a name, a BackendV2 or a V2 sampler, not a {type(backend).__name__}"
        )
    given = mode = None
    if _is_ibm(backend, "Sampler"):
        backend, given, mode = backend.backend(), backend.options, backend.mode
    fake = _is_ibm(backend, _FAKE) or type(backend) is GenericBackendV2
    if aer_options and not fake:
        raise InputError(
            "device and aer_options are for the default backend and fake backends; "
            "set them on your own simulator"
        )
    wishes = (settings.twirling, settings.decoupling)
    if _is_ibm(backend, "IBMBackend"):
        defaults = [True if wish is None and given is None else wish for wish in wishes]
        return ibm.Remote(backend, ibm.sampler_options(given, *defaults), mode)
    if given is not None or any(wishes) or _is_ibm(backend, _FAKE):
        if not fake and not isinstance(backend, AerSimulator):
            raise InputError("twirling and decoupling need an IBM device, a fake backend or Aer")
        return _through_client(backend, ibm.sampler_options(given, *wishes), aer_options)
    if fake:
        run = models.cached(backend, aer_options, _run_backend)
        return Local(backend.name, backend.target, True, run, simulated=True)
    return _of_backend(backend) if isinstance(backend, BackendV2) else _of_sampler(backend)


def _through_client(backend: BackendV2, options: Any, aer_options: dict[str, Any]) -> Local:
    def run(simulator: BackendV2, *job: Any) -> Any:
        return ibm.sample_locally(simulator, options, *job)

    if not isinstance(backend, AerSimulator):
        run_one = models.cached(backend, aer_options, run)
        return Local(backend.name, backend.target, True, run_one, True, options)
    # Local mode rounds the angles of twirled circuits.
    altered = options.simulator.layer_noise_model or options.twirling.enable_gates
    noisy = bool(altered or options.twirling.enable_measure) or not _is_exact(backend)
    return Local(backend.name, backend.target, noisy, partial(run, backend), noisy, options)


def _of_backend(backend: BackendV2) -> Local:
    noisy, aer = not _is_exact(backend), isinstance(backend, AerSimulator)
    return Local(backend.name, backend.target, noisy, partial(_run_backend, backend), noisy and aer)


def _of_sampler(sampler: BaseSamplerV2) -> Local:
    def run(circuit: QuantumCircuit, shots: int, seed: int) -> Any:
        seeded = sampler
        if isinstance(sampler, StatevectorSampler | AerSampler):
            seeded = copy.copy(sampler)
            seeded._seed = seed  # neither has a public way to change it
        elif isinstance(sampler, BackendSamplerV2) and _takes_seed(sampler.backend):
            seeded = copy.copy(sampler)
            seeded._options = replace(sampler.options, seed_simulator=seed)
        if isinstance(sampler, StatevectorSampler) and {"reset", "kraus"} & {*circuit.count_ops()}:
            raise RefusedError(
                "StatevectorSampler follows only one trajectory through resets and noise "
                "channels, which copies of these states need; use Aer"
            )
        return seeded.run([circuit], shots=shots).result()[0]

    backend = getattr(sampler, "_backend" if isinstance(sampler, AerSampler) else "backend", None)
    backend = backend() if callable(backend) else backend
    if not isinstance(backend, BackendV2):
        return Local(type(sampler).__name__, None, type(sampler) is not StatevectorSampler, run)
    known = type(sampler) in (AerSampler, BackendSamplerV2)
    noisy = not (known and _is_exact(backend) and not sampler.options.run_options)
    return Local(backend.name, backend.target, noisy, run, noisy and _takes_seed(backend))


def _run_backend(backend: BackendV2, circuit: QuantumCircuit, shots: int, seed: int) -> Any:
    options = {"seed_simulator": seed} if _takes_seed(backend) else {}
    return (
        BackendSamplerV2(backend=backend, options=options).run([circuit], shots=shots).result()[0]
    )


def _takes_seed(backend: BackendV2) -> bool:
    return hasattr(backend.options, "seed_simulator")


def _is_exact(backend: BackendV2) -> bool:
    if type(backend) is not AerSimulator:
        return type(backend) is BasicSimulator
    options = backend.options
    return (
        (options.noise_model is None or options.noise_model.is_ideal())
        and options.method != "extended_stabilizer"
        and options.matrix_product_state_max_bond_dimension is None
        and options.matrix_product_state_truncation_threshold <= 1e-16
    )


def _is_ibm(value: Any, path: str) -> bool:
    """Whether it is of that class of IBM's client. If so, the client is imported already."""
    if "qiskit_ibm_runtime" not in sys.modules or sys.modules["qiskit_ibm_runtime"] is None:
        return False
    module, dot, name = path.rpartition(".")
    return isinstance(value, getattr(ibm.client(dot + module), name))
