"""All that a device must run for one experiment: the circuits, their shots, and the jobs."""

import math
from dataclasses import dataclass

from qiskit import QuantumCircuit

from qfid.backends import mitigation, models, transpiling
from qfid.backends.backends import Device, Local
from qfid.backends.settings import Settings
from qfid.errors import RefusedError
from qfid.gates.experiment import Experiment

MIN_SIGNAL = 0.1
"""Below this chance of an error-free shot, a circuit counts as erased."""

_REPETITION_DELAY = 250e-6  # seconds between shots on IBM's devices
_SECONDS_TO_LOAD = 2.0
_MAX_JOB_SECONDS = 2 * 3600  # the service cancels a job after three hours
_MAX_JOBS = 100


@dataclass(frozen=True, kw_only=True)
class Workload:
    """Each job holds all the circuits, so that it is mitigated with the noise of its own hour.

    Attributes:
        circuits: By role: "test", and the companions that mitigation needs.
        shots: Of each circuit, over all jobs.
        signal: The chance that no gate of the test fails. None without calibration data.
        shot_seconds: QPU time for one shot of every circuit. None without calibration data.
    """

    test: transpiling.Lowered
    circuits: dict[str, QuantumCircuit]
    shots: int
    shots_per_job: int
    signal: float | None
    shot_seconds: float | None

    @classmethod
    def of(
        cls,
        experiment: Experiment,
        device: Device,
        settings: Settings,
        *,
        mitigate: bool,
        min_shots: int,
    ) -> "Workload":
        target = device.target
        test = transpiling.lower(experiment, target, exact=not device.noisy)
        calibrated = device.noisy and target is not None and transpiling.two_qubit_errors(target)
        signal = transpiling.survival(test.body, target) if calibrated else None
        parts, shots = {"test": test}, experiment.shots
        if device.noisy and not is_erased(signal):
            shots = max(shots, min_shots)
            if mitigate:
                parts |= mitigation.companions(test, target)
                shots = math.ceil(shots * mitigation.overhead(signal or 1))
        circuits = {role: part.circuit() for role, part in parts.items()}
        per_job, seconds = settings.max_executions // len(circuits), None
        if calibrated:
            each = (transpiling.duration(circuit, target) for circuit in circuits.values())
            seconds = sum(each) + _REPETITION_DELAY * len(circuits)
            per_job = min(per_job, int(_MAX_JOB_SECONDS / seconds))
        if device.options is not None and device.options.twirling.enable_measure:
            per_job -= per_job % 64  # twirling rounds shots up to a multiple of 32 or 64
        if per_job < 1:
            raise RefusedError(f"max_executions={settings.max_executions} leaves a job no shots")
        if target is not None:
            for circuit in circuits.values():
                transpiling.validate(circuit, target)
        return cls(
            test=test,
            circuits=circuits,
            shots=settings.shots or shots,
            shots_per_job=per_job,
            signal=signal,
            shot_seconds=seconds,
        )

    @property
    def jobs(self) -> int:
        return -(-self.shots // self.shots_per_job)

    @property
    def qpu_seconds(self) -> float | None:
        return self.shot_seconds and self.shots * self.shot_seconds + self.jobs * _SECONDS_TO_LOAD

    def split(self) -> list[int]:
        """The shots of each job, as even as can be."""
        each, extra = divmod(self.shots, self.jobs)
        return [each + (index < extra) for index in range(self.jobs)]

    def obstacle(self, device: Device, settings: Settings) -> str | None:
        """Why it should not be run, other than noise."""
        gates = max(circuit.num_nonlocal_gates() for circuit in self.circuits.values())
        if gates > settings.max_two_qubit_gates:
            return too_many_gates(gates, settings)
        if self.jobs > _MAX_JOBS and not settings.force:
            return (
                f"its shots would fill {self.jobs:,} jobs; use force to run more than {_MAX_JOBS}"
            )
        if isinstance(device, Local) and device.simulated:
            size = sum(circuit.size() for circuit in self.circuits.values())
            seconds = models.seconds(len(self.test.qubits), size, self.shots)
            if seconds > settings.time_limit:
                return (
                    f"simulating its noise would take about {seconds:.2g} s, past the time limit "
                    f"of {settings.time_limit:g} s"
                )
        return None


def is_erased(signal: float | None) -> bool:
    return signal is not None and signal < MIN_SIGNAL


def too_many_gates(gates: int, settings: Settings) -> str:
    return (
        f"a circuit has {gates:,} two-qubit gates, and max_two_qubit_gates allows "
        f"{settings.max_two_qubit_gates:,}"
    )
