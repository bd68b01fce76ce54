"""A later release may be tuned otherwise. It must still finish a job, within the job's risk."""

import json
import shutil
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np
import pytest
from qiskit.primitives import StatevectorSampler
from qiskit_aer import AerSimulator

import qfid
from qfid.backends.simulator import Simulator
from qfid.methods import decision
from qfid.methods.design import Replay
from qfid.methods.spectral import filtered, forms
from qfid.polynomials import approximations
from qfid.statistics import estimators
from tests.reference import fidelity
from tests.service import PLAIN
from tests.support import bare, design_of, exact_counts, pair

STORED = Path(__file__).parent / "stored"
RISK = 0.05 * (1 + 1e-9)
RHO, SIGMA = pair(1)
TRUTH = fidelity(RHO, SIGMA)
PURE = (np.diag([1.0, 0.0]), SIGMA)
TRIANGLE = np.array([[4, 1, 2j, 0], [1, 3, 1, 0], [-2j, 1, 3, 0], [0, 0, 0, 0]]) / 10
NEARLY_PURE = np.array([[0.36, 0.479], [0.479, 0.64]])  # one spectral pass is not enough
WIDE_GAP = np.diag([0.85, 0.15])  # its filters are shallow enough for Aer
SPECTRAL = {"method": "spectral", "phase_solver": "nlft"}


def retune(monkeypatch):
    """Change every kind of tuned constant."""
    estimator = replace(estimators.TUNING, batch_width=0.4, risk_share=0.7, least_span=40)
    stages = replace(
        decision.TUNING, first_degree=5, growth=1.7, last_share=0.8, estimator=estimator
    )
    spectral = replace(
        forms.TUNING,
        sampling_share=0.05,
        gap_over_precision=7,
        failure_share=0.003,
        min_draws=3000,
        leak=3e-4,
        herald_miss=0.4,
        faint_product=0.5,
        size_exponent=2,
        width_aim=1.2,
    )
    monkeypatch.setattr(estimators, "TUNING", estimator)
    monkeypatch.setattr(decision, "TUNING", stages)
    monkeypatch.setattr(forms, "TUNING", spectral)


def redesign(monkeypatch):
    """Give every polynomial other coefficients."""
    sign = approximations.sign
    eigenvalue_filter = filtered.eigenvalue_filter

    @cache
    def other_sign(degree):
        usual = sign(degree)
        return replace(usual, coefficients=0.999 * usual.coefficients, error=usual.error + 0.001)

    def other_filter(interval, *, gap, error):
        return eigenvalue_filter(interval, gap=gap, error=error / 2)

    monkeypatch.setattr(approximations, "sign", other_sign)
    monkeypatch.setattr(filtered, "eigenvalue_filter", other_filter)


def finished(design, counts_of, records=(), paid=()):
    replay = Replay(design.rounds(records))
    answers = list(paid)
    for counts in paid:
        replay.answer(counts)
    while replay.pending:
        answers.append(counts_of(replay.pending))
        replay.answer(answers[-1])
    return replay, answers


def described(design, rounds):
    return [[(design.fingerprint(x), x.shots) for x in each.experiments] for each in rounds]


@pytest.mark.parametrize(
    ("states", "options", "stops"),
    [
        (PURE, {"estimator": "amplitude", "epsilon": 0.01}, [1, 3]),
        ((RHO, SIGMA), {"at_least": TRUTH - 0.03, "method": "uhlmann"}, [1, 3]),
        (PURE, {"at_least": fidelity(*PURE) - 0.03, "estimator": "amplitude"}, [2, 5]),
        (PURE, {"at_least": fidelity(*PURE), "estimator": "phase", "epsilon": 0.1}, [2]),
        ((RHO, SIGMA), SPECTRAL | {"eigenstates": list(np.linalg.eigh(RHO)[1].T)}, [1]),
        ((bare(np.diag([0.999, 0.001])), SIGMA), SPECTRAL | {"gap": 0.9}, [1, 2, 3]),
        ((np.diag([0.62, 0.33, 0.05, 0]), TRIANGLE), SPECTRAL, [3, 4]),
    ],
    ids=["amplitude", "verdict", "amplified verdict", "phase", "supplied", "draws", "cycles"],
)
def test_stored_rounds_are_followed_and_later_ones_keep_to_the_risk(
    states, options, stops, monkeypatch
):
    plan = qfid.plan(*states, **options)
    truth = qfid.exact_fidelity(plan.rho, plan.sigma)
    counts_of = Simulator(seed=1).run
    before, answers = finished(design_of(plan), counts_of)
    assert len(before.rounds) >= max(stops)
    retune(monkeypatch)
    redesign(monkeypatch)
    design = design_of(qfid.plan(*states, **options))
    afresh, _ = finished(design, counts_of)
    assert described(design, afresh.rounds) != described(design, before.rounds)

    for stop in stops:
        records = json.loads(json.dumps([each.record for each in before.rounds[:stop]]))
        after, _ = finished(design, counts_of, records, paid=answers[:stop])
        assert described(design, after.rounds[:stop]) == described(design, before.rounds[:stop])
        risks = [each.record["risk"] for each in after.rounds]
        assert risks[:stop] == [record["risk"] for record in records]
        assert sum(risks) <= RISK
        assert 0 < sum(risk for _, risk in after.outcome.ledger.entries()) <= RISK
        for low, high in [*(each.proven for each in after.rounds), after.outcome.interval]:
            assert low <= truth <= high


