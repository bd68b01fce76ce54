"""One instance of an IBM account, which owns jobs and pays for them."""

import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from http import HTTPStatus
from typing import TYPE_CHECKING, Any

from qiskit.providers.exceptions import QiskitBackendNotFoundError

from qfid.backends.device import Payer
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.client import counts_of, sampler_pubs
from qfid.backends.ibm.contact import contacting, described, status_of, without_secrets
from qfid.backends.protocol import CircuitCounts, OutOfReachError
from qfid.backends.templates import Sendable, pubs_of
from qfid.errors import RefusedError
from qfid.hardware.ibm import client

if TYPE_CHECKING:
    from qfid.backends.ibm.posting import Note

Submit = Callable[[Sequence[Sendable], int, Any, "Note"], str]
"""Sends circuits with these shots and options, and returns the job's id."""

_OPEN_PLAN_BATCH_SECONDS = 600
_PAID_PLAN_BATCH_SECONDS = 8 * 3600
_GONE = (HTTPStatus.NOT_FOUND, HTTPStatus.GONE)
_NO_RESULTS = "its results are gone: they were deleted, or are private and were read once"


@dataclass(frozen=True)
class Failure:
    """Why a job will never have counts."""

    reason: str


UNKNOWN = Failure("the service does not know it: it was deleted, or has expired")

JobOutcome = list[CircuitCounts] | Failure | str
"""A job's counts, or why it has none, or its status while it is awaited."""


class Instance:
    """An instance, with a service of its own: a shared one asks whichever it last used."""

    def __init__(self, account: Account, crn: str) -> None:
        self._service = account.open(crn)
        self._crn = crn
        (entry,) = (each for each in self._service.instances() if each["crn"] == crn)
        self._name = entry["name"]
        self._plan = entry["plan"]

    @property
    def batch_seconds(self) -> float:
        """The life of a batch."""
        if self._plan in ("open", "unknown", ""):
            return _OPEN_PLAN_BATCH_SECONDS
        return _PAID_PLAN_BATCH_SECONDS

    def payer(self) -> Payer:
        """The instance with the quota that it has left at this moment."""
        with contacting("get the instance's quota"):
            usage = self._service.usage()
        left = 0 if usage.get("usage_limit_reached") else usage.get("usage_remaining_seconds")
        return Payer(crn=self._crn, name=self._name, plan=self._plan, quota_seconds=left)

    def backend(self, name: str, *, fractional: bool | None, calibration: str | None) -> Any:
        """The backend of that name, with the calibration data of this moment."""
        purpose = f"get the calibration data of {name}"
        with contacting(purpose), suppress(QiskitBackendNotFoundError):
            backend = self._service.backend(
                name, use_fractional_gates=fractional, calibration_id=calibration
            )
            _ = backend.target  # the client fetches it at first use
            return backend
        # The client says the same of a retired device and of a dropped connection.
        if self.has(name):
            raise OutOfReachError(f"cannot get the description of {name}")
        raise RefusedError(
            f"the instance {self._name} no longer has {name}. Finished counts are kept; "
            "to send the rest to another of its devices, collect with backend (--backend)"
        )

    def has(self, name: str) -> bool:
        """Whether it has a device of that name."""
        with contacting("list the instance's devices"):
            return any(device["name"] == name for device in self._api.list_backends())

    def seconds_left(self, session: str) -> float | None:
        """What is left of the life of a batch or session. None if it takes no more jobs."""
        with contacting("get the state of your batch or session"):
            try:
                details = self._api.session_details(session)
            except Exception as error:
                if status_of(error) in _GONE:
                    return None
                raise
            if details.get("state") == "closed" or not details.get("accepting_jobs"):
                return None
            life = float(details.get("max_ttl") or self.batch_seconds)
            if not details.get("started_at"):
                return life
            start = datetime.fromisoformat(details["started_at"]).timestamp()
            return life - (time.time() - start)

    @contextmanager
    def sending(self, backend: Any, *, session: str | None, batch: bool) -> Iterator[Submit]:
        """A function that submits jobs into the user's session, a new batch, or neither.

        A new batch is closed afterwards, and still finishes its jobs.
        """
        from qfid.backends.ibm.posting import posted_once

        is_new = batch and not session
        with contacting(f"open a batch on {backend.name}"):
            mode = client().Batch(backend, create_new=is_new)
        if session:
            mode._session_id = session

        def submit(circuits: Sequence[Sendable], shots: int, options: Any, note: Any) -> str:
            pubs = sampler_pubs(pubs_of(circuits))
            with contacting(f"submit to {backend.name}"), posted_once(self._api._session, note):
                sampler = client().Sampler(mode=mode, options=options)
                return str(sampler.run(pubs, shots=shots).job_id())

        try:
            yield submit
        finally:
            if is_new:
                with suppress(Exception):  # an idle batch closes by itself
                    mode.close()

    def find(self, tag: str) -> str | None:
        """The id of the job with this tag."""
        with contacting("look for a job whose submission was interrupted"):
            jobs = self._service.jobs(job_tags=[tag], limit=1)
        return str(jobs[0].job_id()) if jobs else None

    def fetch(self, job_id: str) -> JobOutcome:
        """What has become of a job. Its device need not exist any more."""
        job = None
        with contacting(f"fetch job {job_id}"):
            try:
                job = self._service.job(job_id)
                return _outcome(job)
            except Exception as error:
                status = status_of(error)
                if status is None:
                    return Failure(f"the service's answer cannot be read: {described(error)}")
                if status not in _GONE:
                    raise
                if job is None:
                    return UNKNOWN
                # The client asks for the results even of a failed job, which may have none.
                return _failure(job, otherwise="error" if job._status == "ERROR" else _NO_RESULTS)

    @property
    def _api(self) -> Any:
        return self._service._get_api_client()


def _outcome(job: Any) -> JobOutcome:
    status = str(job.status())
    if status.startswith(("ERROR", "CANCELLED")):
        return _failure(job, otherwise=job.error_message() or status.lower())
    if status != "DONE":
        return status.lower()
    results = job.result()
    if not results:
        return Failure(_NO_RESULTS)
    return [counts for result in results for counts in counts_of(result)]


def _failure(job: Any, *, otherwise: str) -> Failure:
    """The failure with the service's own reason, if it gave one."""
    # Only this attribute of the client holds the reason why a job was cancelled.
    return Failure(without_secrets(job._reason or otherwise))
