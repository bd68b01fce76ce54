"""Running a line-ordered circuit as a matrix product state.

No bond is ever capped. Entanglement shows only as the gates are applied, so the run stops as soon
as a bond is too large, or the rest would take too long.
"""

from collections.abc import Callable

from qfid.backends.simulator.chain import SPLIT_SECONDS, Chain
from qfid.backends.simulator.costs import too_slow
from qfid.backends.simulator.line import LineRouter
from qfid.errors import RefusedError
from qfid.gates.composite import Composite

_MAX_BOND = 256
_CHECK_SECONDS = 0.3


class MpsEngine:
    def __init__(self, advance: Callable[[float], None]) -> None:
        self._advance = advance
        self._router = LineRouter()

    def seconds(self, operation: Composite) -> float:
        """The time if entanglement stays slight. Moving the centre about doubles the splits."""
        everything = tuple(range(operation.num_qubits))
        return 2 * SPLIT_SECONDS * self._router.splits(operation, everything)

    def evolve(self, operation: Composite, time_limit: float) -> Chain:
        everything = tuple(range(operation.num_qubits))
        state, total = Chain(len(everything)), max(self._router.splits(operation, everything), 1)
        done, shown, due = 0, 0.0, _CHECK_SECONDS
        for unitary, first, last in self._router.gates(operation, everything):
            state.apply(unitary, first, last)
            done += last - first
            if state.seconds < due and state.bond <= _MAX_BOND:
                continue
            share, due = min(done / total, 1), state.seconds + _CHECK_SECONDS
            cause = f"{share:.1%} of the way, the state has bond dimension {state.bond}"
            if state.bond > _MAX_BOND:
                raise RefusedError(f"it is too entangled: {cause}, and the most is {_MAX_BOND}")
            if state.seconds / share > time_limit:
                raise too_slow(f"{cause}, so it", state.seconds / share, time_limit, floor=True)
            self._advance(share - shown)
            shown = share
        return state
