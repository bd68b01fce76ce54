"""What can go wrong on the way to IBM's service, in qfid's terms and without secrets."""

import re
from collections.abc import Iterator
from contextlib import contextmanager

from qfid.backends.protocol import OutOfReachError
from qfid.errors import BackendError, QfidError

# An API key is 44 such characters; a bearer token is three longer runs of them.
_SECRET = re.compile(r"[\w-]{40,}")
_NO_ANSWER = -1
_TRY_LATER = (_NO_ANSWER, 408, 429)


@contextmanager
def contacting(purpose: str) -> Iterator[None]:
    """The client raises errors of many libraries, and some of them quote the credentials."""
    try:
        yield
    except QfidError:
        raise
    except Exception as error:
        kind = OutOfReachError if may_pass(error) else BackendError
        raise kind(f"cannot {purpose}: {described(error)}") from None


def status_of(error: BaseException | None) -> int | None:
    """The HTTP status behind an error: −1 if no whole answer came, and None if it is not HTTP's."""
    while error is not None:
        if isinstance(status := getattr(error, "status_code", None), int):
            return status
        if (answer := getattr(error, "response", None)) is not None:
            return int(answer.status_code)
        if type(error).__module__.startswith(("requests", "urllib3")):
            return _NO_ANSWER
        error = error.__cause__ or error.__context__
    return None


def may_pass(error: Exception) -> bool:
    status = status_of(error)
    return status is not None and (status in _TRY_LATER or status >= 500)


def described(error: Exception) -> str:
    return without_secrets(f"{type(error).__name__}: {error}")


def without_secrets(text: str) -> str:
    return _SECRET.sub("[hidden]", text)
