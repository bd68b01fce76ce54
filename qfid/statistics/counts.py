"""Counts from anywhere: checked, spelled in one way, and added up."""

import math
from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from numbers import Integral, Real
from typing import Any

from qfid.errors import InputError

Counts = dict[str, int]
"""Shots by outcome, as Qiskit writes them: the first measured qubit is the rightmost bit."""

_ROUND_OFF = 1e-9


def pooled(parts: Iterable[Counts]) -> Counts:
    """The sum of several counts, sorted by outcome."""
    total: Counter[str] = Counter()
    for counts in parts:
        total.update(counts)
    return dict(sorted(total.items()))


def marginal(counts: Counts, positions: Sequence[int]) -> Counts:
    """The counts of just these bits. The first of `positions` becomes bit 0."""
    return pooled({letters_at(outcome, positions): shots} for outcome, shots in counts.items())


def letters_at(text: str, positions: Sequence[int]) -> str:
    """The part of an outcome or a basis that belongs to these qubits, in Qiskit's order."""
    return "".join(text[-1 - position] for position in reversed(positions))


def bit_string(outcome: Any, bits: int) -> str | None:
    """An outcome as a string of `bits` bits, or None if it does not fit them.

    It may be such a string, perhaps with spaces, or an integer, or begin with 0x or 0b.
    """
    text = str(outcome).replace(" ", "")
    if isinstance(outcome, Integral) or text.startswith(("0x", "0b")):
        try:
            number = int(text, base=0)
        except ValueError:
            return None
        text = f"{number:0{bits}b}"
    if len(text) != bits or text.strip("01"):
        return None
    return text


def whole_counts(counts: Any) -> list[Any]:
    """A user's list of counts, checked to be whole. Probabilities would pass as a single shot."""
    if isinstance(counts, Mapping | str) or not isinstance(counts, Iterable):
        raise InputError("counts must be a list with one dictionary for each circuit")
    listed = list(counts)
    for each in listed:
        values = each.values() if isinstance(each, Mapping) else ()
        if any(isinstance(shots, Real) and float(shots) % 1 for shots in values):
            raise InputError("counts must be whole numbers of shots, not probabilities")
    return listed


def checked_counts(counts: Any, bits: int) -> Counts:
    """The counts keyed by strings of `bits` bits. Keys are whatever `bit_string` takes."""
    if not isinstance(counts, Mapping):
        raise InputError(f"counts must map outcomes to shots, not be a {type(counts).__name__}")
    checked: Counter[str] = Counter()
    for key, shots in counts.items():
        if not isinstance(shots, Real) or not 0 <= float(shots) < math.inf:
            raise InputError(f"the count of outcome {key!r} must be at least 0, not {shots!r}")
        outcome = bit_string(key, bits)
        if outcome is None:
            raise InputError(f"outcome {key!r} does not fit a circuit that measures {bits} bit(s)")
        checked[outcome] += _python_number(shots)
    if checked.total() < 1 - _ROUND_OFF:
        raise InputError("the counts hold no shots")
    return dict(checked)


def _python_number(shots: Any) -> Any:
    """The shots as an int or a float. Mitigated counts are not whole, and stay so."""
    return int(shots) if isinstance(shots, Integral) else float(shots)
