"""Work out how a table spells its outcomes: as bits, as signs or as numbers."""

import re
from typing import NamedTuple

from qfid.errors import InputError
from qfid.messages import counted, plain
from qfid.statistics.counts import bit_string

_DIGITS = re.compile("[0-9]{1,4000}")  # Python converts no longer decimal number.
_BIT_OF_SIGN = {"+": "0", "+1": "0", "1": "0", "-": "1", "-1": "1"}


class Spelling(NamedTuple):
    """The bits of each outcome as it was written.

    Attributes:
        are_signs: They were written as eigenvalues, and 0 now stands for +1.
        remark: How they were read, if they were not plain bits.
    """

    bits: dict[str, str]
    are_signs: bool
    remark: str


def read_outcomes(written: set[str], width: int) -> Spelling:
    """The outcomes of `width` qubits. All are read in one way, since 10 may be ten or two."""
    texts = {outcome: _bare(outcome) for outcome in sorted(written)}
    are_signs = any("-" in text or "+" in text for text in texts.values())
    spellings: dict[str, str | int]
    if are_signs:
        spellings = {text: _from_signs(text) for text in texts.values()}
        remark = ""
    else:
        spellings, remark = _from_digits(list(texts.values()), width)
    bits = {}
    for outcome, text in texts.items():
        parsed = bit_string(spellings[text], width)
        if parsed is None:
            raise InputError(
                f"'{plain(outcome)}' is not an outcome of {counted(width, 'qubit')}; "
                f"{_remedy(text, width)}"
            )
        bits[outcome] = parsed
    return Spelling(bits, are_signs=are_signs, remark=remark)


def spelled_width(written: set[str]) -> int | None:
    """The bits of each outcome, if all are spelled out in equally many; or else None."""
    texts = [_bare(outcome) for outcome in written]
    widths = {len(text) for text in texts}
    is_spelled_out = not any(text.strip("01") and text.strip("+-") for text in texts)
    return widths.pop() if is_spelled_out and len(widths) == 1 else None


def _bare(outcome: str) -> str:
    """An outcome without brackets and separators, or the ".0" of a column of floats."""
    text = outcome.lower().replace("plus", "+").replace("minus", "-")
    text = re.sub(r"\.0(?=,|$)", "", text)
    return re.sub(r"[|>⟩()\[\]',_\s]", "", text)


def _from_signs(text: str) -> str:
    signs = re.findall(r"[+-]1?|.", text)  # A spreadsheet drops the sign of +1.
    return "".join(_BIT_OF_SIGN.get(sign, "?") for sign in signs)


def _from_digits(texts: list[str], width: int) -> tuple[dict[str, str | int], str]:
    """Each text as bits or as a number, and a remark on how they were read."""
    digits = [text for text in texts if _DIGITS.fullmatch(text)]
    may_be_bits = all(len(text) <= width and not text.strip("01") for text in digits)
    may_be_decimal = all(text == str(int(text)) and int(text) < 2**width for text in digits)
    if may_be_bits and may_be_decimal:
        _check_unambiguous(digits, width)
    short = [text for text in digits if len(text) < width]
    # A spreadsheet strips every leading zero, so a short outcome that kept one is mistyped.
    is_stripped = may_be_bits and not any(len(text) > 1 and text[0] == "0" for text in short)

    spellings: dict[str, str | int] = {text: text for text in texts}
    for text in digits:
        if may_be_decimal:
            spellings[text] = int(text)
        elif is_stripped or len(text) == 1:
            spellings[text] = text.zfill(width)

    if any(text.startswith("0x") for text in texts) or (may_be_decimal and not may_be_bits):
        return spellings, "; outcomes are numbers, read as bits in binary"
    if short:
        return spellings, "; restored the leading zeros of outcomes"
    return spellings, ""


def _check_unambiguous(digits: list[str], width: int) -> None:
    """Refuse outcomes such as 0, 1 and 10, unless every reading of them agrees."""
    for text in digits:
        if len(text) > 1:
            raise InputError(
                f"the outcome {plain(text)} may be a decimal number, or bits that lost their "
                f"leading zeros; write all {width} bits, as text"
            )
    if width > 1 and "1" in digits:
        raise InputError(
            "the outcomes are only 0 and 1, so they may be one qubit's bit, or a parity; write all "
            f"{width} bits, as text"
        )


def _remedy(text: str, width: int) -> str:
    if len(text) == width and "2" in text and not text.strip("012"):
        return (
            "if 2 marks a shot that left a qubit's two levels, delete those outcomes, and F is "
            "then that of the state given that no qubit leaked"
        )
    if len(text) > width and not text.strip("01"):
        return (
            "it has more bits than its basis has letters, so name those of the state with bits= "
            "(--bits), or a herald with postselect= (--postselect)"
        )
    return "write 0 or 1 for each qubit, or else + or - throughout"
