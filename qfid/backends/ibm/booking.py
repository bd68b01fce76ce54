"""From a user's IBM backend, or a job file's address, to the device that qfid sends to."""

from dataclasses import replace
from typing import Any

from qiskit.primitives import BaseSamplerV2

from qfid.backends.ibm import client
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.remote import Booking, Remote
from qfid.backends.settings import Settings
from qfid.errors import InputError

_SAMPLERS = ("Sampler", "server_side.sampler.SamplerV2")

GATE_BY_GATE = "aer_simulator"
"""The name of Aer itself, with no noise and none of the default backend's shortcuts."""


def is_remote(given: Any) -> bool:
    """Whether it reaches a device: as its name, its backend, a sampler on it, or a booking."""
    if isinstance(given, str):
        return given not in ("aer", GATE_BY_GATE) and not given.lower().startswith("fake")
    if isinstance(given, BaseSamplerV2):
        given = getattr(given, "backend", None)
        given = given() if callable(given) else given
    return isinstance(given, Booking) or client.is_a(given, "IBMBackend")


def book(given: Any, settings: Settings, min_qubits: int = 1) -> Remote:
    """Twirling and decoupling are on by default, unless the user's sampler has its own say."""
    if isinstance(given, Booking):
        return Remote(given, Account())
    backend, options, mode = given, None, None
    if isinstance(given, str):
        backend = Account().backend(given, min_qubits)
    elif any(client.is_a(given, each) for each in _SAMPLERS):
        backend, options, mode = given.backend(), given.options, given.mode
    elif not client.is_a(given, "IBMBackend"):
        raise InputError(
            f"qfid cannot keep track of the paid jobs of a {type(given).__name__}; "
            "pass its IBM backend, or the client's own Sampler"
        )
    booking = Booking(
        name=str(backend.name),
        instance=backend._instance,
        options=_options(options, settings),
        session=mode and mode.session_id,
        fractional=backend.options.use_fractional_gates is not False,
        calibration=backend.calibration_id,
    )
    return Remote(booking, Account() if isinstance(given, str) else Account.of(backend))


def rebook(address: dict[str, Any], given: Any, settings: Settings, *, movable: bool) -> Remote:
    """On the job file's terms. `given` only names the account, and a retired device's successor."""
    fresh = None if isinstance(given, str) else book(given, settings)
    account, name = (fresh.account, fresh.name) if fresh else (Account(), given)
    if name != address["name"] and not (movable and "booking" in address):
        raise InputError(f"the job ran on {address['name']}, and must be finished there")
    if "booking" in address:
        remote = Remote(Booking(**address["booking"]), account)
        return remote if name == remote.name else remote.moved_to(name)
    # A version-1 file names no instance, so that of its first job is taken.
    strays = address.get("strays", [])
    if not (found := account.search(strays)):
        return Remote(replace((fresh or book(name, settings)).booking, strays=strays), account)
    options = fresh.booking.options if fresh else _options(None, settings)
    return Remote(Booking(name=name, instance=found[0], options=options, strays=strays), account)


def portable(given: Any, settings: Settings) -> Any:
    """The backend in a form that can be pickled. The other process uses its own saved account."""
    return (
        book(given, settings).booking if is_remote(given) and not isinstance(given, str) else given
    )


def _options(given: Any, settings: Settings) -> dict[str, Any]:
    wishes = (settings.twirling, settings.decoupling)
    twirl, decouple = (True if wish is None and given is None else wish for wish in wishes)
    return client.plain_options(client.sampler_options(given, twirl, decouple))
