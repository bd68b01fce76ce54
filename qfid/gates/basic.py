"""Small building blocks: swaps, flags and phases on the all-zero state."""

import math
from functools import cache

from qiskit.circuit import Instruction
from qiskit.circuit.library import (
    CCXGate,
    CPhaseGate,
    CXGate,
    HGate,
    MCXGate,
    PhaseGate,
    RYGate,
    RZGate,
    SwapGate,
    XGate,
)

from qfid.gates.composite import Composite, Part, compose, registers

X, H, CX, CCX, SWAP = XGate(), HGate(), CXGate(), CCXGate(), SwapGate()


@cache
def swap_registers(size: int, *, controlled: bool = False) -> Composite:
    """Swap two registers. Qubits: [control], first, second."""
    control, first, second = registers(int(controlled), size, size)
    parts: list[Part] = []
    for a, b in zip(first, second, strict=True):
        fredkin = [(CX, (b, a)), (CCX, (*control, a, b)), (CX, (b, a))]
        parts += fredkin if controlled else [(SWAP, (a, b))]
    return compose("c_swap" if controlled else "swap", int(controlled) + 2 * size, parts)


@cache
def zero_flag(size: int, *, controlled: bool = False) -> Composite:
    """Flip the flag where a register is all zero. Qubits: [control], register, flag."""
    control, register, flag = registers(int(controlled), size, 1)
    controls = len(control) + size
    toffoli = (X, CX, CCX)[controls] if controls < 3 else MCXGate(controls)
    flips = [(X, (qubit,)) for qubit in register]
    parts = [*flips, (toffoli, control + register + flag), *flips]
    return compose("zero_flag", controls + 1, parts)


def z_rotation(angle: float, *, controlled: bool = False) -> list[Part]:
    """The parts of e^(i·angle·Z). Qubits: [control], target."""
    if not controlled:
        return [(RZGate(-2 * angle), (0,))]
    return [(PhaseGate(angle), (0,)), (CPhaseGate(-2 * angle), (0, 1))]


def place(parts: list[Part], qubits: tuple[int, ...]) -> list[Part]:
    """`parts`, moved onto `qubits`."""
    return [(operation, tuple(qubits[index] for index in own)) for operation, own in parts]


def work_qubits(size: int) -> int:
    """How many work qubits `zero_phase` takes for a register of this size."""
    return int(size > 2)


def zero_phase(size: int, angle: float) -> Composite:
    """Multiply a register's all-zero state by e^(i·angle). Qubits: `work_qubits`, register.

    The work qubit starts and ends in |0⟩. Every gate acts on three neighbours in this order.
    """
    width = work_qubits(size) + size
    ladder = _and_ladder(size)
    phase: Instruction = CPhaseGate(angle) if size > 1 else PhaseGate(angle)
    everything = range(width)
    parts = [(ladder, everything), (phase, everything[:2]), (ladder.inverse(), everything)]
    return compose("zero_phase", width, parts)


@cache
def _and_ladder(size: int) -> Composite:
    """Make the first two qubits both 1 exactly when the register is all zero.

    Khattar and Gidney's conditionally clean ancillas (arXiv:2407.17966): where the pairs before
    it are all 1, a qubit's value is known, so it can hold the AND of the next pair.
    """
    work, register = registers(work_qubits(size), size)
    parts: list[Part] = [(X, (qubit,)) for qubit in register]
    if work:
        parts.append((_and(), (0, 1, 2)))
        # Outward, each even qubit takes the next pair's AND; inward, the odd ones gather them.
        innermost = size - 2 if size % 2 else size - 3
        steps = [(_and(), (qubit, qubit + 1, qubit + 2)) for qubit in range(2, size - 1, 2)]
        steps += [(_and(), (qubit, qubit + 1, qubit + 2)) for qubit in range(innermost, 0, -2)]
        for gate, qubits in steps:
            parts += [(X, qubits[:1]), (gate, qubits)]
    return compose("and_ladder", len(work) + size, parts)


@cache
def _and() -> Composite:
    """A Toffoli onto qubit 0 in three CX, up to signs that cancel when it is undone (Margolus)."""
    plus, minus = (RYGate(math.pi / 4), (0,)), (RYGate(-math.pi / 4), (0,))
    near, far = (CX, (1, 0)), (CX, (2, 0))
    return compose("and", 3, [plus, near, plus, far, minus, near, minus])
