"""The quantum singular value transformation (Gilyén, Su, Low, Wiebe, arXiv:1806.01838)."""

import numpy as np
from numpy.typing import ArrayLike

from qfid import checks
from qfid.gates.basic import H, z_rotation, zero_flag
from qfid.gates.block_encoding import BlockEncoding
from qfid.gates.composite import Composite, Part, compose, registers
from qfid.polynomials.approximations import Approximation
from qfid.polynomials.phases import PHASE_TOLERANCE, Phases, solve_phases


def qsvt(
    block: BlockEncoding, polynomial: Approximation | Phases | ArrayLike, *, name: str = "qsvt"
) -> BlockEncoding:
    """A block-encoding of a real polynomial P, applied to the singular values of a block.

    For A/normalization = UΣV†, the result block-encodes U·P(Σ)·V† if P is odd and V·P(Σ)·V† if it
    is even; both are P(A/normalization) for Hermitian A. One more ancilla, the last, averages the
    sequence with its complex conjugate, which leaves the real part.

    Args:
        polynomial: One from `qfid.polynomials`, its solved phases, or Chebyshev coefficients.
    """
    checks.instance("block", block, BlockEncoding)
    phases = _phases_of(polynomial)

    def build(controlled: bool, inverse: bool) -> Composite:
        return _sequence(name, block, phases, controlled=controlled, inverse=inverse)

    # The robustness of singular value transformation: Lemma 22 of the paper above.
    inherited_error = 4 * phases.degree * np.sqrt(block.error / block.normalization)
    return BlockEncoding(
        build,
        system=block.system,
        ancillas=block.ancillas + 1,
        scratch=block.scratch,
        error=float(PHASE_TOLERANCE + inherited_error),
        diamond_error=phases.degree * block.diamond_error,
    )


def _phases_of(polynomial: Approximation | Phases | ArrayLike) -> Phases:
    if isinstance(polynomial, Phases):
        return polynomial
    if isinstance(polynomial, Approximation):
        return solve_phases(polynomial.coefficients)
    return solve_phases(polynomial)


def _sequence(
    name: str, block: BlockEncoding, phases: Phases, *, controlled: bool, inverse: bool
) -> Composite:
    """The block and its inverse in turn, with a phase in each gap."""
    control, system, ancillas, signal, scratch = registers(
        int(controlled), block.system, block.ancillas, 1, block.scratch
    )
    forward = block.on(system, ancillas, scratch, inverse=inverse)
    backward = block.on(system, ancillas, scratch, inverse=not inverse)
    calls = [backward if index % 2 else forward for index in range(phases.degree)]
    if controlled and phases.degree % 2:  # without their phases, the other calls cancel in pairs
        calls[0] = block.on(system, ancillas, scratch, control=control, inverse=inverse)

    direction = -1 if inverse else 1
    angles = (direction * phases.between).tolist()
    gaps = _projector_phases(block.ancillas, angles, controlled=controlled)
    parts: list[Part] = z_rotation(direction * phases.overall, signal, control=control)
    parts += calls[:1]
    for gap, call in zip(gaps, calls[1:], strict=True):
        parts += [(gap, control + ancillas + signal), call]
    if inverse:
        parts.reverse()
    width = len(control + system + ancillas + signal + scratch)
    return compose(name, width, [(H, signal), *parts, (H, signal)])


def _projector_phases(size: int, angles: list[float], *, controlled: bool) -> list[Composite]:
    """A `projector_phase` for each angle."""
    if angles and not any(angles):  # blank phases are only counted, so one gate serves for all
        return [projector_phase(size, angles[0], controlled=controlled)] * len(angles)
    return [projector_phase(size, angle, controlled=controlled) for angle in angles]


def projector_phase(size: int, angle: float, *, controlled: bool = False) -> Composite:
    """The gate e^(i·angle·(2Π − I)⊗Z), where Π projects a register on zero.

    Qubits: [control], register, signal.
    """
    control, register, signal = registers(int(controlled), size, 1)
    flag = (zero_flag(size), register + signal)
    rotation = z_rotation(-angle, signal, control=control)
    return compose("phase", len(control + register + signal), [flag, *rotation, flag])
