"""HDF5 files, among them MATLAB's `-v7.3`. Read in a child process, and no other file is opened."""

import io
import math
from collections.abc import Iterator
from typing import Any

import numpy as np

from qfid.errors import InputError
from qfid.formats.arrays import picked_as_npy
from qfid.formats.entries import Wanted, collect
from qfid.formats.parts import Entry, part_named
from qfid.formats.stacks import Index, Stored
from qfid.formats.workspaces import check_depth, sparse_entry

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
_COLUMN_MAJOR = (b"MATLAB", b"HDF5-based Julia", b"Julia data file")
_NUMERIC = ("double", "single", "int", "uint")
_ELSEWHERE = "its data is in another file, which qfid does not open; give that file instead"


def is_hdf5(data: bytes) -> bool:
    """The signature comes first, or after a program's own header of 512, 1024, … bytes."""
    starts = [0, *(512 << power for power in range(12))]
    return data.startswith(b"MATLAB 7.3") or any(data.startswith(_SIGNATURE, at) for at in starts)


def hdf5_to_npy(data: bytes, file: str, entry: str) -> tuple[bytes, list[str]]:
    import h5py

    with h5py.File(io.BytesIO(data), "r") as root:
        entries = collect(_walk("", root, data.startswith(_COLUMN_MAJOR), ()))
        return picked_as_npy(entries, Wanted(file, entry))


def _walk(name: str, node: Any, flipped: bool, above: tuple) -> Iterator[tuple[str, Entry]]:
    """The arrays at and below `node`. MATLAB, Octave and Julia store their axes `flipped`."""
    import h5py

    if node in above:
        return
    check_depth(len(above))
    above = (*above, node)
    kind = _matlab_class(node)
    flipped = flipped or bool(kind) or "OCTAVE_NEW_FORMAT" in node.attrs
    if isinstance(node, h5py.Dataset):
        if node.is_virtual or node.external:
            yield name, InputError(_ELSEWHERE)
        elif "MATLAB_empty" in node.attrs or node.shape is None:
            return
        elif kind == "cell":
            for place, item in enumerate(_referred(node)):
                yield from _walk(f"{name}[{place}]", item, flipped, above)
        elif (not kind or kind.startswith(_NUMERIC)) and (stored := _array(node, flipped)):
            yield name, stored
    elif "MATLAB_sparse" in node.attrs:
        yield name, _sparse(node)
    elif isinstance(node, h5py.Group):
        for key in node:
            member = f"{name}{'.' if kind else '/'}{key}" if name else key
            link = node.get(key, getlink=True)
            if isinstance(link, h5py.ExternalLink):
                yield member, InputError(_ELSEWHERE)
            elif not isinstance(link, h5py.HardLink) or key in ("#refs#", "#subsystem#"):
                continue  # What a soft link points to is found under its own name.
            elif kind == "struct" and _is_field_of_many(node[key]):
                for place, item in enumerate(_referred(node[key])):
                    yield from _walk(f"{name}[{place}].{key}", item, flipped, above)
            else:
                yield from _walk(member, node[key], flipped, above)


def _matlab_class(node: Any) -> str:
    kind = node.attrs.get("MATLAB_class", "")
    return kind.decode() if isinstance(kind, bytes) else str(kind)


def _is_field_of_many(node: Any) -> bool:
    """An array of structs stores each field as references, with no class of its own."""
    return hasattr(node, "dtype") and node.dtype.hasobject and not _matlab_class(node)


def _referred(node: Any) -> Iterator[Any]:
    return (node.file[reference] for reference in _read(node).ravel() if reference)


def _read(node: Any, index: Index = ()) -> np.ndarray:
    if node.is_virtual or node.external:
        raise InputError(_ELSEWHERE)
    values = np.asarray(node[index])
    if parts := _parts(node.dtype):
        return values[parts[0]] + 1j * values[parts[1]]
    return values


def _parts(dtype: np.dtype) -> tuple[str, str] | None:
    """The fields of a compound type that is a complex number."""
    fields = {part_named(name): name for name in dtype.names or () if dtype[name].kind in "iuf"}
    if fields.keys() != {("", False), ("", True)} or len(dtype.names or ()) != 2:
        return None
    return fields["", False], fields["", True]


def _array(node: Any, flipped: bool) -> Stored | None:
    if math.prod(node.shape) < 2 or not (node.dtype.kind in "iufc" or _parts(node.dtype)):
        return None
    if flipped:
        return Stored(node.shape[::-1], lambda index: _read(node, index[::-1]).T, paged=True)
    return Stored(node.shape, lambda index: _read(node, index))


def _sparse(group: Any) -> Stored:
    import h5py
    from scipy.sparse import csc_array

    def part(key: str) -> np.ndarray:
        if not isinstance(link := group.get(key, getlink=True), h5py.HardLink | None):
            raise InputError(_ELSEWHERE)
        return _read(group[key]) if link else np.zeros(0)

    def load() -> Any:
        matrix = csc_array((part("data"), part("ir").astype(int), starts), shape=shape)
        matrix.check_format()
        return matrix

    starts = part("jc").astype(int)
    shape = int(group.attrs["MATLAB_sparse"]), len(starts) - 1
    return sparse_entry(shape, load)
