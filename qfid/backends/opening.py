"""From whatever the user gives as `backend` to something that runs circuits."""

from dataclasses import replace
from functools import partial
from typing import Any

from qiskit.primitives import BackendSamplerV2, BaseSamplerV2, StatevectorSampler
from qiskit.providers import BackendV2
from qiskit.providers.basic_provider import BasicSimulator
from qiskit.transpiler import Target
from qiskit_aer import AerSimulator
from qiskit_aer.noise import NoiseModel
from qiskit_aer.primitives import SamplerV2 as AerSampler

from qfid.backends import names
from qfid.backends.default import Default
from qfid.backends.device import Device
from qfid.backends.engines import IBM_FAKE, engine_of, is_fake, is_from, is_local, truncates
from qfid.backends.ibm import booking, client
from qfid.backends.local import (
    Local,
    bases_on_backend,
    bases_on_sampler,
    run_on_backend,
    run_on_sampler,
)
from qfid.backends.noise import models, twirling
from qfid.backends.protocol import Backend
from qfid.backends.providers.hosted import Hosted
from qfid.backends.providers.provider import Provider
from qfid.backends.settings import Settings
from qfid.backends.simulator import aer
from qfid.errors import InputError
from qfid.hardware.ibm import fake_named

_TWIRLED_GATES = ["rz", "sx", "x", "cx", "reset", "measure"]
_NEEDS_IBM_CLIENT = "twirling and decoupling need an IBM device, a fake backend or Aer"


def open_backend(backend: Any, settings: Settings, *, seed: int = 0, qubits: int = 1) -> Backend:
    """The backend for None, a name, a `BackendV2` or a V2 sampler.

    `qubits` is how many are needed, which matters only for "least-busy".
    """
    if names.is_default(backend):
        return Default(backend or names.DEFAULT, settings, seed=seed)
    device: Device
    if booking.is_remote(backend):
        _refuse_aer_options(settings)
        device = booking.book(backend, settings, min_qubits=qubits)
    elif _is_hosted(backend):
        device = _open_hosted(backend, settings)
    else:
        device = _open_local(backend, settings)
        device.by_name = isinstance(backend, str) or client.is_a(backend, IBM_FAKE)
    return _with_settings(device, settings)


def reopen(address: dict[str, Any], given: Any, settings: Settings, *, movable: bool) -> Backend:
    """The backend of a job file: the one that is given, or else the one of that name.

    A `movable` run may leave a retired IBM device for another.
    """
    if isinstance(given, Backend):
        return given
    name = address["name"]
    settings = replace(settings, **address.get("settings", {}))
    if given is None:
        if not address["by_name"]:
            raise InputError(
                f"the job ran on {name}, which cannot be opened by name; "
                "pass it again, as qfid.collect(path, backend=...)"
            )
        given = name
    if booking.is_remote(given):
        remote = booking.rebook(address, given, settings, movable=movable)
        return _with_settings(remote, settings)
    backend = open_backend(given, settings)
    was_remote = "booking" in address
    if was_remote or backend.name != name or backend.noisy != address["noisy"]:
        raise InputError(f"the job ran on {name}, and must be finished there")
    return backend


def own_seed(backend: Any) -> int | None:
    """The seed that the user gave their sampler or simulator."""
    seed = None
    if isinstance(backend, StatevectorSampler | AerSampler):
        seed = backend.seed
    elif isinstance(backend, AerSimulator | BasicSimulator | BackendSamplerV2):
        seed = getattr(backend.options, "seed_simulator", None)
    elif client.is_a(backend, "Sampler"):
        seed = backend.options.simulator.seed_simulator
    return seed if isinstance(seed, int) else None


def _with_settings(device: Device, settings: Settings) -> Device:
    """The device, with the settings in which its own defaults are filled in for later rounds."""
    if device.options is not None:
        settings = replace(
            settings,
            twirling=bool(device.options.twirling.enable_gates),
            decoupling=device.options.dynamical_decoupling.enable,
        )
    device.settings = settings
    return device


def _is_hosted(given: Any) -> bool:
    """Whether it may be another provider's device, bare or in Qiskit's own sampler."""
    backend = given.backend if isinstance(given, BackendSamplerV2) else given
    return isinstance(backend, BackendV2) and not is_local(backend)


def _open_hosted(given: BackendV2 | BackendSamplerV2, settings: Settings) -> Hosted:
    _refuse_aer_options(settings)
    if settings.twirling or settings.decoupling:
        raise InputError(_NEEDS_IBM_CLIENT)
    if isinstance(given, BackendSamplerV2):
        return Hosted(_provider_of(given.backend, given.options.run_options or {}))
    return Hosted(_provider_of(given, {}))


def _provider_of(backend: BackendV2, run_options: dict[str, Any]) -> Provider:
    if is_from(backend, "qiskit_ionq.ionq_backend", "IonQBackend"):
        from qfid.backends.providers.ionq import IonQ

        return IonQ(backend, run_options)
    if is_from(backend, "qiskit_braket_provider", "BraketAwsBackend"):
        from qfid.backends.providers.braket import Braket

        return Braket(backend, run_options)
    return Provider(backend, run_options)


