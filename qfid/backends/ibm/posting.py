"""The one request that costs money. It needs IBM's client, so import it late.

Left alone, the client posts a job again after a server's error, though the service may have taken
it, and gives up at the rate limit, though the service surely has not.
"""

import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from typing import Any

from requests.adapters import HTTPAdapter

Note = Callable[[bool], None]
"""Is told, before and after each attempt, whether the service may hold the job."""

_PAUSES = (5, 10, 20, 30, 60, 60, 60)  # the service takes five jobs a minute
_TIMED_OUT, _RATE_LIMIT = 408, 429


@contextmanager
def posted_once(session: Any, note: Note) -> Iterator[None]:
    """Meanwhile, this HTTP session of the client posts a job again only if it was turned away."""
    url = f"{session.base_url}/jobs"
    session.mount(url, _Post(note))
    try:
        yield
    finally:
        session.adapters.pop(url).close()


class _Post(HTTPAdapter):
    def __init__(self, note: Note) -> None:
        super().__init__(max_retries=0)
        self._note = note

    def send(self, *request: Any, **options: Any) -> Any:
        for pause in (*_PAUSES, None):
            self._note(True)
            status = None
            try:
                status = (answer := super().send(*request, **options)).status_code
            finally:
                self._note(status not in range(400, 500) or status == _TIMED_OUT)
            if status != _RATE_LIMIT or pause is None:
                break
            answer.close()
            time.sleep(pause)
        return answer
