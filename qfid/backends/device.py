"""Backends that run circuits gate by gate, within the limits of IBM's service."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from qfid.backends import transpiling
from qfid.backends.ibm import client
from qfid.backends.noise import mitigation, twirling
from qfid.backends.protocol import Backend, Workload, is_erased
from qfid.gates.composite import Qubits
from qfid.gates.experiment import Experiment

MARGIN = 2 / 3
"""The share of a limit on time that is planned for, since QPU time is only an estimate."""

SECONDS_TO_LOAD = 2.0

_USUAL_DELAY = 250e-6  # seconds between shots, where a backend does not say
_MAX_JOB_SECONDS = 3 * 3600


@dataclass(frozen=True)
class Payer:
    """The instance that pays for a device's jobs, and the QPU time that it has left, if limited."""

    crn: str
    name: str
    plan: str
    quota_seconds: float | None

    def shortfall(self, seconds: float) -> str | None:
        if self.quota_seconds is None or seconds <= self.quota_seconds:
            return None
        left = f"the instance {self.name} has {self.quota_seconds:,.0f} s left"
        return f"would take about {seconds:,.0f} s of QPU time, and {left}"


class Device(Backend):
    """A backend that is given Qiskit circuits.

    Attributes:
        options, backend: Those of IBM's sampler, if that is used.
    """

    options: Any = None
    backend: Any = None
    max_randomisations = twirling.MOST_IN_SIMULATION

    @property
    def address(self) -> dict[str, Any]:
        own = {name: getattr(self.settings, name) for name in ("twirling", "decoupling")}
        return super().address | {"settings": own}

    @property
    def target(self) -> Target | None:
        """What circuits must be transpiled for. None if any standard gate will do."""
        raise NotImplementedError

    @property
    def payer(self) -> Payer | None:
        return None

    @property
    def session_seconds(self) -> float | None:
        """What is left of the life of the user's own batch or session."""
        return None

    @cached_property
    def two_qubit_errors(self) -> list[float]:
        """In ascending order. Empty without noise, or without calibration data."""
        return transpiling.two_qubit_errors(self.target) if self.noisy and self.target else []

    @cached_property
    def seconds_per_gate(self) -> float:
        """For a two-qubit gate and the one-qubit gates that come with it, roughly."""
        known = transpiling.two_qubit_properties(self.target) if self.target else []
        return 2 * median([each.duration or 0 for each in known] or [0])

    @property
    def repetition_delay(self) -> float:
        """Seconds between shots."""
        if self.options is not None and self.options.execution.rep_delay is not None:
            return float(self.options.execution.rep_delay)
        described = getattr(self.backend, "configuration", lambda: None)()
        return float(getattr(described, "default_rep_delay", None) or _USUAL_DELAY)

    @property
    def cost_cap(self) -> int | None:
        """The most QPU seconds that the user allows one job."""
        return self.options and self.options.max_execution_time

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        target = self.target
        test = self._transpiled(experiment)
        circuits, shots = {"test": self._checked(test)}, experiment.shots
        # The noise of a pinned circuit is the subject, and takes nothing from its signal.
        signal, stretch = self._as_sent(test) if experiment.layout is None else (None, 1.0)
        if self.noisy and not is_erased(signal):
            shots = max(shots, min_shots)
            if mitigate:
                circuits |= self._readout_circuits(test)
                folds = mitigation.folds(test, target)
                circuits |= {role: self._checked(each) for role, each in folds.items()}
                shots = math.ceil(shots * mitigation.overhead(signal or 1))
        for circuit in circuits.values():
            circuit.metadata = {"stretch": stretch}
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
            limit = min(self.cost_cap or math.inf, _MAX_JOB_SECONDS)
            shots = min(shots, max(int((MARGIN * limit - SECONDS_TO_LOAD) / seconds), 0))
        return shots - shots % twirling.step_of(shots, self.options, self.max_randomisations)

    def whole_shots(self, shots: int) -> int:
        return shots + -shots % twirling.step_of(shots, self.options, self.max_randomisations)

    def qpu_seconds(self, circuits: Sequence[QuantumCircuit], shots: float) -> float:
        """What one job is billed for: 0 without calibration data."""
        seconds = self._shot_seconds(circuits)
        return seconds and shots * seconds + SECONDS_TO_LOAD

    def simulation_seconds(self, circuits: Sequence[QuantumCircuit], shots: int) -> float:
        """What simulating the noise of one job would take on this machine."""
        return 0.0

    def _shot_seconds(self, circuits: Sequence[QuantumCircuit]) -> float:
        if not self.two_qubit_errors:
            return 0.0
        lengths = (
            transpiling.duration(each, self.target) * each.metadata.get("stretch", 1)
            for each in circuits
        )
        return sum(lengths) + len(circuits) * self.repetition_delay

    def _as_sent(self, test: transpiling.Transpiled) -> tuple[float | None, float]:
        """Its signal with twirling and decoupling, and the factor by which they lengthen it."""
        if not self.two_qubit_errors:
            return None, 1.0
        target, options = self.target, self.options
        signal = transpiling.survival(test.body, target)
        adds_gates = options and (twirling.is_on(options) or options.dynamical_decoupling.enable)
        if not adds_gates or is_erased(signal):
            return signal, 1.0
        sent = client.dressed(bare := test.circuit(), options, self.backend)
        gates, used = sent.copy_empty_like(), set(test.qubits)
        for step, qubits in transpiling.steps(sent):
            if step.name != "measure" and used.issuperset(qubits):
                gates._append(step)
        stretch = transpiling.duration(sent, target) / (transpiling.duration(bare, target) or 1)
        return transpiling.survival(gates, target), max(stretch, 1.0)

    def _forget(self, *others: str) -> None:
        """Drop what was derived from the calibration data, and these cached properties."""
        for name in ("two_qubit_errors", "seconds_per_gate", "_readouts", *others):
            vars(self).pop(name, None)

    def _transpiled(self, experiment: Experiment) -> transpiling.Transpiled:
        if experiment.layout is None:
            return transpiling.transpiled(experiment, self.target, exact=not self.noisy)
        return self._translator.pinned(experiment)

    @cached_property
    def _translator(self) -> transpiling.Translator:
        return transpiling.Translator(self.target)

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
