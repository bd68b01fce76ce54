"""The quantum singular value transformation (Gilyén, Su, Low, Wiebe, arXiv:1806.01838)."""

from functools import cache, partial

import numpy as np
from numpy.typing import ArrayLike

from qfid import checks
from qfid.gates.basic import H, place, z_rotation, zero_flag
from qfid.gates.block_encoding import BlockEncoding
from qfid.gates.composite import Composite, Part, compose, registers
from qfid.polynomials.phases import PHASE_TOLERANCE, Phases, solve_phases


def qsvt(
    block: BlockEncoding, polynomial: ArrayLike | Phases, *, name: str = "qsvt"
) -> BlockEncoding:
    """Apply a real polynomial P, as Chebyshev coefficients or solved phases, to a block.

    For A/normalization = UΣV†, the result block-encodes U·P(Σ)·V† if P is odd and V·P(Σ)·V† if it
    is even; both are P(A/normalization) for Hermitian A. One more ancilla, the last, averages the
    sequence with its complex conjugate, which leaves the real part.
    """
    checks.instance("block", block, BlockEncoding)
    phases = polynomial if isinstance(polynomial, Phases) else solve_phases(polynomial)
    degree = phases.degree

    def build(controlled: bool, inverse: bool) -> Composite:
        control, system, ancillas, signal, scratch = registers(
            int(controlled), block.system, block.ancillas, 1, block.scratch
        )
        direction = -1 if inverse else 1
        forward, backward = (
            block.on(system, ancillas, scratch, inverse=turned) for turned in (inverse, not inverse)
        )
        calls = [backward if index % 2 else forward for index in range(degree)]
        if controlled and degree % 2:  # without their phases, the other calls cancel in pairs
            calls[0] = block.on(system, ancillas, scratch, control=control, inverse=inverse)

        overall = z_rotation(direction * phases.overall, controlled=controlled)
        parts: list[Part] = place(overall, control + signal) + calls[:1]
        phase = partial(projector_phase, block.ancillas, controlled=controlled)
        turn = phase if phases.between.any() else cache(phase)  # blank phases are only counted
        for angle, call in zip((direction * phases.between).tolist(), calls[1:], strict=True):
            parts += [(turn(angle), control + ancillas + signal), call]
        parts = [(H, signal), *(reversed(parts) if inverse else parts), (H, signal)]
        return compose(name, len(control) + block.num_qubits + 1, parts)

    # The robustness of singular value transformation: Lemma 22 of the paper above.
    inherited = 4 * degree * np.sqrt(block.error / block.normalization)
    return BlockEncoding(
        build,
        block.system,
        block.ancillas + 1,
        block.scratch,
        error=float(PHASE_TOLERANCE + inherited),
        diamond_error=degree * block.diamond_error,
    )


def projector_phase(size: int, angle: float, *, controlled: bool = False) -> Composite:
    """e^(i·angle·(2Π − I)⊗Z), Π projecting on zero. Qubits: [control], register, signal."""
    control, register, signal = registers(int(controlled), size, 1)
    flag = (zero_flag(size), register + signal)
    rotation = place(z_rotation(-angle, controlled=controlled), control + signal)
    return compose("phase", len(control) + size + 1, [flag, *rotation, flag])
