"""The user's IBM account: opening it, and finding a device or a job among its instances."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from http import HTTPStatus
from typing import Any, NamedTuple

from qfid.backends.ibm.contact import contacting, status_of
from qfid.errors import InputError
from qfid.hardware.ibm import client

LEAST_BUSY = "least-busy"

_CREDENTIALS = ("channel", "token", "url", "proxies", "verify", "private_endpoint")
_DEVICE_NAME = re.compile(r"[a-z]+_[a-z0-9_]{1,30}")
_SHUT_OUT = (HTTPStatus.UNAUTHORIZED, HTTPStatus.FORBIDDEN, HTTPStatus.NOT_FOUND)


class FoundJob(NamedTuple):
    """Where a job is: the CRN of its instance, and its id there."""

    instance: str
    id: str


@dataclass(frozen=True)
class Account:
    """An IBM account. Without credentials it is the saved default one.

    The credentials never leave this process.
    """

    credentials: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, backend: Any) -> "Account":
        """The account through which the user got this backend."""
        active = backend.service.active_account()
        credentials = {key: active[key] for key in _CREDENTIALS if key in active}
        credentials["url_resolver"] = backend.service._url_resolver
        return cls(credentials)

    def open(self, instance: str | None = None) -> Any:
        """A new service, which turns to no other instance if it is given one."""
        if self.credentials:
            purpose = "open your IBM account"
        else:
            purpose = "open your saved IBM account (see QiskitRuntimeService.save_account)"

        def concerns_the_user(record: logging.LogRecord) -> bool:
            return "with the given token" not in record.getMessage()

        logger = logging.getLogger("qiskit_ibm_runtime.qiskit_runtime_service")
        logger.addFilter(concerns_the_user)
        try:
            with contacting(purpose):
                return client().QiskitRuntimeService(instance=instance, **self.credentials)
        finally:
            logger.removeFilter(concerns_the_user)

    def backend(self, name: str, *, min_qubits: int = 1) -> Any:
        """The backend of that name, on the instance that the client prefers."""
        if name != LEAST_BUSY and not _DEVICE_NAME.fullmatch(name):
            # The name is not repeated: it might be a token, given in the wrong place.
            raise InputError(
                "the backend's name must be aer, qfid, least-busy, "
                "or one such as fake_boston or ibm_boston"
            )
        service = self.open()
        with contacting(f"get the backend {name}"):
            if name != LEAST_BUSY:
                return service.backend(name)
            return service.least_busy(min_num_qubits=min_qubits, operational=True, simulator=False)

    def search(self, tags: Sequence[str]) -> FoundJob | None:
        """The job with the first of these tags that any instance lists."""
        with contacting("look for a job among the account's instances"):
            for tag in tags:
                for instance in self._service.instances():
                    found = self._search_instance(instance["crn"], tag)
                    if found:
                        return found
        return None

    def _search_instance(self, crn: str, tag: str) -> FoundJob | None:
        """The instance's job with this tag. None also if the instance does not let the user in."""
        try:
            jobs = self._service.jobs(job_tags=[tag], instance=crn, limit=1)
        except Exception as error:
            if status_of(error) in _SHUT_OUT:
                return None
            raise
        if not jobs:
            return None
        return FoundJob(instance=crn, id=str(jobs[0].job_id()))

    @cached_property
    def _service(self) -> Any:
        return self.open()
