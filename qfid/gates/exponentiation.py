"""Density matrix exponentiation, and the block-encodings that it makes from copies of a state."""

import math
from collections.abc import Callable
from dataclasses import replace

import numpy as np
from numpy.polynomial import chebyshev
from qiskit.circuit import Gate
from qiskit.circuit.library import SdgGate, SGate

from qfid import checks
from qfid.errors import InputError
from qfid.gates.basic import CX, H, X, place, swap_registers, z_rotation
from qfid.gates.block_encoding import BlockEncoding
from qfid.gates.composite import Composite, compose, registers, repeat
from qfid.gates.preparation import preparation, with_copy
from qfid.gates.qsvt import qsvt
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.states import State


def exponentiation_error(time: float, steps: int) -> float:
    """A bound on half the diamond-norm error of `exponentiate`, plain or controlled: 2t²/k."""
    return 2 * checks.finite("time", time) ** 2 / checks.whole("steps", steps)


def exponentiate(state: State, time: float, steps: int, *, controlled: bool = False) -> Composite:
    """A channel near e^(i·time·ρ) that uses up one copy a step (Lloyd, Mohseni, Rebentrost).

    Qubits: [control], system, then scratch: one work qubit, the copy's system and its purifier.
    """
    return _evolution(preparation(state), state.num_qubits, time, steps, controlled, work=1)


def sine_from_copies(state: State, time: float, steps: int, *, name: str = "rho") -> BlockEncoding:
    """A block-encoding of sin(time·ρ) with one ancilla, from `steps` copies per use."""
    prepare, size = preparation(state, name), state.num_qubits

    def evolution(controlled: bool, inverse: bool) -> Composite:
        return _evolution(prepare, size, -time if inverse else time, steps, controlled, work=0)

    sine = _sine(f"sine_{name}", evolution, size, prepare.num_qubits)
    return replace(sine, diamond_error=exponentiation_error(time, steps))


def logarithm(unitary: Gate, *, error: float) -> BlockEncoding:
    """A block-encoding of H, for U = e^(iH) with ‖H‖ ≤ ½. The block is 2H/π."""
    checks.instance("unitary", unitary, Gate)
    size = unitary.num_qubits

    def evolution(controlled: bool, inverse: bool) -> Composite:
        control, system, sign = registers(int(controlled), size, 1)
        directed = unitary.inverse() if inverse else unitary
        forward = directed.control(len(control) + 1, annotated=False)
        qubits = control + sign + system
        parts = [(X, sign), (forward, qubits), (X, sign), (forward.inverse(), qubits)]
        return compose("signed_unitary", len(qubits), parts)

    block = qsvt(_sine("sine", evolution, size, 0), _arcsine(error), name="logarithm")
    return replace(block, normalization=math.pi / 2, error=error)


def block_encode_copies(state: State, *, error: float, diamond_error: float) -> BlockEncoding:
    """The paper's samples-to-block-encoding corollary: the logarithm of e^(iρ/2).

    The channel is within `diamond_error` of a block-encoding of ρ whose block is ρ/π.
    """
    checks.fraction("diamond_error", diamond_error)
    arcsine = _arcsine(checks.fraction("error", error) / 2)
    steps = math.ceil((len(arcsine) - 1) * exponentiation_error(0.5, 1) / diamond_error)
    block = qsvt(sine_from_copies(state, 0.5, steps), arcsine, name="logarithm")
    return replace(block, normalization=math.pi, error=error)


def _evolution(
    prepare: Composite, size: int, time: float, steps: int, controlled: bool, *, work: int
) -> Composite:
    """Steps of e^(iδ·Z⊗SWAP), for e^(i·time·Z⊗ρ). As a work qubit, the Z qubit stays in |0⟩."""
    angle = checks.finite("time", time) / checks.whole("steps", steps)
    control, system, sign, copy = registers(int(controlled), size, 1, size)
    # A controlled swap between Hadamards turns Z into Z⊗SWAP.
    turn = [(H, sign), (swap_registers(size, controlled=True), sign + system + copy), (H, sign)]
    rotation = place(z_rotation(angle, controlled=controlled), control + sign)
    swap = compose("partial_swap", len(control) + 2 * size + 1, [*turn, *rotation, *turn])
    step = with_copy("exponentiation_step", prepare, size, swap, work=work)
    return repeat(step, steps, name="exponentiate")


def _sine(
    name: str, evolution: Callable[[bool, bool], Composite], size: int, spare: int
) -> BlockEncoding:
    """sin A from e^(iZ⊗A), which Hadamards turn into cos A + iX⊗sin A."""

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancilla, scratch = registers(int(controlled), size, 1, spare)
        qubits = control + system + ancilla + scratch
        flip = (CX if controlled else X, control + ancilla)
        before, after = (SdgGate(), ancilla), (SGate(), ancilla)
        rotate = [(H, ancilla), (evolution(controlled, inverse), qubits), (H, ancilla)]
        # Conjugating by S makes that a real rotation, whose sine the flip moves to the corner.
        parts = [after, *rotate, before]
        return compose(name, len(qubits), [flip, *parts] if inverse else [*parts, flip])

    return BlockEncoding(build, size, 1, spare)


def _arcsine(error: float) -> np.ndarray:
    """(2/π)·arcsin as a truncated Taylor series: below 1, and within 2·error/π on |y| ≤ sin ½."""
    if not 10 * PHASE_TOLERANCE <= checks.finite("error", error) < 1:
        raise InputError(f"error must lie between {10 * PHASE_TOLERANCE:g} and 1, not {error}")
    edge = math.sin(0.5)
    monomials = [0.0, 1.0]
    while 0.5 - np.polynomial.polynomial.polyval(edge, monomials) > error / 2:
        order = len(monomials) - 1
        monomials += [0.0, monomials[-1] * order**2 / ((order + 1) * (order + 2))]
    return chebyshev.poly2cheb(monomials) * 2 / math.pi
