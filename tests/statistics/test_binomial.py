import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

import qfid
from qfid.statistics.binomial import Tally, angle_of, shots_for


@given(st.integers(1, 60), st.floats(0, 1), st.sampled_from([0.001, 0.05, 0.3]))
def test_coverage_summed_over_every_outcome(shots, truth, risk):
    truth = round(truth, 12)
    intervals = np.array([Tally(hits, shots).interval(risk) for hits in range(shots + 1)])
    covering = np.flatnonzero((intervals[:, 0] <= truth) & (truth <= intervals[:, 1]))
    assert stats.binom.pmf(covering, shots, truth).sum() >= 1 - risk


@pytest.mark.parametrize("risk", [1e-6, 0.05, 0.5])
@pytest.mark.parametrize("width", [0.8, 0.3, 0.1])
def test_the_planned_shots_are_enough_for_every_outcome_and_barely(width, risk):
    def widest(shots):
        ends = [Tally(hits, shots).interval(risk) for hits in range(shots + 1)]
        return max(angle_of(high) - angle_of(low) for low, high in ends)

    shots = shots_for(width, risk)
    assert widest(shots) <= width < widest(int(0.98 * shots) - 1)


@pytest.mark.parametrize("width", [1e-4, 1e-5, 1e-6, 1e-9])
def test_very_many_shots_are_still_enough(width):
    shots = shots_for(width, 0.05, balanced=True)
    low, high = Tally(shots // 2, shots).interval(0.05)
    assert 0.99 * width < angle_of(high) - angle_of(low) <= width


@pytest.mark.parametrize("shots", [10**11, 10**12, 10**15, 10**18])
@pytest.mark.parametrize("frequency", [0.001, 0.4, 0.9])
def test_intervals_stay_wide_enough_where_scipys_quantiles_fail(shots, frequency):
    low, high = Tally(frequency * shots, shots).interval(0.05)
    deviation = np.sqrt(frequency * (1 - frequency) / shots)
    assert 1.959 < (frequency - low) / deviation < 3.85
    assert 1.959 < (high - frequency) / deviation < 3.85


@given(st.floats(0, 1), st.floats(0.001, 0.999))
def test_the_divergence_bound_behind_the_closed_form(seen, truth):
    divergence = stats.entropy([seen, 1 - seen], [truth, 1 - truth])
    assert divergence >= (angle_of(seen) - angle_of(truth)) ** 2 - 1e-12


def test_only_all_zero_outcomes_are_hits():
    assert Tally.of_zeros({"000": 3, "010": 4, "100": 1}) == Tally(3, 8)


@pytest.mark.parametrize("shots", [10**4, 2 * 10**8, 9_604_000_000, 10**11])
@pytest.mark.parametrize("rare", [1, 999, 1000, 1001])
def test_each_end_leaves_half_the_risk_by_the_binomial_sum(shots, rare):
    """SciPy's quantile is wrong where a shape of the beta distribution is exactly 1000."""

    def at_most(hits, p):
        k = np.arange(1, hits + 1)
        steps = np.log((shots - k + 1) / k * p / (1 - p))
        return np.exp(shots * np.log1p(-p) + np.concatenate([[0], steps.cumsum()])).sum()

    low, high = Tally(rare, shots).interval(0.05)
    assert [1 - at_most(rare - 1, low), at_most(rare, high)] == pytest.approx([0.025] * 2, rel=1e-4)
    mirrored = Tally(shots - rare, shots).interval(0.05)
    assert mirrored == pytest.approx((1 - high, 1 - low), abs=1e-15 + 1e-5 * low)


def test_the_interval_at_exactly_a_thousand_hits():
    truth = 0.000287164231827177
    result = qfid.plan([1, 0], [truth, (1 - truth**2) ** 0.5], epsilon=1e-5).run(seed=87)
    assert result.counts[0]["0"] == 1000
    assert result.interval == pytest.approx((0.000278, 0.000296), abs=1e-6)
