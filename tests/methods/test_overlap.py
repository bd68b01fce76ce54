import pytest
from qiskit import QuantumCircuit

import qfid
from tests.reference import fidelity, random_density
from tests.support import measured_value

PURE, MIXED = random_density(2, 1, seed=1), random_density(2, 3, seed=2)


@pytest.mark.parametrize("states", [(PURE, MIXED), (MIXED, PURE)], ids=["first", "second"])
@pytest.mark.parametrize("access", ["oracle", "copies", ("oracle", "copies")])
def test_there_is_no_bias(states, access):
    made = qfid.plan(*states, access=access)
    assert made.method == "overlap"
    assert measured_value(made) == pytest.approx(fidelity(PURE, MIXED))
    low, high = made.run(seed=1).interval
    assert low <= fidelity(PURE, MIXED) <= high <= low + 0.1


@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
def test_a_promise_of_purity_allows_the_swap_test(estimator):
    circuit = QuantumCircuit(3)
    circuit.u(1, 2, 3, 0)
    circuit.h(2)
    circuit.cx(2, 1)
    circuit.cx(2, 1)  # the purifier is involved, but to no effect
    circuit.cx(0, 1)
    pure = qfid.Oracle(circuit, system=[0, 1])
    with pytest.raises(qfid.InputError, match="rank=1"):
        qfid.plan(pure, MIXED, method="overlap")
    result = qfid.estimate(pure, MIXED, method="overlap", rank=1, estimator=estimator, seed=1)
    assert result.interval[0] <= fidelity(pure.density_matrix(), MIXED) <= result.interval[1]
