"""A noisy circuit in an order that holds few qubits at a time.

A qubit is held from its first gate with another qubit, and is measured straight after its last.
That changes no probability, since operations on different qubits commute. A circuit that is
shallow along a line then holds only a few qubits, however wide it is.
"""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from qfid.backends.noise.sampling.channels import (
    Angles,
    Channel,
    NoisyCircuit,
    UnsupportedError,
    kraus_operators,
)
from qfid.hardware.instructions import Qubits

_MAX_HELD_QUBITS = 18  # so that the states take at most about a gigabyte
_ORDERS_TRIED = 16


@dataclass(eq=False)
class Block:
    """Channels in a row on the same few qubits, which are applied as one."""

    qubits: Qubits
    channels: list[Channel]

    @cached_property
    def operators(self) -> np.ndarray:
        """Its Kraus operators, the likeliest first."""
        return kraus_operators(self.channels, self.qubits)


@dataclass(frozen=True, eq=False)
class QubitMeasurement:
    """The end of a qubit: its last one-qubit channels, and its readout.

    Attributes:
        clbit: The bit that it writes, or None for a qubit that is traced out.
        chances_of_one: The chance to read 1 when the qubit is 0, and when it is 1.
    """

    qubit: int
    channels: list[Channel]
    clbit: int | None
    chances_of_one: np.ndarray

    def effects(self, angles: Angles, bases: int) -> np.ndarray:
        """For each basis, the matrix E such that a qubit in the state ρ reads 1 with tr(Eρ)."""
        effects = np.diag(self.chances_of_one).astype(complex)
        for channel in reversed(self.channels):
            if channel.has_parameters:
                unitaries = channel.unitaries(angles)
                effects = unitaries.conj().mT @ effects @ unitaries
            else:
                # tr(Eρ) is the product of E's rows in a line with ρ's columns in a line.
                lines = effects.reshape(-1, 4) @ channel.superoperator()
                effects = lines.reshape(-1, 2, 2)
        return np.broadcast_to(effects, (bases, 2, 2))


Stage = Block | QubitMeasurement


class _Cone(NamedTuple):
    """The blocks and the qubits that a qubit's final state depends on, each as a bit mask."""

    blocks: int = 0
    qubits: int = 0


def stages_of(circuit: NoisyCircuit) -> list[Stage]:
    """The circuit's stages, in the cheapest of several orders."""
    blocks, last_channels = _fused(_affecting_outcomes(circuit))
    cones = _cones(blocks)

    measurements = {}
    for qubit in sorted(cones.keys() | circuit.clbits.keys()):
        measurements[qubit] = QubitMeasurement(
            qubit=qubit,
            channels=last_channels[qubit],
            clbit=circuit.clbits.get(qubit),
            chances_of_one=circuit.chances_of_one.get(qubit, np.array([0.0, 1.0])),
        )

    narrowest_first = sorted(cones, key=lambda qubit: cones[qubit].qubits.bit_count())
    candidates = []
    for first in narrowest_first[:_ORDERS_TRIED]:
        ordered = [blocks[index] for index in _greedy_order(cones, first)]
        candidates.append(_with_measurements(ordered, measurements))
    entangled = min(candidates, key=_amplitudes_in_all, default=[])
    if max(widths(entangled), default=0) > _MAX_HELD_QUBITS:
        raise UnsupportedError("too many qubits are held at once")
    lone = [measurements[qubit] for qubit in measurements if qubit not in cones]
    return [*lone, *entangled]


def widths(stages: Sequence[Stage]) -> Iterator[int]:
    """The number of qubits that are held during each stage."""
    held: set[int] = set()
    for stage in stages:
        if isinstance(stage, Block):
            held.update(stage.qubits)
            yield len(held)
        else:
            held.discard(stage.qubit)
            yield len(held) + 1


def _amplitudes_in_all(stages: Sequence[Stage]) -> int:
    return sum(1 << width for width in widths(stages))


def _affecting_outcomes(circuit: NoisyCircuit) -> list[Channel]:
    """The channels that some measurement depends on."""
    relevant = set(circuit.clbits)
    kept = []
    for channel in reversed(circuit.channels):
        if not relevant.isdisjoint(channel.qubits):
            relevant.update(channel.qubits)
            kept.append(channel)
    return kept[::-1]


def _fused(channels: Sequence[Channel]) -> tuple[list[Block], dict[int, list[Channel]]]:
    """The channels as blocks, and for each qubit those that come after its last block."""
    blocks = []
    latest: dict[int, Block] = {}
    waiting: dict[int, list[Channel]] = defaultdict(list)
    for channel in channels:
        first, *others = channel.qubits
        if not others:
            waiting[first].append(channel)
            continue
        block = latest.get(first)
        if block is None or any(latest.get(qubit) is not block for qubit in others):
            block = Block(channel.qubits, channels=[])
            blocks.append(block)
        for qubit in channel.qubits:
            if any(earlier.has_parameters for earlier in waiting[qubit]):
                raise UnsupportedError("the preparation has parameters")
            block.channels += waiting.pop(qubit)
            latest[qubit] = block
        block.channels.append(channel)
    return blocks, waiting


def _cones(blocks: Sequence[Block]) -> dict[int, _Cone]:
    """The cone of each qubit that is in a block."""
    cones: dict[int, _Cone] = {}
    for index, block in enumerate(blocks):
        block_mask = 1 << index
        qubit_mask = 0
        for qubit in block.qubits:
            earlier = cones.get(qubit, _Cone())
            block_mask |= earlier.blocks
            qubit_mask |= earlier.qubits | (1 << qubit)
        for qubit in block.qubits:
            cones[qubit] = _Cone(blocks=block_mask, qubits=qubit_mask)
    return cones


def _greedy_order(cones: dict[int, _Cone], first: int) -> Iterator[int]:
    """The blocks' indices: the cone of `first`, and then always that with the fewest new qubits."""
    done = _Cone()

    def new_qubits(cone: _Cone) -> tuple[bool, int]:
        is_apart = not cone.qubits & done.qubits
        return is_apart, (cone.qubits & ~done.qubits).bit_count()

    remaining = list(cones.values())
    cone: _Cone | None = cones[first]
    while cone is not None:
        yield from _set_bits(cone.blocks & ~done.blocks)
        done = _Cone(blocks=done.blocks | cone.blocks, qubits=done.qubits | cone.qubits)
        remaining.remove(cone)
        cone = min(remaining, key=new_qubits, default=None)


def _set_bits(mask: int) -> list[int]:
    digits = reversed(f"{mask:b}")
    return [place for place, digit in enumerate(digits) if digit == "1"]


def _with_measurements(
    blocks: Sequence[Block], measurements: dict[int, QubitMeasurement]
) -> list[Stage]:
    """The blocks, with each qubit's measurement straight after its last one."""
    last = {qubit: block for block in blocks for qubit in block.qubits}
    stages: list[Stage] = []
    for block in blocks:
        stages.append(block)
        stages += [measurements[qubit] for qubit in block.qubits if last[qubit] is block]
    return stages
