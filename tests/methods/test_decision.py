"""`at_least`: the verdict, its cost, and each term of its proof."""

import json
from dataclasses import replace

import numpy as np
import pytest
from qiskit_ibm_runtime.fake_provider import FakeManilaV2

import qfid
from benchmarks.decisions import half_of_a_cat
from qfid.backends.simulator import Simulator
from qfid.cli import main
from qfid.methods import uhlmann
from qfid.methods.design import run_rounds
from qfid.statistics.binomial import Tally
from tests.reference import fidelity
from tests.service import NAME, PLAIN
from tests.support import bare, design_of, exact_counts

RHO, SIGMA = np.array([[0.8, 0.2j], [-0.2j, 0.2]]), np.array([[0.15, 0.2], [0.2, 0.85]])
TRUTH = fidelity(RHO, SIGMA)
PURE = ([1, 0], [0.6, 0.8j])


def holds(result, value):
    return result.interval[0] <= value <= result.interval[1]


@pytest.mark.parametrize("estimator", ["shots", "amplitude", "phase"])
@pytest.mark.parametrize(("states", "truth"), [((RHO, SIGMA), TRUTH), (PURE, 0.6)])
@pytest.mark.parametrize(("offset", "verdict"), [(-0.15, True), (0.1, False), (0, None)])
def test_the_three_verdicts(states, truth, estimator, offset, verdict):
    result = qfid.estimate(*states, at_least=truth + offset, estimator=estimator, seed=1)
    assert result.verdict is verdict
    assert holds(result, truth)
    assert verdict is not None or np.ptp(result.interval) <= 2 * result.epsilon
    assert qfid.Result.from_dict(json.loads(json.dumps(result.to_dict()))) == result


def test_the_swap_test_decides_from_copies():
    for bar, verdict in ((0.4, True), (0.8, False)):
        assert qfid.estimate(*PURE, at_least=bar, access="copies", seed=1).verdict is verdict


def test_a_clear_yes_costs_the_same_whatever_epsilon_and_never_designs_the_last_stage():
    states = np.diag([0.8, 0.2]), [[0.62, 0.09j], [-0.09j, 0.38]]
    assert fidelity(*map(np.array, states)) == pytest.approx(0.97, abs=0.01)
    for epsilon in (0.005, 0.0004):
        result = qfid.estimate(*states, at_least=0.9, epsilon=epsilon, seed=1)
        assert result.verdict is True
        assert result.resources.oracle_calls <= 50_000


def test_a_yes_needs_no_rank():
    states = half_of_a_cat(20, 1.2), half_of_a_cat(20, 1.6)
    result = qfid.estimate(*states, at_least=0.8, method="uhlmann", seed=1)
    assert result.verdict is True
    assert holds(result, np.cos(0.2))
    assert "1048576" in result.assumptions[0]
    assert qfid.plan(*[half_of_a_cat(101, 1)] * 2, at_least=0.8).adaptive


def test_a_no_needs_the_rank(monkeypatch):
    """The states are equal, but their singular values are too small for these degrees."""
    monkeypatch.setattr(uhlmann, "_DEGREE_WITHOUT_RANK", 3)
    state = bare(np.eye(8) / 8)
    for options in ({"max_degree": 4}, {"epsilon": 1e-4}):
        result = qfid.estimate(state, state, method="uhlmann", at_least=0.99, seed=1, **options)
        assert result.interval[0] < 0.9
        assert result.verdict is None
        assert "at degree 3" in result.notices[-1]
        assert "rank=R" in result.notices[-1]


def test_the_risks_of_all_stages_sum_to_the_one_allowed(monkeypatch):
    design, risks, real = design_of(qfid.plan(*PURE, at_least=0.6)), [], Tally.interval
    monkeypatch.setattr(Tally, "interval", lambda *args: risks.append(args[1]) or real(*args))
    run_rounds(design.rounds(), exact_counts(None))
    assert len(risks) > 4
    assert sum(risks) == pytest.approx(0.05)


@pytest.mark.parametrize("bar", [0.02, 0.5, 0.9, 0.999])
@pytest.mark.parametrize("states", [(RHO, SIGMA), PURE])
def test_every_count_of_the_last_stage_decides_or_is_narrow(states, bar):
    design = design_of(qfid.plan(*states, at_least=bar, epsilon=0.1))
    last = design.stage_test(design.stages[-1])
    shots = last.measuring.resources.shots
    for hits in range(shots + 1):
        low, high = last.read(last.measuring.read_first({"0": hits, "1": shots - hits})).interval
        assert high + design.margin < bar or high - low <= 0.2


