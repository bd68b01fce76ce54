import math

import numpy as np
import pytest
from scipy.stats import binom

from qfid.statistics.binomial import Tally
from qfid.statistics.concentration import amplitude_interval, sign_mean, sign_shots


def test_the_printed_swap_test_repetitions_are_too_few():
    error, risk = 0.05, 1e-3

    def miss(shots):
        return 2 * binom.cdf(shots * (1 - error) / 2 - 1e-9, shots, 0.5)

    assert miss(math.ceil(math.log(2 / risk) / error**2)) > risk
    assert miss(sign_shots(error, risk)) <= risk


@pytest.mark.parametrize("shots", [1, 30, 400])
@pytest.mark.parametrize("p", [0, 0.004, 0.1, 0.5, 0.97])
def test_exact_coverage(shots, p):
    chances = binom.pmf(np.arange(shots + 1), shots, p)
    tallies = [Tally(hits, shots) for hits in range(shots + 1)]
    means, errors = np.transpose([sign_mean(each, 0.1) for each in tallies])
    low, high = np.transpose([amplitude_interval(each, 0.1) for each in tallies])
    assert chances @ (np.abs(means - (2 * p - 1)) <= errors) >= 0.9
    assert chances @ ((low <= p**0.5) & (p**0.5 <= high)) >= 0.9


def test_no_shots_say_nothing():
    assert sign_mean(Tally(0, 0), 0.1) == (0, 1)
