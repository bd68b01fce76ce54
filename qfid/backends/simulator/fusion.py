"""Fusion: a repeated composite becomes one unitary or superoperator, from its own gates."""

from collections.abc import Iterable, Iterator, Sequence
from functools import cache, partial
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Gate, Instruction, Reset

from qfid.backends.simulator import linear_maps
from qfid.backends.simulator.costs import CostModel, Host
from qfid.backends.simulator.linear_maps import (
    LinearMap,
    LowRankConjugation,
    Matrix,
    Monomial,
    PlacedMap,
)
from qfid.backends.simulator.regrouping import Conjugation, original, placed_parts
from qfid.errors import BackendError
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.flatten import census

# How far rounding may take a fused matrix from keeping the norm or the trace.
_MAX_DRIFT = 1e-9
_MAX_DRIFT_PER_GATE = 1e-15


class Use(NamedTuple):
    """An operation on some qubits, and how often it is used in all, here and elsewhere."""

    operation: Instruction
    qubits: Qubits
    total: int


class Fuser:
    """Computes and remembers the linear maps of operations, on their live qubits."""

    def __init__(self) -> None:
        self.costs = CostModel()
        self._maps: dict[Composite, LinearMap] = {}
        self._columns = cache(self._compute_columns)

    def expand(
        self, composite: Composite, qubits: Qubits, *, uses: int, host: Host
    ) -> Iterator[Use]:
        """The operations to apply whole, in one pass over a composite that is used so often.

        In a state vector a repetition comes whole too, as it has its own way to be applied.
        """
        costs = self.costs
        children = costs.children(composite)
        for part, part_qubits in placed_parts(costs.parts(composite), qubits):
            _, uses_per_pass = children[id(original(part))]
            total = uses * uses_per_pass
            if (
                not isinstance(part, Composite)
                or costs.fuses(part, total, host)
                or costs.passes(part, host) < part.times
            ):
                yield Use(part, part_qubits, total)
            else:
                for _ in range(part.times):
                    yield from self.expand(part, part_qubits, uses=total * part.times, host=host)

    def place(self, operation: Instruction, qubits: Qubits, *, uses: int = 1) -> PlacedMap:
        """The operation's map, and the live ones of its qubits.

        The map is remembered if it is dense, or has more than one use.
        """
        if not isinstance(operation, Composite):
            return linear_maps.standard(operation), qubits
        linear_map = self._maps.get(operation)
        if linear_map is None:
            linear_map = self._build(operation)
            if uses > 1 or isinstance(linear_map, np.ndarray):
                self._maps[operation] = linear_map
        live = tuple([qubits[index] for index in self.costs.live(operation)])
        return linear_map, live

    def _build(self, composite: Composite) -> LinearMap:
        if composite.inverse_of:
            forwards, _ = self.place(composite.inverse_of, tuple(range(composite.num_qubits)))
            return linear_maps.adjoint(forwards)
        if composite.scratch:
            return self._build_with_scratch(composite)
        if isinstance(composite, Conjugation):
            low_rank = self._build_low_rank(composite)
            if low_rank is not None:
                return low_rank
        if self.costs.is_monomial(composite):
            return self._build_monomial(composite)
        return self._build_dense(composite)

    def _build_monomial(self, composite: Composite) -> LinearMap:
        """The product of all the parts, about which there is nothing to decide."""
        live = self.costs.live(composite)
        parts = placed_parts(composite.parts, positions(live, composite.num_qubits))
        maps = [self.place(part, qubits, uses=2) for part, qubits in parts]
        product = linear_maps.multiply(maps, len(live))
        return linear_maps.simplest(product) if isinstance(product, np.ndarray) else product

    def _build_dense(self, composite: Composite) -> LinearMap:
        """The product of the parts, raised to the composite's power."""
        host = self.costs.own_host(composite)
        qubits = positions(self.costs.live(composite), composite.num_qubits)
        product = self._multiply(self.expand(composite, qubits, uses=1, host=host), host)
        if composite.times > 1:
            product = np.linalg.matrix_power(linear_maps.dense(product), composite.times)
        if isinstance(product, np.ndarray):
            _check_drift(composite, product)
        return product

    def _build_low_rank(self, conjugation: Conjugation) -> LowRankConjugation | None:
        """The conjugation at low rank, or None unless its phase, multiplied out, is diagonal."""
        if not self.costs.has_low_rank(conjugation):
            return None
        _, (phase, phase_qubits), (gate, gate_qubits) = conjugation.parts
        phase_map, wires = self.place(phase, phase_qubits)
        if not (isinstance(phase_map, Monomial) and phase_map.is_diagonal):
            return None
        return LowRankConjugation.of(
            linear_maps.spread(phase_map.phases, wires, width=len(wires)),
            block_size=1 << len(gate_qubits),
            columns_of_gate=partial(self._columns, gate),
        )

    def _compute_columns(self, gate: Composite, columns: tuple[int, ...]) -> Matrix:
        """Those columns of the gate's matrix, on all of its qubits."""
        basis_states = np.zeros((1 << gate.num_qubits, len(columns)), dtype=complex)
        basis_states[columns, range(len(columns))] = 1
        host = Host(gate.num_qubits, mixed=False, kind="matrix")
        uses = self.expand(gate, tuple(range(gate.num_qubits)), uses=1, host=host)
        return linear_maps.dense(self._multiply(uses, host, start=basis_states))

    def _build_with_scratch(self, composite: Composite) -> Matrix:
        """The superoperator of: prepare a copy on scratch qubits, apply a unitary, and reset it."""
        scratch = set(composite.scratch)
        live = self.costs.live(composite)
        preparing = list(takewhile(lambda part: scratch.issuperset(part[1]), composite.parts))
        afterwards = composite.parts[len(preparing) :]
        gates = [(part, qubits) for part, qubits in afterwards if not isinstance(part, Reset)]
        touched = {qubit for _, qubits in gates for qubit in qubits}
        system = tuple(sorted(touched.difference(live)))
        copy = self._prepared_copy(composite, preparing, system)

        gates = placed_parts(gates, positions(live + system, composite.num_qubits))
        maps = (self.place(gate, qubits) for gate, qubits in gates)
        unitary = linear_maps.dense(linear_maps.multiply(maps, len(live) + len(system)))
        dimension = 2 ** len(live)
        unitary = unitary.reshape(len(copy), dimension, len(copy), dimension)
        # The copy goes in as a and b, and is traced out as o.
        channel = np.einsum("oiaj,ab,okbl->kilj", unitary, copy, unitary.conj(), optimize=True)
        return np.asarray(channel).reshape(dimension**2, -1)

    def _prepared_copy(self, composite: Composite, parts: list[Part], system: Qubits) -> Matrix:
        """The density matrix that those parts leave on `system`, among the scratch qubits."""
        others = tuple(sorted(set(composite.scratch).difference(system)))
        host = Host(2 * len(composite.scratch), mixed=True, kind="matrix")
        uses = _leaves(parts, positions(system + others, composite.num_qubits))
        zero_state = np.eye(1 << host.wires, 1, dtype=complex)
        prepared = linear_maps.dense(self._multiply(uses, host, start=zero_state))
        one_side = (2 ** len(others), 2 ** len(system))
        return np.einsum("abak->kb", prepared.reshape(one_side + one_side))

    def _multiply(
        self, uses: Iterable[Use], host: Host, *, start: Matrix | None = None
    ) -> LinearMap:
        return linear_maps.multiply(self._on_wires(uses, host), host.wires, start=start)

    def _on_wires(self, uses: Iterable[Use], host: Host) -> Iterator[PlacedMap]:
        """The operations' maps on the wires of a host. In a mixed one, a gate gives two."""
        for operation, qubits, total in uses:
            linear_map, kets = self.place(operation, qubits, uses=total)
            if not host.mixed:
                yield linear_map, kets
                continue
            first_bra = host.qubits
            bras = tuple([first_bra + ket for ket in kets])
            if isinstance(operation, Gate):
                yield linear_map, kets
                yield linear_maps.conjugate(linear_map), bras
            else:
                yield linear_map, kets + bras


