"""The algorithms. Each turns two states and the options into a `Design`, and runs nothing."""

from dataclasses import dataclass
from typing import Any, Protocol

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


class Designer(Protocol):
    def __call__(self, rho: State, sigma: State, options: Options, *, forecast: bool) -> Design:
        """The design, or an instant `forecast` of it that can be costed but perhaps not run.

        Raises `InputError` if the method does not apply, and `RefusedError` if it cannot reach
        the accuracy.
        """


@dataclass(frozen=True, kw_only=True)
class Method:
    """An algorithm, with the traits by which the layers above treat it.

    Attributes:
        preferred: The automatic choice keeps to it where it can, for its single kind of circuit.
        single_copies: It measures one copy of one state at a time. So it takes real states,
            never runs a preparation backwards, and rests on no promise.
        has_estimators: The option `estimator` chooses between several ways to read its circuit.
    """

    name: str
    design: Designer
    preferred: bool = False
    single_copies: bool = False
    has_estimators: bool = True


METHODS = {
    method.name: method
    for method in (
        Method(name="overlap", design=overlap.design, preferred=True),
        Method(name="uhlmann", design=uhlmann.design, preferred=True),
        Method(
            name="measurement", design=measurement.design, single_copies=True, has_estimators=False
        ),
        Method(name="block-encoding", design=block_encoding.design),
        Method(name="spectral", design=spectral.design, has_estimators=False),
    )
}

_STORED_KINDS = {
    stored_circuit.KIND: SingleTest.restore,
    phase_estimator.KIND: phase_estimator.PhaseTest.restore,
}


def has_estimators(name: str) -> bool:
    """Whether the method of this name has a choice of estimators, so that one is worth naming."""
    return name not in METHODS or METHODS[name].has_estimators


def method_in_words(name: str, estimator: str) -> str:
    """A method as a summary names it."""
    return f"{name}, with the {estimator} estimator" if has_estimators(name) else name


def method_in_brief(name: str, estimator: str) -> str:
    """A method as a legend or a repr names it."""
    return f"{name}, {estimator}" if has_estimators(name) else name


def restore(stored: dict[str, Any], options: Options) -> Design:
    """A design again, from what its `stored` gave."""
    return _STORED_KINDS[stored["kind"]](stored, options)
