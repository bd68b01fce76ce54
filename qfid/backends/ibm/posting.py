"""The one request that costs money. It needs IBM's client, so import it late.

Left alone, the client posts a job again after a server's error, though the service may have taken
it, and gives up at the rate limit, though the service surely has not.
"""

import time
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus
from typing import Any, Protocol

from requests.adapters import HTTPAdapter

_PAUSES = (5, 10, 20, 30, 60, 60, 60)  # seconds; the service takes five jobs a minute


class Note(Protocol):
    """A function that is told, before and after each attempt, whether the service may hold it."""

    def __call__(self, *, may_be_held: bool) -> None: ...


@contextmanager
def posted_once(session: Any, note: Note) -> Iterator[None]:
    """Make this HTTP session of the client post a job again only if it was turned away."""
    url = f"{session.base_url}/jobs"
    session.mount(url, _PostOnce(note))
    try:
        yield
    finally:
        session.adapters.pop(url).close()


class _PostOnce(HTTPAdapter):
    def __init__(self, note: Note) -> None:
        super().__init__(max_retries=0)
        self._note = note

    def send(self, *request: Any, **options: Any) -> Any:
        for pause in _PAUSES:
            answer = self._attempt(*request, **options)
            if answer.status_code != HTTPStatus.TOO_MANY_REQUESTS:
                return answer
            answer.close()
            time.sleep(pause)
        return self._attempt(*request, **options)

    def _attempt(self, *request: Any, **options: Any) -> Any:
        self._note(may_be_held=True)
        turned_away = False
        try:
            answer = super().send(*request, **options)
            turned_away = _is_turned_away(answer.status_code)
        finally:
            self._note(may_be_held=not turned_away)
        return answer


def _is_turned_away(status: int) -> bool:
    """Whether this answer shows that the service did not take the job."""
    is_client_error = HTTPStatus.BAD_REQUEST <= status < HTTPStatus.INTERNAL_SERVER_ERROR
    return is_client_error and status != HTTPStatus.REQUEST_TIMEOUT
