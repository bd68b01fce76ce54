"""A device behind IBM's service: each job is submitted once, and its counts are never lost.

A job is written down, with a fresh tag, just before it is posted. If its id is missing afterwards,
the process died or the connection dropped in between, and the tag says whether the service got it.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cache, cached_property, partial
from typing import Any

from qiskit.transpiler import Target

from qfid.backends.device import MARGIN, Device, Payer
from qfid.backends.ibm import client
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.instance import UNKNOWN, Failure, Instance
from qfid.backends.noise import twirling
from qfid.backends.protocol import Job, Parcel, Save
from qfid.errors import InputError, RefusedError

LISTING_DELAY = 60.0
"""Seconds after which a job that the service does not list is taken never to have arrived."""

_SECONDS_TO_POST = 12  # at five jobs a minute


@dataclass(frozen=True, kw_only=True)
class Booking:
    """Where a run's jobs go and on what terms, in plain data that holds no secret.

    Attributes:
        instance: The CRN of the instance that pays.
        options: Those of IBM's sampler that differ from its defaults.
        session: The id of the user's own batch or session.
        fractional, calibration: How the user opened the backend.
        strays: The tags of jobs from a version-1 file, which may be on any instance.
        retired: The devices on which the run was, until they left the service.
    """

    name: str
    instance: str
    options: dict[str, Any]
    session: str | None = None
    fractional: bool = False
    calibration: str | None = None
    strays: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)


class Remote(Device):
    """It asks the service for nothing until that is needed, so collecting needs no device."""

    noisy = paid = True
    max_randomisations = twirling.MOST_ON_A_DEVICE

    def __init__(self, booking: Booking, account: Account) -> None:
        self.booking, self.account, self.name = booking, account, booking.name
        self.options = client.sampler_options(booking.options, None, None)
        self._open = cache(partial(Instance, account))

    @property
    def address(self) -> dict[str, Any]:
        return super().address | {"booking": asdict(self.booking)}

    @cached_property
    def backend(self) -> Any:
        # The client cannot twirl a fractional gate.
        fractional = self.booking.fractional and not self.options.twirling.enable_gates
        calibration = self.booking.calibration
        return self._instance.backend(self.name, fractional=fractional, calibration=calibration)

    @property
    def target(self) -> Target:
        return self.backend.target

    @cached_property
    def payer(self) -> Payer:
        return self._instance.payer()

    @cached_property
    def session_seconds(self) -> float | None:
        return self._instance.seconds_left(own) if (own := self.booking.session) else None

    def moved_to(self, name: str) -> "Remote":
        """The same terms on another device of the instance, once this one is retired."""
        if self._instance.has(self.name):
            raise InputError(f"the job ran on {self.name}, and must be finished there")
        if not self._instance.has(name):
            raise InputError("the instance that pays for the job has no device of that name")
        own: dict[str, Any] = {"session": None, "fractional": False, "calibration": None}
        retired = [*self.booking.retired, self.name]
        return Remote(replace(self.booking, name=name, retired=retired, **own), self.account)

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        def note(job: Job, may_be_held: bool) -> None:
            job.sent = time.time() if may_be_held else None
            save()

        try:
            seconds = sum(self.qpu_seconds(circuits, job.shots) for job, circuits, _ in parcels)
            if shortfall := self.payer.shortfall(seconds):
                raise RefusedError(f"the jobs that are due are refused: they {shortfall}")
            # A batch cancels the jobs that outlive it, so long rounds go without one.
            life = (seconds + _SECONDS_TO_POST * len(parcels)) / MARGIN
            session = self.booking.session if seconds <= (self.session_seconds or 0) else None
            batch = life <= self._instance.batch_seconds
            with self._instance.sending(self.backend, session=session, batch=batch) as submit:
                for job, circuits, _ in parcels:
                    job.tag = job.tag or f"qfid-{secrets.token_hex(9)}"
                    options = client.for_shots(self.options, job.shots, self.max_randomisations)
                    options.environment.job_tags += ["qfid", job.tag]
                    job.id = submit(circuits, job.shots, options, partial(note, job))
                    save()
        finally:
            self._forget("backend", "payer", "session_seconds")  # the next round asks afresh

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        """A failed job is asked for again too, lest it be paid for twice over a wrong answer."""
        waiting = {}
        for job in (job for job in jobs if job.counts is None and job.sent is not None):
            before = vars(job).copy()
            try:
                if status := self._update(job):
                    waiting[job.id or str(job.tag)] = status
            finally:
                if vars(job) != before:
                    save()
        return waiting

    def _update(self, job: Job) -> str | None:
        tag, recent = str(job.tag), abs(time.time() - (job.sent or 0)) < LISTING_DELAY
        if tag in self.booking.strays and (found := self.account.search([tag])):
            home, job.id = self._open(found[0]), job.id or found[1]
        else:
            home = self._instance
            job.id = job.id or home.find(tag)
        outcome = home.fetch(job.id) if job.id else UNKNOWN
        job.failure = None
        if outcome is UNKNOWN and recent:
            return "unconfirmed"
        if isinstance(outcome, str):
            return outcome
        if job.id is None:
            job.sent = None
        elif isinstance(outcome, Failure):
            job.failure = outcome.reason
        elif len(outcome) != job.size:
            job.failure = "it holds other circuits than the job file expects"
        else:
            job.receive(outcome)
        return None

    @property
    def _instance(self) -> Instance:
        return self._open(self.booking.instance)
