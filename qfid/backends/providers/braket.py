"""Amazon Braket's devices and managed simulators, through qiskit-braket-provider."""

import math
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from botocore.exceptions import ClientError, ConnectionError, HTTPClientError
from braket.aws import AwsDeviceType, AwsQuantumTask
from braket.device_schema import DeviceActionType
from braket.tasks.program_set_quantum_task_result import MeasuredEntry
from qiskit import QuantumCircuit

from qfid.backends.ibm.instance import Failure
from qfid.backends.providers.provider import Histogram, Limits, Outcome, Provider, in_shots

_TAG_KEY = "qfid"
_NO_ANSWER = -1


class Braket(Provider):
    """A `BraketAwsBackend`. One of its jobs is what Braket calls a quantum task."""

    lists_jobs = True

    def limits(self, circuits: Sequence[QuantumCircuit]) -> Limits:
        properties = self._device.properties
        least, most = properties.service.shotsRange
        limits = Limits(max_circuits=1, min_shots=max(least, 1), max_shots=most)
        program_sets = properties.action.get(DeviceActionType.OPENQASM_PROGRAM_SET)
        if program_sets is None:
            return limits
        least_of_a_pair = math.ceil((program_sets.minimumTotalShots or 1) / 2)
        return replace(
            limits,
            max_circuits=program_sets.maximumExecutables,
            min_shots=max(limits.min_shots, least_of_a_pair),
            max_total_shots=program_sets.maximumTotalShots,
        )

    def why_changed(self, circuit: QuantumCircuit) -> str | None:
        if "errorMitigation" in str(self.run_options.get("device_parameters")):
            return "is set to debias, which runs several variants of each circuit"
        if self._device.type is AwsDeviceType.QPU and not self._verbatim:
            return "has no verbatim mode, so it compiles circuits"
        return None

    def submit(self, circuits: list[QuantumCircuit], *, shots: int, tag: str, seed: int) -> str:
        tags = {**self.run_options.get("tags", {}), _TAG_KEY: tag}
        options = self.run_options | {"shots": shots, "verbatim": self._verbatim, "tags": tags}
        sendable = [self._without_directives(circuit) for circuit in circuits]
        return str(self.backend.run(sendable, **options).job_id())

    def find(self, tag: str) -> str | None:
        search = self._device.aws_session.braket_client.get_paginator("search_quantum_tasks")
        on_device = {"name": "deviceArn", "operator": "EQUAL", "values": [self._device.arn]}
        for page in search.paginate(filters=[on_device]):
            for task in page["quantumTasks"]:
                if task.get("tags", {}).get(_TAG_KEY) == tag:
                    return str(task["quantumTaskArn"])
        return None

    def fetch(self, job_id: str, *, shots: int) -> Outcome:
        # The backend's `retrieve_job` would ask the default account, and not the backend's own.
        task = AwsQuantumTask(job_id, aws_session=self._device.aws_session)
        metadata = task.metadata()
        status = metadata["status"].lower()
        if metadata["status"] in AwsQuantumTask.NO_RESULT_TERMINAL_STATES:
            return Failure(metadata.get("failureReason", status))
        if metadata["status"] not in AwsQuantumTask.RESULTS_READY_STATES:
            return str(status)

        result = task.result()
        if hasattr(result, "measurement_probabilities"):
            return [_histogram(result.measurement_probabilities, shots)]
        entries = [program[0] for program in result]
        if not all(isinstance(entry, MeasuredEntry) for entry in entries):
            return Failure("some of its circuits failed")
        return [_histogram(entry.probabilities, shots) for entry in entries]

    def http_status(self, error: Exception) -> int | None:
        if isinstance(error, ClientError):
            return int(error.response["ResponseMetadata"]["HTTPStatusCode"])
        if isinstance(error, ConnectionError | HTTPClientError):
            return _NO_ANSWER
        return None

    def _without_directives(self, circuit: QuantumCircuit) -> QuantumCircuit:
        """The circuit without what the client would drop with a warning: phase and barriers."""
        kept = circuit.copy_empty_like()
        kept.global_phase = 0
        for step in circuit.data:
            if step.name != "barrier" or "barrier" in self.backend.target:
                kept._append(step)
        return kept

    @property
    def _device(self) -> Any:
        return self.backend._device

    @property
    def _verbatim(self) -> bool:
        """Whether it is a device that can run its own gates just as they are given."""
        pragmas = self._device.properties.action[DeviceActionType.OPENQASM].supportedPragmas
        return self._device.type is AwsDeviceType.QPU and "verbatim" in (pragmas or ())


def _histogram(shares: Histogram, shots: int) -> Histogram:
    """The shots in Qiskit's order of bits.

    The client's own counts are not used: if a device gives only probabilities, it rounds them.
    """
    return in_shots({outcome[::-1]: share for outcome, share in shares.items()}, shots)
