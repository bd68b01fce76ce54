"""The union bounds: the chances of all that can go wrong sum to at most 1 − confidence."""

from dataclasses import replace

import numpy as np
import pytest
from qiskit import QuantumCircuit
from scipy import stats

import qfid
from qfid.gates.phase_estimation import PhaseEstimation
from qfid.methods.design import run_rounds
from qfid.methods.spectral import filtered, supplied
from qfid.methods.spectral.refinement import Entries
from qfid.statistics.binomial import Tally
from tests.support import bare, design_of, exact_counts

RHO, SIGMA = bare(np.diag([0.8, 0.2])), np.full((2, 2), 0.5)
EVENTS = 6  # in each of two stages: too many failures, a miss, and a false alarm


def design(rho=RHO, **options):
    return design_of(qfid.plan(rho, SIGMA, method="spectral", phase_solver="nlft", **options))


def record_risks(monkeypatch, owner, *names):
    """The risks that these functions are given from now on, each as its second argument."""
    risks = []

    def recording(function):
        def recorded(tally, risk, **options):
            risks.append(risk)
            return function(tally, risk, **options)

        return recorded

    for name in names:
        monkeypatch.setattr(owner, name, recording(getattr(owner, name)))
    return risks


@pytest.fixture(scope="module")
def sampler():
    return replace(design(gap=0.1).sampler, risk=0.9)


@pytest.mark.parametrize(
    ("form", "options"),
    [
        (filtered, {"gap": 0.6, "min_eigenvalue": 0.2}),
        (filtered, {"gap": 1, "rho": qfid.Oracle(QuantumCircuit(2), system=[0])}),
        (supplied, {"eigenstates": [[1, 0], [0, 1]]}),
    ],
    ids=["filtered", "one eigenvalue", "supplied"],
)
def test_the_collection_and_every_circuit_of_every_pass_share_the_risk(form, options, monkeypatch):
    planned = design(confidence=0.9, **options)
    risks = record_risks(monkeypatch, form, "sign_mean", "amplitude_interval")
    monkeypatch.setattr(Entries, "interval", lambda *_: (0, 1))  # so that no pass is the last
    with pytest.raises(qfid.RefusedError, match="finely enough"):
        run_rounds(planned.rounds(), exact_counts(shots=None))
    collection = planned.sampler.risk if form is filtered else 0
    assert 0.05 < collection + sum(risks) <= 0.1


@pytest.mark.parametrize(("draws", "risk"), [(10**3, 1e-6), (10**6, 0.9), (10**9, 0.9)])
def test_failed_draws_seldom_pass_for_an_eigenvalue(sampler, draws, risk):
    sampler = replace(sampler, risk=risk)
    discarded = sampler.most_failures(draws)
    assert stats.binom.sf(discarded, draws, sampler.estimation.failure) <= sampler.risk / EVENTS


@pytest.mark.parametrize("draws", [10**2, 10**4, 10**8])
def test_no_eigenvalue_that_counts_as_found_is_often_missed(sampler, draws):
    """The worst case: as many eigenvalues as fit, each spread evenly over its readings."""
    sampler = replace(sampler, promise=replace(sampler.promise, rank=10**9))
    least = min(each for each in np.geomspace(1e-5, 1, 1000) if sampler.finds(each, draws))
    hidden = sampler.estimation.readings * sampler.most_failures(draws)
    miss = stats.binom.cdf(hidden, draws, least - sampler.estimation.failure)
    assert miss / least <= sampler.risk / EVENTS


def test_the_check_of_each_possible_reading_shares_the_risk_of_a_false_alarm(sampler, monkeypatch):
    risks, bits = record_risks(monkeypatch, Tally, "interval"), sampler.estimation.bits
    run_rounds(sampler.collect(), lambda _: [{"0" * bits: 10**4}])
    assert 0 < max(risks) * 2**bits <= sampler.risk / EVENTS


def test_side_lobes_exponentiation_and_rounding_share_the_chance_that_a_draw_fails():
    estimation = PhaseEstimation("exponentiation", bits=4, failure=1e-3)
    uses = 2**estimation.bits - 1
    steps = (estimation.uses - 1) / uses
    peak = np.cosh(uses * np.arccosh(1 / np.cos(estimation.precision * 1.5 * np.pi / 2)))
    assert 2**estimation.bits / peak**2 <= 1e-3 / 2 * (1 + 1e-9)
    assert uses * 2 * (1.5 * np.pi) ** 2 / steps <= 1e-3 / 4
    with pytest.raises(qfid.RefusedError, match="rounding"):  # 10⁴/τ steps of 2·10⁻¹⁵: about τ/2
        replace(estimation, failure=1.2e-5).experiment(RHO)
