"""Matrices and vectors as NumPy, Qiskit, QuTiP, MATLAB, Julia and Mathematica print them."""

import json
import math
import re

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.cells import Line, numbers_in, rectangle, split_rows
from qfid.formats.matrices.layouts import StateArray, candidates_in, choose
from qfid.formats.qudits import qiskit_dims, qobj_form
from qfid.messages import check_limit, plain

_OPENING = re.compile(
    r"(?m)^[ \t]*+(?:\w++[ \t]*+=[ \t]*+)?(?:[\w.]++\(?)?(?=[\[{][\s\[{]{0,200}+[-+(.\dI])"
)
_CLOSING = re.compile(r"[\s,;)]*+(?:(?:dtype|dims|shape)=.*+[\s,;)]*+)*+")
_ROW_IN_BRACKETS = r"\[([^\[\]]*+)\]"
_ROW_ON_A_LINE = r"([^\[\];\n]++)"
_WRAPPED = 45  # NumPy breaks no line that is shorter than this.

_MATLAB_PAGE = re.compile(r"\s*Columns? \d+(?: (?:through|and) \d+)?:?\s*")
_MATLAB_FACTOR = re.compile(r"\s*(1\.0+e[+-]\d{1,2})\s+\*\s*")

_QUTIP = re.compile(
    r"Quantum object: dims ?= ?(?P<dims>[\[\]0-9, ]{1,500}), shape ?= ?[(\[](?P<rows>[0-9]{1,9}), ?"
    r"(?P<columns>[0-9]{1,9})[)\]],\s+type ?= ?'?(?P<kind>[\w-]+)(?P<rest>.*)"
)
_NUMPY_INTEGER = re.compile(r"np\.u?int[0-9]{1,2}\(([0-9]++)\)")  # QuTiP 5 prints some dims so.
_QISKIT_DIMS = re.compile(r"\bdims=\(([0-9]{1,9}(?:, ?[0-9]{1,9})+)\)")


def read_brackets(text: str) -> StateArray | None:
    """The state that is printed in brackets, or None if no line of the text opens one."""
    opening = _OPENING.search(text)
    if not opening:
        return None
    first_line = text.count("\n", 0, opening.end()) + 1
    body = _up_to_last_bracket(text[opening.end() :], first_line)
    is_nested = body.count("[") > 1
    lines = _printed_rows(body, first_line, is_nested=is_nested)
    rows = split_rows(lines, ",")
    values = numbers_in(rows)

    candidates = []
    if not is_nested and _may_be_wrapped(body, lines):
        vector = StateArray(np.concatenate(values), ["read as one vector on several lines"])
        is_square = len(values) == len(values[0]) == len(values[-1])
        if not is_square:
            return vector
        candidates.append(vector)
    table = rectangle(rows, values)
    return choose([*candidates, *candidates_in(table)], table.shape)


def _up_to_last_bracket(text: str, first_line: int) -> str:
    """The printout in square brackets, checked to be whole."""
    text = text.replace("{", "[").replace("}", "]")
    body, bracket, rest = text.rpartition("]")
    if body.count("[") != body.count("]") + 1 or not _CLOSING.fullmatch(rest):
        line = first_line + body.count("\n")
        raise InputError(f"line {line}: the matrix should end with the bracket that closes it")
    if "..." in body:
        raise InputError("the printout leaves entries out ('...'); save the array with numpy.save")
    check_limit(body.count(";"), limits.MAX_TEXT_SIDE, "rows in the text", "save it as .npy")
    return body + bracket


def _printed_rows(body: str, first_line: int, *, is_nested: bool) -> list[Line]:
    """The entries of each row, with the line on which it begins."""
    pattern = _ROW_IN_BRACKETS if is_nested else _ROW_ON_A_LINE
    lines = []
    number = first_line
    position = 0
    for match in re.finditer(pattern, body):
        number += body.count("\n", position, match.start())
        position = match.start()
        entries = match[1].replace("\n", " ").strip().removesuffix(",")
        if entries:
            lines.append(Line(number, entries))
    if is_nested:
        stray = re.sub(pattern + r"|[\s,;\[\]]", "", body)
        if stray:
            raise InputError(
                f"'{plain(stray)}' stands outside the rows; write plain numbers in each"
            )
    return lines


def _may_be_wrapped(body: str, lines: list[Line]) -> bool:
    """Whether the lines inside one pair of brackets may be a long vector, and not rows."""
    if ";" in body or len(lines) < 2:
        return False
    first_line = body.partition("\n")[0]
    return len(lines[0].text) > _WRAPPED or first_line.rstrip().endswith(",")


def without_matlab_factor(lines: list[Line]) -> tuple[list[Line], float]:
    """The lines without MATLAB's common factor, such as `1.0e-01 *`, and its value."""
    for place, line in enumerate(lines[:4]):
        factor = _MATLAB_FACTOR.fullmatch(line.text)
        if factor:
            return lines[:place] + lines[place + 1 :], float(factor[1])
    return lines, 1.0


def join_matlab_pages(lines: list[Line]) -> list[Line]:
    """The lines with the pages under each `Columns 1 through 4` side by side again."""
    starts = [place for place, line in enumerate(lines) if _MATLAB_PAGE.fullmatch(line.text)]
    if not starts:
        return lines
    ends = [*starts[1:], len(lines)]
    pages = [lines[start + 1 : end] for start, end in zip(starts, ends, strict=True)]
    for start, page in zip(starts, pages, strict=True):
        if len(page) != len(pages[0]):
            raise InputError(
                f"line {lines[start].number}: these columns have {len(page)} rows, but the first "
                f"have {len(pages[0])}; paste the whole printout and nothing after it"
            )
    joined = lines[: starts[0]]
    for pieces in zip(*pages, strict=True):
        text = "  ".join(piece.text for piece in pieces)
        joined.append(Line(pieces[0].number, text))
    return joined


def as_described(text: str, state: StateArray) -> StateArray:
    """The numbers of a printout, as the state that QuTiP's header or Qiskit's `dims` describe."""
    if "Quantum object" in text:
        return _as_qutip_describes(text, state)
    stated = _QISKIT_DIMS.search(text[-500:])
    if not stated:
        return state
    dims = qiskit_dims(int(size) for size in stated[1].split(","))
    return state._replace(dims=dims) if math.prod(dims) == len(state.array) else state


def _as_qutip_describes(text: str, state: StateArray) -> StateArray:
    damaged = InputError("the line 'Quantum object: …' is damaged; paste it whole")
    header = _QUTIP.search(_NUMPY_INTEGER.sub(r"\1", text))
    if not header:
        raise damaged
    shape = (int(header["rows"]), int(header["columns"]))
    try:
        form = qobj_form(
            kind=header["kind"],
            shape=shape,
            dims=json.loads(header["dims"]),
            is_choi="choi" in header["rest"],
        )
    except InputError:
        raise
    except (ValueError, TypeError):
        raise damaged from None
    if [side for side in shape if side != 1] != list(state.array.shape):
        raise InputError(
            f"the header gives the shape {shape}, but the data has {state.array.shape}; paste "
            "one whole printout"
        )
    notices = [*state.notices, f"read QuTiP's printout of type '{plain(form.kind)}'"]
    return StateArray(form.state(state.array), notices, form.dims)
