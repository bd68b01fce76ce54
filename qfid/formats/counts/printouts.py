"""Text that is rewritten before it is read: Python's printouts, and long lists of shots."""

import io
import re
from collections import Counter

from qfid import limits

_SIGN_OF_COUNTS = re.compile(r"""\{\s*+(?:np\.str_\()?['"]?[0-9a-fx +-]++['"]?\)?:\s*+[0-9n]""")
_HEAD = 100_000
_COMMENT = re.compile(r"(?m)^[ \t]*+#.*")
_NUMPY_SCALAR = re.compile(r"np\.(?:u?int\d*+|float\d*+|str_)\(([^()]*+)\)")
_WRAPPED = re.compile(r"(?:Counter\(|defaultdict\(<class 'int'>, ?)(\{[^{}]*+\})\)")
_NUMBER_AS_KEY = re.compile(r"(?<=[{,])\s*+([0-9]++)(?=:)")
_ONE_ROW = re.compile(r"\s*+(?:(?P<basis>[XYZxyz]++)\s*+[:=]?\s*+)?(?P<counts>\{[^{}]*+\}),?")
_HEADER_OF_SHOTS = re.compile(r"(?i)basis([,;\t ]) ?(?:outcome|bit ?string|bits)\n")


def printout_as_json(text: str) -> str:
    """What `print` shows of counts, as JSON. Only marks are replaced, and nothing is evaluated.

    Any other text stays as it is.
    """
    if not _SIGN_OF_COUNTS.search(text[:_HEAD]):
        return text
    body = _COMMENT.sub("", text).strip()
    body = _NUMPY_SCALAR.sub(r"\1", body)
    body = _WRAPPED.sub(r"\1", body)
    if '"' not in body:  # Otherwise it is JSON already, and a ' is part of a string.
        body = _NUMBER_AS_KEY.sub(r'"\1"', body.replace("'", '"'))
    return _joined_rows(body) or body


def _joined_rows(text: str) -> str | None:
    """One JSON value for a dictionary on each line, perhaps after its basis; or else None."""
    rows = []
    position = 0
    while position < len(text):
        row = _ONE_ROW.match(text, position)
        if row is None:
            return None
        rows.append(row)
        position = row.end()
    if all(row["basis"] for row in rows):
        return "{" + ",".join(f'"{row["basis"]}":{row["counts"]}' for row in rows) + "}"
    if len(rows) > 1 and not any(row["basis"] for row in rows):
        return "[" + ",".join(row["counts"] for row in rows) + "]"
    return None


def with_shots_added_up(text: str) -> str:
    """A table of basis and outcome that is too long to parse, with its equal lines counted.

    Any other text stays as it is, and so does a table that empty lines or comments divide.
    """
    header = _HEADER_OF_SHOTS.match(text)
    if header is None or text.count("\n") < limits.MAX_TEXT_SIDE // 2:
        return text
    delimiter = header[1]
    lines = io.BytesIO(text.rstrip().encode() + b"\n")
    next(lines)
    tally: Counter[bytes] = Counter()
    while chunk := lines.readlines(_HEAD):
        tally.update(chunk)
        if len(tally) > limits.MAX_TEXT_SIDE:
            return text
    shots = {line.decode().removesuffix("\n"): count for line, count in tally.items()}
    if not all(re.fullmatch(f"[XYZxyz]+{delimiter} ?[01+-]+", shot) for shot in shots):
        return text
    rows = [f"{shot}{delimiter}{count}" for shot, count in shots.items()]
    return "\n".join([delimiter.join(["basis", "outcome", "count"]), *rows])
