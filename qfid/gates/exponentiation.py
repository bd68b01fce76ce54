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
from qfid.gates.basic import H, X, controlled_x, swap_registers, z_rotation
from qfid.gates.block_encoding import BlockEncoding
from qfid.gates.composite import Composite, compose, registers, repeat
from qfid.gates.preparation import preparation, with_copy
from qfid.gates.qsvt import qsvt
from qfid.polynomials.phases import PHASE_TOLERANCE
from qfid.states import State

ROUNDING_PER_STEP = 2e-15
"""What floating-point rounding may add to a probability in one step. It is tested, not proven."""

_LOGARITHM_RADIUS = 0.5  # the largest ‖H‖ for which the logarithm of e^(iH) is taken


def exponentiation_error(time: float, steps: int) -> float:
    """A bound on half the diamond-norm error of `exponentiate`, plain or controlled: 2t²/k."""
    return 2 * checks.finite("time", time) ** 2 / checks.whole("steps", steps)


def exponentiate(state: State, time: float, steps: int, *, controlled: bool = False) -> Composite:
    """A channel near e^(i·time·ρ) that uses up one copy a step (Lloyd, Mohseni, Rebentrost).

    Qubits: [control], system, then scratch: one work qubit, the copy's system and its purifier.
    """
    return _signed_evolution(
        preparation(state), state.num_qubits, time=time, steps=steps, controlled=controlled, work=1
    )


def sine_from_copies(state: State, time: float, steps: int, *, name: str = "rho") -> BlockEncoding:
    """A block-encoding of sin(time·ρ) with one ancilla, from `steps` copies per use."""
    prepare = preparation(state, name)

    def evolution(controlled: bool, inverse: bool) -> Composite:
        signed_time = -time if inverse else time
        return _signed_evolution(
            prepare, state.num_qubits, time=signed_time, steps=steps, controlled=controlled, work=0
        )

    sine = _sine(f"sine_{name}", evolution, size=state.num_qubits, scratch_size=prepare.num_qubits)
    return replace(sine, diamond_error=exponentiation_error(time, steps))


def logarithm(unitary: Gate, *, error: float) -> BlockEncoding:
    """A block-encoding of H, for U = e^(iH) with ‖H‖ ≤ ½. The block is 2H/π."""
    checks.instance("unitary", unitary, Gate)
    size = unitary.num_qubits

    def evolution(controlled: bool, inverse: bool) -> Composite:
        """e^(iZ⊗H), which is U where the sign qubit is 0, and U† where it is 1."""
        control, system, sign = registers(int(controlled), size, 1)
        directed = unitary.inverse() if inverse else unitary
        forward = directed.control(len(control + sign), annotated=False)
        qubits = control + sign + system
        parts = [(X, sign), (forward, qubits), (X, sign), (forward.inverse(), qubits)]
        return compose("signed_unitary", len(qubits), parts)

    sine = _sine("sine", evolution, size=size, scratch_size=0)
    block = qsvt(sine, _arcsine(error), name="logarithm")
    return replace(block, normalization=math.pi / 2, error=error)


def block_encode_copies(state: State, *, error: float, diamond_error: float) -> BlockEncoding:
    """The paper's samples-to-block-encoding corollary: the logarithm of e^(iρ/2).

    The channel is within `diamond_error` of a block-encoding of ρ whose block is ρ/π.
    """
    checks.fraction("diamond_error", diamond_error)
    arcsine = _arcsine(checks.fraction("error", error) / 2)
    degree = len(arcsine) - 1
    error_at_one_step = degree * exponentiation_error(_LOGARITHM_RADIUS, steps=1)
    steps = math.ceil(error_at_one_step / diamond_error)
    sine = sine_from_copies(state, time=_LOGARITHM_RADIUS, steps=steps)
    block = qsvt(sine, arcsine, name="logarithm")
    return replace(block, normalization=math.pi, error=error)


def _signed_evolution(
    prepare: Composite, size: int, *, time: float, steps: int, controlled: bool, work: int
) -> Composite:
    """A channel near e^(i·time·Z⊗ρ), in steps of e^(iδ·Z⊗SWAP) with a fresh copy.

    Z acts on a sign qubit. With `work=1` that is a work qubit in |0⟩, which leaves e^(i·time·ρ).
    """
    angle = checks.finite("time", time) / checks.whole("steps", steps)
    control, system, sign, copy = registers(int(controlled), size, 1, size)
    # A controlled swap between Hadamards turns Z into Z⊗SWAP.
    swap = swap_registers(size, controlled=True)
    basis_change = [(H, sign), (swap, sign + system + copy), (H, sign)]
    parts = [*basis_change, *z_rotation(angle, sign, control=control), *basis_change]
    partial_swap = compose("partial_swap", len(control + system + sign + copy), parts)
    step = with_copy("exponentiation_step", prepare, size, partial_swap, work=work)
    return repeat(step, steps, name="exponentiate")


def _sine(
    name: str, evolution: Callable[[bool, bool], Composite], *, size: int, scratch_size: int
) -> BlockEncoding:
    """A block-encoding of sin A, from e^(iZ⊗A). `evolution` is as a block-encoding's `build`."""

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancilla, scratch = registers(int(controlled), size, 1, scratch_size)
        qubits = control + system + ancilla + scratch
        # The Hadamards make cos A + iX⊗sin A, and the S gates turn that into a real rotation.
        rotation = [
            (SGate(), ancilla),
            (H, ancilla),
            (evolution(controlled, inverse), qubits),
            (H, ancilla),
            (SdgGate(), ancilla),
        ]
        # The flip moves the rotation's sine to the top-left corner.
        flip = (controlled_x(len(control)), control + ancilla)
        parts = [flip, *rotation] if inverse else [*rotation, flip]
        return compose(name, len(qubits), parts)

    return BlockEncoding(build, system=size, ancillas=1, scratch=scratch_size)


def _arcsine(error: float) -> np.ndarray:
    """Chebyshev coefficients of (2/π)·arcsin, from a truncated Taylor series.

    It stays below 1, and is within 2·error/π on |y| ≤ sin ½.
    """
    smallest = 10 * PHASE_TOLERANCE
    if not smallest <= checks.finite("error", error) < 1:
        raise InputError(f"error must lie between {smallest:g} and 1, not {error}")
    # All its terms are positive, so the series falls short by most at the edge.
    edge = math.sin(_LOGARITHM_RADIUS)
    monomials = [0.0, 1.0]
    while _LOGARITHM_RADIUS - np.polynomial.polynomial.polyval(edge, monomials) > error / 2:
        order = len(monomials) - 1
        next_odd = monomials[-1] * order**2 / ((order + 1) * (order + 2))
        monomials += [0.0, next_odd]
    return chebyshev.poly2cheb(monomials) * 2 / math.pi
