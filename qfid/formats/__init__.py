"""Read a state from a file. Its content decides the format; nothing in it is executed."""

import codecs
import os
import re
from pathlib import Path

import numpy as np
from qiskit import QuantumCircuit

from qfid import limits
from qfid.errors import InputError
from qfid.formats.arrays import read_mat, read_npy, read_npz
from qfid.formats.circuits import read_qasm, read_qpy
from qfid.formats.nested import read_json
from qfid.formats.text import read_text
from qfid.messages import check_limit, plain

_BINARY = {b"\x93NUMPY": read_npy, b"PK\x03\x04": read_npz, b"QISKIT": read_qpy}
_UNSUPPORTED = {
    (b"\x80\x02", b"\x80\x03", b"\x80\x04", b"\x80\x05"): (
        "this is a pickle, and loading one can run any code; save the state with numpy.save"
    ),
    (b"\x1f\x8b", b"BZh", b"\xfd7zXZ"): "this file is compressed; decompress it first",
    (b"MATLAB 7.3", b"\x89HDF"): "this is an HDF5 file; save it as .npy, or in MATLAB with -v7",
}
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
}


def read(path: str | os.PathLike[str]) -> tuple[np.ndarray | QuantumCircuit, list[str]]:
    """The array or circuit in a file, and notices of how it was read."""
    data = _contents(path)
    suffix = Path(path).suffix.lower()
    for magic, reader in _BINARY.items():
        if data.startswith(magic) and not data[len(magic) : len(magic) + 1].isspace():
            return reader(data)
    for magics, message in _UNSUPPORTED.items():
        if data.startswith(magics):
            raise InputError(message)
    if data.startswith(b"MATLAB 5") or (suffix == ".mat" and b"\0\0\0" in data[:20]):
        return read_mat(data)

    check_limit(len(data), limits.MAX_TEXT_BYTES, "bytes of text", "save it as .npy or QPY")
    text = _decode(data)
    del data
    if suffix.startswith(".qasm") or re.search(r"(?m)^[ \t]*OPENQASM\s", text):
        return read_qasm(text)
    _check_fields(text)
    return read_json(text, strict=suffix == ".json") or read_text(text)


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
    encoding = next((name for mark, name in _MARKS.items() if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and b"\0" in data[:2]:
        encoding = "utf-16-le" if data[0] else "utf-16-be"
    try:
        text = data.decode(encoding)
    except UnicodeDecodeError:
        # Numbers are ASCII in every legacy code page, so a wrong guess can only garble a title.
        text = data.decode("cp1252", errors="replace")
    if "\0" in text:
        raise InputError(
            "this is not a format that qfid reads; use .npy, .npz, .mat, CSV or other text, JSON, "
            "OpenQASM or QPY"
        )
    return text.replace("\ufeff", "").replace("\r\n", "\n").replace("\r", "\n").rstrip("\x1a")


def _check_fields(text: str) -> None:
    """Count before parsing: as Python objects, short fields take many times their size."""
    separators = sum(map(text.count, ",;|\t[{"))
    inside = np.ones(256, dtype=bool)
    inside[list(b",;|\t[{ \n\r\v\f\x1c\x1d\x1e\x1f?")] = False
    marks = inside[np.frombuffer(text.encode("ascii", "replace"), dtype=np.uint8)]
    fields = max(separators, int(np.count_nonzero(marks[1:] > marks[:-1])))
    check_limit(fields, limits.MAX_TEXT_FIELDS, "fields in the text", "save it as .npy")
