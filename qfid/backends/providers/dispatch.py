"""The life of a job at another provider: it is sent once, and its counts are not lost.

One of qfid's jobs is usually one of the provider's. If it has more circuits than the provider
takes, it goes in several parts, and its id lists theirs. A part is written down just before it is
posted. If its id is missing afterwards, its tag says whether the provider got it.
"""

import secrets
import time
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any

from qiskit import QuantumCircuit

from qfid.backends.engines import engine_of
from qfid.backends.ibm.contact import described, without_secrets
from qfid.backends.ibm.instance import Failure
from qfid.backends.ibm.remote import LISTING_DELAY
from qfid.backends.protocol import CircuitCounts, Job, OutOfReachError, Parcel, Save
from qfid.backends.providers import raw_shots
from qfid.backends.providers.provider import Histogram, Outcome, Provider
from qfid.backends.templates import Sendable, pubs_of
from qfid.errors import BackendError, QfidError

_ID_SEPARATOR = " "
_TRY_LATER = (HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)

# In seconds.
_FIRST_POLL = 0.5
_LONGEST_POLL = 30.0


class Dispatcher:
    """Sends jobs to one provider, and follows them until they have their counts."""

    def __init__(self, provider: Provider) -> None:
        self.provider = provider
        self.name = provider.backend.name
        self._finished: dict[str, list[Histogram]] = {}  # parts whose siblings are still awaited

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        """Submit the jobs and wait for their counts, since only this process has the backend."""
        jobs = [job for job, _, _ in parcels]
        for parcel in parcels:
            self._submit(parcel, save)
            if not self.provider.keeps_jobs:  # so at most one job dies with the process
                self._wait([parcel[0]], save)
        self._wait(jobs, save)

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        """Store what has finished or failed, and return the status of the rest, by id."""
        awaited = {}
        for job in jobs:
            if job.counts is not None or job.sent is None or job.failure:
                continue
            before = vars(job).copy()
            status = self._update_job(job)
            if vars(job) != before:
                save()
            if status:
                awaited[job.id or str(job.tag)] = status
        return awaited

    def _submit(self, parcel: Parcel, save: Save) -> None:
        """Post each part of the job that the provider does not have yet."""
        job, sendable, seed_at = parcel
        circuits = _built(sendable)
        size = self.provider.part_size(circuits)
        starts = range(0, len(circuits), size)
        facts = {"engines": [engine_of(self.provider.backend)], "parts": len(starts)}
        job.descriptions = [description | facts for description in job.descriptions]
        job.tag = job.tag or f"qfid-{secrets.token_hex(9)}"
        for start in starts[len(_part_ids(job)) :]:
            part_id = self._earlier_part(job)
            if part_id is None:
                part_id = self._post(job, circuits[start : start + size], seed_at(start), save)
            _add_part(job, part_id)
            job.sent = job.sent or time.time()
            save()

    def _earlier_part(self, job: Job) -> str | None:
        """The id that the job's next part had in the last attempt, unless it failed there."""
        earlier_ids = job.earlier[-1].split(_ID_SEPARATOR) if job.earlier else []
        number = len(_part_ids(job))
        if _part_count(job) == 1 or number >= len(earlier_ids):
            return None
        outcome = self._fetch(earlier_ids[number], job)
        return None if isinstance(outcome, Failure) else earlier_ids[number]

    def _post(self, job: Job, circuits: list[QuantumCircuit], seed: int, save: Save) -> str:
        job.sent = time.time()
        save()
        with self._contacting("submit a job"):
            try:
                tag = _next_tag(job)
                return self.provider.submit(circuits, shots=job.shots, tag=tag, seed=seed)
            except Exception as error:
                if _is_refusal(self.provider.http_status(error)):
                    job.sent = None
                    save()
                raise

    def _wait(self, jobs: Sequence[Job], save: Save) -> None:
        pause = _FIRST_POLL
        while self.update(jobs, save):
            time.sleep(pause)
            pause = min(1.5 * pause, _LONGEST_POLL)
        reasons = [f"\n  {job.id}: {job.failure}" for job in jobs if job.failure]
        if reasons:
            raise BackendError(
                f"{len(reasons)} job(s) failed on {self.name}:{''.join(reasons)}\nFinished counts "
                "are kept. Collect with retry to submit just the failed jobs again"
            )

    def _update_job(self, job: Job) -> str | None:
        """Note in the job what has become of it. Returns its status if it is still awaited."""
        if len(_part_ids(job)) < _part_count(job):
            return self._trace(job)
        histograms = []
        for part_id in _part_ids(job):
            outcome = self._fetch(part_id, job)
            if isinstance(outcome, str):
                return outcome
            if isinstance(outcome, Failure):
                job.failure = without_secrets(outcome.reason)
                return None
            histograms += outcome
        self._receive(job, histograms)
        return None

    def _trace(self, job: Job) -> str | None:
        """Find out whether the provider got the part that was being posted, and go on from that."""
        if not self.provider.lists_jobs:
            job.failure = (
                f"{self.name} did not confirm it, and cannot be searched: see in your account "
                "whether it ran, before you pay for it again"
            )
            return None
        with self._contacting("look for a job"):
            part_id = self.provider.find(_next_tag(job))
        if part_id:
            _add_part(job, part_id)
            if len(_part_ids(job)) == _part_count(job):
                return self._update_job(job)
        elif abs(time.time() - (job.sent or 0)) < LISTING_DELAY:
            return "unconfirmed"
        job.sent = None  # its other parts are due
        return None

    def _fetch(self, part_id: str, job: Job) -> Outcome:
        if part_id in self._finished:
            return self._finished[part_id]
        with self._contacting("fetch a job"):
            outcome = self.provider.fetch(part_id, shots=job.shots)
        if isinstance(outcome, list):
            self._finished[part_id] = outcome
        return outcome

    def _receive(self, job: Job, histograms: list[Histogram]) -> None:
        for part_id in _part_ids(job):
            del self._finished[part_id]
        if len(histograms) != job.size:
            job.failure = f"it has counts for {len(histograms)} of {job.size} circuits"
            return
        bits: dict[int, int] = {}
        for roles, description in zip(job.roles, job.descriptions, strict=True):
            bits |= dict.fromkeys(roles.values(), description["bits"])
        counts = [raw_shots.rounded(each, bits=bits[at]) for at, each in enumerate(histograms)]
        job.receive([CircuitCounts(counts=each, randomisations=[]) for each in counts])
        if not all(raw_shots.is_raw(histogram, job.shots) for histogram in histograms):
            notice = (
                f"{self.name} did not return the raw shots that were asked for, so its figures "
                "were rounded to counts, and the interval is no guarantee"
            )
            job.descriptions = [without_guarantee(each, notice) for each in job.descriptions]

    @contextmanager
    def _contacting(self, purpose: str) -> Iterator[None]:
        """Turn whatever the client raises into a `BackendError` that holds no secret."""
        try:
            yield
        except QfidError:
            raise
        except Exception as error:
            message = f"cannot {purpose} on {self.name}: {described(error)}"
            status = self.provider.http_status(error)
            if status in _TRY_LATER or (status is not None and not _is_refusal(status)):
                raise OutOfReachError(message) from None
            raise BackendError(message) from None


