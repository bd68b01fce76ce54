import numpy as np
import pytest
from qiskit import qasm3

import qfid
from circuits import rebuild
from qfid.methods import METHODS
from tests.reference import circuit_probabilities
from tests.support import first_experiment, fused


@pytest.mark.parametrize("method", METHODS)
def test_the_stored_circuit_is_current_and_its_outcome_is_right(method):
    stored = circuit_probabilities(qasm3.load(rebuild.FOLDER / "emitted" / f"{method}.qasm"))
    plan = rebuild.plan_for(method)
    np.testing.assert_allclose(stored, fused(first_experiment(plan)), atol=1e-6)
    if not plan.adaptive:
        result = plan.result_from_counts([dict(enumerate(np.rint(stored * 1e12).astype(int)))])
        assert result.interval[0] <= qfid.exact_fidelity(plan.rho, plan.sigma) <= result.interval[1]
