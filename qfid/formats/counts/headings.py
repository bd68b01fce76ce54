"""The words that head the columns of counts, or are the keys beside them."""

import re
from collections.abc import Mapping, Sequence
from typing import Any

from qfid.errors import InputError
from qfid.messages import plain

OUTCOME = re.compile(r"(?:outcome|bit ?string|bit|result|readout)s?")
STATE = re.compile("state")
COUNT = re.compile(r"(?:count|occurrence|click|coincidence)s?")
FREQUENCY = re.compile(r"p|%|(?:freq|prob|perc).*")
COUNT_OR_FREQUENCY = re.compile(rf"values?|n|{FREQUENCY.pattern}")
SHOTS = re.compile(r"(?:(?:n|num|total|number of) ?)?(?:shots|repetitions)|total|sum")

DERIVED = re.compile(
    r"(?:(?:std|standard|stat|counts?) )?(?:err|error|std|stderr|dev|deviation|uncertainty)s?"
    rf"|eigenvalue|parity|expectation(?: value)?|{FREQUENCY.pattern}"
)
"""What is computed from the counts, and so adds nothing to them."""

REMARK = re.compile(
    r"(?:remark|note|comment|description|annotation)s?"
    r"|unnamed|index|row|id|shot|date|time|timestamp|datetime"
)
GROUP = re.compile(
    r"(?:run|trial|batch|repeat|repetition|sample|job|day|circuit|setting|seed|experiment)"
    r"(?: id| no| number| index)?|(?:n |num )?qubits?|depth|delay|angle|temperature"
)
LOST_SHOTS = re.compile(r"leak|\blos[st]|discard|reject|erasure|invalid|background|accidental")

_CONVENTION = re.compile(r"order|endian|revers|calibrat|confusion|mitigat|readout err|post ?select")
_DATE = re.compile(r"date|time")
_OUTCOME_PREFIX = re.compile(r"(?i)(?:counts?|n|p|prob|f|freq)[ _]?(?=[(|]?(?:[01+-]|plus|minus))")
_BIT = re.compile(r"(?i)(?:(?:cl|qu)?bit|outcome|result|readout|[bcmq])[ _\[]?([0-9]{1,5})\]?")


def words_of(heading: str) -> str:
    """The heading's words in lower case, without its digits and punctuation."""
    return " ".join(re.findall(r"[a-z%]+", heading.lower()))


def without_prefix(heading: str) -> str:
    """The outcome in a heading such as P(01) or n_01. Any other heading stays as it is."""
    prefix = _OUTCOME_PREFIX.match(heading)
    return heading[prefix.end() :] if prefix else heading


def qubit_named(heading: str) -> int | None:
    """The number in a heading such as 'bit 1' or 'q[1]'."""
    match = _BIT.fullmatch(heading)
    return int(match[1]) if match else None


def columns_named(header: Sequence[str], pattern: re.Pattern[str]) -> list[int]:
    """The columns whose heading fits the pattern. One such as P(01) names only its outcome."""
    return [
        column
        for column, heading in enumerate(header)
        if pattern.fullmatch(words_of(heading)) and not _OUTCOME_PREFIX.match(heading)
    ]


def column_named(header: Sequence[str], pattern: re.Pattern[str]) -> int | None:
    """The one column whose heading fits the pattern, or None."""
    columns = columns_named(header, pattern)
    if len(columns) > 1:
        first = plain(header[columns[0]])
        second = plain(header[columns[1]])
        raise InputError(f"the columns '{first}' and '{second}' could mean the same; keep one")
    return columns[0] if columns else None


def meaningful_keys(node: Mapping[Any, Any]) -> list[str]:
    """The keys that could change what the counts beside them mean, such as 'calibration'."""
    keys = []
    for key, value in node.items():
        words = words_of(str(key))
        if not (LOST_SHOTS.search(words) or _CONVENTION.search(words)) or _DATE.search(words):
            continue
        says_nothing = isinstance(value, int | str | list | dict | None) and not value
        is_default = isinstance(value, str) and value.lower() == "qiskit"
        if not (says_nothing or is_default):
            keys.append(str(key))
    return keys
