"""What the providers' services in memory have in common: a clock, a queue and faults."""

import time
from types import SimpleNamespace

from qfid.backends.providers import dispatch
from qfid.jobs import waiting
from tests.service import forbid_sockets

FAULTS = ("dies before", "dies after", "no answer before", "no answer after", "504 after")
"""What may befall a request, before or after the service has acted on it."""


class Death(BaseException):
    """The process is killed."""


class Service:
    """Time passes only while qfid sleeps. A job is queued until then.

    Attributes:
        jobs: The body of each request that made one.
        failing: The numbers of the jobs that fail.
        fault_at: By the number of a request, one of `FAULTS`, or the status that refuses it.
    """

    def __init__(self, monkeypatch, tmp_path):
        self.now = time.time()
        self.folder = tmp_path / "jobs"
        self.failing = set()
        self.reset()
        forbid_sockets(monkeypatch)
        monkeypatch.setenv("QFID_JOBS", str(self.folder))
        clock = SimpleNamespace(sleep=self.sleep, time=lambda: self.now, strftime=time.strftime)
        monkeypatch.setattr(dispatch, "time", clock)
        monkeypatch.setattr(waiting, "time", clock)

    def reset(self):
        self.jobs = []
        self.finished = 0
        self.requests = 0
        self.fault_at = {}
        for path in self.folder.glob("*.json"):
            path.unlink()

    def sleep(self, seconds):
        self.now += seconds
        self.finished = len(self.jobs)

    @property
    def job_file(self):
        (path,) = self.folder.glob("*.json")
        return path

    def exchange(self, act, no_answer):
        """The status and body of the answer to one request, under the fault that is due."""
        fault = self.fault_at.get(self.requests, "")
        self.requests += 1
        if isinstance(fault, int):
            return fault, {"code": fault, "message": "too many shots"}
        answer = None if fault.endswith("before") else act()
        if fault.startswith("dies"):
            raise Death
        if fault.startswith("no answer"):
            raise no_answer
        return (504, {}) if fault else (200, answer)
