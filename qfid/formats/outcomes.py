"""Outcomes written as bits, as signs or as numbers."""

import re

from qfid.errors import InputError
from qfid.messages import counted, plain


def read_outcomes(written: set[str], width: int, plus: str) -> tuple[dict[str, str], str]:
    """Each outcome as `width` bits with 0 for +1, and how they were read.

    All are read in one way, since 10 may be ten or two.
    """
    texts = {text: _bare(text) for text in sorted(written)}
    if any("-" in text or "+" in text for text in texts.values()):
        bits = {key: _from_signs(text) for key, text in texts.items()}
        reading = "the outcomes + and - are the eigenvalues +1 and −1"
    else:
        bits, form = _bits(texts, width)
        if plus == "1":
            bits = {key: text.translate(str.maketrans("01", "10")) for key, text in bits.items()}
        reading = f"the outcome {plus} is the eigenvalue +1 (plus='{plus}'){form}"
    for key, text in bits.items():
        if len(text) != width or text.strip("01"):
            raise InputError(
                f"'{plain(key)}' is not an outcome of {counted(width, 'qubit')}; write 0 or 1 for "
                "each qubit, or else + or - throughout"
            )
    return bits, reading


def _bare(text: str) -> str:
    """An outcome without brackets and separators, or the ".0" of a column of floats."""
    return re.sub(r"[|>⟩()\[\]',_\s]", "", text).lower().removesuffix(".0")


def _from_signs(text: str) -> str:
    signs = re.findall(r"[+-]1?|.", text)  # A spreadsheet drops the sign of +1.
    return "".join({"+": "0", "1": "0", "-": "1"}.get(sign[0], "?") for sign in signs)


def _bits(texts: dict[str, str], width: int) -> tuple[dict[str, str], str]:
    digits = [text for text in texts.values() if re.fullmatch("[0-9]{1,4000}", text)]
    binary = all(len(text) <= width and not text.strip("01") for text in digits)
    decimal = all(text == str(int(text)) and int(text) < 2**width for text in digits)
    if binary and decimal and (unclear := [text for text in digits if len(text) > 1]):
        raise InputError(
            f"the outcome {plain(unclear[0])} may be a decimal number, or bits that lost their "
            f"leading zeros; write all {width} bits, as text"
        )
    short = [text for text in digits if len(text) < width]
    # A spreadsheet strips every leading zero, so a short outcome that kept one is mistyped.
    stripped = binary and not any(len(text) > 1 and text[0] == "0" for text in short)

    def as_bits(text: str) -> str:
        if re.fullmatch("0x[0-9a-f]+|0b[01]+", text):
            return f"{int(text, 0):0{width}b}"
        if not re.fullmatch("[0-9]{1,4000}", text):
            return "?"
        if decimal:
            return f"{int(text):0{width}b}"
        return text.zfill(width) if stripped or len(text) == 1 else text

    form = ""
    if any(text.startswith("0x") for text in texts.values()) or (decimal and not binary):
        form = "; outcomes are numbers, read as bits in binary"
    elif short:
        form = "; restored the leading zeros of outcomes"
    return {key: as_bits(text) for key, text in texts.items()}, form
