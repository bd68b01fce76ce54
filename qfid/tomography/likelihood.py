"""The state under which some counts are likeliest."""

from collections.abc import Sequence

import numpy as np
from scipy import optimize, special

from qfid.statistics.binomial import Floats
from qfid.statistics.readout import Readout
from qfid.tomography.algebra import Matrix, nearest_state, power
from qfid.tomography.samples import Data, Reference, Sample

_MAX_STEPS = 300
_LEAST_CHANCE = 1e-15
_MANY_SHOTS = 1e7  # from here on, the search is too stiff to go far, and must start well


def most_likely(data: Data) -> Matrix:
    """The state under which the counts are likeliest."""
    if isinstance(data, Reference):
        return data.matrix
    dimension = data.frame.dimension
    return Likelihood.of(data).maximum(near=np.diag(np.full(dimension, 1 / dimension, complex)))[0]


class Likelihood:
    """The likelihood of several sets of counts in a sample's settings, each with a readout."""

    def __init__(self, sample: Sample, counts: Floats, readouts: Sequence[Readout]) -> None:
        """`counts` is by set, setting and outcome. `readouts` is empty if none is misread."""
        self._sample = sample
        self._frame = sample.frame
        self._counts = counts
        self._shots = counts.sum(axis=2, keepdims=True)
        self._confusions = np.array([readout.confusion for readout in readouts])

    @classmethod
    def of(cls, sample: Sample) -> "Likelihood":
        return cls(sample, sample.counts[None], [sample.readout] if sample.readout else [])

    @classmethod
    def resampled(
        cls, sample: Sample, state: Matrix, count: int, generator: np.random.RandomState
    ) -> "Likelihood":
        """That of `count` repetitions of a sample and its calibration, on this state."""
        rows = zip(sample.counts.sum(axis=1), sample.read_frame.distributions(state), strict=True)
        counts = [generator.multinomial(round(shots), chances, count) for shots, chances in rows]
        readouts = []
        if sample.readout:
            readouts = [sample.readout.resampled(generator) for _ in range(count)]
        return cls(sample, np.stack(counts, axis=1).astype(float), readouts)

    def deviances(self, states: Matrix) -> Floats:
        """For each set, twice the log of how much likelier it is by its own frequencies."""
        return self._deviances(self._chances(states))

    def maximum(self, *, near: Matrix) -> Matrix:
        """For each set, the most likely state. It is sought as T T† / Tr T T†."""
        shots = float(self._shots.sum()) / len(self._counts)
        # A column of T that starts at zero would stay there.
        floor = min(shots**-0.5, 0.1) / len(near)
        start = np.array([power(state, 0.5, floor=floor) for state in self._starts(near)])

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

    def _starts(self, near: Matrix) -> list[Matrix]:
        """For each set, the state where the search starts: `near`, or its fit by least squares."""
        if self._sample.shots.sum() < _MANY_SHOTS:
            return [near] * len(self._counts)
        fits = [self._sample.fit(counts) for counts in self._counts]
        return [nearest_state(fit / fit.trace()) for fit in fits]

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
