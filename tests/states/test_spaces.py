"""QuTiP's types and dimensions, on objects and on printouts."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.quantum_info import DensityMatrix

from qfid.errors import InputError, RefusedError
from qfid.states import Copies, Oracle, as_pair, as_state, exact_fidelity
from tests.reference import fidelity
from tests.states.helpers import A, B

KET = np.array([[0.6], [0.8j]])


class Qobj:
    """As much of QuTiP's class as qfid uses, and its printout."""

    def __init__(self, data, dims, kind, superrep=None):
        self.shape, self.full = data.shape, data.copy
        self.dims, self.type, self.superrep = dims, kind, superrep

    def __str__(self):
        return (
            f"Quantum object: dims={self.dims}, shape={self.shape}, type='{self.type}', "
            f"dtype=Dense, superrep={self.superrep!r}\nQobj data =\n{self.full()}"
        )


def fock(levels, dims):
    data = np.zeros(dims)
    data[levels] = 1
    return Qobj(data.reshape(-1, 1), [list(dims), [1]], "ket")


@pytest.fixture(params=["object", "printout"])
def given(request, tmp_path):
    def printed(value):
        path = tmp_path / f"{len(list(tmp_path.iterdir()))}.txt"
        path.write_text(str(value))
        return path

    return printed if request.param == "printout" else lambda value: value


@pytest.mark.parametrize(
    ("value", "expected"),
    [
        (Qobj(KET, [[2], [1]], "ket"), KET @ KET.conj().T),
        (Qobj(KET.conj().T, [[1], [2]], "bra"), KET @ KET.conj().T),
        (Qobj(A, [[2], [2]], "oper"), A),
        (Qobj(A.T.reshape(4, 1), [[[2], [2]], [1]], "operator-ket"), A),
        (Qobj(A.T.reshape(1, 4).conj(), [[1], [[2], [2]]], "operator-bra"), A),
        (Qobj(np.kron(A, B), [[[2], [2]], [[2], [2]]], "super", "choi"), np.kron(A, B)),
    ],
)
def test_types(given, value, expected):
    assert np.allclose(as_state(given(value)).density_matrix(), expected)


def test_what_is_no_state(given):
    with pytest.raises(InputError, match="superoperator"):
        as_state(given(Qobj(np.eye(4) / 4, [[[2], [2]], [[2], [2]]], "super", "super")))
    with pytest.raises(InputError, match="one space to another"):
        as_state(given(Qobj(np.eye(6) / 6, [[2, 3], [3, 2]], "oper")))


def test_a_printout_whose_dims_are_numpy_integers(tmp_path):
    printout = str(fock((1, 1), np.array([3, 3])))
    assert "np.int" in printout
    (tmp_path / "a").write_text(printout)
    assert exact_fidelity(tmp_path / "a", fock((1, 1), (4, 4))) == pytest.approx(1)


def test_the_printout_of_qutip_4(tmp_path):
    header = "Quantum object: dims = [[1], [2]], shape = (1, 2), type = bra\nQobj data =\n"
    (tmp_path / "a").write_text(header + "[[0.6+0.j  0. -0.8j]]")
    assert exact_fidelity(tmp_path / "a", KET) == pytest.approx(1)
    (tmp_path / "a").write_text(header + "[[0.6 0.8 0]]")
    with pytest.raises(InputError, match="header gives the shape"):
        as_state(tmp_path / "a")


@pytest.mark.parametrize(("one", "other"), [((3, 3), (4, 4)), ((2, 3), (3, 2)), ((2, 2), (5, 3))])
def test_cutoffs_are_embedded_factor_by_factor(given, one, other):
    rho = given(fock((1, 1), one))
    assert exact_fidelity(rho, given(fock((1, 1), other))) == pytest.approx(1)
    assert exact_fidelity(rho, given(fock((1, 0), other))) == pytest.approx(0)


def test_mixed_states_keep_their_dimensions_and_their_access():
    rho = Oracle.from_matrix(Qobj(np.kron(A, np.pad(B, (0, 1))), [[2, 3], [2, 3]], "oper"))
    sigma = Copies.from_matrix(DensityMatrix(np.kron(np.pad(B, (0, 1)), A), dims=(2, 3)))
    pair = as_pair(rho, sigma)
    assert [type(state) for state in pair] == [Oracle, Copies]
    assert "embedded dimensions 2×3" in pair[0].notices[-1]
    assert as_pair(*pair) == pair
    assert exact_fidelity(*pair) == pytest.approx(fidelity(np.kron(A, B), np.kron(B, A)))


def test_the_same_space_needs_no_dimensions():
    state = fock((1, 2), (3, 3))
    assert exact_fidelity(state, state.full()) == pytest.approx(1)
    assert exact_fidelity(fock((1, 0, 1), (2, 2, 2)), fock((2, 1), (4, 2))) == pytest.approx(1)
    assert exact_fidelity(fock((2,), (3,)), fock((2,), (9,))) == pytest.approx(1)


@pytest.mark.parametrize(
    "other",
    [
        np.eye(16)[5],
        QuantumCircuit(4),
        fock((0, 0, 0), (2, 2, 3)),
        Qobj(np.eye(3, 1), [[3, 3], [1]], "ket"),  # A restricted number of excitations.
    ],
)
def test_subsystems_that_do_not_correspond(other):
    with pytest.raises(InputError, match=r"dimensions 3×3 .* do not correspond"):
        as_pair(fock((1, 1), (3, 3)), other)


def test_embedding_has_a_limit():
    with pytest.raises(RefusedError, match="once embedded"):
        as_pair(fock((0, 0), (2, 2000)), fock((0, 0), (2000, 2)))
