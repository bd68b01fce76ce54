"""The part of a circuit that shapes a few qubits, with its dilated channels recovered."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from qfid.simulation.evolution import evolve
from qfid.simulation.steps import Step, kraus_operators, moved

_MAX_CHANNEL_QUBITS = 2
_MAX_DILATION_QUBITS = 6  # a two-qubit channel has an environment of up to four qubits


@dataclass(frozen=True)
class Dilation:
    """Gates on `qubits` and an `environment`, which starts in |0⟩ and is never used again."""

    qubits: tuple[int, ...]
    environment: tuple[int, ...]
    steps: Sequence[Step]

    @cached_property
    def channel(self) -> Step:
        """The channel that the gates apply to `qubits`."""
        place = {qubit: index for index, qubit in enumerate(self.qubits + self.environment)}
        dimension = 2 ** len(self.qubits)
        basis_states = np.eye(2 ** len(place), dimension)
        isometry = evolve(basis_states, moved(self.steps, place))
        return Step("kraus", self.qubits, isometry.reshape(-1, dimension, dimension))


Block = Step | Dilation


def as_step(block: Block) -> Step:
    return block.channel if isinstance(block, Dilation) else block


def kraus_count(block: Block) -> int:
    """The number of the block's Kraus operators, without computing them."""
    if isinstance(block, Dilation):
        return 1 << len(block.environment)
    if block.name in ("u", "cx"):
        return 1
    return len(kraus_operators(block))


def light_cone(steps: Sequence[Step], kept: Sequence[int]) -> list[Step]:
    """The steps that can influence the final state of the kept qubits."""
    live = set(kept)
    cone = []
    for step in reversed(steps):
        if live.isdisjoint(step.qubits):
            continue
        cone.append(step)
        if step.name == "reset":
            live.difference_update(step.qubits)
        else:
            live.update(step.qubits)
    return cone[::-1]


def last_uses(blocks: Sequence[Block], kept: Sequence[int]) -> dict[int, int]:
    """The index of each qubit's last block. A kept qubit has an index past the end."""
    last = {}
    for index, block in enumerate(blocks):
        for qubit in block.qubits:
            last[qubit] = index
    for qubit in kept:
        last[qubit] = len(blocks)
    return last


def with_channels(steps: Sequence[Step], kept: Sequence[int]) -> Iterator[Block]:
    """The same steps, with each run that dilates a small channel as one block."""
    last_use = last_uses(steps, kept)
    used: set[int] = set()
    start = 0
    while start < len(steps):
        block: Block = steps[start]
        if not used.issuperset(block.qubits):
            block = _dilation_at(steps, start, used, last_use) or block
        yield block
        used.update(block.qubits)
        start += len(block.steps) if isinstance(block, Dilation) else 1


def _dilation_at(
    steps: Sequence[Step], start: int, used: set[int], last_use: dict[int, int]
) -> Dilation | None:
    """The run of steps from `start` that is a channel on the fewest qubits, if there is one.

    Of such runs it is the shortest. Qubits that are already `used` cannot be its environment.
    """
    touched: set[int] = set()
    environment: list[int] = []
    best = None
    most_qubits = _MAX_CHANNEL_QUBITS
    for end in range(start, len(steps)):
        name, qubits, _ = steps[end]
        touched.update(qubits)
        if name not in ("u", "cx") or len(touched) > _MAX_DILATION_QUBITS:
            break
        finished = [qubit for qubit in qubits if last_use[qubit] == end and qubit not in used]
        if not finished:
            continue
        environment += finished
        remaining = tuple(sorted(touched.difference(environment)))
        if len(remaining) <= most_qubits:
            best = Dilation(remaining, tuple(environment), steps[start : end + 1])
            most_qubits = len(remaining) - 1
    return best


def fold(places: Sequence[tuple[int, ...]]) -> list[list[int]]:
    """Groups of gates that are worth multiplying out, as indices into `places`, their qubits.

    Each gate joins the one before or after it, where that covers its qubits. So one gate of each
    group acts on all the group's qubits.
    """
    groups: list[list[int]] = []
    widths: list[int] = []
    latest: dict[int, int] = {}  # the last group on each qubit
    for index, qubits in enumerate(places):
        previous = {latest.get(qubit) for qubit in qubits}
        if len(previous) == 1 and None not in previous:
            groups[latest[qubits[0]]].append(index)
            continue
        members: list[int] = []
        for qubit in qubits:
            if qubit in latest and widths[latest[qubit]] == 1:
                members += groups[latest[qubit]]
                groups[latest[qubit]] = []
            latest[qubit] = len(groups)
        groups.append([*members, index])
        widths.append(len(qubits))
    return [members for members in groups if members]
