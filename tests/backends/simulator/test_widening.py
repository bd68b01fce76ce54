"""The interval allows for the Schmidt values that a matrix product state drops."""

import numpy as np
import pytest
from qiskit import QuantumCircuit

import qfid
from qfid.backends.simulator import mps
from qfid.methods.design import run_rounds
from tests.support import design_of

SMALL = 0.04


def wide(first, second=None):
    """Two qubits turned by these angles, or else cos|00⟩ + sin|11⟩, beside very many others."""
    circuit = QuantumCircuit(40)
    circuit.ry(2 * first, 0)
    if second is None:
        circuit.cx(0, 1)
    else:
        circuit.ry(2 * second, 1)
    circuit.h(range(2, 40))
    return circuit


@pytest.mark.parametrize("sign", [1, -1], ids=["too low", "too high"])
def test_a_dropped_schmidt_value_does_not_lose_the_fidelity(sign, monkeypatch):
    monkeypatch.setattr(mps, "_FAINT", 0.041)
    product = wide(np.pi / 4, sign * np.pi / 4)
    exact = (np.cos(SMALL) + sign * np.sin(SMALL)) / 2
    result = qfid.estimate(product, wide(SMALL), epsilon=1e-3, seed=1)
    assert abs(result.fidelity - exact) > 0.01
    assert result.interval[0] <= exact <= result.interval[1]


def test_the_budget_holds_the_value_that_was_dropped():
    result = qfid.estimate(wide(0, 0), wide(5e-9), seed=1)
    assert result.budget["simulator truncation"] == pytest.approx(5e-9, rel=0.01)


def test_each_grover_round_can_mirror_the_error_of_those_before(monkeypatch):
    evolve = mps.MpsEngine.evolve

    def lossy(*given):
        state = evolve(*given)
        state.dropped = 1e-4
        return state

    monkeypatch.setattr(mps.MpsEngine, "evolve", lossy)
    plan = qfid.plan(wide(0, 0), wide(1.0), estimator="amplitude", epsilon=0.04)
    result = plan.run(seed=1)
    counts = iter(result.counts)
    done, _ = run_rounds(design_of(plan).rounds(), lambda _: [next(counts)])
    powers = np.array([experiment.power for experiment, _ in done])
    worst = sum(1e-4 / power * 2 ** sum(powers[k + 1 :] > 1) for k, power in enumerate(powers))
    assert powers.max() > 1
    assert result.budget["simulator truncation"] == pytest.approx(worst)
