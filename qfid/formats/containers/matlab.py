"""MATLAB's files up to `-v7`: arrays, and those in structs and cells. Read in a child process."""

import io
import math
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from qfid import limits
from qfid.formats.containers.arrays import picked_as_npy
from qfid.formats.containers.entries import WantedEntry, check_depth, collect
from qfid.formats.matrices.stacks import Index, StoredArray
from qfid.messages import check_limit

_NamedArrays = Iterator[tuple[str, StoredArray]]


def mat_to_npy(data: bytes, file: str, entry: str) -> tuple[bytes, list[str]]:
    """The wanted state of a MATLAB file as a .npy file, and its notices."""
    return picked_as_npy(collect(_variables(data)), WantedEntry(file, entry))


def sparse_entry(shape: tuple[int, ...], load: Callable[[], Any]) -> StoredArray:
    """A sparse matrix that is loaded and made dense only when it is wanted."""

    def fetch(index: Index) -> np.ndarray:
        remedy = "give the state as a circuit"
        check_limit(math.prod(shape), 2 * limits.MAX_DIMENSION**2, "entries in the matrix", remedy)
        return load().toarray()[index]

    return StoredArray(shape, fetch)


def _variables(data: bytes) -> _NamedArrays:
    from scipy.io import whosmat

    for name, shape, kind in whosmat(io.BytesIO(data)):
        yield from _variable(data, name, shape, kind)


def _variable(data: bytes, name: str, shape: tuple[int, ...], kind: str) -> _NamedArrays:
    """The arrays that one variable is or holds. `kind` is its class in MATLAB."""
    from scipy.io import loadmat

    def load() -> Any:
        return loadmat(io.BytesIO(data), variable_names=[name])[name]

    is_numeric = kind in ("double", "single") or "int" in kind
    is_internal = name.startswith("__")  # MATLAB's own store of objects and functions.
    if kind in ("struct", "cell"):
        yield from _arrays_in(name, load(), depth=0)
    elif kind == "sparse":
        yield name, sparse_entry(shape, load)
    elif is_numeric and not is_internal and math.prod(shape) > 1:
        yield name, StoredArray(shape, lambda index: load()[index], paged=True)


def _arrays_in(name: str, value: Any, *, depth: int) -> _NamedArrays:
    """The arrays at and below a loaded value."""
    check_depth(depth)
    if hasattr(value, "toarray"):
        yield name, sparse_entry(value.shape, lambda: value)
    elif type(value) is not np.ndarray:  # An object or a function handle.
        return
    elif value.dtype.names:  # An array of structs.
        for place, struct in enumerate(value.ravel(order="F")):
            member = f"{name}[{place}]" if value.size > 1 else name
            for field in value.dtype.names:
                yield from _arrays_in(f"{member}.{field}", struct[field], depth=depth + 1)
    elif value.dtype.hasobject:  # An array of cells.
        for place, cell in enumerate(value.ravel(order="F")):
            yield from _arrays_in(f"{name}[{place}]", cell, depth=depth + 1)
    elif value.dtype.kind in "iufc" and value.size > 1:
        yield name, StoredArray.of(value, paged=True)
