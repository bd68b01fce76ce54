"""Counts from anywhere, checked and in one spelling."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

from qfid.errors import InputError

Counts = dict[str, int]
"""Shots by outcome, as Qiskit writes them: the first measured qubit is the rightmost bit."""


def pooled(parts: Iterable[Counts]) -> Counts:
    """The sum of several counts, sorted by outcome."""
    total: Counter[str] = Counter()
    for each in parts:
        total.update(each)
    return dict(sorted(total.items()))


def whole_counts(counts: Any) -> list[Any]:
    """A user's list of counts. Probabilities in their place would pass as a single shot."""
    if isinstance(counts, Mapping | str) or not isinstance(counts, Iterable):
        raise InputError("counts must be a list with one dictionary for each circuit")
    listed = list(counts)
    for each in listed:
        values = each.values() if isinstance(each, Mapping) else ()
        if any(isinstance(shots, Real) and float(shots) % 1 for shots in values):
            raise InputError("counts must be whole numbers of shots, not probabilities")
    return listed


def checked_counts(counts: Any, bits: int) -> Counts:
    """The counts keyed by strings of `bits` bits. Keys may be bit strings, hexadecimal or ints."""
    if not isinstance(counts, Mapping):
        raise InputError(f"counts must map outcomes to shots, not be a {type(counts).__name__}")
    clean: Counts = {}
    for key, shots in counts.items():
        if not isinstance(shots, Real) or not 0 <= float(shots) < math.inf:
            raise InputError(f"the count of outcome {key!r} must be at least 0, not {shots!r}")
        outcome = _bit_string(key, bits)
        clean[outcome] = clean.get(outcome, 0) + _plain(shots)
    if sum(clean.values()) < 1 - 1e-9:
        raise InputError("the counts hold no shots")
    return clean


def _plain(shots: Any) -> Any:
    """Mitigated counts are not whole numbers, and stay as they are."""
    return int(shots) if isinstance(shots, Integral) else float(shots)


def _bit_string(key: Any, bits: int) -> str:
    text = str(key).replace(" ", "")
    try:
        if isinstance(key, Integral) or text.startswith("0x"):
            text = f"{int(text, 0):0{bits}b}"
    except ValueError:
        text = ""
    if len(text) != bits or text.strip("01"):
        raise InputError(f"outcome {key!r} does not fit a circuit that measures {bits} bit(s)")
    return text
