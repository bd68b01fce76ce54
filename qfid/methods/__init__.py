"""The algorithms. Each turns two states and the options into a `Design`, and runs nothing."""

from typing import Protocol

from qfid.methods import block_encoding, overlap, spectral, uhlmann
from qfid.methods.design import Design
from qfid.methods.options import Options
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
