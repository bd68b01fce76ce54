"""Plausible mistakes with the public functions get an error that names the argument."""

import numpy as np
import pytest
from qiskit import QuantumCircuit
from qiskit.circuit.library import CXGate

import qfid
from qfid import gates, plots, polynomials

MATRIX = np.diag([0.7, 0.3])
ORACLE = qfid.Oracle.from_matrix(MATRIX)
BLOCKING = {"blocking_enable": True, "blocking_qubits": 3}

MISTAKES = [
    ("steps", lambda: gates.exponentiation_error(1, 0)),
    ("steps", lambda: gates.exponentiate(ORACLE, 1, 2.5)),
    ("time", lambda: gates.exponentiate(ORACLE, np.nan, 2)),
    ("Oracle or Copies", lambda: gates.exponentiate(MATRIX, 1, 2)),
    ("Oracle or Copies", lambda: gates.swap_test(MATRIX, ORACLE)),
    ("Oracle or Copies", lambda: gates.block_encode_copies(MATRIX, error=0.1, diamond_error=0.1)),
    ("block", lambda: gates.hadamard_test(ORACLE, MATRIX)),
    ("block", lambda: gates.qsvt(MATRIX, [0, 0.5])),
    ("block", lambda: gates.adjoint(MATRIX)),
    ("right", lambda: gates.product(gates.block_encode(ORACLE), MATRIX)),
    ("unitary", lambda: gates.logarithm(MATRIX, error=0.1)),
    ("system", lambda: gates.BlockEncoding.from_gate(CXGate(), system=3)),
    ("degree", lambda: polynomials.square_root(-1)),
    ("degree", lambda: polynomials.sign(2.5)),
    ("min_eigenvalue", lambda: polynomials.square_root(5, min_eigenvalue=2.5)),
    ("subject", lambda: plots.circuit(QuantumCircuit(1))),
    ("plan", lambda: plots.polynomials(MATRIX)),
    ("results", lambda: plots.convergence(MATRIX)),
    ("epsilons", lambda: plots.costs(MATRIX, MATRIX, epsilons=[])),
    ("seed", lambda: qfid.states.random_state(1, 2, seed=-1)),
    ("method", lambda: qfid.plan(MATRIX, MATRIX, method=[])),
    ("repair", lambda: qfid.plan(MATRIX, MATRIX, repair="no")),
    ("^rank is 1", lambda: qfid.plan(MATRIX, MATRIX, rank=1)),
    ("path", lambda: qfid.collect(None)),
    ("path", lambda: qfid.Result.load(None)),
    ("list", lambda: qfid.plan(MATRIX, MATRIX).result_from_counts(None)),
    ("probabilities", lambda: qfid.plan(MATRIX, MATRIX).result_from_counts([{0: 0.5, 1: 0.5}])),
    ("shots", lambda: qfid.estimate(MATRIX, MATRIX, shots=10**20)),
    ("blocking_qubits", lambda: qfid.estimate(MATRIX, MATRIX, aer_options=BLOCKING)),
]


@pytest.mark.parametrize(("cause", "mistake"), MISTAKES)
def test_the_cause_is_named(cause, mistake):
    with pytest.raises(qfid.InputError, match=cause):
        mistake()
