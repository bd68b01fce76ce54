"""Gates made of other gates, and the modifiers `inv`, `pow` and `ctrl`, with their phases.

A block shares its parts, so its size is known before it is written out.
"""

from collections.abc import Callable, Iterable, Sequence
from typing import Any

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import Gate
from qiskit.quantum_info import Operator

from qfid.compiler.controls import Controls, controlled, controlled_phase
from qfid.compiler.size import check_gates, check_nesting
from qfid.compiler.synthesis import isometry
from qfid.errors import InputError
from qfid.formats.qasm.budget import StepBudget
from qfid.simulation.steps import assemble

PlacedGate = tuple[Any, Sequence[int]]
"""A block or one of Qiskit's operations, and the qubits that it acts on."""

_Append = Callable[[Any, Sequence[int]], None]

_INVERSE_STEPS = 5
_WIRES_PER_STEP = 16
_CONTROLLED_GATE_STEPS = 60
_CONTROL_PAIR_STEPS = 10
_SYNTHESIS_STEPS = 1000
_MATRIX_ENTRY_STEPS = 20
_MATRIX_PRODUCT_STEPS = 30
_PRODUCT_ENTRIES_PER_STEP = 50

_MAX_SHORTENED_WIDTH = 3  # On more qubits, a whole power is always written as repeats.
_WIDTH_PAST_EVERY_LIMIT = 32
_BRANCH_CUT_TOLERANCE = 1e-12


class GateBlock:
    """The gate (exp(i phase) × the parts in order) ** power, on the qubits after the controls.

    `controls` holds the value that each control qubit must have. `size` counts the operations in
    the block, and `depth` the levels of blocks.
    """

    def __init__(
        self,
        parts: Sequence[PlacedGate],
        *,
        phase: float = 0,
        power: int = 1,
        controls: Sequence[bool] = (),
    ) -> None:
        self.parts = parts
        self.phase = phase
        self.power = power
        self.controls = controls

        size = 0
        inner_depth = 0
        is_unitary = True
        for gate, _ in parts:
            if isinstance(gate, GateBlock):
                size += gate.size
                inner_depth = max(inner_depth, gate.depth)
                is_unitary &= gate.is_unitary
            else:
                size += 1
                is_unitary &= isinstance(gate, Gate)
        self.size: int = max(size * abs(power), 1)
        self.depth: int = inner_depth + 1
        self.is_unitary: bool = is_unitary


