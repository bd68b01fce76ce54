"""A cursor over the names, numbers and symbols of a program."""

import re
from collections.abc import Callable
from typing import NoReturn, TypeVar

from qfid import limits
from qfid.errors import InputError
from qfid.messages import check_limit, plain

T = TypeVar("T")

_NAME = re.compile(r"[^\W\d]\w*+|\$[0-9]++")
_PREFIXED_INTEGER = r"0[xXobB][0-9a-fA-F_]++"
_DECIMAL = r"(?:[0-9][0-9_]*+\.?|\.(?=[0-9]))[0-9_]*+(?:[eE][+-]?[0-9]++)?"
_LONG_SYMBOL = r"(?:\*\*|<<|>>|[-+*/%&|^<>=!])=|\*\*|<<|>>|&&|\|\||\+\+|->"
_STRING = r""""[^"\n]*+"|'[^'\n]*+'"""
# The last two alternatives are any other character, and the empty token at the end.
_TOKEN = re.compile(
    rf"\s*+({_NAME.pattern}|{_PREFIXED_INTEGER}|{_DECIMAL}|{_LONG_SYMBOL}|{_STRING}|\S|)"
)
_REST_OF_LINE = re.compile(r".*")
_TOKENS_BETWEEN_CHECKS = 1024


class Tokens:
    """A position in a program's text.

    `token` is the next token, which lies from `start` to `end`. It is empty at the end of the text.
    """

    def __init__(self, text: str) -> None:
        self.text = text
        self.token = ""
        self.start = 0
        self.end = 0
        self.count = 0  # The tokens read so far.
        self.released = 0  # Those of statements that are no longer in memory.
        self._line = 1
        self._lines_counted_to = 0
        self.take()

    @property
    def line(self) -> int:
        """The number of the line that the next token is on."""
        if self.start > self._lines_counted_to:
            self._line += self.text.count("\n", self._lines_counted_to, self.start)
            self._lines_counted_to = self.start
        return self._line

    def take(self) -> str:
        """Return the next token, and move past it."""
        taken = self.token
        match = _TOKEN.match(self.text, self.end)
        assert match is not None
        self.token = match[1]
        self.start, self.end = match.span(1)
        self.count += 1
        if self.count % _TOKENS_BETWEEN_CHECKS == 0:
            self._check_size()
        return taken

    def skip_to(self, position: int) -> None:
        """Move to the first token at or after a position in the text."""
        self.end = position
        self.take()

    def rest_of_line(self) -> str:
        """Take the text after the next token, up to the end of its line."""
        match = _REST_OF_LINE.match(self.text, self.end)
        assert match is not None
        self.skip_to(match.end())
        return match[0].strip()

    def accept(self, token: str) -> bool:
        """Take this token if it comes next, and say whether it did."""
        if self.token != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        """Take this token, which must come next."""
        if self.token != token:
            self.fail(expected=f"'{token}'")
        self.take()

    def name(self) -> str:
        """Take the next token, which must be a name."""
        if not _NAME.fullmatch(self.token):
            self.fail(expected="a name")
        return self.take()

    def items_before(self, read_item: Callable[[], T], *, end: str) -> list[T]:
        """Read items that are separated by commas, and stop before the token `end`."""
        items = []
        while self.token != end:
            items.append(read_item())
            if not self.accept(","):
                break
        return items

    def items(self, read_item: Callable[[], T], *, end: str) -> list[T]:
        """Read items that are separated by commas, and take the token `end` after them."""
        items = self.items_before(read_item, end=end)
        self.expect(end)
        return items

    def fail(self, *, expected: str) -> NoReturn:
        """Raise the error that the next token is not the expected one."""
        found = f"'{plain(self.token)}'" if self.token else "the end of the file"
        raise InputError(f"expected {expected}, but found {found}")

    def _check_size(self) -> None:
        remedy = "save the circuit as QPY"
        check_limit(self.count, limits.MAX_QASM_TOKENS, "tokens", remedy)
        held = self.count - self.released
        check_limit(held, limits.MAX_QASM_HELD, "tokens in definitions and blocks", remedy)
