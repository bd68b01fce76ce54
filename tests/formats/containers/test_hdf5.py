import h5py
import numpy as np
import pytest
from scipy import sparse

from qfid.errors import InputError, RefusedError
from qfid.states import as_state
from tests.formats.containers.helpers import save_hdf5, save_mat, save_mat73
from tests.states.helpers import A, B


@pytest.mark.parametrize("save", [save_mat, save_mat73])
def test_matlab_cells_structs_and_sparse_matrices(tmp_path, in_process, save):
    cells, runs = [B, A], [{"rho": B}, {"rho": A}]
    if save is save_mat:
        cells, runs = np.empty(2, dtype=object), np.array([(B,), (A,)], dtype=[("rho", object)])
        cells[:] = [B, A]
    tree = {"cells": cells, "runs": runs, "s": {"note": "first", "rho": sparse.csc_array(A)}}
    save(tmp_path / "a.mat", tree)
    for entry in ("cells[1]", "runs[1].rho", "runs[1]", "s"):
        assert np.allclose(as_state(f"{tmp_path}/a.mat:{entry}").density_matrix(), A)
    with pytest.raises(InputError, match=r"no entry 'cells\[2\]'"):
        as_state(f"{tmp_path}/a.mat:cells[2]")


def test_one_state_of_a_huge_stack_is_read_alone_in_the_child(tmp_path):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rho", (10**9, 2, 2), complex, chunks=(1, 2, 2), compression=1)[7] = A
    assert np.allclose(as_state(f"{tmp_path}/a.h5:rho[7]").density_matrix(), A)


def test_a_shape_cannot_claim_memory(tmp_path, in_process):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file.create_dataset("rho", (2**20, 2**20), complex, chunks=(2, 2))
    with pytest.raises(RefusedError, match="matrix rows"):
        as_state(tmp_path / "a.h5")


def test_no_other_file_is_opened(tmp_path, in_process):
    save_hdf5(tmp_path / "other.h5", {"rho": A})
    A.tofile(tmp_path / "raw")
    layout = h5py.VirtualLayout((2, 2), complex)
    layout[:] = h5py.VirtualSource(tmp_path / "other.h5", "rho", (2, 2))
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["link"] = h5py.ExternalLink(tmp_path / "other.h5", "rho")
        file.create_virtual_dataset("virtual", layout)
        file.create_dataset("raw", (2, 2), complex, external=[(tmp_path / "raw", 0, A.nbytes)])
    for entry in ("link", "virtual", "raw"):
        with pytest.raises(InputError, match="in another file"):
            as_state(f"{tmp_path}/a.h5:{entry}")


def test_links_may_form_a_cycle(tmp_path, in_process):
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["run/rho"], file["run/note"] = A, "first"
        file["run/up"], file["latest"] = file["/"], h5py.SoftLink("/run")
    assert np.allclose(as_state(tmp_path / "a.h5").density_matrix(), A)
