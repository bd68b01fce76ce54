import itertools
import pickle
import subprocess
import sys

import numpy as np
import pytest
from qiskit import QuantumCircuit

from qfid.errors import InputError, RefusedError
from qfid.states import Copies, Oracle, State
from tests.reference import random_density
from tests.states.helpers import A, prepared, scrambled


@pytest.mark.parametrize("kind", [Oracle, Copies])
def test_a_matrix_has_a_spectrum_and_a_minimal_purifier(kind):
    matrix = random_density(3, 3, seed=1, spectrum=[0.2, 0.5, 0.3])
    state = kind.from_matrix(matrix)
    assert type(state) is kind
    assert (state.system, state.purifier, state.num_qubits) == ((0, 1, 2), (3, 4), 3)
    assert state.spectrum == pytest.approx((0.5, 0.3, 0.2))
    assert state.notices == ()
    assert np.allclose(state.density_matrix(), matrix)
    assert np.allclose(prepared(state), matrix)


def test_a_circuit_has_no_spectrum():
    assert Oracle(scrambled(2, 1), [0]).spectrum is None


def test_states_are_immutable():
    circuit = scrambled(2, 2)
    state = Oracle(circuit, [0])
    before = state.density_matrix()
    circuit.x(0)
    state.circuit.x(0)
    assert np.array_equal(state.density_matrix(), before)
    with pytest.raises(AttributeError, match="immutable"):
        state.system = (1,)
    with pytest.raises(AttributeError, match="immutable"):
        del state.system


def test_states_survive_pickling():
    circuit = scrambled(2, 3)
    circuit.reset(1)
    circuit.ch(0, 1)
    for state in (Oracle.from_matrix(A), Oracle(circuit, [1]), Copies(circuit, [1])):
        copy = pickle.loads(pickle.dumps(state))
        assert (type(copy), copy.system, copy.circuit) == (type(state), state.system, state.circuit)


def test_the_wrong_constructor_points_to_the_right_one():
    with pytest.raises(InputError, match=r"Oracle\.from_matrix"):
        Oracle(A)
    with pytest.raises(InputError, match="base class"):
        State(QuantumCircuit(1))


def test_large_states_are_not_computed_classically():
    with pytest.raises(RefusedError, match="rows"):
        Oracle(QuantumCircuit(30)).density_matrix()
    circuit = QuantumCircuit(40)
    for control, target in itertools.permutations(range(40), 2):
        circuit.crx(1, control, target)
    with pytest.raises(RefusedError, match="classically"):
        Oracle(circuit, [0]).density_matrix()


def test_importing_leaves_the_slow_libraries_alone():
    slow = {"qiskit_aer", "scipy.io", "scipy.stats", "openqasm3"}
    program = f"import sys, qfid.states; assert not {slow} & set(sys.modules)"
    subprocess.run([sys.executable, "-c", program], check=True)
