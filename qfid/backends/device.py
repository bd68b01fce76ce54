"""Backends that run circuits gate by gate, within the limits of IBM's service."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from qfid.backends import mitigation, transpiling
from qfid.backends.protocol import Backend, Workload, is_erased
from qfid.gates.composite import Qubits
from qfid.gates.experiment import Experiment

_REPETITION_DELAY = 250e-6  # seconds between shots on IBM's devices
_SECONDS_TO_LOAD = 2.0
_MAX_JOB_SECONDS = 2 * 3600  # the service cancels a job after three hours


class Device(Backend):
    """A backend that is given Qiskit circuits.

    Attributes:
        options: Those of IBM's sampler, if that is used.
    """

    options: Any = None

    @property
    def target(self) -> Target | None:
        """What circuits must be transpiled for. None if any standard gate will do."""
        raise NotImplementedError

    @cached_property
    def two_qubit_errors(self) -> list[float]:
        """In ascending order. Empty without noise, or without calibration data."""
        return transpiling.two_qubit_errors(self.target) if self.noisy and self.target else []

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        target = self.target
        test = transpiling.transpiled(experiment, target, exact=not self.noisy)
        signal = transpiling.survival(test.body, target) if self.two_qubit_errors else None
        circuits, shots = {"test": self._checked(test)}, experiment.shots
        if self.noisy and not is_erased(signal):
            shots = max(shots, min_shots)
            if mitigate:
                circuits |= self._readout_circuits(test)
                folds = mitigation.folds(test, target)
                circuits |= {role: self._checked(each) for role, each in folds.items()}
                shots = math.ceil(shots * mitigation.overhead(signal or 1))
        description = {
            "qubits": list(test.qubits),
            "two_qubit_gates": test.two_qubit_gates,
            "depth": circuits["test"].depth(),
            "expected_signal": signal,
        }
        shots = self.settings.shots or shots
        return Workload(circuits=circuits, shots=shots, description=description)

    def shots_per_job(self, circuits: Sequence[QuantumCircuit]) -> int:
        shots = self.settings.max_executions // len(circuits)
        if seconds := self._shot_seconds(circuits):
            shots = min(shots, int(_MAX_JOB_SECONDS / seconds))
        if self.options is not None and self.options.twirling.enable_measure:
            shots -= shots % 64  # twirling rounds shots up to a multiple of 32 or 64
        return shots

    def qpu_seconds(self, circuits: Sequence[QuantumCircuit], shots: float) -> float:
        """What one job is billed for: 0 without calibration data."""
        seconds = self._shot_seconds(circuits)
        return seconds and shots * seconds + _SECONDS_TO_LOAD

    def simulation_seconds(self, circuits: Sequence[QuantumCircuit], shots: int) -> float:
        """What simulating the noise of one job would take on this machine."""
        return 0.0

    def _shot_seconds(self, circuits: Sequence[QuantumCircuit]) -> float:
        if not self.two_qubit_errors:
            return 0.0
        target = self.target
        return sum(transpiling.duration(each, target) + _REPETITION_DELAY for each in circuits)

    def _checked(self, transpiled: transpiling.Transpiled) -> QuantumCircuit:
        circuit = transpiled.circuit()
        if self.target is not None:
            transpiling.validate(circuit, self.target)
        return circuit

    def _readout_circuits(self, test: transpiling.Transpiled) -> dict[str, QuantumCircuit]:
        """Tests that read the same qubits share these."""
        if test.measured not in self._readouts:
            made = mitigation.readouts(test, self.target)
            self._readouts[test.measured] = {role: self._checked(c) for role, c in made.items()}
        return self._readouts[test.measured]

    @cached_property
    def _readouts(self) -> dict[Qubits, dict[str, QuantumCircuit]]:
        return {}
