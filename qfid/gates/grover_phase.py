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
    """The gate that `grover_phase` makes.

    It names its pieces, so that a simulator can run each just once. Its first part prepares
    the window, on the register's first qubits.

    Attributes:
        test, grover: The operations that it applies to the qubits before the register.
        first: The register's first qubit.
    """

    def __init__(
        self, parts: list[Part], test: Composite, grover: Composite, first: int, bits: int
    ) -> None:
        super().__init__("grover_phase", first + bits, tuple(parts))
        self.test = test
        self.grover = grover
        self.first = first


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
    test_qubits = tuple(range(test.operation.num_qubits))
    data = test_qubits[:-1] if has_work else test_qubits
    # A controlled reflection acts on the data and on one qubit of the register.
    work_size = 1 if has_work else work_qubits(len(data) + 1)
    first = len(data) + work_size
    _, register = registers(first, bits)
    operator = grover(test, has_work=has_work)
    operator_qubits = tuple(range(operator.num_qubits))

    # The top qubit weighs only as much as the window needs, so that its size can be any.
    lower_bits = (len(window) - 1).bit_length() - 1
    top_weight = len(window) - 2**lower_bits
    window_qubits = register[: lower_bits + 1]
    padding = np.zeros(2**lower_bits - top_weight)
    amplitudes = np.insert(window, 2**lower_bits, padding)

    def reflect(qubits: Qubits, *, unless: int) -> Part:
        return reflection((*qubits, unless), work=first - 1)

    parts: list[Part] = [(window_state(amplitudes), window_qubits)]
    lowest, *higher = window_qubits
    weights = [2**place for place in range(1, lower_bits)] + [top_weight]
    for qubit, weight in zip(higher, weights, strict=True):
        parts.append(reflect(data, unless=qubit))
        parts.append((repeat(operator, weight // 2), operator_qubits))
        parts.append(reflect(data, unless=qubit))

    # The lowest qubit chooses between G⁻¹ and nothing. The test need not be undone after that.
    parts.append(reflect(data, unless=lowest))
    parts.append((test.operation, test_qubits))
    parts.append(reflect(test.measured, unless=lowest))

    if len(padding):  # an addition restores the binary order
        parts.append((_add(top_weight, bits=lower_bits), window_qubits))
    parts.append((inverse_fourier(bits), register))
    gate = GroverPhase(parts, test=test.operation, grover=operator, first=first, bits=bits)
    return Experiment(gate, measured=register[::-1])


def _add(number: int, *, bits: int) -> Composite:
    """Controlled addition modulo 2^bits (Draper, quant-ph/0008033). Qubits: register, control."""
    register, (control,) = registers(bits, 1)
    fourier = inverse_fourier(bits)
    parts: list[Part] = [(fourier, register)]
    for qubit in register:
        half_turns = number / 2**qubit % 2
        parts.append((CPhaseGate(-math.pi * half_turns), (qubit, control)))
    parts.append((fourier.inverse(), register))
    return compose("add", bits + 1, parts)
