import numpy as np
import pytest

from qfid import InputError, Oracle
from qfid.methods.options import Options
from qfid.methods.spectral.gaps import promise
from qfid.methods.spectral.sampling import EigenvalueSampler
from qfid.theory import coupon_draws

STATE = Oracle(Oracle.from_matrix(np.diag([0.6, 0.4, 0, 0])).circuit, system=[0, 1])


@pytest.fixture(scope="module")
def sampler():
    promised = promise(STATE, Options(gap=0.2))
    return EigenvalueSampler.cheapest(STATE, promised, precision=1, negligible=1e-3, risk=0.05)


def collect(sampler, *stages):
    """Answer each stage with these shares of readings. Returns the collection and the draws."""
    bits, rounds, draws = sampler.estimation.bits, sampler.collect(), []
    outcomes = [f"{index:0{bits}b}" for index in range(2**bits)]
    readings = np.array([sampler.estimation.eigenvalue(each) for each in outcomes])
    (experiment,) = next(rounds).experiments
    for stage in stages:
        draws.append(experiment.shots)
        counts = {
            outcomes[np.abs(readings - value).argmin()]: round(share * experiment.shots)
            for value, share in stage.items()
        }
        try:
            (experiment,) = rounds.send([counts]).experiments
        except StopIteration as finished:
            return finished.value, draws
    raise AssertionError("it asked for another stage")


def test_stops_once_the_collection_is_complete_and_outvotes_failures(sampler):
    found, draws = collect(sampler, {0.6: 0.6, 0.4: 0.399, 0.9: 0.001})
    assert (len(found.intervals), found.missed_weight, len(draws)) == (2, 0, 1)


def test_goes_on_while_an_eigenvalue_may_be_left(sampler):
    found, draws = collect(sampler, {1.0: 1}, {1.0: 1})
    assert sum(draws) >= coupon_draws(1e-3, 0.05)
    assert 0 < found.missed_weight <= 1e-3


def test_eigenvalues_one_gap_apart_are_told_apart(sampler):
    """The printed rule, with γ = Δ/2, would discard the second as a repeat of the first."""
    step = 0.7 * sampler.estimation.precision
    found, _ = collect(sampler, {0.6 + step: 0.3, 0.6 - step: 0.3, 0.4 + step: 0.4})
    assert [low <= 0.6 <= high for low, high in found.intervals] == [True, False]
    gap, printed_precision = 0.2, 0.1
    assert (0.6 - step) - (0.4 + step) < gap / 2 + printed_precision


def test_readings_that_run_together_break_the_promise(sampler):
    step = 1.5 * sampler.estimation.precision
    with pytest.raises(InputError, match="run together"):
        collect(sampler, {0.5 - step: 0.4, 0.5: 0.2, 0.5 + step: 0.4})
