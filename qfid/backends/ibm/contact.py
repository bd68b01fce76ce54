"""What can go wrong on the way to IBM's service, in qfid's terms and without secrets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from http import HTTPStatus

from qfid.backends.protocol import OutOfReachError
from qfid.errors import BackendError, QfidError

# An API key is 44 such characters; a bearer token is three longer runs of them.
_SECRET = re.compile(r"[\w-]{40,}")
_NO_ANSWER = -1
_TRY_LATER = (_NO_ANSWER, HTTPStatus.REQUEST_TIMEOUT, HTTPStatus.TOO_MANY_REQUESTS)


@contextmanager
def contacting(purpose: str) -> Iterator[None]:
    """Turn whatever the client raises into a `BackendError` that says "cannot `purpose`".

    The client raises errors of many libraries, and some of them quote the credentials.
    """
    try:
        yield
    except QfidError:
        raise
    except Exception as error:
        message = f"cannot {purpose}: {described(error)}"
        if _is_temporary(error):
            raise OutOfReachError(message) from None
        raise BackendError(message) from None


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status behind an error: −1 if no whole answer came, and None if it is not HTTP's."""
    while error is not None:
        status = getattr(error, "status_code", None)
        if isinstance(status, int):
            return status
        response = getattr(error, "response", None)
        if response is not None:
            return int(response.status_code)
        if type(error).__module__.startswith(("requests", "urllib3")):
            return _NO_ANSWER
        error = error.__cause__ or error.__context__
    return None


def described(error: Exception) -> str:
    """The error's class and message, without secrets."""
    return without_secrets(f"{type(error).__name__}: {error}")


def without_secrets(text: str) -> str:
    return _SECRET.sub("[hidden]", text)


def _is_temporary(error: Exception) -> bool:
    status = status_of(error)
    if status is None:
        return False
    return status in _TRY_LATER or status >= HTTPStatus.INTERNAL_SERVER_ERROR
