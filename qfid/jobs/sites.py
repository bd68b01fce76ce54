"""Where a request runs: on the backend that is given, or on those of its `Prepared` states."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import Any, Self

from qfid.backends.default import Default
from qfid.backends.device import Device
from qfid.backends.local import Local
from qfid.backends.opening import open_backend, own_seed
from qfid.backends.prepared import Prepared
from qfid.backends.protocol import Backend
from qfid.backends.settings import Settings, checked_seed
from qfid.backends.simulator import Simulator
from qfid.errors import InputError
from qfid.methods.request import Request
from qfid.states.apparatus import any_real, sites_of

Notify = Callable[[str], None]


@dataclass(frozen=True, kw_only=True)
class Sites:
    """The open backends of one run, and how they are to be used.

    Attributes:
        backends: By site. Two devices take two, and counts in hand take none.
        notify: Is given the preview before each submission.
    """

    backends: list[Backend]
    settings: Settings
    seed: int
    notify: Notify | None

    @classmethod
    def open(
        cls,
        request: Request,
        backend: Any,
        settings: Settings,
        *,
        seed: int | None,
        notify: Notify | None,
    ) -> Self:
        """Open `backend`, which is as the user gave it, or else those that the states name."""
        given = [backend]
        if any_real(request.rho, request.sigma):
            _check_for_real_states(backend, settings)
            settings = replace(settings, twirling=False, decoupling=False)
            given = _backends_of_states(request)
        if seed is None and given:
            seed = own_seed(given[0])
        seed = checked_seed(seed)
        qubits = request.forecast.resources.qubits
        backends = [open_backend(each, settings, seed=seed, qubits=qubits) for each in given]
        if backends:
            settings = backends[0].settings  # with the defaults that it has settled
        return cls(backends=backends, settings=settings, seed=seed, notify=notify)

    @property
    def simulator(self) -> Simulator | None:
        """qfid's own simulator, if that is the backend."""
        return next((each.simulator for each in self.backends if isinstance(each, Default)), None)

    @property
    def devices(self) -> list[Device]:
        """The backends that are given Qiskit circuits, and whose runs are kept on record."""
        return [each for each in self.backends if isinstance(each, Device)]

    @property
    def noisy(self) -> bool:
        return any(backend.noisy for backend in self.backends)

    @property
    def paid(self) -> bool:
        """Whether jobs are known to cost money."""
        return any(backend.paid for backend in self.backends)

    @property
    def free(self) -> bool:
        """Whether all is known to be simulated on this machine. A vendor's backend may not be."""
        noisy = [backend for backend in self.backends if backend.noisy]
        return all(isinstance(backend, Local) and backend.simulated for backend in noisy)


def _check_for_real_states(backend: Any, settings: Settings) -> None:
    if backend is not None:
        raise InputError(
            "a Prepared state runs on its own backend, and a Measured one on none; "
            "leave out backend (--backend)"
        )
    if settings.twirling or settings.decoupling:
        raise InputError("twirling and decoupling would change the state that is to be measured")
    if not settings.mitigation:
        raise InputError(
            "only readout is corrected here, and result.raw_fidelity is the value without that; "
            "leave out mitigation"
        )


def _backends_of_states(request: Request) -> list[Any]:
    """The backends of the `Prepared` states, by site, as the user gave them."""
    placed = zip(sites_of(request.rho, request.sigma), request.states, strict=True)
    by_site = {site: state.backend for site, state in placed if isinstance(state, Prepared)}
    return list(by_site.values())
