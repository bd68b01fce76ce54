"""A device behind IBM's service: each job is submitted once, and its counts are never lost.

A job is written down, with a fresh tag, before it is sent. If its id is missing afterwards, the
process died or the connection dropped in between, and the tag says whether the service got it.
"""

import secrets
import time
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

from qiskit.transpiler import Target

from qfid.backends import ibm
from qfid.backends.device import Device
from qfid.backends.protocol import Job, Parcel, Save
from qfid.errors import BackendError

LISTING_DELAY = 60.0
"""Seconds after which a job that the service does not list is taken never to have arrived."""


@dataclass(eq=False)
class Remote(Device):
    """`mode` is the user's own batch or session, if their sampler had one."""

    backend: Any
    options: Any = None
    mode: Any = None
    noisy = paid = True

    def __post_init__(self) -> None:
        self.name = str(self.backend.name)

    @cached_property
    def target(self) -> Target:
        return ibm.target_of(self.backend)

    def send(self, parcels: Sequence[Parcel], save: Save) -> None:
        with ibm.batch(self.backend, self.options, self.mode) as submit:
            for job, circuits, _ in parcels:
                job.tag, job.sent = job.tag or f"qfid-{secrets.token_hex(9)}", time.time()
                save()
                job.id = submit(circuits, job.shots, job.tag)
                save()

    def update(self, jobs: Sequence[Job], save: Save) -> dict[str, str]:
        waiting = {}
        for job in jobs:
            if job.counts is not None or job.failure or job.tag is None or job.sent is None:
                continue
            if job.id is None:
                job.id = ibm.find(self.backend, job.tag)
                if job.id is None and abs(time.time() - job.sent) >= LISTING_DELAY:
                    job.sent = None
                save()
            if job.id is None:
                if not job.unsent:
                    waiting[job.tag] = "unconfirmed"
                continue
            outcome = ibm.fetch(self.backend, job.id)
            if isinstance(outcome, str):
                waiting[job.id] = outcome
                continue
            if isinstance(outcome, ibm.Failure):
                job.failure = outcome.reason
            elif len(outcome) == job.size:
                job.counts = outcome
            else:
                raise BackendError(f"job {job.id} holds other circuits than the job file expects")
            save()
        return waiting
