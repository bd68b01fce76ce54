"""Complex numbers as Python, MATLAB, Mathematica, Julia, Fortran and spreadsheets write them."""

import re

_LONGEST = 200
_TYPOGRAPHY = {"−–‒﹣－": "-", "\u00a0\u2009\u202f\u3000": " ", "“”": '"', "\u200b\u200e\u200f": ""}
_DECIMAL = r"(?:\d++\.?\d*+|\.\d++)(?:e[+-]?\d++)?"
_TERM = re.compile(
    rf"(?P<sign>[+-]?)(?P<before>i\*)?(?P<top>{_DECIMAL})?(?P<between>\*?i)?"
    rf"(?:/(?P<bottom>{_DECIMAL}))?(?P<after>\*?i)?"
)
_REWRITES = [
    (re.compile(pattern), replacement)
    for pattern, replacement in [
        (r"`[\d.]*", ""),  # Mathematica's precision marks
        (r"\*\^|(?<=[\d.])d(?=[+-]?\d)|\s*[*×]\s*10\^", "e"),
        (r"(?<=[\d.*])im|j|ⅈ", "i"),
        (r"\s*([-+*/i])\s*", r"\1"),
        (r"\(([\d.*i]+)\)", r"\1"),  # (2*I)/5
        (r"\+-", "-"),
    ]
]


def plain_signs(text: str) -> str:
    """The text with typographic minus signs, spaces and quotes made ASCII."""
    for characters, replacement in _TYPOGRAPHY.items():
        for character in characters:
            text = text.replace(character, replacement)
    return text


def parse_number(cell: str) -> complex | None:
    """The number that is the whole of `cell`, or None. A comma is a decimal mark."""
    # A spreadsheet may write −0.1 as (0.1), where Python would read +0.1.
    if len(cell) > _LONGEST or (cell[:1] == "(" and re.fullmatch(r"\([\d.,]+\)", cell)):
        return None
    cell = cell.replace(",", ".")
    try:
        return complex(cell)
    except ValueError:
        cell = cell.strip().lower()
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
    """At most one real and one imaginary term, each a decimal or a fraction."""
    parts: dict[complex, float] = {}
    position = 0
    while position < len(cell):
        term = _TERM.match(cell, position)
        assert term is not None  # Every part of the pattern is optional.
        units = sum(term[name] is not None for name in ("before", "between", "after"))
        unit = 1j if units else 1
        bottom = float(term["bottom"] or 1)
        if not (term["top"] or units) or (parts and not term["sign"]):
            return None
        if units > 1 or unit in parts or not bottom:
            return None
        parts[unit] = float(term["sign"] + (term["top"] or "1")) / bottom
        position = term.end()
    return complex(parts.get(1, 0), parts.get(1j, 0)) if parts else None
