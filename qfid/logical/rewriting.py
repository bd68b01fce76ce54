"""Circuits rewritten for an error-corrected machine, where rotations and Toffolis are dear.

A device pays for two-qubit gates and a simulator for qubits, so the circuits that run there are
left alone. Here a clean work qubit or two buy fewer T gates. The hierarchy is kept.
"""

import math
from collections.abc import Hashable
from functools import cache

from qiskit.circuit import Instruction
from qiskit.circuit.library import RZGate
from qiskit.synthesis import OneQubitEulerDecomposer

from qfid.errors import InputError
from qfid.gates.basic import CCX, SWAP, X, and_ladder, relative_toffoli, work_qubits
from qfid.gates.composite import Composite, Part, Qubits, compose, registers

ROTATIONS = frozenset({"ry", "rz"})
"""The only gates of a rewritten circuit that may lie outside the Clifford group."""

_FREE = frozenset({"x", "h", "s", "sdg", "cx", "swap", "reset", "barrier", "delay"})
_ROUND_OFF = 1e-12  # an angle this near to a special one is taken to be that angle
_euler_rotations = OneQubitEulerDecomposer("ZYZ")


def is_multiple(angle: float, *, of: float) -> bool:
    """Whether an angle is a whole multiple of another, up to round-off."""
    return abs(math.remainder(angle, of)) < _ROUND_OFF


def rewrite(operation: Composite, *, amplified: bool = False) -> Composite:
    """The same operation up to a global phase, in Clifford gates and one-qubit rotations.

    Qubits: its own, then any work qubits, which start and end in |0⟩. A synthesised rotation
    would leave a work qubit slightly dirty, and Grover's reflections do not cover those. So if
    the circuit is `amplified`, no work qubit is rotated.
    """
    return _Rewriter(amplified=amplified).block(operation)


class _Rewriter:
    """Rewrites each distinct gate and block once, so that equal ones become one object."""

    def __init__(self, *, amplified: bool) -> None:
        self._amplified = amplified
        self.block = cache(self._rewrite_block)
        self._blocks: dict[Hashable, Composite] = {}
        self._gates: dict[Hashable, Instruction] = {}

    def _rewrite_block(self, block: Composite) -> Composite:
        if block.inverse_of:
            return self.block(block.inverse_of).inverse()
        if block.label == "phase":
            block = _phase_with_one_ladder(block)
        elif block.label == "and_ladder" and block.num_qubits > 2:
            block = _short_ladder(size=block.num_qubits - 1)

        own_width = block.num_qubits
        width = own_width
        parts = []
        for operation, qubits in block.parts:
            part = self._part(operation)
            work_size = part.num_qubits - len(qubits)
            _, work = registers(own_width, work_size)
            parts.append((part, qubits + work))
            width = max(width, own_width + work_size)

        contents = tuple((id(part), qubits) for part, qubits in parts)
        key = (block.label, width, contents, block.times)
        if key not in self._blocks:
            self._blocks[key] = compose(
                block.label, width, parts, times=block.times, counts_as=block.counts_as
            )
        return self._blocks[key]

    def _part(self, operation: Instruction) -> Instruction:
        if isinstance(operation, Composite):
            return self.block(operation)
        if operation.name == "kraus":
            raise InputError(
                "a state's circuit holds a noise channel, which has no count of gates; give the "
                "state as an Oracle, whose circuit purifies the channel"
            )
        key = (operation.name, operation.num_qubits, *operation.params)
        if key not in self._gates:
            is_kept = operation.name in _FREE or operation.name in ROTATIONS
            if is_kept:
                self._gates[key] = operation
            else:
                self._gates[key] = self.block(_expansion(operation, amplified=self._amplified))
        return self._gates[key]


def _expansion(gate: Instruction, *, amplified: bool) -> Composite:
    """A standard gate as a block of simpler ones."""
    if gate.name == "mcx":
        return _many_controlled_x(gate.num_qubits - 1)
    if gate.name == "cp" and not amplified and not is_multiple(gate.params[0], of=math.pi / 2):
        return _controlled_phase(gate.params[0])
    if gate.num_qubits == 1:
        circuit = _euler_rotations(gate.to_matrix(), atol=_ROUND_OFF)
    else:
        circuit = gate.definition
    parts = []
    for step in circuit:
        qubits = [circuit.find_bit(qubit).index for qubit in step.qubits]
        parts.append((step.operation, qubits))
    return compose(gate.name, gate.num_qubits, parts)


def _controlled_phase(angle: float) -> Composite:
    """A controlled phase with one rotation, where it takes three without a work qubit."""
    pair, work = registers(2, 1)
    both_are_one = (relative_toffoli(), work + pair)
    return compose("cp", 3, _within([both_are_one], [(RZGate(angle), work)]))


def _many_controlled_x(size: int) -> Composite:
    """X under three or more controls, in 2·size − 3 Toffolis. Qubits: controls, target, work."""
    controls, target, work = registers(size, 1, 1)
    negations: list[Part] = [(X, (qubit,)) for qubit in controls]
    ladder, pair = _zero_test(controls, work)
    flip = (CCX, pair + target)
    return compose("mcx", size + 2, _within([*negations, ladder], [flip]))


def _phase_with_one_ladder(phase: Composite) -> Composite:
    """A `projector_phase` that tests its register for zero once, and not once for each flag."""
    (_, flag_qubits), *rotation, _ = phase.parts
    register = flag_qubits[:-1]
    signal = flag_qubits[-1:]
    if len(register) < 2:  # the flags are Clifford gates already
        return phase
    _, work = registers(phase.num_qubits, work_qubits(len(register)))
    ladder, pair = _zero_test(register, work)
    # The rotation is diagonal, so the signs of this cheaper Toffoli cancel around it.
    flag = (relative_toffoli(), signal + pair)
    return compose("phase", phase.num_qubits + len(work), _within([ladder, flag], rotation))


def _short_ladder(*, size: int) -> Composite:
    """An `and_ladder` in size − 2 Toffolis, which is one fewer than between neighbours alone."""
    (work,), register = registers(1, size)
    firsts = register[0::2]
    seconds = register[1::2]
    parts: list[Part] = [(X, (qubit,)) for qubit in register]

    def put_and(target: int, left: int, right: int) -> None:
        if target != work:  # it is known to be 1 wherever the result matters
            parts.append((X, (target,)))
        parts.append((relative_toffoli(), (target, left, right)))

    # Each pair's AND goes to the second qubit of the pair before it.
    holders = [work, *seconds[:-1]]
    for holder, first, second in zip(holders, firsts, seconds, strict=False):
        put_and(holder, first, second)
    if size % 2:
        holders.append(register[-1])
    # All but the work qubit's are then gathered, backwards, on the pairs' first qubits.
    gathered = holders[-1]
    for index in reversed(range(1, len(holders) - 1)):
        put_and(firsts[index - 1], holders[index], gathered)
        gathered = firsts[index - 1]
    if gathered != register[0]:
        parts.append((SWAP, (register[0], gathered)))
    return compose("and_ladder", 1 + size, parts)


def _zero_test(register: Qubits, work: Qubits) -> tuple[Part, Qubits]:
    """A part, and two qubits that it leaves both 1 exactly when the register was all zero."""
    qubits = work + register
    return (and_ladder(len(register)), qubits), qubits[:2]


def _within(outer: list[Part], inner: list[Part]) -> list[Part]:
    """The outer parts, the inner ones, and the outer ones undone."""
    undone = [(operation.inverse(), qubits) for operation, qubits in reversed(outer)]
    return [*outer, *inner, *undone]
