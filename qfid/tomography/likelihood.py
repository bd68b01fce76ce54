"""The most likely states, and what resampling says about them. None of it is a guarantee."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import optimize, special

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Matrix, fidelity, nearest_state, power
from qfid.tomography.frames import Frame
from qfid.tomography.samples import Data, Reference, Sample

_RARE = 1e-4  # counts whose deviance is reached so seldom fit no state
_FAINT = 1.5  # an eigenvalue under so many times the fit's noise cannot be told from 0
_RESAMPLES = {1: 80, 2: 60, 3: 40, 4: 24, 5: 12, 6: 8}  # by qubits, for about equal times
_MAX_STEPS = 300
_LEAST_CHANCE = 1e-15


@dataclass(frozen=True, kw_only=True)
class Misfit:
    """Counts that fit no single state, with the deviance that those of a state would have."""

    deviance: float
    expected: float


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """What repeating the experiment on the most likely states would show.

    Attributes:
        standard_error: Of their fidelity. None if settings are missing, so that many states fit.
        misfits: For each state, None unless its counts fail the test of fit.
    """

    standard_error: float | None
    misfits: tuple[Misfit | None, Misfit | None]


class _Repetitions(NamedTuple):
    """The most likely state and the deviance of each simulated repetition."""

    fits: Matrix
    deviances: Floats


def most_likely(data: Data) -> Matrix:
    """The state under which the counts are likeliest."""
    if isinstance(data, Reference):
        return data.matrix
    return _Likelihood.of(data).maximum(near=nearest_state(data.matrix))[0]


def assess(rho: Data, sigma: Data, fitted: Sequence[Matrix]) -> Assessment:
    """The standard error and the test of fit, given the most likely states."""
    generator = np.random.RandomState(0)  # its stream never changes
    rho_fit, sigma_fit = fitted
    rho_again = _repeat(rho, rho_fit, generator)
    sigma_again = _repeat(sigma, sigma_fit, generator)
    misfits = (_misfit(rho, rho_fit, rho_again), _misfit(sigma, sigma_fit, sigma_again))
    if any(isinstance(data, Sample) and not data.frame.complete for data in (rho, sigma)):
        return Assessment(standard_error=None, misfits=misfits)
    error = _error(rho_again, sigma_again, truth=fidelity(rho_fit, sigma_fit))

    # A fit spreads its small eigenvalues apart, and F is sensitive to just those.
    rho_evened = _evened(rho_fit, rho_again)
    sigma_evened = _evened(sigma_fit, sigma_again)
    evened_error = _error(
        _repeat(rho, rho_evened, generator),
        _repeat(sigma, sigma_evened, generator),
        truth=fidelity(rho_evened, sigma_evened),
    )
    return Assessment(standard_error=math.sqrt((error**2 + evened_error**2) / 2), misfits=misfits)


def _repeat(data: Data, state: Matrix, generator: np.random.RandomState) -> _Repetitions:
    """The experiment again and again, were this its state."""
    count = _RESAMPLES[len(state).bit_length() - 1]
    if isinstance(data, Reference):
        return _Repetitions(np.array([state] * count), np.zeros(count))
    likelihood = _Likelihood.resampled(data, state, count, generator)
    fits = likelihood.maximum(near=state)
    return _Repetitions(fits, likelihood.deviances(fits))


def _error(rho: _Repetitions, sigma: _Repetitions, *, truth: float) -> float:
    """The root-mean-square error of F over the repetitions."""
    values = np.array([fidelity(*pair) for pair in zip(rho.fits, sigma.fits, strict=True)])
    return float(np.sqrt(np.mean((values - truth) ** 2)))


def _evened(state: Matrix, again: _Repetitions) -> Matrix:
    """The state with the eigenvalues that its noise cannot tell apart from 0 made equal."""
    values, vectors = np.linalg.eigh(state)
    noise = np.linalg.norm(again.fits - state, 2, axis=(1, 2)).mean()
    faint = values < _FAINT * noise
    if faint.any():
        values[faint] = values[faint].mean()
    return (vectors * values) @ vectors.conj().T


def _misfit(data: Data, state: Matrix, again: _Repetitions) -> Misfit | None:
    if isinstance(data, Reference):
        return None
    deviance = float(_Likelihood.of(data).deviances(state[None])[0])
    if _chance_of_reaching(deviance, again.deviances) >= _RARE:
        return None
    return Misfit(deviance=deviance, expected=float(again.deviances.mean()))


def _chance_of_reaching(deviance: float, simulated: Floats) -> float:
    """The chance of so large a deviance, by the gamma distribution of the simulated ones."""
    mean = max(float(simulated.mean()), 1.0)
    chi_squared_scale = 2.0
    scale = max(float(simulated.var()) / mean, chi_squared_scale) * (1 + 1 / len(simulated))
    return float(special.gammaincc(mean / scale, max(deviance, 0) / scale))


class _Likelihood:
    """The likelihood of several sets of counts in one frame, each with a readout of its own."""

    def __init__(self, frame: Frame, counts: Floats, readouts: Sequence[Readout]) -> None:
        """`counts` is by set, setting and outcome. `readouts` is empty if none is misread."""
        self._frame = frame
        self._counts = counts
        self._shots = counts.sum(axis=2, keepdims=True)
        self._confusions = np.array([readout.confusion for readout in readouts])

    @classmethod
    def of(cls, sample: Sample) -> "_Likelihood":
        return cls(sample.frame, sample.counts[None], [sample.readout] if sample.readout else [])

    @classmethod
    def resampled(
        cls, sample: Sample, state: Matrix, count: int, generator: np.random.RandomState
    ) -> "_Likelihood":
        """That of `count` repetitions of a sample and its calibration, on this state."""
        rows = zip(sample.counts.sum(axis=1), sample.read_frame.distributions(state), strict=True)
        counts = [generator.multinomial(round(shots), chances, count) for shots, chances in rows]
        readouts = []
        if sample.readout:
            readouts = [sample.readout.resampled(generator) for _ in range(count)]
        return cls(sample.frame, np.stack(counts, axis=1).astype(float), readouts)

    def deviances(self, states: Matrix) -> Floats:
        """For each set, twice the log of how much likelier it is by its own frequencies."""
        return self._deviances(self._chances(states))

    def maximum(self, *, near: Matrix) -> Matrix:
        """For each set, the most likely state. It is sought as T T† / Tr T T†."""
        shots = float(self._shots.sum()) / len(self._counts)
        # A column of T that starts at zero would stay there.
        root = power(near, 0.5, floor=min(shots**-0.5, 0.1) / len(near))
        start = np.array([root] * len(self._counts))

        def deviance_and_slope(flat: Floats) -> tuple[float, Floats]:
            roots = flat.view(complex).reshape(start.shape)
            weighted = roots if self._frame.total is None else self._frame.total @ roots
            norms = _inner_products(roots, weighted)
            chances = self._chances(roots @ roots.conj().mT / norms)
            ratios = self._counts / chances
            if len(self._confusions):
                ratios = ratios @ self._confusions
            pull = self._frame.matrices(self._frame.weighted_sums(ratios))
            slope = 4 * (shots * weighted - pull @ roots) / norms
            return float(self._deviances(chances).sum()), slope.ravel().view(float)

        best = optimize.minimize(
            deviance_and_slope,
            start.ravel().view(float),
            jac=True,
            method="L-BFGS-B",
            options={"maxiter": _MAX_STEPS, "ftol": 1e-7, "gtol": 0},
        )
        roots = best.x.view(complex).reshape(start.shape)
        return roots @ roots.conj().mT / _inner_products(roots, roots)

    def _chances(self, states: Matrix) -> Floats:
        chances = self._frame.chances(self._frame.coordinates(states))
        if self._frame.total is not None:
            chances /= chances.sum(axis=2, keepdims=True)
        if len(self._confusions):
            chances = chances @ self._confusions.mT
        return np.maximum(chances, _LEAST_CHANCE)

    def _deviances(self, chances: Floats) -> Floats:
        return 2 * special.kl_div(self._counts, self._shots * chances).sum(axis=(1, 2))


def _inner_products(first: Matrix, second: Matrix) -> Floats:
    return (first.conj() * second).real.sum(axis=(1, 2), keepdims=True)
