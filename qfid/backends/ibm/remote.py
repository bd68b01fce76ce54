"""A device behind IBM's service: each job is submitted once, and its counts are never lost.

A job is written down, with a fresh tag, just before it is posted. If its id is missing afterwards,
the process died or the connection dropped in between, and the tag says whether the service got it.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import asdict, dataclass, field, replace
from functools import cached_property
from typing import Any

from qiskit.transpiler import Target

from qfid.backends.device import MARGIN, Device, Payer
from qfid.backends.ibm import client, job_limits
from qfid.backends.ibm.account import Account
from qfid.backends.ibm.instance import UNKNOWN, Failure, Instance, JobOutcome, Submit
from qfid.backends.noise import twirling
from qfid.backends.protocol import Job, Parcel, Save
from qfid.backends.templates import Sendable, pubs_of
from qfid.errors import InputError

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
        fractional, calibration: The `use_fractional_gates` and `calibration_id` with which the
            user opened the backend.
        strays: The tags of jobs from a version-1 file, which may be on any instance.
        retired: The devices on which the run was, until they left the service.
    """

    name: str
    instance: str
    options: dict[str, Any]
    session: str | None = None
    fractional: bool | None = False
    calibration: str | None = None
    strays: list[str] = field(default_factory=list)
    retired: list[str] = field(default_factory=list)


class Remote(Device):
    """One of IBM's devices.

    It asks the service for nothing until that is needed, so collecting needs no device.
    """

    noisy = True
    paid = True
    max_randomisations = twirling.MOST_ON_A_DEVICE

    def __init__(self, booking: Booking, account: Account) -> None:
        self.booking = booking
        self.account = account
        self.name = booking.name
        self.options = client.sampler_options(booking.options, twirl=None, decouple=None)
        self._instances: dict[str, Instance] = {}

    @property
    def address(self) -> dict[str, Any]:
        return super().address | {"booking": asdict(self.booking)}

    @cached_property
    def backend(self) -> Any:
        fractional = self.booking.fractional
        if self.options.twirling.enable_gates:
            fractional = False  # the client cannot twirl a fractional gate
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
        if not self.booking.session:
            return None
        return self._instance.seconds_left(self.booking.session)

    def moved_to(self, name: str) -> "Remote":
        """Another device of the instance on the same terms, once this one is retired."""
        if self._instance.has(self.name):
            raise InputError(f"the job ran on {self.name}, and must be finished there")
        if not self._instance.has(name):
            raise InputError("the instance that pays for the job has no device of that name")
        booking = replace(
            self.booking,
            name=name,
            retired=[*self.booking.retired, self.name],
            session=None,
            fractional=False,
            calibration=None,
        )
        return Remote(booking, self.account)

    def shots_per_job(self, circuits: Sequence[Sendable]) -> int:
        pubs = pubs_of(circuits)
        can_be_fewer = any(pub.size > 1 for pub in pubs)
        if can_be_fewer and not job_limits.fit_one_job(pubs):
            return 0
        return super().shots_per_job(circuits)

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        try:
            seconds = sum(job.seconds for job, _, _ in parcels)
            fits_session = seconds <= (self.session_seconds or 0)
            session = self.booking.session if fits_session else None
            # A batch cancels the jobs that outlive it, so long rounds go without one.
            life_needed = (seconds + _SECONDS_TO_POST * len(parcels)) / MARGIN
            fits_batch = life_needed <= self._instance.batch_seconds
            with self._instance.sending(self.backend, session=session, batch=fits_batch) as submit:
                for job, circuits, _ in parcels:
                    self._send_job(job, circuits, submit, save)
        finally:
            self._forget_description()  # the next round asks afresh

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        """Store what has finished or failed, and return the status of the rest, by id.

        A failed job is asked for again too, lest it be paid for twice over a wrong answer.
        """
        awaited = {}
        for job in jobs:
            if job.counts is not None or job.sent is None:
                continue
            before = vars(job).copy()
            try:
                status = self._update_job(job)
            finally:
                if vars(job) != before:
                    save()
            if status:
                awaited[job.id or str(job.tag)] = status
        return awaited

    def _send_job(self, job: Job, circuits: Sequence[Sendable], submit: Submit, save: Save) -> None:
        def note(*, may_be_held: bool) -> None:
            job.sent = time.time() if may_be_held else None
            save()

        if not job.tag:
            job.tag = f"qfid-{secrets.token_hex(9)}"
        options = client.for_shots(self.options, job.shots, self.max_randomisations)
        options.environment.job_tags += ["qfid", job.tag]
        job.id = submit(circuits, job.shots, options, note)
        save()

    def _update_job(self, job: Job) -> str | None:
        """Note in the job what has become of it. Returns its status if it is still awaited."""
        is_recent = abs(time.time() - (job.sent or 0)) < LISTING_DELAY
        outcome = self._fetch(job)
        job.failure = None
        if outcome is UNKNOWN and is_recent:
            return "unconfirmed"
        if isinstance(outcome, str):
            return outcome
        if job.id is None:
            job.sent = None  # it never arrived, and is due again
        elif isinstance(outcome, Failure):
            job.failure = outcome.reason
        elif len(outcome) != job.size:
            job.failure = "it holds other circuits than the job file expects"
        else:
            job.receive(outcome)
        return None

    def _fetch(self, job: Job) -> JobOutcome:
        """What the service says of the job. A missing id is looked up by the tag, and noted."""
        tag = str(job.tag)
        stray = self.account.search([tag]) if tag in self.booking.strays else None
        if stray:
            owner = self._open(stray.instance)
            job.id = job.id or stray.id
        else:
            owner = self._instance
            job.id = job.id or owner.find(tag)
        return owner.fetch(job.id) if job.id else UNKNOWN

    @property
    def _instance(self) -> Instance:
        """The instance that pays."""
        return self._open(self.booking.instance)

    def _open(self, crn: str) -> Instance:
        if crn not in self._instances:
            self._instances[crn] = Instance(self.account, crn)
        return self._instances[crn]
