"""A part of the shots that is set aside to guess the state, so that the rest can test the guess.

Nothing here needs a proof, but that the pilot is drawn at random.
"""

import hashlib
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import optimize

from qfid.statistics.binomial import Floats
from qfid.tomography.algebra import Matrix
from qfid.tomography.samples import Sample

# These are tuned for narrow intervals, on random, nearly pure and noisy GHZ states.
_SHARE = 0.25
_PRIOR_SHOTS = 0.1  # added to each setting of a pilot, which may have none
_NOISE_DRAWS = 16
_JITTER = 0.5
_LEAST_EIGENVALUE = 1e-15


class Guess(NamedTuple):
    """A state as some counts suggest it.

    Attributes:
        values: Its eigenvalues. A fit spreads them apart, and that has been undone.
        vectors: Its eigenvectors, as columns.
        noise: For each eigenvector, the standard deviation of its weight in the fit.
    """

    values: Floats
    vectors: Matrix
    noise: Floats

    def floored(self, multiple: float) -> Matrix:
        """The matrix in which no eigenvalue is below that multiple of its noise."""
        values = np.hypot(self.values, multiple * self.noise).clip(_LEAST_EIGENVALUE)
        return (self.vectors * values) @ self.vectors.conj().T


def split(sample: Sample, *, salt: bytes = b"") -> tuple[Guess, Sample]:
    """The guess of a pilot, and the sample of the other shots, which is weighted to suit it.

    The same counts give the same pilot, unless they get another `salt`.
    """
    whole = sample.counts.astype("<i8")
    digest = hashlib.sha256(whole.tobytes() + salt).digest()
    generator = np.random.RandomState(np.frombuffer(digest, "<u4"))  # its stream never changes
    pilot = generator.binomial(whole, _SHARE).astype(float)
    pilot[pilot.sum(axis=1) > sample.shots[:, 0] - 0.5] = 0
    prior = _PRIOR_SHOTS * sample.read_frame.distributions(sample.guess)
    guess = guess_from(sample, pilot + prior)
    state = guess.floored(1)
    return guess, replace(sample, counts=sample.counts - pilot, guess=state / state.trace())


def guess_from(sample: Sample, counts: Floats) -> Guess:
    """The guess that some counts in a sample's settings give.

    The fit plus a times its noise is independent of the fit less 1/a times that noise. So the
    first gives eigenvectors, whose true weights the second shows without bias.
    """
    fit = sample.fit(counts)
    noises = _noises(sample, counts)
    noises = np.concatenate([noises, -noises])
    _, jittered = np.linalg.eigh(fit + _JITTER * noises)
    weights = _diagonals(fit - noises / _JITTER, jittered).mean(axis=0)
    values = optimize.isotonic_regression(weights).x.clip(0)
    _, vectors = np.linalg.eigh(fit)
    return Guess(values, vectors, noise=_diagonals(noises, vectors).std(axis=0))


def _noises(sample: Sample, counts: Floats) -> Matrix:
    """A stack of errors such as the fit of these counts has."""
    generator = np.random.RandomState(0)
    expected = counts + 0.5  # an outcome that never came might have
    errors = np.sqrt(expected) * generator.standard_normal((_NOISE_DRAWS, *counts.shape))
    shots = expected.sum(axis=1, keepdims=True)
    errors -= expected * errors.sum(axis=2, keepdims=True) / shots
    return sample.frame.matrices(sample.shifts(errors * sample.shots / shots))


def _diagonals(matrices: Matrix, vectors: Matrix) -> Floats:
    """The diagonal of each matrix of a stack, in the basis of the columns of `vectors`."""
    return np.asarray((vectors.conj() * (matrices @ vectors)).real.sum(axis=-2))
