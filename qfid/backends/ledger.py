"""The record of jobs, kept so that each is submitted once and its counts are never lost.

A job is written down, with a fresh tag, before it is sent. If its id is missing afterwards, the
process died or the connection dropped in between, and the tag says whether the service got it.
"""

import secrets
import time
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field
from typing import Any

from qfid.backends.backends import Device, Local
from qfid.backends.counts import checked_counts
from qfid.backends.ibm import Failure, Remote
from qfid.backends.workload import Workload
from qfid.errors import BackendError
from qfid.gates.experiment import Counts

LISTING_DELAY = 60.0
"""Seconds after which a job that the service does not list is taken never to have arrived."""


@dataclass(kw_only=True)
class Job:
    """Its fields are those of the job file.

    Attributes:
        shots: Of each circuit.
        roles: Of the circuits, in the order sent.
        circuit: The qubits, two-qubit gates, depth and expected signal of the test as sent.
        sent: When it was handed to the service, in seconds since 1970.
        failure: Why the service gave it up.
        earlier: The ids of failed attempts.
    """

    shots: int
    roles: list[str] = field(default_factory=list)
    circuit: dict[str, Any] = field(default_factory=dict)
    tag: str | None = None
    sent: float | None = None
    id: str | None = None
    counts: dict[str, Counts] | None = None
    failure: str | None = None
    earlier: list[str] = field(default_factory=list)

    @property
    def unsent(self) -> bool:
        return self.sent is None and self.counts is None

    def check(self, bits: int, *, finished: bool) -> None:
        """Raise a built-in error if a file has given it counts that cannot be its own."""
        if self.counts is None and not finished:
            return
        if self.counts is None or list(self.counts) != self.roles or "test" not in self.roles:
            raise ValueError("a job's counts are incomplete")
        if "expected_signal" not in self.circuit:
            raise ValueError("a job's circuit is not described")
        self.counts = {role: checked_counts(each, bits) for role, each in self.counts.items()}

    def describe(self, workload: Workload) -> None:
        self.roles = list(workload.circuits)
        self.circuit = {
            "qubits": list(workload.test.qubits),
            "two_qubit_gates": workload.test.two_qubit_gates,
            "depth": workload.circuits["test"].depth(),
            "expected_signal": workload.signal,
        }


def send(
    jobs: Sequence[tuple[Job, Workload, Sequence[int]]], device: Device, save: Callable[[], None]
) -> None:
    """Submit each job, saving after every step. The third entry seeds a local one."""
    if isinstance(device, Local):
        for job, workload, seed in jobs:
            counts = device.sample(list(workload.circuits.values()), job.shots, seed)
            job.describe(workload)
            job.counts = dict(zip(job.roles, counts, strict=True))
            save()
    elif jobs:
        with device.batch() as submit:
            for job, workload, _ in jobs:
                job.describe(workload)
                job.tag, job.sent = job.tag or f"qfid-{secrets.token_hex(9)}", time.time()
                save()
                job.id = submit(list(workload.circuits.values()), job.shots, job.tag)
                save()


def update(jobs: Sequence[Job], device: Remote, save: Callable[[], None]) -> dict[str, str]:
    """Store what has finished or failed. Returns the status of the rest, by id or else by tag."""
    waiting = {}
    for job in jobs:
        if job.counts is not None or job.failure or job.tag is None or job.sent is None:
            continue
        if job.id is None:
            job.id = device.find(job.tag)
            if job.id is None and abs(time.time() - job.sent) >= LISTING_DELAY:
                job.sent = None
            save()
        if job.id is None:
            if not job.unsent:
                waiting[job.tag] = "unconfirmed"
            continue
        outcome = device.fetch(job.id)
        if isinstance(outcome, str):
            waiting[job.id] = outcome
            continue
        if isinstance(outcome, Failure):
            job.failure = outcome.reason
        elif len(outcome) == len(job.roles):
            job.counts = dict(zip(job.roles, outcome, strict=True))
        else:
            raise BackendError(f"job {job.id} holds other circuits than the job file expects")
        save()
    return waiting


def renew(job: Job) -> None:
    """Make a failed job ready to be sent again."""
    job.earlier += [job.id] if job.id else []
    job.id = job.tag = job.sent = job.failure = None
