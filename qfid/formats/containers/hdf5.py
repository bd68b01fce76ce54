"""HDF5 files, among them MATLAB's `-v7.3`. Read in a child process, and no other file is opened."""

import io
import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from qfid.errors import InputError
from qfid.formats.containers.arrays import picked_as_npy
from qfid.formats.containers.entries import WantedEntry, check_depth, collect
from qfid.formats.containers.matlab import sparse_entry
from qfid.formats.containers.parts import IMAGINARY, REAL, Entry, part_named
from qfid.formats.matrices.stacks import Index, StoredArray

_SIGNATURE = b"\x89HDF\r\n\x1a\n"
# The signature comes first, or after a program's own header of 512, 1024, … bytes.
_SIGNATURE_PLACES = [0, *(512 * 2**power for power in range(12))]
_COLUMN_MAJOR_WRITERS = (b"MATLAB", b"HDF5-based Julia", b"Julia data file")
_NUMERIC_CLASSES = ("double", "single", "int", "uint")
_MATLAB_STORES = ("#refs#", "#subsystem#")
_ELSEWHERE = "its data is in another file, which qfid does not open; give that file instead"

_NamedEntries = Iterator[tuple[str, Entry]]


class _Ancestry(NamedTuple):
    """The nodes above a node, and whether they store axes reversed, as MATLAB and Julia do."""

    nodes: tuple[Any, ...]
    reversed_axes: bool


def is_hdf5(data: bytes) -> bool:
    if data.startswith(b"MATLAB 7.3"):
        return True
    return any(data.startswith(_SIGNATURE, place) for place in _SIGNATURE_PLACES)


def hdf5_to_npy(data: bytes, file: str, entry: str) -> tuple[bytes, list[str]]:
    """The wanted state of an HDF5 file as a .npy file, and its notices."""
    import h5py

    above = _Ancestry(nodes=(), reversed_axes=data.startswith(_COLUMN_MAJOR_WRITERS))
    with h5py.File(io.BytesIO(data), "r") as root:
        entries = collect(_walk("", root, above))
        return picked_as_npy(entries, WantedEntry(file, entry))


def _walk(name: str, node: Any, above: _Ancestry) -> _NamedEntries:
    """The arrays at and below `node`."""
    import h5py

    if node in above.nodes:
        return
    check_depth(len(above.nodes))
    is_marked = bool(_matlab_class(node)) or "OCTAVE_NEW_FORMAT" in node.attrs
    above = _Ancestry(nodes=(*above.nodes, node), reversed_axes=above.reversed_axes or is_marked)
    if isinstance(node, h5py.Dataset):
        yield from _walk_dataset(name, node, above)
    elif "MATLAB_sparse" in node.attrs:
        yield name, _sparse(node)
    elif isinstance(node, h5py.Group):
        yield from _walk_group(name, node, above)


def _walk_dataset(name: str, dataset: Any, above: _Ancestry) -> _NamedEntries:
    matlab_class = _matlab_class(dataset)
    if dataset.is_virtual or dataset.external:
        yield name, InputError(_ELSEWHERE)
    elif "MATLAB_empty" in dataset.attrs or dataset.shape is None:
        return
    elif matlab_class == "cell":
        for place, item in enumerate(_referred_to(dataset)):
            yield from _walk(f"{name}[{place}]", item, above)
    elif _is_numeric_array(dataset):
        yield name, _stored(dataset, reversed_axes=above.reversed_axes)


def _walk_group(name: str, group: Any, above: _Ancestry) -> _NamedEntries:
    import h5py

    matlab_class = _matlab_class(group)
    separator = "." if matlab_class else "/"
    for key in group:
        member = f"{name}{separator}{key}" if name else key
        link = group.get(key, getlink=True)
        if isinstance(link, h5py.ExternalLink):
            yield member, InputError(_ELSEWHERE)
        elif not isinstance(link, h5py.HardLink) or key in _MATLAB_STORES:
            continue  # What a soft link points to is found under its own name.
        elif matlab_class == "struct" and _is_field_of_many(group[key]):
            for place, item in enumerate(_referred_to(group[key])):
                yield from _walk(f"{name}[{place}].{key}", item, above)
        else:
            yield from _walk(member, group[key], above)


def _matlab_class(node: Any) -> str:
    name = node.attrs.get("MATLAB_class", "")
    return name.decode() if isinstance(name, bytes) else str(name)


def _is_field_of_many(node: Any) -> bool:
    """Whether this is a field of an array of structs: references, with no class of their own."""
    return hasattr(node, "dtype") and node.dtype.hasobject and not _matlab_class(node)


def _referred_to(dataset: Any) -> Iterator[Any]:
    """The nodes that a dataset of references points to."""
    return (dataset.file[reference] for reference in _values(dataset).ravel() if reference)


def _values(dataset: Any, index: Index = ()) -> np.ndarray:
    if dataset.is_virtual or dataset.external:
        raise InputError(_ELSEWHERE)
    values = np.asarray(dataset[index])
    fields = _complex_fields(dataset.dtype)
    if fields is None:
        return values
    real, imaginary = fields
    return values[real] + 1j * values[imaginary]


def _complex_fields(dtype: np.dtype) -> tuple[str, str] | None:
    """The real and the imaginary field of a compound type, if it is a complex number."""
    names = dtype.names or ()
    fields = {part_named(name): name for name in names if dtype[name].kind in "iuf"}
    if len(names) != 2 or fields.keys() != {REAL, IMAGINARY}:
        return None
    return fields[REAL], fields[IMAGINARY]


def _is_numeric_array(dataset: Any) -> bool:
    matlab_class = _matlab_class(dataset)
    if matlab_class and not matlab_class.startswith(_NUMERIC_CLASSES):
        return False
    holds_numbers = dataset.dtype.kind in "iufc" or _complex_fields(dataset.dtype) is not None
    return holds_numbers and math.prod(dataset.shape) > 1


def _stored(dataset: Any, *, reversed_axes: bool) -> StoredArray:
    if not reversed_axes:
        return StoredArray(dataset.shape, lambda index: _values(dataset, index))

    def fetch(index: Index) -> np.ndarray:
        return _values(dataset, index[::-1]).T

    return StoredArray(dataset.shape[::-1], fetch, paged=True)


def _sparse(group: Any) -> StoredArray:
    """MATLAB's sparse matrix, which is stored by columns."""
    import h5py
    from scipy.sparse import csc_array

    def member(key: str) -> np.ndarray:
        link = group.get(key, getlink=True)
        if link is None:
            return np.zeros(0)
        if not isinstance(link, h5py.HardLink):
            raise InputError(_ELSEWHERE)
        return _values(group[key])

    column_starts = member("jc").astype(int)
    shape = (int(group.attrs["MATLAB_sparse"]), len(column_starts) - 1)

    def load() -> Any:
        rows = member("ir").astype(int)
        matrix = csc_array((member("data"), rows, column_starts), shape=shape)
        matrix.check_format()
        return matrix

    return sparse_entry(shape, load)
