"""Pieces of error messages and notices."""

from collections.abc import Iterator
from contextlib import contextmanager

from qfid.errors import InputError, RefusedError


def plain(text: object, length: int = 60) -> str:
    """Someone else's text, shortened, and with terminal codes and markup disarmed."""
    text = str(text)
    if len(text) > length:
        text = f"{text[: length // 2]}...{text[-(length // 2) :]}"
    return "".join(map(_escape, text))


def _escape(character: str) -> str:
    if character in "<>`":
        return f"\\x{ord(character):02x}"
    return character if character.isprintable() else ascii(character)[1:-1]


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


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
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        detail = plain(getattr(error, "message", error), 200).replace("\\x3cinput\\x3e:", "line ")
        raise InputError(f"cannot read this as {form}: {detail or 'it is damaged'}") from error


@contextmanager
def about(subject: str) -> Iterator[None]:
    """Begin the message of any input error or refusal with its subject."""
    try:
        yield
    except (InputError, RefusedError) as error:
        error.args = (f"{subject}: {error}",)
        raise
