"""The algorithms. Each turns two states and the options into a `Design`, and runs nothing."""

from typing import Any, Protocol

from qfid.methods import block_encoding, overlap, phase_test, spectral, stored_test, uhlmann
from qfid.methods.design import Design
from qfid.methods.options import Options
from qfid.methods.single_test import SingleTest
from qfid.states import State


class Method(Protocol):
    def __call__(self, rho: State, sigma: State, options: Options, *, forecast: bool) -> Design:
        """The design, or with `forecast` an instant sketch of it that can be costed but not run.

        Raises `InputError` if the method does not apply, and `RefusedError` if it cannot reach
        the accuracy.
        """


METHODS: dict[str, Method] = {
    "overlap": overlap.design,
    "uhlmann": uhlmann.design,
    "block-encoding": block_encoding.design,
    "spectral": spectral.design,
}

_STORED_KINDS = {
    stored_test.KIND: SingleTest.restore,
    phase_test.KIND: phase_test.PhaseTest.restore,
}


def restore(stored: dict[str, Any], options: Options) -> Design:
    """The design again, from what its `stored` gave."""
    return _STORED_KINDS[stored["kind"]](stored, options)
