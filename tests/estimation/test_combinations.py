"""Any options, kinds of state and backend give a plan and its preview, or one of qfid's errors."""

from contextlib import suppress
from functools import cache

import numpy as np
from hypothesis import given, settings
from hypothesis import strategies as st
from qiskit import QuantumCircuit
from qiskit.primitives import StatevectorSampler
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from qfid.cli import main
from qfid.methods import METHODS
from qfid.states import dephased_ghz
from tests.reference import random_density
from tests.support import bare


@cache
def states():
    resetting = QuantumCircuit(2)
    resetting.h(0)
    resetting.cx(0, 1)
    resetting.reset(1)
    one = [[1, 0], np.eye(2) / 2, random_density(1, 2, 0), bare(random_density(1, 2, 1))]
    return [*one, QuantumCircuit(1), qfid.Copies(resetting, [0]), dephased_ghz(1, 0.5)]


OPTIONS = st.fixed_dictionaries(
    {"epsilon": st.sampled_from([0.3, 0.2, 0.999, 1e-9, 1e-8])},
    optional={
        "method": st.sampled_from(list(METHODS)),
        "confidence": st.sampled_from([1e-6, 0.5, 1 - 1e-9]),
        "estimator": st.sampled_from(["shots", "amplitude", "phase"]),
        "access": st.sampled_from(["copies", ("oracle", "copies")]),
        "rank": st.sampled_from([1, 2, 10**9]),
        "min_eigenvalue": st.sampled_from([0, 1e-300, 0.1, 1]),
        "gap": st.sampled_from([1e-15, 0.2, 1]),
        "threshold": st.sampled_from([1e-12, 0.3, 0.999]),
        "max_degree": st.sampled_from([1, 2, 15]),
        "at_least": st.sampled_from([1e-9, 0.9, 1 - 1e-9]),
    },
)
BACKENDS = st.sampled_from([cache(FakeManilaV2), StatevectorSampler])


@settings(max_examples=60)
@given(st.integers(0, 6), st.integers(0, 6), OPTIONS, BACKENDS)
def test_a_plan_or_an_error(first, second, options, backend):
    with suppress(qfid.QfidError):
        plan = qfid.plan(states()[first], states()[second], **options)
        assert plan.preview(backend(), max_two_qubit_gates=300).shots > 0


def test_the_smallest_risk_survives_being_split_over_rounds():
    options = {"epsilon": 1e-8, "confidence": 1 - 1e-9, "estimator": "amplitude"}
    low, high = qfid.estimate([1, 0], [0.6, 0.8], seed=1, **options).interval
    assert low <= 0.6 <= high <= low + 2.001e-8


def test_a_hopeless_run_from_copies_is_refused(capsys):
    states = ["circuits/rho.qasm", "circuits/sigma.qasm", "--system", "0,1", "--access", "copies"]
    flags = ["--epsilon", "0.1", "--backend", "fake_manila", "--method", "block-encoding"]
    assert main(["estimate", *states, *flags]) == 2
    assert "refused" in capsys.readouterr().err