def positions(chosen: Qubits, width: int) -> Qubits:
    """The position in `chosen` of each of `width` qubits, or −1 if it is not there."""
    if len(chosen) == width and chosen == tuple(range(width)):
        return chosen
    position = {qubit: index for index, qubit in enumerate(chosen)}
    return tuple(position.get(qubit, -1) for qubit in range(width))


def _leaves(parts: Sequence[Part], qubits: Qubits) -> Iterator[Use]:
    """The standard operations inside the parts, in order."""
    for part, part_qubits in placed_parts(parts, qubits):
        if isinstance(part, Composite):
            for _ in range(part.times):
                yield from _leaves(part.parts, part_qubits)
        else:
            yield Use(part, part_qubits, total=1)


def _check_drift(composite: Composite, matrix: Matrix) -> None:
    """Confirm that a fused matrix keeps the norm or the trace, as nothing later looks at it."""
    size = len(matrix)
    if isinstance(composite, Gate):
        probe = np.exp(1j * np.arange(size) ** 2) / np.sqrt(size)
        there_and_back = (matrix @ probe).conj() @ matrix
        drift = np.linalg.norm(there_and_back - probe.conj())
    else:
        trace = np.eye(round(np.sqrt(size))).ravel()
        drift = np.abs(trace @ matrix - trace).max()
    allowed = _MAX_DRIFT + _MAX_DRIFT_PER_GATE * census(composite)["gates"]
    if not drift < allowed:
        raise BackendError(f"rounding spoiled the fused block {composite.label} by {drift:.1e}")
