import numpy as np
import pytest

import qfid
from qfid.gates.basic import H
from qfid.gates.composite import compose
from qfid.gates.experiment import Experiment
from qfid.gates.grover_phase import GroverPhase
from tests.reference import gate_by_gate
from tests.support import first_experiment, fused, pair


def experiment(*states, **options):
    return first_experiment(qfid.plan(*states, estimator="phase", **options))


@pytest.mark.parametrize(
    ("states", "options"),
    [
        (pair(qubits=1), {"method": "uhlmann", "epsilon": 0.45}),
        (pair(qubits=1, rank=1), {"method": "block-encoding", "epsilon": 0.8, "confidence": 0.5}),
        (pair(qubits=2, rank=1), {"method": "overlap", "epsilon": 0.1}),
    ],
    ids=["uhlmann", "block-encoding", "overlap"],
)
def test_a_whole_plan_equals_its_gates_one_by_one(states, options):
    made = experiment(*states, **options)
    np.testing.assert_allclose(fused(made), gate_by_gate(made), atol=1e-10)


@pytest.mark.parametrize("small", [0, 3e-9, 1e-8, 1e-6])
@pytest.mark.parametrize("end", [0, 1])
def test_where_the_plane_all_but_collapses(small, end):
    basis = np.linalg.eigh(pair()[0])[1]
    other = np.sqrt(1 - small**2) * basis[:, 1 - end] + small * basis[:, end]
    made = experiment(basis[:, 0], other, epsilon=0.2)
    np.testing.assert_allclose(fused(made), gate_by_gate(made), atol=1e-10)


def test_a_part_that_leaves_the_plane_is_caught():
    made = experiment(*pair(qubits=2, rank=1), epsilon=0.2)
    old, stray = made.operation, compose("stray", 1, [(H, [0])])
    changed = GroverPhase(
        [old.parts[0], (stray, (0,)), *old.parts[1:]],
        old.test,
        old.grover,
        old.first,
        len(made.measured),
    )
    with pytest.raises(qfid.BackendError, match="leaves the plane"):
        fused(Experiment(changed, made.measured))
