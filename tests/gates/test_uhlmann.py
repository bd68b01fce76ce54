import numpy as np
import pytest

from qfid import Oracle
from qfid.gates.flatten import census
from qfid.gates.uhlmann import uhlmann_test
from qfid.polynomials import sign, solve_phases
from tests.reference import gate_by_gate, random_density, root


@pytest.mark.parametrize("degree", [1, 3, 9, 61])
@pytest.mark.parametrize(("qubits", "ranks"), [(1, (2, 2)), (2, (2, 4)), (2, (3, 1)), (3, (1, 1))])
def test_amplitude_lies_between_the_polynomial_sum_and_the_fidelity(qubits, ranks, degree):
    rho, sigma = (random_density(qubits, rank, seed) for seed, rank in enumerate(ranks))
    p = sign(degree)
    test = uhlmann_test(*map(Oracle.from_matrix, (rho, sigma)), solve_phases(p.coefficients))
    singular = np.linalg.svd(root(rho) @ root(sigma), compute_uv=False)
    amplitude = np.sqrt(gate_by_gate(test)[0])
    assert singular @ p(singular) - 1e-9 <= amplitude <= singular.sum() + 1e-9
    assert census(test.operation)["oracle_calls"] == 2 * degree + 1
