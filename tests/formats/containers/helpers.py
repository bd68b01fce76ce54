"""Write a dictionary of arrays, perhaps nested, in each format that has named entries."""

import json

import h5py
import numpy as np
from openpyxl import Workbook
from scipy import sparse
from scipy.io import savemat


def flattened(tree, prefix=""):
    for name, value in tree.items():
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{name}/")
        else:
            yield prefix + name, value


def save_npz(path, tree):
    with open(path, "wb") as file:
        np.savez(file, **dict(flattened(tree)))


def save_hdf5(path, tree):
    with h5py.File(path, "w") as file:
        for name, value in flattened(tree):
            file[name] = value


def save_json(path, tree):
    def plain(array):
        return (array.astype(str) if np.iscomplexobj(array) else array).tolist()

    path.write_text(json.dumps(tree, default=plain))


def save_mat73(path, tree):
    """As MATLAB does: axes reversed, compound complex numbers, and references for cells."""

    def put(group, name, value, kind="double"):
        if isinstance(value, dict):
            node, kind = group.create_group(name), "struct"
            for key, item in value.items():
                put(node, key, item)
        elif isinstance(value, list) and isinstance(value[0], dict):
            node, kind = group.create_group(name), "struct"
            for key in value[0]:
                node[key] = references([item[key] for item in value])
        elif isinstance(value, list):
            node, kind = group.create_dataset(name, data=references(value)), "cell"
        elif isinstance(value, str):
            node, kind = group.create_dataset(name, data=[[ord(c)] for c in value]), "char"
        elif sparse.issparse(value):
            node = group.create_group(name)
            node.update(data=compound(value.data), ir=value.indices, jc=value.indptr)
            node.attrs["MATLAB_sparse"] = value.shape[0]
        else:
            node = group.create_dataset(name, data=compound(np.atleast_2d(value).T))
        node.attrs["MATLAB_class"] = np.bytes_(kind)
        return node

    def references(values):
        store = file.require_group("#refs#")
        found = [[put(store, str(next(numbers)), value).ref] for value in values]
        return np.array(found, dtype=h5py.ref_dtype)

    def compound(array):
        if not np.iscomplexobj(array):
            return array
        return np.ascontiguousarray(array).view([("real", float), ("imag", float)])

    numbers = iter(range(10**6))
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, value in tree.items():
            put(file, name, value)
    with open(path, "r+b") as header:
        header.write(b"MATLAB 7.3 MAT-file")


def save_workbook(path, sheets):
    workbook = Workbook()
    workbook.remove(workbook.active)
    for name, rows in sheets.items():
        sheet = workbook.create_sheet(name)
        for row in rows.tolist() if isinstance(rows, np.ndarray) else rows:
            sheet.append([str(cell) if isinstance(cell, complex) else cell for cell in row])
    workbook.save(path)
    return path


def save_mat(path, tree):
    savemat(path, tree, appendmat=False)


TREES = [save_npz, save_hdf5, save_json, save_mat, save_mat73]
