import pytest
from qiskit_ibm_runtime.fake_provider import FakeBoston, FakeManilaV2

import qfid
from tests.service import overlap_plan
from tests.support import pair


def test_the_uhlmann_circuit_is_short_and_mitigated_on_boston():
    plan, backend = qfid.plan(*pair(1), method="uhlmann", epsilon=0.1, max_degree=7), FakeBoston()
    preview, result = plan.preview(backend), plan.run(backend, seed=1)
    (job,) = result.execution["tasks"][0]["jobs"]
    assert job["circuit"]["two_qubit_gates"] == preview.two_qubit_gates <= 40
    assert preview.shots == job["shots"] * len(job["roles"])
    assert result.execution["tasks"][0]["signal"] == pytest.approx(preview.signal, abs=0.03)
    assert result.fidelity == pytest.approx(plan.run(seed=1, shots=10**9).fidelity, abs=0.03)
    assert result.raw_fidelity == plan.result_from_counts(result.counts).fidelity
    assert "no guarantee" in result.notices[-1]


def test_an_erased_circuit_is_refused_with_advice_that_works():
    states, backend = pair(1), FakeManilaV2()
    plan = qfid.plan(*states, method="uhlmann", epsilon=0.01)
    with pytest.raises(qfid.RefusedError, match=r"(?s)best accuracy here.*would erase"):
        plan.run(backend)
    preview = plan.preview(backend)
    assert qfid.plan(*states, **preview.best_options).preview(backend).refusal is None
    assert preview.best_epsilon > preview.best_options["epsilon"]


def test_a_forced_run_admits_that_it_says_nothing():
    plan = qfid.plan(*pair(1), method="uhlmann", epsilon=0.01)
    result = plan.run("fake_manila", seed=1, force=True, shots=50)
    assert result.interval == (0, 1)
    assert "erased" in result.notices[-1]


def test_a_hopeless_circuit_is_not_built():
    preview = qfid.plan(*pair(2), method="block-encoding", epsilon=0.1).preview("fake_guadalupe")
    assert preview.depth is None
    assert "erase" in preview.refusal


@pytest.mark.parametrize("epsilon", [5e-4, 1e-6])
def test_deep_later_rounds_are_refused_before_the_first(epsilon):
    preview = overlap_plan(estimator="amplitude", epsilon=epsilon).preview("fake_manila")
    assert preview.deepest_signal < 0.1
    assert "deepest round" in preview.refusal


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"max_two_qubit_gates": 2}, "max_two_qubit_gates"),
        ({"max_executions": 3}, "no shots"),
        ({"max_executions": 50}, "jobs"),
        ({"time_limit": 1e-9}, "time limit"),
    ],
)
def test_limits(options, message):
    with pytest.raises(qfid.RefusedError, match=message):
        overlap_plan().run("fake_manila", **options)


def test_a_circuit_wider_than_the_device():
    with pytest.raises(qfid.RefusedError, match="does not fit"):
        qfid.estimate(*pair(2), method="uhlmann", epsilon=0.2, backend="fake_manila")


def test_many_qubits_are_listed_in_runs():
    preview = qfid.Preview(
        backend="any", qubits=(0, 1, 3, 4, 5, 9), two_qubit_gates=1, signal=None, shots=1
    )
    assert "0, 1, 3-5, 9" in str(preview)
