"""Fusion: a repeated composite becomes one unitary or superoperator, from its own gates."""

from collections.abc import Iterator
from functools import cache, partial
from itertools import takewhile

import numpy as np
from qiskit.circuit import Gate, Instruction, Reset

from qfid.backends.simulator import factors
from qfid.backends.simulator.costs import CostModel, Host
from qfid.backends.simulator.factors import Factor, LowRank, Matrix, Monomial, Placed
from qfid.backends.simulator.regrouping import Conjugation, original
from qfid.errors import BackendError
from qfid.gates.composite import Composite, Part, Qubits
from qfid.gates.flatten import census


class Fuser:
    """Computes and remembers the matrices of operations, on their live qubits."""

    def __init__(self) -> None:
        self.costs = CostModel()
        self._factors: dict[Composite, Factor] = {}
        self._columns = cache(self._columns_of)

    def expand(
        self, composite: Composite, qubits: Qubits, uses: int, host: Host
    ) -> Iterator[tuple[Instruction, Qubits, int]]:
        """One pass over the parts: the operations to apply whole, their qubits, and their uses.

        In a state vector a repetition comes whole too, as it has its own way to be applied.
        """
        children = self.costs.children(composite)
        for part, own in self.costs.parts(composite):
            placed = tuple([qubits[index] for index in own])
            count = uses * children[id(original(part))][1]
            if (
                not isinstance(part, Composite)
                or self.costs.fuses(part, count, host)
                or self.costs.passes(part, host) < part.times
            ):
                yield part, placed, count
            else:
                for _ in range(part.times):
                    yield from self.expand(part, placed, count * part.times, host)

    def place(self, operation: Instruction, qubits: Qubits, uses: int = 1) -> Placed:
        """The operation's factor, and the live ones of its qubits."""
        if not isinstance(operation, Composite):
            return factors.standard(operation), qubits
        factor = self._factors.get(operation)
        if factor is None:
            factor = self._build(operation)
            if uses > 1 or isinstance(factor, np.ndarray):
                self._factors[operation] = factor
        return factor, tuple([qubits[index] for index in self.costs.live(operation)])

    def _build(self, composite: Composite) -> Factor:
        if composite.inverse_of:
            own = tuple(range(composite.num_qubits))
            return factors.adjoint(self.place(composite.inverse_of, own)[0])
        if composite.scratch:
            return self._discarding(composite)
        if isinstance(composite, Conjugation) and (low_rank := self._low_rank(composite)):
            return low_rank
        live = self.costs.live(composite)
        place = ranks(live, composite.num_qubits)
        if self.costs.is_monomial(composite):  # there is nothing to decide about its parts
            parts = [(part, tuple([place[i] for i in own])) for part, own in composite.parts]
            factor = factors.multiply([self.place(*part, uses=2) for part in parts], len(live))
            return factors.simplest(factor) if isinstance(factor, np.ndarray) else factor
        host = self.costs.own_host(composite)
        steps = self._on_wires(self.expand(composite, place, 1, host), host)
        factor = factors.multiply(steps, host.wires)
        if composite.times > 1:
            factor = np.linalg.matrix_power(factors.dense(factor), composite.times)
        if isinstance(factor, np.ndarray):
            _check(composite, factor)
        return factor

    def _low_rank(self, conjugation: Conjugation) -> LowRank | None:
        """None unless the phase, multiplied out, is diagonal."""
        _, (phase, qubits), (gate, own) = conjugation.parts
        if not self.costs.has_low_rank(conjugation):
            return None
        factor, wires = self.place(phase, qubits)
        if not (isinstance(factor, Monomial) and factor.is_diagonal):
            return None
        diagonal = factors.spread(factor.phases, wires, len(wires))
        return LowRank.of(diagonal, 1 << len(own), partial(self._columns, gate))

    def _columns_of(self, gate: Composite, columns: Qubits) -> Matrix:
        """Those columns of the gate's matrix, on all of its qubits."""
        start = np.zeros((1 << gate.num_qubits, len(columns)), dtype=complex)
        start[columns, range(len(columns))] = 1
        host = Host(gate.num_qubits, mixed=False, kind="matrix")
        parts = self.expand(gate, tuple(range(gate.num_qubits)), 1, host)
        return factors.dense(factors.multiply(self._on_wires(parts, host), host.wires, start))

    def _on_wires(
        self, parts: Iterator[tuple[Instruction, Qubits, int]], host: Host
    ) -> Iterator[Placed]:
        for part, qubits, uses in parts:
            factor, kets = self.place(part, qubits, uses)
            if not host.mixed:
                yield factor, kets
                continue
            bras = tuple(ket + host.wires // 2 for ket in kets)
            if isinstance(part, Gate):
                yield from [(factor, kets), (factors.conjugate(factor), bras)]
            else:
                yield factor, kets + bras

    def _discarding(self, composite: Composite) -> Matrix:
        """The superoperator of: prepare the scratch qubits, apply a unitary, and reset them."""
        scratch, live = composite.scratch, self.costs.live(composite)
        leading = list(takewhile(lambda part: set(part[1]) <= set(scratch), composite.parts))
        rest = [part for part in composite.parts[len(leading) :] if not isinstance(part[0], Reset)]
        touched = tuple(sorted({qubit for _, qubits in rest for qubit in qubits} - set(live)))
        idle = tuple(sorted(set(scratch) - set(touched)))

        host = Host(2 * len(scratch), mixed=True, kind="matrix")
        gates = _leaves(leading, ranks(touched + idle, composite.num_qubits))
        zero = np.eye(1 << host.wires, 1, dtype=complex)
        prepared = factors.multiply(self._on_wires(gates, host), host.wires, zero)
        sizes = (1 << len(idle), 1 << len(touched))
        copy = np.einsum("abak->kb", factors.dense(prepared).reshape(sizes * 2))

        place = ranks(live + touched, composite.num_qubits)
        steps = (self.place(part, tuple(place[q] for q in qubits)) for part, qubits in rest)
        shape = (1 << len(touched), 1 << len(live))
        unitary = factors.dense(factors.multiply(steps, len(live + touched))).reshape(shape * 2)
        channel = np.einsum("oiaj,ab,okbl->kilj", unitary, copy, unitary.conj(), optimize=True)
        return np.asarray(channel).reshape(shape[1] ** 2, -1)


def ranks(chosen: Qubits, width: int) -> Qubits:
    """For each of `width` qubits, its position in `chosen`; −1 for the others."""
    if len(chosen) == width and chosen == tuple(range(width)):
        return chosen
    position = {qubit: index for index, qubit in enumerate(chosen)}
    return tuple(position.get(qubit, -1) for qubit in range(width))


def _leaves(parts: list[Part], qubits: Qubits) -> Iterator[tuple[Instruction, Qubits, int]]:
    for part, own in parts:
        placed = tuple(qubits[index] for index in own)
        if isinstance(part, Composite):
            yield from _leaves(list(part.parts) * part.times, placed)
        else:
            yield part, placed, 1


def _check(composite: Composite, matrix: Matrix) -> None:
    """Nothing later looks at the matrix, so confirm that it keeps the norm or the trace."""
    size = len(matrix)
    if isinstance(composite, Gate):
        probe = np.exp(1j * np.arange(size) ** 2) / np.sqrt(size)
        drift = np.linalg.norm((matrix @ probe).conj() @ matrix - probe.conj())
    else:
        trace = np.eye(round(np.sqrt(size))).ravel()
        drift = np.abs(trace @ matrix - trace).max()
    if not drift < 1e-9 + 1e-15 * census(composite)["gates"]:
        raise BackendError(f"rounding spoiled the fused block {composite.label} by {drift:.1e}")
