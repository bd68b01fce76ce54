"""The part of a circuit that shapes a few qubits, with its dilated channels recovered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfid.simulation.evolution import evolve, kraus_operators
from qfid.simulation.steps import Step, moved

_MAX_OPEN = 2
_MAX_TOUCHED = 6  # a two-qubit channel has an environment of up to four qubits


@dataclass(frozen=True)
class Dilation:
    """Gates on `qubits` and on `hidden` ones, which start in |0⟩ and are never used again."""

    qubits: tuple[int, ...]
    hidden: tuple[int, ...]
    steps: Sequence[Step]

    @cached_property
    def step(self) -> Step:
        """The channel that the gates apply to `qubits`."""
        place = {qubit: index for index, qubit in enumerate(self.qubits + self.hidden)}
        size = 1 << len(self.qubits)
        columns = evolve(np.eye(1 << len(place), size), moved(self.steps, place))
        return Step("kraus", self.qubits, columns.reshape(-1, size, size))


Block = Step | Dilation


def as_step(block: Block) -> Step:
    return block.step if isinstance(block, Dilation) else block


def branches(block: Block) -> int:
    """The number of its Kraus operators."""
    if isinstance(block, Dilation):
        return 1 << len(block.hidden)
    return 1 if block.name in ("u", "cx") else len(kraus_operators(block))


def light_cone(steps: Sequence[Step], kept: Sequence[int]) -> list[Step]:
    """The steps that can influence the final state of the kept qubits."""
    live, cone = set(kept), []
    for step in reversed(steps):
        if not live.isdisjoint(step.qubits):
            cone.append(step)
            if step.name == "reset":
                live.difference_update(step.qubits)
            else:
                live.update(step.qubits)
    return cone[::-1]


def last_uses(blocks: Sequence[Block], kept: Sequence[int]) -> dict[int, int]:
    """For each qubit, the index of its last block. For a kept qubit, an index past the end."""
    last = {qubit: index for index, block in enumerate(blocks) for qubit in block.qubits}
    return last | dict.fromkeys(kept, len(blocks))


def with_channels(steps: Sequence[Step], kept: Sequence[int]) -> Iterator[Block]:
    """The same steps, with each run that dilates a small channel as one block."""
    last, start = last_uses(steps, kept), 0
    used: set[int] = set()
    while start < len(steps):
        fresh = not used.issuperset(steps[start].qubits)
        found = _dilation(steps, start, used, last) if fresh else None
        yield found or steps[start]
        used.update((found or steps[start]).qubits)
        start += len(found.steps) if found else 1


def _dilation(
    steps: Sequence[Step], start: int, used: set[int], last: dict[int, int]
) -> Dilation | None:
    """Of the runs from `start` that hide a qubit, the first that leaves the fewest open."""
    touched: set[int] = set()
    hidden: list[int] = []
    best, most = None, _MAX_OPEN
    for end in range(start, len(steps)):
        name, qubits, _ = steps[end]
        touched.update(qubits)
        if name not in ("u", "cx") or len(touched) > _MAX_TOUCHED:
            break
        if finished := [qubit for qubit in qubits if last[qubit] == end and qubit not in used]:
            hidden += finished
            if len(left := touched.difference(hidden)) <= most:
                best = Dilation(tuple(sorted(left)), tuple(hidden), steps[start : end + 1])
                most = len(left) - 1
    return best
