"""Gates made of other gates, and the modifiers `inv`, `pow` and `ctrl`, with their phases.

A block shares its parts, so its size is known before it is written out.
"""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

from qfid.compiler.controls import Controls, controlled, controlled_phase
from qfid.compiler.size import check_gates, check_nesting
from qfid.compiler.synthesis import isometry
from qfid.errors import InputError
from qfid.formats.qasm.budget import Budget
from qfid.simulation.steps import assemble

Part = tuple[Any, Sequence[int]]
"""A block or one of Qiskit's operations, and the qubits that it acts on."""

_CONTROL_STEPS = 10
_INVERSE_STEPS = 5
_MATRIX_STEPS = 1000


class Block:
    """(exp(i phase) × the parts in order) ** power, on the qubits after the controls."""

    def __init__(
        self, parts: Sequence[Part], phase: float = 0, power: int = 1, controls: Sequence[bool] = ()
    ) -> None:
        self.parts, self.phase, self.power, self.controls = parts, phase, power, controls
        blocks = [part for part, _ in parts if isinstance(part, Block)]
        size = len(parts) - len(blocks) + sum(block.size for block in blocks)
        self.size: int = max(size * abs(power), 1)
        self.depth: int = 1 + max((block.depth for block in blocks), default=0)
        self.is_unitary: bool = all(
            part.is_unitary if isinstance(part, Block) else isinstance(part, Gate)
            for part, _ in parts
        )


def defined(parts: Sequence[Part]) -> Block:
    block = Block(parts)
    check_gates(block.size)
    check_nesting(block.depth // 2)  # A modifier is a level too.
    return block


def modified(
    gate: Any, width: int, powers: Sequence[float], controls: Sequence[bool], budget: Budget
) -> Block:
    """A gate on `width` qubits, raised to each power in turn and then controlled.

    Controls commute with powers, because the eigenvalue 1 stays 1.
    """
    block = gate if isinstance(gate, Block) else Block([(gate, range(width))])
    if not block.is_unitary:
        raise InputError("a gate that resets cannot be controlled, inverted or raised to a power")
    for power in powers:
        shorter = width <= 3 and abs(power) > 1 and block.size * abs(power) > 4 ** (width + 1)
        if power % 1 or shorter:
            block = _matrix_power(block, width, power, budget)
        else:
            block = Block([(block, range(width))], power=int(power))
            check_gates(block.size)
    if controls and width == 1 and block.size > 2:  # One controlled gate does for them all.
        block = _matrix_power(block, width, 1, budget)
    return Block([(block, range(width))], controls=controls) if controls else block


def write_out(
    gate: Any,
    wires: Sequence[int],
    append: Callable[[Any, Sequence[int]], None],
    budget: Budget,
    controls: Controls = (),
    inverse: bool = False,
) -> float:
    """Append Qiskit's operations for a gate, and return the global phase that is left over."""
    if not isinstance(gate, Block):
        if inverse:
            budget.spend(_INVERSE_STEPS)
            gate = gate.inverse()
        if not controls:
            append(gate, wires)
            return 0
        budget.spend(_CONTROL_STEPS * (6 + len(controls) ** 2))
        for part in controlled(gate, wires, controls):
            append(*part)
        return 0
    budget.spend(1 + len(wires) // 16)
    if gate.controls:
        controls = (*controls, *zip(wires, gate.controls, strict=False))
        wires = wires[len(gate.controls) :]
    inverse ^= gate.power < 0
    left_over, phase = 0.0, gate.phase * abs(gate.power) * (-1 if inverse else 1)
    for _ in range(abs(gate.power)):
        for part, qubits in reversed(gate.parts) if inverse else gate.parts:
            inner = [wires[qubit] for qubit in qubits]
            left_over += write_out(part, inner, append, budget, controls, inverse)
    if not controls:
        return left_over + phase
    if phase:
        budget.spend(_CONTROL_STEPS * (6 + len(controls) ** 2))
        for part in controlled_phase(phase, controls):
            append(*part)
    return 0


def _matrix_power(block: Block, width: int, power: float, budget: Budget) -> Block:
    """The principal power: each eigenvalue's angle is taken in (−π, π]."""
    from scipy.linalg import schur  # Slow to import.

    entries = 4 ** min(width, 32)
    check_gates(entries)
    budget.spend(
        _MATRIX_STEPS * min(width, 4) ** 2 + 20 * entries + block.size * (30 + entries / 50)
    )
    circuit = QuantumCircuit(width)
    phase = write_out(block, range(width), circuit.append, budget)
    matrix = np.exp(1j * phase) * Operator(circuit).data
    triangle, basis = schur(matrix, output="complex")
    angles = np.angle(triangle.diagonal())
    angles[angles < 1e-12 - np.pi] = np.pi
    if width == 0:
        return Block([], angles[0] * power)
    circuit = assemble(isometry(basis * np.exp(1j * power * angles) @ basis.conj().T), width)
    parts = [(i.operation, [circuit.find_bit(q).index for q in i.qubits]) for i in circuit.data]
    return Block(parts, float(circuit.global_phase))
