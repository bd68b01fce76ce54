"""Messages fit the case: they offer what works, and name nothing that does not apply."""

import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import efficient_su2
from qiskit.quantum_info import Clifford, Operator, StabilizerState

import qfid
from qfid.cli import main
from tests.backends.noisy import ghz

RHO = [[0.7, 0], [0, 0.3]]
SIGMA = [[0.4, 0.1], [0.1, 0.6]]


def zeros(qubits):
    return qfid.Measured({"Z" * qubits: {"0" * qubits: 100}})


def test_a_wide_prepared_state_is_not_told_to_be_prepared():
    made = qfid.Prepared(QuantumCircuit(7), "aer")
    with pytest.raises(qfid.RefusedError, match="only with a pure reference") as refusal:
        qfid.plan(made, qfid.states.dephased_ghz(7, 0.9))
    assert "Prepared" not in str(refusal.value)


def test_a_fitted_matrix_is_offered_only_where_there_would_be_one():
    with pytest.raises(qfid.InputError, match="fitted_states"):
        qfid.exact_fidelity(zeros(6), zeros(6))
    with pytest.raises(qfid.InputError, match="7 qubits only with a pure reference"):
        qfid.exact_fidelity(zeros(7), zeros(7))
    assert qfid.estimate(zeros(7), QuantumCircuit(7)).interval[0] > 0.9


def test_a_circuit_beyond_exact_fidelity_is_not_sent_to_an_estimate_that_refuses():
    circuit = efficient_su2(30, reps=2)
    circuit.assign_parameters(range(circuit.num_parameters), inplace=True)
    with pytest.raises(qfid.RefusedError, match=r"name fewer qubits.*only for a state of low rank"):
        qfid.exact_fidelity(circuit, circuit, system=range(15))
    assert qfid.exact_fidelity(circuit, circuit, system=range(2)) == pytest.approx(1)


def test_too_large_a_density_matrix_asks_for_fewer_qubits():
    with pytest.raises(qfid.RefusedError, match="name fewer qubits"):
        qfid.Oracle(QuantumCircuit(12)).density_matrix()


def test_an_estimator_is_named_only_where_there_is_a_choice():
    plan = qfid.plan(RHO, SIGMA, method="measurement", epsilon=0.2)
    assert repr(plan) == "<Plan: measurement, epsilon=0.2>"
    assert "estimator" not in f"{plan} {plan.run(seed=1)}"
    assert "uhlmann, shots" in repr(qfid.plan(RHO, SIGMA, epsilon=0.2))


@pytest.mark.parametrize(("command", "takes_counts"), [("exact", False), ("estimate", True)])
def test_the_help_lists_counts_only_where_they_are_taken(command, takes_counts, capsys):
    with pytest.raises(SystemExit):
        main([command, "--help"])
    assert ("counts" in capsys.readouterr().out) == takes_counts


@pytest.mark.parametrize("kind", [Clifford, Operator])
def test_a_gate_is_never_offered_a_repair(kind):
    with pytest.raises(qfid.InputError, match=r"gate.* not a state") as error:
        qfid.estimate(ghz(2), kind(ghz(2)))
    assert "repair" not in str(error.value)


def test_a_stabiliser_state_stands_for_its_circuit():
    circuit = ghz(3)
    circuit.s(0)
    assert qfid.exact_fidelity(StabilizerState(circuit), circuit) == pytest.approx(1)


def test_bare_counts_are_asked_for_their_basis():
    with pytest.raises(qfid.InputError, match="names no basis"):
        qfid.Measured({"00": 500, "11": 480})


def test_a_result_is_not_taken_for_a_job(path):
    qfid.estimate([1, 0], [0.6, 0.8], seed=1).save(path)
    with pytest.raises(qfid.InputError, match="is a finished result"):
        qfid.collect(path)
