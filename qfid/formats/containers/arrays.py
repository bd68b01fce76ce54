"""NumPy's binary files, which also carry a state out of a child process."""

import io
import math
import zipfile
from typing import NamedTuple

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.containers.entries import WantedEntry, collect, pick
from qfid.formats.containers.parts import Entry
from qfid.formats.isolation import Converter, isolated
from qfid.formats.matrices.layouts import StateArray
from qfid.formats.matrices.stacks import Index, StoredArray
from qfid.messages import check_limit, parsing

NPY_SIGNATURE = b"\x93NUMPY"
ZIP_SIGNATURE = b"PK\x03\x04"
_ZIP_MEMBER_SIGNATURE = b"PK\x01\x02"


class _NpyHeader(NamedTuple):
    """What a .npy file says of its array. The numbers begin at the byte `start`."""

    shape: tuple[int, ...]
    fortran_order: bool
    dtype: np.dtype
    start: int


def npy_entry(data: bytes) -> StoredArray | InputError:
    """The array of a .npy file."""
    with parsing("a .npy file"):
        header = _read_header(data)
    if header.dtype.kind not in "biufc":
        return InputError(
            "the array does not hold plain numbers, and qfid never unpickles; save it with "
            "numpy.save(path, numpy.asarray(state, dtype=complex))"
        )

    def fetch(index: Index) -> np.ndarray:
        with parsing("a .npy file"):
            # A view, so that a header cannot claim memory.
            size = math.prod(header.shape)
            flat = np.frombuffer(data, header.dtype, count=size, offset=header.start)
            array = flat.reshape(header.shape, order="F" if header.fortran_order else "C")
            return np.array(array[index])

    return StoredArray(header.shape, fetch)


def _read_header(data: bytes) -> _NpyHeader:
    file = io.BytesIO(data)
    if np.lib.format.read_magic(file) == (1, 0):
        shape, fortran_order, dtype = np.lib.format.read_array_header_1_0(file)
    else:
        shape, fortran_order, dtype = np.lib.format.read_array_header_2_0(file)
    if min(shape, default=0) < 0:
        raise ValueError("its shape is negative")
    return _NpyHeader(shape, fortran_order, dtype, start=file.tell())


def open_archive(data: bytes) -> zipfile.ZipFile:
    """A zip file, if it is within the limits once unpacked."""
    remedy = "save the state alone"
    # Counted on the bytes, since opening the archive already builds an object for each entry.
    members = data.count(_ZIP_MEMBER_SIGNATURE)
    check_limit(members, limits.MAX_ENTRIES, "entries in the archive", remedy)
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    check_limit(size, limits.MAX_FILE_BYTES, "bytes in the archive once unpacked", remedy)
    return archive


def npz_entries(data: bytes) -> dict[str, Entry]:
    """The arrays of a .npz archive, without its strings and scalars."""
    with parsing("a .npz archive"), open_archive(data) as archive:
        files = {}
        for member in archive.infolist():
            # Only deflate can be stopped at the size that the archive declares.
            is_bounded = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not (is_bounded and member.filename.endswith(".npy")):
                raise InputError("this archive is not from numpy.savez; unpack it first")
            with archive.open(member) as file:
                files[member.filename.removesuffix(".npy")] = file.read(member.file_size)
        if {"format", "shape", "data"} <= files.keys():
            raise InputError("this is a SciPy sparse file; save matrix.toarray() with numpy.save")
        return collect(
            (name, npy_entry(file)) for name, file in files.items() if not _is_metadata(file)
        )


def _is_metadata(file: bytes) -> bool:
    header = _read_header(file)
    is_text = header.dtype.kind in "SU"
    is_scalar = math.prod(header.shape) < 2 and not header.dtype.hasobject
    return is_text or is_scalar


def pick_isolated(convert: Converter, data: bytes, form: str, wanted: WantedEntry) -> StateArray:
    """The state that `convert` finds in a child process, and hands back by `picked_as_npy`."""
    npy, notices = isolated(convert, data, form, wanted.file, wanted.entry)
    return StateArray(np.load(io.BytesIO(npy), allow_pickle=False), notices)


def picked_as_npy(entries: dict[str, Entry], wanted: WantedEntry) -> tuple[bytes, list[str]]:
    """The wanted state as a .npy file, and its notices."""
    state = pick(entries, wanted)
    assert isinstance(state, StateArray)  # These formats hold arrays alone.
    file = io.BytesIO()
    np.save(file, state.array, allow_pickle=False)
    return file.getvalue(), state.notices
