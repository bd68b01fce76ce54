"""`try_out` refuses as `run` would, and the run does not repeat its work."""

import pytest
from qiskit.circuit.library import CXGate, RYGate

import qfid
from qfid.backends.simulator import Simulator, dense, mps
from qfid.gates.composite import compose
from qfid.gates.experiment import Experiment


def brickwork(qubits, layers):
    """All qubits are measured, so that the reduced engine cannot help."""
    parts = []
    for layer in range(layers):
        parts += [(RYGate(0.1 + layer), [qubit]) for qubit in range(qubits)]
        parts += [(CXGate(), [left, left + 1]) for left in range(layer % 2, qubits - 1, 2)]
    return Experiment(compose("brickwork", qubits, parts), tuple(range(qubits)), 50, line=True)


@pytest.fixture
def evolutions(monkeypatch):
    calls = []
    evolve = mps.MpsEngine.evolve

    def noted(*arguments):
        calls.append(arguments)
        return evolve(*arguments)

    monkeypatch.setattr(mps.MpsEngine, "evolve", noted)
    return calls


def test_the_run_reuses_the_state_and_gives_the_same_counts(evolutions, monkeypatch):
    monkeypatch.setattr(mps, "_FAINT", 1e-2)
    experiment = brickwork(50, layers=4)
    tried = Simulator(seed=1)
    tried.try_out([experiment], time_limit=60)
    assert (len(evolutions), tried.slack) == (1, 0)
    counts = tried.run([experiment])
    assert len(evolutions) == 1

    untried = Simulator(seed=1)
    assert untried.run([experiment]) == counts
    assert untried.slack == tried.slack > 0


def test_entanglement_is_refused_and_the_run_knows(evolutions, monkeypatch):
    monkeypatch.setattr(mps, "_MAX_BOND", 2)
    experiment = brickwork(50, layers=6)
    simulator = Simulator(time_limit=60)
    with pytest.raises(qfid.RefusedError, match="too entangled"):
        simulator.try_out([experiment], time_limit=600)
    with pytest.raises(qfid.RefusedError, match="too entangled"):
        simulator.run([experiment])
    assert len(evolutions) == 1


def test_giving_up_is_no_refusal_where_an_exact_engine_is_in_time(evolutions, monkeypatch):
    monkeypatch.setattr(mps, "_MAX_BOND", 1)
    monkeypatch.setattr(dense.DenseEngine, "seconds", lambda *_: 10.0)
    monkeypatch.setattr("qfid.limits.MAX_EXACT_AMPLITUDES", 1)
    experiment = brickwork(6, layers=2)
    simulator = Simulator()
    simulator.try_out([experiment], time_limit=20)
    (counts,) = simulator.run([experiment])
    assert (sum(counts.values()), len(evolutions)) == (50, 1)
    with pytest.raises(qfid.RefusedError, match="about 10 s, past the time limit of 5 s"):
        simulator.try_out([experiment], time_limit=5)


def test_the_lesser_time_limit_counts(evolutions):
    experiment = brickwork(4, layers=2)
    Simulator().try_out([experiment], time_limit=1)
    for own, given in [(1, 1e-9), (1e-9, 1)]:
        with pytest.raises(qfid.RefusedError, match="past the time limit of 1e-09 s"):
            Simulator(time_limit=own).try_out([experiment], time_limit=given)
    assert not evolutions
