"""From whatever the user gives as `backend` to something that runs circuits."""

import copy
from dataclasses import replace
from functools import partial
from typing import Any

from qiskit import QuantumCircuit
from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.providers.fake_provider import GenericBackendV2
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qfid.backends.default import Default
from qfid.backends.device import Device
from qfid.backends.ibm import booking, client
from qfid.backends.local import Local
from qfid.backends.noise import models, twirling
from qfid.backends.protocol import Backend
from qfid.backends.settings import Settings
from qfid.errors import InputError, RefusedError

_FAKE = "fake_provider.fake_backend.FakeBackendV2"
_TWIRLED_GATES = ["rz", "sx", "x", "cx", "reset", "measure"]


def is_default(backend: Any) -> bool:
    return backend is None or (isinstance(backend, str) and backend == "aer")


def open_backend(
    backend: Any, settings: Settings, *, seed: int = 0, qubits: int = 1, progress: bool = False
) -> Backend:
    """`backend` is None, a name, a `BackendV2` or a V2 sampler. `qubits` is how many are needed."""
    if is_default(backend):
        return Default(settings, seed, progress=progress)
    device = _open_device(backend, settings, qubits)
    device.by_name = device.paid or isinstance(backend, str) or client.is_a(backend, _FAKE)
    return _with_settings(device, settings)


def reopen(address: dict[str, Any], given: Any, settings: Settings, *, movable: bool) -> Backend:
    """The backend of a job file: the one that is given, or else the one of that name.

    A `movable` run may leave a retired IBM device for another.
    """
    if isinstance(given, Backend):
        return given
    name, settings = address["name"], replace(settings, **address.get("settings", {}))
    if given is None and not address["by_name"]:
        raise InputError(
            f"the job ran on {name}, which cannot be opened by name; "
            "pass it again, as qfid.collect(path, backend=...)"
        )
    given = name if given is None else given
    if booking.is_remote(given):
        return _with_settings(booking.rebook(address, given, settings, movable=movable), settings)
    backend = open_backend(given, settings)
    if (backend.name, backend.noisy) != (name, address["noisy"]) or "booking" in address:
        raise InputError(f"the job ran on {name}, and must be finished there")
    return backend


def own_seed(backend: Any) -> int | None:
    """The seed that the user gave their sampler or simulator."""
    seed = None
    if isinstance(backend, StatevectorSampler | AerSampler):
        seed = backend.seed
    elif isinstance(backend, AerSimulator | BasicSimulator | BackendSamplerV2):
        seed = backend.options.seed_simulator
    elif client.is_a(backend, "Sampler"):
        seed = backend.options.simulator.seed_simulator
    return seed if isinstance(seed, int) else None


def _with_settings(device: Device, settings: Settings) -> Device:
    device.settings = settings
    if device.options is not None:  # record the defaults too, so that later rounds keep them
        twirled = bool(device.options.twirling.enable_gates)
        decoupled = device.options.dynamical_decoupling.enable
        device.settings = replace(settings, twirling=twirled, decoupling=decoupled)
    return device


def _not(backend: Any) -> str:
    if isinstance(backend, type):
        return f"not a class; write {backend.__name__}()"
    hint = "; write AerSimulator(noise_model=model)" * isinstance(backend, NoiseModel)
    return f"not a {type(backend).__name__}{hint}"


def _open_device(backend: Any, settings: Settings, min_qubits: int) -> Device:
    aer_options, remote, given = settings.for_aer(), booking.is_remote(backend), None
    if not remote and isinstance(backend, str):
        backend = AerSimulator() if backend == booking.GATE_BY_GATE else client.fake_named(backend)
    if not remote and not isinstance(backend, BackendV2 | BaseSamplerV2):
        raise InputError(f"backend must be a name, a BackendV2 or a V2 sampler, {_not(backend)}")
    if not remote and client.is_a(backend, "Sampler"):
        backend, given = backend.backend(), backend.options
    fake = client.is_a(backend, _FAKE) or type(backend) is GenericBackendV2
    if aer_options and not fake:
        raise InputError(
            "device and aer_options are for the default backend and fake backends; "
            "set them on your own simulator"
        )
    if remote:
        return booking.book(backend, settings, min_qubits)
    wishes = (settings.twirling, settings.decoupling)
    if given is not None or any(wishes) or client.is_a(backend, _FAKE):
        if not fake and not isinstance(backend, AerSimulator):
            raise InputError("twirling and decoupling need an IBM device, a fake backend or Aer")
        options = client.sampler_options(given, *wishes)
        return _through_client(
            backend, options, aer_options, bare=given is None and not any(wishes)
        )
    if fake:
        run = models.cached(backend, aer_options, _run_backend)
        return Local(backend.name, backend.target, run, simulated=True)
    return _of_backend(backend) if isinstance(backend, BackendV2) else _of_sampler(backend)


def _through_client(
    backend: BackendV2, options: Any, aer_options: dict[str, Any], *, bare: bool
) -> Local:
    """With `bare`, the client would send circuits unchanged, so its slow local mode is skipped."""

    def run(simulator: BackendV2, *job: Any) -> Any:
        return (
            _run_backend(simulator, *job)
            if bare
            else client.sample_locally(simulator, options, *job)
        )

    if not isinstance(backend, AerSimulator):
        run_one = models.cached(backend, aer_options, run)
        return Local(
            backend.name, backend.target, run_one, simulated=True, options=options, backend=backend
        )
    # Local mode rounds the angles of twirled circuits.
    altered = options.simulator.layer_noise_model or options.twirling.enable_gates
    noisy = bool(altered or options.twirling.enable_measure) or not _is_exact(backend)
    target = backend.target
    if twirling.is_on(options) and "u" in target:  # the client twirls that gate into another
        target = Target.from_configuration(_TWIRLED_GATES, target.num_qubits, backend.coupling_map)
    return Local(backend.name, target, partial(run, backend), noisy, noisy, options, backend)


def _of_backend(backend: BackendV2) -> Local:
    noisy, aer = not _is_exact(backend), isinstance(backend, AerSimulator)
    return Local(backend.name, backend.target, partial(_run_backend, backend), noisy, noisy and aer)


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
        return Local(type(sampler).__name__, None, run, type(sampler) is not StatevectorSampler)
    known = type(sampler) in (AerSampler, BackendSamplerV2)
    noisy = not (known and _is_exact(backend) and not sampler.options.run_options)
    return Local(backend.name, backend.target, run, noisy, noisy and _takes_seed(backend))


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
