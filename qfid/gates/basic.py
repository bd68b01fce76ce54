"""Small building blocks: swaps, flags and phases on the all-zero state."""

import math
from functools import cache

from qiskit.circuit import Gate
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

from qfid.gates.composite import Composite, Part, Qubits, compose, registers

X = XGate()
H = HGate()
CX = CXGate()
CCX = CCXGate()
SWAP = SwapGate()


@cache
def swap_registers(size: int, *, controlled: bool = False) -> Composite:
    """The swap of two registers. Qubits: [control], first, second."""
    control, first, second = registers(int(controlled), size, size)
    parts: list[Part] = []
    for a, b in zip(first, second, strict=True):
        if controlled:
            parts += [(CX, (b, a)), (CCX, (*control, a, b)), (CX, (b, a))]
        else:
            parts.append((SWAP, (a, b)))
    name = "c_swap" if controlled else "swap"
    return compose(name, len(control + first + second), parts)


def controlled_x(controls: int) -> Gate:
    """The X gate under any number of controls, which come before its target."""
    if controls == 0:
        return X
    if controls == 1:
        return CX
    if controls == 2:
        return CCX
    return MCXGate(controls)


@cache
def zero_flag(size: int, *, controlled: bool = False) -> Composite:
    """The flip of a flag where a register is all zero. Qubits: [control], register, flag."""
    control, register, flag = registers(int(controlled), size, 1)
    qubits = control + register + flag
    negations = [(X, (qubit,)) for qubit in register]
    flip = (controlled_x(len(control + register)), qubits)
    return compose("zero_flag", len(qubits), [*negations, flip, *negations])


def z_rotation(angle: float, target: Qubits, *, control: Qubits = ()) -> list[Part]:
    """The parts of e^(i·angle·Z) on one target qubit, under at most one control."""
    if not control:
        return [(RZGate(-2 * angle), target)]
    return [(PhaseGate(angle), control), (CPhaseGate(-2 * angle), control + target)]


def work_qubits(size: int) -> int:
    """How many work qubits `zero_phase` takes for a register of this size."""
    return 1 if size > 2 else 0


def zero_phase(size: int, angle: float) -> Composite:
    """The phase e^(i·angle) on a register's all-zero state. Qubits: `work_qubits`, register.

    The work qubit starts and ends in |0⟩. Every gate acts on three neighbours in this order.
    """
    qubits = range(work_qubits(size) + size)
    ladder = and_ladder(size)
    phase = CPhaseGate(angle) if size > 1 else PhaseGate(angle)
    parts = [(ladder, qubits), (phase, qubits[:2]), (ladder.inverse(), qubits)]
    return compose("zero_phase", len(qubits), parts)


@cache
def and_ladder(size: int) -> Composite:
    """Gates that make the first two qubits both 1 exactly when the register is all zero.

    These are Khattar and Gidney's conditionally clean ancillas (arXiv:2407.17966): where the pairs
    before it are all 1, a qubit's value is known, so it can hold the AND of the next pair.
    """
    work, register = registers(work_qubits(size), size)
    parts: list[Part] = [(X, (qubit,)) for qubit in register]
    if work:
        parts.append((relative_toffoli(), (0, 1, 2)))
        # Outward, each even qubit takes the next pair's AND; inward, the odd ones gather them.
        outward = range(2, size - 1, 2)
        last_odd = size - 2 if size % 2 else size - 3
        inward = range(last_odd, 0, -2)
        for target in (*outward, *inward):
            parts.append((X, (target,)))
            parts.append((relative_toffoli(), (target, target + 1, target + 2)))
    return compose("and_ladder", len(work + register), parts)


@cache
def relative_toffoli() -> Composite:
    """A Toffoli onto qubit 0 in three CX, up to signs that cancel when it is undone (Margolus)."""
    turn = (RYGate(math.pi / 4), (0,))
    turn_back = (RYGate(-math.pi / 4), (0,))
    near_cx = (CX, (1, 0))
    far_cx = (CX, (2, 0))
    return compose("and", 3, [turn, near_cx, turn, far_cx, turn_back, near_cx, turn_back])
