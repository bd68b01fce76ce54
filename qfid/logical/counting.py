"""The T gates and the T-depth of a rewritten circuit, counted on its hierarchy."""

import math
from collections import Counter
from functools import cache
from typing import NamedTuple

import numpy as np
from qiskit.circuit import Instruction

from qfid.gates.composite import Composite
from qfid.gates.flatten import census
from qfid.logical.rewriting import ROTATIONS, is_multiple
from qfid.polynomials.series import Floats

_TOFFOLI_LABELS = ("ccx", "and")
# Stepping through one gate in Python takes about as long as NumPy takes for so many entries.
_ENTRIES_PER_GATE = 5_000


class GateCount(NamedTuple):
    """The gates of a circuit that are not Clifford gates.

    Attributes:
        rotations: Those by an arbitrary angle, which can only be approximated.
        exact_t_gates: The rotations by an odd multiple of π/4, also those within Toffolis.
    """

    toffolis: int = 0
    rotations: int = 0
    exact_t_gates: int = 0

    def t_gates(self, *, per_rotation: int) -> int:
        """All T gates, once each arbitrary rotation is synthesised."""
        return self.exact_t_gates + per_rotation * self.rotations


def t_gates_per_rotation(error: float) -> int:
    """The mean T gates of a rotation that is synthesised to this error in the operator norm.

    This is the leading term of Ross and Selinger's method (arXiv:1403.2975).
    """
    return round(3 * math.log2(1 / error))


def count_gates(circuit: Composite, *, oracles_only: bool = False) -> GateCount:
    """The gates of a rewritten circuit, or only those that prepare the two states."""

    @cache
    def count(block: Composite, counted: bool) -> Counter[str]:
        if block.inverse_of:
            return count(block.inverse_of, counted)
        counted = counted or block.counts_as is not None
        once: Counter[str] = Counter()
        if counted and block.label in _TOFFOLI_LABELS:
            once["toffolis"] = 1
        for part, _ in block.parts:
            if isinstance(part, Composite):
                once.update(count(part, counted))
            elif counted:
                once.update(_count_gate(part)._asdict())
        return Counter({kind: block.times * number for kind, number in once.items()})

    return GateCount(**count(circuit, not oracles_only))


def _count_gate(gate: Instruction) -> GateCount:
    if gate.name not in ROTATIONS or is_multiple(gate.params[0], of=math.pi / 2):
        return GateCount()
    if is_multiple(gate.params[0], of=math.pi / 4):
        return GateCount(exact_t_gates=1)
    return GateCount(rotations=1)


def t_depth(circuit: Composite, *, per_rotation: int) -> int:
    """The most T gates on any path through a rewritten circuit."""
    start = np.zeros((circuit.num_qubits, 1))
    return int(_Paths(per_rotation).through(circuit, start).max())


class _Paths:
    """The longest paths through blocks, in T gates.

    An array of lengths has a row for each wire, and a column for each place where paths start.
    It holds −∞ where there is no path.
    """

    def __init__(self, per_rotation: int) -> None:
        self._per_rotation = per_rotation
        self._across = cache(self._compute_across)

    def through(self, operation: Instruction, lengths: Floats) -> Floats:
        """The lengths after an operation, from those before it."""
        if not isinstance(operation, Composite):
            t_gates = _count_gate(operation).t_gates(per_rotation=self._per_rotation)
            return np.broadcast_to(lengths.max(axis=0) + t_gates, lengths.shape)
        cost_by_gates = _ENTRIES_PER_GATE * census(operation)["gates"]
        cost_by_matrix = operation.num_qubits * lengths.size
        if operation.times == 1 and cost_by_gates < cost_by_matrix:
            return self._through_parts(operation, lengths)
        return _joined(lengths, self._across(operation))

    def _through_parts(self, block: Composite, lengths: Floats) -> Floats:
        lengths = lengths.copy()
        for part, qubits in block.parts:
            wires = list(qubits)
            lengths[wires] = self.through(part, lengths[wires])
        return lengths

    def _compute_across(self, block: Composite) -> Floats:
        """The lengths from each input of a block to each of its outputs."""
        if block.inverse_of:
            return self._across(block.inverse_of).T
        no_gates = np.full((block.num_qubits, block.num_qubits), -np.inf)
        np.fill_diagonal(no_gates, 0)
        return _repeated(self._through_parts(block, no_gates), block.times)


def _joined(first: Floats, second: Floats) -> Floats:
    """The longest paths through one stretch and then another: a max-plus matrix product."""
    longest = np.full(first.shape, -np.inf)
    for wire, arriving in enumerate(first):
        np.maximum(longest, second[:, wire, None] + arriving, out=longest)
    return longest


def _repeated(once: Floats, times: int) -> Floats:
    """The longest paths through a block that is repeated, by squaring."""
    if times == 1:
        return once
    half = _repeated(once, times // 2)
    even = _joined(half, half)
    return _joined(even, once) if times % 2 else even
