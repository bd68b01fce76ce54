"""Read a state from a file. Its content decides the format; nothing in it is executed.

`containers` finds the entries of a file that has several. `matrices`, `counts` and `qasm` read
what an entry or a text holds, and `recordings` interprets counts.
"""

import codecs
import os
import re
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit

from qfid import limits
from qfid.errors import InputError
from qfid.formats.circuits import read_qasm, read_qpy
from qfid.formats.containers.arrays import (
    NPY_SIGNATURE,
    ZIP_SIGNATURE,
    npy_entry,
    npz_entries,
    pick_isolated,
)
from qfid.formats.containers.entries import WantedEntry, pick
from qfid.formats.containers.hdf5 import hdf5_to_npy, is_hdf5
from qfid.formats.containers.json_files import json_entries
from qfid.formats.containers.matlab import mat_to_npy
from qfid.formats.containers.measurements import with_measurements_joined
from qfid.formats.containers.workbooks import is_workbook, sheet_entries
from qfid.formats.counts.printouts import printout_as_json, with_shots_added_up
from qfid.formats.counts.written import Written
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.qudits import Qudits
from qfid.formats.text import read_text
from qfid.messages import check_limit, plain
from qfid.storage import split_entry

_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "this is a pickle, and loading one can run any code; save the state with numpy.save"
    ),
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ"): "this file is compressed; decompress it first",
}
_BYTE_ORDER_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read(
    path: str | os.PathLike[str], *, counts: bool = False
) -> tuple[np.ndarray | Qudits | QuantumCircuit | Written, list[str]]:
    """The array, circuit or counts in a file, and notices of how it was read.

    `FILE:NAME[INDEX]` picks one entry of a file. With `counts`, an entry of counts is preferred
    to any other. `Written` data carries its own notices, which `read_counts` passes on.
    """
    file, entry = split_entry(path)
    wanted = WantedEntry(file, entry, counts=counts)
    found = _read(_contents(wanted.file), wanted)
    if isinstance(found, Written):
        return found, []
    if not isinstance(found, StateArray):
        return found
    if found.dims:
        return Qudits(found.array, found.dims), found.notices
    return found.array, found.notices


def _read(
    data: bytes, wanted: WantedEntry
) -> StateArray | Written | tuple[QuantumCircuit, list[str]]:
    suffix = Path(wanted.file).suffix.lower()
    if data.startswith(NPY_SIGNATURE):
        return pick({"": npy_entry(data)}, wanted)
    if is_workbook(data):
        return pick(sheet_entries(data), wanted)
    if data.startswith(ZIP_SIGNATURE):
        entries = npz_entries(data)
        if not wanted.entry:
            entries = with_measurements_joined(entries)
        return pick(entries, wanted)
    if data.startswith(b"QISKIT") and not data[6:7].isspace():
        _check_no_entry(wanted)
        return read_qpy(data)
    if is_hdf5(data):
        return pick_isolated(hdf5_to_npy, data, "an HDF5 file", wanted)
    for signatures, message in _UNSUPPORTED.items():
        if data.startswith(signatures):
            raise InputError(message)
    if data.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0\0\0" in data[:20]):
        return pick_isolated(mat_to_npy, data, "a MATLAB file", wanted)

    check_limit(len(data), limits.MAX_TEXT_BYTES, "bytes of text", "save it as .npy or QPY")
    text = _decode(data)
    del data  # It may be large.
    if suffix.startswith(".qasm") or re.search(r"(?m)^[ \t]*OPENQASM\s", text):
        _check_no_entry(wanted)
        return read_qasm(text)
    text = with_shots_added_up(text)
    _check_fields(text)
    found = json_entries(printout_as_json(text), strict=suffix == ".json")
    if found is not None:
        return pick(found, wanted)
    _check_no_entry(wanted)
    return read_text(text, counts=wanted.counts)


def _check_no_entry(wanted: WantedEntry) -> None:
    if wanted.entry:
        raise InputError(f"this kind of file has no entries; leave out ':{plain(wanted.entry)}'")


def _contents(path: str | os.PathLike[str]) -> bytes:
    try:
        with open(os.path.expanduser(path), "rb") as file:
            data = file.read(limits.MAX_FILE_BYTES + 1)
            size = max(len(data), os.fstat(file.fileno()).st_size)
    except (OSError, ValueError) as error:
        reason = plain(getattr(error, "strerror", None) or error).lower()
        raise InputError(f"cannot open the file ({reason}); check the path") from error
    check_limit(size, limits.MAX_FILE_BYTES, "bytes in the file", "give a smaller state")
    return data


def _decode(data: bytes) -> str:
    """The text, with Unix line ends, in any encoding that editors and spreadsheets write."""
    try:
        text = data.decode(_encoding(data))
    except UnicodeDecodeError:
        # Numbers are ASCII in every legacy code page, so a wrong guess can only garble a title.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(
            "this is not a format that qfid reads; use .npy, .npz, .mat, HDF5, a workbook, CSV or "
            "other text, JSON, OpenQASM or QPY"
        )
    text = text.replace("\ufeff", "").rstrip("\x1a")
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encoding(data: bytes) -> str:
    for mark, encoding in _BYTE_ORDER_MARKS.items():
        if data.startswith(mark):
            return encoding
    if b"\0" not in data[:2]:
        return "utf-8"
    return "utf-16-le" if data[0] else "utf-16-be"


def _check_fields(text: str) -> None:
    """Refuse too many fields before parsing them, as objects take many times their size."""
    separators = sum(text.count(separator) for separator in ",;|\t[{")
    is_in_word = np.ones(256, dtype=bool)
    is_in_word[list(b",;|\t[{ \n\r\v\f\x1c\x1d\x1e\x1f?")] = False
    characters = np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)
    in_word = is_in_word[characters]
    word_starts = int(np.count_nonzero(in_word[1:] > in_word[:-1]))
    fields = max(separators, word_starts)
    check_limit(fields, limits.MAX_TEXT_FIELDS, "fields in the text", "save it as .npy")
