"""A circuit as unitaries on at most three neighbouring qubits, for a matrix product state."""

from collections.abc import Iterator
from functools import cache

from qiskit.circuit import Instruction

from qfid.backends.simulator import factors
from qfid.backends.simulator.aer import native
from qfid.backends.simulator.factors import Placed
from qfid.backends.simulator.fusion import Fuser
from qfid.gates.basic import SWAP
from qfid.gates.composite import Composite, Part, Qubits

_REACH = 3


class LineRouter:
    """Routes and merges gates. Each shared composite is done once for each place it stands."""

    def __init__(self) -> None:
        self._fuser = Fuser()
        self._merged = cache(self._merge)

    def blocks(self, composite: Composite, qubits: Qubits) -> Iterator[list[Part]]:
        """Runs of Aer instructions that make up the composite, in order."""
        for _ in range(composite.times):
            if not any(self._is_wide(part, own) for part, own in composite.parts):
                yield self._merged(composite, qubits)
                continue
            for part, own in composite.parts:
                placed = tuple(qubits[index] for index in own)
                if isinstance(part, Composite):
                    yield from self.blocks(part, placed)
                else:
                    yield _group(self._routed(part, placed))

    def _is_wide(self, part: Instruction, qubits: Qubits) -> bool:
        return isinstance(part, Composite) and len(qubits) > _REACH

    def _merge(self, composite: Composite, qubits: Qubits) -> list[Part]:
        return _group(
            step
            for part, own in composite.parts
            for step in self._routed(part, tuple(qubits[index] for index in own))
        )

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


def _group(steps: Iterator[Placed]) -> list[Part]:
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


def _unitary(sites: Qubits, members: list[Placed]) -> Part:
    local = ((factor, tuple(q - sites[0] for q in qubits)) for factor, qubits in members)
    return native("unitary", len(sites), factors.dense(factors.multiply(local, len(sites)))), sites
