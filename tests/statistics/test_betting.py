import numpy as np
import pytest

from qfid.statistics.betting import bounded_mean, values_needed


def test_many_distinct_values_give_the_interval_of_their_counts():
    rng = np.random.default_rng(0)
    distinct = rng.uniform(-1, 1, 100)
    together = bounded_mean(distinct, np.full(100, 500.0), 2, 0.05)
    apart = bounded_mean(np.repeat(distinct, 500), np.ones(50_000), 2, 0.05)
    assert apart[0] <= together[0] < together[1] <= apart[1]
    assert apart == pytest.approx(together, abs=1e-8)


@pytest.mark.parametrize(("spread", "reach"), [(1, 1), (1, 10), (0.1, 10)])
def test_the_forecast_values_give_about_that_error(spread, reach):
    count = values_needed(0.05, spread**2, reach=reach, risk=0.03)
    _, high = bounded_mean(np.array([-spread, spread]), np.full(2, count / 2), reach, 0.03)
    assert high == pytest.approx(0.05, rel=0.1)
