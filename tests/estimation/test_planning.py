import numpy as np
import pytest

import qfid
from qfid.states import dephased_ghz
from tests.support import bare, pair, request_of

RHO, SIGMA = pair()


@pytest.mark.parametrize(
    ("rho", "sigma", "truth"),
    [
        (np.diag([0.9, 0.1]), np.eye(2) / 2, 0.894427),
        (np.diag([0.7, 0.3]), np.diag([0.7, 0.3]), 1),
        (np.diag([1, 0]), np.diag([0, 1]), 0),
        (np.array([1, 2, 2j, 4]) / 5, np.array([1, 2, 2j, 4]) / 5, 1),
        (np.diag([0.5, 0.3, 0.2]), (np.eye(3) + 1) / 6, 0.927826),
    ],
)
def test_known_values_and_both_ends_of_the_range(rho, sigma, truth):
    result = qfid.estimate(rho, sigma, epsilon=0.02, seed=1)
    low, high = result.interval
    assert 0 <= low <= truth <= high <= 1
    assert low <= result.fidelity <= high
    assert abs(result.fidelity - truth) <= 0.02


@pytest.mark.parametrize("options", [{}, {"estimator": "amplitude"}, {"access": "copies"}])
def test_auto_takes_the_cheapest(options):
    costs = qfid.compare(RHO, SIGMA, epsilon=0.2, **options)
    totals = {k: c.oracle_calls + c.copies for k, c in costs.items() if not isinstance(c, str)}
    assert qfid.plan(RHO, SIGMA, epsilon=0.2, **options).method == min(totals, key=totals.get)
    assert "pure" in costs["overlap"]


def test_compare_answers_for_sizes_that_nobody_can_simulate():
    costs = qfid.compare(dephased_ghz(300, 0.5), dephased_ghz(300, 0.1), epsilon=0.01)
    assert (costs["uhlmann"].qubits, costs["uhlmann"].extrapolated) == (603, False)
    assert (costs["block-encoding"].qubits, costs["block-encoding"].extrapolated) == (607, True)


@pytest.mark.parametrize("method", ["uhlmann", "block-encoding"])
@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
def test_extrapolated_figures_are_near_the_counted_ones(method, estimator):
    made = qfid.plan(bare(RHO), bare(SIGMA), method=method, estimator=estimator, epsilon=0.1)
    counted = made.resources
    forecast = request_of(made).forecast.resources
    for key in ("qubits", "oracle_calls", "two_qubit_gates"):
        assert getattr(forecast, key) == pytest.approx(getattr(counted, key), rel=0.45)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"epsilon": 0}, r"epsilon must be a number in \(0, 1\)"),
        ({"epsilon": float("nan")}, "epsilon"),
        ({"epsilon": "0.1"}, "epsilon"),
        ({"confidence": 95}, "confidence"),
        ({"method": "magic"}, "method must be one of"),
        ({"estimator": "ae"}, "estimator must be one of"),
        ({"rank": 1.5}, "rank must be a whole number"),
        ({"max_degree": 0}, "max_degree"),
        ({"min_eigenvalue": (0.1, 0.1, 0.1)}, "one number or a pair"),
        ({"tail_weight": 0.1}, "needs rank or threshold"),
        ({"softness": 1}, "softness"),
        ({"epsilom": 0.1}, "did you mean epsilon"),
        ({"seed": -1}, "seed"),
        ({"time_limit": -1}, "time_limit"),
    ],
)
def test_bad_options_are_named(options, cause):
    with pytest.raises(qfid.InputError, match=cause):
        qfid.estimate(RHO, SIGMA, **options)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"max_degree": 3, "epsilon": 0.1}, "max_degree=3 the bias could reach 0.14"),
        ({"epsilon": 1e-5}, "(?s)past the limit of 6,001.*oracle calls.*larger epsilon"),
        ({"method": "block-encoding", "epsilon": 0.02, "time_limit": 0.01}, "time limit"),
    ],
)
def test_what_is_out_of_reach_is_refused(options, cause):
    with pytest.raises(qfid.RefusedError, match=cause):
        qfid.estimate(bare(RHO), bare(SIGMA), **{"method": "uhlmann"} | options)


def test_a_state_too_wide_to_hold_is_refused_with_its_cost():
    states = dephased_ghz(30, 0.5), dephased_ghz(30, 0.1)
    with pytest.raises(qfid.RefusedError, match=r"(?s)2\^67 entries.*qubits +67.*epsilon=0.4"):
        qfid.estimate(*states, method="block-encoding", epsilon=0.2)


def test_a_matrix_too_large_to_run_is_refused_before_it_is_synthesised():
    mixed = qfid.Oracle.from_matrix(np.eye(512) / 512)
    assert qfid.exact_fidelity(mixed, mixed) == pytest.approx(1)
    with pytest.raises(qfid.RefusedError, match="amplitudes to synthesise"):
        qfid.estimate(mixed, mixed)


@pytest.mark.parametrize("estimator", ["shots", "amplitude"])
def test_the_coarsest_requests_have_a_cost(estimator):
    options = {"threshold": 0.5, "epsilon": 0.9, "confidence": 1 - 1e-9, "estimator": estimator}
    assert qfid.compare(RHO, SIGMA, **options)["block-encoding"].shots > 0
