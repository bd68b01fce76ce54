"""What a device's calibration data say about a circuit before it runs. It serves forecasts only."""

import math
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np
from qiskit import QuantumCircuit
from qiskit.circuit import CircuitInstruction
from qiskit.transpiler import Target

from qfid.hardware.instructions import Qubits, aligned_delay, nested_steps
from qfid.hardware.regions import calibration
from qfid.statistics.readout import Readout


@dataclass(frozen=True, kw_only=True, eq=False)
class ExpectedNoise:
    """The noise with which a device is expected to prepare a state and to read it.

    Attributes:
        survival: The chance that no gate fails and no qubit decays in a delay. It is about F²
            between the prepared state and the ideal one.
    """

    survival: float
    readout: Readout


NoiseByState = Mapping[str, ExpectedNoise]
"""For "rho" and "sigma", where a device with calibration data prepares them."""


def expected_noise(body: QuantumCircuit, measured: Qubits, target: Target) -> ExpectedNoise:
    """The noise of gates on the device's qubits, and of then reading those in `measured`."""
    survival = 1.0
    in_use: set[int] = set()  # the others are still in |0⟩, where waiting does no harm
    for step, qubits in nested_steps(body):
        if step.name == "delay":
            (qubit,) = qubits
            if qubit in in_use:
                survival *= _idle_survival(qubit, step_duration(step, qubits, target), target)
        elif step.name != "barrier":
            survival *= 1 - (calibration(target, step.name, qubits).error or 0)
            in_use.update(qubits)
    errors = [calibration(target, "measure", (qubit,)).error or 0 for qubit in measured]
    return ExpectedNoise(survival=survival, readout=Readout(np.column_stack([errors, errors])))


def step_duration(step: CircuitInstruction, qubits: Qubits, target: Target) -> float:
    """How long a step takes: 0 if the device does not say."""
    if step.name == "delay" and target.dt:
        return float(aligned_delay(step.operation, target).duration * target.dt)
    return calibration(target, step.name, qubits).duration or 0.0


def _idle_survival(qubit: int, seconds: float, target: Target) -> float:
    """The process fidelity of a qubit's relaxation and dephasing over that time."""
    properties = target.qubit_properties[qubit] if target.qubit_properties else None
    if properties is None or not properties.t1 or not properties.t2:
        return 1.0
    return (1 + math.exp(-seconds / properties.t1) + 2 * math.exp(-seconds / properties.t2)) / 4
