"""Where a plan runs: on the backend that is given, or on those of its `Prepared` states."""

from dataclasses import replace
from typing import Any

from qfid.backends.prepared import Prepared
from qfid.backends.settings import Settings
from qfid.errors import InputError
from qfid.states import State
from qfid.states.apparatus import any_real, sites_of


def sites(rho: State, sigma: State, backend: Any, settings: Settings) -> tuple[list[Any], Settings]:
    """The backends by site, as the user gave them, and the settings that they need."""
    if not any_real(rho, sigma):
        return [backend], settings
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
    placed = zip(sites_of(rho, sigma), (rho, sigma), strict=True)
    own = {site: state.backend for site, state in placed if isinstance(state, Prepared)}
    return list(own.values()) or [None], replace(settings, twirling=False, decoupling=False)
