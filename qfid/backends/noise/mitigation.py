"""The probability of all zeros without noise: readout correction and zero-noise extrapolation.

Let a circuit U keep a share λ of its signal, so that it reads q₁ = f + λ(p − f) for some floor f.
Folded into U U† U it reads q₃ = f + λ³(p − f). Then p = q₁ + (q₁ − q₃)/(λ + λ²) whatever the
floor. The echo U U†, which should read all zeros, measures λ². See docs/proofs/noise.md.

The circuits are known by their roles: "test" for U, "folded" and "echo", and "zeros" and "ones"
for those that calibrate the readout.
"""

import math
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np
from qiskit import QuantumCircuit

from qfid.backends.noise.twirling import inflation
from qfid.backends.transpiling import Translator, Transpiled
from qfid.statistics.binomial import Floats, Tally
from qfid.statistics.counts import Counts
from qfid.statistics.readout import Readout, bits_of

_DIFFERENCE_STEP = 1e-6  # of a numerical derivative
_MIN_ECHO = 1e-6  # it keeps the extrapolation finite
_ECHO_DEVIATIONS = 3  # an echo within so many standard deviations of nothing shows no signal


@dataclass(frozen=True)
class Mitigated:
    """The outcome of mitigation.

    Attributes:
        tally: Shots and hits that have the mean and the variance of the mitigated probability.
        signal: The share λ of the signal that the echo measured, if there was one.
    """

    tally: Tally
    signal: float | None


def readouts(test: Transpiled, translator: Translator) -> dict[str, Transpiled]:
    """The circuits that measure the readout errors of the test's qubits, by role."""
    nothing = QuantumCircuit(test.body.num_qubits)
    flips = nothing.copy()
    flips.x(test.measured)
    return {
        "zeros": replace(test, body=nothing),
        "ones": replace(test, body=translator.translated(flips)),
    }


def folds(test: Transpiled, translator: Translator) -> dict[str, Transpiled]:
    """The circuits that measure the noise of the test's gates, by role.

    A test with resets or channels has no inverse, and so has none.
    """
    if not {"reset", "kraus"}.isdisjoint(test.body.count_ops()):
        return {}
    inverse = translator.translated(test.body.inverse())
    echo = test.body.compose(inverse)
    folded = echo.compose(test.body)
    return {"echo": replace(test, body=echo), "folded": replace(test, body=folded)}


def overhead(signal: float) -> float:
    """The factor in shots that makes up for the variance of extrapolating."""
    gain = _gain(signal)
    return (1 + gain) ** 2 + gain**2


def mitigate(
    counts: Mapping[str, Counts],
    expected: float | None,
    randomisations: Mapping[str, Sequence[Counts]] | None = None,
) -> Mitigated | None:
    """The test's probability of all zeros without noise, or None if noise left nothing to go on.

    Args:
        counts: Of the test and its companions, by role.
        expected: λ by the calibration data. An echo misses errors that undo themselves, and the
            data miss drift and crosstalk, so the lower of the two values is used.
        randomisations: Under twirling, the parts of those counts.
    """
    readout = Readout.calibrated(counts["zeros"], counts["ones"])
    if not readout.correctable:
        return None
    parts = randomisations or {}
    samples = {role: _Frequencies(own, parts.get(role, ())) for role, own in counts.items()}
    zeros = samples.pop("zeros")
    ones = samples.pop("ones")
    floor = 0.5 ** len(readout.errors)

    def corrected(errors: Floats) -> Floats:
        """Each circuit's probability of all zeros before a readout with these errors."""
        return np.array([sample.probability(Readout(errors)) for sample in samples.values()])

    def extrapolated(probabilities: Floats) -> float:
        by_role = dict(zip(samples, probabilities.tolist(), strict=True))
        return _extrapolated(by_role, floor=floor, expected=expected)

    signal = None
    if "echo" in samples:
        echo = samples["echo"]
        squared_signal = _above_floor(echo.probability(readout), floor)
        if squared_signal < _ECHO_DEVIATIONS * math.sqrt(echo.variance(readout)):
            return None
        signal = math.sqrt(min(squared_signal, 1))

    probabilities = corrected(readout.errors)
    variances = np.array([sample.variance(readout) for sample in samples.values()])
    from_tests = _propagated_variance(extrapolated, probabilities, variances)

    inflations = np.column_stack([zeros.bit_inflations(), ones.bit_inflations()])
    error_variances = readout.errors * (1 - readout.errors) / [zeros.shots, ones.shots]
    from_calibration = _propagated_variance(
        lambda errors: extrapolated(corrected(errors)), readout.errors, error_variances * inflations
    )
    tally = _equivalent_tally(
        extrapolated(probabilities),
        variance=from_tests + from_calibration,
        max_shots=samples["test"].shots,
    )
    return Mitigated(tally=tally, signal=signal)


