"""One instance of an IBM account, which owns jobs and pays for them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from typing import TYPE_CHECKING, Any

from qiskit import QuantumCircuit
from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qfid.backends.device import Payer
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.client import client, counts_of
from qfid.backends.ibm.contact import contacting, described, status_of, without_secrets
from qfid.backends.protocol import CircuitCounts, OutOfReachError
from qfid.errors import RefusedError

if TYPE_CHECKING:
    from qfid.backends.ibm.posting import Note

Submit = Callable[[Sequence[QuantumCircuit], int, Any, "Note"], str]
"""Sends circuits with these shots and options, and returns the job's id."""

_SHORT_BATCH, _LONG_BATCH = 600, 8 * 3600  # seconds of life on the Open plan, and on paid ones
_GONE = (404, 410)
_NO_RESULTS = "its results are gone: they were deleted, or are private and were read once"


@dataclass(frozen=True)
class Failure:
    reason: str


UNKNOWN = Failure("the service does not know it: it was deleted, or has expired")


class Instance:
    """It has a service of its own, since a shared one asks whichever instance it last used."""

    def __init__(self, account: Account, crn: str) -> None:
        self._service, self._crn = account.open(crn), crn
        (self._entry,) = (each for each in self._service.instances() if each["crn"] == crn)

    @property
    def batch_seconds(self) -> float:
        return _SHORT_BATCH if self._entry["plan"] in ("open", "unknown", "") else _LONG_BATCH

    def payer(self) -> Payer:
        with contacting("get the instance's quota"):
            usage = self._service.usage()
        left = 0 if usage.get("usage_limit_reached") else usage.get("usage_remaining_seconds")
        return Payer(self._crn, self._entry["name"], self._entry["plan"], left)

    def backend(self, name: str, *, fractional: bool, calibration: str | None) -> Any:
        """With the calibration data of this moment."""
        purpose = f"get the calibration data of {name}"
        with contacting(purpose), suppress(QiskitBackendNotFoundError):
            backend = self._service.backend(name, None, fractional, calibration)
            _ = backend.target
            return backend
        # The client says the same of a retired device and of a dropped connection.
        if self.has(name):
            raise OutOfReachError(f"cannot get the description of {name}")
        raise RefusedError(
            f"the instance {self._entry['name']} no longer has {name}. Finished counts are kept; "
            "to send the rest to another of its devices, collect with backend (--backend)"
        )

    def has(self, name: str) -> bool:
        with contacting("list the instance's devices"):
            return any(each["name"] == name for each in self._api.list_backends())

    def seconds_left(self, session: str) -> float | None:
        """Of the life of a batch or session. None if it takes no more jobs."""
        with contacting("get the state of your batch or session"):
            try:
                state = self._api.session_details(session)
            except Exception as error:
                if status_of(error) not in _GONE:
                    raise
                return None
            if state.get("state") == "closed" or not state.get("accepting_jobs"):
                return None
            start = state.get("started_at")
            age = time.time() - datetime.fromisoformat(start).timestamp() if start else 0
            return float(state.get("max_ttl") or self.batch_seconds) - age

    @contextmanager
    def sending(self, backend: Any, *, session: str | None, batch: bool) -> Iterator[Submit]:
        """Into the user's session, a new batch, or neither. A closed batch finishes its jobs."""
        from qfid.backends.ibm.posting import posted_once

        def submit(circuits: Sequence[QuantumCircuit], shots: int, options: Any, note: Any) -> str:
            with contacting(f"submit to {backend.name}"), posted_once(self._api._session, note):
                sampler = client().Sampler(mode=mode, options=options)
                return str(sampler.run(circuits, shots=shots).job_id())

        new = batch and not session
        with contacting(f"open a batch on {backend.name}"):
            mode = client().Batch(backend, create_new=new)
        if session:
            mode._session_id = session
        try:
            yield submit
        finally:
            if new:
                with suppress(Exception):  # an idle batch closes by itself
                    mode.close()

    def find(self, tag: str) -> str | None:
        """The id of the job with this tag."""
        with contacting("look for a job whose submission was interrupted"):
            found = self._service.jobs(job_tags=[tag], limit=1)
        return str(found[0].job_id()) if found else None

    def fetch(self, job_id: str) -> list[CircuitCounts] | Failure | str:
        """The job's counts, or why it has none, or its status. It needs no device."""
        job = None
        with contacting(f"fetch job {job_id}"):
            try:
                job = self._service.job(job_id)
                status = str(job.status())
                if status.startswith(("ERROR", "CANCELLED")):
                    return _failure(job, job.error_message() or status.lower())
                if status != "DONE":
                    return status.lower()
                results = job.result()
                return list(map(counts_of, results)) if results else Failure(_NO_RESULTS)
            except Exception as error:
                if (code := status_of(error)) in _GONE:
                    # The client asks for the results even of a failed job, which may have none.
                    failed = job and job._status == "ERROR"
                    return _failure(job, "error" if failed else _NO_RESULTS) if job else UNKNOWN
                if code is not None:
                    raise
                return Failure(f"the service's answer cannot be read: {described(error)}")

    @property
    def _api(self) -> Any:
        return self._service._get_api_client()


def _failure(job: Any, otherwise: str) -> Failure:
    """Only this attribute of the client holds the reason why a job was cancelled."""
    return Failure(without_secrets(job._reason or otherwise))
