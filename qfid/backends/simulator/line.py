"""A circuit as unitaries on at most three neighbouring qubits, for a matrix product state."""

from collections.abc import Iterator
from functools import cache
from itertools import groupby
from typing import NamedTuple

from qiskit.circuit import Instruction

from qfid.backends.simulator import linear_maps
from qfid.backends.simulator.fusion import Fuser
from qfid.backends.simulator.linear_maps import Matrix, PlacedMap
from qfid.backends.simulator.regrouping import placed_parts
from qfid.gates.basic import SWAP
from qfid.gates.composite import Composite, Part, Qubits
from qfid.simulation.blocks import fold

_MAX_GATE_QUBITS = 3
_STRETCH = 500  # gates routed at a time, so that a run can be stopped before all are


class LineGate(NamedTuple):
    """A unitary on the qubits from `first`, which is its most significant, to `last`."""

    unitary: Matrix
    first: int
    last: int


class _WidePart(NamedTuple):
    """A composite on too many qubits to be one gate."""

    composite: Composite
    qubits: Qubits


_Stretch = _WidePart | list[Part]


class LineRouter:
    """Routes and merges gates. Each shared composite is done once for each place it stands."""

    def __init__(self) -> None:
        self._fuser = Fuser()
        self._stretches = cache(_stretches)
        self._gates_by_id: dict[int, list[LineGate]] = {}  # of the runs that `_stretches` keeps
        self.splits = cache(self._splits)

    def gates(self, composite: Composite, qubits: Qubits) -> Iterator[LineGate]:
        """Gates on neighbours that apply the composite to those qubits."""
        for _ in range(composite.times):
            for stretch in self._stretches(composite, qubits):
                if isinstance(stretch, _WidePart):
                    yield from self.gates(stretch.composite, stretch.qubits)
                    continue
                if id(stretch) not in self._gates_by_id:
                    self._gates_by_id[id(stretch)] = self._route_run(stretch)
                yield from self._gates_by_id[id(stretch)]

    def _splits(self, composite: Composite, qubits: Qubits) -> int:
        """About how many bonds the gates cross, swaps included, without routing them."""
        if composite.inverse_of:
            return self.splits(composite.inverse_of, qubits)
        total = 0
        for stretch in self._stretches(composite, qubits):
            if isinstance(stretch, _WidePart):
                total += self.splits(stretch.composite, stretch.qubits)
            else:
                total += _splits_in_run(stretch)
        return total * composite.times

    def _route_run(self, run: list[Part]) -> list[LineGate]:
        maps = []
        for operation, qubits in run:
            maps += self._route(operation, qubits)
        gates = []
        for members in fold([qubits for _, qubits in maps]):
            gates.append(_line_gate([maps[index] for index in members]))
        return gates

    def _route(self, operation: Instruction, qubits: Qubits) -> list[PlacedMap]:
        """The operation's map, between swaps that bring its qubits together and back."""
        linear_map, live = self._fuser.place(operation, qubits, uses=2)
        if not live:
            return []
        ordered = sorted(live)
        new_site = {qubit: ordered[0] + offset for offset, qubit in enumerate(ordered)}
        swaps = []
        for qubit in ordered:
            for site in range(qubit, new_site[qubit], -1):
                swaps.append(self._fuser.place(SWAP, (site - 1, site)))
        sites = tuple([new_site[qubit] for qubit in live])
        return [*swaps, (linear_map, sites), *reversed(swaps)]


def _stretches(composite: Composite, qubits: Qubits) -> list[_Stretch]:
    """The parts in their places: each wide composite alone, and the others in runs."""
    stretches: list[_Stretch] = []
    run: list[Part] = []
    for part, part_qubits in placed_parts(composite.parts, qubits):
        if isinstance(part, Composite) and len(part_qubits) > _MAX_GATE_QUBITS:
            stretches.append(_WidePart(part, part_qubits))
            run = []
        elif 0 < len(run) < _STRETCH:
            run.append((part, part_qubits))
        else:
            run = [(part, part_qubits)]
            stretches.append(run)
    return stretches


def _splits_in_run(run: list[Part]) -> int:
    """The bonds that a run of gates crosses. Consecutive gates on the same qubits count once."""
    places = [sorted(qubits) for _, qubits in run if len(qubits) > 1]
    total = 0
    for sites, _ in groupby(places):
        swaps = sum(site - sites[0] - offset for offset, site in enumerate(sites))
        total += len(sites) - 1 + 2 * swaps
    return total


def _line_gate(maps: list[PlacedMap]) -> LineGate:
    """The product of maps on neighbouring qubits."""
    sites = {qubit for _, qubits in maps for qubit in qubits}
    last = max(sites)
    on_wires = []
    for linear_map, qubits in maps:
        on_wires.append((linear_map, tuple([last - qubit for qubit in qubits])))
    unitary = linear_maps.dense(linear_maps.multiply(on_wires, len(sites)))
    return LineGate(unitary, min(sites), last)
