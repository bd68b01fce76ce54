"""NumPy's binary files, which also carry a state out of a child process."""

import io
import math
import zipfile

import numpy as np

from qfid import limits
from qfid.errors import InputError
from qfid.formats.entries import Wanted, collect, pick
from qfid.formats.isolation import Converter, isolated
from qfid.formats.layouts import Reading
from qfid.formats.parts import Entry
from qfid.formats.stacks import Index, Stored
from qfid.messages import check_limit, parsing


def npy_entry(data: bytes) -> Stored | InputError:
    with parsing("a .npy file"):
        shape, fortran, dtype, start = _header(data)
    if dtype.kind not in "biufc":
        return InputError(
            "the array does not hold plain numbers, and qfid never unpickles; save it with "
            "numpy.save(path, numpy.asarray(state, dtype=complex))"
        )

    def fetch(index: Index) -> np.ndarray:
        with parsing("a .npy file"):  # A view, so that a header cannot claim memory.
            flat = np.frombuffer(data, dtype, math.prod(shape), start)
            return np.array(flat.reshape(shape, order="F" if fortran else "C")[index])

    return Stored(shape, fetch)


def _header(data: bytes) -> tuple[tuple[int, ...], bool, np.dtype, int]:
    """The shape, whether it is in Fortran's order, the type, and where the numbers start."""
    file, npy = io.BytesIO(data), np.lib.format
    old = npy.read_magic(file) == (1, 0)
    shape, fortran, dtype = (npy.read_array_header_1_0 if old else npy.read_array_header_2_0)(file)
    if min(shape, default=0) < 0:
        raise ValueError("its shape is negative")
    return shape, fortran, dtype, file.tell()


def open_archive(data: bytes) -> zipfile.ZipFile:
    """A zip file, if it is within the limits once unpacked."""
    remedy = "save the state alone"
    # Counted on the bytes, since opening the archive already builds an object for each entry.
    check_limit(data.count(b"PK\x01\x02"), limits.MAX_ENTRIES, "entries in the archive", remedy)
    archive = zipfile.ZipFile(io.BytesIO(data))
    size = sum(member.file_size for member in archive.infolist())
    check_limit(size, limits.MAX_FILE_BYTES, "bytes in the archive once unpacked", remedy)
    return archive


def npz_entries(data: bytes) -> dict[str, Entry]:
    with parsing("a .npz archive"), open_archive(data) as archive:
        files = {}
        for member in archive.infolist():
            # Only deflate can be stopped at the size that the archive declares.
            usual = member.compress_type in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED)
            if not (usual and member.filename.endswith(".npy")):
                raise InputError("this archive is not from numpy.savez; unpack it first")
            with archive.open(member) as file:
                files[member.filename.removesuffix(".npy")] = file.read(member.file_size)
        if {"format", "shape", "data"} <= files.keys():
            raise InputError("this is a SciPy sparse file; save matrix.toarray() with numpy.save")
        return collect(
            (name, npy_entry(file)) for name, file in files.items() if not _is_metadata(file)
        )


def _is_metadata(file: bytes) -> bool:
    shape, _, dtype, _ = _header(file)
    return dtype.kind in "SU" or (math.prod(shape) < 2 and not dtype.hasobject)


def pick_isolated(convert: Converter, data: bytes, form: str, wanted: Wanted) -> Reading:
    """The state that `convert` finds in a child process, and hands back by `picked_as_npy`."""
    result, notices = isolated(convert, data, form, wanted.file, wanted.entry)
    return Reading(np.load(io.BytesIO(result), allow_pickle=False), notices)


def picked_as_npy(entries: dict[str, Entry], wanted: Wanted) -> tuple[bytes, list[str]]:
    reading = pick(entries, wanted)
    assert isinstance(reading, Reading)  # These formats hold arrays alone.
    np.save(file := io.BytesIO(), reading.array, allow_pickle=False)
    return file.getvalue(), reading.notices
