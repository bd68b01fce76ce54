import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import stats

from qfid.statistics.binomial import Tally
from qfid.statistics.estimators import amplitude_estimation, forecast, forecast_run, plain_shots
from qfid.statistics.scales import AmplitudeScale, HadamardScale, SwapScale

SCALES = [AmplitudeScale(), AmplitudeScale(0.2), HadamardScale(0.2), SwapScale()]


def drive(schedule, hits_in):
    step = next(schedule)
    try:
        while True:
            step = schedule.send(Tally(hits_in(step), step.shots))
    except StopIteration as finished:
        return finished.value


@pytest.mark.parametrize("estimator", [plain_shots, amplitude_estimation])
@pytest.mark.parametrize("scale", SCALES, ids=repr)
def test_intervals_are_narrow_and_cover(estimator, scale):
    rng, misses = np.random.default_rng(1), 0
    for value in [0, 1, 0.5, math.sqrt(0.5), *rng.uniform(size=146)]:
        angle = scale.angle(value)
        found = drive(
            estimator(scale, 0.05, 0.1),
            lambda step, angle=angle: rng.binomial(step.shots, math.sin(step.power * angle) ** 2),
        )
        low, high = map(scale.value, found.interval)
        assert high - low <= 0.1 + 1e-9
        misses += not low - 1e-7 <= value <= high + 1e-7
    assert stats.binomtest(misses, 150, 0.1, alternative="greater").pvalue > 1e-3


@given(st.randoms(use_true_random=False))
def test_amplitude_estimation_ends_whatever_the_counts(random):
    schedule = amplitude_estimation(AmplitudeScale(), 0.01, 0.05)
    found = drive(schedule, lambda step: random.randint(0, step.shots))
    assert 0 <= found.interval[0] <= found.angle <= found.interval[1] <= math.pi / 2 + 1e-12


def test_amplitude_estimation_costs_one_over_the_error_as_forecast():
    def calls(rounds):
        return sum(each.power * each.shots for each in rounds)

    for error in (1e-2, 1e-3, 1e-4):
        used = calls(forecast_run(amplitude_estimation(AmplitudeScale(), error, 0.05), 0.3))
        assert 8 < used * error < 16
        expected = calls(forecast(AmplitudeScale(), error, 0.05, amplified=True))
        assert used == pytest.approx(expected, rel=0.3)