def _is_refusal(status: int | None) -> bool:
    """Whether the HTTP status shows that the provider did not act on the request."""
    if status is None:
        return False
    return HTTPStatus.BAD_REQUEST <= status < HTTPStatus.INTERNAL_SERVER_ERROR


def _built(circuits: Sequence[Sendable]) -> list[QuantumCircuit]:
    """The circuits, with each basis bound to its template."""
    built: list[QuantumCircuit] = []
    for pub in pubs_of(circuits):
        built += pub.circuits() if pub.bound else [pub.circuit]
    return built


def without_guarantee(description: dict[str, Any], notice: str) -> dict[str, Any]:
    """The description of a circuit, marked as one whose counts the proof does not cover."""
    notices = [*description.get("notices", ()), notice]
    return description | {"notices": notices, "guaranteed": False}


def _part_count(job: Job) -> int:
    return int(job.descriptions[0]["parts"])


def _part_ids(job: Job) -> list[str]:
    return job.id.split(_ID_SEPARATOR) if job.id else []


def _add_part(job: Job, part_id: str) -> None:
    job.id = _ID_SEPARATOR.join([*_part_ids(job), part_id])


def _next_tag(job: Job) -> str:
    """The tag of the job's first part that has no id."""
    return f"{job.tag}-{len(_part_ids(job))}"
