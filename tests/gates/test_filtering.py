import math

import numpy as np
import pytest
from qiskit.circuit.library import RYGate, UnitaryGate
from qiskit.quantum_info import Operator, Statevector, random_unitary

from qfid import Copies, InputError, Oracle
from qfid.backends.simulator import Simulator
from qfid.gates import BlockEncoding, Experiment, prepare_eigenstate
from qfid.gates.composite import compose
from qfid.gates.filtering import amplify, fixed_point
from qfid.gates.flatten import flatten
from tests.reference import apply_to_singular_values, random_density, top_left

RHO = random_density(1, 2, 3, [0.8, 0.2])


@pytest.mark.parametrize(("index", "eigenvalue"), [(1, 0.8), (0, (0.18, 0.23))])
def test_prepares_the_eigenstate_with_its_purifier(index, eigenvalue):
    state, vector = Oracle.from_matrix(RHO), np.linalg.eigh(RHO)[1][:, index]
    gate = prepare_eigenstate(state, eigenvalue, gap=0.6, error=0.05, phase_solver="nlft")
    projector = np.kron(np.eye(2), np.outer(vector, vector.conj()))
    expected = projector @ Statevector(state.circuit).data
    overlap = np.vdot(expected / np.linalg.norm(expected), Statevector(flatten(gate)).data[:4])
    assert math.sqrt(2 - 2 * abs(overlap)) <= 0.05


@pytest.mark.parametrize("probability", [0.02, 0.05, 0.3, 0.99])
def test_fixed_point_never_overshoots(probability):
    turn = RYGate(2 * math.acos(math.sqrt(probability)))
    test = Experiment(compose("test", 3, [(turn, (0,)), (RYGate(1), (1,))]), (0,))
    assert Simulator().probabilities(fixed_point(test, 0.02, 0.1))["0"] >= 1 - 0.1**2


@pytest.mark.parametrize("rounds", [0, 1, 2])
def test_amplify_turns_singular_values(rounds):
    unitary = random_unitary(8, seed=2).data
    block = amplify(BlockEncoding.from_gate(UnitaryGate(unitary), system=1), rounds)
    expected = apply_to_singular_values(
        lambda s: np.sin((4 * rounds + 1) * np.arcsin(s)), unitary[:2, :2]
    )
    np.testing.assert_allclose(top_left(block.gate(), 1), expected, atol=1e-9)
    controlled = Operator(block.gate(controlled=True)).data
    np.testing.assert_allclose(controlled[1:4:2, 1:4:2], expected, atol=1e-5)
    np.testing.assert_allclose(controlled[::2, ::2], np.eye(8), atol=1e-5)


@pytest.mark.parametrize(
    ("kind", "eigenvalue", "options", "message"),
    [
        (Copies, 0.8, {}, "Oracle"),
        (Oracle, 0, {}, "positive"),
        (Oracle, 1.5, {}, r"\[0, 1\]"),
        (Oracle, (0.1, 0.9), {}, "narrower"),
        (Oracle, 0.8, {"error": 0}, "error"),
    ],
)
def test_bad_input(kind, eigenvalue, options, message):
    with pytest.raises(InputError, match=message):
        prepare_eigenstate(kind.from_matrix(RHO), eigenvalue, gap=0.5, **options)
