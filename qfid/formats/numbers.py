"""Complex numbers as Python, MATLAB, Mathematica, Julia, Fortran and spreadsheets write them."""

import re

LARGEST_ENTRY = 1e100
"""A larger entry of a state counts as infinite, so that its square cannot overflow."""

_LONGEST = 200
_TYPOGRAPHY = {"−–‒﹣－": "-", "\u00a0\u2009\u202f\u3000": " ", "“”": '"', "\u200b\u200e\u200f": ""}
_IN_BRACKETS = re.compile(r"\([\d.,]+\)")
_DECIMAL = r"(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?"
_TERM = re.compile(
    rf"(?P<sign>[+-]?)(?P<before>i\*)?(?P<top>{_DECIMAL})?(?P<between>\*?i)?"
    rf"(?:/(?P<bottom>{_DECIMAL}))?(?P<after>\*?i)?"
)
_REWRITES = [
    (re.compile(r"`[\d.]*"), ""),  # Mathematica's precision marks
    (re.compile(r"\*\^|(?<=[\d.])d(?=[+-]?\d)|\s*[*×]\s*10\^"), "e"),  # exponents
    (re.compile(r"(?<=[\d.*])im|j|ⅈ"), "i"),  # imaginary units
    (re.compile(r"\s*([-+*/i])\s*"), r"\1"),  # spaces
    (re.compile(r"\(([\d.*i]+)\)"), r"\1"),  # (2*I)/5
    (re.compile(r"\+-"), "-"),
]


def plain_signs(text: str) -> str:
    """The text with typographic minus signs, spaces and quotes made ASCII."""
    for characters, replacement in _TYPOGRAPHY.items():
        for character in characters:
            text = text.replace(character, replacement)
    return text


def parse_number(cell: str) -> complex | None:
    """The number that is the whole of `cell`, or None. A comma is a decimal mark."""
    if len(cell) > _LONGEST:
        return None
    # A spreadsheet may write −0.1 as (0.1), where Python would read +0.1.
    if cell[:1] == "(" and _IN_BRACKETS.fullmatch(cell):
        return None
    cell = cell.replace(",", ".")
    try:
        return complex(cell)
    except ValueError:
        return _parse_other_notation(cell.strip().lower())


def _parse_other_notation(cell: str) -> complex | None:
    """The number in a cell that is not in Python's notation, or None."""
    try:  # MATLAB's form is common enough to deserve a short cut.
        return complex(cell.replace(" + ", "+").replace(" - ", "-").replace("i", "j"))
    except ValueError:
        pass
    if cell.startswith("(") and cell.endswith(")") and cell.count("(") == 1:
        cell = cell[1:-1].strip()
    for pattern, replacement in _REWRITES:
        cell = pattern.sub(replacement, cell)
    return _sum_of_terms(cell)


def _sum_of_terms(cell: str) -> complex | None:
    """The sum of at most one real and one imaginary term, each a decimal or a fraction."""
    parts: dict[str, float] = {}
    position = 0
    while position < len(cell):
        term = _TERM.match(cell, position)
        assert term is not None  # Every part of the pattern is optional.
        units = sum(term[place] is not None for place in ("before", "between", "after"))
        part = "imaginary" if units else "real"
        denominator = float(term["bottom"] or 1)
        is_empty = not term["top"] and not units
        lacks_sign = bool(parts) and not term["sign"]
        if is_empty or lacks_sign or units > 1 or part in parts or not denominator:
            return None
        numerator = float(term["sign"] + (term["top"] or "1"))
        parts[part] = numerator / denominator
        position = term.end()
    if not parts:
        return None
    return complex(parts.get("real", 0), parts.get("imaginary", 0))
