"""Everything qfid raises or warns of on purpose."""


class QfidError(Exception):
    """Base of all qfid's errors. The message names the cause and, where one exists, a remedy."""


class InputError(QfidError, ValueError):
    """A state, file, option or promise is invalid."""

    def __init__(self, *args: object, remedy: str | None = None) -> None:
        """A `remedy` ends the message. It is kept apart, for a caller that knows a better one."""
        super().__init__(*args)
        self.remedy = remedy

    def __str__(self) -> str:
        cause = super().__str__()
        return f"{cause}; {self.remedy}" if self.remedy else cause


class RefusedError(QfidError):
    """The request is valid, but too large, too deep or too noisy to carry out."""


class BackendError(QfidError):
    """A simulator, device or service is unavailable, or failed."""


class QfidWarning(UserWarning):
    """qfid changed an input in order to use it."""
