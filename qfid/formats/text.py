"""Matrices, vectors and counts in text: delimited tables, and printouts in brackets."""

import re
from collections.abc import Sequence

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Row, numbers_in, rectangle, split_at, split_rows
from qfid.formats.count_tables import counts_in_rows
from qfid.formats.layouts import Reading, choose, readings
from qfid.formats.numbers import plain_signs
from qfid.formats.qudits import as_described
from qfid.formats.tables import read_table
from qfid.formats.tallies import CountsTable, is_basis
from qfid.messages import check_limit, plain

_COMMENT = re.compile(r"(?m)(?:^|(?<=\s))(?:#(?![A-Z/]+[!?/])|%|//).*")
_OPENING = re.compile(
    r"(?m)^[ \t]*+(?:\w++[ \t]*+=[ \t]*+)?(?:[\w.]++\(?)?(?=[\[{][\s\[{]{0,200}+[-+(.\dI])"
)
_CLOSING = re.compile(r"[\s,;)]*+(?:(?:dtype|dims|shape)=.*+[\s,;)]*+)*+")
_SIGN_OF_BASES = re.compile(r"(?i)(?<!\w)I*+[XYZ][IXYZ]*+(?!\w)")
_WRAPPED = 45  # NumPy breaks no line that is shorter than this.


def read_text(text: str) -> Reading | CountsTable:
    rows = max(map(text.count, "\n[{")) - 1000  # Leave room for titles and comments.
    check_limit(rows, limits.MAX_TEXT_SIDE, "rows in the text", "save it as .npy")
    text = _COMMENT.sub("", whole := plain_signs(text))
    opening = _OPENING.search(text)
    if not opening:
        return _counts_in_text(text) or as_described(whole, read_table(text))
    printout = _read_printout(text[opening.end() :], text.count("\n", 0, opening.end()) + 1)
    return as_described(whole, printout)


def _counts_in_text(text: str) -> CountsTable | None:
    """The counts in delimited text, or None if it is a table of another kind."""
    if not _SIGN_OF_BASES.search(text[:100_000]):
        return None
    lines = [(n, line) for n, line in enumerate(text.split("\n"), start=1) if line.strip()]

    def split(lines: Sequence[tuple[int, str]], delimiter: str) -> list[Row]:
        if delimiter == " ":  # A lone + or - is an outcome here, and no part of a number.
            return [Row(n, [cell.strip("\"'") for cell in line.split()]) for n, line in lines]
        return split_at(lines, delimiter)

    def bases_found(delimiter: str) -> int:
        rows = split([(n, line[:2000]) for n, line in lines[:40]], delimiter)
        return sum(any(map(is_basis, cells)) and len(cells) > 1 for _, cells in rows)

    return counts_in_rows(split(lines, max("\t;,| ", key=bases_found)))


def _read_printout(text: str, first_line: int) -> Reading:
    """Rows in brackets, as NumPy, Python, MATLAB, Julia and Mathematica print them."""
    text = text.replace("{", "[").replace("}", "]")
    body, bracket, rest = text.rpartition("]")
    if body.count("[") != body.count("]") + 1 or not _CLOSING.fullmatch(rest):
        line = first_line + body.count("\n")
        raise InputError(f"line {line}: the matrix should end with the bracket that closes it")
    if "..." in body:
        raise InputError("the printout leaves entries out ('...'); save the array with numpy.save")

    check_limit(body.count(";"), limits.MAX_TEXT_SIDE, "rows in the text", "save it as .npy")
    nested = body.count("[") > 1
    pattern = r"\[([^\[\]]*+)\]" if nested else r"([^\[\];\n]++)"
    lines, line, position = [], first_line, 0
    for match in re.finditer(pattern, body + bracket):
        line += text.count("\n", position, match.start())
        position = match.start()
        if entries := match[1].replace("\n", " ").strip().removesuffix(","):
            lines.append((line, entries))
    if nested and (stray := re.sub(pattern + r"|[\s,;\[\]]", "", body + bracket)):
        raise InputError(f"'{plain(stray)}' stands outside the rows; write plain numbers in each")

    rows = split_rows(lines, ",")
    values = numbers_in(rows)
    wrapped = not nested and ";" not in body and len(lines) > 1
    candidates = []
    if wrapped and (len(lines[0][1]) > _WRAPPED or body.split("\n")[0].rstrip().endswith(",")):
        candidates.append(Reading(np.concatenate(values), ["read as one vector on several lines"]))
        if len(values) != len(values[0]) or len(values) != len(values[-1]):
            return candidates[0]
    table = rectangle(rows, values)
    return choose([*candidates, *readings(table)], table.shape)
