"""A cursor over the names, numbers and symbols of a program."""

import re
from collections.abc import Callable
from typing import NoReturn, TypeVar

from qfid import limits
from qfid.errors import InputError
from qfid.messages import check_limit, plain

T = TypeVar("T")

NAME = re.compile(r"[^\W\d]\w*+|\$[0-9]++")
_NUMBER = r"0[xXobB][0-9a-fA-F_]++|(?:[0-9][0-9_]*+\.?|\.(?=[0-9]))[0-9_]*+(?:[eE][+-]?[0-9]++)?"
_SYMBOL = r"(?:\*\*|<<|>>|[-+*/%&|^<>=!])=|\*\*|<<|>>|&&|\|\||\+\+|->"
_TOKEN = re.compile(rf"""\s*+({NAME.pattern}|{_NUMBER}|{_SYMBOL}|"[^"\n]*+"|'[^'\n]*+'|\S|)""")
_REST_OF_LINE = re.compile(r".*")


class Tokens:
    """`token` is the next one, which lies from `start` to `end`. It is empty at the end."""

    def __init__(self, text: str) -> None:
        self.text = text
        self.token = ""
        self.start = self.end = self.count = 0
        self.released = 0  # The tokens of statements that are no longer in memory.
        self._line, self._counted = 1, 0
        self.take()

    @property
    def line(self) -> int:
        if self.start > self._counted:
            self._line += self.text.count("\n", self._counted, self.start)
            self._counted = self.start
        return self._line

    def take(self) -> str:
        taken = self.token
        match = _TOKEN.match(self.text, self.end)
        assert match is not None
        self.token = match[1]
        self.start, self.end = match.span(1)
        self.count += 1
        if not self.count & 1023:
            self._check_size()
        return taken

    def _check_size(self) -> None:
        held, remedy = self.count - self.released, "save the circuit as QPY"
        check_limit(self.count, limits.MAX_QASM_TOKENS, "tokens", remedy)
        check_limit(held, limits.MAX_QASM_HELD, "tokens in definitions and blocks", remedy)

    def skip_to(self, position: int) -> None:
        self.end = position
        self.take()

    def rest_of_line(self) -> str:
        """The text after the next token, up to the end of its line."""
        match = _REST_OF_LINE.match(self.text, self.end)
        assert match is not None
        self.skip_to(match.end())
        return match[0].strip()

    def accept(self, token: str) -> bool:
        if self.token != token:
            return False
        self.take()
        return True

    def expect(self, token: str) -> None:
        if self.token != token:
            self.fail(f"'{token}'")
        self.take()

    def name(self) -> str:
        if not NAME.fullmatch(self.token):
            self.fail("a name")
        return self.take()

    def listed(self, item: Callable[[], T], end: str) -> list[T]:
        """Items separated by commas, through the token `end`."""
        items = []
        while self.token != end:
            items.append(item())
            if not self.accept(","):
                break
        self.expect(end)
        return items

    def fail(self, expected: str) -> NoReturn:
        found = f"'{plain(self.token)}'" if self.token else "the end of the file"
        raise InputError(f"expected {expected}, but found {found}")
