"""IonQ's devices and simulator, through qiskit-ionq."""

import inspect
from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import Any

from qiskit import QuantumCircuit
from qiskit.providers import JobStatus
from qiskit_ionq import ErrorMitigation
from qiskit_ionq.exceptions import IonQAPIError, IonQJobFailureError, IonQRetriableError
from qiskit_ionq.helpers import circuit_requires_qasm3
from qiskit_ionq.ionq_job import IonQJob

from qfid.backends.ibm.instance import Failure
from qfid.backends.providers.provider import Histogram, Limits, Outcome, Provider, in_shots

_JOBS_PER_PAGE = 100


class IonQ(Provider):
    """A backend of qiskit-ionq. A job's tag is its name."""

    lists_jobs = True

    @property
    def seeded(self) -> bool:
        return bool(self.backend._simulator)

    def limits(self, circuits: Sequence[QuantumCircuit]) -> Limits:
        limits = super().limits(circuits)
        if any(circuit_requires_qasm3(circuit) for circuit in circuits):
            limits = replace(limits, max_circuits=1)
        if self.backend._simulator:  # it declares one shot, and takes any number
            return limits
        return replace(limits, max_shots=self.backend._max_shots or limits.max_shots)

    def why_changed(self, circuit: QuantumCircuit) -> str | None:
        if self._is_ideal:  # without noise, equivalent circuits make the same state
            return None
        if self._debiases:
            return "is set to debias, which runs several variants of each circuit"
        if self.backend.gateset() != "native":
            return 'compiles circuits and ignores barriers, unless opened with gateset="native"'
        if circuit_requires_qasm3(circuit):
            return "compiles circuits that reset, or measure in mid-circuit"
        return None

    def submit(self, circuits: list[QuantumCircuit], *, shots: int, tag: str, seed: int) -> str:
        options = self._options | {"shots": shots, "name": tag, "sampler_seed": seed}
        if not self._debiases:  # left unsaid, that is the service's choice
            options["error_mitigation"] = ErrorMitigation.NO_DEBIASING
        if self.seeded:  # the client would give every job the backend's one seed for noise
            noise = {"model": options["noise_model"], "seed": seed}
            options["extra_query_params"] = options["extra_query_params"] | {"noise": noise}
        client = self.backend.client
        run_input = circuits[0] if len(circuits) == 1 else circuits
        job = IonQJob(self.backend, client=client, circuit=run_input, passed_args=options)
        # After a gateway's timeout the client would post again, and both jobs might be billed.
        submit_once = inspect.unwrap(type(client).submit_job)
        return str(submit_once(client, job)["id"])

    def find(self, tag: str) -> str | None:
        client = self.backend.client
        url = client.make_path("jobs")
        query = {"limit": _JOBS_PER_PAGE}
        while True:
            response = client.get_with_retry(url, params=query, headers=client.api_headers)
            IonQAPIError.raise_for_status(response)
            page = response.json()
            for job in page["jobs"]:
                if job.get("name") == tag and not job.get("parent_job_id"):
                    return str(job["id"])
            if not page.get("next"):
                return None
            query["next"] = page["next"]

    def fetch(self, job_id: str, *, shots: int) -> Outcome:
        try:
            job = self.backend.retrieve_job(job_id)
            status = job.status()
        except IonQJobFailureError as error:
            return Failure(error.message)
        if status is JobStatus.CANCELLED:
            return Failure(status.value)
        if status is not JobStatus.DONE:
            return str(status.name).lower()
        job.memory = True  # asks for the single shots
        result = job.result()
        return [self._histogram(result.data(place), shots) for place in range(len(result.results))]

    def http_status(self, error: Exception) -> int | None:
        cause = error._cause if isinstance(error, IonQRetriableError) else error
        return super().http_status(cause)

    def _histogram(self, data: dict[str, Any], shots: int) -> Histogram:
        if data.get("memory"):
            return Counter(data["memory"])
        if self._is_ideal:  # the client draws these shots from the exact probabilities
            return dict(data["counts"])
        return in_shots(data["probabilities"], shots)

    @property
    def _options(self) -> dict[str, Any]:
        return {**self.backend.options, **self.run_options}

    @property
    def _is_ideal(self) -> bool:
        return self.seeded and self._options["noise_model"] == "ideal"

    @property
    def _debiases(self) -> bool:
        """Whether the user has asked for debiasing."""
        options = self._options
        if options["error_mitigation"] is not None:
            return options["error_mitigation"] is ErrorMitigation.DEBIASING
        settings = options["job_settings"] or {}
        return bool(settings.get("error_mitigation", {}).get("debiasing"))
