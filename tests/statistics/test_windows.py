import math
from dataclasses import replace
from itertools import combinations_with_replacement

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from scipy import signal, stats

from qfid.statistics import windows
from qfid.statistics.windows import Window

WINDOW = Window.reaching(0.2, 0.05)


def chances(window, angle):
    """Of each outcome, by the textbook's formula for phase estimation."""
    ramps = np.exp(1j * np.outer(np.pi + np.array([2, -2]) * angle, np.arange(window.size)))
    transforms = np.fft.fft(window.amplitudes * ramps, 2**window.bits)
    return (np.abs(transforms) ** 2).mean(axis=0) / 2**window.bits


def worst_miss(window):
    """Over the angles within one step of the outcomes, around π/4."""
    readings = np.pi * np.abs(np.arange(2**window.bits) / 2**window.bits - 0.5)
    angles = np.pi / 4 + np.pi / 2**window.bits * np.linspace(1e-6, 1 - 1e-6, 41)
    return max(chances(window, x)[np.abs(readings - x) > window.reach].sum() for x in angles)


def draw(window, angle, shots, rng):
    weights = chances(window, angle)
    drawn = rng.multinomial(shots, weights / weights.sum())
    return {f"{outcome:b}": int(drawn[outcome]) for outcome in np.flatnonzero(drawn)}


@pytest.mark.parametrize("risk", [0.9, 0.05, 1e-4, 1e-9])
@pytest.mark.parametrize("width", [math.pi / 2, 0.3, 0.05])
def test_one_shot_is_narrow_and_safe_with_the_fewest_points(width, risk):
    window = Window.reaching(width, risk)
    assert 2 * window.reach <= width
    assert worst_miss(window) <= window.miss <= risk
    assert window.size == 4 or Window(window.size - 2, window.bits, window.span).miss > risk
    assert Window.forecast(width, risk).size == pytest.approx(window.size, rel=0.03, abs=2)


def with_amplitudes(window, amplitudes):
    changed = replace(window)
    vars(changed)["amplitudes"] = amplitudes / np.linalg.norm(amplitudes)
    return changed


def test_the_bound_holds_between_the_offsets_that_it_tries(monkeypatch):
    """Only the two ends are tried here, and this ragged window is at its worst between them."""
    monkeypatch.setattr(windows, "_OFFSETS", 1)
    window = with_amplitudes(Window(64, 6, 8), np.random.default_rng(611).normal(size=64))
    ramps = np.exp(2j * np.pi / 64 * np.outer(np.linspace(3.5, 4, 11), np.arange(64)))
    misses = (np.abs(np.fft.fft(window.amplitudes * ramps)) ** 2 / 64)[:, 8:].sum(axis=1)
    assert misses[[0, -1]].max() < misses.max() <= window.miss


def test_the_bound_allows_for_an_inexact_preparation(monkeypatch):
    monkeypatch.setattr(windows, "_ROUNDING", 0.01)
    window = Window(64, 7, 16)
    prepared = with_amplitudes(window, window.amplitudes + 0.01 / 8 * (-1) ** np.arange(64))
    assert worst_miss(prepared) <= window.miss


def test_the_window_is_slepians_and_costs_what_the_continuous_one_would():
    window = Window.reaching(0.02, 0.05)
    slepian = signal.windows.dpss(window.size, window.size * window.reach / np.pi, norm=2, Kmax=1)
    np.testing.assert_allclose(window.amplitudes, slepian[0], atol=1e-9)
    assert window.size * window.reach == pytest.approx(2.563, rel=0.01)


@pytest.mark.parametrize("shots", [1, 2])
@pytest.mark.parametrize("angle", [0, 0.07, 0.7, 1.52, math.pi / 2])
def test_exact_coverage_of_one_shot_and_two(angle, shots):
    window = Window.reaching(0.7, 0.2)
    weights, half = chances(window, angle), 2**window.bits // 2
    folded = weights[: half + 1] * np.r_[1, [2] * (half - 1), 1]
    covered = 0
    for outcomes in combinations_with_replacement(np.flatnonzero(folded > 3e-3), shots):
        low, high = window.read({f"{y:b}": outcomes.count(y) for y in outcomes}, 0.2).interval
        covered += (low <= angle <= high) * folded[list(outcomes)].prod() * len(set(outcomes))
    assert 0.8 <= covered <= 1


@pytest.mark.parametrize("shots", [1, 2, 3, 10, 1000, 10**7])
def test_as_many_readings_may_miss_as_the_risk_demands(shots):
    allowed = int(stats.binom.isf(0.05, shots, WINDOW.miss))
    counts = {f"{20:b}": shots - allowed, f"{100:b}": allowed}
    assert WINDOW._fewest_near(shots, 0.05) == shots - allowed
    low, high = WINDOW.read(counts, 0.05).interval
    assert low <= WINDOW.angle(f"{20:b}") <= high


@pytest.mark.parametrize(("shots", "share"), [(5, 1), (100, 0.6), (10**15, 0.25)])
def test_more_shots_narrow_the_interval(shots, share):
    rng = np.random.default_rng(1)
    angles = rng.uniform(0, math.pi / 2, 60)
    low, high = np.transpose(
        [WINDOW.read(draw(WINDOW, each, shots, rng), 0.05).interval for each in angles]
    )
    assert np.mean((low <= angles) & (angles <= high)) >= 0.9
    assert np.median(high - low) <= share * 2 * WINDOW.reach


@given(st.dictionaries(st.integers(0, 255).map("{:b}".format), st.integers(1, 10**20), min_size=1))
def test_any_counts_give_a_value_inside_an_interval(counts):
    found = WINDOW.read(counts, 0.05)
    assert 0 <= found.interval[0] <= found.angle <= found.interval[1] <= math.pi / 2


def test_pure_noise_says_nothing():
    counts = {f"{outcome:b}": 10 for outcome in range(2**WINDOW.bits)}
    low, high = WINDOW.read(counts, 0.05).interval
    assert high - low > 1.5
