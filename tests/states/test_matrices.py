import numpy as np
import pytest
from qiskit.quantum_info import DensityMatrix, Statevector
from scipy import sparse

from qfid import estimate
from qfid.errors import InputError, QfidWarning, RefusedError
from qfid.states import Oracle, as_state, exact_fidelity
from tests.reference import fidelity, random_density
from tests.states.helpers import F_AB, A, B, prepared, reduced

VECTOR = np.array([1, 2, 2j, 4]) / 5
PROJECTOR = np.outer(VECTOR, VECTOR.conj())


class Qobj:
    """As much of QuTiP's class as qfid uses."""

    def __init__(self, array):
        self.shape, self.isbra, self.full = array.shape, len(array) == 1, array.copy


@pytest.mark.parametrize(
    "form", [np.ndarray.tolist, DensityMatrix, sparse.csr_array, sparse.coo_matrix, Qobj]
)
def test_matrix_forms(form):
    assert exact_fidelity(form(A), B) == pytest.approx(F_AB, abs=1e-6)


@pytest.mark.parametrize(
    "value",
    [
        VECTOR,
        VECTOR[:, None],
        Statevector(VECTOR),
        Qobj(VECTOR[:, None]),
        Qobj(VECTOR.conj()[None]),
    ],
)
def test_vector_forms(value):
    state = as_state(value)
    assert (state.purifier, state.spectrum) == ((), (1.0,))
    assert np.allclose(Statevector(state.circuit), VECTOR)


def test_single_precision_noise_does_not_count_as_rank():
    single = PROJECTOR.astype(np.complex64)
    assert as_state(single).purifier == ()
    assert exact_fidelity(single, np.eye(4) / 4) == pytest.approx(0.5, abs=1e-7)


def test_round_off_eigenvalues_are_dropped_and_small_ones_kept():
    assert len(as_state(np.diag([0.6, 0.4, 2e-13, -1e-16])).spectrum) == 2
    assert len(as_state(np.diag([0.6, 0.4 - 1e-10, 1e-10, 0])).spectrum) == 3


def test_a_negative_eigenvalue_is_repaired_only_on_request():
    matrix = np.diag([0.62, 0.41, 0, -0.03])
    with pytest.raises(InputError, match=r"eigenvalue -0\.03.*--repair"):
        Oracle.from_matrix(matrix)
    with pytest.warns(QfidWarning, match="nearest state"):
        assert exact_fidelity(matrix, [1, 0, 0, 0], repair=True) == pytest.approx(
            0.777817, abs=1e-6
        )


@pytest.mark.parametrize("seed", range(3))
def test_a_rounded_matrix_is_repaired_with_a_notice(seed):
    matrix = random_density(2, 2, seed)
    with pytest.warns(QfidWarning, match="moved it by 0.00") as caught:
        state = Oracle.from_matrix(matrix.round(3) * 1.001)
    assert state.notices == (str(caught[0].message),)
    assert fidelity(prepared(state), matrix) > 0.998


def test_a_short_trace_does_not_raise_the_rank():
    with pytest.warns(QfidWarning):
        assert len(as_state(np.diag([0.5, 0.497, 0, 0])).spectrum) == 2


@pytest.mark.parametrize(
    ("value", "expected"),
    [(1000 * A, A), (5 * VECTOR, PROJECTOR), (A + np.array([[0, 0.1], [-0.1, 0]]), A)],
)
def test_repair_normalises_and_symmetrises(value, expected):
    with pytest.warns(QfidWarning):
        assert np.allclose(as_state(value, repair=True).density_matrix(), expected)


def test_a_qutrit_is_padded():
    first, second = np.diag([0.5, 0.3, 0.2]), (np.eye(3) + 1) / 6
    assert exact_fidelity(first, second) == pytest.approx(0.927826, abs=1e-6)
    assert "padded with zeros to 2 qubits" in as_state(first).notices[0]
    with pytest.raises(InputError, match="not made of qubits"):
        as_state(first, system=[0])


@pytest.mark.parametrize("system", [[1], [2, 0], [1, 2, 0]])
def test_a_system_takes_the_partial_trace(system):
    matrix = random_density(3, 2, seed=4)
    assert np.allclose(prepared(as_state(matrix, system=system)), reduced(matrix, system))


@pytest.mark.parametrize(
    ("value", "message"),
    [
        ([[np.nan, 0], [0, 1]], r"entry \[0, 0\] is NaN"),
        ([1e300, 1e300], "huge"),
        (np.ones((2, 3)), "square"),
        (np.ones((2, 2, 2)), "square"),
        ([], "square"),
        ([[1]], "dimension 2 or more"),
        ([[0.5, 0.4], [0.1, 0.5]], r"not Hermitian: entry \[0, 1\].*--repair"),
        (np.eye(2), "trace 2.*--repair"),
        (np.zeros((2, 2)), "trace 0"),
        ([0.7, 0.3], "norm.*probabilities"),
        ([0, 0], "zero"),
        ([[1, 0], [0]], "equal length"),
        ([["a", "b"], ["c", "d"]], "numbers"),
        (None, "NoneType"),
        ({"real": 1}, "dict"),
    ],
)
def test_errors_name_the_cause(value, message):
    with pytest.raises(InputError, match=message):
        as_state(value)


def test_a_huge_sparse_matrix_is_refused_before_it_is_made_dense():
    with pytest.raises(RefusedError, match="matrix rows"):
        as_state(sparse.coo_array(([1.0], ([0], [0])), shape=(2**20, 2**20)))


FAINT = 2.0**-24


def test_a_faint_eigenvalue_that_rounding_cannot_explain_is_kept():
    single = np.diag([1 - FAINT, FAINT]).astype(np.float32)
    low, high = estimate(single, [0, 1], epsilon=1e-4, seed=1).interval
    assert low <= FAINT**0.5 <= high <= low + 2e-4


def test_a_repair_says_how_far_the_fidelity_can_move():
    weights = np.array([1 - 62 * 1.9e-6 + 1.1e-6, *[1.9e-6] * 62, -1.1e-6])
    other = np.diag([0, *[1 / 62] * 62, 0])
    with pytest.warns(QfidWarning, match="can move F by up to") as caught:
        moved = abs(exact_fidelity(np.diag(weights), other) - (62 * 1.9e-6) ** 0.5)
    assert moved <= float(str(caught[0].message).split()[-1]) < 0.002


@pytest.mark.parametrize("seed", range(5))
def test_the_stated_shift_bounds_that_of_the_worst_partner(seed):
    matrix = random_density(3, 2, seed).round(3)
    values, vectors = np.linalg.eigh(matrix)
    with pytest.warns(QfidWarning) as caught:
        repaired = as_state(matrix).density_matrix()
    positive, kernel = (vectors * values.clip(0)) @ vectors.conj().T, vectors[:, :6]
    partner = kernel @ kernel.conj().T / 6
    moved = abs(fidelity(repaired, partner) - fidelity(positive, partner))
    assert 0 < moved <= float(str(caught[0].message).split()[-1])
