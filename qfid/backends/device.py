"""Backends that run circuits gate by gate, within the limits of IBM's service."""

import math
from collections.abc import Hashable, Sequence
from dataclasses import dataclass
from functools import cached_property
from statistics import median
from typing import Any, NamedTuple

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from qfid.backends import transpiling
from qfid.backends.ibm import client
from qfid.backends.noise import mitigation, twirling
from qfid.backends.protocol import Backend, Workload, is_erased
from qfid.backends.templates import Bound, Sendable, Template, add_turns, pubs_of
from qfid.backends.transpiling import Translator, Transpiled
from qfid.gates.experiment import Experiment
from qfid.hardware.instructions import Qubits, steps
from qfid.hardware.noise import ExpectedNoise, expected_noise
from qfid.hardware.regions import broken_notices

MARGIN = 2 / 3
"""The share of a limit on time that is planned for, since QPU time is only an estimate."""

SECONDS_TO_LOAD = 2.0
"""What IBM bills for each job, beside its shots."""

DEFAULT_REPETITION_DELAY = 250e-6
"""The seconds between shots, where a backend does not say."""

_MAX_JOB_SECONDS = 3 * 3600


@dataclass(frozen=True)
class Payer:
    """The instance that pays for a device's jobs, and the QPU time that it has left, if limited."""

    crn: str
    name: str
    plan: str
    quota_seconds: float | None

    def shortfall(self, seconds: float) -> str | None:
        """Why it cannot pay for so many seconds, as the end of a sentence. None if it can."""
        if self.quota_seconds is None or seconds <= self.quota_seconds:
            return None
        left = f"the instance {self.name} has {self.quota_seconds:,.0f} s left"
        return f"would take about {seconds:,.0f} s of QPU time, and {left}"


class _AsSent(NamedTuple):
    """A circuit's signal with twirling and decoupling, and the factor by which they lengthen it."""

    signal: float | None
    stretch: float = 1.0


