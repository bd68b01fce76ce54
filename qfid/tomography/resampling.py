"""What repeating the experiment would show: the estimate's bias and error, and a test of fit.

The true states are unknown, and F is most sensitive to their faint eigenvalues, which the counts
hardly fix. So the experiment is simulated on several pairs of states that the counts allow, and
each pair counts for more the nearer its simulated estimates come to the real one. None of this is
a guarantee.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy import special

from qfid.statistics.binomial import Floats
from qfid.tomography.algebra import Matrix, fidelity
from qfid.tomography.likelihood import Likelihood
from qfid.tomography.samples import Data, Reference, Sample

_RARE = 1e-4  # counts whose deviance is reached so seldom fit no state
_RESAMPLES = {1: 80, 2: 60, 3: 40, 4: 24, 5: 12, 6: 8}  # by qubits, for about equal times

# These were fitted to the first table of benchmarks/standard_errors.py.
_FAINT = 1.5  # an eigenvalue under so many times the fit's noise cannot be told from 0
_HIDDEN_DEVIANCE = 4.0  # white noise that adds this much to the deviance may well be there
_TOLERATED_SPREADS = 3  # a pair whose estimates miss the real one by so many counts half
_CAUTION = (0.3, 1, 1)  # the fits flatter themselves, so the standard error heeds them less
_NOISE_SHARES = np.geomspace(1e-14, 0.1, 66)
# From none of the bias to all of it is corrected, as it grows between these multiples of the
# spread. Below them, the estimate is the maximum-likelihood value that other software gives.
_CORRECTED_RATIOS = (3.5, 5.0)


@dataclass(frozen=True, kw_only=True)
class Misfit:
    """Counts that fit no single state, with the deviance that those of a state would have."""

    deviance: float
    expected: float


@dataclass(frozen=True, kw_only=True)
class Assessment:
    """How good the fidelity of the most likely states is.

    Attributes:
        misfits: For each state, None unless its counts fail the test of fit.
        standard_error: The root-mean-square error once `correction` is added. It is None if
            settings are missing, so that many states fit.
        bias: By how much that fidelity is too high on average.
        spread: Its standard deviation.
        correction: What to add to it.
    """

    misfits: tuple[Misfit | None, Misfit | None]
    standard_error: float | None = None
    bias: float = 0.0
    spread: float = 0.0
    correction: float = 0.0


class _Repetitions(NamedTuple):
    """A state, with the most likely state and the deviance of each simulated repetition."""

    state: Matrix
    fits: Matrix
    deviances: Floats


def assess(
    rho: Data, sigma: Data, fitted: Sequence[Matrix], *, independent: bool = True
) -> Assessment:
    """The assessment, given the most likely states. Shared shots are never corrected."""
    generator = np.random.RandomState(0)  # its stream never changes
    rho_fit, sigma_fit = fitted
    count = _resamples(rho_fit)
    rho_again = _repeat(rho, rho_fit, count, generator)
    sigma_again = _repeat(sigma, sigma_fit, count, generator)
    misfits = (_misfit(rho, rho_again), _misfit(sigma, sigma_again))
    if any(isinstance(data, Sample) and not data.frame.complete for data in (rho, sigma)):
        return Assessment(misfits=misfits)

    estimate = fidelity(rho_fit, sigma_fit)
    evened = (_evened(rho, rho_again), _evened(sigma, sigma_again))
    extreme = _equal(rho, sigma, evened) if estimate > 0.5 else _orthogonal(rho, sigma, fitted)
    errors = [_errors(rho_again, sigma_again)]
    for rho_state, sigma_state in (evened, extreme):
        rho_variant = _repeat(rho, rho_state, count // 2, generator)
        sigma_variant = _repeat(sigma, sigma_state, count // 2, generator)
        errors.append(_errors(rho_variant, sigma_variant))
    truths, biases, spreads = np.transpose(errors)

    weights = (
        1 / np.hypot(estimate - truths - biases, _TOLERATED_SPREADS * spreads).clip(1e-16) ** 2
    )
    weights /= weights.sum()
    bias = float(weights @ biases)
    # Counts that fit no state scatter more than shots would, as their deviance shows.
    excess = max(misfit.deviance / max(misfit.expected, 1) if misfit else 1 for misfit in misfits)
    spread = math.sqrt(excess * (weights @ spreads**2))

    share = np.interp(abs(bias), np.multiply(_CORRECTED_RATIOS, spread), [0, 1])
    correction = float(np.clip(-share * bias, -estimate, 1 - estimate)) if independent else 0.0
    squared_bias = np.average((biases + correction) ** 2, weights=weights * _CAUTION)
    return Assessment(
        misfits=misfits,
        standard_error=math.sqrt(spread**2 + squared_bias),
        bias=bias,
        spread=spread,
        correction=correction,
    )


def misfit_of(sample: Sample, fitted: Matrix) -> Misfit | None:
    """The test of fit alone, given the most likely state. It is None if the counts pass."""
    generator = np.random.RandomState(0)
    return _misfit(sample, _repeat(sample, fitted, _resamples(fitted), generator))


def _resamples(state: Matrix) -> int:
    return _RESAMPLES[len(state).bit_length() - 1]


def _repeat(
    data: Data, state: Matrix, count: int, generator: np.random.RandomState
) -> _Repetitions:
    """The experiment `count` times, were this its state."""
    if isinstance(data, Reference):
        return _Repetitions(state, np.array([state] * count), np.zeros(count))
    likelihood = Likelihood.resampled(data, state, count, generator)
    fits = likelihood.maximum(near=state)
    return _Repetitions(state, fits, likelihood.deviances(fits))


class _Errors(NamedTuple):
    """The fidelity of a pair of states, and the bias and spread of its simulated estimates."""

    truth: float
    bias: float
    spread: float


def _errors(rho: _Repetitions, sigma: _Repetitions) -> _Errors:
    truth = fidelity(rho.state, sigma.state)
    values = np.array([fidelity(*pair) for pair in zip(rho.fits, sigma.fits, strict=True)])
    return _Errors(truth, float(values.mean() - truth), float(values.std(ddof=1)))


def _evened(data: Data, again: _Repetitions) -> Matrix:
    """The fit with its faint eigenvalues made equal, and the white noise that the counts may hide.

    A fit spreads its small eigenvalues apart, and often puts them at 0.
    """
    if isinstance(data, Reference):
        return data.matrix
    values, vectors = np.linalg.eigh(again.state)
    noise = np.linalg.norm(again.fits - again.state, 2, axis=(1, 2)).mean()
    faint = values < _FAINT * noise
    if faint.any():
        values[faint] = values[faint].mean()

    white = np.eye(len(values)) / len(values)
    noisier = again.state + _NOISE_SHARES[:, None, None] * (white - again.state)
    likelihood = Likelihood.of(data)
    added = likelihood.deviances(noisier) - likelihood.deviances(again.state[None])
    allowed = _NOISE_SHARES[added <= _HIDDEN_DEVIANCE]
    values += allowed.max(initial=0) * (1 / len(values) - values)
    return (vectors * values) @ vectors.conj().T


def _equal(rho: Data, sigma: Data, states: Sequence[Matrix]) -> tuple[Matrix, Matrix]:
    """Two equal states near these. A reference stays as it is."""
    references = [data.matrix for data in (rho, sigma) if isinstance(data, Reference)]
    middle = np.mean(references or states, axis=0)
    return middle, middle


def _orthogonal(rho: Data, sigma: Data, states: Sequence[Matrix]) -> tuple[Matrix, Matrix]:
    """These states, each cut to where it outweighs the other. A reference stays as it is."""
    values, vectors = np.linalg.eigh(states[0] - states[1])

    def cut(data: Data, state: Matrix, own: Matrix) -> Matrix:
        if isinstance(data, Reference):
            return state
        projector = own @ own.conj().T
        kept = projector @ state @ projector
        return kept / kept.trace()

    first = cut(rho, states[0], vectors[:, values > 0])
    second = cut(sigma, states[1], vectors[:, values < 0])
    return first, second


def _misfit(data: Data, again: _Repetitions) -> Misfit | None:
    if isinstance(data, Reference):
        return None
    deviance = float(Likelihood.of(data).deviances(again.state[None])[0])
    if _chance_of_reaching(deviance, again.deviances) >= _RARE:
        return None
    return Misfit(deviance=deviance, expected=float(again.deviances.mean()))


def _chance_of_reaching(deviance: float, simulated: Floats) -> float:
    """The chance of so large a deviance, by the gamma distribution of the simulated ones."""
    mean = max(float(simulated.mean()), 1.0)
    chi_squared_scale = 2.0
    scale = max(float(simulated.var()) / mean, chi_squared_scale) * (1 + 1 / len(simulated))
    return float(special.gammaincc(mean / scale, max(deviance, 0) / scale))