class _Frequencies:
    """The shots of one circuit, and under twirling their parts."""

    def __init__(self, counts: Counts, randomisations: Sequence[Counts]) -> None:
        self.shots = sum(counts.values())
        self._outcomes = list(counts)
        self._bits, shots_of_each = bits_of(counts)
        self._frequencies = shots_of_each / self.shots
        self._randomisations = randomisations

    def probability(self, readout: Readout) -> float:
        """The estimated probability of all zeros before readout."""
        return float(self._frequencies @ self._scores(readout))

    def variance(self, readout: Readout) -> float:
        """The variance of that estimate."""
        scores = self._scores(readout)
        deviations = scores - self.probability(readout)
        of_a_shot = float(self._frequencies @ deviations**2)
        of_a_shot = max(of_a_shot, 1 / self.shots)  # shots that all agree prove no certainty
        return of_a_shot / self.shots * self._inflation(scores)

    def bit_inflations(self) -> list[float]:
        """For each qubit, the factor by which twirling raises the variance of its frequency."""
        return [self._inflation(bits) for bits in self._bits.T]

    def _scores(self, readout: Readout) -> Floats:
        """What each outcome counts as, so that the mean is the probability of all zeros.

        The projector on all zeros is the product of (1 + Z)/2 over the qubits.
        """
        qubits = np.arange(self._bits.shape[1])
        z_scores = readout.scores[qubits, self._bits]
        return np.asarray(((1 + z_scores) / 2).prod(axis=1))

    def _inflation(self, scores: np.ndarray) -> float:
        by_outcome = dict(zip(self._outcomes, scores.tolist(), strict=True))
        return inflation(self._randomisations, by_outcome)


def _extrapolated(
    probabilities: Mapping[str, float], *, floor: float, expected: float | None
) -> float:
    """The probability p at zero noise, from each circuit's probability of all zeros."""
    test = probabilities["test"]
    if "folded" not in probabilities:
        return test
    squared_signal = max(_above_floor(probabilities["echo"], floor), _MIN_ECHO)
    signal = min(math.sqrt(squared_signal), expected or 1)
    return test + _gain(signal) * (test - probabilities["folded"])


def _above_floor(probability: float, floor: float) -> float:
    """The share of the way from the floor to 1."""
    return (probability - floor) / (1 - floor)


def _gain(signal: float) -> float:
    return 1 / (signal + signal**2)


def _propagated_variance(
    function: Callable[[Floats], float], estimates: Floats, variances: Floats
) -> float:
    """The variance of a function of independent estimates, to first order."""
    centre = function(estimates)
    total = 0.0
    for index, variance in np.ndenumerate(variances):
        moved = estimates.copy()
        moved[index] += _DIFFERENCE_STEP
        slope = (function(moved) - centre) / _DIFFERENCE_STEP
        total += slope**2 * float(variance)
    return total


def _equivalent_tally(probability: float, *, variance: float, max_shots: float) -> Tally:
    """The binomial tally with this mean and variance.

    A binomial's variance vanishes at 0 and 1, so it is matched one deviation inside them.
    """
    probability = min(max(probability, 0), 1)
    margin = min(math.sqrt(variance), 0.5)
    inner = min(max(probability, margin), 1 - margin)
    shots = inner * (1 - inner) / variance
    shots = min(max(shots, 1), max_shots)
    return Tally(probability * shots, shots)
