"""Pieces of error messages and notices."""

from collections.abc import Iterator
from contextlib import contextmanager

from qfid.errors import InputError, RefusedError

_MARKUP = "<>`"
_MAX_DETAIL_LENGTH = 200


def plain(text: object, length: int = 60) -> str:
    """Someone else's text, shortened, and with terminal codes and markup disarmed."""
    text = str(text)
    if len(text) > length:
        half = length // 2
        text = f"{text[:half]}...{text[-half:]}"
    return "".join(_escape(character) for character in text)


def _escape(character: str) -> str:
    if character in _MARKUP:
        return f"\\x{ord(character):02x}"
    if character.isprintable():
        return character
    quoted = ascii(character)
    return quoted[1:-1]


def counted(number: int, noun: str) -> str:
    """A number with its noun, such as "1 qubit" or "1,024 qubits"."""
    ending = "" if number == 1 else "s"
    return f"{number:,} {noun}{ending}"


def check_limit(size: float, limit: int, what: str, remedy: str) -> None:
    """Refuse a `size` above `limit`. `what` names the things counted."""
    if size > limit:
        shown = f"{size:,.0f}" if size < 1e15 else "over 10^15"
        raise RefusedError(f"too many {what}: {shown}, where the limit is {limit:,}; {remedy}")


@contextmanager
def parsing(form: str) -> Iterator[None]:
    """Report whatever another library raises on a damaged file as an input error."""
    try:
        yield
    except (InputError, RefusedError, MemoryError):
        raise
    except BaseException as error:
        # A panic in Qiskit's Rust code is not an `Exception`.
        is_panic = type(error).__name__ == "PanicException"
        if not isinstance(error, Exception) and not is_panic:
            raise
        raise InputError(f"cannot read this as {form}: {_detail(error)}") from error


def _detail(error: BaseException) -> str:
    """What another library's error says, in a form that is safe to show."""
    message = getattr(error, "message", error)
    detail = plain(message, length=_MAX_DETAIL_LENGTH)
    detail = detail.replace(plain("<input>:"), "line ")  # Qiskit's name for a text without a file.
    return detail or "it is damaged"


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin the message of any input error or refusal with its subject."""
    try:
        yield
    except (InputError, RefusedError) as error:
        error.args = (f"{subject}: {error.args[0]}",)
        raise
