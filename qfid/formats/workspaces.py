"""MATLAB's files up to `-v7`: arrays, and those in structs and cells. Read in a child process."""

import io
import math
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

import numpy as np

from qfid import limits
from qfid.formats.arrays import picked_as_npy
from qfid.formats.entries import Wanted, collect
from qfid.formats.stacks import Stored
from qfid.messages import check_limit


def mat_to_npy(data: bytes, file: str, entry: str) -> tuple[bytes, list[str]]:
    return picked_as_npy(collect(_variables(data)), Wanted(file, entry))


def sparse_entry(shape: tuple[int, ...], load: Callable[[], Any]) -> Stored:
    def fetch(index: Any) -> np.ndarray:
        remedy = "give the state as a circuit"
        check_limit(math.prod(shape), 2 * limits.MAX_DIMENSION**2, "entries in the matrix", remedy)
        return load().toarray()[index]

    return Stored(shape, fetch)


def check_depth(depth: int) -> None:
    check_limit(depth, limits.MAX_NESTING, "levels of nesting", "save the state alone")


def _variables(data: bytes) -> Iterator[tuple[str, Stored]]:
    from scipy.io import loadmat, whosmat

    def load(name: str) -> Any:
        return loadmat(io.BytesIO(data), variable_names=[name])[name]

    def fetch(name: str, index: Any) -> np.ndarray:
        return load(name)[index]

    for name, shape, kind in whosmat(io.BytesIO(data)):
        if kind in ("struct", "cell"):
            yield from _inside(name, load(name), 0)
        elif kind == "sparse":
            yield name, sparse_entry(shape, partial(load, name))
        elif name.startswith("__"):  # MATLAB's own store of objects and functions.
            continue
        elif math.prod(shape) > 1 and (kind in ("double", "single") or "int" in kind):
            yield name, Stored(shape, partial(fetch, name), paged=True)


def _inside(name: str, value: Any, depth: int) -> Iterator[tuple[str, Stored]]:
    check_depth(depth)
    if hasattr(value, "toarray"):
        yield name, sparse_entry(value.shape, lambda: value)
    elif type(value) is not np.ndarray:  # An object or a function handle.
        return
    elif value.dtype.names or value.dtype.hasobject:
        for place, item in enumerate(value.ravel(order="F")):
            member = f"{name}[{place}]" if value.size > 1 or not value.dtype.names else name
            if not value.dtype.names:
                yield from _inside(member, item, depth + 1)
            for field in value.dtype.names or ():
                yield from _inside(f"{member}.{field}", item[field], depth + 1)
    elif value.dtype.kind in "iufc" and value.size > 1:
        yield name, Stored.of(value, paged=True)