@pytest.mark.parametrize(("round_off", "value"), [(0.02, 0.515), (0, 0.502)])
def test_it_goes_on_until_the_interval_clears_the_bar_by_its_later_widening(round_off, value):
    plan = qfid.plan(*PURE, at_least=0.5)
    blurred = qfid.Oracle(replace(plan.rho._definition, round_off=round_off))
    plan, barely = qfid.plan(blurred, plan.sigma, at_least=0.5), value**2
    assert plan.circuits([{"0": round(1e9 * barely), "1": round(1e9 * (1 - barely))}])
    assert plan.result_from_counts([{"0": 3 * 10**8, "1": 7 * 10**8}]).verdict is True


def test_a_round_that_is_refused_ends_the_run_with_what_is_known(monkeypatch):
    real = Simulator.run

    def run(self, experiments):
        if experiments[0].shots > most:
            raise qfid.RefusedError("it is too slow")
        return real(self, experiments)

    monkeypatch.setattr(Simulator, "run", run)
    most = 200
    result = qfid.estimate(*PURE, at_least=0.6, seed=1)
    assert result.verdict is None
    assert holds(result, 0.6)
    assert "too slow" in result.notices[-1]
    most = 0
    with pytest.raises(qfid.RefusedError, match="too slow"):
        qfid.estimate(*PURE, at_least=0.6, seed=1)


def test_a_noisy_device_gives_a_verdict_that_is_no_guarantee():
    result = qfid.estimate(*PURE, at_least=0.3, backend=FakeManilaV2(), seed=1)
    assert result.verdict is True
    assert "yes (NOT GUARANTEED)" in str(result)


def test_a_job_file_is_collected_stage_by_stage(service, tmp_path, capsys):
    path = tmp_path / "job.json"
    qfid.plan(RHO, SIGMA, at_least=TRUTH + 0.1).submit(path, NAME, **PLAIN)
    while (status := main(["collect", str(path)])) == 3:
        service.finish()
    assert status == 4
    assert len(service.jobs) > 1
    assert holds(qfid.collect(path), TRUTH)


def test_a_job_file_keeps_its_rounds_when_a_later_one_is_too_long(service, tmp_path):
    path, plan = tmp_path / "job.json", qfid.plan(RHO, SIGMA, at_least=TRUTH, max_degree=15)
    plan.submit(path, NAME, max_two_qubit_gates=plan.resources.two_qubit_gates, **PLAIN)
    result = qfid.collect(path, wait=True)
    assert result.verdict is None
    assert "max_two_qubit_gates" in result.notices[-1]
    assert len(result.counts) == len(service.jobs) > 0


@pytest.mark.parametrize(("bar", "status"), [("0.4", 0), ("0.8", 4), ("0.6", 5)])
def test_the_exit_status(bar, status, tmp_path, capsys):
    files = [str(tmp_path / name) for name in ("rho.npy", "sigma.npy")]
    for name, state in zip(files, PURE, strict=True):
        np.save(name, state)
    assert main(["estimate", *files, "--at-least", bar, "--seed", "1", "--json"]) == status
    assert json.loads(capsys.readouterr().out)["verdict"] is {0: True, 4: False, 5: None}[status]


def test_no_question_no_verdict_and_the_ends_of_the_interval():
    result = replace(qfid.estimate(*PURE, seed=1), interval=(0.5, 0.7))
    assert result.verdict is None
    verdicts = [replace(result, at_least=bar).verdict for bar in (0.5, 0.7, 0.71)]
    assert verdicts == [True, None, False]


@pytest.mark.parametrize(
    ("options", "error", "message"),
    [
        ({"method": "block-encoding"}, qfid.InputError, "cannot stop early"),
        ({"method": "spectral"}, qfid.InputError, "cannot stop early"),
        ({"threshold": 0.1}, qfid.InputError, "give one"),
        ({"at_least": 90}, qfid.InputError, "at_least"),
        ({"method": "uhlmann", "confidence": 1 - 1e-9}, qfid.RefusedError, "stages"),
    ],
)
def test_refusals(options, error, message):
    with pytest.raises(error, match=message):
        qfid.plan(RHO, SIGMA, **{"at_least": 0.9} | options)
