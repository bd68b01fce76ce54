"""What qfid asks of a provider's client, and the answers for a backend that it does not know."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any, TypeAlias

from qiskit import QuantumCircuit
from qiskit.providers import BackendV2, JobStatus
from qiskit.providers.jobstatus import JOB_FINAL_STATES

from qfid.backends.ibm.contact import status_of
from qfid.backends.ibm.instance import Failure
from qfid.backends.local import CIRCUITS_PER_CALL, seed_options

Histogram: TypeAlias = Mapping[Any, float]
"""One circuit's shots by outcome. From probabilities, they may not be whole numbers."""

Outcome: TypeAlias = list[Histogram] | Failure | str
"""What has become of a job: each circuit's histogram, its failure, or its status so far."""


@dataclass(frozen=True, kw_only=True)
class Limits:
    """What one of a provider's jobs can hold.

    Attributes:
        min_shots, max_shots: Of each circuit.
        max_total_shots: Over all the circuits of a job that has several.
    """

    max_circuits: int
    min_shots: int = 1
    max_shots: float = math.inf
    max_total_shots: float = math.inf


class Provider:
    """Any `BackendV2`, taken by what it declares. Subclasses know more of one client.

    Attributes:
        lists_jobs: A job can be found by its tag, even if its id never came back.
    """

    lists_jobs = False

    def __init__(self, backend: BackendV2, run_options: Mapping[str, Any]) -> None:
        self.backend = backend
        self.run_options = dict(run_options)
        self._handles: dict[str, Any] = {}

    @property
    def keeps_jobs(self) -> bool:
        """Whether another process can ask for a job by its id."""
        return hasattr(self.backend, "retrieve_job")

    @property
    def seeded(self) -> bool:
        """Whether it simulates from a seed, which it may use anew for each circuit of a job."""
        return bool(seed_options(self.backend))

    def limits(self, circuits: Sequence[QuantumCircuit]) -> Limits:
        """The limits on a job that holds circuits like these."""
        min_shots, max_shots = _declared_shots(self.backend)
        max_circuits = self.backend.max_circuits or CIRCUITS_PER_CALL
        return Limits(max_circuits=max_circuits, min_shots=min_shots, max_shots=max_shots)

    def part_size(self, circuits: Sequence[QuantumCircuit]) -> int:
        """The most such circuits that qfid puts in one job: their shots must be independent."""
        return 1 if self.seeded else self.limits(circuits).max_circuits

    def why_changed(self, circuit: QuantumCircuit) -> str | None:
        """Why the circuit may not run gate for gate, or None if it will."""
        if self.backend.target.qargs is None:
            return "does not say which of its qubits have which gates, so it may compile circuits"
        return None

    def submit(self, circuits: list[QuantumCircuit], *, shots: int, tag: str, seed: int) -> str:
        """Hand over one job, and return its id."""
        options = {**self.run_options, "shots": shots}
        options |= dict.fromkeys(seed_options(self.backend), seed)
        handle = self.backend.run(circuits[0] if len(circuits) == 1 else circuits, **options)
        job_id = str(handle.job_id()) if self.keeps_jobs else tag
        self._handles[job_id] = handle
        return job_id

    def find(self, tag: str) -> str | None:
        """The id of the job with that tag, if there is one. It needs `lists_jobs`."""
        raise NotImplementedError

    def fetch(self, job_id: str, *, shots: int) -> Outcome:
        """What has become of the job. One that this process submitted may be waited for."""
        if self.keeps_jobs:
            handle = self._handles.get(job_id) or self.backend.retrieve_job(job_id)
            status = handle.status()
            if status not in JOB_FINAL_STATES:
                return str(status.name).lower()
            if status is not JobStatus.DONE:
                return Failure(status.value)
        elif job_id in self._handles:
            handle = self._handles[job_id]
        else:
            return Failure("the wait for it was cut, and the backend has no retrieve_job")

        result = handle.result()
        if not result.success:
            return Failure(str(result.status))
        # Not the list of single shots: providers disagree on how to spell it.
        reported = result.get_counts()
        histograms = reported if isinstance(reported, list) else [reported]
        return [in_shots(histogram, shots) for histogram in histograms]

    def http_status(self, error: Exception) -> int | None:
        """The status behind an error: −1 if no answer came, and None if it is not HTTP's."""
        try:
            return status_of(error)
        except AttributeError:  # its `response` is not one of `requests`
            return None


def in_shots(histogram: Histogram, shots: int) -> Histogram:
    """The histogram as numbers of shots, whether it holds those or probabilities."""
    if round(sum(histogram.values())) > 1:
        return histogram
    return {outcome: share * shots for outcome, share in histogram.items()}


def _declared_shots(backend: BackendV2) -> tuple[int, float]:
    """The least and the most shots of a circuit. Qiskit has no one place to declare them."""
    allowed = backend.options.validator.get("shots")
    least, most = allowed if isinstance(allowed, tuple) else (1, math.inf)
    declared = [most, getattr(backend, "max_shots", None)]
    if hasattr(backend, "configuration"):
        declared.append(getattr(backend.configuration(), "max_shots", None))
    return max(least, 1), min(limit for limit in declared if limit)
