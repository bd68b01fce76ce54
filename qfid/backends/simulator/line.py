"""A circuit as unitaries on at most three neighbouring qubits, for a matrix product state."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from qiskit.circuit import Instruction

from qfid.backends.simulator import factors
from qfid.backends.simulator.factors import Matrix, Placed
from qfid.backends.simulator.fusion import Fuser
from qfid.gates.basic import SWAP
from qfid.gates.composite import Composite, Part, Qubits

_REACH = 3
_STRETCH = 500  # gates routed at a time, so that a run can be stopped before all are

LineGate = tuple[Matrix, int, int]
"""A unitary, its first qubit, which is the most significant, and its last."""


class _Wide(NamedTuple):
    composite: Composite
    qubits: Qubits


class LineRouter:
    """Routes and merges gates. Each shared composite is done once for each place it stands."""

    def __init__(self) -> None:
        self._fuser = Fuser()
        self._stretches = cache(_stretches)
        self._merged: dict[int, list[LineGate]] = {}
        self.splits = cache(self._splits)

    def gates(self, composite: Composite, qubits: Qubits) -> Iterator[LineGate]:
        for _ in range(composite.times):
            for stretch in self._stretches(composite, qubits):
                if isinstance(stretch, _Wide):
                    yield from self.gates(*stretch)
                    continue
                if id(stretch) not in self._merged:
                    steps = (step for part in stretch for step in self._routed(*part))
                    self._merged[id(stretch)] = _group(steps)
                yield from self._merged[id(stretch)]

    def _splits(self, composite: Composite, qubits: Qubits) -> int:
        """About how many bonds the gates cross, swaps included, without routing them."""
        if composite.inverse_of:
            return self.splits(composite.inverse_of, qubits)
        total = 0
        for stretch in self._stretches(composite, qubits):
            if isinstance(stretch, _Wide):
                total += self.splits(*stretch)
                continue
            for sites, _ in groupby(sorted(own) for _, own in stretch if len(own) > 1):
                gaps = sum(site - sites[0] - rank for rank, site in enumerate(sites))
                total += len(sites) - 1 + 2 * gaps
        return total * composite.times

    def _routed(self, operation: Instruction, qubits: Qubits) -> Iterator[Placed]:
        """The operation's factor, between swaps that bring its qubits together and back."""
        factor, live = self._fuser.place(operation, qubits, uses=2)
        if not live:
            return
        ordered = sorted(live)
        moved = {qubit: ordered[0] + rank for rank, qubit in enumerate(ordered)}
        swaps = [
            self._fuser.place(SWAP, (site - 1, site))
            for qubit in ordered
            for site in range(qubit, moved[qubit], -1)
        ]
        yield from [*swaps, (factor, tuple(moved[qubit] for qubit in live)), *reversed(swaps)]


def _stretches(composite: Composite, qubits: Qubits) -> list[_Wide | list[Part]]:
    """The parts in their places: each wide composite alone, and the others in runs."""
    stretches: list[_Wide | list[Part]] = []
    for part, own in composite.parts:
        placed = tuple([qubits[index] for index in own])
        if isinstance(part, Composite) and len(own) > _REACH:
            stretches.append(_Wide(part, placed))
        elif stretches and isinstance(last := stretches[-1], list) and len(last) < _STRETCH:
            last.append((part, placed))
        else:
            stretches.append([(part, placed)])
    return stretches


def _group(steps: Iterator[Placed]) -> list[LineGate]:
    """Fold each gate into the one before or after it, where that covers its qubits."""
    groups: list[tuple[Qubits, list[Placed]]] = []
    latest: dict[int, int] = {}
    for factor, qubits in steps:
        previous = {latest.get(qubit) for qubit in qubits}
        if len(previous) == 1 and (index := previous.pop()) is not None:
            groups[index][1].append((factor, qubits))
            continue
        members: list[Placed] = []
        for qubit in qubits:
            if qubit in latest and len(groups[latest[qubit]][0]) == 1:
                members += groups[latest[qubit]][1]
                groups[latest[qubit]][1].clear()
            latest[qubit] = len(groups)
        groups.append((tuple(sorted(qubits)), [*members, (factor, qubits)]))
    return [_unitary(sites, members) for sites, members in groups if members]


def _unitary(sites: Qubits, members: list[Placed]) -> LineGate:
    local = ((factor, tuple(sites[-1] - q for q in qubits)) for factor, qubits in members)
    return factors.dense(factors.multiply(local, len(sites))), sites[0], sites[-1]
