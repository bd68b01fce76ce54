"""The algorithms. Each turns two states and the options into a `Design`, and runs nothing."""

from dataclasses import replace
from typing import Any, Protocol

from qfid.errors import InputError
from qfid.methods import (
    block_encoding,
    measurement,
    overlap,
    phase_estimator,
    spectral,
    stored_circuit,
    uhlmann,
)
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.methods.single_circuit import SingleTest
from qfid.states import State
from qfid.states.apparatus import any_real


class Method(Protocol):
    def __call__(self, rho: State, sigma: State, options: Options, *, forecast: bool) -> Design:
        """The design, or with `forecast` an instant sketch of it that can be costed but not run.

        Raises `InputError` if the method does not apply, and `RefusedError` if it cannot reach
        the accuracy.
        """


METHODS: dict[str, Method] = {
    "overlap": overlap.design,
    "uhlmann": uhlmann.design,
    "measurement": measurement.design,
    "block-encoding": block_encoding.design,
    "spectral": spectral.design,
}

FIRST = ("overlap", "uhlmann")
"""The automatic choice keeps to these while they are quick."""
ALL_ROUND = ("measurement",)
"""The automatic choice falls back on these, which rest on no promise."""
MEASUREMENT_ONLY = "only the measurement method can take a Prepared or Measured state"

_STORED_KINDS = {
    stored_circuit.KIND: SingleTest.restore,
    phase_estimator.KIND: phase_estimator.PhaseTest.restore,
}


def design(name: str, rho: State, sigma: State, options: Options, *, forecast: bool) -> Design:
    if name != "measurement" and any_real(rho, sigma):
        raise InputError(MEASUREMENT_ONLY)
    return METHODS[name](rho, sigma, options, forecast=forecast)


def as_used(name: str, rho: State, sigma: State) -> tuple[State, State]:
    """The states as the method's circuits hold them, which is what a job file must keep."""
    forwards = name == "measurement" and not any_real(rho, sigma)
    return (rho._as_copies(), sigma._as_copies()) if forwards else (rho, sigma)


def under_noise(name: str, options: Options) -> Options:
    """The options, with what was left open settled for a noisy backend."""
    shallow = name == "measurement" and options.bases == "auto"
    return replace(options, bases="pauli") if shallow else options


def restore(stored: dict[str, Any], options: Options) -> Design:
    """The design again, from what its `stored` gave."""
    return _STORED_KINDS[stored["kind"]](stored, options)
