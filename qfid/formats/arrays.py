"""Matrices and vectors in NumPy's and MATLAB's binary files."""

import io
import math
import zipfile
from collections.abc import Callable, Mapping
from typing import Any

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.isolation import isolated
from qfid.formats.layouts import Reading
from qfid.formats.shapes import check_shape
from qfid.messages import check_limit, parsing, plain

_REAL = ("real", "re")
_IMAGINARY = ("imag", "im", "imaginary")
_MOST_ENTRIES = 1000


def pick(entries: Mapping[str, Any], load: Callable[[Any], np.ndarray]) -> Reading:
    """The state among named entries: the only one, or a real and an imaginary part."""
    real = [name for name in entries if name.strip().lower() in _REAL]
    imaginary = [name for name in entries if name.strip().lower() in _IMAGINARY]
    if len(real) == len(imaginary) == 1:
        first, second = load(entries[real[0]]), load(entries[imaginary[0]])
        if first.shape != second.shape or first.imag.any() or second.imag.any():
            raise InputError("the real and imaginary parts must be real, and of the same shape")
        with np.errstate(invalid="ignore"):  # Infinities are reported with the other defects.
            return Reading(first + 1j * second, ["joined the real and imaginary parts"])
    if imaginary and not real:
        raise InputError("the file has an imaginary part but no real part; name that 'real'")
    names = [name for name in entries if name.lower() not in ("dims", "shape", "metadata")]
    if len(names) != 1:
        found = f"several arrays ({plain(', '.join(names), 100)})" if names else "no numeric array"
        raise InputError(
            f"the file holds {found}; save one state to a file, as one array or as two named "
            "'real' and 'imag'"
        )
    return Reading(load(entries[names[0]]), [f"read the array '{plain(names[0])}'"])


def read_npy(data: bytes) -> Reading:
    with parsing("a .npy file"):
        shape, dtype = _header(data)
        if dtype.kind not in "biufc":
            raise InputError(
                "the array does not hold plain numbers, and qfid never unpickles; save it with "
                "numpy.save(path, numpy.asarray(state, dtype=complex))"
            )
        check_shape(shape)
        return Reading(np.load(io.BytesIO(data), allow_pickle=False), [])


def _header(data: bytes) -> tuple[tuple[int, ...], np.dtype]:
    file, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, _, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    return shape, dtype


def read_npz(data: bytes) -> Reading:
    remedy = "save the state alone"
    # Counted on the bytes, since opening the archive already builds an object for each entry.
    check_limit(data.count(b"PK\x01\x02"), _MOST_ENTRIES, "entries in the archive", remedy)
    with parsing("a .npz archive"), zipfile.ZipFile(io.BytesIO(data)) as archive:
        members = archive.infolist()
        size = sum(member.file_size for member in members)
        check_limit(size, limits.MAX_FILE_BYTES, "bytes in the archive once unpacked", remedy)
        entries = {}
        for member in members:
            # Only deflate can be stopped at the size that the archive declares.
            usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not (usual and member.filename.endswith(".npy")):
                raise InputError("this archive is not from numpy.savez; save a spreadsheet as CSV")
            with archive.open(member) as file:
                entries[member.filename.removesuffix(".npy")] = file.read(member.file_size)
        if {"format", "shape", "data"} <= entries.keys():
            raise InputError("this is a SciPy sparse file; save matrix.toarray() with numpy.save")
        arrays = {name: entry for name, entry in entries.items() if not _is_metadata(entry)}
    return pick(arrays, lambda entry: read_npy(entry).array)


def _is_metadata(entry: bytes) -> bool:
    shape, dtype = _header(entry)
    return dtype.kind in "SU" or (math.prod(shape) < 2 and not dtype.hasobject)


def read_mat(data: bytes) -> Reading:
    result, notices = isolated(_mat_to_npy, data, "a MATLAB file")
    return Reading(read_npy(result).array, notices)


def _mat_to_npy(data: bytes) -> tuple[bytes, list[str]]:
    from scipy.io import loadmat, whosmat

    def load(variable: tuple[str, tuple[int, ...]]) -> np.ndarray:
        name, shape = variable
        check_shape(shape)
        value = loadmat(io.BytesIO(data), variable_names=[name])[name]
        return value.toarray() if hasattr(value, "toarray") else value

    variables = {
        name: (name, shape)
        for name, shape, kind in whosmat(io.BytesIO(data))
        if math.prod(shape) > 1 and (kind in ("double", "single", "sparse") or "int" in kind)
    }
    array, notices = pick(variables, load)
    file = io.BytesIO()
    np.save(file, array, allow_pickle=False)
    return file.getvalue(), notices
