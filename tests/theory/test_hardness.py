import math

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import qfid
from qfid import theory
from tests.reference import fidelity, random_density

seeds = st.integers(0, 10**6)


@given(half=st.integers(1, 6), bias=st.floats(0, 0.999), seed=seeds)
def test_spectrum_instance_has_both_halves(half, bias, seed):
    rank = 2 * half
    rho, sigma = theory.spectrum_instance(rank, bias, seed=seed)
    expected = np.repeat([1 - bias, 1 + bias], half) / rank
    np.testing.assert_allclose(np.linalg.eigvalsh(rho)[-rank:], expected, atol=1e-12)
    assert np.trace(rho) == pytest.approx(1)  # with (1 − ε)/r twice it would be 1 − ε
    assert fidelity(rho, sigma) == pytest.approx(((1 + bias) ** 0.5 + (1 - bias) ** 0.5) / 2)
    assert fidelity(rho, sigma) <= 1 - bias**2 / 8 + 1e-12


@given(rank=st.integers(2, 40), size=st.integers(1, 40), seed=seeds)
def test_collision_instance(rank, size, seed):
    delta = math.sqrt(min(size / rank, 1))
    assert fidelity(*theory.collision_instance(rank, delta, seed=seed)) == pytest.approx(delta)


@given(rank=st.integers(10**4, 10**5), delta=st.floats(0.1, 0.49))
def test_collisions_come_after_delta_root_r_copies_not_delta_r(rank, delta):
    def repeat_chance(copies):
        return 1 - np.prod((1 - np.arange(int(copies)) / (delta**2 * rank)).clip(0))

    assert repeat_chance(theory.collision_lower_bound(rank, delta) / 2) <= 1 / 8
    assert repeat_chance(delta * rank / 10) > 0.99


def test_spectrum_lower_bound_is_the_tables():
    assert theory.spectrum_lower_bound(8, 0.1) == theory.scalings(8, 0.1)["lower bound"]


@given(seed=seeds, rank=st.integers(1, 4))
def test_fuchs_van_de_graaf(seed, rank):
    rho = random_density(2, rank, seed)
    sigma = random_density(2, 2, seed + 1)
    low, high = theory.trace_distance_bounds((fidelity(rho, sigma),) * 2)
    assert low - 1e-9 <= np.linalg.norm(rho - sigma, "nuc") / 2 <= high + 1e-9


@given(distance=st.floats(1e-4, 1 / 8), shift=st.floats(-1, 1), close=st.booleans())
def test_the_decision_is_right_in_the_worst_case(distance, shift, close):
    epsilon = 0.999 * theory.decision_epsilon(distance)
    assert epsilon / 0.999 > 0.5 - math.sqrt(2 * distance)
    truth = 1 - distance if close else math.sqrt(1 - (1 - distance) ** 2)
    interval = np.clip(truth + epsilon * np.array([shift - 1, shift + 1]), 0, 1)
    assert theory.close_or_far(interval, distance) == ("close" if close else "far")


def test_deciding_from_circuits():
    rho = np.diag([0.7, 0.3, 0, 0])
    epsilon = 0.9 * theory.decision_epsilon(0.05)
    for sigma, answer in ((rho, "close"), (rho[::-1, ::-1], "far")):
        result = qfid.estimate(rho, sigma, epsilon=epsilon, seed=1)
        assert theory.close_or_far(result.interval, 0.05) == answer


@pytest.mark.parametrize(
    ("function", "arguments", "message"),
    [
        (theory.close_or_far, ((0, 1), 0.1), "both answers"),
        (theory.close_or_far, ((0.6, 0.7), 0.1), "promise is broken"),
        (theory.decision_epsilon, (0.2,), "1/8"),
        (theory.spectrum_instance, (3, 0.1), "even"),
        (theory.collision_instance, (4, 0), "fidelity"),
        (theory.collision_instance, (10**9, 0.1), "limit"),
        (theory.spectrum_lower_bound, (4, 0.2), "1/7"),
        (theory.collision_lower_bound, (4, 0.5), "1/2"),
    ],
)
def test_bad_input(function, arguments, message):
    with pytest.raises(qfid.QfidError, match=message):
        function(*arguments)
