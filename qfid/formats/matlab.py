"""MATLAB prints a wide matrix in pages of columns, and may take out a common factor."""

import re

from qfid.errors import InputError

Lines = list[tuple[int, str]]

_PAGE = re.compile(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?\s*")
_FACTOR = re.compile(r"\s*(1\.0+e[+-]\d{1,2})\s+\*\s*")


def take_factor(lines: Lines) -> tuple[Lines, float]:
    """The lines without one such as `1.0e-01 *`, and its value."""
    for index, (_, text) in enumerate(lines[:4]):
        if factor := _FACTOR.fullmatch(text):
            return lines[:index] + lines[index + 1 :], float(factor[1])
    return lines, 1.0


def join_pages(lines: Lines) -> Lines:
    """The pages under each `Columns 1 through 4`, side by side again."""
    starts = [index for index, (_, text) in enumerate(lines) if _PAGE.fullmatch(text)]
    if not starts:
        return lines
    ends = [*starts[1:], len(lines)]
    pages = [lines[start + 1 : end] for start, end in zip(starts, ends, strict=True)]
    for start, page in zip(starts, pages, strict=True):
        if len(page) != len(pages[0]):
            raise InputError(
                f"line {lines[start][0]}: these columns have {len(page)} rows, but the first have "
                f"{len(pages[0])}; paste the whole printout and nothing after it"
            )
    rows = zip(*pages, strict=True)
    return lines[: starts[0]] + [(row[0][0], "  ".join(text for _, text in row)) for row in rows]
