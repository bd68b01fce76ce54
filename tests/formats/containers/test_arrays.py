import gzip
import io
import pickle
import zipfile

import numpy as np
import pytest
from scipy import sparse
from scipy.io import savemat

from qfid import limits
from qfid.errors import InputError, QfidError, RefusedError
from qfid.states import as_state
from tests.states.helpers import A


def saved(save, *arrays, **named):
    file = io.BytesIO()
    save(file, *arrays, **named)
    return file.getvalue()


@pytest.mark.parametrize(
    "data",
    [
        saved(np.save, A),
        saved(np.save, np.asfortranarray(A).astype(">c8")),
        saved(np.savez, A),
        saved(np.savez_compressed, rho=A, shots=100, note="first run"),
        saved(np.savez, real=A.real, imag=A.imag),
        saved(savemat, {"rho": A, "shots": 100, "note": "first run"}, do_compression=True),
        saved(savemat, {"rho": sparse.csc_array(A)}, format="4"),
    ],
    ids=["npy", "fortran", "npz", "metadata", "parts", "mat", "sparse mat 4"],
)
def test_forms_are_known_by_their_content(write, data):
    assert np.allclose(as_state(write(data, "state.mat")).density_matrix(), A)


class Tripwire:
    def __init__(self, path):
        self.path = path

    def __reduce__(self):
        return self.path.touch, ()


def test_nothing_is_unpickled(write, tmp_path):
    wire = Tripwire(tmp_path / "unpickled")
    array = np.array([wire, wire])
    for data in (saved(np.save, array), saved(np.savez, array), pickle.dumps(wire)):
        with pytest.raises(InputError, match="pickle"):
            as_state(write(data, "state.npy"))
    assert not wire.path.exists()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (saved(np.save, A)[:-8], r"cannot read this as a \.npy"),
        (saved(np.savez, A)[:-8], r"cannot read this as a \.npz"),
        (saved(np.savez, rho=A, sigma=A), r"pick '.*state.txt:rho' or '.*state.txt:sigma'"),
        (saved(sparse.save_npz, sparse.csr_array(A)), "toarray"),
        (gzip.compress(b"1 0"), "decompress it first"),
        (b"MATLAB 7.3 MAT-file", "cannot read this as an HDF5 file"),
    ],
    ids=["short npy", "short npz", "two", "sparse", "gzip", "hdf5"],
)
def test_errors_name_the_cause(write, data, message):
    with pytest.raises(InputError, match=message):
        as_state(write(data))


def test_a_header_cannot_claim_memory(write):
    header = {"descr": "<c16", "fortran_order": False, "shape": (2**20, 2**20)}
    with pytest.raises(RefusedError, match="matrix rows"):
        as_state(write(saved(np.lib.format.write_array_header_1_0, header)))


def test_an_archive_is_measured_before_it_is_unpacked(write, monkeypatch):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10_000)
    with pytest.raises(RefusedError, match="once unpacked"):
        as_state(write(saved(np.savez_compressed, np.zeros((100, 100)))))


def test_a_spreadsheet_is_not_mistaken_for_an_archive_of_arrays(tmp_path):
    with zipfile.ZipFile(tmp_path / "state.xlsx", "w") as archive:
        archive.writestr("xl/workbook.xml", "")
    with pytest.raises(InputError, match="cannot read this as a workbook"):
        as_state(tmp_path / "state.xlsx")


def test_a_damaged_matlab_file_cannot_crash_the_process(write):
    data = bytearray(saved(savemat, {"rho": A}))
    data[176] = 0xFF  # The type of the real part, which SciPy uses as an index.
    with pytest.raises(QfidError):
        as_state(write(bytes(data)))