def checked_block(parts: Sequence[PlacedGate]) -> GateBlock:
    """The block of a definition, which is refused if it is too large or too deep."""
    block = GateBlock(parts)
    check_gates(block.size)
    check_nesting(block.depth // 2)  # A modifier is a level too.
    return block


def modified(
    gate: Any, budget: StepBudget, *, width: int, powers: Sequence[float], controls: Sequence[bool]
) -> GateBlock:
    """A gate on `width` qubits, raised to each power in turn and then controlled.

    Controls commute with powers, because the eigenvalue 1 stays 1.
    """
    qubits = range(width)
    block = gate if isinstance(gate, GateBlock) else GateBlock([(gate, qubits)])
    if not block.is_unitary:
        raise InputError("a gate that resets cannot be controlled, inverted or raised to a power")

    for power in powers:
        is_fractional = power % 1 != 0
        if is_fractional or _matrix_is_shorter(block, width=width, power=power):
            block = _matrix_power(block, budget, width=width, power=power)
        else:
            block = GateBlock([(block, qubits)], power=int(power))
            check_gates(block.size)

    if not controls:
        return block
    if width == 1 and block.size > 2:  # Multiplied out, they need only one controlled gate.
        block = _matrix_power(block, budget, width=width, power=1)
    return GateBlock([(block, qubits)], controls=controls)


def write_out(
    gate: Any,
    wires: Sequence[int],
    append: _Append,
    budget: StepBudget,
    *,
    controls: Controls = (),
    inverse: bool = False,
) -> float:
    """Append Qiskit's operations for a gate, and return the global phase that is left over."""
    if isinstance(gate, GateBlock):
        return _write_block(gate, wires, append, budget, controls=controls, inverse=inverse)
    if inverse:
        budget.spend(_INVERSE_STEPS)
        gate = gate.inverse()
    if controls:
        budget.spend(_control_steps(controls))
        _append_all(controlled(gate, wires, controls), append)
    else:
        append(gate, wires)
    return 0


def _write_block(
    block: GateBlock,
    wires: Sequence[int],
    append: _Append,
    budget: StepBudget,
    *,
    controls: Controls,
    inverse: bool,
) -> float:
    budget.spend(1 + len(wires) // _WIRES_PER_STEP)
    if block.controls:
        control_wires = wires[: len(block.controls)]
        wires = wires[len(block.controls) :]
        controls = (*controls, *zip(control_wires, block.controls, strict=True))
    if block.power < 0:
        inverse = not inverse
    repeats = abs(block.power)

    phase_of_parts = 0.0
    parts = block.parts[::-1] if inverse else block.parts
    for _ in range(repeats):
        for gate, qubits in parts:
            gate_wires = [wires[qubit] for qubit in qubits]
            phase_of_parts += write_out(
                gate, gate_wires, append, budget, controls=controls, inverse=inverse
            )

    phase = block.phase * repeats
    if inverse:
        phase = -phase
    if not controls:
        return phase_of_parts + phase
    if phase:  # Under a control, a global phase becomes a gate.
        budget.spend(_control_steps(controls))
        _append_all(controlled_phase(phase, controls), append)
    return 0


def _append_all(gates: Iterable[PlacedGate], append: _Append) -> None:
    for gate, wires in gates:
        append(gate, wires)


def _control_steps(controls: Controls) -> int:
    return _CONTROLLED_GATE_STEPS + _CONTROL_PAIR_STEPS * len(controls) ** 2


def _matrix_is_shorter(block: GateBlock, *, width: int, power: float) -> bool:
    """Whether a whole power takes fewer gates if its matrix is synthesised than as repeats."""
    if width > _MAX_SHORTENED_WIDTH or abs(power) <= 1:
        return False
    synthesised_size = 4 ** (width + 1)
    return block.size * abs(power) > synthesised_size


def _matrix_power(block: GateBlock, budget: StepBudget, *, width: int, power: float) -> GateBlock:
    """The principal power of a block: each eigenvalue's angle is taken in (−π, π]."""
    from scipy.linalg import schur  # Slow to import.

    matrix = _matrix_of(block, budget, width=width)
    diagonalised, basis = schur(matrix, output="complex")
    angles = np.angle(diagonalised.diagonal())
    angles[angles < _BRANCH_CUT_TOLERANCE - np.pi] = np.pi
    if width == 0:
        return GateBlock([], phase=angles[0] * power)

    eigenvalues = np.exp(1j * power * angles)
    unitary = (basis * eigenvalues) @ basis.conj().T
    circuit = assemble(isometry(unitary), width)
    parts = []
    for instruction in circuit.data:
        qubits = [circuit.find_bit(qubit).index for qubit in instruction.qubits]
        parts.append((instruction.operation, qubits))
    return GateBlock(parts, phase=float(circuit.global_phase))


def _matrix_of(block: GateBlock, budget: StepBudget, *, width: int) -> np.ndarray:
    """A block's unitary. The budget is charged for computing it, and for synthesising it again."""
    entries = 4 ** min(width, _WIDTH_PAST_EVERY_LIMIT)
    check_gates(entries)
    # Past four qubits, the charge for each entry takes over from the fixed one.
    synthesis_steps = _SYNTHESIS_STEPS * min(width, 4) ** 2 + _MATRIX_ENTRY_STEPS * entries
    steps_per_gate = _MATRIX_PRODUCT_STEPS + entries / _PRODUCT_ENTRIES_PER_STEP
    budget.spend(synthesis_steps + block.size * steps_per_gate)

    circuit = QuantumCircuit(width)
    phase = write_out(block, range(width), circuit.append, budget)
    return np.exp(1j * phase) * Operator(circuit).data