@pytest.mark.parametrize(
    ("states", "options"),
    [
        (PURE, {"estimator": "amplitude", "epsilon": 0.01}),
        (PURE, {"at_least": fidelity(*PURE)}),
        ((np.diag([0.7, 0.3]), NEARLY_PURE), SPECTRAL | {"epsilon": 0.02}),
    ],
)
def test_a_round_shows_what_the_earlier_ones_have_proved(states, options):
    replay, _ = finished(design_of(qfid.plan(*states, **options)), exact_counts(None))
    assert np.ptp(replay.rounds[0].proven) == pytest.approx(1)
    assert np.ptp(replay.rounds[-1].proven) < 0.3


def test_the_first_counts_of_a_verdict_are_read_as_their_record_says(monkeypatch):
    options = {"at_least": 0.5, "method": "uhlmann"}
    design = design_of(qfid.plan(RHO, SIGMA, **options))
    record = next(design.rounds()).record
    counts = {"0": 30, "1": 70}
    expected = design.read_first(counts).interval
    retune(monkeypatch)
    retuned = design_of(qfid.plan(RHO, SIGMA, **options))
    assert retuned.read_first(counts).interval != expected
    assert retuned.read_first(counts, record).interval == expected


@pytest.mark.parametrize(
    "options",
    [
        {"at_least": fidelity(WIDE_GAP, SIGMA) - 0.25, "method": "uhlmann"},
        SPECTRAL | {"epsilon": 0.3},
    ],
)
def test_retuning_between_submit_and_collect_strands_no_counts(options, tmp_path, monkeypatch):
    path = tmp_path / "job.json"
    backend = AerSimulator()
    qfid.plan(WIDE_GAP, SIGMA, **options).submit(path, backend, seed=1, **PLAIN)
    paid = json.loads(path.read_text())["rounds"]
    assert paid
    retune(monkeypatch)
    redesign(monkeypatch)
    result = qfid.collect(path, backend=backend, wait=True)
    rounds = json.loads(path.read_text())["rounds"]
    assert rounds[: len(paid)] == paid
    assert sum(each["risk"] for each in rounds) <= RISK
    assert result.interval[0] <= fidelity(WIDE_GAP, SIGMA) <= result.interval[1]


@pytest.mark.parametrize(
    ("name", "backend", "risks"),
    [
        ("spectral-job-v1", AerSimulator, [0.005, 0.004]),
        ("supplied-spectral-job-v1", StatevectorSampler, [0.025]),
        ("at-least-job-v2", AerSimulator, [0.025 / 5]),
        ("amplitude-job-v1", lambda: None, None),
    ],
)
def test_an_old_job_keeps_the_risks_of_its_release(
    name, backend, risks, tmp_path, service, monkeypatch
):
    def collected_risks():
        path = Path(shutil.copy(STORED / f"{name}.json", tmp_path))
        qfid.collect(path, backend=backend(), wait=True)
        return [each["risk"] for each in json.loads(path.read_text())["rounds"]]

    risks = risks or collected_risks()[:3]
    retune(monkeypatch)
    retuned = collected_risks()
    assert retuned[: len(risks)] == pytest.approx(risks)
    assert sum(retuned) <= RISK
