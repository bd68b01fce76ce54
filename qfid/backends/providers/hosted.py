"""Another provider's device: the circuits that it is given, and its limits on a job."""

import math
from collections.abc import Sequence
from dataclasses import replace

from qiskit import QuantumCircuit
from qiskit.transpiler import Target

from qfid.backends.device import Device
from qfid.backends.protocol import Job, Parcel, Save, Workload
from qfid.backends.providers.dispatch import Dispatcher, without_guarantee
from qfid.backends.providers.provider import Provider
from qfid.backends.templates import Sendable, pubs_of
from qfid.backends.transpiling import Transpiled
from qfid.gates.experiment import Experiment

_READOUT_ROLES = ("zeros", "ones")


class Hosted(Device):
    """A backend that is neither IBM's nor known to be a simulator on this machine."""

    noisy = True
    paid = True
    by_name = False

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self.name = provider.backend.name
        self._dispatcher = Dispatcher(provider)

    @property
    def target(self) -> Target:
        return self.provider.backend.target

    def compiling_notice(self, circuit: QuantumCircuit) -> str | None:
        """The notice for a `Prepared` circuit that may not run gate for gate."""
        reason = self.provider.why_changed(circuit)
        if reason is None:
            return None
        return (
            f"{self.name} {reason}. The gates and qubits that prepare the state may then differ "
            "from the circuit's, and from one basis to the next, so the interval is no guarantee"
        )

    def workload(self, experiment: Experiment, *, mitigate: bool, min_shots: int) -> Workload:
        workload = super().workload(experiment, mitigate=mitigate, min_shots=min_shots)
        (test,) = pubs_of([workload.circuits["test"]])
        test.circuit.metadata["workload_size"] = len(workload.circuits)
        description = workload.description | {"bits": test.circuit.num_clbits}
        notice = self.compiling_notice(test.circuit) if experiment.basis else None
        if notice:
            description = without_guarantee(description, notice)
        return replace(workload, shots=self.whole_shots(workload.shots), description=description)

    def shots_per_job(self, circuits: Sequence[Sendable]) -> int:
        limits = self.provider.limits(_distinct(circuits))
        if len(circuits) > limits.max_circuits and not _is_one_workload(circuits):
            return 0
        shots = min(limits.max_shots, self.settings.max_executions // len(circuits))
        together = min(len(circuits), self.provider.part_size(_distinct(circuits)))
        if together > 1 and limits.max_total_shots < math.inf:
            shots = min(shots, limits.max_total_shots // together)
        return int(shots) if shots >= limits.min_shots else 0

    def whole_shots(self, shots: int) -> int:
        return max(shots, self.provider.limits([]).min_shots)

    def requests_for(self, circuits: Sequence[Sendable]) -> int:
        """How many of the provider's own jobs one job of these circuits takes."""
        return math.ceil(len(circuits) / self.provider.part_size(_distinct(circuits)))

    def qpu_seconds(self, circuits: Sequence[Sendable], shots: float) -> float:
        """Always 0, for unknown: IBM's formula does not hold for another provider."""
        return 0.0

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        self._dispatcher.send(parcels, save)

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        return self._dispatcher.update(jobs, save)

    def _mitigation_circuits(self, test: Transpiled) -> dict[str, QuantumCircuit]:
        circuits = super()._mitigation_circuits(test)
        if self.provider.why_changed(test.circuit()) is None:
            return circuits
        # A compiler would cancel the gates that folding adds.
        return {role: circuits[role] for role in _READOUT_ROLES}


def _distinct(circuits: Sequence[Sendable]) -> list[QuantumCircuit]:
    """The circuits, with one template in place of all its bases."""
    return [pub.circuit for pub in pubs_of(circuits)]


def _is_one_workload(circuits: Sequence[Sendable]) -> bool:
    """Whether they are one test and its companions for mitigation, which must stay together."""
    first = circuits[0]
    if not isinstance(first, QuantumCircuit):
        return len(circuits) == 1
    return len(circuits) == first.metadata["workload_size"]