def _open_local(given: Any, settings: Settings) -> Local:
    """The backend for a simulator on this machine, or for a sampler."""
    backend = _backend_or_sampler(given)
    sampler_options = None
    if client.is_a(backend, "Sampler"):
        sampler_options = backend.options
        backend = backend.backend()

    if not is_fake(backend):
        _refuse_aer_options(settings)
    options = None
    needs_client = sampler_options is not None or settings.twirling or settings.decoupling
    if needs_client or client.is_a(backend, IBM_FAKE):
        options = client.sampler_options(sampler_options, settings.twirling, settings.decoupling)

    if is_fake(backend):
        # The client's local mode is slow, so it is skipped if it would change no circuit.
        run = partial(client.run_locally, options=options) if needs_client else run_on_backend
        simulator_for = models.on_own_qubits(backend, settings.for_aer())
        return Local(
            name=backend.name,
            engine=aer.engine_name(settings.device),
            own_target=backend.target,
            run_one=lambda circuit, shots, seed: run(simulator_for(circuit), circuit, shots, seed),
            simulator_for=simulator_for,
            asks_for_aer=bool(settings.for_aer()),
            simulated=True,
            options=options,
            backend=None if options is None else backend,
        )
    if needs_client:
        return _aer_through_client(backend, options)
    if isinstance(backend, BackendV2):
        return _of_backend(backend, named=isinstance(given, str))
    return _of_sampler(backend)


def _backend_or_sampler(given: Any) -> BackendV2 | BaseSamplerV2:
    if isinstance(given, BackendV2 | BaseSamplerV2):
        return given
    if isinstance(given, str):
        return names.aer_named(given) if names.is_aer_name(given) else fake_named(given)
    if isinstance(given, type):
        mistake = f"not a class; write {given.__name__}()"
    elif isinstance(given, NoiseModel):
        mistake = "not a NoiseModel; write AerSimulator(noise_model=model)"
    else:
        mistake = f"not a {type(given).__name__}"
    raise InputError(f"backend must be a name, a BackendV2 or a V2 sampler, {mistake}")


def _refuse_aer_options(settings: Settings) -> None:
    if settings.for_aer():
        raise InputError(
            "device and aer_options are for the backends qfid and aer, and for fake backends; "
            "set them on your own simulator"
        )


def _aer_through_client(backend: Any, options: Any) -> Local:
    """Aer in the local mode of IBM's client, which twirls and decouples as a device would."""
    if not isinstance(backend, AerSimulator):
        raise InputError(_NEEDS_IBM_CLIENT)
    twirled = twirling.is_on(options)
    # Local mode rounds the angles of twirled circuits.
    noisy = twirled or bool(options.simulator.layer_noise_model) or not _is_exact(backend)
    target = backend.target
    if twirled and "u" in target:  # the client twirls that gate into another
        target = Target.from_configuration(_TWIRLED_GATES, target.num_qubits, backend.coupling_map)
    return Local(
        name=backend.name,
        engine=engine_of(backend),
        own_target=target,
        run_one=partial(client.run_locally, backend, options=options),
        simulator_for=lambda _: backend,
        noisy=noisy,
        simulated=noisy,
        options=options,
        backend=backend,
    )


def _of_backend(backend: BackendV2, *, named: bool) -> Local:
    """The backend for a local simulator. Only Aer can be `named`."""
    noisy = not _is_exact(backend)
    return Local(
        name=backend.name,
        engine=engine_of(backend),
        own_target=backend.target,
        run_one=partial(run_on_backend, backend),
        run_bases=partial(bases_on_backend, backend),
        simulator_for=(lambda _: backend) if isinstance(backend, AerSimulator) else None,
        asks_for_aer=named,
        noisy=noisy,
        simulated=noisy and isinstance(backend, AerSimulator),
    )


def _of_sampler(sampler: BaseSamplerV2) -> Local:
    run_one = partial(run_on_sampler, sampler)
    run_bases = partial(bases_on_sampler, sampler)
    backend = sampler._backend if isinstance(sampler, AerSampler) else booking.backend_of(sampler)
    if not isinstance(backend, BackendV2):
        noisy = type(sampler) is not StatevectorSampler
        return Local(
            name=type(sampler).__name__,
            engine=engine_of(sampler),
            own_target=None,
            run_one=run_one,
            run_bases=run_bases,
            noisy=noisy,
        )

    adds_no_noise = type(sampler) in (AerSampler, BackendSamplerV2)
    is_plain = adds_no_noise and not sampler.options.run_options
    is_plain_aer = is_plain and isinstance(backend, AerSimulator)
    exact = is_plain and _is_exact(backend)
    return Local(
        name=backend.name,
        engine=engine_of(backend),
        own_target=backend.target,
        run_one=run_one,
        run_bases=run_bases,
        simulator_for=(lambda _: backend) if is_plain_aer else None,
        noisy=not exact,
        simulated=not exact and hasattr(backend.options, "seed_simulator"),
    )


def _is_exact(backend: BackendV2) -> bool:
    """Whether it is known to simulate with no noise and no approximation."""
    if type(backend) is not AerSimulator:
        return type(backend) is BasicSimulator
    options = backend.options
    return (
        (options.noise_model is None or options.noise_model.is_ideal())
        and options.method != "extended_stabilizer"
        and not truncates(backend)
    )
