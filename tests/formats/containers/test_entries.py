"""Names, groups, parts and stacks mean the same in every format."""

import numpy as np
import pytest

from qfid import limits
from qfid.cli import main
from qfid.errors import InputError, RefusedError
from qfid.states import as_state
from tests.formats.containers.helpers import TREES, save_mat, save_mat73, save_npz
from tests.reference import random_density
from tests.states.helpers import A, B, unitary

pytestmark = pytest.mark.usefixtures("in_process")
STACK = np.array([random_density(2, 2, seed) for seed in range(3)])


@pytest.fixture(params=TREES)
def save(request, tmp_path):
    def save(**tree):
        request.param(tmp_path / "run", tree)
        return str(tmp_path / "run")

    return save


def matrix(path):
    return as_state(path).density_matrix()


def test_the_only_entry_that_could_be_a_state_is_read(save):
    path = save(result={"rho": A, "shots": 100}, counts=np.arange(36.0), raw=np.ones((9, 4)))
    assert np.allclose(matrix(path), A)
    assert "rho" in as_state(path).notices[0]
    assert "counts" in as_state(path).notices[1]


@pytest.mark.parametrize("flawed", [1000 * A, A + np.triu(A), np.full((2, 2), np.nan), A.imag])
def test_a_flawed_state_does_not_lose_to_a_sound_one(save, flawed):
    with pytest.raises(InputError, match="several entries"):
        as_state(save(rho=flawed, target=B))


def test_every_listed_form_can_be_typed(save):
    path = save(run={"rho": A, "more": STACK}, target=B)
    with pytest.raises(InputError, match="several entries") as caught:
        as_state(path)
    forms = str(caught.value).split("'")[1::2]
    assert len(forms) == 4
    for expected in (A, B, STACK[0], STACK[2]):
        assert any(np.array_equal(matrix(f).round(9), expected.round(9)) for f in forms)


@pytest.mark.parametrize("name", ["run/rho", "/run/rho", "run.rho", "run"])
def test_spellings_of_a_name(save, name):
    assert np.allclose(matrix(f"{save(run={'rho': A}, target=B)}:{name}"), A)


@pytest.mark.parametrize(
    "names",
    ["rho_real rho_imag", "rhoRe rhoIm", "Re_rho Im_rho", "rho_r rho_i", "rho rho_imaginary"],
)
def test_named_parts(save, names):
    real, imaginary = names.split()
    assert np.allclose(matrix(save(**{real: A.real, imaginary: A.imag})), A)
    path = save(**{real: STACK.real, imaginary: STACK.imag}, target=B)
    assert np.allclose(matrix(path + ":rho[1]"), STACK[1])


def test_an_imaginary_part_is_never_dropped(save):
    with pytest.raises(InputError, match="several entries"):
        as_state(save(rho_real=A.real, roh_imag=A.imag))
    with pytest.raises(InputError, match="same shape"):
        as_state(save(rho_real=A.real, rho_imag=np.zeros((4, 4))))


def test_stacks(save):
    kets = unitary(2, 1)[:3]
    path = save(first=STACK, last=STACK.transpose(1, 2, 0), kets=kets, grid=STACK[None, 1:])
    for entry in ("first[2]", "first[-1]", "last[2]", "last[:,:,2]", "grid[0, 1]", "grid[0][1]"):
        assert np.allclose(matrix(f"{path}:{entry}"), STACK[2])
    assert np.allclose(matrix(path + ":kets[1]"), np.outer(kets[1], kets[1].conj()))
    with pytest.raises(InputError, match=r"run:kets\[0\]' to '.*run:kets\[2\]'"):
        as_state(path + ":kets")


def test_two_real_states_are_not_the_parts_of_one(save):
    with pytest.raises(InputError, match="stack of states"):
        as_state(save(rho=np.array([A.real, B.real])), repair=True)
    assert np.allclose(matrix(save(rho=np.array([A.real, A.imag]))), A)
    assert np.allclose(matrix(save(rho=np.stack([A.real, A.imag], axis=-1))), A)


@pytest.mark.parametrize("save", [save_mat, save_mat73])
@pytest.mark.parametrize("axis", [0, 2])
def test_a_cube_in_a_matlab_file(tmp_path, save, axis):
    save(tmp_path / "a.mat", {"rho": np.stack([B, A], axis=axis)})
    assert np.allclose(matrix(f"{tmp_path}/a.mat:[1]"), A)


def test_lists_of_rows_columns_and_values(save):
    rows, columns = np.indices((2, 2)).reshape(2, -1)
    path = save(row=rows, col=columns, re=A.real.ravel(), im=A.imag.ravel())
    assert np.allclose(matrix(path), A)


@pytest.mark.parametrize(
    ("entry", "message"),
    [
        ("sigma", "no entry 'sigma'.*run:rho'"),
        ("more[3]", "count from 0"),
        ("more[0,0,0,0]", "outside"),
        ("more[x]", "no entry"),
        ("rho[0]", "one density matrix"),
    ],
)
def test_errors_name_the_cause(save, entry, message):
    with pytest.raises(InputError, match=message):
        as_state(f"{save(rho=A, more=STACK)}:{entry}")


def test_entries_are_counted(save, monkeypatch):
    monkeypatch.setattr(limits, "MAX_ENTRIES", 2)
    with pytest.raises(RefusedError, match="entries"):
        as_state(save(a=A, b=A, c=A))


def test_a_file_with_the_whole_name_wins(tmp_path, write):
    np.save(tmp_path / "a:b.npy", STACK)
    assert np.allclose(matrix(tmp_path / "a:b.npy:[2]"), STACK[2])
    assert np.allclose(matrix(write("1 0\n0 0", "a:b.npy:[2]")), np.diag([1, 0]))
    with pytest.raises(InputError, match="has no entries"):
        as_state(f"{write('1 0')}:rho")


def test_the_command_picks_entries_and_keeps_their_file(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    save_npz("run.npz", {"rho": A, "sigma": B})
    before = (tmp_path / "run.npz").read_bytes()
    assert not main(["exact", "run.npz:rho", "run.npz:sigma"])
    assert "0.907561" in capsys.readouterr().out
    assert main(["estimate", "run.npz:rho", "run.npz:sigma", "-o", "run.npz"])
    assert "would replace an input" in capsys.readouterr().err
    assert (tmp_path / "run.npz").read_bytes() == before
