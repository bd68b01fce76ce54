"""From a user's IBM backend, or a job file's address, to the device that qfid sends to."""

from dataclasses import replace
from typing import Any

from qiskit.primitives import BaseSamplerV2

from qfid.backends import names
from qfid.backends.ibm import client
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.remote import Booking, Remote
from qfid.backends.settings import Settings
from qfid.errors import InputError
from qfid.hardware.ibm import is_fake_name

GATE_BY_GATE = "aer_simulator"
"""The name of Aer itself, with no noise and none of the default backend's shortcuts."""

_SAMPLERS = ("Sampler", "server_side.sampler.SamplerV2")


def is_remote(given: Any) -> bool:
    """Whether it reaches an IBM device: as its name, its backend, a sampler on it, or a booking."""
    if isinstance(given, str):
        is_simulator = names.is_default(given) or names.is_aer_name(given) or is_fake_name(given)
        return not is_simulator
    if isinstance(given, BaseSamplerV2):
        given = backend_of(given)
    return isinstance(given, Booking) or client.is_a(given, "IBMBackend")


def backend_of(sampler: BaseSamplerV2) -> Any:
    """The sampler's backend, or None. Some samplers have it as a method, and some as a property."""
    backend = getattr(sampler, "backend", None)
    return backend() if callable(backend) else backend


def book(given: Any, settings: Settings, *, min_qubits: int = 1) -> Remote:
    """The device that `given` reaches, on the user's terms."""
    if isinstance(given, Booking):
        return Remote(given, Account())
    if isinstance(given, str):
        account = Account()
        backend = account.backend(given, min_qubits=min_qubits)
        return Remote(_booking(backend, _options(None, settings)), account)
    if client.is_a(given, "IBMBackend"):
        return Remote(_booking(given, _options(None, settings)), Account.of(given))
    if any(client.is_a(given, sampler) for sampler in _SAMPLERS):
        backend = given.backend()
        session = None if given.mode is None else given.mode.session_id
        booking = _booking(backend, _options(given.options, settings), session=session)
        return Remote(booking, Account.of(backend))
    raise InputError(
        f"qfid cannot keep track of the paid jobs of a {type(given).__name__}; "
        "pass its IBM backend, or the client's own Sampler"
    )


def rebook(address: dict[str, Any], given: Any, settings: Settings, *, movable: bool) -> Remote:
    """The device of a job file, on that file's terms.

    `given` only names the account, and for a `movable` run a retired device's successor.
    """
    if isinstance(given, str):
        booked = None
        account = Account()
        name = given
    else:
        booked = book(given, settings)
        account = booked.account
        name = booked.name
    has_booking = "booking" in address
    if name != address["name"] and not (movable and has_booking):
        raise InputError(f"the job ran on {address['name']}, and must be finished there")
    if has_booking:
        remote = Remote(Booking(**address["booking"]), account)
        return remote if name == remote.name else remote.moved_to(name)

    # A version-1 file names no instance, so that of its first job is taken.
    strays = address.get("strays", [])
    found = account.search(strays)
    if found is None:
        booked = booked or book(name, settings)
        return Remote(replace(booked.booking, strays=strays), account)
    options = booked.booking.options if booked else _options(None, settings)
    booking = Booking(name=name, instance=found.instance, options=options, strays=strays)
    return Remote(booking, account)


def portable(given: Any, settings: Settings) -> Any:
    """The backend in a form that can be pickled. The other process uses its own saved account."""
    if isinstance(given, str) or not is_remote(given):
        return given
    return book(given, settings).booking


def _booking(backend: Any, options: dict[str, Any], *, session: str | None = None) -> Booking:
    return Booking(
        name=str(backend.name),
        instance=backend._instance,
        options=options,
        session=session,
        fractional=backend.options.use_fractional_gates,
        calibration=backend.calibration_id,
    )


def _options(given: Any, settings: Settings) -> dict[str, Any]:
    """The sampler's options, as plain data.

    Twirling and decoupling are on by default, unless the user's sampler has its own say.
    """
    twirl = settings.twirling
    decouple = settings.decoupling
    if given is None:
        twirl = twirl is not False
        decouple = decouple is not False
    return client.plain_options(client.sampler_options(given, twirl, decouple))
