"""Amplitude estimation in one circuit: phase estimation on a test's Grover operator."""

import math

import numpy as np
from numpy.typing import NDArray
from qiskit.circuit.library import CPhaseGate

from qfid.gates.basic import work_qubits
from qfid.gates.composite import Composite, CompositeGate, Part, Qubits, compose, registers, repeat
from qfid.gates.experiment import Experiment, grover, reflection
from qfid.gates.phase_estimation import inverse_fourier, window_state


class GroverPhase(CompositeGate):
    """Made by `grover_phase`. It names its pieces, so that a simulator can run each just once.

    Its first part prepares the window, on the register's first qubits.

    Attributes:
        test, grover: The operations that it applies to the qubits before the register.
        first: The register's first qubit.
    """

    def __init__(
        self, parts: list[Part], test: Composite, grover: Composite, first: int, bits: int
    ) -> None:
        super().__init__("grover_phase", first + bits, tuple(parts))
        self.test, self.grover, self.first = test, grover, first


def grover_phase(
    test: Experiment, window: NDArray[np.float64], bits: int, *, has_work: bool = False
) -> Experiment:
    """From a test that reads all zeros with probability sin²θ, one that reads π ± 2θ.

    The register starts in Σ window[j]·|j⟩, for an even number of points from 4 up, and picks up
    the j-th power of Grover's operator G. Outcome y then stands for the phase 2πy/2^bits. The
    test is used once less than the window has points, and never under a control: a reflection on
    either side turns G^m into G^−m, so m rounds set the two values of a qubit 2m powers apart.

    Qubits: the test's, a work qubit if it needs one, and the register.
    """
    own = tuple(range(test.operation.num_qubits))
    data = own[:-1] if has_work else own
    width = len(data) + max(work_qubits(len(data) + 1), has_work)
    operator, register = grover(test, has_work=has_work), registers(width, bits)[1]

    # The top qubit weighs only as much as the window needs, so that its size can be any.
    lower = (len(window) - 1).bit_length() - 1
    top, held = len(window) - 2**lower, register[: lower + 1]
    weights = [*(2**qubit for qubit in range(1, lower)), top]
    amplitudes = np.insert(window, 2**lower, np.zeros(2**lower - top))

    def reflect(qubits: Qubits, control: int) -> Part:
        """It acts where the control is 0."""
        return reflection((*qubits, control), work=width - 1)

    parts: list[Part] = [(window_state(amplitudes), held)]
    for qubit, weight in zip(held[1:], weights, strict=True):
        rounds = repeat(operator, weight // 2), tuple(range(operator.num_qubits))
        parts += [reflect(data, qubit), rounds, reflect(data, qubit)]
    # The lowest qubit chooses between G⁻¹ and nothing. The test need not be undone after that.
    parts += [reflect(data, held[0]), (test.operation, own), reflect(test.measured, held[0])]
    if top < 2**lower:
        parts.append((_add(top, lower), held))
    parts.append((inverse_fourier(bits), register))
    return Experiment(GroverPhase(parts, test.operation, operator, width, bits), register[::-1])


def _add(number: int, bits: int) -> Composite:
    """Add modulo 2^bits under a control (Draper, quant-ph/0008033). Qubits: register, control."""
    fourier, register = inverse_fourier(bits), range(bits)
    turns = [(CPhaseGate(-math.pi * (number / 2**qubit % 2)), (qubit, bits)) for qubit in register]
    return compose("add", bits + 1, [(fourier, register), *turns, (fourier.inverse(), register)])
