"""The most likely states, and what resampling says about them. None of it is a guarantee."""

import math
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np
from scipy import optimize, sparse, special

from qfid.methods.measurement.algebra import fidelity, nearest_state, power
from qfid.methods.measurement.frames import Floats, Matrix, paulis_in
from qfid.methods.measurement.intervals import Shown
from qfid.methods.measurement.readout import Readout
from qfid.methods.measurement.regions import Sample
from qfid.methods.measurement.views import Known

_RARE = 1e-4  # a deviance that repetitions reach so seldom fits no state
_FAINT = 1.5
_RESAMPLES = {1: 80, 2: 60, 3: 40, 4: 24, 5: 12, 6: 8}  # by qubits
_STEPS = 300
_OPEN = (
    "bases are missing, so many states fit equally well: the estimate and the fitted states are "
    "of just one of them, and only the interval allows for all"
)


def assess(rho: Shown, sigma: Shown) -> tuple[float, dict[str, Any]]:
    """The fidelity of the most likely states, and the fields of a result that go with it."""
    generator = np.random.RandomState(0)  # its stream never changes
    shown, states = (rho, sigma), [most_likely(rho), most_likely(sigma)]

    def repeated(truths: list[Matrix]) -> tuple[list[_Repetitions], float]:
        """The experiment again and again on these states, and the error of F over those."""
        again = [_repeat(*each, generator) for each in zip(shown, truths, strict=True)]
        errors = np.array(list(map(fidelity, *(each.fits for each in again)))) - fidelity(*truths)
        return again, float(np.sqrt(np.mean(errors**2)))

    again, error = repeated(states)
    misfits = map(_misfit, ("rho", "sigma"), shown, states, again)
    notices = list(filter(None, misfits))
    details: dict[str, Any] = {"fitted_states": as_rows(states), "guaranteed": not notices}
    if any(isinstance(each, Sample) and len(each.seen) < states[0].size for each in shown):
        return fidelity(*states), details | {"notices": [*notices, _OPEN]}
    # A fit spreads its small eigenvalues apart, and F is sensitive to just those.
    error = math.hypot(error, repeated(list(map(_evened, states, again)))[1]) / math.sqrt(2)
    return fidelity(*states), details | {"notices": notices, "standard_error": error}


def most_likely(shown: Shown) -> Matrix:
    if isinstance(shown, Known):
        return shown.estimate
    model = _Model(shown, shown.counts[None], [shown.readout])
    return model.fitted(nearest_state(shown.estimate))[0]


def as_rows(states: list[Matrix]) -> tuple[Any, ...]:
    return tuple(tuple(map(tuple, each.tolist())) for each in states)


class _Repetitions(NamedTuple):
    fits: Matrix
    deviances: Floats


def _repeat(shown: Shown, state: Matrix, generator: np.random.RandomState) -> _Repetitions:
    count = _RESAMPLES[len(state).bit_length() - 1]
    if isinstance(shown, Known):
        return _Repetitions(np.array([state] * count), np.zeros(count))
    model = _Model(shown, shown.counts[None], [shown.readout]).resampled(state, count, generator)
    fits = model.fitted(state)
    return _Repetitions(fits, model.deviances(fits))


def _evened(state: Matrix, again: _Repetitions) -> Matrix:
    """With the eigenvalues that its noise cannot tell apart from 0 made equal."""
    values, vectors = np.linalg.eigh(state)
    faint = values < _FAINT * np.linalg.norm(again.fits - state, 2, axis=(1, 2)).mean()
    values[faint] = values[faint].sum() / max(faint.sum(), 1)
    return (vectors * values) @ vectors.conj().T


def _misfit(name: str, shown: Shown, state: Matrix, again: _Repetitions) -> str | None:
    if isinstance(shown, Known):
        return None
    deviance = _Model(shown, shown.counts[None], [shown.readout]).deviances(state[None])[0]
    if _tail(deviance, again.deviances) >= _RARE:
        return None
    return (
        f"the counts of {name} fit no single state: their deviance is {deviance:,.0f}, where about "
        f"{again.deviances.mean():,.0f} is expected. The state may have drifted, or its bases may "
        "be wrongly labelled or set by noisy gates, so the interval is no guarantee"
    )


def _tail(deviance: float, usual: Floats) -> float:
    """The chance of so large a deviance, by the gamma distribution that the usual ones suggest."""
    mean = max(float(usual.mean()), 1.0)
    scale = max(float(usual.var()) / mean, 2.0) * (1 + 1 / len(usual))
    return float(special.gammaincc(mean / scale, max(deviance, 0) / scale))


class _Model:
    """Several sets of counts in the Pauli bases of one sample, each with its readout."""

    def __init__(self, sample: Sample, counts: Floats, readouts: Sequence[Readout | None]) -> None:
        self._sample, self._counts, size = sample, counts, sample.frame.dimension
        self._places, signs = paulis_in(sample.frame.labels)
        blurs = np.array([each.confusion if each else np.eye(size) for each in readouts])
        self._signs = signs @ blurs.mT / size**0.5
        entries = np.ones(self._places.size), (self._places.ravel(), np.arange(self._places.size))
        self._gather = sparse.csr_array(entries, (size**2, self._places.size))
        self._shots = counts.sum(axis=2, keepdims=True)

    def resampled(self, state: Matrix, count: int, generator: np.random.RandomState) -> "_Model":
        """What repeating the experiment and its calibration on that state might give."""
        rows = zip(self._shots.ravel(), self._chances(state[None])[0], strict=True)
        counts = [generator.multinomial(round(n), p / p.sum(), count) for n, p in rows]
        readout = self._sample.readout
        readouts = [readout and readout.resampled(generator) for _ in range(count)]
        return _Model(self._sample, np.stack(counts, axis=1).astype(float), readouts)

    def deviances(self, states: Matrix) -> Floats:
        return self._deviances(self._chances(states))

    def fitted(self, near: Matrix) -> Matrix:
        """For each set, the most likely state, as T T† / Tr T T†."""
        frame, shots = self._sample.frame, float(self._shots.sum()) / len(self._counts)
        root = power(near, 0.5, min(shots**-0.5, 0.1) / len(near))  # zero columns would stay so
        start = np.array([root] * len(self._counts))

        def states_of(flat: Floats) -> tuple[Matrix, Matrix, Floats]:
            roots = flat.view(complex).reshape(start.shape)
            norms = (abs(roots) ** 2).sum(axis=(1, 2), keepdims=True)
            return roots @ roots.conj().mT / norms, roots, norms

        def loss(flat: Floats) -> tuple[float, Floats]:
            states, roots, norms = states_of(flat)
            chances = self._chances(states)
            pulls = (self._counts / chances) @ self._signs.mT
            pull = frame.matrices(self._gather @ pulls.reshape(len(pulls), -1).T)
            slope = 4 * (shots * roots - pull @ roots) / norms
            return float(self._deviances(chances).sum()), slope.ravel().view(float)

        options = {"maxiter": _STEPS, "ftol": 1e-7, "gtol": 0}
        flat = start.ravel().view(float)
        best = optimize.minimize(loss, flat, jac=True, method="L-BFGS-B", options=options)
        return states_of(best.x)[0]

    def _chances(self, states: Matrix) -> Floats:
        parities = self._sample.frame.coordinates(states).T[:, self._places]
        return np.maximum(parities @ self._signs, 1e-15)

    def _deviances(self, chances: Floats) -> Floats:
        return 2 * special.kl_div(self._counts, self._shots * chances).sum(axis=(1, 2))