class Device(Backend):
    """A backend that is given Qiskit circuits.

    Attributes:
        options, backend: Those of IBM's sampler, if that is used.
        max_randomisations: Of a twirled circuit.
    """

    options: Any = None
    backend: Any = None
    max_randomisations = twirling.MOST_IN_SIMULATION

    @property
    def address(self) -> dict[str, Any]:
        settings = {"twirling": self.settings.twirling, "decoupling": self.settings.decoupling}
        return super().address | {"settings": settings}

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
        """The errors of its two-qubit gates, in ascending order.

        The list is empty without noise, or without calibration data.
        """
        if not self.noisy or self.target is None:
            return []
        gates = transpiling.two_qubit_calibrations(self.target)
        return sorted(gate.error for gate in gates if gate.error)

    @cached_property
    def seconds_per_gate(self) -> float:
        """The rough duration of a two-qubit gate and the one-qubit gates that come with it."""
        if self.target is None:
            return 0.0
        gates = transpiling.two_qubit_calibrations(self.target)
        if not gates:
            return 0.0
        return 2 * median(gate.duration or 0 for gate in gates)

    @property
    def repetition_delay(self) -> float:
        """The seconds between shots."""
        if self.options is not None and self.options.execution.rep_delay is not None:
            return float(self.options.execution.rep_delay)
        if not hasattr(self.backend, "configuration"):
            return DEFAULT_REPETITION_DELAY
        reported = getattr(self.backend.configuration(), "default_rep_delay", None)
        return float(reported or DEFAULT_REPETITION_DELAY)

    @property
    def cost_cap(self) -> int | None:
        """The most QPU seconds that the user allows one job."""
        return None if self.options is None else self.options.max_execution_time

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        if experiment.basis:
            template, description = self._template(experiment)
            bound = Bound(template, experiment.basis)
            shots = self.settings.shots or experiment.shots
            return Workload(circuits={"test": bound}, shots=shots, description=description)

        test = transpiling.transpiled(experiment, self.target, exact=not self.noisy)
        circuits = {"test": self._checked(test)}
        sent = self._as_sent(test)
        shots = experiment.shots
        if self.noisy and not is_erased(sent.signal):
            shots = max(shots, min_shots)
            if mitigate:
                circuits |= self._mitigation_circuits(test)
                shots = math.ceil(shots * mitigation.overhead(sent.signal or 1))
        for circuit in circuits.values():
            circuit.metadata = {"stretch": sent.stretch}

        description = self._description(test, circuits["test"], signal=sent.signal)
        shots = self.settings.shots or shots
        return Workload(circuits=circuits, shots=shots, description=description)

    def notices_of(self, test: Transpiled) -> list[str]:
        """A notice, if the circuit uses qubits or couplers that are broken at this moment."""
        if not self.noisy or self.target is None:
            return []
        return broken_notices(test.body, test.measured, self.target)

    def expected_noise(self, experiment: Experiment) -> ExpectedNoise | None:
        """That of an experiment which has a layout. None without calibration data."""
        if not self.two_qubit_errors:
            return None
        made = transpiling.pinned(experiment, self.target)
        return expected_noise(made.body, made.measured, self.target)

    def shots_per_job(self, circuits: Sequence[Sendable]) -> int:
        shots = self.settings.max_executions // len(circuits)
        shot_seconds = self._shot_seconds(circuits)
        if shot_seconds:
            job_seconds = min(self.cost_cap or math.inf, _MAX_JOB_SECONDS)
            affordable = int((MARGIN * job_seconds - SECONDS_TO_LOAD) / shot_seconds)
            shots = min(shots, max(affordable, 0))
        step = twirling.shot_step(shots, self.options, self.max_randomisations)
        return shots // step * step

    def requests_for(self, circuits: Sequence[Sendable]) -> int:
        """How many of the provider's own jobs one job of these circuits takes."""
        return 1

    def whole_shots(self, shots: int) -> int:
        step = twirling.shot_step(shots, self.options, self.max_randomisations)
        return twirling.steps_in(shots, step) * step

    def qpu_seconds(self, circuits: Sequence[Sendable], shots: float) -> float:
        """What one job is billed for: 0 without calibration data."""
        shot_seconds = self._shot_seconds(circuits)
        if not shot_seconds:
            return 0.0
        return shots * shot_seconds + SECONDS_TO_LOAD

    def simulation_seconds(self, circuits: Sequence[Sendable], shots: int) -> float:
        """What simulating the noise of one job would take on this machine."""
        return 0.0

    def _shot_seconds(self, circuits: Sequence[Sendable]) -> float:
        """The seconds for one shot of each circuit: 0 without calibration data."""
        if not self.two_qubit_errors:
            return 0.0
        seconds = 0.0
        for pub in pubs_of(circuits):
            stretch = pub.circuit.metadata.get("stretch", 1)
            seconds += pub.size * transpiling.duration(pub.circuit, self.target) * stretch
        return seconds + len(circuits) * self.repetition_delay

    def _template(self, experiment: Experiment) -> tuple[Template, dict[str, Any]]:
        """The template of an experiment that has a basis, and its description."""
        key = (experiment.operation, experiment.layout, experiment.measured)
        if key not in self._templates:
            made = transpiling.pinned(experiment, self.target)
            offset = add_turns(made.body, made.measured, self.target)
            test = Transpiled(self._translator.translated(made.body), made.measured)
            circuit = self._checked(test)
            # The noise of a preparation is the subject, and takes nothing from its signal.
            description = self._description(test, circuit, signal=None)
            self._templates[key] = (Template(circuit, offset), description)
        return self._templates[key]

    def _description(
        self, test: Transpiled, circuit: QuantumCircuit, *, signal: float | None
    ) -> dict[str, Any]:
        description = {
            "qubits": list(test.qubits),
            "two_qubit_gates": test.two_qubit_gates,
            "depth": circuit.depth(),
            "expected_signal": signal,
        }
        notices = self.notices_of(test)
        if notices:
            description["notices"] = notices
        return description

    def _as_sent(self, test: Transpiled) -> _AsSent:
        if not self.two_qubit_errors:
            return _AsSent(signal=None)
        target = self.target
        signal = transpiling.survival(test.body, target)
        if not client.adds_gates(self.options) or is_erased(signal):
            return _AsSent(signal)

        bare = test.circuit()
        dressed = client.dressed(bare, self.options, self.backend)
        used = set(test.qubits)
        gates = dressed.copy_empty_like()
        for step, qubits in steps(dressed):
            if step.name != "measure" and used.issuperset(qubits):
                gates._append(step)
        stretch = transpiling.duration(dressed, target) / (transpiling.duration(bare, target) or 1)
        return _AsSent(transpiling.survival(gates, target), stretch=max(stretch, 1.0))

    def _checked(self, test: Transpiled) -> QuantumCircuit:
        """The measured circuit, if the device can run it as it is."""
        circuit = test.circuit()
        if self.target is not None:
            transpiling.validate(circuit, self.target)
        return circuit

    def _mitigation_circuits(self, test: Transpiled) -> dict[str, QuantumCircuit]:
        """The test's companions, by role. Tests on the same qubits share those for readout."""
        if test.measured not in self._readout_circuits:
            readouts = mitigation.readouts(test, self._translator)
            checked = {role: self._checked(each) for role, each in readouts.items()}
            self._readout_circuits[test.measured] = checked
        folds = mitigation.folds(test, self._translator)
        checked = {role: self._checked(each) for role, each in folds.items()}
        return self._readout_circuits[test.measured] | checked

    @cached_property
    def _translator(self) -> Translator:
        return Translator(self.target)

    @cached_property
    def _readout_circuits(self) -> dict[Qubits, dict[str, QuantumCircuit]]:
        """Those made so far, by the qubits that they read."""
        return {}

    @cached_property
    def _templates(self) -> dict[Hashable, tuple[Template, dict[str, Any]]]:
        """Those made so far, by their operation and its qubits."""
        return {}

    def _forget_description(self) -> None:
        """Drop every cached property: each was derived from the device as it was described then."""
        for name in list(vars(self)):
            if isinstance(getattr(type(self), name, None), cached_property):
                delattr(self, name)
