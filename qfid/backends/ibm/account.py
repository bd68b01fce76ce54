"""The user's IBM account: opening it, and finding a device or a job among its instances."""

import logging
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from qfid.backends.ibm.client import client
from qfid.backends.ibm.contact import contacting, status_of
from qfid.errors import InputError

LEAST_BUSY = "least-busy"

_KEYS = ("channel", "token", "url", "proxies", "verify", "private_endpoint")
_SHUT_OUT = (401, 403, 404)


@dataclass(frozen=True)
class Account:
    """Without credentials it is the saved default account. They never leave this process."""

    credentials: dict[str, Any] = field(default_factory=dict, repr=False)

    @classmethod
    def of(cls, backend: Any) -> "Account":
        known = backend.service.active_account()
        own = {key: known[key] for key in _KEYS if key in known}
        return cls(own | {"url_resolver": backend.service._url_resolver})

    def open(self, instance: str | None = None) -> Any:
        """A new service, which turns to no other instance if it is given one."""
        logger = logging.getLogger("qiskit_ibm_runtime.qiskit_runtime_service")

        def concerns_the_user(record: logging.LogRecord) -> bool:
            return "with the given token" not in record.getMessage()

        saved = "saved IBM account (see QiskitRuntimeService.save_account)"
        purpose = f"open your {'IBM account' if self.credentials else saved}"
        logger.addFilter(concerns_the_user)
        try:
            with contacting(purpose):
                return client().QiskitRuntimeService(instance=instance, **self.credentials)
        finally:
            logger.removeFilter(concerns_the_user)

    def backend(self, name: str, min_qubits: int = 1) -> Any:
        """On the instance that the client prefers."""
        if name != LEAST_BUSY and not re.fullmatch(r"[a-z]+_[a-z0-9_]{1,30}", name):
            # The name is not repeated: it might be a token, given in the wrong place.
            raise InputError(
                "the backend's name must be aer, least-busy, "
                "or one such as fake_boston or ibm_boston"
            )
        service = self.open()
        with contacting(f"get the backend {name}"):
            if name != LEAST_BUSY:
                return service.backend(name)
            return service.least_busy(min_num_qubits=min_qubits, operational=True, simulator=False)

    def search(self, tags: Sequence[str]) -> tuple[str, str] | None:
        """The instance and id of the job with the first of these tags that is listed.

        The service lists one instance's jobs at a time, and not every instance lets the user in.
        """
        with contacting("look for a job among the account's instances"):
            for tag in tags:
                for instance in self._searcher.instances():
                    try:
                        found = self._searcher.jobs(
                            job_tags=[tag], instance=instance["crn"], limit=1
                        )
                    except Exception as error:
                        if status_of(error) not in _SHUT_OUT:
                            raise
                        continue
                    if found:
                        return instance["crn"], str(found[0].job_id())
        return None

    @cached_property
    def _searcher(self) -> Any:
        return self.open()
